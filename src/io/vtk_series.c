/* Reads and extends a .pvd file. */
#include "io/vtk_series.h"

#include "base/message.h"
#include "io/vtk_grid.h"

#include <math.h>
#include <string.h>

static const char OPENING[] =
    "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n";
static const char ENTRY[] = "<DataSet timestep=\"", CLOSING[] = "</Collection>\n</VTKFile>\n";

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Counts the frames before `time`, and says whether there are `more`. False for foreign text. */
static bool parse(Series *series, double time, bool *more)
{
    const char *text = (const char *)series->text;
    if (!starts_with(text, OPENING))
        return false;
    const char *first = text + strlen(OPENING), *line = first;
    while (starts_with(line, ENTRY) && strchr(line, '\n')) {
        const double then = text_to_double(line + strlen(ENTRY), NULL);
        line = strchr(line, '\n') + 1;
        *more |= then >= time;
        if (*more)
            continue;
        series->frames++;
        series->length = (size_t)(line - first);
        series->time = isnan(time) ? then + 1 : time;
    }
    return strcmp(line, CLOSING) == 0;
}

theta_status series_rewind(Series *series, const char *path, double time)
{
    *series = (Series){.time = isnan(time) ? 0 : time};
    size_t size = 0;
    bool more = false;
    if (file_exists(path))
        TRY(file_read(path, &series->text, &size));
    if (size > 0 && !parse(series, time, &more))
        return FAIL(THETA_IO_ERROR, "cannot add to '%s': it is not a series as thetacfd writes one",
                    path);
    /* The new frame takes the file of the first that goes, and must never have that one's time. */
    return more ? series_write(series, path, NULL) : THETA_OK;
}

theta_status series_write(const Series *series, const char *path, const char *frame)
{
    Draft draft;
    TRY(draft_open(&draft, path));
    fputs(OPENING, draft.stream);
    if (series->length > 0)
        fwrite(series->text + strlen(OPENING), 1, series->length, draft.stream);
    if (frame) {
        char time[32];
        text_format(time, sizeof time, "%.17g", series->time);
        fprintf(draft.stream, "%s%s\" file=\"", ENTRY, time);
        xml_write_file_name(draft.stream, frame);
        fputs("\"/>\n", draft.stream);
    }
    fputs(CLOSING, draft.stream);
    return draft_commit(&draft);
}
