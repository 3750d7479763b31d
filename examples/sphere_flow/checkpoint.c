/* A host's own restart file. The library knows nothing of omega or viscosity, so the file adds
 * them:
 *
 *   sphere_flow checkpoint\n
 *   HASH FLAGS\n             the flags that select the case, and their hash
 *   SIZE\n DATA              for each process, what theta_solver_save() gave it
 */
#define _POSIX_C_SOURCE 200809L
#include "checkpoint.h"

#include "command.h"
#include "files.h"
#include "team.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char title[] = "sphere_flow checkpoint\n";

enum { HEADER_SIZE = CASE_TEXT_SIZE + 64, MOST_WORDS = 16 };

/* FNV-1a */
static uint32_t hash(const char *text)
{
    uint32_t value = 2166136261U;
    for (; *text; text++)
        value = (value ^ (unsigned char)*text) * 16777619U;
    return value;
}

static void format_header(const char *flags, char header[HEADER_SIZE])
{
    snprintf(header, HEADER_SIZE, "%s%08" PRIx32 " %s\n", title, hash(flags), flags);
}

/* Returns what follows the header, or NULL if the header is damaged. */
static const char *read_header(const char *contents, SphereCase *setup)
{
    char flags[CASE_TEXT_SIZE] = "";
    char header[HEADER_SIZE];
    if (sscanf(contents + strlen(title), "%*s %255[^\n]", flags) != 1)
        return NULL;
    format_header(flags, header);
    if (strncmp(contents, header, strlen(header)) != 0)
        return NULL;

    char *words[MOST_WORDS + 1] = {strtok(flags, " ")};
    for (int i = 1; i < MOST_WORDS; i++)
        words[i] = strtok(NULL, " ");
    Command command;
    if (!command_parse(&command, words, sphere_paper_case()))
        return NULL;
    *setup = command.setup;
    return contents + strlen(header);
}

/* Moves the parts together, since the library takes from them what any process needs. False if they
 * do not fill the file. */
static bool join_parts(Checkpoint *checkpoint, const char *part, const char *end)
{
    while (part < end) {
        char *newline = NULL;
        const unsigned long long size = strtoull(part, &newline, 10);
        if (*newline != '\n' || size >= (size_t)(end - newline))
            return false;
        memmove(checkpoint->contents + checkpoint->restart_size, newline + 1, size);
        checkpoint->restart_size += size;
        part = newline + 1 + size;
    }
    return checkpoint->restart_size > 0;
}

bool checkpoint_read(Checkpoint *checkpoint, const char *path)
{
    size_t size = 0;
    char *contents = files_read(path, &size);
    *checkpoint = (Checkpoint){.contents = contents};
    if (!contents)
        return false;
    if (strncmp(contents, title, strlen(title)) != 0)
        return complain("%s is not a checkpoint of sphere_flow, or is damaged", path);
    const char *first_part = read_header(contents, &checkpoint->setup);
    return (first_part && join_parts(checkpoint, first_part, contents + size)) ||
           complain("%s is truncated or damaged", path);
}

/* Starts the draft with the header, or appends to it without one. Returns an errno value. */
static int write_part(const char *draft, const char *header, const void *data, size_t size)
{
    FILE *stream = fopen(draft, *header ? "wb" : "ab");
    if (!stream)
        return errno;
    const bool written = fprintf(stream, "%s%zu\n", header, size) > 0 &&
                         fwrite(data, 1, size, stream) == size && fflush(stream) == 0 &&
                         fsync(fileno(stream)) == 0;
    const int error = written ? 0 : errno;
    return fclose(stream) != 0 && !error ? errno : error;
}

static const char *draft_name(const char *path, char draft[PATH_SIZE])
{
    snprintf(draft, PATH_SIZE, "%s.partial", path);
    return draft;
}

static bool write_parts(const char *path, const SphereCase *setup, const void *data, size_t size)
{
    const bool first = team_rank() == 0;
    char flags[CASE_TEXT_SIZE];
    char header[HEADER_SIZE] = "";
    char draft[PATH_SIZE];
    draft_name(path, draft);
    if (first)
        format_header(command_case_text(setup, flags), header);

    bool good = true;
    for (int rank = 0; good && rank < team_size(); rank++) {
        const int error = rank == team_rank() ? write_part(draft, header, data, size) : 0;
        good = files_agree(error, "write", path);
    }
    good = good && files_agree(first && rename(draft, path) != 0 ? errno : 0, "replace", path);
    if (!good && first)
        remove(draft);
    return good;
}

bool checkpoint_write(const char *path, const Sphere *sphere, theta_solver *solver)
{
    size_t size = 0;
    if (!succeeded(theta_solver_save(solver, sphere->state, NULL, 0, &size)))
        return false;
    void *data = malloc(size);
    const bool good = files_agree(data ? 0 : ENOMEM, "write", path) &&
                      succeeded(theta_solver_save(solver, sphere->state, data, size, &size)) &&
                      write_parts(path, &sphere->setup, data, size);
    free(data);
    return good;
}

bool checkpoint_try_path(const char *path)
{
    struct stat earlier;
    if (team_any(stat(path, &earlier) == 0 && !S_ISREG(earlier.st_mode)))
        return complain("cannot write '%s': it is not a regular file", path);
    int error = 0;
    if (team_rank() == 0) {
        char draft[PATH_SIZE];
        error = write_part(draft_name(path, draft), title, "", 0);
        remove(draft);
    }
    return files_agree(error, "write", path);
}
