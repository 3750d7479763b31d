#include "lid_flow.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void must(theta_status status)
{
    if (status != THETA_OK) {
        fprintf(stderr, "lid flow: %s\n", theta_message());
        abort();
    }
}

/* Jumps of the pressure drive a flow as in the acoustic Riemann problem, at the speed with which
 * convection and viscosity cross a cell. */
static int upwind_flux(const theta_faces *faces, double *const *out, void *context)
{
    const LidFlow *flow = context;
    const double viscosity = 1 / flow->reynolds, c = fmax(1, viscosity * flow->cells);
    const double *const *left = faces->left, *const *right = faces->right;
    for (int k = 0; k < faces->count; k++) {
        const double n[] = {0, faces->normal[0][k], faces->normal[1][k]};
        const double before = n[LID_U] * left[LID_U][k] + n[LID_V] * left[LID_V][k];
        const double after = n[LID_U] * right[LID_U][k] + n[LID_V] * right[LID_V][k];
        const double speed = (before + after - (right[LID_P][k] - left[LID_P][k]) / c) / 2;
        const double pressure = (left[LID_P][k] + right[LID_P][k] - c * (after - before)) / 2;
        const double pace = sqrt(speed * speed + 1e-4);
        out[LID_P][k] = flow->equation * speed;
        for (int v = LID_U; v <= LID_V; v++)
            out[v][k] = ((speed + pace) * left[v][k] + (speed - pace) * right[v][k]) / 2 +
                        n[v] * pressure - viscosity * faces->normal_gradient[v][k];
    }
    return 0;
}

/* Velocity component d on the high face of the cell that is `along` cells along d and `across` the
 * other direction. The last face is a held wall; walls across d mirror. */
static inline double velocity(const LidFlow *flow, const double *q, int d, int along, int across)
{
    const int n = flow->cells, row = across < 0 ? 0 : across < n ? across : n - 1;
    if (along < 0)
        return 0;
    const double value = q[(LID_U + d) * n * n + (d ? along * n + row : row * n + along)];
    return row == across ? value : 2 * (d == 0 && across == n) - value;
}

static inline double momentum_rate(const LidFlow *flow, const double *q, int d, int a, int b)
{
    const int n = flow->cells, cell = d ? a * n + b : b * n + a;
    const double own = velocity(flow, q, d, a, b);
    double rate = n * (q[cell] - q[cell + (d ? n : 1)]);
    for (int way = -1; way <= 1; way += 2) {
        const double ahead = velocity(flow, q, d, a + way, b),
                     aside = velocity(flow, q, d, a, b + way);
        const int face = way < 0 ? b - 1 : b;
        const double cross = velocity(flow, q, !d, face, a) + velocity(flow, q, !d, face, a + 1);
        rate += n * n * (ahead + aside - 2 * own) / flow->reynolds -
                way * n * ((own + ahead) * (own + ahead) + cross * (own + aside)) / 4;
    }
    return rate;
}

static int staggered_residual(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const LidFlow *flow = context;
    const int n = flow->cells;
    const double *q = theta_state_at(flow->input, 0, 0, 0, 0);
    double *rate = theta_state_at(flow->output, 0, 0, 0, 0);
    for (int j = 0; j < n; j++) {
        for (int i = 0; i < n; i++) {
            const double outflow = velocity(flow, q, 0, i, j) - velocity(flow, q, 0, i - 1, j) +
                                   velocity(flow, q, 1, j, i) - velocity(flow, q, 1, j - 1, i);
            rate[j * n + i] = -flow->equation * n * outflow;
            if (i < n - 1)
                rate[(LID_U * n + j) * n + i] = momentum_rate(flow, q, 0, i, j);
            if (j < n - 1)
                rate[(LID_V * n + j) * n + i] = momentum_rate(flow, q, 1, j, i);
        }
    }
    return 0;
}

static theta_state *packed_state(const LidFlow *flow)
{
    theta_state *state = NULL;
    double *values = calloc((size_t)LID_FIELDS * flow->cells * flow->cells, sizeof *values);
    must(theta_state_wrap(&state, flow->mesh, LID_FIELDS, values, NULL));
    return state;
}

static void stagger(LidFlow *flow)
{
    theta_state *walls = NULL;
    flow->input = packed_state(flow);
    flow->output = packed_state(flow);
    must(theta_operator_set_residual(flow->op, staggered_residual, flow->input, flow->output,
                                     THETA_BOX, 1));
    must(theta_state_create(&walls, flow->mesh, LID_FIELDS));
    for (int k = 0; k < flow->cells; k++) {
        *theta_state_at(walls, LID_U, flow->cells - 1, k, 0) = 1;
        *theta_state_at(walls, LID_V, k, flow->cells - 1, 0) = 1;
    }
    must(theta_operator_set_solid(flow->op, walls));
    theta_state_destroy(walls);
}

static void collocate(const LidFlow *flow)
{
    must(theta_operator_set_flux(flow->op, upwind_flux));
    for (int v = LID_U; v <= LID_V; v++)
        must(theta_operator_set_boundary(flow->op, THETA_ALL, v, THETA_REFLECT, 0));
    must(theta_operator_set_boundary(flow->op, THETA_Y_HIGH, LID_U, THETA_REFLECT, 1));
}

void lid_flow_create(LidFlow *flow)
{
    flow->equation = flow->equation != 0 ? flow->equation : 1;
    if (!flow->mesh)
        must(theta_mesh_create_uniform(&flow->mesh, THETA_CARTESIAN, 2,
                                       (const int[]){flow->cells, flow->cells}, NULL, NULL));
    must(theta_state_create(&flow->state, flow->mesh, LID_FIELDS));
    for (int c = 0; c < LID_FIELDS && !flow->undescribed; c++)
        must(
            theta_state_describe(flow->state, c, NULL, c == LID_P ? 1 + 1 / flow->reynolds : 1, 0));
    must(theta_operator_create(&flow->op, flow->mesh, LID_FIELDS, flow));
    must(theta_operator_set_mass(flow->op, (const double[]){0, 1, 1}, NULL));
    if (flow->staggered)
        stagger(flow);
    else
        collocate(flow);
    must(theta_solver_create(&flow->solver, flow->op, THETA_AUTO));
    flow->stats = theta_solver_stats(flow->solver);
}

void lid_flow_block(LidFlow *flow, bool (*is_solid)(int i, int j), double filling)
{
    theta_state *mask = NULL;
    int first[3], n[3];
    must(theta_mesh_box(flow->mesh, first, n));
    must(theta_state_create(&mask, flow->mesh, 1));
    for (int j = 0; j < n[1]; j++) {
        for (int i = 0; i < n[0]; i++) {
            const bool solid = is_solid(first[0] + i, first[1] + j);
            *theta_state_at(mask, 0, i, j, 0) = solid;
            for (int c = 0; solid && c < LID_FIELDS; c++)
                *theta_state_at(flow->state, c, i, j, 0) = filling;
        }
    }
    must(theta_operator_set_solid(flow->op, mask));
    for (int v = LID_U; v <= LID_V; v++)
        must(theta_operator_set_boundary(flow->op, THETA_SOLID, v, THETA_REFLECT, 0));
    theta_state_destroy(mask);
}

double lid_flow_least_u(const LidFlow *flow)
{
    const int low = flow->cells / 2 - 1, high = low + !flow->staggered;
    double least = 0;
    for (int j = 0; j < flow->cells; j++)
        least = fmin(least, (*theta_state_at(flow->state, LID_U, low, j, 0) +
                             *theta_state_at(flow->state, LID_U, high, j, 0)) /
                                2);
    return least;
}

void lid_flow_destroy(LidFlow *flow)
{
    theta_solver_destroy(flow->solver);
    theta_operator_destroy(flow->op);
    for (int k = 0; flow->staggered && k < 2; k++) {
        theta_state *packed = k ? flow->output : flow->input;
        free(theta_state_at(packed, 0, 0, 0, 0));
        theta_state_destroy(packed);
    }
    theta_state_destroy(flow->state);
    theta_mesh_destroy(flow->mesh);
}
