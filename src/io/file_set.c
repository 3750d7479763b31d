/* Replaces the files of all ranks as one. */
#include "io/file_set.h"

#include "base/agree.h"
#include "base/message.h"

#include <dirent.h>
#include <string.h>
#include <unistd.h>

enum { MARK_DIGITS = 16 };
static const char STAGED[] = ".staged";

theta_status path_require(const char *path, const char *caller)
{
    if (path && *path && strlen(path) <= LONGEST_PATH)
        return THETA_OK;
    const char *fault = !path ? "NULL" : *path ? "too long" : "empty";
    return FAIL(THETA_BAD_ARGUMENT, "%s: path is %s", caller, fault);
}

void piece_name(const PieceNames *names, ptrdiff_t number, bool staged, char name[PATH_SIZE])
{
    char mark[MARK_DIGITS + sizeof STAGED + 1] = "";
    if (staged)
        text_format(mark, sizeof mark, ".%0*llx%s", MARK_DIGITS, (unsigned long long)names->mark,
                    STAGED);
    text_format(name, PATH_SIZE, "%s%s%td%s%s", names->stem, names->separator, number, mark,
                names->extension);
}

/* What follows `start` in `text`; NULL if the text is NULL or starts otherwise. */
static const char *after(const char *text, const char *start)
{
    return text && strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

/* Whether `entry` is a staged name, with any mark, of a set whose stem ends in the name `base`. */
static bool is_staged(const char *entry, const char *base, const PieceNames *names)
{
    const char *number = after(after(entry, base), names->separator);
    const size_t digits = number ? strspn(number, "0123456789") : 0;
    const char *mark = digits > 0 ? after(number + digits, ".") : NULL;
    const bool marked = mark && strspn(mark, "0123456789abcdef") == MARK_DIGITS;
    const char *end = marked ? after(mark + MARK_DIGITS, STAGED) : NULL;
    return end && strcmp(end, names->extension) == 0;
}

/* Removes the staged pieces that interrupted writers of this set have left. */
static void sweep(const PieceNames *names)
{
    const char *slash = strrchr(names->stem, '/'), *base = slash ? slash + 1 : names->stem;
    char path[PATH_SIZE];
    text_format(path, sizeof path, "%.*s.", (int)(base - names->stem), names->stem);
    DIR *directory = opendir(path);
    if (!directory)
        return;
    for (const struct dirent *entry = readdir(directory); entry; entry = readdir(directory))
        if (is_staged(entry->d_name, base, names))
            (void)unlinkat(dirfd(directory), entry->d_name, 0);
    closedir(directory);
}

static theta_status publish_if_any(Draft *draft)
{
    return draft->temporary ? draft_publish(draft) : THETA_OK;
}

/* Removes the staged names of the set's pieces from `from` up to `to`. */
static void unstage(const FileSet *set, const PieceNames *names, int from, int to)
{
    char staged[PATH_SIZE];
    for (int k = from; k < to; k++) {
        piece_name(names, set->first + k, true, staged);
        (void)unlink(staged);
    }
}

/* A staged piece that is there already has this content, and the present head may need it. So a
 * failure removes only those that come after all such. Collective. */
static theta_status stage(const Grid *grid, const FileSet *set, const PieceNames *names)
{
    char staged[PATH_SIZE];
    theta_status status = THETA_OK;
    int kept = 0, tried = 0;
    for (; tried < set->count && status == THETA_OK; tried++) {
        piece_name(names, set->first + tried, true, staged);
        if (file_exists(staged))
            kept = tried + 1;
        else
            status = draft_duplicate(&set->pieces[tried], staged);
    }
    status = agree(grid, status);
    if (status != THETA_OK && !grid_cut_off(grid))
        unstage(set, names, kept, tried);
    return status;
}

static theta_status publish_pieces(FileSet *set)
{
    for (int k = 0; k < set->count; k++)
        TRY(draft_publish(&set->pieces[k]));
    return THETA_OK;
}

static theta_status publish_in_order(const Grid *grid, FileSet *set, const PieceNames *names)
{
    TRY(stage(grid, set, names));
    TRY(agree(grid, publish_if_any(&set->head)));
    TRY(agree(grid, publish_pieces(set)));
    TRY(agree(grid, publish_if_any(&set->last_head)));
    unstage(set, names, 0, set->count);
    TRY(agree(grid, THETA_OK));
    if (writer_number(grid) == 0 && (set->count > 0 || writer_count(grid) > 1))
        sweep(names);
    return THETA_OK;
}

theta_status file_set_publish(const Grid *grid, FileSet *set, const PieceNames *names,
                              theta_status written)
{
    theta_status status = agree(grid, written);
    if (status == THETA_OK)
        status = publish_in_order(grid, set, names);
    for (int k = 0; k < set->count; k++)
        draft_discard(&set->pieces[k]);
    draft_discard(&set->head);
    draft_discard(&set->last_head);
    return status;
}
