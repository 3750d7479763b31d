/* Restarted flexible GMRES with classical Gram-Schmidt, which needs two reductions an iteration. */
#include "krylov/gmres.h"

#include <math.h>
#include <string.h>

/* A new vector that shrinks by more than this is orthogonalised again. A smaller value lets the
 * basis lose orthogonality; a larger one pays for a second pass that changes nothing. */
static const double CANCELLATION = 1e-4;

/* A cycle that leaves more than this share of its residual has stagnated. A smaller value abandons
 * slow solves that would converge; a larger one spends every iteration on hopeless ones. */
static const double STAGNATION = 0.999;

/* An impatient solve ends after this many iterations if they left this share. Fewer, or a smaller
 * share, end solves that would speed up; more waste the iterations of those that would not. */
enum { TRIAL_ITERATIONS = 6 };
static const double TRIAL_RESIDUAL = 0.7;

void gmres_init(Gmres *gmres, const Space *space, int capacity, Pool *pool)
{
    *gmres = (Gmres){.space = space, .capacity = capacity};
    double **vectors = pool_rows(pool, 2 * capacity + 1, space->m * space->pitch);
    gmres->basis = POOL_NEW(pool, capacity + 1, double *);
    gmres->direction = POOL_NEW(pool, capacity, double *);
    gmres->column = pool_rows(pool, capacity, capacity + 1);
    if (pool->failed)
        return;
    /* In the order of their first use, so that short solves leave the later pages untouched. */
    for (int k = 0; k < capacity; k++) {
        gmres->direction[k] = *vectors++;
        gmres->basis[k + 1] = *vectors++;
    }
    gmres->basis[0] = *vectors;
}

/* One cycle's Arnoldi process and least-squares problem. */
typedef struct {
    int size;
    const double *basis[SPACE_MAX_TERMS];
    double length[SPACE_MAX_TERMS];
    double cosine[SPACE_MAX_TERMS], sine[SPACE_MAX_TERMS], rhs[SPACE_MAX_TERMS];
} Cycle;

/* Removes from w its parts along the basis, adds them to h, and returns the length left. */
static double project_out(const Space *space, const Cycle *cycle, double *w, double *h)
{
    const int count = cycle->size + 1;
    double factors[SPACE_MAX_TERMS] = {1};
    const double *terms[SPACE_MAX_TERMS] = {w};
    space_dots(space, w, count, cycle->basis, factors + 1);
    for (int i = 0; i < count; i++) {
        const double part = factors[i + 1] / cycle->length[i];
        h[i] += part;
        factors[i + 1] = -part / cycle->length[i];
        terms[i + 1] = cycle->basis[i];
    }
    return space_combine_norm(space, w, count + 1, factors, terms);
}

/* Adds w to the basis and h to the triangular factor; false if w brings nothing. */
static bool extend(const Space *space, Cycle *cycle, double *w, double *h)
{
    const int k = cycle->size;
    memset(h, 0, (size_t)(k + 1) * sizeof *h);
    double length = project_out(space, cycle, w, h), removed = 0;
    for (int i = 0; i <= k; i++)
        removed += h[i] * h[i];
    if (length < CANCELLATION * sqrt(removed))
        length = project_out(space, cycle, w, h);
    for (int i = 0; i < k; i++) {
        const double upper = cycle->cosine[i] * h[i] + cycle->sine[i] * h[i + 1];
        h[i + 1] = cycle->cosine[i] * h[i + 1] - cycle->sine[i] * h[i];
        h[i] = upper;
    }
    const double pivot = hypot(h[k], length);
    if (!(pivot > 0 && isfinite(pivot)))
        return false;
    cycle->cosine[k] = h[k] / pivot;
    cycle->sine[k] = length / pivot;
    h[k] = pivot;
    cycle->rhs[k + 1] = -cycle->sine[k] * cycle->rhs[k];
    cycle->rhs[k] *= cycle->cosine[k];
    cycle->basis[k + 1] = w;
    cycle->length[k + 1] = length;
    cycle->size++;
    return true;
}

static void update_solution(const Gmres *gmres, const Cycle *cycle, double *x, bool first)
{
    double factors[SPACE_MAX_TERMS] = {1}, *y = factors + 1;
    const double *terms[SPACE_MAX_TERMS] = {x};
    for (int i = cycle->size - 1; i >= 0; i--) {
        y[i] = cycle->rhs[i];
        for (int j = i + 1; j < cycle->size; j++)
            y[i] -= gmres->column[j][i] * y[j];
        y[i] /= gmres->column[i][i];
        terms[i + 1] = gmres->direction[i];
    }
    space_combine(gmres->space, x, cycle->size + !first, factors + first, terms + first);
}

/* Starts the next cycle from the residual, which the rotations give without a product by M. */
static void restart(const Gmres *gmres, Cycle *cycle)
{
    double factors[SPACE_MAX_TERMS], carried = cycle->rhs[cycle->size];
    for (int i = cycle->size; i > 0; i--) {
        factors[i] = cycle->cosine[i - 1] * carried / cycle->length[i];
        carried *= -cycle->sine[i - 1];
    }
    factors[0] = carried / cycle->length[0];
    cycle->rhs[0] = cycle->length[0] =
        space_combine_norm(gmres->space, gmres->basis[0], cycle->size + 1, factors, cycle->basis);
    cycle->basis[0] = gmres->basis[0];
    cycle->size = 0;
}

GmresResult gmres_solve(const Gmres *gmres, const LinearSystem *system, const double *b, double *x,
                        double tolerance, int most)
{
    const Space *space = gmres->space;
    const double initial = space_norm(space, b);
    GmresResult result = {.residual = initial == 0 ? 0 : NAN};
    if (!(initial > 0 && isfinite(initial))) {
        memset(x, 0, (size_t)(space->m * space->pitch) * sizeof *x);
        return result;
    }
    Cycle cycle = {.basis = {b}, .length = {initial}, .rhs = {initial}};
    for (bool first = true;; first = false) {
        bool done = false;
        while (!done && cycle.size < gmres->capacity) {
            const int k = cycle.size;
            system->precondition(system->context, 1 / cycle.length[k], cycle.basis[k],
                                 gmres->direction[k]);
            result.iterations++;
            result.failure =
                system->multiply(system->context, gmres->direction[k], gmres->basis[k + 1]);
            if (result.failure || !extend(space, &cycle, gmres->basis[k + 1], gmres->column[k])) {
                result.residual = NAN;
                return result;
            }
            result.residual = fabs(cycle.rhs[k + 1]) / initial;
            done = result.residual <= tolerance || result.iterations >= most ||
                   (gmres->impatient && result.iterations >= TRIAL_ITERATIONS &&
                    result.residual > TRIAL_RESIDUAL);
        }
        update_solution(gmres, &cycle, x, first);
        if (done || result.residual * initial > STAGNATION * cycle.length[0])
            return result;
        restart(gmres, &cycle);
    }
}
