/* Starts, totals and read-outs of a state. */
#include "flow.h"

#include "physics.h"

void flow_at_rest(const grid *g, double *q)
{
    for (const double *end = q + cell_offset(g, 0, g->nt); q < end; q += COMPONENTS)
        for (int c = 0; c < COMPONENTS; c++)
            q[c] = c == DENSITY || c == ENTROPY;
}

void flow_restore_totals(const grid *g, double *q)
{
    double mass = 0, entropy = 0;
    for (int j = 0; j < g->nt; j++) {
        for (int i = 0; i < g->nr; i++) {
            const double *cell = q + cell_offset(g, i, j);
            mass += cell[DENSITY] * cell_volume(g, i, j);
            entropy += cell[ENTROPY] * cell_volume(g, i, j);
        }
    }
    const double mass_factor = g->volume / mass, entropy_factor = g->volume / entropy;
    for (const double *end = q + cell_offset(g, 0, g->nt); q < end; q += COMPONENTS) {
        q[DENSITY] *= mass_factor;
        q[ENTROPY] *= entropy_factor;
    }
}

/* How far x lies from centre k toward centre k - 1. */
static double share_below(const axis *a, int k, double x)
{
    return (a->centre[k] - x) * a->inverse_spacing[k];
}

static double blend_back(const double *w, double share)
{
    return share * w[-1] + (1 - share) * w[0];
}

void flow_refine(const grid *coarse, const double *coarse_q, const grid *fine, double *q)
{
    all_to_primitive(coarse, coarse_q);
    for (int j = 0; j < fine->nt; j++) {
        const int above = (j + 1) / 2;
        const double lower = share_below(&coarse->polar, above, fine->polar.centre[j]);
        for (int i = 0; i < fine->nr; i++) {
            const int outside = (i + 1) / 2;
            const double inner = share_below(&coarse->r, outside, fine->r.centre[i]);
            double *cell = q + cell_offset(fine, i, j);
            for (int c = 0; c < COMPONENTS; c++) {
                const double *w = primitive_line(coarse, above) + c * coarse->stride + outside;
                const double value = lower * blend_back(w - coarse->line_size, inner) +
                                     (1 - lower) * blend_back(w, inner);
                cell[c] = c == DENSITY ? value : value * cell[DENSITY];
            }
            cell[SPIN] *= cell_arm2(fine, i, j);
        }
    }
    flow_restore_totals(fine, q);
}

double flow_equator_speed(const grid *g, const double *q)
{
    const double *outer = q + cell_offset(g, g->nr / 2, g->nt - 1), *inner = outer - COMPONENTS;
    return (inner[RADIAL] / inner[DENSITY] + outer[RADIAL] / outer[DENSITY]) / 2;
}
