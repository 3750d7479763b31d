/* The finite-volume residual, in three passes over batches: variables, fluxes, balance. */
#include "operator/finite_volume/residual.h"

#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/finite_volume/boundary.h"
#include "operator/finite_volume/ghosts.h"

typedef struct {
    const Model *model;
    const double *q;
    double *r;
    const Points *faces;
} Job;

static void variables_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    volumes_runs(model, &model->cells, batch * BATCH, points_in_batch(&model->cells, batch),
                 worker->runs);
    if (!model->op->primitive) {
        model->volumes->rows->scatter(&model->volumes->w, worker->runs, job->q + batch * BATCH,
                                      model->space.pitch, NULL);
        return;
    }
    theta_cells cells = batch_cells(model, worker, job->q, batch);
    call_on_cells(model, worker, model->op->primitive, "primitive", &cells, worker->state,
                  model->space.m);
    model->volumes->rows->scatter(&model->volumes->w, worker->runs, worker->state[0], PITCH, NULL);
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

static void run_batches(const Model *model, const Points *points, TeamTask task, Job *job)
{
    team_for(team_size(model->space.threads, points->count), points_batches(points), task, job);
    spread_fault(model);
}

void volumes_variables(Model *model, const double *q)
{
    run_batches(model, &model->cells, variables_batch, &(Job){.model = model, .q = q});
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
    const Geometry geometry = points_view(points, first, worker->rows);
    *faces = faces_with_geometry(points, &geometry, count);
    volumes_runs(model, points, first, count, worker->runs);
    volumes->rows->faces(&(FaceWork){&volumes->w, worker->runs, &geometry, d, reconstructions,
                                     volumes->spacing[d], false,
                                     volumes_connect(model, worker, faces)});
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
    volumes->rows->scatter(&volumes->flux[points->direction], worker->runs, worker->out[0], PITCH,
                           faces.area);
    return !worker->fault.code &&
           (!reconstructions || volumes->rows->finite(m, count, worker->out[0]));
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

static void flux_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    Worker *worker = &job->model->workers[thread];
    if (!worker->fault.code)
        store_fluxes(job->model, worker, job->faces, batch * BATCH,
                     points_in_batch(job->faces, batch));
}

static void balance_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    const Geometry geometry = points_view(&model->cells, batch * BATCH, worker->rows);
    volumes_runs(model, &model->cells, batch * BATCH, points_in_batch(&model->cells, batch),
                 worker->runs);
    clear_rows(worker->out, model->space.m, BATCH);
    if (model->op->source) {
        theta_cells cells = batch_cells(model, worker, job->q, batch);
        volumes_cell_states(model, worker, &model->volumes->w, &geometry, &cells);
        call_on_cells(model, worker, model->op->source, "source", &cells, worker->out, 0);
    }
    model->volumes->rows->balance(model->volumes->flux, worker->runs, worker->out[0],
                                  geometry.field[INVERSE_VOLUME], job->r + batch * BATCH,
                                  model->space.pitch);
}

void volumes_residual(Model *model, const double *q, double *r)
{
    const FiniteVolume *volumes = model->volumes;
    Job job = {.model = model, .q = q, .r = r};
    volumes_variables(model, q);
    for (int d = 0; d < model->grid.dimensions && model->op->flux; d++) {
        const Points *sets[] = {&volumes->interior[d], &volumes->boundary[2 * d],
                                &volumes->boundary[2 * d + 1]};
        for (int k = 0; k < 3; k++) {
            job.faces = sets[k];
            if (sets[k]->has_area)
                run_batches(model, sets[k], flux_batch, &job);
        }
    }
    run_batches(model, &model->cells, balance_batch, &job);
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
        form_faces(model, worker, points, batch * BATCH, points_in_batch(points, batch),
                   reconstructions_of(model->op), &faces);
        faces.time = model->time;
        recall_fluxes(model, worker, &faces);
        code = visit(&faces, worker->out, context);
    }
    return code;
}
