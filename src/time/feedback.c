/* Probes constraints by differences. */
#include "time/feedback.h"

#include "base/boxes.h"
#include "base/message.h"
#include "system/kept.h"
#include "system/linear/inverse.h"
#include "system/mass.h"
#include "system/positivity.h"

/* Noise is smooth after this many solves. With fewer its roughest part still decides. */
enum { SMOOTHINGS = 2 };

/* One answer is small beside another below this share. More takes a potential for a pressure, and
 * projects a charge that ought to stay; less misses the pressure of a coarse mesh. */
static const double SMALL = 0.25;

/* The factors overrate an answer that is below this share of theirs. More blames a weak multigrid
 * cycle on the stabilisation; less misses coarse, stretched meshes. */
static const double OVERRATED = 0.5;

/* An answer opposes its cause cell by cell if that holds for this share of their product. Less
 * admits a stream function, which acts sideways; more misses a wide stencil. */
static const double DEFINITE = 0.5;

typedef enum { ROUGH, UNIFORM, BUMP, GIVEN } Pattern;

/* Smooth from cell to cell however the mesh is stretched, and flat at the sides of each block. So
 * neither the largest cells nor a boundary that fixes the unknown decide the answer to it. */
static double bump_at(const Grid *grid, ptrdiff_t cell)
{
    const Spot spot = grid_spot(grid, cell);
    double height = 1;
    for (int d = 0; d < grid->dimensions; d++) {
        const double s = (spot.at[d] + 0.5) / grid_block_cells(grid, spot.block)[d];
        height *= 4 * s * (1 - s);
    }
    return height * height;
}

/* stages->slope[1] = a change of component c alone; one that is GIVEN is in stages->defect. */
static const double *disturb(const Step *step, int c, Pattern pattern)
{
    const Space *space = step->space;
    const Model *model = step->system->model;
    double *x = step->stages->slope[1];
    for (int b = 0; b < space->m; b++)
        for (ptrdiff_t k = 0, at = b * space->pitch; k < space->cells; k++, at++)
            x[at] = b != c               ? 0
                    : pattern == GIVEN   ? step->stages->defect[at]
                    : pattern == UNIFORM ? space->scale[c]
                    : pattern == BUMP    ? space->scale[c] * bump_at(&model->grid, k)
                                         : space->scale[c] * (noise_at(model, k, c) - 0.5);
    kept_hide(model, x);
    return x;
}

/* Of a constraint to a change x of its unknown, each over the mean square of x or its root. */
typedef struct {
    double size;     /* the root mean square */
    double along;    /* the size of the mean product with x */
    double absolute; /* the mean size of that product */
} Answer;

enum { SQUARE, PRODUCT, ABSOLUTE, CAUSE, SUMS };

static void answer_chunk(const Space *space, const Chunk *chunk, double *sum, void *context)
{
    const Stages *stages = context;
    const double *x = stages->slope[1] + chunk->offset, *y = stages->defect + chunk->offset;
    const double *weight = space->weight + chunk->cell;
    sum[SQUARE] = space->streams->dot(chunk->count, weight, y, y);
    sum[PRODUCT] = space->streams->dot(chunk->count, weight, x, y);
    sum[CAUSE] = space->streams->dot(chunk->count, weight, x, x);
    sum[ABSOLUTE] = 0;
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        sum[ABSOLUTE] += weight[k] * fabs(x[k] * y[k]);
}

/* Finds the `answer` of constraint c to `change`, and sets step->change to the rate at which that
 * moves the other values. The answer is 0 if the callbacks refuse the probe. */
static theta_status ask(Step *step, const Iterate *at, int c, const double *change, Answer *answer)
{
    const double share = nudged(0, 1) / space_norm(step->space, change);
    double *q = step->stages->known, *r = step->stages->defect, sums[SUMS * MAX_COMPONENTS];
    const double *sum = sums + SUMS * c;
    Moments moments;
    *answer = (Answer){0};
    if (!isnormal(share))
        return THETA_OK;
    apply_change(step->system, at->q, share, change, 0, q);
    const theta_status status =
        evaluate_residual(step->system->model, q, step->start_time, r, &moments);
    if (status != THETA_OK)
        return retryable(status) ? THETA_OK : status;
    space_blend(step->space, r, 1, r, -1, at->r);
    space_blend(step->space, r, 1 / share, r, 0, r);
    space_visit(step->space, answer_chunk, step->stages, REDUCE_SUM, SUMS, sums);
    *answer = (Answer){sqrt(sum[SQUARE] / sum[CAUSE]), fabs(sum[PRODUCT]) / sum[CAUSE],
                       sum[ABSOLUTE] / sum[CAUSE]};
    mass_divide(step->system, r, step->change);
    return THETA_OK;
}

typedef struct {
    Answer direct, indirect; /* the latter for each unit of time */
} Feedback;

static theta_status probe(Step *step, const Iterate *at, int c, Pattern pattern, Feedback *found)
{
    const double *x = disturb(step, c, pattern);
    space_blend(step->space, step->change, 0, x, 0, x);
    TRY(ask(step, at, c, x, &found->direct));
    return ask(step, at, c, step->change, &found->indirect);
}

theta_status feedback_time(Step *step, const Iterate *at, int c, double *time)
{
    Feedback rough;
    TRY(probe(step, at, c, ROUGH, &rough));
    *time = rough.direct.size == 0    ? 0
            : rough.indirect.size > 0 ? rough.direct.size / rough.indirect.size
                                      : INFINITY;
    return THETA_OK;
}

/* Leaves a smooth change of component c in stages->defect. Returns the direct answer to it that the
 * factors stand for. */
static double smooth_noise(Step *step, int c)
{
    const double rate = step->system->fastest;
    double *y = step->stages->defect, across[MAX_COMPONENTS], along[MAX_COMPONENTS];
    for (int k = 0; k < SMOOTHINGS; k++) {
        const double *x = disturb(step, c, k ? GIVEN : ROUGH);
        inverse_apply(step->system, rate, x, space_norm(step->space, x), y);
        space_means(step->space, x, y, across);
    }
    space_means(step->space, y, y, along);
    return rate * fabs(across[c]) / along[c];
}

static double time_along(Feedback feedback)
{
    return feedback.direct.along / feedback.indirect.along;
}

/* A pressure acts by its gradient, and comes back as a divergence. The fourth difference all but
 * vanishes for a smooth one, which the Jacobian of first order does not know. A bump
 * is not smooth on small blocks, nor the factors' answer on a strongly stretched mesh. */
theta_status find_stabilised_pressure(Step *step, int c, bool *found)
{
    Feedback rough, uniform, bump, smooth;
    TRY(probe(step, step->from, c, ROUGH, &rough));
    TRY(probe(step, step->from, c, UNIFORM, &uniform));
    TRY(probe(step, step->from, c, BUMP, &bump));
    const double factored = smooth_noise(step, c);
    TRY(probe(step, step->from, c, GIVEN, &smooth));
    *found = uniform.indirect.along < SMALL * rough.indirect.along &&
             rough.indirect.along > DEFINITE * rough.indirect.absolute &&
             fmin(time_along(bump), time_along(smooth)) < SMALL * time_along(rough) &&
             smooth.direct.along < OVERRATED * factored;
    return THETA_OK;
}
