/* The two-cell systems at stiff links. */
#include "precond/bridges.h"

#include "base/blas.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

/* A link is stiff if its blocks are this share of the diagonal, in the geometric mean of both hands
 * and for some component. Diffusion on square cells has 1/4, and on very flat ones 1/2. A lower
 * share pays for solves that gain nothing; a higher one leaves slow errors along the seam. */
static const double STIFF_SHARE = 0.35;

void bridges_init(Bridges *bridges, const Factors *factors, Pool *pool)
{
    const Stencil *stencil = factors->stencil;
    const ptrdiff_t count = stencil->seams.count, entries = (ptrdiff_t)stencil->m * stencil->m;
    if (!stencil->parts)
        return;
    *bridges = (Bridges){.factors = factors};
    bridges->stiff = POOL_NEW(pool, count, bool);
    bridges->sides = POOL_NEW(pool, grid_boxes(&stencil->grid), unsigned);
    bridges->gain = POOL_NEW(pool, 2 * count * entries, double);
    bridges->matrix = POOL_NEW(pool, entries, double);
    bridges->right_side = stencil_array(stencil, stencil->m, pool);
    blas_reserve(pool);
}

static int own_box(const Seams *seams, ptrdiff_t k)
{
    return seams->link[k].here.box - seams->grid.boxes->first_own;
}

/* Both hands of a link come to the same verdict. */
static bool find_stiff_links(const Bridges *bridges)
{
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    const Movement *move = stencil->kernels.movement;
    const int m = stencil->m;
    bool any = false;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        double shift;
        move->get(stencil->shift, 1, &seams->slot[k], 1, &shift, 1);
        move->get(stencil->blocks[DIAGONAL], m * m, &seams->slot[k], 1, bridges->matrix, 1);
        for (int a = 0, e = 0; a < m; a++, e += m + 1)
            seams->send[k * m + a] = seams_block(seams, k)[e] / (bridges->matrix[e] + shift);
    }
    seams_swap(seams, m);
    memset(bridges->sides, 0, (size_t)grid_boxes(&stencil->grid) * sizeof *bridges->sides);
    const double least = STIFF_SHARE * STIFF_SHARE;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        bridges->stiff[k] = false;
        for (ptrdiff_t e = k * m; e < (k + 1) * m; e++)
            bridges->stiff[k] |= seams->send[e] * seams->receive[e] > least;
        bridges->sides[own_box(seams, k)] |= (unsigned)bridges->stiff[k]
                                             << seams->link[k].here.side;
        any |= bridges->stiff[k];
    }
    return any;
}

/* Sets a `component` of the right side in the cells with a stiff link on `side`, or on any if that
 * is negative. */
static void set_rim(const Bridges *bridges, int side, int component, double value)
{
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    double values[MAX_COMPONENTS];
    for (int a = 0; a < stencil->m; a++)
        values[a] = a == component ? value : 0;
    for (ptrdiff_t k = 0; k < seams->count; k++)
        if (bridges->stiff[k] && (side < 0 || seams->link[k].here.side == side))
            stencil->kernels.movement->put(bridges->right_side, stencil->m, &seams->slot[k], 1,
                                           values, 1, NULL, false);
}

/* send = G C for the stiff links on `side`, a column of G at a time. */
static void probe(const Bridges *bridges, int side, void *work)
{
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    const int m = stencil->m;
    for (int c = 0; c < m; c++) {
        set_rim(bridges, side, c, 1);
        factors_solve_lines(bridges->factors, bridges->sides, side, bridges->right_side, work);
        seams_read(seams, work, seams->kept);
        for (ptrdiff_t k = 0; k < seams->count; k++)
            if (bridges->stiff[k] && seams->link[k].here.side == side)
                for (int a = 0; a < m; a++)
                    for (int b = 0; b < m; b++)
                        seams->send[(k * m + a) * m + b] +=
                            seams->kept[k * m + a] * seams_block(seams, k)[c * m + b];
    }
    set_rim(bridges, side, 0, 0);
}

/* gain = (I - theirs mine)^-1 [I, -theirs], or zero where that does not exist. */
static void solve_pair(const Bridges *bridges, const double *mine, const double *theirs,
                       double *gain)
{
    const int m = bridges->factors->stencil->m;
    lapack_int pivots[MAX_COMPONENTS];
    for (int a = 0; a < m; a++) {
        for (int b = 0; b < m; b++) {
            double loop = 0;
            for (int c = 0; c < m; c++)
                loop += theirs[a * m + c] * mine[c * m + b];
            bridges->matrix[b * m + a] = (a == b) - loop;
            gain[b * m + a] = a == b;
            gain[(m + b) * m + a] = -theirs[a * m + b];
        }
    }
    double sum = LAPACKE_dgesv_work(LAPACK_COL_MAJOR, m, 2 * m, bridges->matrix, m, pivots, gain, m)
                     ? NAN
                     : 0;
    for (int e = 0; e < 2 * m * m; e++)
        sum += gain[e];
    if (!isfinite(sum))
        memset(gain, 0, 2 * (size_t)(m * m) * sizeof *gain);
}

void bridges_update(Bridges *bridges, void *work)
{
    if (!bridges->factors)
        return;
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    const int entries = stencil->m * stencil->m;
    bridges->active = grid_any(&stencil->grid, find_stiff_links(bridges));
    if (!bridges->active)
        return;
    unsigned sides = 0;
    for (int k = 0; k < grid_boxes(&stencil->grid); k++)
        sides |= bridges->sides[k];
    memset(seams->send, 0, (size_t)(seams->count * entries) * sizeof(double));
    for (int side = 0; side < DIAGONAL; side++)
        if (sides >> side & 1)
            probe(bridges, side, work);
    seams_swap(seams, entries);
    for (ptrdiff_t k = 0; k < seams->count; k++)
        if (bridges->stiff[k])
            solve_pair(bridges, seams->send + k * entries, seams->receive + k * entries,
                       bridges->gain + 2 * k * entries);
}

void bridges_correct(const Bridges *bridges, const void *change, void *x, void *work)
{
    if (!bridges->active)
        return;
    const Seams *seams = &bridges->factors->stencil->seams;
    const ptrdiff_t m = seams->m;
    seams_fetch(seams, change);
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const double *gain = bridges->gain + 2 * k * m * m;
        double *beyond = seams->receive + k * m, sum[MAX_COMPONENTS];
        for (ptrdiff_t a = 0; a < m; a++) {
            sum[a] = 0;
            for (ptrdiff_t b = 0; bridges->stiff[k] && b < m; b++)
                sum[a] +=
                    gain[b * m + a] * beyond[b] + gain[(m + b) * m + a] * seams->send[k * m + b];
        }
        memcpy(beyond, sum, (size_t)m * sizeof *sum);
    }
    seams_multiply(seams, -1, bridges->right_side);
    factors_correct(bridges->factors, bridges->sides, bridges->right_side, x, work);
    set_rim(bridges, -1, 0, 0);
}
