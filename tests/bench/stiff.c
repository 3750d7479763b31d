/* The stiff problems of stiff_models.h, through a residual routine and with default options.
 *
 *     stiff MODEL TOLERANCE FILE [OPTIONS]     prints JSON, and dumps the last state to FILE */
#include "stiff_models.h"
#include "stopwatch.h"

#include <thetacfd.h>

static double y[MOST_VALUES], rate[MOST_VALUES];

static int residual(double time, int linearising, void *model)
{
    (void)time, (void)linearising;
    ((const StiffModel *)model)->rate(y, rate);
    return THETA_CONTINUE;
}

int main(int argc, char **argv)
{
    const StiffModel *model = stiff_model(argc, argv, y);
    if (!model)
        return 2;
    const int m = model->components;
    const ptrdiff_t strides[] = {m, 1};
    theta_mesh *mesh = NULL;
    theta_state *state = NULL, *output = NULL;
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    const double began = wall_seconds();
    int failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, &model->cells, NULL, NULL) ||
        theta_state_wrap(&state, mesh, m, y, strides) ||
        theta_state_wrap(&output, mesh, m, rate, strides) ||
        theta_operator_create(&op, mesh, m, (void *)model) ||
        theta_operator_set_residual(op, residual, state, output, THETA_STAR, model->cells > 1) ||
        theta_solver_create(&solver, op, THETA_AUTO) ||
        theta_solver_set_number(solver, "time_tolerance", strtod(argv[2], NULL)) ||
        theta_solver_set_options(solver, argc > 4 ? argv[4] : "") ||
        theta_solver_advance(solver, state, model->end);
    if (failed)
        fprintf(stderr, "%s\n", theta_message());
    else
        failed = stiff_report(model, y, argv[3], wall_seconds() - began,
                              (long)theta_solver_stats(solver)->steps,
                              (long)theta_solver_stats(solver)->residual_evaluations);
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(output);
    theta_state_destroy(state);
    theta_mesh_destroy(mesh);
    return failed;
}
