/* Writes a state for VTK: as one file, as a list of pieces, or as a frame of a series. */
#include "base/agree.h"
#include "base/guest.h"
#include "base/message.h"
#include "io/vtk_grid.h"
#include "io/vtk_series.h"

#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

static theta_status write_whole(const theta_state *state, double time, const char *path)
{
    Draft draft;
    TRY(draft_open(&draft, path));
    vtk_write_piece(draft.stream, state, 0, time);
    return draft_commit(&draft);
}

/* The list is a .vtm file if the set is `multiblock`, else a .pvts file. */
static theta_status write_drafts(const theta_state *state, double time, const PieceNames *names,
                                 bool multiblock, FileSet *set)
{
    const Grid *grid = &state->mesh->grid;
    char name[PATH_SIZE];
    if (!set->pieces)
        return FAIL(THETA_NO_MEMORY, "out of memory for a list of %d files", grid_boxes(grid));
    for (int k = 0; k < set->count; k++) {
        piece_name(names, set->first + k, false, name);
        TRY(draft_open(&set->pieces[k], name));
        vtk_write_piece(set->pieces[k].stream, state, k, time);
        TRY(draft_finish(&set->pieces[k]));
    }
    text_format(name, sizeof name, "%s.%s", names->stem, multiblock ? "vtm" : "pvts");
    for (int k = 0; k < 2 && writer_number(grid) == 0; k++) {
        Draft *list = k == 0 ? &set->head : &set->last_head;
        TRY(draft_open(list, name));
        (multiblock ? vtk_write_blocks : vtk_write_list)(list->stream, state, time, names, k == 0);
        TRY(draft_finish(list));
    }
    return THETA_OK;
}

/* A number that no earlier writer has used. */
static uint64_t fresh_mark(const Grid *grid)
{
    struct timespec now = {0};
    timespec_get(&now, TIME_UTC);
    return sum_of_ranks(grid, ((uint64_t)now.tv_sec << 30 | (uint64_t)now.tv_nsec) ^
                                  (uint64_t)getpid() << 40);
}

static theta_status write_pieces(const theta_state *state, double time, const char *stem,
                                 bool multiblock)
{
    const Grid *grid = &state->mesh->grid;
    const PieceNames names = {stem, "_", ".vts", fresh_mark(grid)};
    FileSet set = {.pieces = calloc((size_t)grid_boxes(grid), sizeof(Draft)),
                   .first = grid->boxes ? grid->boxes->first_own : writer_number(grid)};
    set.count = set.pieces ? grid_boxes(grid) : 0;
    const theta_status status =
        file_set_publish(grid, &set, &names, write_drafts(state, time, &names, multiblock, &set));
    free(set.pieces);
    return status;
}

/* A path that names a list, and any path on a mesh that is distributed or of blocks, gets a list
 * and pieces. */
static theta_status write_frame(const theta_state *state, double time, const char *path)
{
    const Grid *grid = &state->mesh->grid;
    const bool multiblock = grid->boxes || ends_with(path, ".vtm");
    if (!multiblock && !ends_with(path, ".pvts") && writer_count(grid) == 1)
        return write_whole(state, time, path);
    char stem[PATH_SIZE];
    text_format(stem, sizeof stem, "%s", path);
    if (ends_with(stem, ".vtm") || ends_with(stem, ".pvts") || ends_with(stem, ".vts"))
        *strrchr(stem, '.') = '\0';
    return write_pieces(state, time, stem, multiblock);
}

/* The first rank keeps the list, and adds a frame only once it is whole. */
static theta_status extend(const theta_state *state, double time, const char *path, Series *series)
{
    const Grid *grid = &state->mesh->grid;
    const bool keeper = writer_number(grid) == 0;
    TRY(agree(grid, keeper ? series_rewind(series, path, time) : THETA_OK));
    char frame[PATH_SIZE];
    text_format(frame, sizeof frame, "%.*s_%06llu.%s", (int)(strrchr(path, '.') - path), path,
                (unsigned long long)sum_of_ranks(grid, (uint64_t)series->frames),
                grid->boxes              ? "vtm"
                : writer_count(grid) > 1 ? "pvts"
                                         : "vts");
    TRY(write_frame(state, time, frame));
    return agree(grid, keeper ? series_write(series, path, frame) : THETA_OK);
}

static theta_status write_files(const theta_state *state, const char *path)
{
    static const char caller[] = "theta_state_write_vtk";
    const Grid *grid = &state->mesh->grid;
    TRY(agree(grid, path_require(path, caller)));
    const bool in_series = ends_with(path, ".pvd");
    if (first_disagreement(grid, &(double){in_series}, 1) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: path ends in .pvd on some ranks only", caller);
    if (!in_series)
        return write_frame(state, state_time(state), path);
    Series series = {0};
    const theta_status status = extend(state, state_time(state), path, &series);
    free(series.text);
    return status;
}

theta_status theta_state_write_vtk(const theta_state *state, const char *path)
{
    REQUIRE(state);
    RETURN_UNTRAPPED(write_files(state, path));
}
