/* A uniform disturbance passes through transport unchanged, so its response is free of the mesh's
 * stiffness. What is left in each cell is an m x m matrix of what drives instabilities: reaction,
 * buoyancy, rotation and strain. Its growing eigenvalues give the flow's own rate. */
#include "steady/modes/shift.h"

#include "base/blas.h"
#include "base/boxes.h"
#include "system/kept.h"
#include "system/linear/lines.h"
#include "system/linear/matrix_free.h"
#include "system/mass.h"

#include <lapacke.h>
#include <string.h>

/* Where nothing drives, the flow's rate is this times a cell's over the square of the cells across,
 * as for diffusion. Less favours one slowest mode; more crowds the slow ones together. */
static const double PER_DIFFUSION = 10;

/* The flow's rate over the drive. At 1 it is an eigenvalue of a uniform reaction, and so a singular
 * shift; far above, slow modes crowd together. */
static const double PER_DRIVE = 1.1;

/* A local growth rate below this share of its cell's fastest rate is the noise of differences. Less
 * takes noise for a rate; more misses the drive of a stiff flow. */
static const double AUDIBLE = 1e-7;

/* Cells nearer than this to a boundary answer to its condition, at the mesh's rates. */
enum { BOUNDARY_REACH = 2 };

/* One cell in m^3 is sampled, so that the cost does not grow with m, but no fewer than this many.
 * Fewer miss a small active region; more cost as much as a small solve. */
enum { LEAST_SAMPLES = 64 };

typedef struct {
    ptrdiff_t count, *cell;
    double *matrix; /* m * m for each, by columns */
    double *work;
} Samples;

/* Whether `cell` is near a held value on its line along d, within its box. */
static bool is_near_held(const Model *model, const Box *box, ptrdiff_t cell, int i, int d)
{
    bool near = false;
    for (int j = i - BOUNDARY_REACH; model->held && j <= i + BOUNDARY_REACH; j++)
        for (int c = 0; j >= 0 && j < box->n[d] && c < model->space.m; c++)
            near |=
                is_held(model, c * model->space.pitch + cell + (j - i) * line_stride(box->n, d));
    return near;
}

/* Any side of a block counts as a boundary. */
static bool is_sampled(const Model *model, ptrdiff_t cell, double share)
{
    const Grid *grid = &model->grid;
    if (share < 1 && noise_at(model, cell, MAX_COMPONENTS - 1) >= share)
        return false;
    const Spot spot = grid_spot(grid, cell);
    const Box box = grid_box(grid, grid_box_of(grid, cell));
    for (int d = 0; d < grid->dimensions; d++) {
        const int n = grid_block_cells(grid, spot.block)[d], i = spot.at[d];
        if (!grid->periodic[d] && n > 2 * BOUNDARY_REACH &&
            (i < BOUNDARY_REACH || i >= n - BOUNDARY_REACH))
            return false;
        if (is_near_held(model, &box, cell, i - box.first[d], d))
            return false;
    }
    return true;
}

static theta_status pick_samples(const Model *model, Samples *samples, Pool *pool)
{
    const Space *space = &model->space;
    const int m = space->m;
    const double share = fmax(1.0 / (m * m * m), LEAST_SAMPLES / space->global_cells);
    samples->cell = POOL_NEW(pool, space->cells, ptrdiff_t);
    for (ptrdiff_t cell = 0; samples->cell && cell < space->cells; cell++)
        if (is_sampled(model, cell, share))
            samples->cell[samples->count++] = cell;
    samples->matrix = POOL_NEW(pool, (samples->count + 1) * m * m, double);
    samples->work = POOL_NEW(pool, 6 * m, double);
    blas_reserve(pool);
    return agree_on_memory(space->grid, pool, "the search for modes");
}

/* Column b of each sample's matrix. A positive field over many decades is disturbed in proportion.
 */
static theta_status respond(Tangent *tangent, const Samples *samples, int b)
{
    const Space *space = tangent->space;
    const int m = space->m;
    const Iterate *now = tangent->solver->work->now;
    const double *q = now->q + b * space->pitch;
    const bool graded =
        space->local && tangent->system->model->components[b].flags & THETA_POSITIVE;
    double *x = tangent->vector[0], *y = tangent->vector[1], *own = x + b * space->pitch;
    memset(x, 0, (size_t)(m * space->pitch) * sizeof *x);
    for (ptrdiff_t k = 0; k < space->cells; k++)
        own[k] = graded && q[k] > 0 ? q[k] : space->scale[b];
    TRY(matrix_free_multiply(tangent->system, now->q, now->r, tangent->solver->options.time, x, y));
    mass_divide(tangent->system, y, y);
    for (ptrdiff_t k = 0; k < samples->count; k++)
        for (int a = 0; a < m; a++)
            samples->matrix[(k * m + b) * m + a] =
                y[a * space->pitch + samples->cell[k]] / own[samples->cell[k]];
    return THETA_OK;
}

/* The modulus of the rightmost eigenvalue of `matrix` if it grows faster than `noise`, or else 0.
 */
static double local_drive(int m, double *matrix, double *work, double noise)
{
    double *real = work, *imaginary = work + m, sum = 0;
    for (int k = 0; k < m * m; k++)
        sum += fabs(matrix[k]);
    if (m == 1 || !isfinite(sum))
        return isfinite(sum) && *matrix > noise ? *matrix : 0;
    if (LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'N', m, matrix, m, real, imaginary, NULL, 1, NULL,
                           1, work + 2 * m, 4 * m) != 0)
        return 0;
    int first = 0;
    for (int k = 1; k < m; k++)
        first = real[k] > real[first] ? k : first;
    return real[first] > noise ? hypot(real[first], imaginary[first]) : 0;
}

static theta_status measure(Tangent *tangent, Pool *pool, Rates *rates)
{
    const System *system = tangent->system;
    const Space *space = tangent->space;
    const int m = space->m, *n = cells_across(space->grid);
    Samples samples = {0};
    TRY(pick_samples(system->model, &samples, pool));
    for (int b = 0; b < m; b++)
        if (!is_constraint(system, b)) /* its row is 0, so its column changes no eigenvalue */
            TRY(respond(tangent, &samples, b));
    enum { ROOTS, WEIGHTED, LOGARITHMS, MOVING, SUMS };
    double sums[SUMS] = {0}, peak = 0;
    for (ptrdiff_t k = 0; k < samples.count; k++) {
        const double rate = system->rate[samples.cell[k]];
        const double drive =
            local_drive(m, samples.matrix + k * m * m, samples.work, AUDIBLE * rate);
        peak = fmax(peak, drive);
        sums[ROOTS] += sqrt(drive);
        sums[WEIGHTED] += drive * sqrt(drive);
        sums[LOGARITHMS] += rate > 0 ? log(rate) : 0;
        sums[MOVING] += rate > 0;
    }
    grid_reduce(space->grid, REDUCE_SUM, sums, SUMS);
    grid_reduce(space->grid, REDUCE_MAX, &peak, 1);
    const double across = fmax(n[0], fmax(n[1], n[2]));
    const double usual = sums[MOVING] > 0 ? exp(sums[LOGARITHMS] / sums[MOVING]) : system->fastest;
    /* A scalar grows no faster than its peak. In a system the peak is a shock's or a corner's. */
    rates->drive = m > 1 && sums[ROOTS] > 0 ? sums[WEIGHTED] / sums[ROOTS] : peak;
    rates->flow =
        rates->drive > 0 ? PER_DRIVE * rates->drive : PER_DIFFUSION * usual / (across * across);
    return THETA_OK;
}

theta_status shift_choose(Tangent *tangent, Rates *rates)
{
    Pool pool = {0};
    const theta_status status = measure(tangent, &pool, rates);
    pool_release(&pool);
    return status;
}
