/* Fills the ghost cells: beyond boundaries and walls, across seams, and where two boundaries meet.
 */
#include "operator/finite_volume/ghosts.h"

#include "base/team.h"
#include "operator/calls.h"
#include "operator/face_lists/share.h"
#include "operator/finite_volume/boundary.h"
#include "operator/finite_volume/gather.h"

/* Between a batch's rows and the cells at `shift` from its runs. */
ALWAYS_INLINE void copy_layer(const Padded *w, const Runs *runs, ptrdiff_t shift,
                              double *const *rows, bool to_rows)
{
    const ptrdiff_t pitch = w->pitch, row_pitch = runs->pitch;
    const int m = w->m;
    for (int r = 0; r < runs->count; r++) {
        const Run run = runs->run[r];
        double *cells = w->origin + run.at + shift, *row = rows[0] + run.offset;
        for (int k = 0; k < run.count; k++)
            for (int c = 0; c < m; c++)
                *(to_rows ? &row[c * row_pitch + k] : &cells[c * pitch + k]) =
                    to_rows ? cells[c * pitch + k] : row[c * row_pitch + k];
    }
}

typedef struct {
    const Model *model;
    const Points *points;
} Side;

static void ghost_batch(void *context, ptrdiff_t batch, int thread)
{
    const Model *model = ((const Side *)context)->model;
    const Points *points = ((const Side *)context)->points;
    const Padded *w = &model->volumes->w;
    Worker *worker = &model->workers[thread];
    const FaceRows *rows = worker->faces;
    const ptrdiff_t stride = w->stride[points->direction];
    const ptrdiff_t inside = points->side % 2 ? -stride : 0;
    const ptrdiff_t inward = points->side % 2 ? -stride : stride;
    const bool two_layers = model->grid.n[points->direction] > 1 && !model->linearising;
    const Geometry geometry = points_view(points, points_first(points, batch), worker->rows);
    theta_faces faces = {0};
    faces_with_geometry(points, &geometry, points_in_batch(points, batch), &faces);
    volumes_runs(model, points, 0, points_first(points, batch), faces.count, worker->runs);
    copy_layer(w, worker->runs, inside, worker->state, true);
    copy_layer(w, worker->runs, inside + inward, rows->second, true);
    const double *inverse =
        model->volumes->spacing[points->direction].inverse + points->low[points->direction];
    const double onward = inverse[-faces.outward] / inverse[0];
    for (int k = 0; k < faces.count; k++)
        rows->onward[k] = onward;
    boundary_values(model, worker, &faces, worker->state);
    boundary_ghosts(model, worker, &faces, &geometry, worker->state,
                    two_layers ? rows->second : NULL, rows->ghost);
    copy_layer(w, worker->runs, inside - inward, rows->ghost, false);
}

/* The layers that cross a seam, with one layer of ghosts round them so that corners cross too. */
static void seam_box(const Model *model, const Padded *w, int d, int first, int low[3], int high[3])
{
    for (int e = 0; e < 3; e++) {
        const int margin = w->stride[e] != 0;
        low[e] = e == d ? first : -margin;
        high[e] = e == d ? first + GHOSTS : model->grid.n[e] + margin;
    }
}

static ptrdiff_t copy_seam(const Model *model, int d, int first, double *buffer, bool to_buffer)
{
    const Padded *w = &model->volumes->w;
    int low[3], high[3];
    ptrdiff_t k = 0;
    seam_box(model, w, d, first, low, high);
    for (int c = 0; c < w->m; c++) {
        FOR_BOX (at, low, ((int[]){low[0] + 1, high[1], high[2]})) {
            double *cell = w->origin + c * w->pitch + padded_offset(w, at);
            for (int i = 0; i < high[0] - low[0]; i++, k++)
                *(to_buffer ? buffer + k : cell + i) = to_buffer ? cell[i] : buffer[k];
        }
    }
    return k;
}

/* A last value says whether a callback has failed, which leaves the layers unfit for any other. */
static void exchange_seam(const Model *model, int d)
{
    const FiniteVolume *volumes = model->volumes;
    const int n = model->grid.n[d];
    copy_seam(model, d, 0, volumes->send[0], true);
    const ptrdiff_t count = copy_seam(model, d, n - GHOSTS, volumes->send[1], true);
    volumes->send[0][count] = volumes->send[1][count] = calls_failed(model);
    grid_exchange(&model->grid, d, volumes->send, volumes->receive, count + 1);
    for (int end = 0; end < 2; end++) {
        if (grid_ends_at(&model->grid, 2 * d + end))
            continue;
        copy_seam(model, d, end ? n : -GHOSTS, volumes->receive[end], false);
        calls_spread_fault(model, volumes->receive[end][count] != 0);
    }
}

/* Where two boundaries meet, the ghost completes a parallelogram, which is exact for a plane. */
static void fill_edge(const Model *model, int side, int other)
{
    const Padded *w = &model->volumes->w;
    const int sides[2] = {side, other};
    int low[3] = {0, 0, 0}, high[3] = {model->grid.n[0], model->grid.n[1], model->grid.n[2]};
    ptrdiff_t inward[2];
    for (int k = 0; k < 2; k++) {
        const int d = sides[k] / 2;
        low[d] = sides[k] % 2 ? high[d] : -1;
        high[d] = low[d] + 1;
        inward[k] = sides[k] % 2 ? -w->stride[d] : w->stride[d];
    }
    for (int c = 0; c < w->m; c++) {
        FOR_BOX (at, low, high) {
            double *ghost = w->origin + c * w->pitch + padded_offset(w, at);
            *ghost = ghost[inward[0]] + ghost[inward[1]] - ghost[inward[0] + inward[1]];
        }
    }
}

/* Copies the cells inside the closed faces of `batch` to the worker's state, and the ones behind
 * them to its `second`. Where the fluid is one cell wide, they are the same. */
static void gather_layers(const Model *model, const Worker *worker, const FaceBatch *batch)
{
    const FaceLists *lists = model->volumes->lists;
    const int d = batch->points->direction, high = batch->outward > 0, inward = 2 * d + !high;
    const FaceList *list = &lists->list[d];
    const FaceRows *rows = worker->faces;
    const int count = (int)batch->count;
    for (int k = 0; k < count; k++)
        rows->places[k] = lists->star[list->hands[batch->first + k][!high]].place[CENTRE];
    gather_places(model, worker, count, worker->state[0], model->pitch);
    for (int k = 0; k < count; k++) {
        const ptrdiff_t face = batch->first + k, cell = list->hands[face][!high];
        if (!face_closed(lists->kind[cell][inward]))
            rows->places[k] = lists->star[cell].place[inward];
        rows->onward[k] = !list->spacing
                              ? 1
                              : list->spacing[high ? INVERSE_BEFORE : INVERSE_AFTER][face] /
                                    list->spacing[INVERSE][face];
    }
    gather_places(model, worker, count, rows->second[0], model->pitch);
}

static void listed_ghost_batch(void *context, ptrdiff_t task, int thread)
{
    const Model *model = context;
    const FaceLists *lists = model->volumes->lists;
    const FaceBatch *batch = &lists->sets.closed.batch[task];
    const FaceList *list = &lists->list[batch->points->direction];
    const Padded *w = &model->volumes->w;
    Worker *worker = &model->workers[thread];
    const FaceRows *rows = worker->faces;
    Geometry geometry;
    theta_faces faces = {0};
    volumes_look(worker, batch, &geometry, &faces);
    gather_layers(model, worker, batch);
    boundary_values(model, worker, &faces, worker->state);
    boundary_ghosts(model, worker, &faces, &geometry, worker->state,
                    model->linearising ? NULL : rows->second, rows->ghost);
    for (int k = 0; k < faces.count; k++) {
        const Star *ghost = &lists->star[list->hands[batch->first + k][batch->outward > 0]];
        for (int c = 0; c < w->m; c++)
            w->origin[c * w->pitch + ghost->place[CENTRE]] = rows->ghost[c][k];
    }
}

static void fill_listed(Model *model)
{
    const FaceLists *lists = model->volumes->lists;
    const Padded *w = &model->volumes->w;
    const Extended array = {w->origin, w->pitch, w->m, model->components, NULL};
    calls_spread_fault(model, share_cells(lists, &array, calls_failed(model)));
    team_for(team_size(model->space.threads, lists->sets.closed.faces), lists->sets.closed.count,
             listed_ghost_batch, model);
    calls_spread_fault(model, share_stars(lists, &array, calls_failed(model)));
}

void ghosts_init(Model *model)
{
    FiniteVolume *volumes = model->volumes;
    ptrdiff_t most = 0;
    for (int d = 0; d < 3; d++) {
        int low[3], high[3];
        seam_box(model, &volumes->w, d, 0, low, high);
        const int n[3] = {high[0] - low[0], high[1] - low[1], high[2] - low[2]};
        most = grid_has_seam(&model->grid, d) && box_size(n) > most ? box_size(n) : most;
    }
    most *= model->space.m + operator_fields(model->op); /* either may cross */
    for (int end = 0; end < 2; end++) {
        volumes->send[end] = POOL_NEW(&model->pool, most + 1, double);
        volumes->receive[end] = POOL_NEW(&model->pool, most + 1, double);
    }
}

void ghosts_fill(Model *model)
{
    const Points *boundary = model->volumes->boundary;
    if (model->volumes->lists) {
        fill_listed(model);
        return;
    }
    for (int side = 0; side < 6; side++)
        team_for(team_size(model->space.threads, boundary[side].count),
                 points_batches(&boundary[side]), ghost_batch, &(Side){model, &boundary[side]});
    for (int d = 0; d < 3; d++)
        if (grid_has_seam(&model->grid, d))
            exchange_seam(model, d);
    for (int side = 0; side < 6; side++)
        for (int other = side / 2 * 2 + 2; other < 6; other++)
            if (boundary[side].count && boundary[other].count)
                fill_edge(model, side, other);
}
