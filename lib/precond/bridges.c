/* The two-cell systems at stiff links. */
#include "precond/bridges.h"

#include "base/blas.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

/* A link is stiff if its blocks are this share of the diagonal, in the geometric mean of both hands
 * and for some component. Diffusion on square cells has 1/4, and on very flat ones 1/2. A lower
 * share pays for solves that gain nothing; a higher one leaves slow errors along the seam. */
static const double STIFF_SHARE = 0.3;

/* A relay is worth its exchange if it changes a bridge's gain by this share of its mean diagonal
 * entry. Less pays for relays through thick boxes; more leaves thin ones to the iteration. */
static const double RELAY_CHANGE = 0.1;

static int own_box(const Seams *seams, ptrdiff_t k)
{
    return seams->link[k].here.box - seams->grid.boxes->first_own;
}

/* Pairs the links at the two ends of each line; one of each end, where there are several. */
static bool find_far_links(const Bridges *bridges)
{
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    Pool scratch = {0};
    ptrdiff_t *waiting =
        POOL_NEW(&scratch, stencil->layout.vectors * stencil->layout.lanes, ptrdiff_t);
    for (ptrdiff_t k = 0; k < seams->count; k++)
        bridges->far[k] = -1;
    for (int side = 0; waiting && side < DIAGONAL; side++) {
        for (ptrdiff_t k = 0; k < seams->count; k++) {
            Facet low = seams->link[k].here;
            if (low.side != side)
                continue;
            low.at[side / 2] = 0;
            ptrdiff_t *entry = &waiting[stencil_slot(stencil, own_box(seams, k), low.at)];
            if (side % 2 && *entry && seams->link[*entry - 1].here.side == side - 1)
                bridges->far[bridges->far[k] = *entry - 1] = k;
            *entry = k + 1;
        }
    }
    pool_release(&scratch);
    return waiting != NULL;
}

void bridges_init(Bridges *bridges, const Factors *factors, Pool *pool)
{
    const Stencil *stencil = factors->stencil;
    const ptrdiff_t count = stencil->seams.count, entries = (ptrdiff_t)stencil->m * stencil->m;
    if (!stencil->parts)
        return;
    *bridges = (Bridges){.factors = factors};
    bridges->stiff = POOL_NEW(pool, count, bool);
    bridges->sides = POOL_NEW(pool, grid_boxes(&stencil->grid), unsigned);
    bridges->far = POOL_NEW(pool, count, ptrdiff_t);
    bridges->near = POOL_NEW(pool, count * entries, double);
    bridges->through = POOL_NEW(pool, count * entries, double);
    for (int round = 0; round <= MOST_RELAYS; round++)
        bridges->gain[round] = POOL_NEW(pool, 2 * count * entries, double);
    bridges->change = POOL_NEW(pool, count * stencil->m, double);
    bridges->trace = POOL_NEW(pool, count, double);
    bridges->matrix = POOL_NEW(pool, 2 * entries, double);
    bridges->right_side = stencil_array(stencil, stencil->m, pool);
    blas_reserve(pool);
    pool->failed = pool->failed || !find_far_links(bridges);
}

/* The stiff link that the line of the stiff link k leads to, or -1. */
static ptrdiff_t relay_of(const Bridges *bridges, ptrdiff_t k)
{
    const ptrdiff_t far = bridges->far[k];
    return far >= 0 && bridges->stiff[k] && bridges->stiff[far] ? far : -1;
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

/* G C for the blocks C of the stiff links on `side`, a column of G at a time. */
static void probe(const Bridges *bridges, int side, void *work)
{
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    const ptrdiff_t m = stencil->m;
    for (int c = 0; c < m; c++) {
        set_rim(bridges, side, c, 1);
        factors_solve_lines(bridges->factors, bridges->sides, side, bridges->right_side, work);
        seams_read(seams, work, seams->kept);
        for (ptrdiff_t k = 0; k < seams->count; k++) {
            if (!bridges->stiff[k] || seams->link[k].here.side != side)
                continue;
            const double *row = seams_block(seams, k) + c * m;
            const ptrdiff_t far = relay_of(bridges, k);
            for (ptrdiff_t a = 0; a < m; a++) {
                for (ptrdiff_t b = 0; b < m; b++)
                    bridges->near[(k * m + a) * m + b] += seams->kept[k * m + a] * row[b];
                for (ptrdiff_t b = 0; far >= 0 && b < m; b++)
                    bridges->through[(far * m + a) * m + b] += seams->kept[far * m + a] * row[b];
            }
        }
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

/* Swaps the G C in `send`, and finds the bridges' `gain` for them. Returns whether that has changed
 * much since the last call. */
static bool build(const Bridges *bridges, double *gain)
{
    const Seams *seams = &bridges->factors->stencil->seams;
    const int m = seams->m, entries = m * m;
    bool changed = false;
    seams_swap(seams, entries);
    for (ptrdiff_t k = 0; k < seams->count; k++, gain += 2 * entries) {
        if (!bridges->stiff[k])
            continue;
        solve_pair(bridges, seams->send + k * entries, seams->receive + k * entries, gain);
        double trace = 0;
        for (int a = 0; a < m; a++)
            trace += gain[a * m + a];
        changed |= fabs(trace - bridges->trace[k]) > RELAY_CHANGE * fabs(trace) / m;
        bridges->trace[k] = trace;
    }
    return changed;
}

/* Finds the `gain` of a relay from the G C in `receive`, and sends on that of the longer lines. */
static void extend_lines(const Bridges *bridges, double *gain)
{
    const Seams *seams = &bridges->factors->stencil->seams;
    const ptrdiff_t m = seams->m, entries = m * m;
    double *back = bridges->matrix + entries;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const ptrdiff_t far = relay_of(bridges, k);
        if (far < 0)
            continue;
        double *own = gain + 2 * far * entries;
        solve_pair(bridges, bridges->near + far * entries, seams->receive + far * entries, own);
        memset(back, 0, (size_t)entries * sizeof *back);
        for (ptrdiff_t e = 0; e < entries; e++)
            for (ptrdiff_t b = 0; b < m; b++)
                back[e / m * m + b] +=
                    own[(m + e % m) * m + e / m] * bridges->through[(far * m + e % m) * m + b];
        double *sum = memcpy(seams->send + k * entries, bridges->near + k * entries,
                             (size_t)entries * sizeof *sum);
        for (ptrdiff_t e = 0; e < entries; e++)
            for (ptrdiff_t b = 0; b < m; b++)
                sum[e / m * m + b] -= bridges->through[k * entries + e] * back[e % m * m + b];
    }
}

void bridges_update(Bridges *bridges, void *work)
{
    if (!bridges->factors)
        return;
    const Stencil *stencil = bridges->factors->stencil;
    const Seams *seams = &stencil->seams;
    const size_t bytes = (size_t)(seams->count * stencil->m * stencil->m) * sizeof(double);
    bridges->active = grid_any(&stencil->grid, find_stiff_links(bridges));
    if (!bridges->active)
        return;
    unsigned sides = 0;
    for (int k = 0; k < grid_boxes(&stencil->grid); k++)
        sides |= bridges->sides[k];
    memset(bridges->near, 0, bytes);
    memset(bridges->through, 0, bytes);
    for (int side = 0; side < DIAGONAL; side++)
        if (sides >> side & 1)
            probe(bridges, side, work);
    memcpy(seams->send, bridges->near, bytes);
    build(bridges, bridges->gain[0]);
    bool relayed = false;
    for (ptrdiff_t k = 0; k < seams->count; k++)
        relayed |= relay_of(bridges, k) >= 0;
    for (bridges->relays = 0; bridges->relays < MOST_RELAYS && grid_any(&stencil->grid, relayed);) {
        extend_lines(bridges, bridges->gain[bridges->relays]);
        relayed = build(bridges, bridges->gain[++bridges->relays]);
    }
}

/* receive = the change beyond each link, by `gain` from `receive` and from `own`. */
static void predict(const Bridges *bridges, const double *gain, const double *own, bool relayed)
{
    const Seams *seams = &bridges->factors->stencil->seams;
    const ptrdiff_t m = seams->m;
    for (ptrdiff_t k = 0; k < seams->count; k++, gain += 2 * m * m, own += m) {
        const bool serves = relayed ? relay_of(bridges, k) >= 0 : bridges->stiff[k];
        double *beyond = seams->receive + k * m, sum[MAX_COMPONENTS];
        for (ptrdiff_t a = 0; a < m; a++) {
            sum[a] = 0;
            for (ptrdiff_t b = 0; serves && b < m; b++)
                sum[a] += gain[b * m + a] * beyond[b] + gain[(m + b) * m + a] * own[b];
        }
        memcpy(beyond, sum, (size_t)m * sizeof *sum);
    }
}

/* send = the change at each link, less what the one predicted beyond the far link takes back. */
static void pass_on(const Bridges *bridges)
{
    const Seams *seams = &bridges->factors->stencil->seams;
    const ptrdiff_t m = seams->m;
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const ptrdiff_t far = relay_of(bridges, k);
        for (ptrdiff_t row = k * m; far >= 0 && row < (k + 1) * m; row++) {
            double sum = bridges->change[row];
            for (ptrdiff_t b = 0; b < m; b++)
                sum -= bridges->through[row * m + b] * seams->receive[far * m + b];
            seams->send[row] = sum;
        }
    }
}

void bridges_correct(const Bridges *bridges, const void *change, void *x, void *work)
{
    if (!bridges->active)
        return;
    const Seams *seams = &bridges->factors->stencil->seams;
    seams_fetch(seams, change);
    memcpy(bridges->change, seams->send, (size_t)(seams->count * seams->m) * sizeof(double));
    for (int relay = 0; relay < bridges->relays; relay++) {
        predict(bridges, bridges->gain[relay], bridges->change, true);
        pass_on(bridges);
        seams_swap(seams, seams->m);
    }
    predict(bridges, bridges->gain[bridges->relays], seams->send, false);
    seams_multiply(seams, -1, bridges->right_side);
    factors_correct(bridges->factors, bridges->sides, bridges->right_side, x, work);
    set_rim(bridges, -1, 0, 0);
}
