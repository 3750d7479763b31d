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

void piece_name(const PieceNames *names, ptrdiff_t box, bool staged, char name[PATH_SIZE])
{
    const int length = text_format(name, PATH_SIZE, "%s%s%td%s", names->stem, names->separator, box,
                                   names->extension);
    if (staged)
        text_format(name + length, (size_t)(PATH_SIZE - length), ".%0*llx%s", MARK_DIGITS,
                    (unsigned long long)names->mark, STAGED);
}

/* What follows `start` in `text`; NULL if the text is NULL or starts otherwise. */
static const char *after(const char *text, const char *start)
{
    return text && strncmp(text, start, strlen(start)) == 0 ? text + strlen(start) : NULL;
}

/* Whether `entry` is a staged name, with any mark, of a set whose stem ends in the name `base`. */
static bool is_staged(const char *entry, const char *base, const PieceNames *names)
{
    const char *box = after(after(entry, base), names->separator);
    const size_t digits = box ? strspn(box, "0123456789") : 0;
    const char *mark = digits > 0 ? after(after(box + digits, names->extension), ".") : NULL;
    return mark && strspn(mark, "0123456789abcdef") == MARK_DIGITS &&
           strcmp(mark + MARK_DIGITS, STAGED) == 0;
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

static theta_status publish_in_order(const Grid *grid, FileSet *set, const PieceNames *names)
{
    char staged[PATH_SIZE];
    piece_name(names, box_number(grid), true, staged);
    /* A staged piece that is there already has this content, and the present head may need it. */
    const bool stages = set->piece.temporary && !file_exists(staged);
    const theta_status status =
        agree(grid, stages ? draft_duplicate(&set->piece, staged) : THETA_OK);
    if (status != THETA_OK && stages && !grid_cut_off(grid))
        (void)unlink(staged);
    TRY(status);
    TRY(agree(grid, publish_if_any(&set->head)));
    TRY(agree(grid, publish_if_any(&set->piece)));
    TRY(agree(grid, publish_if_any(&set->last_head)));
    if (set->piece.path)
        (void)unlink(staged);
    TRY(agree(grid, THETA_OK));
    if (box_number(grid) == 0 && (set->piece.path || box_size(grid->parts) > 1))
        sweep(names);
    return THETA_OK;
}

theta_status file_set_publish(const Grid *grid, FileSet *set, const PieceNames *names,
                              theta_status written)
{
    theta_status status = agree(grid, written);
    if (status == THETA_OK)
        status = publish_in_order(grid, set, names);
    draft_discard(&set->piece);
    draft_discard(&set->head);
    draft_discard(&set->last_head);
    return status;
}
