/* Builds the linear solver, its Jacobian and the cells' rates. */
#include "system/assembly.h"

#include "base/message.h"
#include "base/stopwatch.h"
#include "state/locate.h"
#include "system/kept.h"
#include "system/linear/viscosity.h"
#include "system/units/local.h"

void assembly_release(System *system)
{
    preconditioner_release(&system->linear.matrix);
    pool_release(&system->linear.pool);
    system->linear = (LinearSolver){0};
}

theta_status assembly_prepare(System *system)
{
    LinearSolver *linear = &system->linear;
    const Space *space = system_space(system);
    LinearChoice choice = system_choice(system);
    const MethodSettings settings = {.sweeps = choice.sweeps,
                                     .reversed = system->escalation.order == ORDER_REVERSED,
                                     .short_steps = system->time_accurate,
                                     .line_direction =
                                         line_direction_for(system->options, system->op->mesh)};
    if (system->escalation.long_basis)
        lengthen_basis(&choice, system->options, space->grid, space->m);
    assembly_release(system);
    linear->choice = choice;
    if (choice.method)
        preconditioner_init(&linear->matrix, space, choice.method, choice.backend, settings);
    if (choice.basis)
        gmres_init(&linear->gmres, space, choice.basis, &linear->pool);
    linear->pool.failed |= linear->matrix.pool.failed;
    TRY(agree_on_memory(space->grid, &linear->pool, "the scheme's matrix and vectors"));
    linear->ready = true;
    return THETA_OK;
}

static theta_status check_rates(System *system)
{
    Space one = system->model->space;
    one.m = 1;
    if (!isfinite(space_norm(&one, system->rate))) {
        const char *what = system->op->wave_speed ? "the wave speed" : "a block";
        TRY(require_finite(&one, NULL, system->rate, what));
    }
    space_largest(&one, system->rate, NULL, &system->fastest);
    /* Where R does not depend on q, any step is stable, and the Courant number is dt itself. */
    system->fastest = system->fastest > 0 ? system->fastest : 1;
    return THETA_OK;
}

static theta_status assemble_with(System *system, double step)
{
    LinearSolver *linear = &system->linear;
    const double *size = system->jacobian_size;
    const JacobianTarget target = {.matrix = linear->choice.method ? &linear->matrix : NULL,
                                   .rate = system->op->wave_speed ? NULL : system->rate,
                                   .scale = size,
                                   .step = step};
    linear->holds_jacobian = linear->holds_factors = false;
    system->sparsity.may_be_rough = linear->choice.basis > 0 && system->escalation.level == 0;
    system->sparsity.iterations = system->stats->linear_iterations;
    if (target.matrix)
        preconditioner_begin(target.matrix, size, system->jacobian.rate);
    for (int e = 0, m = system->op->m; target.matrix && e < m * m; e++)
        target.matrix->factor[e] /= system->model->mass_unit[e / m];
    const double start = seconds_now();
    const int64_t before = system->model->evaluations;
    kept_reveal(system->model, system->jacobian_state);
    const theta_status status =
        model_linearise(system->model, system->jacobian_state, system->jacobian.time, &target);
    kept_hide(system->model, system->jacobian_state);
    system->stats->jacobian_seconds += seconds_now() - start;
    system->stats->jacobian_evaluations += system->model->evaluations - before;
    TRY(status);
    if (target.rate)
        TRY(check_rates(system));
    if (system->viscosity && target.matrix)
        TRY(viscosity_linearise(system->viscosity, system));
    linear->holds_jacobian = true;
    return THETA_OK;
}

theta_status assemble_jacobian(System *system)
{
    /* A state close to what the host refuses may bear a step the other way, or a smaller one. */
    static const double steps[] = {1, -1, 1e-3, -1e-3};
    TRY(local_install(system));
    theta_status status = assemble_with(system, steps[0]);
    for (size_t k = 1; k < sizeof steps / sizeof *steps && retryable(status); k++)
        status = assemble_with(system, steps[k]);
    return status;
}

theta_status assemble_wave_rates(System *system, const double *q, double time)
{
    kept_reveal(system->model, q);
    const theta_status status = model_wave_rates(system->model, q, time, system->rate);
    kept_hide(system->model, q);
    TRY(status);
    return check_rates(system);
}
