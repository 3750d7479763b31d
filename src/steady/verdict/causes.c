/* Names the cause of a failed steady solve, from its last steps and its residual. */
#include "steady/verdict/causes.h"

#include "system/constraint/levels.h"

/* A component that has grown this much runs away. Less blames flows that start near rest; more
 * calls a runaway a stall. */
static const double RUNAWAY = 1000;

/* It still does so if the mean of its residual is this share of the root mean square, or if the
 * residual no longer tells. Less blames a product that a travelling front makes. */
static const double LEAST_DRIFT = 0.1;

/* A positive value is pinned if its residual would empty it this many times within the fastest time
 * scale. Fewer blame a fast decay; more notice only after many steps. */
static const double PINNED = 100;

/* A cause must account for this share of the squared residual, or of the last attempts. */
static const double MAIN_SHARE = 0.25;

/* The residual sits at a discontinuity if it is spread over less than this share of the cells. More
 * takes a wake for a shock; less misses a shock on a coarse mesh. */
static const double NARROW = 0.03;

bool has_run_away(const theta_solver *solver, int component)
{
    return solver->system.scales.of[component].peak >
           RUNAWAY * steady_components(solver)[component].start_scale;
}

enum { ALL, AT_ZERO, FOURTH, SUMS };

static void sum_chunk(const Space *space, const Chunk *chunk, double *sum, void *context)
{
    const theta_solver *solver = context;
    const Iterate *now = solver->work->now;
    const bool positive = solver->system.model->components[chunk->component].flags & THETA_POSITIVE;
    sum[ALL] = sum[AT_ZERO] = sum[FOURTH] = 0;
    for (ptrdiff_t k = 0; k < chunk->count; k++) {
        const double r = now->r[chunk->offset + k], scaled = r / space->scale[chunk->component];
        const double square = space_metric(space, chunk)[k] * scaled * scaled;
        sum[ALL] += square;
        sum[FOURTH] += square * square;
        if (positive && -r > PINNED * solver->system.fastest * now->q[chunk->offset + k])
            sum[AT_ZERO] += square;
    }
}

/* Also sets `spread` to the share of the cells over which the residual is spread. */
static int survey(const theta_solver *solver, double *spread)
{
    const Space *space = space_of(solver);
    double sums[SUMS * MAX_COMPONENTS], all = 0, fourth = 0;
    int worst = 0;
    space_visit(space, sum_chunk, (theta_solver *)solver, REDUCE_SUM, SUMS, sums);
    for (int c = 0; c < space->m; c++) {
        all += sums[SUMS * c + ALL];
        fourth += sums[SUMS * c + FOURTH];
        worst = sums[SUMS * c + AT_ZERO] > sums[SUMS * worst + AT_ZERO] ? c : worst;
    }
    *spread = all * all / fourth / space->global_cells;
    return sums[SUMS * worst + AT_ZERO] > MAIN_SHARE * all ? worst : -1;
}

int pinned_component(const theta_solver *solver)
{
    double spread;
    return survey(solver, &spread);
}

bool has_unlimited_reconstruction(const theta_operator *op)
{
    for (int c = 0; op->flux && c < op->m; c++)
        if (op->reconstructions[c] == THETA_THIRD_ORDER)
            return true;
    return false;
}

static int runaway_component(const theta_solver *solver)
{
    int found = -1;
    for (int c = solver->op->m - 1; c >= 0; c--) {
        const Moments *moments = &solver->work->now->moments;
        const bool rising = fabs(moments->mean[c]) > LEAST_DRIFT * sqrt(moments->square[c]) ||
                            solver->stats.residual <= solver->options.tolerance ||
                            solver->stats.residual > 1;
        found = rising && has_run_away(solver, c) ? c : found;
    }
    return found;
}

static const char *general_advice(const theta_solver *solver, bool narrow)
{
    const Control *control = control_of(solver);
    const double attempts = MAIN_SHARE * (double)(control->idle + 1);
    const bool refused = (double)control->refused > attempts;
    if ((narrow || refused) && has_unlimited_reconstruction(solver->op))
        return "The trouble sits in a few cells, and " UNLIMITED_ADVICE;
    if (!scheme_has_level(&solver->options, 1))
        return "Try scheme=auto with preconditioner=auto";
    if (refused)
        return "Most steps met a refusal or a NaN: the flow leaves the states that the callbacks "
               "admit";
    if ((double)control->unsolved > attempts)
        return "GMRES keeps falling short: check the operator with theta_solver_check(), or raise "
               "memory_budget";
    if (narrow)
        return "The residual sits in a few cells: look there for a hard switch in the flux, the "
               "source or a boundary condition, and round it off";
    return "There may be no stable steady state: follow the flow with theta_solver_advance(), or "
           "check the operator with theta_solver_check()";
}

bool name_cause(const theta_solver *solver, char *advice)
{
    const Component *described = solver->system.model->components;
    const bool prescribed = control_kind(&solver->options) != CONTROL_ADAPTIVE;
    if (constraints_require_solvable(&solver->system, solver->work->now) != THETA_OK) {
        text_format(advice, MESSAGE_SIZE, "The cause: %s", theta_message());
        return true;
    }
    double spread;
    const int pinned = survey(solver, &spread), growing = runaway_component(solver);
    if (prescribed && (solver->stats.residual > 1 || (pinned < 0 && growing < 0))) {
        text_format(advice, MESSAGE_SIZE, "Try a smaller step, or step_control=adaptive");
        return false;
    }
    if (pinned >= 0)
        text_format(
            advice, MESSAGE_SIZE,
            "Component %d (%s) is THETA_POSITIVE, but its residual drives it below zero: give "
            "it THETA_FIRST_ORDER, let its sinks vanish with it, or drop the flag",
            pinned, described[pinned].name);
    else if (growing >= 0)
        text_format(advice, MESSAGE_SIZE,
                    "Component %d (%s) keeps growing: check that its sources and boundary "
                    "fluxes can balance",
                    growing, described[growing].name);
    else
        text_format(advice, MESSAGE_SIZE, "%s", general_advice(solver, spread < NARROW));
    return pinned >= 0 || growing >= 0;
}
