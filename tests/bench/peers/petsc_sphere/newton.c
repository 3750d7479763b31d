/* Backward Euler steps in pseudo-time, each solved by matrix-free flexible GMRES.
 *
 * The Krylov equations are weighted, so that their 2-norm is the scaled norm. The preconditioner's
 * equations are multiplied by the cell volume, so that summing them on coarse grids conserves.
 */
#include "newton.h"

#include "flow.h"

/* Root mean squares over the volume: of the residual as it is, and with its components scaled. */
typedef struct {
    double plain, scaled;
} norms;

typedef struct {
    level *l;
    const tuning *t;
    tally *counts;
    Mat jacobian;
    KSP krylov;
    PC preconditioner;
    Vec residual, weight, volume_per_weight, work, change, trial, trial_residual;
    double dt;
    norms now;
} newton;

double *values_of(Vec v)
{
    double *borrowed;
    PetscCallAbort(PETSC_COMM_SELF, VecGetArray(v, &borrowed));
    double *values = borrowed;
    PetscCallAbort(PETSC_COMM_SELF, VecRestoreArray(v, &borrowed));
    return values;
}

static norms evaluate(const newton *n, Vec q, Vec residual)
{
    const grid *g = &n->l->g;
    const double *weight = values_of(n->weight);
    double *r = values_of(residual), plain = 0, scaled = 0;
    flow_residual(g, values_of(q), r);
    n->counts->residuals++;
    for (int j = 0; j < g->nt; j++) {
        for (int i = 0; i < g->nr; i++, r += COMPONENTS, weight += COMPONENTS) {
            double square = 0, weighted = 0;
            for (int c = 0; c < COMPONENTS; c++) {
                square += r[c] * r[c];
                weighted += r[c] * r[c] * weight[c] * weight[c];
            }
            plain += square * cell_volume(g, i, j);
            scaled += weighted;
        }
    }
    return (norms){sqrt(plain / g->volume), sqrt(scaled / g->volume)};
}

/* ---- The linear system -------------------------------------------------------------------- */

/* y = weight (1/dt - dR/dq) x, by a forward difference. */
static PetscErrorCode multiply(Mat jacobian, Vec x, Vec y)
{
    newton *n;
    double length;
    const double *direction;
    PetscCall(MatShellGetContext(jacobian, &n));
    PetscCall(VecNorm(x, NORM_2, &length));
    PetscCall(VecGetArrayRead(x, &direction));

    const ptrdiff_t size = cell_offset(&n->l->g, 0, n->l->g.nt);
    const double step = length > 0 ? n->t->epsilon * sqrt((double)size) / length : 1;
    const double per_step = 1 / step, rate = 1 / n->dt;
    const double *q = values_of(n->l->q), *r = values_of(n->residual);
    const double *weight = values_of(n->weight);
    double *nudged = values_of(n->work), *out = values_of(y);
    INDEPENDENT
    for (ptrdiff_t k = 0; k < size; k++)
        nudged[k] = q[k] + step * direction[k];
    flow_residual(&n->l->g, nudged, out);
    n->counts->residuals++;
    INDEPENDENT
    for (ptrdiff_t k = 0; k < size; k++)
        out[k] = weight[k] * (rate * direction[k] - (out[k] - r[k]) * per_step);
    return VecRestoreArrayRead(x, &direction);
}

static PetscErrorCode precondition(PC shell, Vec x, Vec y)
{
    newton *n;
    PetscCall(PCShellGetContext(shell, &n));
    PetscCall(VecPointwiseMult(n->work, x, n->volume_per_weight));
    return PCApply(n->preconditioner, n->work, y);
}

/* Each component's residual counts as the velocity that it would change. */
static void fill_weights(const newton *n)
{
    const grid *g = &n->l->g;
    const double sound = sqrt(g->flow.temperature);
    double *weight = values_of(n->weight), *undo = values_of(n->volume_per_weight);
    for (int j = 0; j < g->nt; j++) {
        const double per_sine = 1 / sqrt(g->sine2[j]);
        for (int i = 0; i < g->nr; i++, weight += COMPONENTS, undo += COMPONENTS) {
            const double volume = cell_volume(g, i, j), root = sqrt(volume);
            const double scale[COMPONENTS] = {sound, 1, 1, g->inverse_r[i] * per_sine, sound};
            for (int c = 0; c < COMPONENTS; c++) {
                weight[c] = scale[c] * root;
                undo[c] = volume / weight[c];
            }
        }
    }
}

static PetscErrorCode create_krylov(newton *n)
{
    PetscInt size;
    PC shell;
    PetscCall(VecGetSize(n->l->q, &size));
    PetscCall(MatCreateShell(PETSC_COMM_SELF, size, size, size, size, n, &n->jacobian));
    PetscCall(MatShellSetOperation(n->jacobian, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &n->krylov));
    PetscCall(KSPSetOptionsPrefix(n->krylov, n->t->prefix));
    PetscCall(KSPSetOperators(n->krylov, n->jacobian, n->jacobian));
    PetscCall(KSPSetType(n->krylov, KSPFGMRES));
    PetscCall(KSPGMRESSetRestart(n->krylov, 60));
    PetscCall(KSPGetPC(n->krylov, &shell));
    PetscCall(PCSetOptionsPrefix(shell, "shell_"));
    PetscCall(PCSetType(shell, PCSHELL));
    PetscCall(PCShellSetContext(shell, n));
    PetscCall(PCShellSetApply(shell, precondition));
    return KSPSetFromOptions(n->krylov);
}

/* ---- Steps -------------------------------------------------------------------------------- */

static double stopping_norm(const newton *n, norms size)
{
    return n->t->scaled ? size.scaled : size.plain;
}

/* Finds n->trial. `left` is the share of the linear residual that remains. */
static PetscErrorCode propose(newton *n, double goal, double *left)
{
    const grid *g = &n->l->g;
    const double enough = 0.5 * goal / stopping_norm(n, n->now);
    const double forcing = PetscMin(0.5, PetscMax(n->t->forcing, enough));
    PetscInt iterations;
    PetscCall(VecPointwiseMult(n->trial_residual, n->residual, n->weight));
    PetscCall(KSPSetTolerances(n->krylov, forcing, 0, 1e10, n->t->iterations));
    PetscCall(KSPSolve(n->krylov, n->trial_residual, n->change));
    PetscCall(KSPGetIterationNumber(n->krylov, &iterations));
    PetscCall(KSPGetResidualNorm(n->krylov, left));
    *left /= n->now.scaled * sqrt(g->volume);
    n->counts->steps++;
    n->counts->iterations += iterations;
    PetscCall(VecWAXPY(n->trial, 1, n->l->q, n->change));
    flow_restore_totals(g, values_of(n->trial));
    return 0;
}

/* The step grows while both the linear and the nonlinear residual fall well. */
static PetscErrorCode accept(newton *n, norms next, double left)
{
    const tuning *t = n->t;
    if (left > PetscMax(0.5, t->forcing))
        n->dt /= 2;
    else if (next.scaled < n->now.scaled && left < PetscMax(0.1, 2 * t->forcing))
        n->dt *= t->ramp;
    n->dt = PetscMin(n->dt, t->dt_max);
    n->now = next;
    PetscCall(VecCopy(n->trial, n->l->q));
    return VecCopy(n->trial_residual, n->residual);
}

static PetscErrorCode march(newton *n)
{
    const tuning *t = n->t;
    const grid *g = &n->l->g;
    flow_at_rest(g, values_of(n->trial));
    const double at_rest = stopping_norm(n, evaluate(n, n->trial, n->trial_residual));
    const double goal = t->tolerance * at_rest;
    n->now = evaluate(n, n->l->q, n->residual);

    PetscInt age = t->lag;
    for (int step = 0; step < t->max_steps && !(stopping_norm(n, n->now) < goal); step++) {
        if (age >= t->lag) {
            PetscCall(levels_update_preconditioner(n->l, PetscMin(n->dt, t->matrix_dt),
                                                   t->least_mach, n->preconditioner));
            age = 0;
        }
        double left = 1;
        PetscCall(propose(n, goal, &left));
        const norms next = evaluate(n, n->trial, n->trial_residual);
        if (t->monitor)
            fprintf(stderr, "%dx%d step %2d: dt %.1e, linear %.1e, residual %.2e\n", g->nr, g->nt,
                    step, n->dt, left, stopping_norm(n, next) / at_rest);
        if (next.scaled < 3 * n->now.scaled) {
            PetscCall(accept(n, next, left));
            age++;
        } else {
            n->dt /= 4;
            age = t->lag;
        }
    }
    n->counts->converged = stopping_norm(n, n->now) < goal;
    return 0;
}

PetscErrorCode newton_solve(level *l, const tuning *t, tally *counts)
{
    newton n = {.l = l, .t = t, .counts = counts, .dt = t->dt};
    Vec *vectors[] = {&n.residual, &n.weight, &n.volume_per_weight, &n.work,
                      &n.change,   &n.trial,  &n.trial_residual,    NULL};
    for (Vec **v = vectors; *v; v++)
        PetscCall(VecDuplicate(l->q, *v));
    fill_weights(&n);
    PetscCall(create_krylov(&n));
    PetscCall(levels_create_preconditioner(l, t->prefix, &n.preconditioner));

    PetscCall(march(&n));

    for (Vec **v = vectors; *v; v++)
        PetscCall(VecDestroy(*v));
    PetscCall(KSPDestroy(&n.krylov));
    PetscCall(PCDestroy(&n.preconditioner));
    return MatDestroy(&n.jacobian);
}
