/* The finite-volume residual, in batches: first the variables, then fluxes and their balance. */
#include "operator/finite_volume/residual.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/finite_volume/boundary.h"
#include "operator/finite_volume/ghosts.h"

/* The cells times components that one thread takes through fluxes and balance together. With
 * fewer the passes change too often for the prefetcher; with more a tile leaves the second-level
 * cache. */
enum { TILE = 6144 };

typedef struct {
    const Model *model;
    const double *q;
    double *r;
    const Points *faces;
    ptrdiff_t first; /* the batch of task 0 */
} Job;

static void variables_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    const ptrdiff_t first = points_first(&model->cells, batch);
    volumes_runs(model, &model->cells, first, points_in_batch(&model->cells, batch), worker->runs);
    if (!model->op->primitive) {
        model->volumes->rows->scatter(&model->volumes->w, worker->runs, job->q + first,
                                      model->space.pitch, NULL);
        return;
    }
    theta_cells cells = fluid_cells(model, worker, job->q, batch);
    call_on_cells(model, worker, model->op->primitive, "primitive", &cells, worker->state,
                  model->space.m);
    spread_rows(model, batch, cells.count, worker->state, model->space.m);
    model->volumes->rows->scatter(&model->volumes->w, worker->runs, worker->state[0], model->pitch,
                                  NULL);
}

/* Once one thread has failed, the arrays are unfit for any callback. */
static void spread_fault(const Model *model)
{
    const Fault *found = NULL;
    for (int thread = model->space.threads - 1; thread >= 0; thread--)
        found = model->workers[thread].fault.code ? &model->workers[thread].fault : found;
    for (int thread = 0; found && thread < model->space.threads; thread++)
        if (!model->workers[thread].fault.code)
            model->workers[thread].fault = *found;
}

/* Runs `task` on the batches of `points` from number `first` to before `end`. */
static void run_batches(const Points *points, ptrdiff_t first, ptrdiff_t end, TeamTask task,
                        Job *job)
{
    const Model *model = job->model;
    job->faces = points;
    job->first = first;
    team_for(team_size(model->space.threads, points->count), end - first, task, job);
    spread_fault(model);
}

void volumes_variables(Model *model, const double *q)
{
    run_batches(&model->cells, 0, points_batches(&model->cells), variables_batch,
                &(Job){.model = model, .q = q});
    ghosts_fill(model);
    spread_fault(model);
}

/* The reconstruction of each variable, or NULL if all are of first order. */
static const theta_reconstruction *reconstructions_of(const theta_operator *op)
{
    return op->reconstruction ? op->reconstructions : NULL;
}

/* Makes `faces` the `count` of `points` from number `first` on, with their states. */
static void form_faces(const Model *model, Worker *worker, const Points *points, ptrdiff_t first,
                       int count, const theta_reconstruction *reconstructions, theta_faces *faces)
{
    const FiniteVolume *volumes = model->volumes;
    const int d = points->direction;
    Geometry geometry;
    points_look(points, first, worker->rows, &geometry);
    faces_with_geometry(points, &geometry, count, faces);
    volumes_runs(model, points, first, count, worker->runs);
    volumes->rows->faces(&(FaceWork){&volumes->w, worker->runs, &geometry, d, reconstructions,
                                     volumes->spacing[d], false,
                                     volumes_connect(model, worker, faces), model->components});
    if (points->side != THETA_NO_SIDE) {
        boundary_values(model, worker, faces,
                        points->side % 2 ? worker->faces->left : worker->faces->right);
        boundary_close(model, worker, faces);
    }
}

/* Stores the fluxes of those faces. False if the flux callback finds their states inadmissible: it
 * refuses them, or its result is not finite. */
static bool try_fluxes(const Model *model, Worker *worker, const Points *points, ptrdiff_t first,
                       int count, const theta_reconstruction *reconstructions)
{
    const FiniteVolume *volumes = model->volumes;
    const int m = model->space.m;
    theta_faces faces;
    form_faces(model, worker, points, first, count, reconstructions, &faces);
    call_on_faces(model, worker, model->op->flux, "flux", &faces, worker->out, m);
    volumes->rows->scatter(&volumes->flux[points->direction], worker->runs, worker->out[0],
                           model->pitch, faces.area);
    return !worker->fault.code &&
           (!reconstructions || volumes->rows->finite(m, count, worker->out[0], model->pitch));
}

/* The same, but a face whose reconstructed states are inadmissible takes those of its cells. It is
 * found by bisection, so that no other face's flux depends on how faces are batched. */
static bool store_fluxes(const Model *model, Worker *worker, const Points *points, ptrdiff_t first,
                         int count)
{
    const theta_reconstruction *reconstructions = reconstructions_of(model->op);
    if (try_fluxes(model, worker, points, first, count, reconstructions))
        return true;
    if (!reconstructions || worker->fault.code < 0)
        return false;
    worker->fault.code = 0;
    if (count == 1)
        return try_fluxes(model, worker, points, first, 1, NULL);
    return store_fluxes(model, worker, points, first, count / 2) &&
           store_fluxes(model, worker, points, first + count / 2, count - count / 2);
}

static void flux_batch(void *context, ptrdiff_t task, int thread)
{
    const Job *job = context;
    const ptrdiff_t batch = job->first + task;
    Worker *worker = &job->model->workers[thread];
    if (!worker->fault.code)
        store_fluxes(job->model, worker, job->faces, points_first(job->faces, batch),
                     points_in_batch(job->faces, batch));
}

static void balance_batch(void *context, ptrdiff_t task, int thread)
{
    const Job *job = context;
    const ptrdiff_t batch = job->first + task;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    const ptrdiff_t first = points_first(&model->cells, batch);
    const int count = points_in_batch(&model->cells, batch);
    volumes_runs(model, &model->cells, first, count, worker->runs);
    clear_rows(worker->out, model->space.m, count);
    if (model->op->source) {
        Geometry geometry;
        theta_cells cells = fluid_cells_with(model, worker, job->q, batch, &geometry);
        volumes_cell_states(model, worker, &model->volumes->w, &geometry, false, &cells);
        call_on_cells(model, worker, model->op->source, "source", &cells, worker->out, 0);
    }
    model->volumes->rows->balance(model->volumes->flux, worker->runs, worker->out[0],
                                  points_row(&model->cells, INVERSE_VOLUME, first), job->r + first,
                                  model->space.pitch);
}

/* How many batches of interior `faces` hold all those of the first `batches` batches of cells. */
static ptrdiff_t batches_round(const Points *cells, ptrdiff_t batches, const Points *faces)
{
    if (batches >= points_batches(cells))
        return points_batches(faces);
    int at[3];
    box_index(cells->n, points_first(cells, batches), at);
    at[faces->direction] += 1 - faces->low[faces->direction];
    at[0] = faces->n[0];
    const ptrdiff_t needed = box_offset(faces->n, at) / faces->batch + 1;
    return needed < points_batches(faces) ? needed : points_batches(faces);
}

/* A team would wait at the end of each tile, so it takes the whole box as one. The batches are the
 * same either way, and so are the results. */
void volumes_residual(Model *model, const double *q, double *r)
{
    const FiniteVolume *volumes = model->volumes;
    const Points *cells = &model->cells;
    const ptrdiff_t batches = points_batches(cells);
    const ptrdiff_t tile = team_size(model->space.threads, cells->count) > 1
                               ? batches
                               : 1 + TILE / model->batch / model->space.m;
    Job job = {.model = model, .q = q, .r = r};
    ptrdiff_t done[3] = {0, 0, 0};
    volumes_variables(model, q);
    for (const Points *side = volumes->boundary; side < volumes->boundary + 6; side++)
        if (model->op->flux && side->has_area)
            run_batches(side, 0, points_batches(side), flux_batch, &job);
    for (ptrdiff_t first = 0; first < batches; first += tile) {
        const ptrdiff_t end = first + tile < batches ? first + tile : batches;
        for (int d = 0; d < 3; d++) {
            const Points *faces = &volumes->interior[d];
            const ptrdiff_t needed = faces->has_area ? batches_round(cells, end, faces) : 0;
            if (needed <= done[d])
                continue;
            run_batches(faces, done[d], needed, flux_batch, &job);
            done[d] = needed;
        }
        run_batches(cells, first, end, balance_batch, &job);
    }
}

void volumes_side_flux(const Model *model, int side, double *flux)
{
    const Points *points = &model->volumes->boundary[side];
    const Padded *stored = &model->volumes->flux[side / 2];
    for (int c = 0; c < model->space.m; c++) {
        flux[c] = 0;
        if (!stored->origin || points->count == 0)
            continue;
        const double *first =
            stored->origin + c * stored->pitch + padded_offset(stored, points->low);
        FOR_BOX (at, ORIGIN, points->n)
            flux[c] += (side % 2 ? 1 : -1) * first[padded_offset(stored, at)];
    }
    grid_reduce(&model->grid, REDUCE_SUM, flux, model->space.m);
}

/* The worker's output = the stored flux of its runs of boundary `faces`, outward per unit area. */
static void recall_fluxes(const Model *model, const Worker *worker, const theta_faces *faces)
{
    const Padded *stored = &model->volumes->flux[faces->direction];
    for (int r = 0; r < worker->runs->count; r++) {
        const Run run = worker->runs->run[r];
        for (int k = 0; k < run.count; k++) {
            const double outward = (faces->side % 2 ? 1 : -1) * faces->area[run.offset + k];
            for (int c = 0; c < stored->m; c++)
                worker->out[c][run.offset + k] =
                    outward != 0 ? stored->origin[c * stored->pitch + run.at + k] / outward : 0;
        }
    }
}

int volumes_side_faces(const Model *model, int side, theta_face_fn visit, void *context)
{
    const Points *points = &model->volumes->boundary[side];
    Worker *worker = &model->workers[0];
    int code = 0;
    for (ptrdiff_t batch = 0; batch < points_batches(points) && !code; batch++) {
        theta_faces faces;
        form_faces(model, worker, points, points_first(points, batch),
                   points_in_batch(points, batch), reconstructions_of(model->op), &faces);
        faces.time = model->time;
        recall_fluxes(model, worker, &faces);
        code = visit(&faces, worker->out, context);
    }
    return code;
}
