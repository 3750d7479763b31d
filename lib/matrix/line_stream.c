/* Deals lines out to the lanes of the streaming kernels. */
#include "matrix/line_stream.h"

#include "base/team.h"

#include <string.h>

/* With fewer lines than this, most lanes would repeat one of them, in memory too. */
enum { FEWEST_LINES = 4 };

void line_stream_init(LineStream *self, const Grid *grid, int m, int direction, Isa isa,
                      int threads, Pool *pool)
{
    *self = (LineStream){.grid = grid,
                         .kernel = streaming_select(
                             isa, box_size(grid->global) / grid->global[direction] < FEWEST_LINES),
                         .m = m,
                         .direction = direction,
                         .threads = team_size(threads, box_size(grid->n)),
                         .lines = box_size(grid->n) / grid->n[direction]};
    const ptrdiff_t lanes = self->kernel->lanes, values = grid->n[direction] * lanes * m;
    self->bundles = (self->lines + lanes - 1) / lanes;
    self->work = pool_rows(pool, self->threads, values * m);
    self->failed = POOL_NEW(pool, self->threads, bool);
    self->x = POOL_NEW(pool, self->bundles * values, double);
    self->zeros = POOL_NEW(pool, m * m, double);
    for (int k = 0; k < LINE_SOURCES; k++)
        self->place[k] = POOL_NEW(pool, m * m, ptrdiff_t);
}

/* The first cell of a line. Lanes beyond the last line repeat it. */
static void line_start(const LineStream *self, ptrdiff_t line, int at[3])
{
    const int u = self->direction == 0, v = self->direction == 2 ? 1 : 2;
    line = line < self->lines ? line : self->lines - 1;
    at[self->direction] = 0;
    at[u] = (int)(line % self->grid->n[u]);
    at[v] = (int)(line / self->grid->n[u]);
}

static double *solution_of(const LineStream *self, ptrdiff_t bundle)
{
    return self->x + bundle * self->grid->n[self->direction] * self->m * self->kernel->lanes;
}

typedef struct {
    const LineStream *stream;
    HostBlocks source[LINE_SOURCES]; /* the right side by its first component */
    LineSystems systems;             /* but for what differs among bundles */
    const HostVector *x;
} Job;

static void solve_bundle(void *context, ptrdiff_t bundle, int thread)
{
    const Job *job = context;
    const LineStream *self = job->stream;
    const int lanes = self->kernel->lanes;
    LineSystems systems = job->systems;
    int at[3];
    for (int lane = 0; lane < lanes; lane++) {
        line_start(self, bundle * lanes + lane, at);
        for (int k = 0; k < LINE_SOURCES; k++)
            systems.source[k].first[lane] = host_block(&job->source[k], at);
    }
    line_start(self, (bundle + 2) * lanes - 1, at);
    for (int k = 0; k < LINE_SOURCES; k++)
        systems.source[k].ahead =
            host_block(&job->source[k], at) - systems.source[k].first[lanes - 1];
    systems.work = self->work[thread];
    systems.x = solution_of(self, bundle);
    if (!self->kernel->solve(&systems))
        self->failed[thread] = true;
}

static void describe_blocks(Job *job, int k, const HostBlocks *blocks)
{
    const LineStream *self = job->stream;
    const int m = self->m;
    const HostBlocks source = blocks->first ? *blocks : (HostBlocks){self->zeros, {0}, m, 1};
    for (int e = 0; e < m * m; e++)
        self->place[k][e] = e / m * source.row + e % m * source.column;
    job->source[k] = source;
    job->systems.source[k].order = source.row == m && source.column == 1   ? BY_ROWS
                                   : source.row == 1 && source.column == m ? BY_COLUMNS
                                                                           : ANY_ORDER;
}

bool line_stream_solve(const LineStream *self, const HostBlocks blocks[DIAGONAL + 1],
                       const HostVector *b)
{
    Job job = {.stream = self, .systems = {.m = self->m, .n = self->grid->n[self->direction]}};
    describe_blocks(&job, LINE_LOWER, &blocks[2 * self->direction]);
    describe_blocks(&job, LINE_OWN, &blocks[DIAGONAL]);
    describe_blocks(&job, LINE_UPPER, &blocks[2 * self->direction + 1]);
    job.source[LINE_RIGHT_SIDE].first = b->first[0];
    memcpy(job.source[LINE_RIGHT_SIDE].cell, b->stride, sizeof b->stride);
    for (int c = 0; c < self->m; c++) /* the components may be separate arrays */
        self->place[LINE_RIGHT_SIDE][c] =
            ((intptr_t)b->first[c] - (intptr_t)b->first[0]) / (ptrdiff_t)sizeof(double);
    for (int k = 0; k < LINE_SOURCES; k++) {
        job.systems.source[k].step = job.source[k].cell[self->direction];
        job.systems.source[k].place = self->place[k];
    }
    memset(self->failed, 0, (size_t)self->threads * sizeof *self->failed);
    team_for(self->threads, self->bundles, solve_bundle, &job);
    return !memchr(self->failed, true, (size_t)self->threads);
}

static void deliver_bundle(void *context, ptrdiff_t bundle, int thread)
{
    (void)thread;
    const Job *job = context;
    const LineStream *self = job->stream;
    const ptrdiff_t lanes = self->kernel->lanes, m = self->m, n = self->grid->n[self->direction];
    const ptrdiff_t *stride = job->x->stride, step = stride[self->direction];
    for (int lane = 0; lane < lanes && bundle * lanes + lane < self->lines; lane++) {
        int at[3];
        line_start(self, bundle * lanes + lane, at);
        for (ptrdiff_t c = 0; c < m; c++) {
            const double *from = solution_of(self, bundle) + c * lanes + lane;
            double *to =
                job->x->first[c] + at[0] * stride[0] + at[1] * stride[1] + at[2] * stride[2];
#pragma GCC unroll 4
            for (ptrdiff_t t = 0; t < n; t++)
                to[t * step] = from[t * m * lanes];
        }
    }
}

void line_stream_deliver(const LineStream *self, const HostVector *x)
{
    team_for(self->threads, self->bundles, deliver_bundle, &(Job){.stream = self, .x = x});
}
