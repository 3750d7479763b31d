#include "block_host.h"

#include "base/grid.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void require(theta_status status)
{
    if (status != THETA_OK) {
        fprintf(stderr, "block_host: %s\n", theta_message());
        abort();
    }
}

static double value_at(const BlockHost *host, int c, const int at[3], const int offset[3])
{
    const int *n = host->cut->cells;
    int there[3];
    for (int d = 0; d < 3; d++) {
        there[d] = at[d] + offset[d];
        there[d] = d == 0 && host->ring ? (there[d] + 2 * n[d]) % n[d] : there[d];
        if (there[d] < 0 || there[d] >= n[d])
            return 1;
    }
    return host->values[c * box_size(n) + box_offset(n, there)];
}

static double rate_at(const BlockHost *host, int c, const int at[3])
{
    const double u = value_at(host, 0, at, ORIGIN), v = value_at(host, 1, at, ORIGIN);
    const int r = host->reach, depth = host->cut->dimensions == 3 ? r : 0;
    double rate = c ? u - 2 * v * v : 1 - u * v - u;
    FOR_BOX (offset, ((int[]){-r, -r, -depth}), ((int[]){r + 1, r + 1, depth + 1})) {
        const int span = abs(offset[0]) + abs(offset[1]) + abs(offset[2]);
        if (span && (host->stencil == THETA_BOX || !!offset[0] + !!offset[1] + !!offset[2] == 1))
            rate += (20 + 5 * offset[0] - 3 * offset[1] + offset[2]) / (span * span * span * 1.0) *
                    (value_at(host, c, at, offset) - (c ? v : u));
    }
    return rate;
}

typedef enum { START, GATHER, EVALUATE } Task;

static void for_own_cells(const BlockHost *host, Task task)
{
    const int *n = host->cut->cells;
    const theta_box *box = NULL;
    const int boxes = theta_mesh_boxes(host->whole ? host->cut->whole : host->cut->mesh, &box);
    for (int k = 0; k < 2 * boxes; k++) {
        const int c = k % 2, *first = box[k / 2].first;
        FOR_BOX (own, ORIGIN, box[k / 2].cells) {
            int at[3] = {first[0] + own[0], first[1] + own[1], first[2] + own[2]};
            if (!host->whole)
                cut_mesh_index(host->cut, box[k / 2].block, (int[]){at[0], at[1], at[2]}, at);
            double *value = theta_state_at_box(task == EVALUATE ? host->rate : host->state, k / 2,
                                               c, own[0], own[1], own[2]);
            if (task == GATHER)
                host->values[c * box_size(n) + box_offset(n, at)] = *value;
            else
                *value = task == START ? exp(-0.9 * at[0] - 0.4 * at[1] + 0.1 * at[2] + c)
                                       : rate_at(host, c, at);
        }
    }
}

static int routine(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const BlockHost *host = context;
    const int count = 2 * (int)box_size(host->cut->cells);
    memset(host->values, 0, (size_t)count * sizeof(double));
    for_own_cells(host, GATHER);
    if (host->sum)
        host->sum(host->values, count);
    for_own_cells(host, EVALUATE);
    return THETA_CONTINUE;
}

void block_host_open(BlockHost *host, theta_stencil stated, const char *options)
{
    theta_mesh *mesh = host->whole ? host->cut->whole : host->cut->mesh;
    host->values = calloc(2 * (size_t)box_size(host->cut->cells), sizeof(double));
    require(host->values ? theta_state_create(&host->state, mesh, 2) : THETA_NO_MEMORY);
    require(theta_state_create(&host->rate, mesh, 2));
    for (int c = 0; c < 2; c++)
        require(theta_state_describe(host->state, c, NULL, 0, THETA_POSITIVE));
    for_own_cells(host, START);
    require(theta_operator_create(&host->op, mesh, 2, host));
    require(theta_operator_set_residual(host->op, routine, host->state, host->rate, stated,
                                        host->reach));
    require(theta_solver_create(&host->solver, host->op, THETA_AUTO));
    require(theta_solver_set_options(host->solver, options));
}

void block_host_close(BlockHost *host)
{
    theta_solver_destroy(host->solver);
    theta_operator_destroy(host->op);
    theta_state_destroy(host->state);
    theta_state_destroy(host->rate);
    free(host->values);
}
