/* The work space of the finite-volume method, and how batches see it. */
#include "operator/finite_volume/arrays.h"

#include "base/message.h"
#include "operator/face_lists/weights.h"
#include "operator/fields.h"
#include "operator/finite_volume/gather.h"

#include <math.h>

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

static void add_batches(const Model *model, const Points *points, FaceBatches *batches)
{
    const int side = points->side;
    face_batches_add(batches,
                     (FaceBatch){.points = points,
                                 .count = points->count,
                                 .side = side,
                                 .outward = side == THETA_NO_SIDE ? 0 : 2 * (side % 2) - 1,
                                 .has_area = points->has_area},
                     model->batch);
}

static void cut_batches(const Model *model, const FiniteVolume *volumes, FaceSets *sets)
{
    for (int side = 0; side < 6; side++)
        add_batches(model, &volumes->boundary[side], &sets->closed);
    for (int d = 0; d < 3; d++) {
        const Points *points = &volumes->interior[d];
        FaceBatches *regular = &sets->regular[d];
        add_batches(model, points, regular);
        for (ptrdiff_t k = 0; regular->batch && k < regular->count; k++) {
            int at[3];
            box_index(points->n, regular->batch[k].first, at);
            regular->batch[k].place =
                padded_offset(&volumes->w, at) + padded_offset(&volumes->w, points->low);
        }
    }
}

static void create_boxes_of_faces(Model *model, FiniteVolume *volumes)
{
    volumes->w = create_padded(model, true);
    for (int d = 0; d < 3; d++) {
        volumes->flux[d] = create_padded(model, model->op->flux && has_faces(&model->grid, d));
        if (has_faces(&model->grid, d))
            init_faces(model, volumes, d);
    }
    FaceSets *sets = POOL_NEW(&model->pool, 1, FaceSets);
    if (!sets)
        return;
    cut_batches(model, volumes, sets);
    face_sets_reserve(sets, &model->pool);
    cut_batches(model, volumes, sets);
    volumes->sets = sets;
}

/* An extended array of m components, which has no memory if m is 0. */
static Padded create_extended(Model *model, int m)
{
    const ptrdiff_t pitch = row_pitch(model->volumes->lists->size + 2 * (ptrdiff_t)OVERRUN);
    Padded padded = {.pitch = pitch, .m = m, .dimensions = model->grid.dimensions};
    padded.origin = m ? POOL_NEW(&model->pool, pitch * m, double) : NULL;
    for (int d = 0; d < 3; d++)
        padded.stride[d] = has_faces(&model->grid, d);
    return padded;
}

/* A body-fitted mesh reconstructs in the space of its indices. */
static Spacing listed_spacing(Model *model, int d)
{
    static const double ONE = 1, HALF = 0.5;
    double *const *rows = model->volumes->lists->list[d].spacing;
    if (rows)
        return (Spacing){rows[INVERSE],   rows[INVERSE_BEFORE], rows[INVERSE_AFTER],
                         rows[LEFT_HALF], rows[RIGHT_HALF],     true};
    return model->volumes->body_fitted ? (Spacing){&ONE, &ONE, &ONE, &HALF, &HALF, false}
                                       : create_spacing(model, d);
}

theta_status volumes_list_faces(Model *model)
{
    FiniteVolume *volumes = model->volumes;
    if (!volumes->lists)
        return THETA_OK;
    TRY(lists_init(volumes->lists, model));
    TRY(lists_weigh(volumes->lists, model));
    volumes->sets = &volumes->lists->sets;
    volumes->w = create_extended(model, model->space.m);
    volumes->fields = create_extended(model, operator_fields(model->op));
    for (int d = 0; d < 3; d++) {
        volumes->flux[d] = create_extended(
            model, model->op->flux && has_faces(&model->grid, d) ? model->space.m : 0);
        volumes->flux[d].m = model->space.m;
        if (has_faces(&model->grid, d))
            volumes->spacing[d] = listed_spacing(model, d);
    }
    gather_init(model);
    return agree_on_memory(&model->grid, &model->pool, "the operator's work space");
}

static FaceRows *create_face_rows(const Model *model, Pool *pool)
{
    const int m = model->space.m;
    FaceRows *rows = POOL_NEW(pool, 1, FaceRows);
    double **all = pool_rows(pool, 10 * m + 1, model->pitch);
    int **kinds = POOL_NEW(pool, m, int *);
    int *all_kinds = POOL_NEW(pool, (ptrdiff_t)m * model->batch, int);
    if (pool->failed)
        return NULL;
    for (int c = 0; c < m; c++)
        kinds[c] = all_kinds + (ptrdiff_t)c * model->batch;
    *rows = (FaceRows){.left = all,
                       .right = all + m,
                       .mean = all + 2 * m,
                       .gradient = {all + 3 * m, all + 4 * m, all + 5 * m},
                       .normal_gradient = all + 6 * m,
                       .values = all + 7 * m,
                       .kinds = kinds,
                       .ghost = all + 8 * m,
                       .second = all + 9 * m,
                       .onward = all[10 * m]};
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
    volumes->body_fitted = mesh_is_body_fitted(model->op->mesh);
    if (model->solid || model->grid.boxes)
        volumes->lists = POOL_NEW(&model->pool, 1, FaceLists);
    else
        create_boxes_of_faces(model, volumes);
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
    if (volumes->lists) {
        gather_fields(model);
        return;
    }
    for (int d = 0; d < model->grid.dimensions; d++) {
        if (grid_has_seam(&model->grid, d))
            fields_exchange(fields, &model->grid, d, volumes->send, volumes->receive);
        fields_to_faces(fields, &volumes->interior[d], volumes->receive);
        for (int side = 2 * d; side < 2 * d + 2; side++)
            fields_to_faces(fields, &volumes->boundary[side], volumes->receive);
    }
}

/* The runs in a box of n points from `low` on, in `frame`. `direction` is as in Points. */
ALWAYS_INLINE void box_runs(const Frame *frame, const int n[3], const int low[3], int direction,
                            ptrdiff_t first, int count, Runs *runs)
{
    const ptrdiff_t row = first / n[0];
    int i = (int)(first - row * n[0]), k = n[2] > 1 ? (int)(row / n[1]) : 0;
    int j = (int)(row - (ptrdiff_t)k * n[1]);
    const ptrdiff_t corner = frame_place(frame, low);
    Run *run = runs->run;
    for (int done = 0; done < count; i = 0) {
        const int length = n[0] - i < count - done ? n[0] - i : count - done;
        const int along = direction < 0    ? 0
                          : direction == 0 ? low[0] + i
                          : direction == 1 ? low[1] + j
                                           : low[2] + k;
        *run++ = (Run){corner + i * frame->stride[0] + j * frame->stride[1] + k * frame->stride[2],
                       done, length, along};
        done += length;
        j = j + 1 < n[1] ? j + 1 : 0;
        k += j == 0;
    }
    runs->count = (int)(run - runs->run);
}

static void listed_runs(const FaceList *list, ptrdiff_t first, int count, Runs *runs)
{
    runs->count = 0;
    for (int done = 0, length; done < count; done += length) {
        const ptrdiff_t k = first + done;
        length = list->in_run[k] < count - done ? list->in_run[k] : count - done;
        runs->run[runs->count++] = (Run){list->place[k], done, length, list->spacing ? k : 0};
    }
}

void volumes_runs(const Model *model, const Points *points, int box, ptrdiff_t first, int count,
                  Runs *runs)
{
    const FaceLists *lists = model->volumes->lists;
    if (!lists) {
        const ptrdiff_t *stride = model->volumes->w.stride;
        box_runs(&(Frame){.stride = {stride[0], stride[1], stride[2]}}, points->n, points->low,
                 points->direction, first, count, runs);
    } else if (points->direction < 0) {
        const Frame *frame = &lists->frames[box];
        box_runs(frame, frame->box.n, ORIGIN, -1, first - frame->box.offset, count, runs);
    } else {
        listed_runs(&lists->list[points->direction], first, count, runs);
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

void volumes_connect(const Model *model, const Worker *worker, theta_faces *faces,
                     FaceStates *states)
{
    const FaceRows *rows = worker->faces;
    const bool curvilinear = model->volumes->body_fitted;
    const int reads = faces->side == THETA_NO_SIDE ? ~model->volumes->unread : ~0;
    const bool whole = reads & THETA_READS_FACE_GRADIENT;
    const bool normal = whole || reads & THETA_READS_NORMAL_GRADIENT;
    states->left = connect(model, rows->left, reads & THETA_READS_LEFT_RIGHT, &faces->left);
    states->right = connect(model, rows->right, reads & THETA_READS_LEFT_RIGHT, &faces->right);
    states->mean = connect(model, rows->mean, reads & THETA_READS_MEAN, &faces->mean);
    for (int d = 0; d < 3; d++)
        states->gradient[d] =
            connect(model, rows->gradient[d], curvilinear || d == faces->direction ? normal : whole,
                    &faces->gradient[d]);
    states->normal_gradient =
        connect(model, rows->normal_gradient, curvilinear && normal, &faces->normal_gradient);
    if (!curvilinear)
        faces->normal_gradient = faces->gradient[faces->direction];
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
        model->volumes->rows->cells(w, worker->runs, geometry, model->volumes->body_fitted, state,
                                    gradient);
}
