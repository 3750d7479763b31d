/* The work space of the finite-volume method, and how batches see it. */
#include "operator/finite_volume/arrays.h"

#include "operator/fields.h"

#include <math.h>

static bool has_faces(const Grid *grid, int d)
{
    return d < grid->dimensions && !grid_collapsed(grid, d);
}

static Padded create_padded(Model *model, bool with_memory)
{
    const Grid *grid = &model->grid;
    Padded padded = {.m = model->space.m, .dimensions = grid->dimensions};
    ptrdiff_t size = 1, origin = OVERRUN;
    for (int d = 0; d < 3; d++) {
        if (!has_faces(grid, d))
            continue;
        padded.stride[d] = size;
        /* Rows start on a cache line, and take their low ghosts from the padding before it. */
        origin += d == 0 ? 0 : GHOSTS * size;
        size *= d == 0 ? (grid->n[d] + 2 * GHOSTS + 7) / 8 * 8 : grid->n[d] + 2 * GHOSTS;
    }
    padded.pitch = row_pitch(size + 2 * (ptrdiff_t)OVERRUN);
    double *data = with_memory ? POOL_NEW(&model->pool, padded.pitch * padded.m, double) : NULL;
    padded.origin = data ? data + origin : NULL;
    return padded;
}

static Spacing create_spacing(Model *model, int d)
{
    const Axis *axis = &model->op->mesh->axis[d];
    const int n = model->grid.n[d], first = model->grid.first[d], global = model->grid.global[d];
    double **rows = pool_rows(&model->pool, 2, (ptrdiff_t)n + 4 + OVERRUN);
    if (!rows)
        return (Spacing){0};
    double *inverse = rows[0] + 1, *half = rows[1] + 1;
    for (int i = -1; i <= n + 1; i++)
        inverse[i] = 1 / axis_distance(axis, first + i - 1, first + i);
    for (int i = -1; i <= n; i++) {
        const int cell = first + i;
        half[i] = axis->even > 0   ? axis->even / 2
                  : cell < 0       ? axis->face[0] - axis->centre[-1]
                  : cell == global ? axis->centre[global] - axis->face[global]
                                   : axis->centre[cell] - axis->face[cell];
    }
    return (Spacing){inverse, inverse - 1, inverse + 1, half - 1, half, d == 0 && axis->even == 0};
}

static void init_faces(Model *model, FiniteVolume *volumes, int d)
{
    const Grid *grid = &model->grid;
    int low[3] = {0, 0, 0}, n[3] = {grid->n[0], grid->n[1], grid->n[2]};
    for (int side = 2 * d; side < 2 * d + 2; side++) {
        low[d] = side % 2 * grid->n[d];
        n[d] = grid_ends_at(grid, side);
        points_init(&volumes->boundary[side], model->op->mesh, d, side, low, n, 1, &model->pool);
        points_set_batch(&volumes->boundary[side], model->batch);
        points_add_host(&volumes->boundary[side], 2 * operator_fields(model->op), &model->pool);
    }
    low[d] = grid_ends_at(grid, 2 * d);
    n[d] = model->op->flux ? grid->n[d] + 1 - low[d] - grid_ends_at(grid, 2 * d + 1) : 0;
    points_init(&volumes->interior[d], model->op->mesh, d, THETA_NO_SIDE, low, n,
                model->space.threads, &model->pool);
    points_set_batch(&volumes->interior[d], model->batch);
    points_add_host(&volumes->interior[d], 2 * operator_fields(model->op), &model->pool);
    volumes->spacing[d] = create_spacing(model, d);
}

static FaceRows *create_face_rows(const Model *model, Pool *pool)
{
    const int m = model->space.m;
    FaceRows *rows = POOL_NEW(pool, 1, FaceRows);
    double **all = pool_rows(pool, 10 * m, model->pitch);
    int **kinds = POOL_NEW(pool, m, int *);
    for (int c = 0; c < m && kinds; c++)
        kinds[c] = POOL_NEW(pool, model->batch, int);
    if (pool->failed)
        return NULL;
    *rows =
        (FaceRows){all,         all + m,     all + 2 * m, {all + 3 * m, all + 4 * m, all + 5 * m},
                   all + 6 * m, all + 7 * m, kinds,       all + 8 * m,
                   all + 9 * m, false};
    return rows;
}

static Runs *create_runs(const Model *model, Pool *pool)
{
    Runs *runs = POOL_NEW(pool, 1, Runs);
    if (runs)
        *runs = (Runs){.pitch = model->pitch, .run = POOL_NEW(pool, model->batch, Run)};
    return runs;
}

static const double *const *create_unformed(const Model *model, Pool *pool)
{
    const int m = model->space.m;
    const double **rows = POOL_NEW(pool, m, const double *);
    double *row = POOL_NEW(pool, model->pitch, double);
    for (int k = 0; row && k < model->pitch; k++)
        row[k] = NAN;
    for (int c = 0; rows && c < m; c++)
        rows[c] = row;
    return rows;
}

FiniteVolume *volumes_create(Model *model, Isa isa)
{
    FiniteVolume *volumes = POOL_NEW(&model->pool, 1, FiniteVolume);
    if (!volumes)
        return NULL;
    volumes->rows = ISA_TABLE(isa, rows, );
    volumes->unformed = create_unformed(model, &model->pool);
    volumes->w = create_padded(model, true);
    for (int d = 0; d < 3; d++) {
        volumes->flux[d] = create_padded(model, model->op->flux && has_faces(&model->grid, d));
        if (has_faces(&model->grid, d))
            init_faces(model, volumes, d);
    }
    for (int thread = 0; thread < model->space.threads; thread++) {
        model->workers[thread].runs = create_runs(model, &model->pool);
        model->workers[thread].faces = create_face_rows(model, &model->pool);
    }
    return volumes;
}

void volumes_read_fields(Model *model)
{
    const FiniteVolume *volumes = model->volumes;
    const theta_state *fields = model->op->fields;
    for (int d = 0; d < model->grid.dimensions; d++) {
        if (grid_has_seam(&model->grid, d))
            fields_exchange(fields, &model->grid, d, volumes->send, volumes->receive);
        fields_to_faces(fields, &volumes->interior[d], volumes->receive);
        for (int side = 2 * d; side < 2 * d + 2; side++)
            fields_to_faces(fields, &volumes->boundary[side], volumes->receive);
    }
}

void volumes_runs(const Model *model, const Points *points, ptrdiff_t first, int count, Runs *runs)
{
    const int *n = points->n;
    int at[3];
    box_index(n, first, at);
    runs->count = 0;
    for (int done = 0; done < count;) {
        const int length = n[0] - at[0] < count - done ? n[0] - at[0] : count - done;
        const int cell[3] = {at[0] + points->low[0], at[1] + points->low[1],
                             at[2] + points->low[2]};
        runs->run[runs->count++] = (Run){padded_offset(&model->volumes->w, cell), done, length,
                                         points->direction < 0 ? 0 : cell[points->direction]};
        done += length;
        at[0] += length - 1;
        box_next(at, ORIGIN, n);
    }
}

/* Shows `rows` in *seen and returns the first, or if they are not `wanted` shows NaN and returns
 * NULL. */
static double *connect(const Model *model, double *const *rows, bool wanted,
                       const double *const **seen)
{
    *seen = wanted ? (const double *const *)rows : model->volumes->unformed;
    return wanted ? rows[0] : NULL;
}

FaceStates volumes_connect(const Model *model, const Worker *worker, theta_faces *faces)
{
    const FaceRows *rows = worker->faces;
    const bool curvilinear = model->op->mesh->nodes[0] != NULL;
    const int reads = faces->side == THETA_NO_SIDE ? ~model->volumes->unread : ~0;
    const bool whole = reads & THETA_READS_FACE_GRADIENT;
    const bool normal = whole || reads & THETA_READS_NORMAL_GRADIENT;
    FaceStates states;
    states.left = connect(model, rows->left, reads & THETA_READS_LEFT_RIGHT, &faces->left);
    states.right = connect(model, rows->right, reads & THETA_READS_LEFT_RIGHT, &faces->right);
    states.mean = connect(model, rows->mean, reads & THETA_READS_MEAN, &faces->mean);
    for (int d = 0; d < 3; d++)
        states.gradient[d] =
            connect(model, rows->gradient[d], curvilinear || d == faces->direction ? normal : whole,
                    &faces->gradient[d]);
    states.normal_gradient =
        connect(model, rows->normal_gradient, curvilinear && normal, &faces->normal_gradient);
    if (!curvilinear)
        faces->normal_gradient = faces->gradient[faces->direction];
    return states;
}

void volumes_cell_states(const Model *model, const Worker *worker, const Padded *w,
                         const Geometry *geometry, bool copy, theta_cells *cells)
{
    const bool gradients = !(model->volumes->unread & THETA_READS_CELL_GRADIENT);
    double *state =
        copy || model->op->primitive ? connect(model, worker->state, true, &cells->state) : NULL;
    double *gradient[3];
    for (int d = 0; d < 3; d++)
        gradient[d] = connect(model, worker->faces->gradient[d], gradients, &cells->gradient[d]);
    if (state || gradients)
        model->volumes->rows->cells(w, worker->runs, geometry, model->op->mesh->nodes[0] != NULL,
                                    state, gradient);
}
