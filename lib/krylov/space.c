/* Vectors on a grid. */
#include "krylov/space.h"

#include "base/team.h"

#include <math.h>
#include <string.h>

/* A few chunks of this many cells fit the first-level cache, so that a pass of several loops reads
 * memory once. Shorter ones cost more calls. The value fixes the order of sums, and so their
 * bits. */
enum { CHUNK = 1024 };

static ptrdiff_t chunks_per_component(const Space *space)
{
    return (space->cells + CHUNK - 1) / CHUNK;
}

void space_init(Space *space, const Grid *grid, int m, Isa isa, int threads, Pool *pool)
{
    const ptrdiff_t cells = box_size(grid->n);
    *space = (Space){.grid = grid,
                     .streams = ISA_TABLE(isa, streams, ),
                     .m = m,
                     .threads = team_size(threads, cells),
                     .cells = cells,
                     .pitch = row_pitch(cells),
                     .global_cells = (double)box_size(grid->global)};
    space->weight = POOL_NEW(pool, cells, double);
    space->scale = POOL_NEW(pool, m, double);
    space->partial = POOL_NEW(pool, chunks_per_component(space) * m * SPACE_MAX_TERMS, double);
    if (pool->failed)
        return;
    for (ptrdiff_t cell = 0; cell < cells; cell++)
        space->weight[cell] = 1;
    for (int c = 0; c < m; c++)
        space->scale[c] = 1;
}

double *space_vector(const Space *space, Pool *pool)
{
    return POOL_NEW(pool, space->m * space->pitch + SPACE_SLACK, double);
}

typedef struct {
    const Space *space;
    ChunkFn visit;
    void *context;
    int results;
} Visit;

static void visit_chunks(void *context, ptrdiff_t task, int thread)
{
    (void)thread;
    const Visit *visit = context;
    const Space *space = visit->space;
    const ptrdiff_t cell = task * CHUNK, left = space->cells - cell;
    for (int c = 0; c < space->m; c++) {
        const Chunk chunk = {c, cell, c * space->pitch + cell, left < CHUNK ? left : CHUNK};
        double *result = space->partial + (task * space->m + c) * visit->results;
        visit->visit(space, &chunk, result, visit->context);
    }
}

/* Leaves this rank's m * results values at the start of space->partial. */
static void visit_locally(Visit visit, Reduction reduction)
{
    const Space *space = visit.space;
    const ptrdiff_t chunks = chunks_per_component(space), width = space->m * visit.results;
    team_for(space->threads, chunks, visit_chunks, &visit);
    double *total = space->partial;
    for (ptrdiff_t chunk = 1; chunk < chunks; chunk++) {
        const double *part = space->partial + chunk * width;
        for (ptrdiff_t i = 0; i < width; i++)
            total[i] = reduction == REDUCE_SUM ? total[i] + part[i] : fmax(total[i], part[i]);
    }
}

void space_visit(const Space *space, ChunkFn visit, void *context, Reduction reduction, int results,
                 double *out)
{
    visit_locally((Visit){space, visit, context, results}, reduction);
    if (results > 0) {
        const int width = space->m * results;
        memcpy(out, space->partial, (size_t)width * sizeof *out);
        grid_reduce(space->grid, reduction, out, width);
    }
}

/* Sums each of a visit's results over components, in the scaled inner product. */
static void visit_scaled(Visit visit, double *out)
{
    const Space *space = visit.space;
    visit_locally(visit, REDUCE_SUM);
    for (int i = 0; i < visit.results; i++) {
        out[i] = 0;
        for (int c = 0; c < space->m; c++)
            out[i] += space->partial[c * visit.results + i] / space->scale[c] / space->scale[c];
        out[i] /= space->global_cells;
    }
    grid_reduce(space->grid, REDUCE_SUM, out, visit.results);
}

typedef struct {
    double *out;
    const double *a;
    int count;
    const double *factors;
    const double *const *terms;
    bool plain; /* weighs by volume alone */
} Operands;

static void combine_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)result;
    const Operands *in = context;
    space->streams->combine(chunk->count, in->out + chunk->offset, in->count, in->factors,
                            in->terms, chunk->offset);
}

void space_combine(const Space *space, double *out, int count, const double *factors,
                   const double *const *terms)
{
    Operands operands = {out, NULL, count, factors, terms, false};
    space_visit(space, combine_chunk, &operands, REDUCE_SUM, 0, NULL);
}

static void combine_square_chunk(const Space *space, const Chunk *chunk, double *result,
                                 void *context)
{
    combine_chunk(space, chunk, result, context);
    const double *out = ((const Operands *)context)->out + chunk->offset;
    *result = space->streams->dot(chunk->count, space_metric(space, chunk), out, out);
}

double space_combine_norm(const Space *space, double *out, int count, const double *factors,
                          const double *const *terms)
{
    Operands operands = {out, NULL, count, factors, terms, false};
    double square = 0;
    visit_scaled((Visit){space, combine_square_chunk, &operands, 1}, &square);
    return sqrt(square);
}

static void copy_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    (void)space, (void)result;
    const Operands *in = context;
    memcpy(in->out + chunk->offset, in->a + chunk->offset, (size_t)chunk->count * sizeof(double));
}

void space_copy(const Space *space, double *out, const double *a)
{
    Operands operands = {.out = out, .a = a};
    space_visit(space, copy_chunk, &operands, REDUCE_SUM, 0, NULL);
}

void space_blend(const Space *space, double *out, double alpha, const double *a, double beta,
                 const double *b)
{
    space_combine(space, out, 2, (const double[]){alpha, beta}, (const double *const[]){a, b});
}

static void dots_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Operands *in = context;
    for (int i = 0; i < in->count; i++)
        result[i] = space->streams->dot(
            chunk->count, in->plain ? space->weight + chunk->cell : space_metric(space, chunk),
            in->a + chunk->offset, in->terms[i] ? in->terms[i] + chunk->offset : NULL);
}

void space_dots(const Space *space, const double *a, int count, const double *const *others,
                double *dots)
{
    Operands operands = {.a = a, .count = count, .terms = others};
    visit_scaled((Visit){space, dots_chunk, &operands, count}, dots);
}

double space_norm(const Space *space, const double *a)
{
    double square = 0;
    space_dots(space, a, 1, &a, &square);
    return sqrt(square);
}

void space_means(const Space *space, const double *a, const double *b, double *means)
{
    Operands operands = {.a = a, .count = 1, .terms = &b, .plain = true};
    space_visit(space, dots_chunk, &operands, REDUCE_SUM, 1, means);
    for (int c = 0; c < space->m; c++)
        means[c] /= space->global_cells;
}

double space_norm_of(const Space *space, const double *mean_squares)
{
    double square = 0;
    for (int c = 0; c < space->m; c++)
        square += mean_squares[c] / space->scale[c] / space->scale[c];
    return sqrt(square);
}

static void largest_chunk(const Space *space, const Chunk *chunk, double *result, void *context)
{
    const Operands *in = context;
    *result = space->streams->largest(chunk->count, in->a + chunk->offset,
                                      in->terms[0] ? in->terms[0] + chunk->offset : NULL);
}

void space_largest(const Space *space, const double *a, const double *b, double *largest)
{
    Operands operands = {.a = a, .terms = &b};
    space_visit(space, largest_chunk, &operands, REDUCE_MAX, 1, largest);
}
