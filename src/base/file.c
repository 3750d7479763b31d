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
enum { MOST_LINKS = 40, COPY_BYTES = 1 << 14 };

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
    static _Thread_local unsigned serial; /* a mesh of blocks holds many drafts at once */
    int error = EEXIST;
    for (int attempt = 0; attempt < NAME_ATTEMPTS && error == EEXIST; attempt++) {
        text_format(name + directory, NAME_ROOM, ".thetacfd-%ld-%u.tmp", (long)getpid(), serial++);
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

/* The name at the end of a chain of symbolic links, whether or not a file has it. The caller frees
 * it. NULL with errno set on failure. */
static char *follow_links(const char *path)
{
    char name[PATH_SIZE], target[PATH_SIZE];
    int length = text_format(name, sizeof name, "%s", path);
    for (int links = 0; length < PATH_SIZE && links <= MOST_LINKS; links++) {
        const ssize_t size = readlink(name, target, sizeof target);
        if (size <= 0) {
            errno = ENOMEM;
            return strdup(name);
        }
        const size_t kept = *target == '/' ? 0 : directory_length(name);
        length =
            (int)kept + text_format(name + kept, sizeof name - kept, "%.*s", (int)size, target);
    }
    errno = length < PATH_SIZE ? ELOOP : ENAMETOOLONG;
    return NULL;
}

/* Only root may keep another's ownership, and only a member the group. Any other group gets no more
 * rights than everyone had. Some file systems have neither owners nor modes. */
static void inherit_rights(int descriptor, const struct stat *earlier)
{
    mode_t mode = earlier->st_mode & PERMISSION_BITS;
    if (fchown(descriptor, earlier->st_uid, earlier->st_gid) != 0 &&
        fchown(descriptor, (uid_t)-1, earlier->st_gid) != 0)
        mode &= (mode_t)~S_IRWXG | (mode & S_IRWXO) << 3;
    (void)fchmod(descriptor, mode);
}

/* Returns 0 or an error number. `earlier` describes the file to be replaced, if there is one. */
static int open_stream(Draft *draft, const char *path, const struct stat *earlier)
{
    draft->path = follow_links(path); /* a link stays a link */
    if (!draft->path)
        return errno;
    const int descriptor =
        create_temporary(draft, earlier ? earlier->st_mode & S_IRWXU : NEW_FILE_MODE);
    if (descriptor < 0)
        return errno;
    if (earlier)
        inherit_rights(descriptor, earlier);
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
static void synchronise_directory_of(const char *path)
{
    char directory[PATH_SIZE];
    text_format(directory, sizeof directory, "%.*s", (int)directory_length(path), path);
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
    synchronise_directory_of(draft->path);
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

theta_status draft_commit(Draft *draft)
{
    theta_status status = draft_finish(draft);
    if (status == THETA_OK)
        status = draft_publish(draft);
    draft_discard(draft);
    return status;
}

static theta_status copy_into(Draft *copy, const Input *original)
{
    unsigned char block[COPY_BYTES];
    for (uint64_t at = 0; at < original->size; at += sizeof block) {
        const size_t bytes =
            original->size - at < sizeof block ? original->size - at : sizeof block;
        TRY(input_read(original, at, block, bytes));
        fwrite(block, 1, bytes, copy->stream);
    }
    return draft_commit(copy);
}

theta_status draft_duplicate(const Draft *draft, const char *path)
{
    if (link(draft->temporary, path) == 0) {
        synchronise_directory_of(path);
        return THETA_OK;
    }
    Input original; /* another file system, or one without hard links */
    Draft copy;
    TRY(input_open(&original, draft->temporary));
    theta_status status = draft_open(&copy, path);
    if (status == THETA_OK)
        status = copy_into(&copy, &original);
    draft_discard(&copy);
    input_close(&original);
    return status;
}

bool file_exists(const char *path)
{
    return access(path, F_OK) == 0;
}

theta_status input_open(Input *input, const char *path)
{
    *input = (Input){0};
    if (!path || !*path)
        return FAIL(THETA_BAD_ARGUMENT, "the path is %s", path ? "empty" : "NULL");
    /* Without O_NONBLOCK, opening a named pipe would wait for a writer. */
    const int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return system_failure("read", path, errno);
    struct stat info = {0};
    const theta_status status = fstat(descriptor, &info) != 0
                                    ? system_failure("read", path, errno)
                                    : require_regular("read", path, &info);
    if (status == THETA_OK)
        *input = (Input){.path = path, .descriptor = descriptor, .size = (uint64_t)info.st_size};
    else
        close(descriptor);
    return status;
}

theta_status input_read(const Input *input, uint64_t offset, void *data, size_t size)
{
    if (!input->path) {
        memcpy(data, input->memory + offset, size);
        return THETA_OK;
    }
    for (size_t done = 0; done < size;) {
        const ssize_t count =
            pread(input->descriptor, (char *)data + done, size - done, (off_t)(offset + done));
        if (count > 0)
            done += (size_t)count;
        else if (count == 0)
            return FAIL(THETA_IO_ERROR, "cannot read '%s': it ended before its stated size",
                        input->path);
        else if (errno != EINTR)
            return system_failure("read", input->path, errno);
    }
    return THETA_OK;
}

void input_close(Input *input)
{
    if (input->path)
        close(input->descriptor);
    *input = (Input){0};
}

theta_status file_read(const char *path, unsigned char **data, size_t *size)
{
    Input input;
    *data = NULL;
    *size = 0;
    TRY(input_open(&input, path));
    const size_t length = (size_t)input.size;
    unsigned char *contents = input.size < SIZE_MAX ? malloc(length + 1) : NULL;
    const theta_status status =
        contents ? input_read(&input, 0, contents, length) : system_failure("read", path, ENOMEM);
    input_close(&input);
    if (status != THETA_OK || !contents) {
        free(contents);
        return status;
    }
    contents[length] = '\0';
    *data = contents;
    *size = length;
    return THETA_OK;
}
