/* Calls the host's residual routine on its own arrays. */
#include "operator/host_routine/routine.h"

#include "base/message.h"
#include "operator/solid.h"

theta_status routine_call(Model *model, double *r)
{
    const theta_operator *op = model->op;
    TRY(require_connected(&model->grid)); /* or the routine's own exchange could wait for ever */
    theta_status status = THETA_OK;
    model->evaluations++;
    const int code = op->residual(model->time, model->linearising, op->context);
    if (code != 0)
        status = FAIL(code > 0 ? STATUS_REFUSED : THETA_CALLBACK_FAILED,
                      "the residual routine returned %d at time %g", code, model->time);
    state_read(op->output, &model->space, r);
    solid_clear_held(model, r);
    return agree(&model->grid, status);
}

theta_status routine_residual(Model *model, const double *q, double *r)
{
    state_write(model->op->input, &model->space, q);
    return routine_call(model, r);
}
