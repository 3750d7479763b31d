/* Line solves on bundles of lines, by the same passes that sweep a whole stencil. */
#include "matrix/line_stream.h"

#include "base/team.h"

#include <math.h>

/* With fewer lines than this, most lanes would repeat one of them, in memory too. */
enum { FEWEST_LINES = 4 };

/* The cells of a line that are read and then eliminated at a time. More
 * overflow the first-level cache; fewer cost more calls. */
enum { STAGE = 4 };

enum { LOWER, OWN, UPPER, RIGHT_SIDE, SOURCES };

/* Packed arrays for one bundle, with a vector of zeros at each end. */
struct LineWork {
    double *source[SOURCES], *inverse, *y, *zeros;
    bool failed;
};

void line_stream_init(LineStream *self, const Grid *grid, int m, int direction, Isa isa,
                      int threads, Pool *pool)
{
    *self = (LineStream){.grid = grid,
                         .m = m,
                         .direction = direction,
                         .lines = box_size(grid->n) / grid->n[direction]};
    self->kernels = kernels_select((Backend){.forced = true, .isa = isa}, grid, m,
                                   box_size(grid->global) / grid->global[direction] < FEWEST_LINES);
    const ptrdiff_t lanes = self->kernels.movement->lanes, slots = (grid->n[direction] + 2) * lanes;
    self->threads = team_size(threads, box_size(grid->n));
    self->work = POOL_NEW(pool, self->threads, LineWork);
    for (int thread = 0; self->work && thread < self->threads; thread++) {
        LineWork *work = &self->work[thread];
        for (int k = 0; k < SOURCES; k++)
            work->source[k] = POOL_NEW(pool, slots * m * (k == RIGHT_SIDE ? 1 : m), double);
        work->inverse = POOL_NEW(pool, slots * m * m, double);
        work->y = POOL_NEW(pool, slots * m, double);
        work->zeros = POOL_NEW(pool, slots, double);
    }
    for (int k = 0; k < SOURCES; k++)
        self->place[k] = POOL_NEW(pool, m * m, ptrdiff_t);
    for (int k = 0; k < RIGHT_SIDE; k++)
        self->entry_at[k] = POOL_NEW(pool, m * m, int);
    for (int a = 0; a < m; a++)
        self->pattern[a] = UINT32_MAX >> (32 - m);
}

typedef struct {
    const LineStream *stream;
    HostBlocks source[SOURCES]; /* the right side as a block of one column */
    Bundle bundle[SOURCES];     /* but for the lanes' first cells */
    double *x;
} Job;

static Bundle describe(const LineStream *self, const HostBlocks *source, int k)
{
    const int m = self->m, columns = k == RIGHT_SIDE ? 1 : m;
    const bool dense = k != RIGHT_SIDE && ((source->row == m && source->column == 1) ||
                                           (source->row == 1 && source->column == m));
    for (int e = 0; e < m * columns; e++) {
        self->place[k][e] = e / columns * source->row + e % columns * source->column;
        if (dense)
            self->entry_at[k][self->place[k][e]] = e;
    }
    return (Bundle){.step = source->cell[self->direction],
                    .entries = m * columns,
                    .place = self->place[k],
                    .entry_at = dense ? self->entry_at[k] : NULL};
}

/* The first cell of a line. Lanes beyond the last line repeat it. */
static void line_start(const LineStream *self, ptrdiff_t line, int at[3])
{
    line = line < self->lines ? line : self->lines - 1;
    for (int d = 0; d < 3; d++) {
        const int n = d == self->direction ? 1 : self->grid->n[d];
        at[d] = (int)(line % n);
        line /= n;
    }
}

/* Returns the sum of the values, which is finite only if they all are. */
static double store_line(const Job *job, const double *y, int lanes, const int at[3])
{
    const HostBlocks *b = &job->source[RIGHT_SIDE];
    const int m = job->stream->m, n = job->stream->grid->n[job->stream->direction];
    const ptrdiff_t step = job->bundle[RIGHT_SIDE].step;
    double total = 0;
    for (int c = 0; c < m; c++) {
        double *x = job->x + (host_block(b, at) - b->first) + c * b->row, sum = 0;
        for (ptrdiff_t i = 0; i < n; i++)
            sum += x[i * step] = y[((i + 1) * m + c) * lanes];
        total += sum;
    }
    return total;
}

/* Packs the cells begin <= t < end of each line, but for the blocks that point beyond its ends. */
static void read_cells(const LineStream *self, const Bundle bundles[SOURCES], int begin, int end,
                       const LineWork *work)
{
    const Movement *move = self->kernels.movement;
    const int n = self->grid->n[self->direction];
    for (int k = 0; k < SOURCES; k++)
        if (bundles[k].first[0])
            move->gather(&bundles[k], begin + (k == LOWER && begin == 0),
                         end - (k == UPPER && end == n),
                         work->source[k] + (ptrdiff_t)bundles[k].entries * move->lanes);
}

static void solve_bundle(void *context, ptrdiff_t task, int thread)
{
    const Job *job = context;
    const LineStream *self = job->stream;
    const Arithmetic *arithmetic = self->kernels.arithmetic;
    const int lanes = self->kernels.movement->lanes, n = self->grid->n[self->direction];
    LineWork *work = &self->work[thread];
    int at[MAX_LANES][3];
    for (int lane = 0; lane < lanes; lane++)
        line_start(self, task * lanes + lane, at[lane]);
    Bundle bundles[SOURCES];
    for (int k = 0; k < SOURCES; k++) {
        bundles[k] = job->bundle[k];
        for (int lane = 0; job->source[k].first && lane < lanes; lane++)
            bundles[k].first[lane] = host_block(&job->source[k], at[lane]);
    }
    const Layout layout = {.lanes = lanes, .length = n + 2, .vectors = n + 2};
    const Sweep sweep = {.layout = &layout,
                         .m = self->m,
                         .factored = 1,
                         .diagonal = work->source[OWN],
                         .lower = {work->source[LOWER]},
                         .upper = {work->source[UPPER]},
                         .shift = work->zeros,
                         .padding = work->zeros,
                         .inverse = work->inverse,
                         .b = work->source[RIGHT_SIDE],
                         .y = work->y,
                         .pattern = {self->pattern}};
    bool failed = false;
    for (int t = 0; t < n; t += STAGE) {
        const int end = t + STAGE < n ? t + STAGE : n;
        read_cells(self, bundles, t, end, work);
        failed |= arithmetic->factor(&sweep, t + 1, end + 1) >= 0;
        arithmetic->forward(&sweep, t + 1, end + 1);
    }
    arithmetic->backward(&sweep, 1, n + 1);
    for (int lane = 0; lane < lanes && task * lanes + lane < self->lines; lane++)
        failed |= !isfinite(store_line(job, work->y + lane, lanes, at[lane]));
    work->failed |= failed;
}

bool line_stream_solve(const LineStream *self, const HostBlocks blocks[DIAGONAL + 1],
                       const double *b, double *x, ptrdiff_t pitch)
{
    const int *n = self->grid->n, low = 2 * self->direction, lanes = self->kernels.movement->lanes;
    Job job = {.stream = self,
               .source = {blocks[low],
                          blocks[DIAGONAL],
                          blocks[low + 1],
                          {b, {1, n[0], (ptrdiff_t)n[0] * n[1]}, pitch, 0}}};
    job.x = x;
    for (int k = 0; k < SOURCES; k++)
        job.bundle[k] = describe(self, &job.source[k], k);
    team_for(self->threads, (self->lines + lanes - 1) / lanes, solve_bundle, &job);
    bool failed = false;
    for (int thread = 0; thread < self->threads; thread++) {
        failed |= self->work[thread].failed;
        self->work[thread].failed = false;
    }
    return !failed;
}
