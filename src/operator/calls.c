/* Calls the host's batched callbacks, and keeps track of their faults. */
#include "operator/calls.h"

#include "base/message.h"

#include <string.h>

/* A NaN that no arithmetic produces. */
static const uint64_t UNWRITTEN = 0x7ff8dead0000beefU;

void note_fault(Worker *worker, const char *name, int code, const int *const index[3], int count)
{
    if (code == 0)
        return;
    worker->fault = (Fault){.code = code, .callback = name};
    for (int d = 0; d < 3; d++) {
        worker->fault.first[d] = index[d][0];
        worker->fault.last[d] = index[d][count - 1];
    }
}

void note_unfit_condition(Worker *worker, const theta_faces *faces, int variable, int k)
{
    if (worker->fault.code)
        return;
    note_fault(worker, "boundary values", THETA_STOP, faces->index, k + 1);
    worker->fault.block = faces->block;
    worker->fault.unfit_condition = true;
    worker->fault.output = variable;
}

static void mark_unwritten(double *const *out, int rows, int count)
{
    for (int row = 0; row < rows; row++)
        for (int k = 0; k < count; k++)
            memcpy(&out[row][k], &UNWRITTEN, sizeof UNWRITTEN);
}

static void find_unwritten(Worker *worker, const char *name, double *const *out, int rows,
                           const int *const index[3], int count)
{
    for (int row = 0; row < rows; row++) {
        for (int k = 0; k < count && !worker->fault.code; k++) {
            uint64_t bits;
            memcpy(&bits, &out[row][k], sizeof bits);
            if (bits != UNWRITTEN)
                continue;
            note_fault(worker, name, THETA_STOP, index, k + 1);
            worker->fault.unwritten = true;
            worker->fault.output = row;
        }
    }
}

void call_on_cells(const Model *model, Worker *worker, theta_cell_fn callback, const char *name,
                   theta_cells *cells, double *const *out, int required)
{
    if (worker->fault.code || cells->count == 0)
        return;
    required = model->checking ? required : 0;
    cells->time = model->time;
    cells->linearising = model->linearising;
    mark_unwritten(out, required, cells->count);
    note_fault(worker, name, callback(cells, out, model->op->context), cells->index, cells->count);
    find_unwritten(worker, name, out, required, cells->index, cells->count);
    worker->fault.block = cells->block;
}

void call_on_faces(const Model *model, Worker *worker, theta_face_fn callback, const char *name,
                   theta_faces *faces, double *const *out, int required)
{
    if (worker->fault.code)
        return;
    required = model->checking ? required : 0;
    faces->time = model->time;
    faces->linearising = model->linearising;
    mark_unwritten(out, required, faces->count);
    note_fault(worker, name, callback(faces, out, model->op->context), faces->index, faces->count);
    find_unwritten(worker, name, out, required, faces->index, faces->count);
    worker->fault.block = faces->block;
    worker->fault.on_faces = true;
}

static const Fault *first_fault(const Model *model)
{
    for (int thread = 0; thread < model->space.threads; thread++)
        if (model->workers[thread].fault.code)
            return &model->workers[thread].fault;
    return NULL;
}

bool calls_failed(const Model *model)
{
    return first_fault(model) != NULL;
}

void calls_spread_fault(const Model *model, bool beside)
{
    static const Fault NEIGHBOURS = {.code = THETA_RETRY};
    const Fault *found = first_fault(model);
    found = !found && beside ? &NEIGHBOURS : found;
    for (int thread = 0; found && thread < model->space.threads; thread++)
        if (!model->workers[thread].fault.code)
            model->workers[thread].fault = *found;
}

static CellName fault_place(const Model *model, const Fault *fault, const int at[3])
{
    return spot_name(&model->grid, (Spot){fault->block, {at[0], at[1], at[2]}});
}

static theta_status describe(const Model *model, const Fault *fault)
{
    const char *kind = fault->on_faces ? "face" : "cell";
    if (fault->unfit_condition)
        return FAIL(THETA_CALLBACK_FAILED,
                    "the %s callback gave variable %d at face %s a condition that is unknown, or "
                    "whose vector runs past the last variable",
                    fault->callback, fault->output, fault_place(model, fault, fault->last).text);
    if (fault->unwritten)
        return FAIL(THETA_CHECK_FAILED, "the %s callback never wrote out[%d] at %s %s",
                    fault->callback, fault->output, kind,
                    fault_place(model, fault, fault->last).text);
    return FAIL(fault->code > 0 ? STATUS_REFUSED : THETA_CALLBACK_FAILED,
                "the %s callback returned %d at time %g, for the batch from %s %s to %s",
                fault->callback, fault->code, model->time, kind,
                fault_place(model, fault, fault->first).text,
                fault_place(model, fault, fault->last).text);
}

theta_status calls_verdict(Model *model)
{
    Fault gravest = {0};
    for (int thread = 0; thread < model->space.threads; thread++) {
        Fault *fault = &model->workers[thread].fault;
        if (!gravest.code || (gravest.code > 0 && fault->code < 0))
            gravest = *fault;
        fault->code = 0;
    }
    const bool own = gravest.code && gravest.callback;
    return agree(&model->grid, own ? describe(model, &gravest) : THETA_OK);
}
