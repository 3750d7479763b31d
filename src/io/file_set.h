/* Replaces a set of files, the pieces of all ranks and a head that leads to them, so that a reader
 * finds the old set or the new one whole, whenever a rank may die. Each new piece first gets a
 * staged name that no other set has. Renaming the head then switches to the new set, and only after
 * that do the pieces take their own names. */
#ifndef THETA_FILE_SET_H
#define THETA_FILE_SET_H

#include "base/file.h"
#include "base/grid.h"

/* Piece N is called <stem><separator>N<extension>. Its staged name has the same extension, by
 * which VTK knows the type of a file. */
typedef struct PieceNames {
    const char *stem, *separator, *extension;
    uint64_t mark; /* sets with different contents have different marks */
} PieceNames;

/* This rank's part of a set: finished drafts, or zeroed ones where it has none. */
typedef struct FileSet {
    Draft *pieces;
    int count;
    ptrdiff_t first; /* the number of pieces[0] */
    Draft head;      /* leads to the staged names */
    Draft last_head; /* leads to the pieces' own names, unless the first does that too */
} FileSet;

/* This rank's number among those that write. The first writes the heads. */
static inline ptrdiff_t writer_number(const Grid *grid)
{
    return grid->boxes && grid->peers ? grid->peers->rank : box_offset(grid->parts, grid->part);
}

static inline int writer_count(const Grid *grid)
{
    return grid->peers ? grid->peers->ranks : 1;
}

/* Writes to `name` the own or the `staged` name of piece `number`. The stem must be no longer
 * than LONGEST_PATH. */
void piece_name(const PieceNames *names, ptrdiff_t number, bool staged, char name[PATH_SIZE]);

/* Publishes the `set`, unless `written`, this rank's status so far, is a failure on any rank of
 * `grid`. Discards its drafts either way. Collective. */
theta_status file_set_publish(const Grid *grid, FileSet *set, const PieceNames *names,
                              theta_status written);

/* Refuses a `path` that is NULL, empty or too long, in the name of `caller`. */
theta_status path_require(const char *path, const char *caller);

#endif
