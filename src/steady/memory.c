/* The rows of a steady solve in restart data. */
#include "steady/memory.h"

static const Member WHOLE[] = {
    REMEMBER("control.courant", SteadyMemory, control.courant, ANY_SIZE),
    REMEMBER("control.ceiling", SteadyMemory, control.ceiling, ANY_SIZE),
    REMEMBER("control.best", SteadyMemory, control.best, ANY_SIZE),
    REMEMBER("control.busy", SteadyMemory, control.busy, ANY_COUNT),
    REMEMBER("control.idle", SteadyMemory, control.idle, ANY_COUNT),
    REMEMBER("control.level", SteadyMemory, control.level, ANY_SIZE),
    REMEMBER("control.window.steps", SteadyMemory, control.window.steps, ANY_COUNT),
    REMEMBER("control.window.log_residual", SteadyMemory, control.window.log_residual, ANY_REAL),
    REMEMBER("control.window.log_courant", SteadyMemory, control.window.log_courant, ANY_REAL),
    REMEMBER("control.window.square_swing", SteadyMemory, control.window.square_swing, ANY_SIZE),
    REMEMBER("control.cautious", SteadyMemory, control.cautious, ANY_FLAG),
    REMEMBER("control.change", SteadyMemory, control.change, ANY_SIZE),
    REMEMBER("control.fall", SteadyMemory, control.fall, ANY_SIZE),
    REMEMBER("stability.print", SteadyMemory, stability.print, ANY_SIZE),
    REMEMBER("stability.rate", SteadyMemory, stability.rate, ANY_SIZE),
    REMEMBER("stability.frequency", SteadyMemory, stability.frequency, ANY_SIZE),
    REMEMBER("stability.follows", SteadyMemory, stability.follows, ANY_COUNT),
    REMEMBER("stability.last_step", SteadyMemory, stability.last_step, ANY_COUNT),
    REMEMBER("stability.iterations", SteadyMemory, stability.iterations, ANY_COUNT),
    REMEMBER("stability.in_vain", SteadyMemory, stability.in_vain, ANY_FLAG),
    REMEMBER("stability.knows_origin", SteadyMemory, stability.knows_origin, ANY_FLAG),
    REMEMBER("at_start", SteadyMemory, at_start, ANY_FLAG),
    REMEMBER("control.refused", SteadyMemory, control.refused, ANY_COUNT),
    REMEMBER("control.unsolved", SteadyMemory, control.unsolved, ANY_COUNT),
    REMEMBER("control.slow", SteadyMemory, control.slow, ANY_COUNT),
    REMEMBER("control.domain", SteadyMemory, control.domain, DOMAIN_OPEN, DOMAIN_CLOSED),
    REMEMBER("control.constrained", SteadyMemory, control.constrained, ANY_FLAG),
    REMEMBER("control.local", SteadyMemory, control.local, ANY_FLAG),
    REMEMBER("control.nonlinear", SteadyMemory, control.nonlinear, ANY_SIZE),
    REMEMBER("control.leaps", SteadyMemory, control.leaps, ANY_COUNT),
    REMEMBER("control.before_leap", SteadyMemory, control.before_leap, ANY_SIZE),
    REMEMBER("control.rejected_growth", SteadyMemory, control.rejected_growth, ANY_SIZE),
    REMEMBER("control.front.viscosity", SteadyMemory, control.front.viscosity, ANY_SIZE),
    REMEMBER("control.front.most", SteadyMemory, control.front.most, ANY_SIZE),
    REMEMBER("control.front.rate", SteadyMemory, control.front.rate, ANY_SIZE),
    REMEMBER("control.front.direction", SteadyMemory, control.front.direction, 0, 2),
    REMEMBER("control.front.rests", SteadyMemory, control.front.rests, ANY_FLAG),
    REMEMBER("control.front.steps", SteadyMemory, control.front.steps, ANY_COUNT),
    REMEMBER("control.front.residual", SteadyMemory, control.front.residual, ANY_SIZE),
    REMEMBER("control.front.widenings", SteadyMemory, control.front.widenings, ANY_COUNT),
    REMEMBER("tolerance", SteadyMemory, tolerance, ANY_SIZE),
    REMEMBER("error_tolerance", SteadyMemory, error_tolerance, ANY_SIZE),
    REMEMBER("error", SteadyMemory, error, ANY_SIZE),
    REMEMBER("error_cell[0]", SteadyMemory, error_spot.at[0], 0, MAX_CELLS_ALONG),
    REMEMBER("error_cell[1]", SteadyMemory, error_spot.at[1], 0, MAX_CELLS_ALONG),
    REMEMBER("error_cell[2]", SteadyMemory, error_spot.at[2], 0, MAX_CELLS_ALONG),
    REMEMBER("error_block", SteadyMemory, error_spot.block, 0, INT32_MAX),
    REMEMBER("error_component", SteadyMemory, error_component, 0, MAX_COMPONENTS - 1),
    REMEMBER("least_error", SteadyMemory, least_error, ANY_SIZE),
    REMEMBER("depths", SteadyMemory, depths, DEPTHS_UNTRIED, DEPTHS_GIVEN_UP),
    REMEMBER("futile", SteadyMemory, futile, ANY_COUNT),
    REMEMBER("converged", SteadyMemory, converged, ANY_FLAG),
    REMEMBER("awaited", SteadyMemory, awaited, ANY_SIZE),
    {0}};

static const Member EACH[] = {
    REMEMBER("start_square", SteadyComponent, start_square, ANY_SIZE),
    REMEMBER("start_scale", SteadyComponent, start_scale, ANY_SIZE),
    REMEMBER("lowest_drift", SteadyComponent, lowest_drift, ANY_FINITE),
    REMEMBER("highest_drift", SteadyComponent, highest_drift, ANY_FINITE),
    REMEMBER("closed", SteadyComponent, closure, DOMAIN_OPEN, DOMAIN_CLOSED),
    {0}};

static void forget_steps(void *memory)
{
    ((SteadyMemory *)memory)->control = (Control){0};
}

const MemoryLayout STEADY_MEMORY = {WHOLE, EACH, sizeof(SteadyMemory), sizeof(SteadyComponent),
                                    forget_steps};

theta_status steady_reserve_origin(theta_solver *solver)
{
    double **origin = &solver->system.origin;
    const ptrdiff_t pitch = row_pitch(box_size(solver->op->mesh->grid.n));
    if (!*origin)
        *origin = POOL_NEW(&solver->pool, solver->op->m * pitch + SPACE_SLACK, double);
    solver->pool.failed = false;
    return *origin ? THETA_OK : FAIL(THETA_NO_MEMORY, "out of memory for the start of the solve");
}
