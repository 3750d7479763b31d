/* Rayleigh-Ritz with thick restarts. Every rank solves the same small problem. */
#include "krylov/eigen.h"

#include "base/blas.h"

#include <lapacke.h>
#include <math.h>
#include <string.h>

/* A direction that shrinks below this share is orthogonalised again. Less lets errors of
 * orthogonality grow; more pays for a pass that changes nothing. */
static const double CANCELLATION = 0.7;

/* One that shrinks below this share was in the subspace already. Less takes rounding for a
 * direction; more ends a search before it has converged. */
static const double DEPENDENT = 1e-11;
enum { MOST_PASSES = 4 };

/* LAPACK's work space for each row, and the values that a restart turns at once. */
enum { WORK_PER_ROW = 8, STRETCH = 32 };

void eigen_init(Eigen *eigen, const Space *space, int capacity, double *const *spare, int spares,
                Pool *pool)
{
    *eigen = (Eigen){.space = space, .capacity = capacity};
    blas_reserve(pool);
    eigen->projection = POOL_NEW(pool, capacity * capacity, double);
    eigen->coordinates = POOL_NEW(pool, capacity * capacity, double);
    eigen->work = POOL_NEW(pool, capacity * (capacity + WORK_PER_ROW), double);
    for (int k = 0; k < 2 * capacity; k++)
        (k % 2 ? eigen->image : eigen->basis)[k / 2] =
            k < spares ? spare[k] : space_vector(space, pool);
}

static const double *const *terms_of(double *const *vectors)
{
    return (const double *const *)vectors;
}

/* Leaves in the next basis vector what the others lack of x, as a unit vector; false if nothing. */
static bool orthonormalise(const Eigen *eigen, const double *x)
{
    const int n = eigen->size;
    double *v = eigen->basis[n], factors[SPACE_MAX_TERMS], kept = 1;
    const double *terms[SPACE_MAX_TERMS];
    memcpy(terms, eigen->basis, (size_t)n * sizeof *terms);
    for (int pass = 0; pass < MOST_PASSES && kept > DEPENDENT; pass++) {
        terms[n] = pass == 0 ? x : v;
        space_dots(eigen->space, terms[n], n + 1, terms, factors);
        const double whole = factors[n];
        double left = whole;
        if (!(whole > 0 && isfinite(whole)))
            return false;
        for (int i = 0; i < n; i++)
            left -= factors[i] * factors[i];
        const bool enough = left > CANCELLATION * CANCELLATION * whole;
        factors[n] = 1 / sqrt(enough ? left : whole);
        for (int i = 0; i < n; i++)
            factors[i] *= -factors[n];
        if (enough) {
            space_combine(eigen->space, v, n + 1, factors, terms);
            return true;
        }
        kept *= space_combine_norm(eigen->space, v, n + 1, factors, terms);
    }
    return false;
}

int eigen_extend(Eigen *eigen, const double *x, EigenProduct multiply, void *context)
{
    const int n = eigen->size, pitch = eigen->capacity;
    if (n == pitch || !orthonormalise(eigen, x))
        return 0;
    const int failure = multiply(context, eigen->basis[n], eigen->image[n]);
    if (failure)
        return failure;
    space_dots(eigen->space, eigen->image[n], n + 1, terms_of(eigen->basis),
               eigen->projection + n * pitch);
    if (n > 0)
        space_dots(eigen->space, eigen->basis[n], n, terms_of(eigen->image), eigen->work);
    for (int j = 0; j < n; j++)
        eigen->projection[n + j * pitch] = eigen->work[j];
    eigen->size++;
    return 0;
}

bool eigen_solve(Eigen *eigen)
{
    const int n = eigen->size, pitch = eigen->capacity;
    double real[EIGEN_MAX_BASIS], imaginary[EIGEN_MAX_BASIS], *copy = eigen->work, sum = 0;
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++)
            sum += fabs(copy[i + j * n] = eigen->projection[i + j * pitch]);
    if (n == 0 || !isfinite(sum) ||
        LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'V', n, copy, n, real, imaginary, NULL, 1,
                           eigen->coordinates, pitch, copy + n * n, WORK_PER_ROW * n) != 0)
        return false;
    for (int k = 0; k < n; k++)
        eigen->value[k] = real[k] + I * imaginary[k];
    return true;
}

void eigen_vector(const Eigen *eigen, int k, double *x)
{
    space_combine(eigen->space, x, eigen->size, eigen->coordinates + k * eigen->capacity,
                  terms_of(eigen->basis));
}

double eigen_residual(const Eigen *eigen, int k, double *r)
{
    const int n = eigen->size, other = k == eigen_first(eigen, k) ? k + 1 : k - 1;
    const double *own = eigen->coordinates + k * eigen->capacity;
    const double real = creal(eigen->value[k]), imaginary = cimag(eigen->value[k]);
    double factors[SPACE_MAX_TERMS] = {1};
    const double *terms[SPACE_MAX_TERMS] = {r};
    for (int i = 0; i < n; i++) {
        factors[i + 1] = -real * own[i];
        if (imaginary != 0)
            factors[i + 1] += imaginary * eigen->coordinates[i + other * eigen->capacity];
        terms[i + 1] = eigen->basis[i];
    }
    space_combine(eigen->space, r, n, own, terms_of(eigen->image));
    return space_combine_norm(eigen->space, r, n + 1, factors, terms);
}

typedef struct {
    const Eigen *eigen;
    double *const *vectors;
    int count;
} Turn;

/* Replaces the first vectors by their combinations in the columns of the coordinates. */
static void turn_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Turn *turn = context;
    const Eigen *eigen = turn->eigen;
    double turned[EIGEN_MAX_BASIS][STRETCH];
    for (ptrdiff_t done = 0; done < chunk->count; done += STRETCH) {
        const ptrdiff_t length = chunk->count - done < STRETCH ? chunk->count - done : STRETCH;
        for (int j = 0; j < turn->count; j++)
            space->streams->combine(length, turned[j], eigen->size,
                                    eigen->coordinates + j * eigen->capacity,
                                    terms_of(turn->vectors), chunk->offset + done);
        for (int j = 0; j < turn->count; j++)
            memcpy(turn->vectors[j] + chunk->offset + done, turned[j],
                   (size_t)length * sizeof(double));
    }
}

/* projection = Q^T projection Q, for the first `count` columns Q of the coordinates. */
static void turn_projection(Eigen *eigen, int count)
{
    const int n = eigen->size, pitch = eigen->capacity;
    const double *q = eigen->coordinates;
    double *half = eigen->work;
    for (int j = 0; j < count; j++) {
        for (int i = 0; i < n; i++) {
            half[i + j * n] = 0;
            for (int k = 0; k < n; k++)
                half[i + j * n] += eigen->projection[i + k * pitch] * q[k + j * pitch];
        }
    }
    for (int j = 0; j < count; j++) {
        for (int i = 0; i < count; i++) {
            eigen->projection[i + j * pitch] = 0;
            for (int k = 0; k < n; k++)
                eigen->projection[i + j * pitch] += q[k + i * pitch] * half[k + j * n];
        }
    }
}

void eigen_restart(Eigen *eigen, const int *keep, int count)
{
    const int n = eigen->size, pitch = eigen->capacity, room = WORK_PER_ROW * n;
    const size_t bytes = (size_t)pitch * sizeof(double);
    double reflectors[EIGEN_MAX_BASIS], *q = eigen->coordinates;
    for (int j = 0; j < count; j++)
        memcpy(eigen->work + j * pitch, q + keep[j] * pitch, bytes);
    memcpy(q, eigen->work, (size_t)count * bytes);
    LAPACKE_dgeqrf_work(LAPACK_COL_MAJOR, n, count, q, pitch, reflectors, eigen->work, room);
    LAPACKE_dorgqr_work(LAPACK_COL_MAJOR, n, count, count, q, pitch, reflectors, eigen->work, room);
    space_visit(eigen->space, turn_chunk, &(Turn){eigen, eigen->basis, count}, REDUCE_SUM, 0, NULL);
    space_visit(eigen->space, turn_chunk, &(Turn){eigen, eigen->image, count}, REDUCE_SUM, 0, NULL);
    turn_projection(eigen, count);
    eigen->size = count;
}
