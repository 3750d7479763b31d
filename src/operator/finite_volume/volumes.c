/* The finite-volume residual, in three passes over batches: variables, fluxes, balance. */
#include "operator/finite_volume/volumes.h"

#include "base/team.h"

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
        inverse[i] = 1 / (axis->centre[first + i] - axis->centre[first + i - 1]);
    for (int i = -1; i <= n; i++) {
        const int cell = first + i;
        half[i] = cell < 0         ? axis->face[0] - axis->centre[-1]
                  : cell == global ? axis->centre[global] - axis->face[global]
                                   : axis->centre[cell] - axis->face[cell];
    }
    return (Spacing){inverse, half - 1, half, d == 0};
}

static void init_faces(Model *model, FiniteVolume *volumes, int d)
{
    const Grid *grid = &model->grid;
    int low[3] = {0, 0, 0}, n[3] = {grid->n[0], grid->n[1], grid->n[2]};
    for (int side = 2 * d; side < 2 * d + 2; side++) {
        low[d] = side % 2 * grid->n[d];
        n[d] = grid_ends_at(grid, side);
        points_init(&volumes->boundary[side], model->op->mesh, d, side, low, n, 1, &model->pool);
    }
    low[d] = grid_ends_at(grid, 2 * d);
    n[d] = model->op->flux ? grid->n[d] + 1 - low[d] - grid_ends_at(grid, 2 * d + 1) : 0;
    points_init(&volumes->interior[d], model->op->mesh, d, THETA_NO_SIDE, low, n,
                model->space.threads, &model->pool);
    volumes->spacing[d] = create_spacing(model, d);
}

static FaceRows *create_face_rows(int m, Pool *pool)
{
    FaceRows *rows = POOL_NEW(pool, 1, FaceRows);
    double **all = pool_rows(pool, 10 * m, PITCH);
    if (!rows || !all)
        return NULL;
    *rows =
        (FaceRows){all,         all + m,     all + 2 * m, {all + 3 * m, all + 4 * m, all + 5 * m},
                   all + 6 * m, all + 7 * m, all + 8 * m, all + 9 * m};
    return rows;
}

FiniteVolume *volumes_create(Model *model)
{
    FiniteVolume *volumes = POOL_NEW(&model->pool, 1, FiniteVolume);
    if (!volumes)
        return NULL;
    volumes->w = create_padded(model, true);
    for (int d = 0; d < 3; d++) {
        volumes->flux[d] = create_padded(model, model->op->flux && has_faces(&model->grid, d));
        if (has_faces(&model->grid, d))
            init_faces(model, volumes, d);
    }
    for (int thread = 0; thread < model->space.threads; thread++)
        model->workers[thread].faces = create_face_rows(model->space.m, &model->pool);
    ghosts_init(model, volumes);
    columns_init(model, volumes);
    return volumes;
}

void volumes_runs(const Model *model, const Points *points, ptrdiff_t batch, Runs *runs)
{
    const int count = points_in_batch(points, batch), *n = points->n;
    int at[3];
    box_index(n, batch * BATCH, at);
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
    volumes_runs(model, &model->cells, batch, &worker->runs);
    if (!model->op->primitive) {
        model->rows->scatter(&model->volumes->w, &worker->runs, job->q + batch * BATCH,
                             model->space.pitch, NULL);
        return;
    }
    theta_cells cells = model_cells(model, worker, job->q, batch);
    call_on_cells(model, worker, model->op->primitive, "primitive", &cells, worker->state,
                  model->space.m);
    model->rows->scatter(&model->volumes->w, &worker->runs, worker->state[0], PITCH, NULL);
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

FaceStates volumes_connect(const Model *model, const Worker *worker, theta_faces *faces)
{
    const FaceRows *rows = worker->faces;
    const bool curvilinear = model->op->mesh->nodes[0] != NULL;
    FaceStates states = {rows->left[0], rows->right[0], rows->mean[0],
                         .normal_gradient = curvilinear ? rows->normal_gradient[0] : NULL};
    faces->left = (const double *const *)rows->left;
    faces->right = (const double *const *)rows->right;
    faces->mean = (const double *const *)rows->mean;
    for (int d = 0; d < 3; d++) {
        states.gradient[d] = rows->gradient[d][0];
        faces->gradient[d] = (const double *const *)rows->gradient[d];
    }
    faces->normal_gradient = curvilinear ? (const double *const *)rows->normal_gradient
                                         : faces->gradient[faces->direction];
    return states;
}

static void flux_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    const Points *points = job->faces;
    const FiniteVolume *volumes = model->volumes;
    const int d = points->direction;
    Worker *worker = &model->workers[thread];
    const Geometry geometry = points_view(points, batch * BATCH, worker->rows);
    theta_faces faces = faces_with_geometry(points, &geometry, points_in_batch(points, batch));
    volumes_runs(model, points, batch, &worker->runs);
    model->rows->faces(&(FaceWork){&volumes->w, &worker->runs, &geometry, d,
                                   model->op->reconstruction, volumes->spacing[d], false,
                                   volumes_connect(model, worker, &faces)});
    if (points->side != THETA_NO_SIDE) {
        boundary_values(model, worker, &faces,
                        points->side % 2 ? worker->faces->left : worker->faces->right);
        boundary_close(model, worker, &faces);
    }
    call_on_faces(model, worker, model->op->flux, "flux", &faces, worker->out, model->space.m);
    model->rows->scatter(&volumes->flux[d], &worker->runs, worker->out[0], PITCH,
                         geometry.field[SIZE]);
}

void volumes_cell_states(const Model *model, const Worker *worker, const Padded *w,
                         const Geometry *geometry, theta_cells *cells)
{
    double *gradient[3];
    for (int d = 0; d < 3; d++) {
        gradient[d] = worker->faces->gradient[d][0];
        cells->gradient[d] = (const double *const *)worker->faces->gradient[d];
    }
    cells->state = (const double *const *)worker->state;
    model->rows->cells(w, &worker->runs, geometry, model->op->mesh->nodes[0] != NULL,
                       worker->state[0], gradient);
}

static void balance_batch(void *context, ptrdiff_t batch, int thread)
{
    const Job *job = context;
    const Model *model = job->model;
    Worker *worker = &model->workers[thread];
    const Geometry geometry = points_view(&model->cells, batch * BATCH, worker->rows);
    volumes_runs(model, &model->cells, batch, &worker->runs);
    clear_rows(worker->out, model->space.m, BATCH);
    if (model->op->source) {
        theta_cells cells = model_cells(model, worker, job->q, batch);
        volumes_cell_states(model, worker, &model->volumes->w, &geometry, &cells);
        call_on_cells(model, worker, model->op->source, "source", &cells, worker->out, 0);
    }
    model->rows->balance(model->volumes->flux, &worker->runs, worker->out[0],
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
