/* The restart format, as docs/restart.md describes it. A save is a piece from each rank, and their
 * boxes tile the mesh. A piece is a head, then arrays over its boxes, then a checksum. The head
 * begins with a preamble of fixed length and the section of restart_blocks.h. */
#ifndef THETA_RESTART_FORMAT_H
#define THETA_RESTART_FORMAT_H

#include "io/restart_blocks.h"
#include "solver/solver.h"

/* Arrays pass through a block of this many bytes on the stack. Less costs more system calls; more
 * strains the stack of a host's thread. */
enum { BLOCK_BYTES = 1 << 14 };

enum { LONGEST_PREAMBLE = 21 * WORD };

/* What a preamble says. */
typedef struct Piece {
    int version;
    int boxes;
    ptrdiff_t cells;  /* of all those */
    Box box;          /* the only one, unless the mesh is of blocks */
    uint64_t save;    /* the same in all pieces of one save; 0 in version 1 */
    bool with_origin; /* the arrays end with the state from which a steady solve started */
    size_t preamble_size, head_size;
    uint64_t size; /* all three in bytes, from the start of the piece */
} Piece;

/* Where one value for each cell of one of this rank's boxes is held. */
typedef struct Array {
    double *first;
    ptrdiff_t stride[3];
} Array;

static inline double *array_value(const Array *array, const int at[3])
{
    return array->first + at[0] * array->stride[0] + at[1] * array->stride[1] +
           at[2] * array->stride[2];
}

/* The number of arrays in a piece with m components. */
int restart_arrays(int m, bool with_origin);

/* The component to which the array with this `number` belongs, of m; 0 for one of whole cells. */
static inline int restart_component(int m, int number)
{
    return (number > 2 * m ? number - 1 : number) % m;
}

/* The array of `solver` and `state` that has this `number` in a piece, in this rank's `box`. */
Array restart_array(const theta_solver *solver, const theta_state *state, int number, int box);

/* Whether restart data may hold this `value` for a `component` of this rank's `cell`: any if the
 * operator of `solver` holds it fixed, else a finite one. */
bool restart_admits(const theta_solver *solver, int component, ptrdiff_t cell, double value);

/* The piece that this rank would write of `solver` and `state`, with 0 for its save. `signs` are
 * those of blocks_sign(). */
Piece restart_own_piece(theta_solver *solver, const theta_state *state, const BlockSigns *signs);

/* Writes the head of that `piece`. */
void restart_write_head(Writer *writer, theta_solver *solver, const theta_state *state,
                        const BlockSigns *signs, const Piece *piece);

/* Reads the version and the size of a `piece`, for which `available` bytes are left. */
theta_status restart_read_envelope(Reader *reader, uint64_t available, Piece *piece);

/* After that, reads the rest of its preamble, and refuses another problem than the `solver`'s. */
theta_status restart_read_preamble(Reader *reader, const theta_solver *solver, Piece *piece);

/* A head that has been checked, and fits the solver. */
typedef struct Restart {
    Options options;
    theta_stats stats;
    Reader memory; /* at what the modules remember */
    bool with_origin;
} Restart;

/* Checks the `head` of a `piece` against `solver` and `state`, which stay as they are. The
 * `restart` points into the head. */
theta_status restart_read_head(Restart *restart, theta_solver *solver, const theta_state *state,
                               const Piece *piece, const unsigned char *head);

/* Makes room in `solver` for all that `restart` and its arrays hold. */
theta_status restart_reserve(const Restart *restart, theta_solver *solver);

/* After that, puts all but the arrays into `solver`. Cannot fail. */
void restart_install(const Restart *restart, theta_solver *solver);

#endif
