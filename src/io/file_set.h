/* Replaces a set of files, one for each box and a head that leads to them, so that a reader finds
 * the old set or the new one whole, whenever a rank may die. Each new piece first gets a staged
 * name that no other set has. Renaming the head then switches to the new set, and only after that
 * do the pieces take their own names. */
#ifndef THETA_FILE_SET_H
#define THETA_FILE_SET_H

#include "base/file.h"
#include "base/grid.h"

/* The piece of box N is called <stem><separator>N<extension>. */
typedef struct PieceNames {
    const char *stem, *separator, *extension;
    uint64_t mark; /* sets with different contents have different marks */
} PieceNames;

/* This rank's part of a set: finished drafts, or zeroed ones where it has none. */
typedef struct FileSet {
    Draft piece;
    Draft head;      /* leads to the staged names */
    Draft last_head; /* leads to the pieces' own names, unless the first does that too */
} FileSet;

/* The number of this rank's box. Box 0 writes the heads. */
static inline ptrdiff_t box_number(const Grid *grid)
{
    return box_offset(grid->parts, grid->part);
}

/* Writes to `name` the own or the `staged` name of the piece of `box`. The stem must be no longer
 * than LONGEST_PATH. */
void piece_name(const PieceNames *names, ptrdiff_t box, bool staged, char name[PATH_SIZE]);

/* Publishes the `set`, unless `written`, this rank's status so far, is a failure on any rank of
 * `grid`. Discards its drafts either way. Collective. */
theta_status file_set_publish(const Grid *grid, FileSet *set, const PieceNames *names,
                              theta_status written);

/* Refuses a `path` that is NULL, empty or too long, in the name of `caller`. */
theta_status path_require(const char *path, const char *caller);

#endif
