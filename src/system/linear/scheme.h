/* The table of schemes and preconditioners. */
#ifndef THETA_SCHEME_H
#define THETA_SCHEME_H

#include "mesh/mesh.h"
#include "options/options.h"
#include "precond/method.h"

/* What an adaptive steady solve needs to know of a scheme. */
typedef struct SchemeTraits {
    double first_courant;
    double most_courant; /* beyond this it is unstable, or gains nothing */
    bool newton;         /* solves the linearised step, so its defect measures nonlinearity */
} SchemeTraits;

/* How a linearised step is solved. */
typedef struct LinearChoice {
    const Method *method; /* NULL keeps I/dt alone */
    int preconditioner;   /* the method's value among the choices of that option */
    Backend backend;
    int sweeps;
    int basis, iterations;          /* of GMRES; 0 without it */
    double exact_work, exact_bytes; /* as in MethodSettings */
} LinearChoice;

/* The choice that `options` make for m components on `grid`. THETA_AUTO escalates from `level` 0;
 * other schemes have that one alone. `needs_double` asks for double precision where the options
 * leave that open, and the memory budget allows. */
LinearChoice linear_choice_for(const Options *options, const Grid *grid, int m, int level,
                               bool needs_double);

/* Spares `choice` the restarts of GMRES, as far as the memory budget allows. */
void lengthen_basis(LinearChoice *choice, const Options *options, const Grid *grid, int m);

/* The mean number of cells on a rank of `grid`. */
double cells_of_a_rank(const Grid *grid);

/* The traits of the scheme in `options`. */
SchemeTraits traits_for(const Options *options);

/* What `iterations` of `choice` and its factors cost, in iterations of escalation level 0. */
double linear_work(const LinearChoice *choice, const Grid *grid, int m, int iterations);

/* The levels grow dearer from 0. One more lies beside them: ILU without multigrid. */
enum { ESCALATION_LEVELS = 4, SMOOTHER_ALONE = ESCALATION_LEVELS };

/* Whether `options` let the linear solver escalate as far as `level`. */
bool scheme_has_level(const Options *options, int level);

/* The option line_direction, or else the direction in which the middle cell of `mesh` is thinnest.
 * On a mesh of blocks it is the common direction that most cells of this rank's boxes choose so. */
int line_direction_for(const Options *options, const theta_mesh *mesh);

/* Refuses an instruction set that the processor lacks, and a direction that `grid` lacks. */
theta_status options_require_fit(const Options *options, const Grid *grid);

/* The block kernels that `options` ask for. */
Backend backend_for(const Options *options);

#endif
