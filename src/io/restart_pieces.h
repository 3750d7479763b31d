/* Finds the pieces of a save that hold this rank's cells, and reads them block by block. */
#ifndef THETA_RESTART_PIECES_H
#define THETA_RESTART_PIECES_H

#include "io/file_set.h"
#include "io/restart_format.h"

/* The files of the save at `path` with this `mark`, but for that of the first rank, which is the
 * path. */
static inline PieceNames restart_names(const char *path, uint64_t mark)
{
    return (PieceNames){path, ".", "", mark};
}

/* One piece, and where it is. */
typedef struct Found {
    uint64_t place;   /* the number of its file, or its offset in the buffer */
    size_t first_box; /* in the source's list */
    int boxes;
    uint64_t checksum; /* once it has been checked */
} Found;

/* A save in files, or in a buffer that holds pieces one after another. */
typedef struct Source {
    theta_solver *solver;
    const char *path; /* NULL for a buffer */
    Input buffer;
    uint64_t save;     /* the mark of its first piece */
    BlockSigns *signs; /* of the solver's mesh */
    Found *found;      /* those that hold cells of this rank */
    Box *boxes;        /* of those pieces */
    size_t count, box_count;
} Source;

/* Lists the pieces that tile this rank's boxes. Collective. Release the source whatever the result.
 */
theta_status source_find(Source *source);

void source_release(Source *source);

/* Whether `count` boxes at `a` have the same cells as those at `b`, in the same order. */
bool boxes_match(const Box *a, const Box *b, int count);

/* Whether `count` `boxes` are just those of this rank of `grid`. */
bool boxes_are_own(const Grid *grid, const Box *boxes, int count);

/* An open piece. It points into itself, so it must stay where it is. */
typedef struct OpenPiece {
    char name[PATH_SIZE];
    Input input;
    uint64_t start;
    Piece piece;
    Box *boxes;
} OpenPiece;

/* Opens the piece of `source` at `place`, and reads its preamble and its boxes. Close it whatever
 * the result. */
theta_status piece_open(OpenPiece *open, const Source *source, uint64_t place);

/* Closes it and returns `status`. A refusal's message gets the name of the file. */
theta_status piece_close(OpenPiece *open, theta_status status);

/* Takes a `block` of array values. */
typedef void (*BlockFn)(Reader *block, void *context);

/* Reads a whole piece, gives its arrays to `take` with `context`, and then refuses it unless it has
 * the checksum that it states, which goes to `sum`. `take` may be NULL. */
theta_status piece_scan(const OpenPiece *open, BlockFn take, void *context, uint64_t *sum);

#endif
