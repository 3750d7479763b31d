/* The table of schemes and preconditioners. */
#ifndef THETA_SCHEME_H
#define THETA_SCHEME_H

#include "mesh/mesh.h"
#include "options/options.h"
#include "precond/method.h"

/* What an adaptive steady solve needs to know of a scheme. */
typedef struct Habits {
    double first_courant;
    double most_courant; /* beyond this it is unstable, or gains nothing */
    bool newton;         /* solves the linearised step, so its defect measures nonlinearity */
} Habits;

/* How the options say a linearised step is solved. */
typedef struct Recipe {
    const Method *method; /* NULL keeps I/dt alone */
    int preconditioner;   /* the method's value among the choices of that option */
    Backend backend;
    int sweeps;
    int basis, iterations; /* of GMRES; 0 without it */
} Recipe;

/* THETA_AUTO climbs from rung 0; other schemes have that one alone. `wide` asks for double
 * precision where the options leave that open, and the budget allows. */
Recipe recipe_for(const Options *options, const Grid *grid, int m, int rung, bool wide);
Habits habits_for(const Options *options);
bool recipe_has_rung(const Options *options, int rung);

/* The option, or else the direction in which the mesh's middle cell is thinnest. */
int line_direction_for(const Options *options, const theta_mesh *mesh);

/* Refuses an instruction set that the processor lacks, and a direction that the mesh lacks. */
theta_status options_require_fit(const Options *options, const Grid *grid);

Backend backend_for(const Options *options);

#endif
