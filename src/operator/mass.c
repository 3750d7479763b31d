/* Sets and evaluates the mass. */
#include "operator/mass.h"

#include "base/message.h"
#include "base/team.h"
#include "operator/batch.h"
#include "operator/calls.h"
#include "operator/solid.h"
#include "state/locate.h"

#include <math.h>
#include <string.h>

static bool is_mass(double value)
{
    return value >= 0 && value < INFINITY;
}

theta_status theta_operator_set_mass(theta_operator *op, const double *diagonal,
                                     theta_cell_fn varying)
{
    REQUIRE(op);
    for (int c = 0; diagonal && c < op->m; c++)
        if (!is_mass(diagonal[c]))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: diagonal[%d] is %g, but must be finite and not negative", __func__, c,
                        diagonal[c]);
    op->varying_mass = varying;
    op->has_mass = varying != NULL;
    for (int c = 0; c < op->m; c++) {
        op->mass[c] = diagonal ? diagonal[c] : 1;
        op->has_mass |= op->mass[c] != 1;
    }
    op->revision++;
    return THETA_OK;
}

typedef struct {
    const Model *model;
    const double *q;
    double *mass;
} MassJob;

static void mass_batch(void *context, ptrdiff_t batch, int thread)
{
    const MassJob *job = context;
    const Model *model = job->model;
    const theta_operator *op = model->op;
    Worker *worker = &model->workers[thread];
    theta_cells cells = fluid_cells(model, worker, job->q, batch);
    for (int c = 0; c < op->m; c++)
        for (int k = 0; k < cells.count; k++)
            worker->out[c][k] = operator_mass(op, c);
    if (op->varying_mass && op->primitive) {
        call_on_cells(model, worker, op->primitive, "primitive", &cells, worker->state, op->m);
        cells.state = (const double *const *)worker->state;
    }
    if (op->varying_mass)
        call_on_cells(model, worker, op->varying_mass, "mass", &cells, worker->out, 0);
    spread_rows(model, batch, cells.count, worker->out, op->m);
    for (int c = 0; c < op->m; c++)
        memcpy(job->mass + c * model->space.pitch + points_first(&model->cells, batch),
               worker->out[c], (size_t)points_in_batch(&model->cells, batch) * sizeof(double));
}

static theta_status require_masses(const Model *model, const double *mass)
{
    const Space *space = &model->space;
    for (int c = 0; c < space->m; c++, mass += space->pitch)
        for (ptrdiff_t k = 0; k < space->cells; k++)
            if (!is_mass(mass[k]))
                return FAIL(isfinite(mass[k]) ? STATUS_REFUSED : THETA_NOT_FINITE,
                            "the mass is %g at %s, but must be finite and not negative", mass[k],
                            place_in_box(&model->grid, model->components, k, c).text);
    return THETA_OK;
}

theta_status model_mass(Model *model, const double *q, double time, double *mass)
{
    model->time = time;
    model->linearising = false;
    team_for(model->space.threads, points_batches(&model->cells), mass_batch,
             &(MassJob){model, q, mass});
    solid_clear_held(model, mass);
    TRY(calls_verdict(model));
    return agree(&model->grid, require_masses(model, mass));
}
