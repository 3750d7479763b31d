/* Stored geometry. */
#include "mesh/points.h"

#include "base/boxes.h"
#include "base/team.h"

#include <string.h>

static bool has_field(const theta_mesh *mesh, const Points *points, int field)
{
    const int dimensions = mesh->grid.dimensions;
    const bool cells = points->direction < 0, curved = mesh->geometry != THETA_CARTESIAN;
    const bool curvilinear = mesh_is_body_fitted(mesh);
    if (field < AXIS_DISTANCE)
        return field - POSITION < dimensions;
    if (field == AXIS_DISTANCE || field == CURVATURE)
        return curved;
    if (field < SIZE)
        return field == CURVATURE + 1 && mesh->geometry == THETA_SPHERICAL && dimensions > 1;
    if (field == SIZE)
        return true;
    if (field < WIDTH) {
        const int k = (field - METRIC) / 3, e = (field - METRIC) % 3;
        return k < dimensions && e < dimensions && (k == e || curvilinear);
    }
    if (field < NORMAL)
        return cells && (field == INVERSE_VOLUME || field - WIDTH < dimensions);
    if (field == DISTANCE)
        return !cells && (points->listed || points->side != THETA_NO_SIDE);
    return !cells && curvilinear && field - NORMAL < dimensions;
}

void points_set(const Points *points, ptrdiff_t k, const theta_mesh *part, int block,
                const int at[3])
{
    double field[FIELDS] = {0};
    if (points->direction < 0)
        geometry_of_cell(part, at, field);
    else
        geometry_of_face(part, points->direction, at, field);
    for (int f = 0; f < FIELDS; f++)
        if (points->field[f])
            points->field[f][k] = field[f];
    for (int d = 0; d < 3 && points->index[d]; d++)
        points->index[d][k] = at[d];
    if (points->block)
        points->block[k] = block;
}

/* A box of points, whose offset is its place among them. */
typedef struct {
    const Points *points;
    const theta_mesh *part;
    Box box;
} Filling;

static void fill_row(void *context, ptrdiff_t row, int thread)
{
    (void)thread;
    const Filling *filling = context;
    const Box *box = &filling->box;
    int at[3];
    box_index(box->n, row * box->n[0], at);
    for (int d = 0; d < 3; d++)
        at[d] += box->first[d];
    for (ptrdiff_t k = row * box->n[0]; k < (row + 1) * box->n[0]; k++, at[0]++)
        points_set(filling->points, box->offset + k, filling->part, box->block, at);
}

static void fill_box(const Points *points, const theta_mesh *part, Box box, int threads)
{
    const ptrdiff_t count = box_size(box.n);
    team_for(team_size(threads, count), count / box.n[0], fill_row, &(Filling){points, part, box});
}

static bool has_period(const double *values, ptrdiff_t count, ptrdiff_t period)
{
    return memcmp(values, values + period, (size_t)(count - period) * sizeof *values) == 0;
}

static Repeat find_repeat(const Points *points, const double *values)
{
    if (!values || has_period(values, points->count, 1))
        return SAME_EVERYWHERE;
    return !points->listed && has_period(values, points->count, points->n[0]) ? SAME_IN_EACH_ROW
                                                                              : NO_REPEAT;
}

void points_settle(Points *points)
{
    for (ptrdiff_t k = 0; k < points->count && !points->has_area; k++)
        points->has_area = points->field[SIZE][k] > 0;
    points->varying = 0;
    for (int f = 0; f < FIELDS && points->count > 0; f++) {
        const bool one = points->direction >= 0 && f == NORMAL + points->direction;
        points->view[f] = points->field[f] ? points->field[f] : points->constant[one];
        points->repeat[f] = find_repeat(points, points->field[f]);
        if (points->repeat[f] != SAME_EVERYWHERE)
            points->varies[points->varying++] = f;
    }
}

void points_set_batch(Points *points, int length)
{
    points->batch = length;
    points->batches = (points->count + length - 1) / length;
}

static void allocate(Points *points, const theta_mesh *mesh, Pool *pool)
{
    const ptrdiff_t longest = points->count < LONGEST_BATCH ? points->count : LONGEST_BATCH;
    int fields = 0;
    points_set_batch(points, BATCH);
    for (int d = 0; d < mesh->grid.dimensions; d++)
        points->index[d] = POOL_NEW(pool, points->count, int);
    if (grid_blocks(&mesh->grid) > 1)
        points->block = POOL_NEW(pool, points->count, int);
    for (int f = 0; f < FIELDS; f++)
        fields += has_field(mesh, points, f);
    double **rows = pool_rows(pool, fields, points->count + OVERRUN);
    points->constant = pool_rows(pool, 1 + (points->direction >= 0), longest + OVERRUN);
    if (pool->failed)
        return;
    for (int f = 0; f < FIELDS; f++)
        points->field[f] = has_field(mesh, points, f) ? *rows++ : NULL;
    for (int k = 0; points->direction >= 0 && k < longest + OVERRUN; k++)
        points->constant[1][k] = 1;
}

void points_init(Points *points, const theta_mesh *mesh, int direction, int side, const int low[3],
                 const int n[3], int threads, Pool *pool)
{
    *points = (Points){.direction = direction, .side = side, .count = box_size(n)};
    Box box = {0};
    for (int d = 0; d < 3; d++) {
        points->low[d] = low[d];
        points->n[d] = box.n[d] = n[d];
        box.first[d] = low[d] + mesh->grid.first[d];
    }
    allocate(points, mesh, pool);
    if (pool->failed || points->count == 0)
        return;
    fill_box(points, mesh, box, threads);
    points_settle(points);
}

void points_init_list(Points *points, const theta_mesh *mesh, int direction, ptrdiff_t count,
                      Pool *pool)
{
    *points = (Points){.direction = direction,
                       .side = THETA_NO_SIDE,
                       .n = {(int)count, 1, 1},
                       .count = count,
                       .listed = true};
    allocate(points, mesh, pool);
}

void points_init_cells(Points *points, const theta_mesh *mesh, int batch, int threads, Pool *pool)
{
    const Grid *grid = &mesh->grid;
    if (!grid->boxes) {
        points_init(points, mesh, -1, THETA_NO_SIDE, ORIGIN, grid->n, threads, pool);
        points_set_batch(points, batch);
        return;
    }
    points_init_list(points, mesh, -1, box_size(grid->n), pool);
    points->start = POOL_NEW(pool, points->count / batch + grid_boxes(grid), ptrdiff_t);
    points->batch = batch;
    points->batches = 0;
    if (pool->failed)
        return;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        fill_box(points, mesh_part(mesh, k), box, threads);
        for (ptrdiff_t first = 0; first < box_size(box.n); first += batch)
            points->start[points->batches++] = box.offset + first;
    }
    points_settle(points);
}

void points_add_host(Points *points, int rows, Pool *pool)
{
    points->host_rows = rows;
    points->host = rows ? pool_rows(pool, rows, points->count + OVERRUN) : NULL;
}

GeometryRows *geometry_rows_for(int batch, int host_rows, Pool *pool)
{
    GeometryRows *rows = POOL_NEW(pool, 1, GeometryRows);
    if (!rows)
        return NULL;
    rows->zeros = POOL_NEW(pool, batch + OVERRUN, double);
    rows->field = pool_rows(pool, FIELDS, batch + OVERRUN);
    rows->zero_indices = POOL_NEW(pool, batch, int);
    for (int d = 0; d < 3; d++)
        rows->index[d] = POOL_NEW(pool, batch, int);
    rows->in_row = POOL_NEW(pool, batch, ptrdiff_t);
    rows->host = POOL_NEW(pool, host_rows, const double *);
    rows->gathered_host = pool_rows(pool, host_rows, batch + OVERRUN);
    return pool->failed ? NULL : rows;
}

void points_look(const Points *points, ptrdiff_t first, const GeometryRows *rows,
                 Geometry *geometry)
{
    const ptrdiff_t start[REPEATS] = {0, points->listed ? 0 : first % points->n[0], first};
    memcpy(geometry->field, points->view, sizeof geometry->field);
    for (int k = 0; k < points->varying; k++) {
        const int f = points->varies[k];
        geometry->field[f] = points->view[f] + start[points->repeat[f]];
    }
    for (int d = 0; d < 3; d++)
        geometry->index[d] = points->index[d] ? points->index[d] + first : rows->zero_indices;
    for (int row = 0; row < points->host_rows; row++)
        rows->host[row] = points->host[row] + first;
    geometry->host = points->host_rows ? rows->host : NULL;
    geometry->block = points->block ? points->block[first] : 0;
}

Geometry points_gather(const Points *points, const ptrdiff_t *which, int count, GeometryRows *rows)
{
    const int row_start = points->index[0][0];
    Geometry geometry;
    points_look(points, 0, rows, &geometry);
    for (int d = 0; d < 3 && points->index[d]; d++) {
        const int *from = points->index[d];
        int *to = rows->index[d];
#pragma GCC unroll 4
        for (int k = 0; k < count; k++)
            to[k] = from[which[k]];
        geometry.index[d] = rows->index[d];
    }
    geometry.block = points->block ? points->block[which[0]] : 0;
    ptrdiff_t *in_row = rows->in_row;
    const int *along = rows->index[0];
#pragma omp simd
    for (int k = 0; k < count; k++)
        in_row[k] = along[k] - row_start;
    for (int k = 0; k < points->varying; k++) {
        const int f = points->varies[k];
        gather_row(rows->field[f], points->field[f],
                   points->repeat[f] == SAME_IN_EACH_ROW ? in_row : which, count);
        geometry.field[f] = rows->field[f];
    }
    for (int row = 0; row < points->host_rows; row++) {
        gather_row(rows->gathered_host[row], points->host[row], which, count);
        rows->host[row] = rows->gathered_host[row];
    }
    return geometry;
}

/* Members are set one by one: clearing the whole struct first costs more than a light callback. The
 * geometry was written just now, pointer by pointer. A load of two at once would wait for all
 * earlier stores to reach the cache, so `volatile` keeps the compiler from pairing them. */
void cells_set_geometry(const volatile Geometry *geometry, int count, theta_cells *cells)
{
    cells->count = count;
    cells->linearising = 0;
    cells->time = 0;
    cells->conserved = cells->state = NULL;
    cells->axis_distance = geometry->field[AXIS_DISTANCE];
    cells->volume = geometry->field[SIZE];
    cells->fields = geometry->host;
    cells->block = geometry->block;
#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
        cells->gradient[d] = NULL;
        cells->position[d] = geometry->field[POSITION + d];
        cells->curvature[d] = geometry->field[CURVATURE + d];
        cells->width[d] = geometry->field[WIDTH + d];
        cells->index[d] = geometry->index[d];
    }
}

void faces_with_geometry(const Points *points, const volatile Geometry *geometry, int count,
                         theta_faces *faces)
{
    faces->count = count;
    faces->direction = points->direction;
    faces->side = points->side;
    faces->outward = points->side == THETA_NO_SIDE ? 0 : 2 * (points->side % 2) - 1;
    faces->linearising = 0;
    faces->time = 0;
    faces->axis_distance = geometry->field[AXIS_DISTANCE];
    faces->area = geometry->field[SIZE];
    faces->left_fields = geometry->host;
    faces->right_fields = geometry->host ? geometry->host + points->host_rows / 2 : NULL;
    faces->condition = NULL;
    faces->block = geometry->block;
#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
        faces->normal[d] = geometry->field[NORMAL + d];
        faces->position[d] = geometry->field[POSITION + d];
        faces->curvature[d] = geometry->field[CURVATURE + d];
        faces->index[d] = geometry->index[d];
    }
}
