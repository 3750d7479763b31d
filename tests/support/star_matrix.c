/* Block star-stencil matrices for the tests of lib/. */
#include "star_matrix.h"

#include "seeded.h"
#include "suite.h"

#include <lapacke.h>
#include <string.h>

double *star_zeros(Star *star, ptrdiff_t count)
{
    double *zeros = POOL_NEW(&star->pool, count, double);
    if (!zeros)
        ck_abort_msg("out of memory");
    return zeros;
}

Star star_create(Shape shape, int m)
{
    const bool periodic[3] = {shape.periodic & 1, shape.periodic & 2, shape.periodic & 4};
    Star star = {.grid = grid_whole(shape.dimensions, shape.n, periodic), .m = m};
    star.cells = box_size(star.grid.n);
    star.size = star.cells * m;
    for (int block = 0; block <= DIAGONAL; block++)
        star.blocks[block] = star_zeros(&star, star.size * m);
    star.shift = star_zeros(&star, star.cells);
    return star;
}

double *star_block(const Star *star, int block, ptrdiff_t cell)
{
    return star->blocks[block] + cell * star->m * star->m;
}

ptrdiff_t star_neighbour(const Star *star, int block, ptrdiff_t cell, bool seams)
{
    if (block == DIAGONAL)
        return cell;
    const int d = block / 2, n = star->grid.n[d];
    int at[3];
    box_index(star->grid.n, cell, at);
    const int mirror = star->grid.n[0] - 1 - at[0];
    if (seams && block == 2 && at[1] == 0 && (at[0] < star->fold || mirror < star->fold))
        return cell + mirror - at[0];
    at[d] += block % 2 ? 1 : -1;
    if ((at[d] < 0 || at[d] >= n) && !(seams && star->grid.periodic[d]))
        return -1;
    at[d] = (at[d] + n) % n;
    return box_offset(star->grid.n, at);
}

Star star_random(Shape shape, int m, uint64_t seed)
{
    Star star = star_create(shape, m);
    for (ptrdiff_t cell = 0; cell < star.cells; cell++) {
        for (int block = 0; block <= DIAGONAL; block++)
            if (star_neighbour(&star, block, cell, true) >= 0)
                for (int e = 0; e < m * m; e++)
                    star_block(&star, block, cell)[e] = seeded_real(&seed) / m;
        for (int a = 0; a < m; a++)
            star_block(&star, DIAGONAL, cell)[a * m + a] += 1 + 2 * shape.dimensions;
        star.shift[cell] = 6 + seeded_real(&seed);
    }
    return star;
}

double *star_random_vector(Star *star, uint64_t seed)
{
    double *x = star_zeros(star, star->size);
    for (ptrdiff_t k = 0; k < star->size; k++)
        x[k] = seeded_real(&seed);
    return x;
}

double *star_multiply(Star *star, const double *x)
{
    const int m = star->m;
    double *y = star_zeros(star, star->size);
    for (ptrdiff_t cell = 0; cell < star->cells; cell++) {
        for (int a = 0; a < m; a++)
            y[cell * m + a] = star->shift[cell] * x[cell * m + a];
        for (int block = 0; block <= DIAGONAL; block++) {
            const ptrdiff_t other = star_neighbour(star, block, cell, true);
            for (int e = 0; other >= 0 && e < m * m; e++)
                y[cell * m + e / m] += star_block(star, block, cell)[e] * x[other * m + e % m];
        }
    }
    return y;
}

double *star_dense(Star *star, unsigned parts)
{
    const int m = star->m;
    double *dense = star_zeros(star, star->size * star->size);
    for (ptrdiff_t cell = 0; cell < star->cells; cell++) {
        for (int a = 0; parts & WITH_SHIFT && a < m; a++)
            dense[(cell * m + a) * (star->size + 1)] += star->shift[cell];
        for (int block = 0; block <= DIAGONAL; block++) {
            const bool own = star_neighbour(star, block, cell, true) == cell;
            const ptrdiff_t other =
                own ? cell : star_neighbour(star, block, cell, parts & WITH_SEAMS);
            if (other < 0 || !(parts >> (own ? DIAGONAL : block) & 1))
                continue;
            for (int e = 0; e < m * m; e++)
                dense[(cell * m + e / m) * star->size + other * m + e % m] +=
                    star_block(star, block, cell)[e];
        }
    }
    return dense;
}

double *dense_multiply(Star *star, const double *matrix, const double *x)
{
    double *y = star_zeros(star, star->size);
    for (ptrdiff_t i = 0; i < star->size; i++)
        for (ptrdiff_t j = 0; j < star->size; j++)
            y[i] += matrix[i * star->size + j] * x[j];
    return y;
}

double *dense_solve(Star *star, const double *matrix, const double *b)
{
    const lapack_int n = (lapack_int)star->size;
    double *copy = star_zeros(star, star->size * n), *x = star_zeros(star, n);
    memcpy(copy, matrix, (size_t)n * (size_t)n * sizeof *copy);
    memcpy(x, b, (size_t)n * sizeof *x);
    if (LAPACKE_dgesv(LAPACK_ROW_MAJOR, n, 1, copy, n, POOL_NEW(&star->pool, n, lapack_int), x, 1))
        ck_abort_msg("the dense matrix is singular");
    return x;
}

bool backend_numbered(int number, Backend *backend)
{
    if (number == 0 || number == BACKENDS - 1)
        *backend = (Backend){.lapacke = number == 0, .isa = isa_best()};
    else
        *backend = (Backend){.forced = true, .single = number % 2 == 0, .isa = (number - 1) / 2};
    return isa_available(backend->isa);
}

Singularity factored_init(Factored *self, Star *star, const Method *method, Backend backend,
                          MethodSettings settings, int threads)
{
    Preconditioner *matrix = &self->matrix;
    self->star = star;
    space_init(&self->space, &star->grid, star->m, backend.isa, threads, &star->pool);
    preconditioner_init(matrix, &self->space, method, backend, settings);
    const ptrdiff_t *slots = stencil_slots(&matrix->stencil, &star->pool);
    preconditioner_begin(matrix, self->space.scale, 1);
    for (int block = 0; block <= DIAGONAL; block++)
        for (ptrdiff_t cell = 0; cell < star->cells; cell++)
            if (star_neighbour(star, block, cell, true) >= 0)
                preconditioner_put(matrix, block, &slots[cell], 1, star_block(star, block, cell), 1,
                                   true);
    stencil_split_diagonal(&matrix->stencil);
    const Singularity singularity = preconditioner_factor(matrix, star->shift);
    if (matrix->pool.failed)
        ck_abort_msg("out of memory");
    return singularity;
}

double *factored_import(const Factored *self, const double *x)
{
    const int m = self->star->m;
    double *vector = space_vector(&self->space, &self->star->pool);
    for (ptrdiff_t k = 0; k < self->star->size; k++)
        vector[k % m * self->space.pitch + k / m] = x[k];
    return vector;
}

double *factored_export(const Factored *self, const double *x)
{
    const int m = self->star->m;
    double *plain = star_zeros(self->star, self->star->size);
    for (ptrdiff_t k = 0; k < self->star->size; k++)
        plain[k] = x[k % m * self->space.pitch + k / m];
    return plain;
}

double *factored_solve(const Factored *self, const double *b)
{
    double *x = space_vector(&self->space, &self->star->pool);
    preconditioner_apply(&self->matrix, 1, factored_import(self, b), 1, x);
    return factored_export(self, x);
}

void factored_release(Factored *self)
{
    preconditioner_release(&self->matrix);
}
