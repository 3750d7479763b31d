/* Builds the mesh's metrics, in one aligned allocation with its lines. */
#include "grid.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

static const double OUTER_RADIUS = 1.3;

static bool allocate(grid *g)
{
    double **metrics[] = {&g->r.face,
                          &g->r.centre,
                          &g->r.half_width,
                          &g->r.inverse_spacing,
                          &g->polar.face,
                          &g->polar.centre,
                          &g->polar.half_width,
                          &g->polar.inverse_spacing,
                          &g->inverse_r_face,
                          &g->inverse_r,
                          &g->inverse_r2,
                          &g->shell,
                          &g->inverse_shell,
                          &g->ring,
                          &g->band,
                          &g->sine_rise,
                          &g->sine2,
                          &g->cotangent,
                          &g->face_sine,
                          &g->face_cotangent};
    const size_t count = sizeof metrics / sizeof *metrics;
    const size_t length = whole_vectors((g->nr > g->nt ? g->nr : g->nt) + 10);
    const size_t lines = (size_t)g->nt + 2 + RESIDUAL_LINES + JACOBIAN_LINES;
    g->memory = calloc(count * length + lines * g->line_size + 32, sizeof(double));
    if (!g->memory)
        return false;

    /* On a cache line, with room for entry -1 of the first array. */
    double *cursor = g->memory + 16 - (uintptr_t)g->memory / sizeof(double) % 8;
    for (size_t k = 0; k < count; k++, cursor += length)
        *metrics[k] = cursor;
    g->primitive = take_lines(g, &cursor, g->nt + 2) + g->line_size;
    g->residual_lines = take_lines(g, &cursor, RESIDUAL_LINES);
    g->jacobian_lines = take_lines(g, &cursor, JACOBIAN_LINES);
    return true;
}

/* Everything follows from the faces. A ghost's centre mirrors its neighbour's. */
static void complete_axis(const axis *a, int cells)
{
    for (int i = 0; i < cells; i++) {
        a->centre[i] = (a->face[i] + a->face[i + 1]) / 2;
        a->half_width[i] = (a->face[i + 1] - a->face[i]) / 2;
    }
    a->centre[-1] = 2 * a->face[0] - a->centre[0];
    a->centre[cells] = 2 * a->face[cells] - a->centre[cells - 1];
    for (int i = 0; i <= cells; i++)
        a->inverse_spacing[i] = 1 / (a->centre[i] - a->centre[i - 1]);
}

static void radial_metrics(const grid *g)
{
    for (int i = 0; i <= g->nr; i++) {
        const double across = (1 + tanh(1.2 * (2.0 * i / g->nr - 1)) / tanh(1.2)) / 2;
        g->r.face[i] = 1 + (OUTER_RADIUS - 1) * across;
        g->inverse_r_face[i] = 1 / g->r.face[i];
    }
    complete_axis(&g->r, g->nr);
    for (int i = 0; i < g->nr; i++) {
        const double inner = g->r.face[i], outer = g->r.face[i + 1];
        g->inverse_r[i] = 1 / g->r.centre[i];
        g->inverse_r2[i] = g->inverse_r[i] * g->inverse_r[i];
        g->shell[i] = (outer * outer * outer - inner * inner * inner) / 3;
        g->inverse_shell[i] = 1 / g->shell[i];
        g->ring[i] = (outer * outer - inner * inner) / 2;
    }
}

static void polar_metrics(const grid *g)
{
    const double *face = g->polar.face;
    for (int j = 0; j <= g->nt; j++) {
        g->polar.face[j] = M_PI / 2 * tanh((double)j / g->nt) / tanh(1);
        g->face_sine[j] = sin(face[j]);
        g->face_cotangent[j] = j > 0 ? 1 / tan(face[j]) : 0;
    }
    complete_axis(&g->polar, g->nt);
    for (int j = 0; j < g->nt; j++) {
        const double angle = g->polar.centre[j];
        g->band[j] = cos(face[j]) - cos(face[j + 1]);
        g->sine_rise[j] = g->face_sine[j + 1] - g->face_sine[j];
        g->sine2[j] = sin(angle) * sin(angle);
        g->cotangent[j] = 1 / tan(angle);
    }
}

bool grid_create(grid *g, int nr, int nt, flow_options flow)
{
    /* An odd number of cache lines, so that a line's arrays fall in different cache sets. */
    const ptrdiff_t stride = whole_vectors(nr + 10) | 8;
    *g = (grid){
        .nr = nr, .nt = nt, .stride = stride, .line_size = COMPONENTS * stride, .flow = flow};
    if (!allocate(g))
        return false;
    radial_metrics(g);
    polar_metrics(g);
    for (int j = 0; j < nt; j++)
        for (int i = 0; i < nr; i++)
            g->volume += cell_volume(g, i, j);
    return true;
}

void grid_destroy(grid *g)
{
    free(g->memory);
}
