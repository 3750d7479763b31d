/* Whole files: one is replaced only by a complete successor. */
#include "base/file.h"

#include "base/message.h"

#include <errno.h>
#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { NAME_ROOM = 64, NAME_ATTEMPTS = 10000, PERMISSION_BITS = 0777, NEW_FILE_MODE = 0666 };

static theta_status system_failure(const char *verb, const char *path, int error)
{
    return FAIL(error == ENOMEM ? THETA_NO_MEMORY : THETA_IO_ERROR, "cannot %s '%s': %s", verb,
                path, strerror(error));
}

static theta_status require_regular(const char *verb, const char *path, const struct stat *info)
{
    if (S_ISREG(info->st_mode))
        return THETA_OK;
    return FAIL(THETA_IO_ERROR, "cannot %s '%s': it is %s", verb, path,
                S_ISDIR(info->st_mode) ? "a directory" : "not a regular file");
}

/* The length of the directory part, with its final slash. */
static size_t directory_length(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? (size_t)(slash - path) + 1 : 0;
}

/* Creates an unused name beside the draft's path. Returns its descriptor, or -1 with errno set. */
static int create_temporary(Draft *draft, mode_t mode)
{
    const size_t directory = directory_length(draft->path);
    char *name = malloc(directory + NAME_ROOM);
    if (!name) {
        errno = ENOMEM;
        return -1;
    }
    memcpy(name, draft->path, directory);
    int error = EEXIST;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && error == EEXIST; attempt++) {
        text_format(name + directory, NAME_ROOM, ".thetacfd-%ld-%d.tmp", (long)getpid(), attempt);
        const int descriptor = open(name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (descriptor >= 0) {
            draft->temporary = name;
            return descriptor;
        }
        error = errno;
    }
    free(name);
    errno = error;
    return -1;
}

/* Returns 0 or an error number. `earlier` describes the file to be replaced, if there is one. */
static int open_stream(Draft *draft, const char *path, const struct stat *earlier)
{
    /* A symbolic link stays a link: the file that it names is replaced. */
    draft->path = earlier ? realpath(path, NULL) : strdup(path);
    if (!draft->path)
        return errno;
    const mode_t mode = earlier ? earlier->st_mode & PERMISSION_BITS : NEW_FILE_MODE;
    const int descriptor = create_temporary(draft, mode);
    if (descriptor < 0)
        return errno;
    if (earlier)
        (void)fchmod(descriptor, mode); /* undoes the umask; some file systems have no modes */
    draft->stream = fdopen(descriptor, "wb");
    if (draft->stream)
        return 0;
    const int error = errno;
    close(descriptor);
    return error;
}

theta_status draft_open(Draft *draft, const char *path)
{
    *draft = (Draft){0};
    if (!path || !*path)
        return FAIL(THETA_BAD_ARGUMENT, "the path is %s", path ? "empty" : "NULL");
    struct stat earlier;
    const bool exists = stat(path, &earlier) == 0;
    if (!exists && errno != ENOENT)
        return system_failure("write", path, errno);
    if (exists) {
        TRY(require_regular("write", path, &earlier));
        if (access(path, W_OK) != 0)
            return system_failure("write", path, errno);
    }
    const int error = open_stream(draft, path, exists ? &earlier : NULL);
    if (!error)
        return THETA_OK;
    draft_discard(draft);
    return system_failure("write", path, error);
}

theta_status draft_finish(Draft *draft)
{
    FILE *stream = draft->stream;
    draft->stream = NULL;
    int error = 0;
    /* After an earlier failed write, errno still holds its cause. File systems that cannot
     * synchronise answer EINVAL. */
    if (fflush(stream) != 0 || ferror(stream) || (fsync(fileno(stream)) != 0 && errno != EINVAL))
        error = errno ? errno : EIO;
    if (fclose(stream) != 0 && !error)
        error = errno;
    return error ? system_failure("write", draft->path, error) : THETA_OK;
}

/* Makes a rename durable where the file system allows it. The file is complete either way. */
static void synchronise_directory(const char *directory)
{
    const int descriptor = open(*directory ? directory : ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return;
    (void)fsync(descriptor);
    close(descriptor);
}

theta_status draft_publish(Draft *draft)
{
    if (rename(draft->temporary, draft->path) != 0)
        return system_failure("replace", draft->path, errno);
    draft->temporary[directory_length(draft->temporary)] = '\0';
    synchronise_directory(draft->temporary);
    free(draft->temporary);
    draft->temporary = NULL;
    return THETA_OK;
}

void draft_discard(Draft *draft)
{
    if (draft->stream)
        (void)fclose(draft->stream);
    if (draft->temporary)
        unlink(draft->temporary);
    free(draft->temporary);
    free(draft->path);
    *draft = (Draft){0};
}

static theta_status read_all(int descriptor, const char *path, unsigned char *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        const ssize_t count = read(descriptor, data + done, size - done);
        if (count > 0)
            done += (size_t)count;
        else if (count == 0)
            return FAIL(THETA_IO_ERROR, "cannot read '%s': it ended before its stated size", path);
        else if (errno != EINTR)
            return system_failure("read", path, errno);
    }
    return THETA_OK;
}

static theta_status read_open_file(int descriptor, const char *path, unsigned char **data,
                                   size_t *size)
{
    struct stat info;
    if (fstat(descriptor, &info) != 0)
        return system_failure("read", path, errno);
    TRY(require_regular("read", path, &info));
    const size_t length = (size_t)info.st_size;
    unsigned char *contents = (uintmax_t)info.st_size < SIZE_MAX ? malloc(length + 1) : NULL;
    if (!contents)
        return system_failure("read", path, ENOMEM);
    const theta_status status = read_all(descriptor, path, contents, length);
    if (status != THETA_OK) {
        free(contents);
        return status;
    }
    contents[length] = '\0';
    *data = contents;
    *size = length;
    return THETA_OK;
}

theta_status file_read(const char *path, unsigned char **data, size_t *size)
{
    *data = NULL;
    *size = 0;
    if (!path || !*path)
        return FAIL(THETA_BAD_ARGUMENT, "the path is %s", path ? "empty" : "NULL");
    /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
    const int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return system_failure("read", path, errno);
    const theta_status status = read_open_file(descriptor, path, data, size);
    close(descriptor);
    return status;
}
