/* A problem that needs every halo cell, whole or distributed: two species that drift, react and
 * diffuse with cross derivatives. The whole one, which each rank can solve alone, is the oracle. */
#ifndef TESTS_MPI_PLUME_H
#define TESTS_MPI_PLUME_H

#include "base/grid.h"
#include "harness.h"

enum { SPECIES = 2 };

typedef struct {
    int dimensions, cells[3];
    unsigned periodic; /* a bit for each direction */
    theta_geometry geometry;
    bool curvilinear;
    bool closed; /* it conserves both species */
} Domain;

/* Boxes along each direction: uneven ones, which the ranks take in a scrambled order. */
typedef struct {
    int parts[3];
} Split;

static const Split WHOLE = {{0}}, BY_LIBRARY = {{-1}};

enum { PRIMITIVE, BOUNDARY, FLUX, SOURCE, WAVE_SPEED, CALLBACKS };
enum { SPOIL_WITH_NAN = 100 };

/* What one callback does wrong on this rank. */
typedef struct {
    int callback;
    int code;         /* a return value, SPOIL_WITH_NAN, or 0 for nothing */
    int after, times; /* it works `after` calls, then fails `times` times, or for ever if 0 */
    bool only_linearising;
} Sabotage;

/* The operator's context, so it must stay where it is. */
typedef struct {
    Domain domain;
    int first[3], n[3];
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    const theta_stats *stats;
    Sabotage sabotage;
} Plume;

/* Lists every way to give each rank a box of the domain, and returns their number. */
enum { MOST_SPLITS = 32 };
int all_splits(Domain domain, Split splits[MOST_SPLITS]);

/* This rank's box. */
void split_box(Split split, Domain domain, int first[3], int cells[3]);

theta_mesh *domain_mesh(Domain domain, Split split);

/* Labels the case, too. */
void plume_create(Plume *self, Domain domain, Split split, const char *options);
void plume_destroy(Plume *self);

/* The largest difference on this rank's box from a state of the whole mesh, over that state's
 * largest value there. NaN counts as infinite. */
double gap_from_whole(const theta_mesh *mesh, const theta_state *part, const theta_state *whole);

/* Whether two states of one decomposition are equal on this rank. */
bool plumes_are_equal(const Plume *a, const Plume *b);

#endif
