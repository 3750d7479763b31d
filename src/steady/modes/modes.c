/* The leading eigenvalues, by Arnoldi's method on T = (s M - J)^-1 M with thick restarts. An
 * eigenvalue mu of T is lambda = s - 1 / mu. */
#include "base/guest.h"
#include "steady/modes/shift.h"

#include <stdlib.h>

static const char CALLER[] = "theta_solver_modes";

/* The most modes of a problem that is too large to be solved whole: a third of the basis. */
enum { MOST_MODES = 40 };

/* The share of its residual that a solve may leave, and the most that is usable. Tighter is lost in
 * the noise of differences; looser shows in the eigenvalues. */
static const double SOLVED = 1e-7, USABLE = 1e-4;

/* A solve that is not usable is repeated this often, each time with at least one more remedy. Fewer
 * stop short of banded LU; more repeat remedies that have failed. */
enum { MOST_ROUNDS = 6 };

/* Residuals over |mu|. A Ritz pair below CREDIBLE stands for a mode; more takes stray values for
 * modes, and less skips one that is slow to converge. The search aims for CONVERGED, and fails
 * above ACCEPTABLE. */
static const double CREDIBLE = 0.05, CONVERGED = 1e-6, ACCEPTABLE = 1e-3;

/* Solves between two checks, from each start at least, and in all. With fewer from a start, the
 * slow modes of a flow converge before an oscillating one has shown; more cost time. */
enum { STRIDE = 10, LEAST_SOLVES = 20, LEAST_FLOW_SOLVES = 60, MOST_SOLVES = 400 };

/* The basis has this many vectors beyond two for each mode, whatever the memory budget. Fewer make
 * restarts lose what was found. */
enum { LEAST_ROOM = 40 };

/* Eigenvalues this near, over the shift, are the same. Nearer, their errors tell them apart;
 * farther, a new mode passes for an old one. */
static const double SAME = 1e-4;

typedef struct {
    Tangent *tangent;
    Eigen *eigen;
    bool inverted; /* the subspace holds T; else J */
    int count;
    int wanted[EIGEN_MAX_BASIS], found; /* columns, by falling real part */
    double residual;                    /* the largest among them */
    double left;                        /* the most that a solve has left */
    int solves;
} Search;

static double complex eigenvalue(const Search *search, int k)
{
    const double complex value = search->eigen->value[k];
    return search->inverted ? search->tangent->shift - 1 / value : value;
}

static double growth_rate(const Search *search, int k)
{
    return creal(eigenvalue(search, k));
}

/* The imaginary axis maps to the circle through 0 and 1 / s. This favours its far side. */
static double worth(const Search *search, int k)
{
    return cabs(search->eigen->value[k] - 0.25 / search->tangent->shift);
}

/* Marks as `taken`, and returns, the first column of the best pair that is not; -1 if all are. */
static int take_best(const Search *search, double (*score)(const Search *, int), bool *taken)
{
    int best = -1;
    for (int k = 0; k < search->eigen->size; k += eigen_columns(search->eigen, k))
        if (!taken[k] && (best < 0 || score(search, k) > score(search, best)))
            best = k;
    if (best >= 0)
        taken[best] = true;
    return best;
}

/* Lists the rightmost credible pairs. */
static void choose(Search *search)
{
    const Eigen *eigen = search->eigen;
    bool taken[EIGEN_MAX_BASIS] = {false};
    search->found = 0;
    search->residual = 0;
    while (search->found < search->count) {
        const int k = take_best(search, growth_rate, taken);
        if (k < 0) {
            search->residual = INFINITY;
            return;
        }
        if (!tangent_admits(search->tangent, eigenvalue(search, k)))
            continue;
        double residual = 0;
        for (int p = 0; search->inverted && p < eigen_columns(eigen, k); p++)
            residual = hypot(residual, eigen_residual(eigen, k + p, search->tangent->vector[1]) /
                                           cabs(eigen->value[k]));
        for (int p = 0; residual < CREDIBLE && p < eigen_columns(eigen, k); p++)
            search->wanted[search->found++] = k + p;
        search->residual = fmax(search->residual, residual < CREDIBLE ? residual : 0);
    }
}

/* Keeps the wanted pairs, and others up to `most` vectors. */
static void restart(Search *search, int most)
{
    bool taken[EIGEN_MAX_BASIS] = {false};
    int count = search->found;
    for (int j = 0; j < count; j++)
        taken[search->wanted[j]] = true;
    while (count < most) {
        const int k = take_best(search, worth, taken);
        for (int p = 0; p < eigen_columns(search->eigen, k); p++)
            search->wanted[count++] = k + p;
    }
    eigen_restart(search->eigen, search->wanted, count);
}

/* One poor solve spoils the whole search, so it is repeated under every remedy that it needs. */
static int invert(void *context, const double *x, double *y)
{
    Search *search = context;
    double left = 0;
    TRY(tangent_invert(search->tangent, x, SOLVED, y, &left));
    for (int round = 0; round < MOST_ROUNDS && !(left <= USABLE); round++) {
        escalation_hasten(search->tangent->system, true);
        TRY(tangent_invert(search->tangent, x, SOLVED, y, &left));
        escalation_hasten(search->tangent->system, false);
    }
    search->left = fmax(search->left, left);
    return left <= USABLE
               ? THETA_OK
               : FAIL(THETA_STALLED,
                      "GMRES left %.1e of a residual at the shift %.3g; try a larger memory_budget",
                      left, search->tangent->shift);
}

/* x = the next Arnoldi vector, to which the residuals of all unconverged Ritz pairs are parallel.
 */
static void next_direction(const Search *search, double *x)
{
    int roughest = 0;
    for (int k = 1; k < search->eigen->size; k++)
        if (cabs(search->eigen->value[k]) < cabs(search->eigen->value[roughest]))
            roughest = k;
    eigen_residual(search->eigen, roughest, x);
}

/* Adds the Krylov space of new noise, for `least` solves and until the wanted pairs converge. */
static theta_status converge(Search *search, int seed, int least)
{
    Tangent *tangent = search->tangent;
    Eigen *eigen = search->eigen;
    double *x = tangent->vector[0];
    const double *next = x;
    tangent_noise(tangent->system, seed, x);
    tangent_smooth(tangent, 1, x, tangent->vector[1]);
    for (int solves = 1;; solves++) {
        const int before = eigen->size;
        TRY((theta_status)eigen_extend(eigen, next, invert, search));
        const bool exhausted = ++search->solves >= MOST_SOLVES || eigen->size == before;
        const bool full = eigen->size == eigen->capacity;
        if (exhausted || full || (solves >= least && solves % STRIDE == 0)) {
            if (!eigen_solve(eigen))
                return FAIL(THETA_NOT_FINITE, "the residual is not finite close to the state");
            choose(search);
            if (exhausted || (solves >= least && search->residual < CONVERGED))
                return THETA_OK;
        }
        next = full ? x : eigen->image[eigen->size - 1];
        if (full) {
            next_direction(search, x);
            restart(search, eigen->capacity / 2);
        }
    }
}

static int capacity_for(const Tangent *tangent, int count)
{
    const Space *space = tangent->space;
    const double cells = cells_of_a_rank(space->grid);
    const double affordable =
        tangent->options.memory_budget * 1e6 / (2 * sizeof(double) * space->m * cells);
    return (int)fmin(EIGEN_MAX_BASIS, fmax(2 * count + LEAST_ROOM, affordable));
}

static double sum_of_rates(const Search *search)
{
    double sum = 0;
    for (int j = 0; j < search->found && j < search->count; j++)
        sum += growth_rate(search, search->wanted[j]);
    return sum;
}

/* One start holds one mode of each eigenvalue, so new ones follow until they bring nothing. */
static theta_status iterate(Search *search)
{
    Tangent *tangent = search->tangent;
    Rates rates;
    TRY(shift_choose(tangent, &rates));
    TRY(tangent_factor(tangent, rates.flow));
    TRY(tangent_reserve(tangent, capacity_for(tangent, search->count), false));
    const bool flow = rates.drive > 0 && tangent->space->m > 1;
    TRY(converge(search, 0, flow ? LEAST_FLOW_SOLVES : LEAST_SOLVES));
    for (int seed = 1; search->solves + 2 * LEAST_SOLVES < MOST_SOLVES; seed++) {
        if (search->found > 0 && search->count <= eigen_columns(search->eigen, search->wanted[0]))
            break;
        const double before = sum_of_rates(search);
        restart(search, 0);
        TRY(converge(search, seed, search->count + LEAST_SOLVES));
        if (sum_of_rates(search) < before + SAME * tangent->shift)
            break;
    }
    return THETA_OK;
}

static theta_status refuse_count(const Search *search, int most)
{
    return FAIL(THETA_BAD_ARGUMENT, "count is %d, but this problem gives at most %d modes",
                search->count, most);
}

static theta_status find(Search *search)
{
    Tangent *tangent = search->tangent;
    const double size = tangent->size;
    search->inverted = size > EIGEN_MAX_BASIS;
    if (search->count > (search->inverted ? MOST_MODES : size))
        return refuse_count(search, search->inverted ? MOST_MODES : (int)size);
    if (!search->inverted) {
        TRY(tangent_span_all(tangent));
        choose(search);
        return search->found < search->count ? refuse_count(search, search->found) : THETA_OK;
    }
    TRY(iterate(search));
    if (!(search->residual <= ACCEPTABLE))
        return FAIL(THETA_STALLED, "after %d solves a mode's residual is still %.1e; ask for fewer",
                    search->solves, search->residual);
    return THETA_OK;
}

typedef struct {
    int count;
    double *real, *imaginary;
    theta_state *const *modes;
} Request;

static theta_status deliver(const Search *search, const Request *request)
{
    const Tangent *tangent = search->tangent;
    for (int j = 0; j < request->count; j++) {
        request->real[j] = creal(eigenvalue(search, search->wanted[j]));
        request->imaginary[j] = cimag(eigenvalue(search, search->wanted[j])) + 0;
        if (request->modes) {
            eigen_vector(search->eigen, search->wanted[j], tangent->vector[0]);
            state_write(request->modes[j], tangent->space, tangent->vector[0]);
        }
    }
    return FAIL(THETA_OK, "found %d modes in %d solves: the largest relative residual is %.1e",
                request->count, search->solves, fmax(search->residual, search->left));
}

static theta_status check_request(const theta_solver *solver, const theta_state *state,
                                  const Request *request)
{
    if (request->count < 1)
        return FAIL(THETA_BAD_ARGUMENT, "%s: count is %d, but must be positive", CALLER,
                    request->count);
    if (!request->real || !request->imaginary)
        return FAIL(THETA_BAD_ARGUMENT, "%s: %s is NULL", CALLER,
                    request->real ? "imaginary" : "real");
    TRY(state_require(state, solver->op->mesh, solver->op->m, CALLER, "state"));
    for (int j = 0; request->modes && j < request->count; j++) {
        TRY(state_require(request->modes[j], solver->op->mesh, solver->op->m, CALLER, "a mode"));
        for (int i = -1; i < j; i++)
            if (states_overlap(request->modes[j], i < 0 ? state : request->modes[i]))
                return FAIL(THETA_BAD_ARGUMENT, "%s: modes[%d] shares its array with %s", CALLER, j,
                            i < 0 ? "the state" : "another mode");
    }
    return THETA_OK;
}

static theta_status find_modes(theta_solver *solver, const theta_state *state,
                               const Request *request)
{
    const Grid *grid = &solver->op->mesh->grid;
    TRY(agree(grid, check_request(solver, state, request)));
    if (first_disagreement(grid, (const double[]){request->count, !request->modes}, 2) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: count or modes differs between ranks", CALLER);
    TRY(solver_open(solver, state, CALLER));
    Tangent tangent = {.solver = solver};
    Search search = {&tangent, &tangent.eigen, .count = request->count};
    theta_status status = solver_evaluate(solver, solver->work->now);
    if (status == THETA_OK)
        status = tangent_open(&tangent, solver, true);
    if (status == THETA_OK)
        status = find(&search);
    model_return(solver->system.model); /* a mode may be the residual routine's input array */
    status = status == THETA_OK ? deliver(&search, request)
                                : FAIL(status, "%s: %s", CALLER, theta_message());
    tangent_close(&tangent);
    solver_publish_stats(solver);
    return public_status(status);
}

theta_status theta_solver_modes(theta_solver *solver, const theta_state *state, int count,
                                double *real, double *imaginary, theta_state *const *modes)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(find_modes(solver, state, &(Request){count, real, imaginary, modes}));
}
