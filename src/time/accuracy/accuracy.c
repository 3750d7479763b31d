/* A signed component passes through zero, so all its values share one magnitude. One that is
 * nowhere negative, such as a density or a species, may matter in every decade, so each value is
 * its own magnitude down to a floor. */
#include "time/accuracy/accuracy.h"

#include "system/kept.h"
#include "system/mass.h"
#include "time/accuracy/fronts.h"

/* The worst value may be this many tolerances off. At 1 every shock costs half as many steps again;
 * far above, a small active region goes wrong unseen. */
static const double WORST_VALUE = 3;

/* Values within this ratio share one magnitude. A larger one loosens the tolerance of the small
 * ones; a smaller one pays for weights that change nothing. */
static const double NARROW_RANGE = 2;

/* A field whose least value is below this share of its largest vanishes somewhere, as a tracer
 * does. A larger share takes a deep atmosphere for one; a smaller one follows tails for long. */
static const double VANISHING = 1e-24;

/* The floor of such a field, as a share of its largest value; and that of a falling value, as a
 * share of the floor. Less spends steps on tails and on burnt fuel; more loses what is left. */
static const double TAIL = 1e-2;

/* A component is followed down to this share of the tolerance times the most that it has been. Less
 * spends steps on decays that are over; more loses the last of a reactant. */
static const double DECAYED = 1e-3;

/* And down to this share of its typical magnitude. Less measures rounding; more hides the seed of
 * an ignition. */
static const double BELOW_TYPICAL = 1e-12;

/* A signed component keeps the magnitude of what it changes by in this many steps, up to its peak.
 * Fewer shorten the steps whenever a standing wave passes zero; more loosen a fast decay. */
static const double SWING_STEPS = 10;

/* Early in a run, a component that grows in proportion to the time or faster soon outgrows its
 * errors. Its magnitude is then what it would reach in proportion after this share of the call.
 * Less spends most steps on the first traces of each product; more shows in the timing of an
 * ignition. */
static const double OUTLOOK = 0.1;

/* Growth counts as proportional from this power of the time. At 1 rounding would decide. */
static const double PROPORTIONAL = 0.9;

/* But that is at most this many times its value, and its error at most this share of the value.
 * More leaves the growth itself unresolved. Where R does not depend on time such an error is a mere
 * shift in time, and may be larger. */
static const double MOST_OUTGROWTH = 30, MOST_AUTONOMOUS_OUTGROWTH = 500, MOST_ERROR = 0.05;

/* GMRES resolves values down to this share of their unit. Less leaves small values unsolved; more
 * renews the units and the Jacobian often. */
static const double SHALLOW = 1e-3;

/* Weights must not overflow. */
static const double LEAST_MAGNITUDE = 1e-130;

/* Values that are weighed at once, in the first-level cache. */
enum { PIECE = 512 };

void accuracy_init(Accuracy *self, const System *system)
{
    Pool *pool = &system->model->pool;
    self->system = system;
    self->weight = self->weight ? self->weight : space_vector(system_space(system), pool);
    if (!self->seams)
        self->seams = POOL_NEW(pool, fronts_work_size(system_space(system)), double);
}

typedef struct {
    const Accuracy *self;
    const Iterate *from;
    const double *vector;
    double *q;
} Job;

static void range_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Job *job = context;
    const Model *model = job->self->system->model;
    const double *q = job->from->q + chunk->offset;
    double least = model->held ? INFINITY : space->streams->least(chunk->count, q);
    for (ptrdiff_t k = 0; model->held && k < chunk->count; k++)
        least = q[k] < least && !is_held(model, chunk->offset + k) ? q[k] : least;
    result[0] = -least;
    result[1] = space->streams->largest(chunk->count, q, NULL);
}

/* The state, but NaN for the zeros that stand for held values, which would make walls fronts. */
static void blank_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Job *job = context;
    for (ptrdiff_t at = chunk->offset; at < chunk->offset + chunk->count; at++)
        job->q[at] = is_held(job->self->system->model, at) ? NAN : job->vector[at];
}

static void weight_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Job *job = context;
    const Magnitude own = job->self->of[chunk->component];
    const double *q = job->from->q + chunk->offset, *r = job->from->r + chunk->offset;
    double *weight = job->self->weight + chunk->offset;
    if (own.carried) {
        const double *factor = space->local + chunk->offset;
        for (ptrdiff_t k = 0; k < chunk->count; k++)
            weight[k] = 1 / fmax(fmax(fabs(q[k]), own.floor * factor[k]), own.falling_floor);
    }
    if (!own.local || own.carried)
        return;
#pragma omp simd
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double floor = r[k] < 0 ? own.falling_floor : own.floor, size = fabs(q[k]);
        weight[k] = 1 / (own.offset + (size > floor ? size : floor));
    }
}

/* The floor of a component that is nowhere negative, apart from its fronts. */
static double floor_of(const System *system, int c, const Magnitude *own)
{
    const ComponentScale *scale = &system->scales.of[c];
    const double most = fmax(scale->peak, scale->forced);
    const double floor =
        fmax(fmax(scale->coupled, DECAYED * system->options->time_tolerance * most),
             BELOW_TYPICAL * system->model->components[c].typical);
    return own->least > VANISHING * own->largest ? floor * (own->least / own->largest) : floor;
}

static void choose_magnitude(const System *system, const Iterate *now, int c, bool follow_values,
                             Magnitude *own)
{
    const Component *described = &system->model->components[c];
    own->left_out = follow_values && isinf(described->absolute);
    own->at_rest = own->largest == 0 && now->moments.square[c] == 0;
    own->floor = system->scales.of[c].scale;
    if (follow_values && !own->left_out) {
        own->keeps_sign =
            own->least >= 0 && !(described->flags & THETA_POSITIVE) && !is_constraint(system, c);
        own->offset = described->absolute / system->options->time_tolerance;
        if (own->offset > 0 || own->least >= 0) {
            own->floor = own->offset > 0 ? 0 : floor_of(system, c, own);
            own->local = own->largest > fmax(NARROW_RANGE * own->least, own->floor) &&
                         box_size(system_space(system)->grid->global) > 1;
        } else {
            const double swing = SWING_STEPS * system->stats->dt * sqrt(now->moments.square[c]);
            own->floor = fmax(own->floor, fmin(swing, system->scales.of[c].peak));
        }
    }
    /* Where the step has no magnitudes of its own for a component's values, local units give them.
     */
    if (system_space(system)->local && !own->local && !own->left_out && own->offset == 0 &&
        (own->least < 0 || !follow_values) &&
        (system->scales.of[c].power > 0 || system->scales.of[c].depth > 0)) {
        own->local = own->carried = true;
        own->floor = system->scales.of[c].scale;
    }
    own->floor = fmax(own->floor, LEAST_MAGNITUDE);
    own->falling_floor = own->carried ? LEAST_MAGNITUDE : own->floor;
    own->uniform = own->largest > 0 || own->offset > 0
                       ? own->offset + fmax(own->floor, own->largest)
                       : system->scales.of[c].scale;
}

/* What lies below a front or in a tail is about to be flooded by its neighbours, errors and all. */
static void raise_floors(Accuracy *self, const double *q)
{
    const Space *space = system_space(self->system);
    bool wanted[MAX_COMPONENTS], any = false;
    double top[MAX_COMPONENTS], least[MAX_COMPONENTS];
    for (int c = 0; c < space->m; c++)
        any |= wanted[c] = self->of[c].local && !self->of[c].carried && self->of[c].offset == 0;
    if (!any)
        return;
    const bool held = self->system->model->held;
    for (int c = 0; c < space->m; c++)
        least[c] = held ? 0 : self->of[c].least;
    if (held)
        space_visit(space, blank_chunk,
                    &(Job){.self = self, .vector = q, .q = self->system->scratch[0]}, REDUCE_SUM, 0,
                    NULL);
    fronts_find(space, held ? self->system->scratch[0] : q, wanted, least, self->seams, top);
    for (int c = 0; c < space->m; c++) {
        Magnitude *own = &self->of[c];
        const double tail = own->least > VANISHING * own->largest ? 0 : TAIL * own->largest;
        if (!wanted[c])
            continue;
        own->floor = fmax(own->floor, fmax(top[c], tail));
        own->falling_floor = fmax(own->falling_floor, TAIL * own->floor);
    }
}

/* A carried component matters no further down than its carrier does. */
static void follow_carriers(Accuracy *self)
{
    const int m = self->system->op->m;
    for (int c = 0; c < m; c++) {
        Magnitude *own = &self->of[c];
        const Magnitude *carrier = &self->of[self->system->scales.of[c].carrier % m];
        if (own->carried && !carrier->carried && carrier->largest > 0)
            own->falling_floor = fmax(
                own->falling_floor,
                own->floor * (carrier->local ? fmin(1, carrier->floor / carrier->largest) : 1));
    }
}

void accuracy_begin(Accuracy *self, const Iterate *now, bool follow_values)
{
    const Space *space = system_space(self->system);
    double range[2 * MAX_COMPONENTS];
    bool any_local = false;
    self->follows_values = follow_values;
    space_visit(space, range_chunk, &(Job){.self = self, .from = now}, REDUCE_MAX, 2, range);
    for (int c = 0; c < space->m; c++) {
        self->of[c] = (Magnitude){.least = fmin(-range[2 * c], range[2 * c + 1]),
                                  .largest = range[2 * c + 1]};
        choose_magnitude(self->system, now, c, follow_values, &self->of[c]);
        any_local |= self->of[c].local;
    }
    if (!any_local)
        return;
    if (cells_are_coupled(self->system))
        raise_floors(self, now->q);
    follow_carriers(self);
    space_visit(space, weight_chunk, &(Job){.self = self, .from = now}, REDUCE_SUM, 0, NULL);
}

void accuracy_deepen_units(const Accuracy *self, System *system)
{
    for (int c = 0; c < system->op->m; c++) {
        const Magnitude *own = &self->of[c];
        double *depth = &system->scales.of[c].depth;
        const double lowest = (own->offset + fmax(own->floor, own->least)) / own->largest;
        if (!own->local || own->carried || own->least < 0 ||
            !(lowest < SHALLOW * (*depth > 0 ? *depth : 1)))
            continue;
        *depth = fmax(lowest, VANISHING);
        jacobian_invalidate(system);
    }
}

double accuracy_depth(const Accuracy *self)
{
    double depth = 1;
    for (int c = 0; c < self->system->op->m; c++) {
        const Magnitude *own = &self->of[c];
        const double lowest =
            own->local ? own->offset + fmax(own->falling_floor, own->least) : own->uniform;
        depth = fmin(depth, lowest / self->system->scales.of[c].size);
    }
    return depth;
}

void accuracy_reach(Accuracy *self, const Iterate *proposed, Progression run)
{
    const Space *space = system_space(self->system);
    const double tolerance = self->system->options->time_tolerance;
    const double ahead = fmin(
        OUTLOOK * run.steps_left / (run.steps_past + 1),
        fmin(run.autonomous ? MOST_AUTONOMOUS_OUTGROWTH : MOST_OUTGROWTH, MOST_ERROR / tolerance));
    double largest[MAX_COMPONENTS];
    space_largest(space, proposed->q, NULL, largest);
    for (int c = 0; c < space->m; c++) {
        Magnitude *own = &self->of[c];
        double reached = fmax(own->largest, largest[c]);
        if (own->at_rest) /* the step may have reached it in its last residual alone */
            reached = fmax(reached, run.dt * sqrt(proposed->moments.square[c]));
        if (self->follows_values && own->offset == 0) {
            const bool outgrows =
                (largest[c] - own->largest) * (run.steps_past + 1) >= PROPORTIONAL * largest[c] &&
                largest[c] > self->system->scales.of[c].peak;
            /* Or no step could cross a jump in the forcing of a component at rest. */
            reached *= own->at_rest ? fmax(1, fmax(ahead, tolerance * run.steps_left))
                       : outgrows   ? fmax(1, ahead)
                                    : 1;
        }
        own->uniform = own->offset + fmax(own->floor, reached);
    }
}

/* Sums the squares, and leaves the chunk's worst value at its place in the scratch vector. */
static void square_chunk(const Space *space, const Chunk *chunk, double *square, void *context)
{
    const Job *job = context;
    const Streams *streams = space->streams;
    double weighed[PIECE], worst = 0;
    *square = 0;
    for (ptrdiff_t first = 0; first < chunk->count; first += PIECE) {
        const ptrdiff_t count = chunk->count - first < PIECE ? chunk->count - first : PIECE;
        const double *v = job->vector + chunk->offset + first;
        if (job->self->of[chunk->component].local) {
            streams->blend_product(count, weighed, 0, v, 0, v, v,
                                   job->self->weight + chunk->offset + first);
            v = weighed;
        }
        *square += streams->dot(count, space->weight + chunk->cell + first, v, v);
        worst = fmax(worst, streams->largest(count, v, NULL));
    }
    job->q[chunk->offset] = worst;
}

static void worst_chunk(const Space *space, const Chunk *chunk, double *worst, void *context)
{
    (void)space;
    *worst = ((const Job *)context)->q[chunk->offset];
}

double accuracy_norm(const Accuracy *self, const double *vector, double leeway)
{
    const Space *space = system_space(self->system);
    Job job = {.self = self, .vector = vector, .q = self->system->scratch[0]};
    double squares[MAX_COMPONENTS], each[MAX_COMPONENTS], square = 0, worst = 0;
    space_visit(space, square_chunk, &job, REDUCE_SUM, 1, squares);
    space_visit(space, worst_chunk, &job, REDUCE_MAX, 1, each);
    for (int c = 0; c < space->m; c++) {
        const Magnitude *own = &self->of[c];
        const double unit = own->left_out ? leeway * self->system->scales.of[c].scale
                            : own->local  ? 1
                                          : own->uniform;
        square += squares[c] / unit / unit;
        worst = fmax(worst, each[c] / unit);
    }
    return isnan(square) ? INFINITY : fmax(sqrt(square / space->global_cells), worst / WORST_VALUE);
}

/* A value that is zero and falling belongs to a signed component after all. */
static void sign_chunk(const Space *space, const Chunk *chunk, double *moved, void *context)
{
    const Job *job = context;
    const Magnitude *own = &job->self->of[chunk->component];
    const double *old = job->from->q + chunk->offset, *r = job->from->r + chunk->offset;
    const double *weight = job->self->weight + chunk->offset;
    const double allowed = WORST_VALUE * job->self->system->options->time_tolerance;
    const double uniform = own->offset + fmax(own->floor, own->largest);
    double *q = job->q + chunk->offset;
    *moved = 0;
    if (!own->keeps_sign || !(space->streams->least(chunk->count, q) < 0))
        return;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double overshoot = own->local ? -q[k] * weight[k] : -q[k] / uniform;
        if (overshoot > 0 && overshoot <= allowed && (old[k] > 0 || r[k] >= 0)) {
            q[k] = 0;
            *moved = 1;
        }
    }
}

bool accuracy_keep_signs(const Accuracy *self, const Iterate *from, double *q)
{
    const Space *space = system_space(self->system);
    double moved[MAX_COMPONENTS];
    bool any = false;
    space_visit(space, sign_chunk, &(Job){.self = self, .from = from, .q = q}, REDUCE_MAX, 1,
                moved);
    for (int c = 0; c < space->m; c++)
        any |= moved[c] > 0;
    return any;
}
