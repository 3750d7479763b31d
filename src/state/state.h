/* The state: a strided view of m components, and what is known about each. */
#ifndef THETA_STATE_H
#define THETA_STATE_H

#include "krylov/space.h"
#include "mesh/mesh.h"

enum { NAME_SIZE = 128 };

typedef struct Component {
    double *first;
    char name[NAME_SIZE];
    bool named;      /* by the host */
    double typical;  /* 0 if unknown */
    double absolute; /* the tolerance of a time step; 0 if the solver chooses */
    int flags;
} Component;

struct theta_state {
    Pool pool;
    int references;
    theta_mesh *mesh;
    int m;
    ptrdiff_t stride[3];
    Component *components;
    theta_state **parts;  /* on a mesh of blocks these have the values; see state_part() */
    unsigned char *solid; /* NULL, or a flag for each of this rank's cells, for files to show */
    unsigned char *solid_room;
    bool stamped; /* a solver has given it a time */
    double time;  /* NaN after a steady or linear solve */
};

/* The values of box k of this rank, as a state on mesh_part(): `state` itself unless its mesh is
 * one of blocks. Only the whole state has the components' descriptions. */
static inline const theta_state *state_part(const theta_state *state, int k)
{
    return state->parts ? state->parts[k] : state;
}

/* Copies a flag for each cell to state->solid; NULL removes them. Returns false for lack of memory.
 */
bool state_show_solid(theta_state *state, const unsigned char *solid);

/* Records that `state` is that at `time`, which is NaN if it has none. */
static inline void state_stamp(theta_state *state, double time)
{
    state->stamped = true;
    state->mesh->clock = state->time = time;
}

/* A state that no solver has written, such as one of derived values, has the time of the last that
 * one has. */
static inline double state_time(const theta_state *state)
{
    return state->stamped ? state->time : state->mesh->clock;
}

/* Adds a reference, which theta_state_destroy() drops. Returns `state`, which may be NULL. */
theta_state *state_retain(theta_state *state);

/* Refuses a state that is NULL, or has not m components on `mesh`. The message names the public
 * function `caller` and its `argument`. */
theta_status state_require(const theta_state *state, const theta_mesh *mesh, int m,
                           const char *caller, const char *argument);

/* Whether two states of one mesh share a value. Exact for equal strides; for others it compares
 * where the components begin. */
bool states_overlap(const theta_state *a, const theta_state *b);

/* Refuses a number of `components` outside 1 to MAX_COMPONENTS, in the name of `caller`. */
theta_status components_require(int components, const char *caller);

/* Copies the state to a `vector` of `space`. */
void state_read(const theta_state *state, const Space *space, double *vector);

/* Copies a `vector` of `space` to the state. */
void state_write(theta_state *state, const Space *space, const double *vector);

/* The address of `component` in the cell `at`, in the indices of a part's box. */
static inline double *state_value(const theta_state *state, int component, const int at[3])
{
    return state->components[component].first + at[0] * state->stride[0] +
           at[1] * state->stride[1] + at[2] * state->stride[2];
}

#endif
