/* Each cell's fastest rate, which defines its CFL number: from the wave speed or the Jacobian. */
#include "operator/rates.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"

#include <float.h>
#include <math.h>
#include <string.h>

/* Steps of the power iteration go in pairs, because waves make it swing between two components.
 * With fewer pairs the rate still depends on the start; more refine what need only be rough. */
enum { POWER_PAIRS = 2 };

typedef struct {
    const Model *model;
    const double *q;
    double *rate;
} RateJob;

static void rate_batch(void *context, ptrdiff_t batch, int thread)
{
    const RateJob *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    theta_cells cells = fluid_cells(model, worker, job->q, batch);
    double *rate = job->rate + points_first(&model->cells, batch);
    if (model->op->primitive) {
        call_on_cells(model, worker, model->op->primitive, "primitive", &cells, worker->state,
                      model->space.m);
        cells.state = (const double *const *)worker->state;
    }
    call_on_cells(model, worker, model->op->wave_speed, "wave speed", &cells, worker->out,
                  model->grid.dimensions);
    memset(rate, 0, (size_t)cells.count * sizeof *rate);
    for (int d = 0; d < model->grid.dimensions; d++) {
        const double *speed = worker->out[d], *width = cells.width[d];
        if (grid_collapsed(&model->grid, d))
            continue;
#pragma omp simd
        for (int k = 0; k < cells.count; k++)
            rate[k] += fabs(speed[k]) / width[k];
    }
    spread_rows(model, batch, cells.count, &rate, 1);
}

theta_status rates_from_wave_speed(Model *model, const double *q, double *rate)
{
    RateJob job = {model, q, rate};
    team_for(model->space.threads, points_batches(&model->cells), rate_batch, &job);
    return calls_verdict(model);
}

void add_sizes(int m, int count, double *const *block, double *const *sizes)
{
    for (int e = 0; e < m * m; e++) {
        const double *entry = block[e];
        double *size = sizes[e];
#pragma omp simd
        for (int k = 0; k < count; k++)
            size[k] += fabs(entry[k]);
    }
}

/* Up to BATCH cells from number `first` of a batch on. */
typedef struct {
    int m, first, count;
    double *const *sizes;
    const double *scale, *mass_unit;
} Piece;

/* to = sizes from, in scaled units; `growth` gains the factor by which the 1-norm grew. */
static void power_step(const Piece *piece, double *const *from, double *const *to, double *growth)
{
    static const double ZEROS[BATCH];
    const int m = piece->m, count = piece->count;
    double sum[BATCH];
    for (int a = 0; a < m; a++) {
        const double mass = fabs(piece->mass_unit[a]);
        double *row = to[a];
        for (int b = 0; b < m; b++) {
            const double units = piece->scale[b] / piece->scale[a] / mass;
            const double *size = piece->sizes[a * m + b] + piece->first, *x = from[b];
            const double *before = b ? row : ZEROS;
#pragma omp simd
            for (int k = 0; k < count; k++)
                row[k] = before[k] + units * size[k] * x[k];
        }
    }
    memcpy(sum, to[0], (size_t)count * sizeof *sum);
    for (int a = 1; a < m; a++) {
#pragma omp simd
        for (int k = 0; k < count; k++)
            sum[k] += to[a][k];
    }
#pragma omp simd
    for (int k = 0; k < count; k++) {
        growth[k] *= sum[k];
        sum[k] = 1 / (sum[k] + DBL_MIN);
    }
    for (int a = 0; a < m; a++)
#pragma omp simd
        for (int k = 0; k < count; k++)
            to[a][k] *= sum[k];
}

static void rates_of_piece(const Piece *piece, double *const *work, double *rate)
{
    const int m = piece->m, count = piece->count;
    for (int a = 0; a < m; a++)
        for (int k = 0; k < count; k++)
            work[a][k] = 1.0 / m;
    for (int pair = 0; pair < (m > 1 ? POWER_PAIRS : 1); pair++) {
        for (int k = 0; k < count; k++)
            rate[k] = 1;
        power_step(piece, work, work + m, rate);
        power_step(piece, work + m, work, rate);
    }
#pragma omp simd
    for (int k = 0; k < count; k++)
        rate[k] = sqrt(rate[k]) / 2;
}

void rates_from_sizes(int m, int count, double *const *sizes, const double *scale,
                      const double *mass_unit, double *const *work, double *rate)
{
    for (int first = 0; first < count; first += BATCH)
        rates_of_piece(&(Piece){m, first, count - first < BATCH ? count - first : BATCH, sizes,
                                scale, mass_unit},
                       work, rate + first);
}
