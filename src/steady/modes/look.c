/* Looks for a growing mode with the factors P of s M - J in place of solves, in three parts:
 *
 *   screen   Arnoldi on P J at a low shift. With exact factors its eigenvalues are
 *            lambda / (s - lambda), so a slow growing mode shows at the right of all others.
 *   scan     Davidson at a high shift, for fast and oscillating modes, where there is a hint.
 *   confirm  Davidson on one candidate, until it is an eigenpair of J itself. */
#include "steady/modes/look.h"

#include "steady/modes/shift.h"

/* The screen's shift over the flow's rate, of which transport leaves a true mode only a share.
 * Lower, the factors are poor; higher, a slow mode stays in the crowd of neutral ones. */
static const double LOW_SHIFT = 0.2;

/* Passes of the factors over the start, and vectors of the screen: at least, and as a share of the
 * solve's iterations. Fewer miss modes; more lengthen every solve. */
enum { SCREEN_PASSES = 4, SCREEN_LEAST = 8, SCREEN_MOST = 24, SCAN_PASSES = 2 };
static const double SCREEN_SHARE = 0.12;

/* A Ritz value of the screen is trusted if its residual is below this share of it. More takes the
 * factors' errors for modes; less overlooks a fast one. */
static const double TRUSTED = 0.05;

/* A Ritz value hints at oscillating modes if its frequency is this share of the slowest decay, and
 * it decays no faster by that share. The wrong share scans every flow, or misses a wake. Below
 * LEAST_RINGING of the shift a frequency is that of two real values which the screen cannot part.
 */
static const double RINGING = 0.5, LEAST_RINGING = 0.1;

/* There is no such hint if even the slowest Ritz value lies this far below 0. Nearer misses a wake;
 * farther scans viscous flows in vain. */
static const double WELL_DAMPED = 0.4;

/* Davidson's vectors, those that a restart keeps, and its iterations: to find a candidate, and to
 * confirm it. Fewer lose an oscillating mode; more cost time on false ones. */
enum { BASIS = 40, KEPT = 16, SCAN_ITERATIONS = 18, CONFIRM_ITERATIONS = 300 };

/* A scan's candidate has moved by less than this share of itself in LAG iterations. More confirms
 * false ones in vain; less overlooks true ones. */
static const double PERSISTENT = 0.1;
enum { LAG = 4 };

/* A candidate is dropped if it has not halved its error, or not grown, for this many iterations.
 * Fewer drop a slow true one; more waste time. */
enum { PATIENCE = 30, DECAYING_PATIENCE = 5 };

/* So is one that wanders for this many, with a preconditioned residual above LOST: it stands for
 * no mode. The same holds on either side. */
enum { WANDERING_PATIENCE = 12 };
static const double LOST = 0.3;

/* A mode is confirmed once its preconditioned residual is below CONFIRMED and its value has moved
 * by less than SETTLED of its growth rate in LAG iterations. Looser, the transient growth of a
 * non-normal flow passes for a mode; tighter, differences are too noisy. */
static const double CONFIRMED = 1e-5, SETTLED = 3e-3;

/* The factors at SWELL_SHIFT times a mode's growth rate may amplify noise by MOST_SWELL over that
 * rate. A nearer shift or a lower limit refuses true modes; a farther shift or a higher limit
 * takes disturbances that only swell on their way out for modes. */
static const double SWELL_SHIFT = 1.15, MOST_SWELL = 100;

/* Where fresh products leave more than ROUGH_PRODUCTS, their own error is what swells, and the
 * limit is this one. The same holds on either side. */
static const double ROUGH_PRODUCTS = 1e-4, MOST_ROUGH_SWELL = 5;

/* Fresh products may leave this preconditioned residual, and move it by this share of its growth
 * rate. More lets the kink of a limiter pass for a mode; less refuses true modes of limited
 * schemes. */
static const double FRESH_RESIDUAL = 0.03, REPRODUCED = 0.5;

/* Growth below these shares of the drive, and of the rates in the mode's cells, is neutral. Less
 * reports the state's error or rounding; more hides an onset. */
static const double NEUTRAL_PER_DRIVE = 3e-4, NEUTRAL_PER_RATE = 1e-8;

/* The factors' directions break a constraint, and its pressure then blurs the Ritz values. So a
 * second scan takes its directions from solves that leave this share. More loses a wake near its
 * onset; less costs iterations. */
static const double DIRECTION_SOLVE = 0.03;

/* A problem up to this size is solved whole. Larger ones cost more than a search. */
enum { TINY = 24 };

typedef struct {
    Tangent *tangent;
    Eigen *eigen;
    Rates rates;
    Growth *mode;
    double *x, *r, *spare; /* the next direction, a residual, and room for a product */
    bool solves;           /* GMRES makes the directions, in place of the factors alone */
    bool uneasy;           /* a scan has had a candidate */
} Look;

static bool grows(const Look *look, double complex value)
{
    return creal(value) > NEUTRAL_PER_DRIVE * look->rates.drive &&
           tangent_admits(look->tangent, value);
}

static void rate_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Look *look = context;
    const double *rate = look->tangent->system->rate + chunk->cell;
    for (ptrdiff_t k = 0; k < chunk->count; k++)
        look->r[chunk->offset + k] = look->x[chunk->offset + k] * sqrt(rate[k]);
}

/* Makes Ritz pair k the mode, unless it is neutral or slower than the one in hand. */
static theta_status adopt(Look *look, int k, double error)
{
    const Space *space = look->tangent->space;
    const double complex value = look->eigen->value[k];
    Growth *mode = look->mode;
    eigen_vector(look->eigen, k, look->x);
    space_visit(space, rate_chunk, look, REDUCE_SUM, 0, NULL);
    const double rate = pow(space_norm(space, look->r) / space_norm(space, look->x), 2);
    if (!grows(look, value) || !(creal(value) > fmax(NEUTRAL_PER_RATE * rate, creal(mode->value))))
        return THETA_OK;
    for (int p = 0; p < 2; p++)
        mode->part[p] = space_vector(space, &look->tangent->pool);
    TRY(agree_on_memory(space->grid, &look->tangent->pool, "a growing mode"));
    for (int p = 0; p < eigen_columns(look->eigen, k); p++)
        eigen_vector(look->eigen, k + p, mode->part[p]);
    mode->value = value;
    mode->error = error;
    return THETA_OK;
}

/* The first column of the pair with the largest `score`. */
static int best(const Look *look, double (*score)(const Look *, int))
{
    int first = 0;
    for (int k = 1; k < look->eigen->size; k++)
        if (k == eigen_first(look->eigen, k) && score(look, k) > score(look, first))
            first = k;
    return first;
}

static double real_part(const Look *look, int k)
{
    return creal(look->eigen->value[k]);
}

static double growth_rate(const Look *look, int k)
{
    return grows(look, look->eigen->value[k]) ? real_part(look, k) : 0;
}

/* Growing values by their gain in a trapezoidal step of 2 / s; then the rest by nearness to s. */
static double promise(const Look *look, int k)
{
    const double complex value = look->eigen->value[k];
    const double s = look->tangent->shift;
    return grows(look, value) ? cabs(s + value) / cabs(s - value) : -cabs(s - value);
}

/* The share of a Ritz vector that lies in the first two vectors of the basis. */
static double overlap(const Look *look, int k)
{
    double sum = 0;
    for (int p = 0; p < eigen_columns(look->eigen, k); p++)
        for (int i = 0; i < 2 && i < look->eigen->size; i++)
            sum += pow(look->eigen->coordinates[i + (k + p) * look->eigen->capacity], 2);
    return sum;
}

/* For a Ritz value of P J that stands for a mode faster than the shift, its gain under P s. */
static double gain_if_fast(const Look *look, int k)
{
    const double complex value = look->eigen->value[k];
    return creal(value) < -0.5 && cabs(value + 0.5) > 0.5 ? cabs(value + 1) : 0;
}

/* Adds x to the subspace. Fails in a retryable way if there are no Ritz values. */
static theta_status extend(Look *look, const double *x, EigenProduct multiply, void *context)
{
    TRY((theta_status)eigen_extend(look->eigen, x, multiply, context));
    return eigen_solve(look->eigen) ? THETA_OK : FAIL(THETA_NOT_FINITE, "no mode is finite");
}

/* look->x = Davidson's correction for pair k, to its two parts by turns, and `error` its norm. */
static theta_status correct(Look *look, int k, int turn, double *error)
{
    const int columns = eigen_columns(look->eigen, k);
    const double size = eigen_residual(look->eigen, k + turn % columns, look->r);
    double left;
    *error = 0;
    if (size == 0)
        return THETA_OK;
    if (look->solves)
        TRY(tangent_invert(look->tangent, look->r, DIRECTION_SOLVE, look->x, &left));
    else
        tangent_precondition(look->tangent, look->r, size, look->x);
    *error = columns * space_norm(look->tangent->space, look->x);
    return THETA_OK;
}

/* Shrinks the subspace to pair k, which comes first, and others up to `most` vectors. */
static void restart(Look *look, int k, int most)
{
    const Eigen *eigen = look->eigen;
    const double complex centre = eigen->value[k];
    int keep[EIGEN_MAX_BASIS], count = 0;
    bool kept[EIGEN_MAX_BASIS] = {false};
    while (k >= 0 && (count == 0 || count < most)) {
        for (int p = 0; p < eigen_columns(eigen, k); p++)
            kept[keep[count++] = k + p] = true;
        k = -1;
        for (int j = 0; j < eigen->size; j += eigen_columns(eigen, j))
            if (!kept[j] &&
                (k < 0 || cabs(eigen->value[j] - centre) < cabs(eigen->value[k] - centre)))
                k = j;
    }
    eigen_restart(look->eigen, keep, count);
}

/* Adopts pair k unless noise swells by `most` at its growth rate, where any value would pass. */
static theta_status adopt_if_robust(Look *look, int k, double error, double most)
{
    Tangent *tangent = look->tangent;
    const double rate = real_part(look, k);
    TRY(tangent_factor(tangent, SWELL_SHIFT * rate));
    tangent_noise(tangent->system, 2, look->x);
    tangent_smooth(tangent, 1, look->x, look->r);
    return rate * space_norm(tangent->space, look->x) < most ? adopt(look, k, error) : THETA_OK;
}

/* Adopts pair k if products with its negative, which meet the other side of any kink, agree. */
static theta_status reproduce(Look *look, int k, double error)
{
    Tangent *tangent = look->tangent;
    const double complex value = look->eigen->value[k];
    double gap = 0;
    for (int p = 0; p < eigen_columns(look->eigen, k); p++) {
        const double *const terms[] = {look->spare, look->r, look->x};
        eigen_vector(look->eigen, k + p, look->x);
        space_blend(tangent->space, look->x, -1, look->x, 0, look->x);
        TRY((theta_status)tangent_multiply(tangent, look->x, look->spare));
        space_combine(tangent->space, look->r, look->eigen->size,
                      look->eigen->coordinates + (k + p) * look->eigen->capacity,
                      (const double *const *)look->eigen->image);
        const double size =
            space_combine_norm(tangent->space, look->r, 2, (const double[]){1, 1}, terms);
        if (size == 0)
            continue;
        tangent_precondition(tangent, look->r, size, look->x);
        gap = hypot(gap, space_norm(tangent->space, look->x));
    }
    const bool alike =
        gap < FRESH_RESIDUAL && gap * cabs(tangent->shift - value) < REPRODUCED * creal(value);
    const double most = gap < ROUGH_PRODUCTS ? MOST_SWELL : MOST_ROUGH_SWELL;
    return alike ? adopt_if_robust(look, k, error, most) : THETA_OK;
}

/* Follows the Ritz pair that the first vectors of the basis stand for. */
static theta_status confirm(Look *look)
{
    double complex past[LAG] = {0};
    double least = INFINITY;
    for (int turn = 0, idle = 0, decaying = 0, wandering = 0; turn < CONFIRM_ITERATIONS; turn++) {
        const int k = best(look, overlap);
        const double complex value = look->eigen->value[k];
        double error;
        TRY(correct(look, k, turn, &error));
        const double moved = cabs(value - past[turn % LAG]);
        if (error < CONFIRMED && moved < SETTLED * creal(value))
            return grows(look, value) ? reproduce(look, k, error) : THETA_OK;
        past[turn % LAG] = value;
        idle = error < least / 2 ? 0 : idle + 1;
        least = idle ? least : error;
        decaying = grows(look, value) ? 0 : decaying + 1;
        wandering = error > LOST && moved > PERSISTENT * cabs(value) ? wandering + 1 : 0;
        if (idle >= PATIENCE || decaying >= DECAYING_PATIENCE || wandering >= WANDERING_PATIENCE)
            break;
        if (look->eigen->size == look->eigen->capacity)
            restart(look, k, KEPT);
        TRY(extend(look, look->x, tangent_multiply, look->tangent));
    }
    return THETA_OK;
}

static int multiply_and_precondition(void *context, const double *x, double *y)
{
    const Look *look = context;
    TRY((theta_status)tangent_multiply(look->tangent, x, look->spare));
    const double size = space_norm(look->tangent->space, look->spare);
    tangent_precondition(look->tangent, look->spare, size > 0 ? size : 1, y);
    return 0;
}

/* look->x = smooth noise, and as much of the departure of the `start`. */
static void begin_screen(Look *look, const double *start)
{
    Tangent *tangent = look->tangent;
    const Space *space = tangent->space;
    tangent_noise(tangent->system, 0, look->x);
    tangent_smooth(tangent, 2, look->x, look->r);
    if (start) {
        space_blend(space, look->r, 1, start, -1, tangent->solver->work->now->q);
        const double ratio = space_norm(space, look->x) / space_norm(space, look->r);
        space_blend(space, look->x, 1, look->x, isfinite(ratio) ? ratio : 0, look->r);
    }
    tangent_smooth(tangent, SCREEN_PASSES - 2, look->x, look->r);
}

static double residual_of(const Look *look, int k)
{
    return eigen_columns(look->eigen, k) * eigen_residual(look->eigen, k, look->r);
}

/* Confirms the screen's Ritz vector k in a subspace of its own. */
static theta_status confirm_screened(Look *look, int k)
{
    eigen_vector(look->eigen, k, look->x);
    TRY(tangent_reserve(look->tangent, BASIS, true));
    TRY(extend(look, look->x, tangent_multiply, look->tangent));
    return confirm(look);
}

/* Whether the screen should go on from n vectors: to the `planned` ones unless a value clearly
 * grows, or nothing drives and the slowest clearly decays; and beyond them while a value grows but
 * is uncertain. */
static bool screen_goes_on(const Look *look, int n, int planned)
{
    const int k = best(look, real_part);
    const double real = real_part(look, k);
    if (real > NEUTRAL_PER_DRIVE && n >= SCREEN_LEAST && residual_of(look, k) < TRUSTED * real)
        return false;
    if (n >= planned)
        return real > NEUTRAL_PER_DRIVE && residual_of(look, k) > real;
    return look->rates.drive > 0 || n < LAG || residual_of(look, k) > -TRUSTED * real;
}

/* Whether a Ritz value of the screen rings, and decays hardly faster than the `slowest`. */
static bool rings(const Eigen *eigen, double slowest)
{
    bool any = false;
    for (int k = 0; k < eigen->size; k++)
        any |= creal(eigen->value[k]) >= slowest - RINGING * fabs(slowest) &&
               cimag(eigen->value[k]) > fmax(RINGING * fabs(slowest), LEAST_RINGING);
    return any && slowest > -WELL_DAMPED;
}

/* Sets `hint` if a scan may find more. */
static theta_status screen(Look *look, const Effort *effort, bool *hint)
{
    Eigen *eigen = look->eigen;
    const bool driven = look->rates.drive > 0, bounded = look->tangent->space->m == 1 && driven;
    const double affordable = fmax(SCREEN_LEAST, SCREEN_SHARE * effort->iterations);
    const int planned = effort->thorough ? SCREEN_MOST : (int)fmin(SCREEN_MOST, affordable);
    TRY(tangent_factor(look->tangent, (bounded ? 1 : LOW_SHIFT) * look->rates.flow));
    TRY(tangent_reserve(look->tangent, SCREEN_MOST, true));
    begin_screen(look, effort->start);
    TRY(extend(look, look->x, multiply_and_precondition, look));
    for (int n = 1; n < SCREEN_MOST && eigen->size == n && screen_goes_on(look, n, planned); n++)
        TRY(extend(look, eigen->image[n - 1], multiply_and_precondition, look));
    const int slow = best(look, real_part), fast = best(look, gain_if_fast);
    const double real = real_part(look, slow);
    const bool suspect = real > NEUTRAL_PER_DRIVE;
    *hint = suspect || (driven && rings(eigen, real)) ||
            (gain_if_fast(look, fast) > 0 &&
             residual_of(look, fast) < TRUSTED * gain_if_fast(look, fast));
    return suspect ? confirm_screened(look, slow) : THETA_OK;
}

static theta_status scan(Look *look, int iterations)
{
    double complex past[LAG] = {0};
    TRY(tangent_factor(look->tangent, look->rates.flow));
    TRY(tangent_reserve(look->tangent, BASIS, !look->solves));
    tangent_noise(look->tangent->system, 1, look->x);
    tangent_smooth(look->tangent, SCAN_PASSES, look->x, look->r);
    if (look->solves) {
        double left;
        space_copy(look->tangent->space, look->r, look->x);
        TRY(tangent_invert(look->tangent, look->r, DIRECTION_SOLVE, look->x, &left));
    }
    for (int turn = 0; turn < BASIS; turn++) {
        TRY(extend(look, look->x, tangent_multiply, look->tangent));
        const int k = best(look, promise);
        const double complex value = look->eigen->value[k];
        const bool faster = creal(value) > (1 + PERSISTENT) * creal(look->mode->value);
        const bool candidate = grows(look, value) && faster;
        if (candidate && cabs(value - past[turn % LAG]) < PERSISTENT * cabs(value)) {
            look->uneasy = true;
            restart(look, k, BASIS - 2);
            return eigen_solve(look->eigen) ? confirm(look) : THETA_OK;
        }
        if (turn >= iterations + candidate * 2 * LAG)
            break;
        past[turn % LAG] = value;
        double error;
        TRY(correct(look, k, turn, &error));
    }
    return THETA_OK;
}

theta_status look_for_growth(Tangent *tangent, Effort effort, Growth *mode)
{
    Look look = {.tangent = tangent,
                 .eigen = &tangent->eigen,
                 .mode = mode,
                 .x = tangent->vector[0],
                 .r = tangent->vector[1],
                 .spare = tangent->vector[2]};
    *mode = (Growth){0};
    if (tangent->size == 0)
        return THETA_OK;
    TRY(shift_choose(tangent, &look.rates));
    if (tangent->size <= TINY) {
        TRY(tangent_span_all(tangent));
        return adopt(&look, best(&look, growth_rate), CONFIRMED);
    }
    bool hint = true;
    const theta_status status = screen(&look, &effort, &hint);
    if (status != THETA_OK && !retryable(status))
        return status;
    if (!hint && !effort.thorough)
        return THETA_OK;
    TRY(scan(&look, effort.thorough ? BASIS : SCAN_ITERATIONS));
    look.solves =
        tangent->system->constrained && mode->value == 0 && (look.uneasy || effort.thorough);
    return look.solves ? scan(&look, BASIS) : THETA_OK;
}
