/* The callbacks of the two reacting species. */
#include "problem_transport.h"

static double wave(const double *const position[3], int k, double phase)
{
    return 1 + 0.5 * sin(TURN * (position[0][k] + position[1][k] + position[2][k]) + phase);
}

int transport_flux(const theta_faces *faces, double *const *out, void *context)
{
    const Transport *model = context;
    for (int k = 0; k < faces->count; k++) {
        double speed = 0;
        for (int d = 0; d < 3; d++)
            speed += model->velocity[d] * faces->normal[d][k];
        for (int c = 0; c < 2; c++)
            out[c][k] = speed * (speed > 0 ? faces->left : faces->right)[c][k] -
                        model->diffusivity * faces->normal_gradient[c][k];
    }
    return THETA_CONTINUE;
}

int transport_source(const theta_cells *cells, double *const *out, void *context)
{
    const Transport *model = context;
    for (int k = 0; k < cells->count; k++) {
        const double a = cells->state[0][k], b = cells->state[1][k];
        const double exchange = model->reaction * (a * a - b);
        out[0][k] = -exchange - model->decay * a +
                    model->forcing * wave(cells->position, k, model->frequency * cells->time);
        out[1][k] = exchange - model->decay * b;
    }
    return THETA_CONTINUE;
}

static int boundary_values(const theta_faces *faces, double *const *out, void *context)
{
    const Transport *model = context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < faces->count; k++)
            out[c][k] = wave(faces->position, k, c + model->frequency * faces->time);
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int c = 0; c < 2; c++)
        for (int k = 0; k < cells->count; k++)
            out[c][k] = wave(cells->position, k, c);
    return THETA_CONTINUE;
}

Transport transport_usual(void)
{
    return (Transport){
        .velocity = {1, -0.5, 0.25}, .diffusivity = 0.05, .reaction = 2, .decay = 1, .forcing = 1};
}

Problem transport_create(Shape shape, Transport *model)
{
    Problem problem = problem_create(shape, 2, model);
    SUCCEEDS(theta_operator_set_flux(problem.op, transport_flux));
    SUCCEEDS(theta_operator_set_source(problem.op, transport_source));
    SUCCEEDS(theta_state_fill(problem.state, start, NULL));
    if (!model->closed) {
        SUCCEEDS(theta_operator_set_boundary(problem.op, THETA_ALL, THETA_ALL, THETA_VALUE, 0));
        SUCCEEDS(theta_operator_set_boundary_values(problem.op, boundary_values));
    }
    return problem;
}
