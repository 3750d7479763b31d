/* Files and directories, with failures that all processes learn of. */
#define _POSIX_C_SOURCE 200809L
#include "files.h"

#include "team.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

bool files_agree(int error, const char *verb, const char *path)
{
    if (!team_any(error != 0))
        return true;
    return complain("cannot %s '%s': %s", verb, path,
                    error ? strerror(error) : "another process failed");
}

/* Grows the buffer as it reads, since a pipe has no size. Returns an errno value. */
static int read_stream(FILE *stream, char **data, size_t *size)
{
    for (size_t capacity = BUFSIZ;; capacity *= 2) {
        char *larger = realloc(*data, capacity + 1);
        if (!larger)
            return ENOMEM;
        *data = larger;
        *size += fread(larger + *size, 1, capacity - *size, stream);
        larger[*size] = '\0';
        if (*size < capacity)
            return ferror(stream) ? errno : 0;
    }
}

char *files_read(const char *path, size_t *size)
{
    char *data = NULL;
    *size = 0;
    FILE *stream = fopen(path, "rb");
    const int error = stream ? read_stream(stream, &data, size) : errno;
    if (stream)
        fclose(stream);
    if (files_agree(error, "read", path))
        return data;
    free(data);
    return NULL;
}

static int make_directories(const char *path)
{
    int error = 0;
    for (const char *end = path; *end && !error;) {
        end += strspn(end, "/");
        end += strcspn(end, "/");
        char *directory = strdup(path);
        if (directory)
            directory[end - path] = '\0';
        if (!directory || (mkdir(directory, 0777) != 0 && errno != EEXIST))
            error = errno;
        free(directory);
    }
    return error;
}

bool files_make_directory(const char *path)
{
    return files_agree(team_rank() == 0 ? make_directories(path) : 0, "create", path);
}
