/* Whole files: one is replaced only by a complete successor. Failures set the message. */
#ifndef THETA_FILE_H
#define THETA_FILE_H

#include <stdbool.h>
#include <stdio.h>
#include <thetacfd.h>

/* Room for any path that a system takes, and for what the library appends to one. */
enum { PATH_SIZE = 4200, LONGEST_PATH = PATH_SIZE - 100 };

/* A temporary file beside its final path. */
typedef struct Draft {
    FILE *stream;
    char *path;
    char *temporary;
} Draft;

/* Opens a stream whose content is to become the file `path`, or the one that a link there names,
 * with the mode and, where allowed, the owner and group of the file that it replaces. After a
 * failure there is nothing to discard. */
theta_status draft_open(Draft *draft, const char *path);

/* Closes the stream and waits for the disk. Reports any earlier failed write to the stream. */
theta_status draft_finish(Draft *draft);

/* Renames a finished draft to its path. */
theta_status draft_publish(Draft *draft);

/* Gives a finished draft's content the further name `path`, whole or not at all. */
theta_status draft_duplicate(const Draft *draft, const char *path);

/* Frees the draft, and removes its file unless it was published. Safe on a zeroed draft. */
void draft_discard(Draft *draft);

/* Finishes, publishes and frees a draft that no other file waits for. */
theta_status draft_commit(Draft *draft);

/* Whether `path` leads to a file of any kind. */
bool file_exists(const char *path);

/* Bytes to be read in any order: a regular file if it has a `path`, else `memory`. */
typedef struct Input {
    const char *path;
    int descriptor;
    const unsigned char *memory;
    uint64_t size;
} Input;

/* Opens the regular file `path`, a string that must outlive the input. */
theta_status input_open(Input *input, const char *path);

/* Copies `size` bytes from `offset` on to `data`. They must lie within the input. */
theta_status input_read(const Input *input, uint64_t offset, void *data, size_t size);

/* Safe on an input in memory, and after a failure to open. */
void input_close(Input *input);

/* Reads the regular file `path`: *size bytes into *data, which the caller frees. */
theta_status file_read(const char *path, unsigned char **data, size_t *size);

#endif
