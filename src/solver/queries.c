/* What the host can ask of a state: its residual, and its flux through a boundary. */
#include "base/guest.h"
#include "solver/solver.h"

static theta_status evaluate_for_host(theta_solver *solver, const theta_state *state,
                                      const char *caller, theta_status arguments)
{
    TRY(agree(&solver->op->mesh->grid, arguments));
    TRY(solver_open(solver, state, caller));
    return solver_close(solver, solver_evaluate(solver, solver->work->now));
}

static theta_status write_residual(theta_solver *solver, const theta_state *state,
                                   theta_state *residual)
{
    static const char caller[] = "theta_solver_residual";
    TRY(evaluate_for_host(
        solver, state, caller,
        state_require(residual, solver->op->mesh, solver->op->m, caller, "residual")));
    state_write(residual, space_of(solver), solver->work->now->r);
    return THETA_OK;
}

theta_status theta_solver_residual(theta_solver *solver, const theta_state *state,
                                   theta_state *residual)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(write_residual(solver, state, residual));
}

/* Leaves the fluxes of `state` in the model. `missing` names an argument that is NULL, or is NULL.
 */
static theta_status evaluate_side(theta_solver *solver, const theta_state *state, int side,
                                  const char *missing, const char *caller)
{
    theta_status arguments = side_require(solver->op->mesh, side, true, caller);
    if (missing)
        arguments = FAIL(THETA_BAD_ARGUMENT, "%s: %s is NULL", caller, missing);
    else if (!solver->op->flux)
        arguments = FAIL(THETA_BAD_ARGUMENT, "%s: the operator has no flux callback", caller);
    TRY(evaluate_for_host(solver, state, caller, arguments));
    if (first_disagreement(&solver->op->mesh->grid, &(double){side}, 1) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: side differs between ranks", caller);
    return THETA_OK;
}

static theta_status visit_side(theta_solver *solver, const theta_state *state, int side,
                               theta_face_fn visit, void *context)
{
    TRY(evaluate_side(solver, state, side, visit ? NULL : "visit", "theta_solver_boundary_faces"));
    return public_status(model_side_faces(solver->system.model, side, visit, context));
}

theta_status theta_solver_boundary_faces(theta_solver *solver, const theta_state *state, int side,
                                         theta_face_fn visit, void *context)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(visit_side(solver, state, side, visit, context));
}

static theta_status sum_side(theta_solver *solver, const theta_state *state, int side, double *flux)
{
    TRY(evaluate_side(solver, state, side, flux ? NULL : "flux", "theta_solver_boundary_flux"));
    model_side_flux(solver->system.model, side, flux);
    return agree(&solver->op->mesh->grid, THETA_OK); /* MPI itself may have failed */
}

theta_status theta_solver_boundary_flux(theta_solver *solver, const theta_state *state, int side,
                                        double *flux)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(sum_side(solver, state, side, flux));
}
