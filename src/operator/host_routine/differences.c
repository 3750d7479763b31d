/* Keeps the residuals of a round of evaluations, then forms whole batches of rows from them.
 *
 * A stencil wider than the star is folded into it, so that the sum of each row of blocks is kept.
 * A cell two or more away along a direction counts as none away. A diagonal neighbour is the sum of
 * the neighbours toward it, less the cell itself, which is exact for a linear field. */
#include "operator/host_routine/differences.h"

#include "base/message.h"
#include "base/team.h"
#include "operator/batch.h"
#include "operator/colours/halo.h"
#include "operator/colours/rim.h"
#include "operator/difference.h"
#include "operator/host_routine/probe.h"
#include "operator/host_routine/routine.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* The evaluations in a round, or two for each component if that is more. Each round passes over the
 * matrix, so fewer cost time; more cost a vector each. */
enum { ROUND = 24 };

/* The most entries of a survey. More cost memory on each thread, for stencils that are seldom used.
 */
enum { MOST_SURVEYED = 1 << 14 };

/* A check changes all values at once, and compares each residual's change with the Jacobian's
 * prediction. They may differ by MISSED_SHARE of the row, MISSED_FLOOR of the component's largest
 * row, and MISSED_ROUNDINGS of the residual. Less takes curvature and rounding for a missed
 * coupling; more lets one into the error of a linearised step. */
static const double MISSED_SHARE = 1e-4, MISSED_FLOOR = 1e-6, MISSED_ROUNDINGS = 64;

struct Differences {
    Model *model;
    int capacity, survey_size;
    double **replies;       /* the residual at q, then `capacity` of a round */
    double *missed, *bound; /* of a check: the change not yet explained, and the rows' sizes */
    double **largest;       /* each thread's survey */
    double **buffers;
    ptrdiff_t **places; /* each thread's rows for Columns, */
    double **factors;   /* two of each kind */
    /* Over the halo, or the entries of the colouring's rim: */
    int *colour;   /* -1 beyond a boundary */
    double **step; /* of each component */
    double *noise; /* of a check */

    /* The Jacobian in hand: */
    Blocks *blocks;
    const Colouring *colouring;
    Extra extra;
    Halo halo;
    int first, count;            /* the round's evaluations */
    int changed[MAX_COMPONENTS]; /* the colour that each component changes in this evaluation */
    bool changes_all;
    int box; /* that is being written */
};

Differences *differences_create(Model *model, const Footprint *widest, int evaluations)
{
    Pool *pool = &model->pool;
    const Space *space = &model->space;
    const Halo halo = halo_create(&model->grid, widest->reach);
    const int m = space->m, round = 2 * m > ROUND ? 2 * m : ROUND;
    Differences *self = POOL_NEW(pool, 1, Differences);
    if (!self)
        return NULL;
    self->model = model;
    self->capacity = evaluations < round ? evaluations : round;
    self->survey_size =
        m * m * widest->points < MOST_SURVEYED ? m * m * widest->points : MOST_SURVEYED;
    self->replies = pool_rows(pool, 1 + self->capacity, m * space->pitch);
    self->missed = space_vector(space, pool);
    self->bound = space_vector(space, pool);
    self->largest = pool_rows(pool, space->threads, self->survey_size);
    self->factors = pool_rows(pool, 2 * space->threads, model->batch);
    self->places = POOL_NEW(pool, 2 * space->threads, ptrdiff_t *);
    for (int k = 0; self->places && k < 2 * space->threads; k++)
        self->places[k] = POOL_NEW(pool, model->batch, ptrdiff_t);
    if (model->grid.boxes)
        return self;
    self->buffers = pool_rows(pool, 4, halo_layer_size(&halo));
    self->colour = POOL_NEW(pool, box_size(halo.n), int);
    self->step = pool_rows(pool, m, box_size(halo.n));
    self->noise = POOL_NEW(pool, box_size(halo.n), double);
    return self;
}

static void colour_halo(Differences *self)
{
    ptrdiff_t k = 0;
    FOR_BOX (place, ORIGIN, self->halo.n) {
        Spot spot = {0};
        const bool exists = halo_global(&self->halo, place, spot.at);
        self->noise[k] = self->extra == EXTRA_CHECK ? probe_noise(spot, 0) : 0;
        self->colour[k++] = exists ? colouring_of(self->colouring, spot.at) : -1;
    }
}

static void colour_rim(Differences *self, const Rim *rim)
{
    self->colour = rim->colour;
    self->step = rim->step;
    self->noise = rim->noise;
    self->colour[rim->cells] = -1;
    for (ptrdiff_t k = 0; k < rim->entries; k++) {
        if (k == rim->cells)
            continue;
        const Spot spot = rim_spot(rim, k);
        self->noise[k] = self->extra == EXTRA_CHECK ? probe_noise(spot, 0) : 0;
        self->colour[k] = palette_colour(&rim->palette, self->colouring, spot);
    }
}

/* The place in those arrays of the cell `own` of `box`. */
static ptrdiff_t place_of_cell(const Differences *self, const Box *box, const int own[3])
{
    return self->colouring->rim ? box->offset + box_offset(box->n, own)
                                : halo_offset(&self->halo, own);
}

/* Without local scales a component has one step, so a cell knows that of its neighbours. */
static void choose_steps(Differences *self)
{
    const Space *space = &self->model->space;
    const JacobianTarget *target = self->blocks->target;
    const double *q = self->blocks->q;
    const Rim *rim = self->colouring->rim;
    double largest[MAX_COMPONENTS];
    space_largest(space, q, NULL, largest);
    for (int b = 0; b < space->m; b++) {
        const double common = target->step * nudged(0, fmax(largest[b], target->scale[b]));
        for (ptrdiff_t k = 0, end = rim ? rim->entries : box_size(self->halo.n); k < end; k++)
            self->step[b][k] = common;
        if (!space->local)
            continue;
        ptrdiff_t k = b * space->pitch;
        FOR_BOX (own, ORIGIN, space->grid->n) {
            const double size = fmax(fabs(q[k]), local_size(space, target->scale[b], k));
            self->step[b][rim ? own[0] : halo_offset(&self->halo, own)] =
                target->step * nudged(0, size);
            k++;
        }
        if (rim)
            rim_exchange(rim, self->step[b]);
        else
            halo_exchange(&self->halo, self->step[b], self->buffers);
    }
}

/* The multiple of its step, from 0.5 to 1.5, by which a check changes a `component` in a cell with
 * this `noise`. Components are spread by the golden ratio. */
static inline double check_multiple(double noise, int component)
{
    const double turned = noise + 0.6180339887 * component;
    return 0.5 + turned - (int)turned;
}

/* All of the input is written each time, because a routine may have changed it. */
static void write_row(void *context, ptrdiff_t row, int thread)
{
    (void)thread;
    const Differences *self = context;
    const Model *model = self->model;
    const Box box = grid_box(&model->grid, self->box);
    const theta_state *part = state_part(model->op->input, self->box);
    const int n = box.n[0], own[3] = {0, (int)(row % box.n[1]), (int)(row / box.n[1])};
    const ptrdiff_t start = place_of_cell(self, &box, own), stride = part->stride[0];
    const int *colour = self->colour + start;
    for (int b = 0; b < model->space.m; b++) {
        const ptrdiff_t offset = b * model->space.pitch + box.offset + row * n;
        const double *q = self->blocks->q + offset;
        const double *step = self->step[b] + start;
        const int changed = self->changed[b];
        double *input = state_value(part, b, own);
        if (stride == 1)
            memcpy(input, q, (size_t)n * sizeof *q);
        for (int i = 0; stride != 1 && i < n; i++)
            input[i * stride] = q[i];
        if (self->changes_all)
            for (int i = 0; i < n; i++)
                input[i * stride] += step[i] * check_multiple(self->noise[start + i], b);
        else if (changed < self->colouring->colours)
            for (int i = 0; i < n; i++)
                if (colour[i] == changed)
                    input[i * stride] += step[i];
        for (int i = 0; model->held && i < n; i++)
            if (model->held[offset + i])
                input[i * stride] = q[i];
    }
}

/* r = R with the values of `evaluation` changed, or all of them if it is negative. */
static theta_status evaluate(Differences *self, int evaluation, double *r)
{
    Model *model = self->model;
    self->changes_all = evaluation < 0;
    for (int b = 0; b < model->space.m && !self->changes_all; b++)
        self->changed[b] = colouring_changed(self->colouring, b, evaluation);
    for (self->box = 0; self->box < grid_boxes(&model->grid); self->box++) {
        const Box box = grid_box(&model->grid, self->box);
        team_for(team_size(model->space.threads, box_size(box.n)), box_size(box.n) / box.n[0],
                 write_row, self);
    }
    return routine_call(model, r);
}

/* A batch of rows, and their entries by one component at one point of the footprint. */
typedef struct {
    Gatherer *gatherer;
    double *largest;
    ptrdiff_t first;
    int count;
    ptrdiff_t *place; /* of each cell in the halo; on a rim, of the cell that it reads */
    int point, component;
    int times[DIAGONAL + 1]; /* how often the point folds into each block */
    ptrdiff_t shift;         /* from a cell's place to the point's */
    ptrdiff_t *reply;        /* from the residual at q to the one that changed the value, or 0 */
    double *factor;          /* from a residual's change to an entry of A */
    double *multiple;        /* of a check */
} Columns;

/* Returns whether the point is wanted: the checker compares the star's blocks without folding. */
static bool choose_point(const Differences *self, Columns *columns, int point)
{
    int offset[3];
    const Grid *grid = &self->model->grid;
    const Rim *rim = self->colouring->rim;
    block_offset(grid, grid_box(grid, columns->gatherer->box).block, &self->colouring->footprint,
                 point, offset);
    columns->point = point;
    columns->shift = rim ? 0 : box_offset(self->halo.n, offset);
    if (rim)
        rim_look(rim, point, columns->first, columns->count, columns->gatherer->own,
                 columns->place);
    columns->times[DIAGONAL] = 1;
    for (int side = 0; side < DIAGONAL; side++) {
        columns->times[side] = offset[side / 2] == (side % 2 ? 1 : -1);
        columns->times[DIAGONAL] -= columns->times[side];
    }
    return !self->blocks->target->blocks_by_differences ||
           abs(offset[0]) + abs(offset[1]) + abs(offset[2]) <= 1;
}

static bool is_coupled(const Colouring *colouring, int a, int b, int point)
{
    return !colouring->couplings ||
           couplings_hold(&colouring->couplings[a], b * colouring->footprint.points + point);
}

/* Returns whether this round can have changed component b for any residual. */
static bool choose_component(const Differences *self, Columns *columns, int b)
{
    const Colouring *colouring = self->colouring;
    const int colours = colouring->colours, first = self->first, count = self->count;
    const int lowest = colouring->couplings ? 0 : b * colours, turn = colouring->shift[b];
    bool read = false;
    for (int a = 0; a < self->model->space.m && !read; a++)
        read = is_coupled(colouring, a, b, columns->point);
    if (!read || lowest >= first + count || lowest + colours <= first)
        return false;
    const ptrdiff_t pitch = self->replies[1] - self->replies[0];
    const int *colour = self->colour + columns->shift;
    const double *step = self->step[b] + columns->shift, *noise = self->noise + columns->shift;
    const double *weight = self->model->space.weight + columns->first;
    for (int k = 0; k < columns->count; k++) {
        const int own = colour[columns->place[k]], sum = own + turn;
        const unsigned index = (unsigned)(lowest - first + sum - (sum < colours ? 0 : colours));
        columns->reply[k] =
            ((own >= 0) & (index < (unsigned)count)) * ((ptrdiff_t)index + 1) * pitch;
    }
    if (self->model->space.local) {
#pragma omp simd
        for (int k = 0; k < columns->count; k++)
            columns->factor[k] = -weight[k] / step[columns->place[k]];
    } else {
        const double per_step = -1 / self->step[b][0];
#pragma omp simd
        for (int k = 0; k < columns->count; k++)
            columns->factor[k] = per_step * weight[k];
    }
    for (int k = 0; self->extra == EXTRA_CHECK && k < columns->count; k++)
        columns->multiple[k] = check_multiple(noise[columns->place[k]], b);
    columns->component = b;
    return true;
}

/* Enters the `change` of residual a in the survey or the check. */
static void note_changes(const Differences *self, const Columns *columns, int a,
                         const double *change)
{
    const Space *space = &self->model->space;
    if (self->extra == EXTRA_SURVEY) {
        const int pair = a * space->m + columns->component;
        double *kept = &columns->largest[pair * self->colouring->footprint.points + columns->point];
        double largest = *kept;
        for (int k = 0; k < columns->count; k++)
            largest = fabs(change[k]) > largest ? fabs(change[k]) : largest;
        *kept = largest;
    } else if (self->extra == EXTRA_CHECK) {
        double *missed = self->missed + a * space->pitch + columns->first;
        double *bound = self->bound + a * space->pitch + columns->first;
#pragma omp simd
        for (int k = 0; k < columns->count; k++) {
            missed[k] -= columns->multiple[k] * change[k];
            bound[k] += fabs(change[k]);
        }
    }
}

static void add_entries(const Differences *self, const Columns *columns, int a)
{
    const Space *space = &self->model->space;
    const int count = columns->count, e = a * space->m + columns->component;
    const double *base = self->replies[0] + a * space->pitch + columns->first;
    double *change = columns->gatherer->work[0];
    for (int k = 0; k < count; k++)
        change[k] = base[columns->reply[k] + k] - base[k];
    note_changes(self, columns, a, change);
    if (self->blocks->target->rate) {
        double *size = columns->gatherer->sizes[e];
#pragma omp simd
        for (int k = 0; k < count; k++)
            size[k] += fabs(columns->factor[k] * change[k]);
    }
    for (int block = 0; self->blocks->target->matrix && block <= DIAGONAL; block++) {
        if (!columns->times[block])
            continue;
        const double times = columns->times[block];
        double *entry = columns->gatherer->block[block][e];
#pragma omp simd
        for (int k = 0; k < count; k++)
            entry[k] += times * columns->factor[k] * change[k];
    }
}

static void gather_batch(void *context, ptrdiff_t batch, int thread)
{
    const Differences *self = context;
    const int m = self->model->space.m, count = points_in_batch(&self->model->cells, batch);
    Preconditioner *matrix = self->blocks->target->matrix;
    Gatherer *gatherer = blocks_locate(self->blocks, batch, thread);
    Columns columns = {.gatherer = gatherer,
                       .largest = self->largest[thread],
                       .first = points_first(&self->model->cells, batch),
                       .count = count,
                       .place = self->places[2 * thread],
                       .reply = self->places[2 * thread + 1],
                       .factor = self->factors[2 * thread],
                       .multiple = self->factors[2 * thread + 1]};
    for (int k = 0; !self->colouring->rim && k < count; k++)
        columns.place[k] = halo_offset(&self->halo, gatherer->own[k]);
    for (int block = 0; matrix && block <= DIAGONAL; block++)
        if (gatherer->block[block])
            clear_rows(gatherer->block[block], m * m, count);
    for (int point = 0; point < self->colouring->footprint.points; point++) {
        const bool wanted = choose_point(self, &columns, point);
        for (int b = 0; wanted && b < m; b++) {
            const bool changed = choose_component(self, &columns, b);
            for (int a = 0; changed && a < m; a++)
                if (is_coupled(self->colouring, a, b, point))
                    add_entries(self, &columns, a);
        }
    }
    for (int block = 0; matrix && block <= DIAGONAL; block++)
        if (gatherer->block[block])
            preconditioner_put(matrix, block, gatherer->slots, count, gatherer->block[block][0],
                               self->model->pitch, true);
}

static theta_status run_rounds(Differences *self)
{
    const Model *model = self->model;
    const int total = self->colouring->evaluations;
    const int rounds = (total + self->capacity - 1) / self->capacity;
    const int each = (total + rounds - 1) / rounds;
    for (self->first = 0; self->first < total; self->first += each) {
        self->count = total - self->first < each ? total - self->first : each;
        for (int k = 0; k < self->count; k++)
            TRY(evaluate(self, self->first + k, self->replies[1 + k]));
        team_for(model->space.threads, points_batches(&model->cells), gather_batch, self);
    }
    return THETA_OK;
}

/* Writes the largest excess of a missed change over its allowance, and the largest row. */
static void judge_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Differences *self = context;
    double worst = 0, largest = 0;
    for (ptrdiff_t k = chunk->offset; k < chunk->offset + chunk->count; k++) {
        const double base = self->replies[0][k], unit = local_size(space, 1, k);
        const double excess = fabs(self->missed[k] - base) - MISSED_SHARE * self->bound[k] -
                              MISSED_ROUNDINGS * DBL_EPSILON * fabs(base);
        worst = excess > worst * unit ? excess / unit : worst;
        largest = self->bound[k] > largest * unit ? self->bound[k] / unit : largest;
    }
    result[0] = worst;
    result[1] = largest;
}

static bool has_missed_a_coupling(Differences *self)
{
    double each[MAX_COMPONENTS][2];
    bool missed = false;
    space_visit(&self->model->space, judge_chunk, self, REDUCE_MAX, 2, each[0]);
    for (int a = 0; a < self->model->space.m; a++)
        missed |= each[a][0] > MISSED_FLOOR * each[a][1];
    return missed;
}

static const double *combine_surveys(const Differences *self, int entries)
{
    double *all = self->largest[0];
    for (int thread = 1; thread < self->model->space.threads; thread++)
        for (int e = 0; e < entries; e++)
            all[e] = fmax(all[e], self->largest[thread][e]);
    grid_reduce(&self->model->grid, REDUCE_MAX, all, entries);
    return all;
}

theta_status differences_run(Differences *self, Blocks *blocks, const Colouring *colouring,
                             Extra extra, Findings *findings)
{
    const Space *space = &self->model->space;
    const int entries = space->m * space->m * colouring->footprint.points;
    self->blocks = blocks;
    self->colouring = colouring;
    self->extra = extra == EXTRA_SURVEY && entries > self->survey_size ? EXTRA_NONE : extra;
    self->halo = halo_create(space->grid, colouring->footprint.reach);
    if (colouring->rim)
        colour_rim(self, colouring->rim);
    else
        colour_halo(self);
    choose_steps(self);
    TRY(routine_residual(self->model, blocks->q, self->replies[0]));
    if (self->extra == EXTRA_CHECK) {
        memset(self->bound, 0, (size_t)(space->m * space->pitch) * sizeof(double));
        TRY(evaluate(self, -1, self->missed));
    }
    for (int thread = 0; self->extra == EXTRA_SURVEY && thread < space->threads; thread++)
        memset(self->largest[thread], 0, (size_t)entries * sizeof(double));
    TRY(run_rounds(self));
    findings->largest = self->extra == EXTRA_SURVEY ? combine_surveys(self, entries) : NULL;
    findings->incomplete = self->extra == EXTRA_CHECK && has_missed_a_coupling(self);
    return THETA_OK;
}
