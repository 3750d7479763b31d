/* Whole files: one is replaced only by a complete successor. Failures set the message. */
#ifndef THETA_FILE_H
#define THETA_FILE_H

#include <stdio.h>
#include <thetacfd.h>

/* A temporary file beside its final path. */
typedef struct Draft {
    FILE *stream;
    char *path;
    char *temporary;
} Draft;

/* Opens a stream whose content is to become the file `path`. After a failure there is nothing to
 * discard. */
theta_status draft_open(Draft *draft, const char *path);

/* Closes the stream and waits for the disk. Reports any earlier failed write to the stream. */
theta_status draft_finish(Draft *draft);

/* Renames a finished draft to its path. */
theta_status draft_publish(Draft *draft);

/* Frees the draft, and removes its file unless it was published. Safe on a zeroed draft. */
void draft_discard(Draft *draft);

/* Reads the regular file `path`: *size bytes into *data, which the caller frees. */
theta_status file_read(const char *path, unsigned char **data, size_t *size);

#endif
