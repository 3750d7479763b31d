/* The first-order Jacobian by differences face by face, which take 11 fluxes a face where
 * colouring takes 26, and its coarse versions. */
#include "matrix.h"

#include "physics.h"

#include <petsc/private/petscimpl.h>

static const double NUDGE = 1e-7;

/* ---- BAIJ storage ------------------------------------------------------------------------- */

/* A row's blocks in the order of their columns. Each block is column-major. */
enum { SOUTH, WEST, CENTRE, EAST, NORTH, POINTS, BLOCK = COMPONENTS * COMPONENTS };

/* Points at the blocks of cell (i, j), and gives NULL for neighbours beyond the boundary. */
SPECIALISED void find_blocks(double *values, int nr, int nt, int i, int j, double **blocks)
{
    const bool present[POINTS] = {j > 0, i > 0, true, i < nr - 1, j < nt - 1};
    const ptrdiff_t lines_before = (ptrdiff_t)j * (POINTS * nr - 2) - (present[SOUTH] ? nr : 0);
    const int cells_before = i * (3 + present[SOUTH] + present[NORTH]) - present[WEST];
    double *next = values + BLOCK * (lines_before + cells_before);
    for (int k = 0; k < POINTS; k++) {
        blocks[k] = present[k] ? next : NULL;
        next += present[k] ? BLOCK : 0;
    }
}

static PetscErrorCode finish_writing(Mat matrix, double **values)
{
    PetscCall(MatSeqBAIJRestoreArray(matrix, values));
    return PetscObjectStateIncrease((PetscObject)matrix);
}

/* ---- Linearisation ------------------------------------------------------------------------ */

/* A set of states or sources is a base line, then one for each nudged component. A set of fluxes
 * is a base line, five with the left cell nudged, and five with the right cell nudged. */
enum { LEFT = 1, RIGHT = LEFT + COMPONENTS, STATE_SET = RIGHT, FLUX_SET = RIGHT + COMPONENTS };

typedef struct {
    const grid *g;
    double least_mach;
    double *conserved, *zero, *base_faces, *nudged_faces, *per_arm2;
    double *here, *above, *source; /* sets of states and sources */
    double *radial, *top, *bottom; /* sets of fluxes */
} sweep;

static sweep sweep_create(const grid *g, double least_mach)
{
    sweep s = {.g = g, .least_mach = least_mach};
    double *cursor = g->jacobian_lines;
    double **single[] = {&s.conserved, &s.zero, &s.base_faces, &s.nudged_faces, &s.per_arm2};
    double **states[] = {&s.here, &s.above, &s.source}, **fluxes[] = {&s.radial, &s.top, &s.bottom};
    for (int k = 0; k < 5; k++)
        *single[k] = take_lines(g, &cursor, 1);
    for (int k = 0; k < 3; k++) {
        *states[k] = take_lines(g, &cursor, STATE_SET);
        *fluxes[k] = take_lines(g, &cursor, FLUX_SET);
    }
    memset(s.bottom, 0, FLUX_SET * g->line_size * sizeof(double)); /* the axis has no area */
    return s;
}

/* Angular momentum is nudged in proportion to the squared distance from the axis. */
static void nudge_line(const sweep *s, int j, const double *q, double *set)
{
    const grid *g = s->g;
    q += cell_offset(g, 0, j);
    to_primitive(g, j, false, q, set);
    for (int c = 0; c < COMPONENTS; c++) {
        memcpy(s->conserved, q, cell_offset(g, g->nr, 0) * sizeof *q);
        for (int i = 0; i < g->nr; i++)
            s->conserved[COMPONENTS * i + c] += NUDGE * (c == SPIN ? cell_arm2(g, i, j) : 1);
        to_primitive(g, j, false, s->conserved, set + (LEFT + c) * g->line_size);
    }
}

static void subtract_base(const grid *g, double *set, int lines)
{
    const ptrdiff_t size = g->line_size;
    for (int k = 1; k < lines; k++) {
        INDEPENDENT
        for (ptrdiff_t i = 0; i < size; i++)
            set[k * size + i] -= set[i];
    }
}

/* How line j's sources, radial fluxes and top fluxes change with each nudge. */
static void difference_line(const sweep *s, int j)
{
    const grid *g = s->g;
    const ptrdiff_t size = g->line_size;
    const double z = s->least_mach, *base = s->here, *base_above = s->above;
    for (int k = 0; k < STATE_SET; k++) {
        const ptrdiff_t left = k * size, right = left + COMPONENTS * size;
        const double *w = s->here + left, *above = s->above + left;
        double *faces = k == 0 ? s->base_faces : s->nudged_faces;
        memcpy(faces, w, (size - 1) * sizeof *w);
        reflect_at_walls(g, faces, faces);
        curvature_source(g, j, w, s->zero, s->zero, s->source + left);
        radial_flux(g, j, z, &(face_states){faces - 1, s->base_faces, w - 1, base, s->zero},
                    s->radial + left);
        polar_flux(g, j + 1, z, &(face_states){w, base_above, w, base_above, s->zero},
                   s->top + left);
        if (k == 0)
            continue;
        radial_flux(g, j, z, &(face_states){s->base_faces - 1, faces, base - 1, w, s->zero},
                    s->radial + right);
        polar_flux(g, j + 1, z, &(face_states){base, above, base, above, s->zero}, s->top + right);
    }
    subtract_base(g, s->source, STATE_SET);
    subtract_base(g, s->radial, FLUX_SET);
    subtract_base(g, s->top, FLUX_SET);
}

/* Undoes the scale of each stencil point's angular momentum nudge. A ghost's is its cell's. */
static void find_spin_scales(const sweep *s, int j)
{
    const grid *g = s->g;
    for (int k = 0; k < POINTS; k++) {
        const int line = PetscClipInterval(j + (k == NORTH) - (k == SOUTH), 0, g->nt - 1);
        const double per_sine2 = 1 / g->sine2[line];
        for (int i = 0; i < g->nr; i++) {
            const int cell = PetscClipInterval(i + (k == EAST) - (k == WEST), 0, g->nr - 1);
            s->per_arm2[k * g->stride + i] = g->inverse_r2[cell] * per_sine2;
        }
    }
}

SPECIALISED void fill_diagonal(const sweep *s, int i, double inertia, double *restrict block)
{
    const ptrdiff_t n = s->g->stride, size = s->g->line_size;
    for (int c = 0; c < COMPONENTS; c++) {
        const double scale = (1 / NUDGE) * (c == SPIN ? s->per_arm2[CENTRE * n + i] : 1);
#pragma GCC unroll 5
        for (int row = 0; row < COMPONENTS; row++) {
            const ptrdiff_t left = (LEFT + c) * size + row * n + i;
            const ptrdiff_t right = left + COMPONENTS * size;
            const double change = s->radial[left + 1] - s->radial[right] + s->top[left] -
                                  s->bottom[right] - s->source[left];
            block[COMPONENTS * c + row] = change * scale + (c == row ? inertia : 0);
        }
    }
}

/* A ghost follows its cell, so its block adds to the diagonal. */
SPECIALISED void fill_neighbours(const sweep *s, int i, double *const *blocks)
{
    const ptrdiff_t n = s->g->stride, size = s->g->line_size;
    const double *changes[POINTS] = {[SOUTH] = s->bottom + LEFT * size,
                                     [WEST] = s->radial + LEFT * size,
                                     [EAST] = s->radial + RIGHT * size + 1,
                                     [NORTH] = s->top + RIGHT * size};
#pragma GCC unroll 5
    for (int k = 0; k < POINTS; k++) {
        if (k == CENTRE)
            continue;
        double *restrict block = blocks[k] ? blocks[k] : blocks[CENTRE];
        if (blocks[k])
            memset(block, 0, BLOCK * sizeof *block);
        for (int c = 0; c < COMPONENTS; c++) {
            const double sign = k < CENTRE ? -1 / NUDGE : 1 / NUDGE;
            const double scale = sign * (c == SPIN ? s->per_arm2[k * n + i] : 1);
            for (int row = 0; row < COMPONENTS; row++)
                block[COMPONENTS * c + row] += changes[k][c * size + row * n + i] * scale;
        }
    }
}

static void exchange(double **a, double **b)
{
    double *kept = *a;
    *a = *b;
    *b = kept;
}

PetscErrorCode matrix_linearise(const grid *g, const double *q, double dt, double least_mach,
                                Mat matrix)
{
    double *values, *blocks[POINTS];
    PetscCall(MatSeqBAIJGetArray(matrix, &values));
    sweep s = sweep_create(g, least_mach);
    const double rate = 1 / dt;
    nudge_line(&s, 0, q, s.here);
    for (int j = 0; j < g->nt; j++) {
        if (j + 1 < g->nt)
            nudge_line(&s, j + 1, q, s.above);
        else
            for (int k = 0; k < STATE_SET; k++)
                mirror_line(g, s.here + k * g->line_size, s.above + k * g->line_size);
        difference_line(&s, j);
        find_spin_scales(&s, j);
        for (int i = 0; i < g->nr; i++) {
            find_blocks(values, g->nr, g->nt, i, j, blocks);
            fill_diagonal(&s, i, rate * cell_volume(g, i, j), blocks[CENTRE]);
            fill_neighbours(&s, i, blocks);
        }
        exchange(&s.here, &s.above);
        exchange(&s.bottom, &s.top);
    }
    return finish_writing(matrix, &values);
}

/* ---- Coarsening --------------------------------------------------------------------------- */

SPECIALISED void add_block(const double *restrict from, double *restrict to)
{
    for (int k = 0; k < BLOCK; k++)
        to[k] += from[k];
}

PetscErrorCode matrix_coarsen(const grid *g, Mat fine, Mat coarse)
{
    double *fine_values, *coarse_values, *from[POINTS], *to[POINTS];
    PetscCall(MatZeroEntries(coarse));
    PetscCall(MatSeqBAIJGetArray(fine, &fine_values));
    PetscCall(MatSeqBAIJGetArray(coarse, &coarse_values));
    for (int j = 0; j < g->nt; j++) {
        for (int i = 0; i < g->nr; i++) {
            const bool sibling[POINTS] = {j % 2 == 1, i % 2 == 1, true, i % 2 == 0, j % 2 == 0};
            find_blocks(fine_values, g->nr, g->nt, i, j, from);
            find_blocks(coarse_values, g->nr / 2, g->nt / 2, i / 2, j / 2, to);
            for (int k = 0; k < POINTS; k++) {
                double *sum = to[sibling[k] ? CENTRE : k];
                if (from[k] && sum)
                    add_block(from[k], sum);
            }
        }
    }
    PetscCall(MatSeqBAIJRestoreArray(fine, &fine_values));
    return finish_writing(coarse, &coarse_values);
}
