/* Whether the nodes of a join match, and the list of the joins that do. The mesh is not yet
 * distributed, so its parts are its blocks. */
#ifndef THETA_MATCH_H
#define THETA_MATCH_H

#include "mesh/mesh.h"

/* The joins and turns of a mesh, with those that a call adds. */
typedef struct Joiner {
    Pool pool;
    const theta_mesh *mesh;
    int joins, room, turns;
    Join *join;
    Turn *turn;
    int **taken; /* [block * 6 + side][face]: 1 + the number of the join that covers it, or 0 */
} Joiner;

/* The first node of a join that is too far from its partner. */
typedef struct Mismatch {
    bool found;
    bool overlap; /* instead, the nodes match but both cells lie on one hand of the face */
    int node[2][3];
    double gap;
} Mismatch;

/* Starts from the joins of `mesh`, with room for `new_turns` more. Check pool.failed afterwards. */
void joiner_init(Joiner *joiner, const theta_mesh *mesh, int new_turns);

/* The entry of `taken` for the face on `side` of the cell `at` of `block`. */
int *joiner_taken(const Joiner *joiner, int block, int side, const int at[3]);

/* Marks the faces on both hands of `join` as those of join `number`. */
void joiner_mark(Joiner *joiner, const Join *join, int number);

/* Appends `join`, whose faces are free, and marks them. Sets pool.failed on failure. */
void joiner_add(Joiner *joiner, const Join *join);

/* Whether the two hands of `join` have a face in common. */
bool join_meets_itself(const Join *join);

Mismatch joiner_mismatch(const Joiner *joiner, const Join *join);

/* The furthest that a node of the cell `at` of `part` may be from its partner, if their coordinates
 * are as large as `size`. */
double allowed_gap(const theta_mesh *part, const int at[3], double size);

/* Moves each node of a join exactly onto its partner, so that fluxes across it cancel. */
void joiner_close_gaps(const Joiner *joiner);

/* Adds all joins of free faces whose Link would have this `turn`. Sets pool.failed on failure. */
void joiner_find(Joiner *joiner, int turn);

#endif
