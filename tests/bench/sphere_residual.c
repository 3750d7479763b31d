/* Times one residual of the sphere flow through its callbacks, at the steady state.
 *
 *     sphere_residual NR NP     prints JSON: nanoseconds a cell */
#include "solver/solver.h"
#include "sphere_flow/physics.h"
#include "stopwatch.h"

#include <stdio.h>
#include <stdlib.h>

static void evaluate(void *context)
{
    const theta_solver *solver = context;
    model_residual(solver->system.model, solver->work->now->q, 0, solver->work->now->r);
}

int main(int argc, char **argv)
{
    SphereCase setup = sphere_paper_case();
    Sphere sphere;
    theta_solver *solver = NULL;
    for (int d = 0; d < 2 && argc == 3; d++)
        setup.cells[d] = (int)strtol(argv[1 + d], NULL, 10);
    const bool failed = sphere_create_mesh(&sphere, &setup) || sphere_create_problem(&sphere) ||
                        theta_solver_create(&solver, sphere.op, THETA_AUTO) ||
                        theta_solver_steady(solver, sphere.state);
    if (failed)
        fprintf(stderr, "%s\n", theta_message());
    else
        printf("{\"residual_ns_per_cell\": %.2f}\n",
               1e9 * best_seconds(evaluate, solver) / setup.cells[0] / setup.cells[1]);
    theta_solver_destroy(solver);
    sphere_destroy(&sphere);
    return failed;
}
