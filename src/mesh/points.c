/* Stored geometry. */
#include "mesh/points.h"

#include "base/team.h"

#include <string.h>

static bool has_field(const theta_mesh *mesh, const Points *points, int field)
{
    const int dimensions = mesh->grid.dimensions;
    const bool cells = points->direction < 0, curved = mesh->geometry != THETA_CARTESIAN;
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
        return k < dimensions && e < dimensions && (k == e || mesh->nodes[0]);
    }
    if (field < NORMAL)
        return cells && (field == INVERSE_VOLUME || field - WIDTH < dimensions);
    if (field == DISTANCE)
        return points->side != THETA_NO_SIDE;
    return !cells && mesh->nodes[0] && field - NORMAL < dimensions;
}

typedef struct {
    const theta_mesh *mesh;
    Points *points;
    int count, field[FIELDS];
} Filling;

static void fill_row(void *context, ptrdiff_t row, int thread)
{
    (void)thread;
    const Filling *filling = context;
    const Points *points = filling->points;
    const Grid *grid = &filling->mesh->grid;
    int at[3];
    double field[FIELDS] = {0};
    box_index(points->n, row * points->n[0], at);
    for (int d = 0; d < 3; d++)
        at[d] += points->low[d] + grid->first[d];
    for (ptrdiff_t k = row * points->n[0]; k < (row + 1) * points->n[0]; k++, at[0]++) {
        if (points->direction < 0)
            geometry_of_cell(filling->mesh, at, field);
        else
            geometry_of_face(filling->mesh, points->direction, at, field);
        for (int f = 0; f < filling->count; f++)
            points->field[filling->field[f]][k] = field[filling->field[f]];
        for (int d = 0; d < grid->dimensions; d++)
            points->index[d][k] = at[d];
    }
}

static bool has_period(const double *values, ptrdiff_t count, ptrdiff_t period)
{
    return memcmp(values, values + period, (size_t)(count - period) * sizeof *values) == 0;
}

/* Sets what batches see of each field. `constant` has a row for zeros and one for ones. */
static void find_repeats(Points *points, double *const *constant)
{
    for (int k = 0; k < BATCH + OVERRUN; k++)
        constant[1][k] = 1;
    for (int f = 0; f < FIELDS; f++) {
        const double *values = points->field[f];
        const bool one = points->direction >= 0 && f == NORMAL + points->direction;
        points->view[f] = values ? values : constant[one];
        points->repeat[f] = !values || has_period(values, points->count, 1)   ? SAME_EVERYWHERE
                            : has_period(values, points->count, points->n[0]) ? SAME_IN_EACH_ROW
                                                                              : NO_REPEAT;
    }
}

void points_init(Points *points, const theta_mesh *mesh, int direction, int side, const int low[3],
                 const int n[3], int threads, Pool *pool)
{
    *points = (Points){.direction = direction, .side = side, .count = box_size(n)};
    Filling filling = {.mesh = mesh, .points = points};
    for (int d = 0; d < 3; d++) {
        points->low[d] = low[d];
        points->n[d] = n[d];
        if (d < mesh->grid.dimensions)
            points->index[d] = POOL_NEW(pool, points->count, int);
    }
    for (int field = 0; field < FIELDS; field++)
        if (has_field(mesh, points, field))
            filling.field[filling.count++] = field;
    double **rows = pool_rows(pool, filling.count, points->count + OVERRUN);
    double **constant = pool_rows(pool, 2, BATCH + OVERRUN);
    if (pool->failed || points->count == 0)
        return;
    for (int f = 0; f < filling.count; f++)
        points->field[filling.field[f]] = rows[f];
    team_for(team_size(threads, points->count), points->count / n[0], fill_row, &filling);
    for (ptrdiff_t k = 0; k < points->count && !points->has_area; k++)
        points->has_area = points->field[SIZE][k] > 0;
    find_repeats(points, constant);
}

void points_add_host(Points *points, int rows, Pool *pool)
{
    points->host_rows = rows;
    points->host = rows ? pool_rows(pool, rows, points->count + OVERRUN) : NULL;
}

void geometry_rows_add_host(GeometryRows *rows, int count, Pool *pool)
{
    if (count == 0 || pool->failed)
        return;
    rows->host = POOL_NEW(pool, count, const double *);
    rows->gathered_host = pool_rows(pool, count, BATCH + OVERRUN);
}

GeometryRows *geometry_rows_create(Pool *pool)
{
    return POOL_NEW(pool, 1, GeometryRows);
}

void points_look(const Points *points, ptrdiff_t first, const GeometryRows *rows,
                 Geometry *geometry)
{
    const ptrdiff_t start[REPEATS] = {0, first % points->n[0], first};
#pragma GCC unroll 32
    for (int f = 0; f < FIELDS; f++)
        geometry->field[f] = points->view[f] + start[points->repeat[f]];
    for (int d = 0; d < 3; d++)
        geometry->index[d] = points->index[d] ? points->index[d] + first : rows->zero_indices;
    for (int row = 0; row < points->host_rows; row++)
        rows->host[row] = points->host[row] + first;
    geometry->host = points->host_rows ? rows->host : NULL;
}

Geometry points_gather(const Points *points, const ptrdiff_t *which, int count, GeometryRows *rows)
{
    const int row_start = points->index[0][0];
    Geometry geometry = points_view(points, 0, rows);
    for (int d = 0; d < 3 && points->index[d]; d++) {
        const int *from = points->index[d];
#pragma GCC unroll 4
        for (int k = 0; k < count; k++)
            rows->index[d][k] = from[which[k]];
        geometry.index[d] = rows->index[d];
    }
    ptrdiff_t in_row[BATCH];
    for (int k = 0; k < count; k++)
        in_row[k] = rows->index[0][k] - row_start;
    for (int f = 0; f < FIELDS; f++) {
        if (points->repeat[f] == SAME_EVERYWHERE)
            continue;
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

/* Members are set one by one: clearing the whole struct first costs more than a light callback. */
theta_cells cells_with_geometry(const Geometry *geometry, int count)
{
    theta_cells cells;
    cells.count = count;
    cells.linearising = 0;
    cells.time = 0;
    cells.conserved = cells.state = NULL;
    cells.axis_distance = geometry->field[AXIS_DISTANCE];
    cells.volume = geometry->field[SIZE];
    cells.fields = geometry->host;
#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
        cells.gradient[d] = NULL;
        cells.position[d] = geometry->field[POSITION + d];
        cells.curvature[d] = geometry->field[CURVATURE + d];
        cells.width[d] = geometry->field[WIDTH + d];
        cells.index[d] = geometry->index[d];
    }
    return cells;
}

void faces_with_geometry(const Points *points, const Geometry *geometry, int count,
                         theta_faces *faces)
{
    faces->count = count;
    faces->direction = points->direction;
    faces->side = points->side;
    faces->linearising = 0;
    faces->time = 0;
    faces->axis_distance = geometry->field[AXIS_DISTANCE];
    faces->area = geometry->field[SIZE];
    faces->left_fields = geometry->host;
    faces->right_fields = geometry->host ? geometry->host + points->host_rows / 2 : NULL;
    faces->condition = NULL;
#pragma GCC unroll 3
    for (int d = 0; d < 3; d++) {
        faces->normal[d] = geometry->field[NORMAL + d];
        faces->position[d] = geometry->field[POSITION + d];
        faces->curvature[d] = geometry->field[CURVATURE + d];
        faces->index[d] = geometry->index[d];
    }
}
