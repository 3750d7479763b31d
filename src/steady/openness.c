/* Finds out which totals the operator conserves. */
#include "steady/openness.h"

#include "system/mass.h"
#include "system/totals.h"
#include "system/units/probe.h"

/* Only a residual this far above its noise shows whether it sums to zero. Nearer, rounding decides;
 * farther, warm starts never tell. */
static const double CLEAR_OF_NOISE = 1e6;

/* A conserved mean may drift by this share of its scale. Less warns of rounding; more hides another
 * steady state. */
static const double HARMLESS_DRIFT = 1e-8;

/* Totals respond independently if elimination leaves this share of the sum of a response's sizes.
 * Less takes rounding for a leak; more takes a thin boundary for none. */
static const double LEAST_LEAK = 1e-7;

void watch_totals(theta_solver *solver)
{
    const Moments *moments = &solver->work->now->moments;
    for (int c = 0; c < solver->op->m; c++) {
        SteadyComponent *own = &steady_components(solver)[c];
        const double noise =
            DBL_EPSILON * solver->system.scales.stiffness * solver->system.scales.of[c].size;
        if (own->closure != DOMAIN_OPEN && !is_constraint(&solver->system, c) &&
            sqrt(moments->square[c]) > CLEAR_OF_NOISE * noise)
            own->closure = sums_to_zero(moments, c) || fabs(moments->mean[c]) < noise
                               ? DOMAIN_CLOSED
                               : DOMAIN_OPEN;
    }
}

/* Whether the rows of an m x m matrix that are `active` are independent. Destroys it. */
static bool has_full_rank(double *matrix, const bool *active, int m)
{
    for (int a = 0; a < m; a++) {
        const double *row = matrix + a * m;
        int pivot = 0;
        for (int b = 1; b < m; b++)
            pivot = fabs(row[b]) > fabs(row[pivot]) ? b : pivot;
        if (active[a] && !(fabs(row[pivot]) > LEAST_LEAK))
            return false;
        for (int later = a + 1; active[a] && later < m; later++) {
            const double factor = matrix[later * m + pivot] / row[pivot];
            for (int b = 0; b < m; b++)
                matrix[later * m + b] -= factor * row[b];
        }
    }
    return true;
}

/* The sums by volume of a vector, and of its size. */
static void sum_chunk(const Space *space, const Chunk *chunk, double *sum, void *vector)
{
    const double *values = (const double *)vector + chunk->offset,
                 *weight = space->weight + chunk->cell;
    sum[0] = space->streams->dot(chunk->count, weight, values, NULL);
    sum[1] = space->streams->size(chunk->count, weight, values);
}

theta_status domain_is_open(theta_solver *solver, bool *open)
{
    System *system = &solver->system;
    const int m = solver->op->m;
    double *response = system->gain, size[MAX_COMPONENTS] = {0}, gross[MAX_COMPONENTS] = {0};
    bool active[MAX_COMPONENTS];
    *open = true;
    for (int c = 0; c < m; c++)
        *open &= !(system->model->components[c].flags & THETA_CONSERVED);
    for (int b = 0; b < m && *open; b++) {
        double sums[2 * MAX_COMPONENTS];
        size[b] = system->scales.of[b].size;
        TRY(probe_shake(system, solver->work->now, size, false, open));
        size[b] = 0;
        space_visit(space_of(solver), sum_chunk, system->scratch[1], REDUCE_SUM, 2, sums);
        for (int a = 0; a < m; a++) {
            response[a * m + b] = sums[2 * a];
            gross[a] += sums[2 * a + 1];
        }
    }
    for (int a = 0; a < m && *open; a++) {
        active[a] = gross[a] > 0;
        for (int b = 0; active[a] && b < m; b++)
            response[a * m + b] /= gross[a];
    }
    *open = *open && has_full_rank(response, active, m);
    return THETA_OK;
}

void warn_of_totals(theta_solver *solver)
{
    const Component *described = solver->system.model->components;
    double means[MAX_COMPONENTS];
    total_means(&solver->system, solver->work->now->q, means);
    for (int c = solver->op->m - 1; c >= 0; c--) {
        const SteadyComponent *own = &steady_components(solver)[c];
        const bool declared = described[c].flags & THETA_CONSERVED;
        const double drift =
            fabs(means[c] - solver->system.total[c]) / solver->system.scales.of[c].scale;
        if (own->closure == DOMAIN_CLOSED && solver->system.scales.of[c].inconstant)
            WARN(
                solver,
                "the domain is closed to component %d (%s), whose mass depends on the state, so "
                "this is one of many steady states; theta_solver_advance() finds that of the start",
                c, described[c].name);
        else if (!declared && own->closure == DOMAIN_CLOSED && drift > HARMLESS_DRIFT)
            WARN(solver,
                 "the operator conserves component %d (%s), but its mean drifted from %.9g "
                 "to %.9g, so this is another steady state; declare it THETA_CONSERVED",
                 c, described[c].name, solver->system.total[c], means[c]);
        else if (declared && own->closure == DOMAIN_OPEN)
            warn_not_conserved(solver, c);
    }
}
