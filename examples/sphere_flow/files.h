/* Files and directories. Every process makes these calls, and a failure has been reported. */
#ifndef SPHERE_FILES_H
#define SPHERE_FILES_H

#include <stdbool.h>
#include <stddef.h>

/* The contents and a final zero byte, for the caller to free; NULL on failure. */
char *files_read(const char *path, size_t *size);

/* Creates a directory and its parents. */
bool files_make_directory(const char *path);

/* Whether `error`, an errno value, is 0 on every process. */
bool files_agree(int error, const char *verb, const char *path);

#endif
