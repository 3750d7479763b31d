/* The finite-volume residual, in batches: first the variables, then fluxes and their balance. */
#include "operator/finite_volume/residual.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/finite_volume/boundary.h"
#include "operator/finite_volume/gather.h"
#include "operator/finite_volume/ghosts.h"

#include <string.h>

/* The cells times components that one thread takes through fluxes and balance together. With
 * fewer the passes change too often for the prefetcher; with more a tile leaves the second-level
 * cache. */
enum { TILE = 6144 };

typedef struct {
    const Model *model;
    const double *q;
    double *r;
    const FaceBatch *faces;
    ptrdiff_t first; /* the batch of task 0 */
} Job;

static int box_of(const Model *model, ptrdiff_t cell)
{
    return model->grid.boxes ? grid_box_of(&model->grid, cell) : 0;
}

static void variables_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    const ptrdiff_t first = points_first(&model->cells, batch);
    volumes_runs(model, &model->cells, box_of(model, first), first,
                 points_in_batch(&model->cells, batch), worker->runs);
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

/* Runs `task` on the batches from number `first` to before `end`, of a set of this many `points`.
 */
static void run_batches(ptrdiff_t points, ptrdiff_t first, ptrdiff_t end, TeamTask task, Job *job)
{
    const Model *model = job->model;
    job->first = first;
    team_for(team_size(model->space.threads, points), end - first, task, job);
    calls_spread_fault(model, false);
}

void volumes_variables(Model *model, const double *q)
{
    run_batches(model->cells.count, 0, points_batches(&model->cells), variables_batch,
                &(Job){.model = model, .q = q});
    ghosts_fill(model);
    calls_spread_fault(model, false);
}

/* The reconstruction of each variable, or NULL if all are of first order. */
static const theta_reconstruction *reconstructions_of(const theta_operator *op)
{
    return op->reconstruction ? op->reconstructions : NULL;
}

static void find_runs(const Model *model, const Worker *worker, const FaceBatch *batch)
{
    volumes_runs(model, batch->points, batch->box, batch->first, (int)batch->count, worker->runs);
}

/* Makes `faces` those of `batch`, with their states, and sets the worker's runs to their places. */
static void form_faces(const Model *model, Worker *worker, const FaceBatch *batch,
                       const theta_reconstruction *reconstructions, theta_faces *faces)
{
    const FiniteVolume *volumes = model->volumes;
    const int d = batch->points->direction;
    Geometry geometry;
    volumes_look(worker, batch, &geometry, faces);
    if (!batch->gathered)
        find_runs(model, worker, batch);
    const Padded w = batch->gathered ? gather_faces(model, worker, batch)
                                     : volumes_in_box(volumes, &volumes->w, batch->box);
    FaceWork work; /* not cleared first, which would cost as much as a short batch */
    work.w = &w;
    work.runs = worker->runs;
    work.geometry = &geometry;
    work.direction = d;
    work.reconstructions = reconstructions;
    work.spacing = volumes->spacing[d];
    work.keep_tangential = false;
    work.components = model->components;
    volumes_connect(model, worker, faces, &work.out);
    volumes->rows->faces(&work);
    if (batch->gathered)
        find_runs(model, worker, batch);
    if (batch->outward) {
        boundary_values(model, worker, faces,
                        batch->outward > 0 ? worker->faces->left : worker->faces->right);
        boundary_close(model, worker, faces);
    }
}

/* Stores the fluxes of `batch`. False if the flux callback finds their states inadmissible: it
 * refuses them, or its result is not finite. */
static bool try_fluxes(const Model *model, Worker *worker, const FaceBatch *batch,
                       const theta_reconstruction *reconstructions)
{
    const FiniteVolume *volumes = model->volumes;
    const int m = model->space.m;
    theta_faces faces;
    form_faces(model, worker, batch, reconstructions, &faces);
    call_on_faces(model, worker, model->op->flux, "flux", &faces, worker->out, m);
    volumes->rows->scatter(&volumes->flux[batch->points->direction], worker->runs, worker->out[0],
                           model->pitch, faces.area);
    return !worker->fault.code &&
           (!reconstructions ||
            volumes->rows->finite(m, (int)batch->count, worker->out[0], model->pitch));
}

/* The same, but a face whose reconstructed states are inadmissible takes those of its cells. It is
 * found by bisection, so that no other face's flux depends on how faces are batched. */
static bool store_fluxes(const Model *model, Worker *worker, const FaceBatch *batch)
{
    const theta_reconstruction *reconstructions = reconstructions_of(model->op);
    if (try_fluxes(model, worker, batch, reconstructions))
        return true;
    if (!reconstructions || worker->fault.code < 0)
        return false;
    worker->fault.code = 0;
    if (batch->count == 1)
        return try_fluxes(model, worker, batch, NULL);
    FaceBatch halves[2] = {*batch, *batch};
    halves[0].count /= 2;
    halves[1].first += halves[0].count;
    halves[1].count -= halves[0].count;
    return store_fluxes(model, worker, halves) && store_fluxes(model, worker, halves + 1);
}

static void flux_batch(void *context, ptrdiff_t task, int thread)
{
    const Job *job = context;
    const FaceBatch *batch = &job->faces[job->first + task];
    Worker *worker = &job->model->workers[thread];
    if (!worker->fault.code && batch->has_area)
        store_fluxes(job->model, worker, batch);
}

/* Stores the fluxes of `faces` from the batch `first` to before `end`. */
static void run_fluxes(const FaceBatches *faces, ptrdiff_t first, ptrdiff_t end, Job *job)
{
    job->faces = faces->batch;
    if (job->model->op->flux && end > first)
        run_batches(faces->faces, first, end, flux_batch, job);
}

/* The worker's output = the source of the cells of `batch`, in this rank's `box`. The worker's runs
 * are theirs, before and after. */
static void form_source(const Model *model, Worker *worker, const double *q, ptrdiff_t batch,
                        int box)
{
    const FiniteVolume *volumes = model->volumes;
    const ptrdiff_t first = points_first(&model->cells, batch);
    const int count = points_in_batch(&model->cells, batch);
    const bool gathered =
        model->solid && memchr(volumes->lists->walled + first, true, (size_t)count);
    Geometry geometry;
    theta_cells cells;
    fluid_cells_with(model, worker, q, batch, &geometry, &cells);
    const Padded w = gathered ? gather_cells(model, worker, cells.count)
                              : volumes_in_box(volumes, &volumes->w, box);
    volumes_cell_states(model, worker, &w, &geometry, false, &cells);
    call_on_cells(model, worker, model->op->source, "source", &cells, worker->out, 0);
    if (gathered) {
        spread_rows(model, batch, cells.count, worker->out, model->space.m);
        volumes_runs(model, &model->cells, box, first, count, worker->runs);
    }
}

static void balance_batch(void *context, ptrdiff_t task, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    const FiniteVolume *volumes = model->volumes;
    const ptrdiff_t batch = job->first + task, first = points_first(&model->cells, batch);
    const int count = points_in_batch(&model->cells, batch), box = box_of(model, first);
    Worker *worker = &model->workers[thread];
    volumes_runs(model, &model->cells, box, first, count, worker->runs);
    clear_rows(worker->out, model->space.m, count);
    if (model->op->source)
        form_source(model, worker, job->q, batch, box);
    const Padded flux[3] = {volumes_in_box(volumes, volumes->flux, box), volumes->flux[1],
                            volumes->flux[2]};
    volumes->rows->balance(flux, worker->runs, worker->out[0],
                           points_row(&model->cells, INVERSE_VOLUME, first), job->r + first,
                           model->space.pitch);
}

/* Advances done[d] over the batches of regular faces across d that the cells up to `last` need. */
static void flux_up_to(ptrdiff_t last, ptrdiff_t done[3], Job *job)
{
    const Model *model = job->model;
    const int box = box_of(model, last);
    const Padded w = volumes_in_box(model->volumes, &model->volumes->w, box);
    Run cell;
    volumes_runs(model, &model->cells, box, last, 1, &(Runs){.run = &cell});
    for (int d = 0; d < 3; d++) {
        const FaceBatches *faces = &model->volumes->sets->regular[d];
        const ptrdiff_t first = done[d];
        while (done[d] < faces->count && faces->batch[done[d]].place <= cell.at + w.stride[d])
            done[d]++;
        run_fluxes(faces, first, done[d], job);
    }
}

/* A team would wait at the end of each tile, so it takes all cells as one. The batches are the
 * same either way, and so are the results. */
void volumes_residual(Model *model, const double *q, double *r)
{
    const FaceSets *sets = model->volumes->sets;
    const Points *cells = &model->cells;
    const ptrdiff_t batches = points_batches(cells);
    const ptrdiff_t tile = team_size(model->space.threads, cells->count) > 1
                               ? batches
                               : 1 + TILE / model->batch / model->space.m;
    Job job = {.model = model, .q = q, .r = r};
    ptrdiff_t done[3] = {0, 0, 0};
    volumes_variables(model, q);
    run_fluxes(&sets->closed, 0, sets->closed.count, &job);
    run_fluxes(&sets->gathered, 0, sets->gathered.count, &job);
    for (ptrdiff_t first = 0; first < batches; first += tile) {
        const ptrdiff_t end = first + tile < batches ? first + tile : batches;
        flux_up_to(points_first(cells, end) - 1, done, &job);
        run_batches(cells->count, first, end, balance_batch, &job);
    }
}

/* The worker's output = the stored flux of its runs of closed faces of `batch`, outward. */
static void recall_fluxes(const Model *model, const Worker *worker, const FaceBatch *batch)
{
    const Padded *stored = &model->volumes->flux[batch->points->direction];
    for (int r = 0; r < worker->runs->count; r++) {
        const Run run = worker->runs->run[r];
        for (int c = 0; c < stored->m; c++)
            for (int k = 0; k < run.count; k++)
                worker->out[c][run.offset + k] =
                    batch->outward * stored->origin[c * stored->pitch + run.at + k];
    }
}

void volumes_side_flux(const Model *model, int side, double *flux)
{
    const FaceBatches *closed = &model->volumes->sets->closed;
    const Worker *worker = &model->workers[0];
    memset(flux, 0, (size_t)model->space.m * sizeof *flux);
    for (const FaceBatch *batch = closed->batch; batch < closed->batch + closed->count; batch++) {
        if (batch->side != side)
            continue;
        find_runs(model, worker, batch);
        recall_fluxes(model, worker, batch);
        for (int c = 0; c < model->space.m; c++)
            for (int k = 0; k < batch->count; k++)
                flux[c] += worker->out[c][k];
    }
    grid_reduce(&model->grid, REDUCE_SUM, flux, model->space.m);
}

int volumes_side_faces(const Model *model, int side, theta_face_fn visit, void *context)
{
    const FaceBatches *closed = &model->volumes->sets->closed;
    Worker *worker = &model->workers[0];
    int code = 0;
    for (ptrdiff_t number = 0; number < closed->count && !code; number++) {
        const FaceBatch *batch = &closed->batch[number];
        theta_faces faces;
        if (batch->side != side)
            continue;
        form_faces(model, worker, batch, reconstructions_of(model->op), &faces);
        faces.time = model->time;
        recall_fluxes(model, worker, batch);
        for (int c = 0; c < model->space.m; c++)
            for (int k = 0; k < faces.count; k++)
                worker->out[c][k] = faces.area[k] != 0 ? worker->out[c][k] / faces.area[k] : 0;
        code = visit(&faces, worker->out, context);
    }
    return code;
}
