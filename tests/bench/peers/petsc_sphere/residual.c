/* The second-order residual, in one sweep from the axis to the equator. */
#include "flow.h"
#include "physics.h"

#include <math.h>
#include <string.h>

/* What a line of cells leaves for the next. */
typedef struct {
    double *top; /* values on its upper polar faces */
    double *d_dr, *d_dpolar;
    double *radial_flux, *bottom_flux;
} line_work;

/* Lines that live for one step of the sweep. */
typedef struct {
    double *outward, *inward, *bottom, *along;
} scratch;

/* Kappa = 1/3 values on each cell's two faces, and its central slope, along `direction`. */
SPECIALISED void reconstruct(const grid *g, int direction, int j, double *restrict upper,
                             double *restrict lower, double *restrict slope)
{
    const bool radial = direction == RADIAL;
    const ptrdiff_t n = g->stride, step = radial ? 1 : g->line_size;
    const int count = whole_vectors(g->nr);
    const double *w = primitive_line(g, j);
    const double *per_r = g->r.inverse_spacing, *half_r = g->r.half_width;
    const double per_below = g->polar.inverse_spacing[j];
    const double per_above = g->polar.inverse_spacing[j + 1];
    const double half_angle = g->polar.half_width[j];
    for (int c = 0; c < COMPONENTS; c++) {
        INDEPENDENT
        for (int i = 0; i < count; i++) {
            const ptrdiff_t k = c * n + i;
            const double below = (w[k] - w[k - step]) * (radial ? per_r[i] : per_below);
            const double above = (w[k + step] - w[k]) * (radial ? per_r[i + 1] : per_above);
            const double reach = (1.0 / 3) * (radial ? half_r[i] : half_angle);
            upper[k] = w[k] + reach * (2 * above + below);
            lower[k] = w[k] - reach * (above + 2 * below);
            slope[k] = (above + below) / 2;
        }
    }
}

static void average_velocities(const grid *g, const double *a, const double *b, double *mean)
{
    for (int c = RADIAL; c <= POLAR; c++) {
        const ptrdiff_t first = c * g->stride, end = first + g->nr;
        INDEPENDENT
        for (ptrdiff_t k = first; k < end; k++)
            mean[k] = (a[k] + b[k]) / 2;
    }
}

/* Reconstructs line j both ways, and finds its radial fluxes. */
static void open_line(const grid *g, int j, double least_mach, const line_work *line,
                      const scratch *s)
{
    const double *w = primitive_line(g, j);
    reconstruct(g, RADIAL, j, s->outward, s->inward, line->d_dr);
    reflect_at_walls(g, s->outward, s->inward);
    reconstruct(g, POLAR, j, line->top, s->bottom, line->d_dpolar);
    average_velocities(g, line->d_dpolar - 1, line->d_dpolar, s->along);
    for (int c = RADIAL; c <= POLAR; c++)
        s->along[c * g->stride] = s->along[c * g->stride + g->nr] = 0;
    const face_states faces = {s->outward - 1, s->inward, w - 1, w, s->along};
    radial_flux(g, j, least_mach, &faces, line->radial_flux);
}

/* Sums line j's fluxes and sources, now that the flux through its top is known. */
static void close_line(const grid *g, int j, const line_work *line, const double *top_flux,
                       const scratch *s, double *restrict residual)
{
    const ptrdiff_t n = g->stride, nr = g->nr;
    const double *radial = line->radial_flux, *bottom_flux = line->bottom_flux;
    const double inverse_band = 1 / g->band[j], *inverse_shell = g->inverse_shell;
    double *source = s->bottom, *sum = s->outward;
    curvature_source(g, j, primitive_line(g, j), line->d_dr, line->d_dpolar, source);
    INDEPENDENT
    for (ptrdiff_t i = 0; i < nr; i++) {
#pragma GCC unroll 5
        for (int c = 0; c < COMPONENTS; c++) {
            const ptrdiff_t k = c * n + i;
            const double gain = c == RADIAL || c == POLAR ? source[k] : 0;
            sum[k] = (gain - (radial[k + 1] - radial[k]) - (top_flux[k] - bottom_flux[k])) *
                     (inverse_shell[i] * inverse_band);
        }
    }
    for (ptrdiff_t i = 0; i < nr; i++)
        for (int c = 0; c < COMPONENTS; c++)
            residual[COMPONENTS * i + c] = sum[c * n + i];
}

static line_work take_line_work(const grid *g, double **cursor)
{
    const ptrdiff_t size = g->line_size;
    double *first = take_lines(g, cursor, 5);
    return (line_work){first, first + size, first + 2 * size, first + 3 * size, first + 4 * size};
}

double flow_residual(const grid *g, const double *q, double *restrict residual)
{
    const double least_mach = g->flow.low_mach ? 0 : 1;
    const ptrdiff_t size = g->line_size;
    double *cursor = g->residual_lines, *first = take_lines(g, &cursor, 4);
    const scratch s = {first, first + size, first + 2 * size, first + 3 * size};
    line_work lines[2];
    lines[0] = take_line_work(g, &cursor);
    lines[1] = take_line_work(g, &cursor);

    all_to_primitive(g, q);
    open_line(g, 0, least_mach, &lines[0], &s);
    memset(lines[0].bottom_flux, 0, size * sizeof(double)); /* the axis has no area */
    double spin_flux = 0;
    for (int j = 0; j < g->nt; j++) {
        const line_work *line = &lines[j % 2], *next = &lines[(j + 1) % 2];
        if (j + 1 < g->nt) {
            open_line(g, j + 1, least_mach, next, &s);
        } else {
            mirror_line(g, line->top, s.bottom);
            mirror_line(g, line->d_dr, next->d_dr);
        }
        average_velocities(g, line->d_dr, next->d_dr, s.along);
        const double *w = primitive_line(g, j);
        const face_states faces = {line->top, s.bottom, w, w + size, s.along};
        polar_flux(g, j + 1, least_mach, &faces, next->bottom_flux);
        close_line(g, j, line, next->bottom_flux, &s, residual + cell_offset(g, 0, j));
        spin_flux += line->radial_flux[SPIN * g->stride];
    }
    return 4 * M_PI * spin_flux;
}
