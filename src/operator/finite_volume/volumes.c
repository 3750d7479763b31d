/* The table of the finite-volume operator. */
#include "operator/finite_volume/volumes.h"

#include "base/message.h"
#include "operator/calls.h"
#include "operator/finite_volume/ghosts.h"
#include "operator/finite_volume/jacobian.h"
#include "operator/finite_volume/residual.h"

#include <math.h>

/* Two residuals differ if their checksums do by this share of their size. Less takes rounding for a
 * difference; more misses one in a few cells. */
static const double SAME_RESIDUAL = 1e-11;

static void init(Model *model, Isa isa)
{
    model->volumes = volumes_create(model, isa);
    if (!model->volumes)
        return;
    if (!model->volumes->lists)
        ghosts_init(model);
    volumes_jacobian_init(model);
}

/* A sum of the values of r with uneven weights, so that fluxes do not cancel; `size` gets that of
 * their magnitudes. */
static double checksum(const Space *space, int c, const double *r, double *size)
{
    double sum = *size = 0;
    for (ptrdiff_t k = 0; k < space->cells; k++) {
        const double term = r[c * space->pitch + k] * (2 + sin((double)k));
        sum += term;
        *size += fabs(term);
    }
    return sum;
}

/* r = R(q), which must not change if the inputs that the operator disowns are formed too. */
static theta_status checked_residual(Model *model, const double *q, double *r)
{
    double sum[MAX_COMPONENTS], size[MAX_COMPONENTS], unused;
    const int m = model->space.m;
    model->volumes->unread = 0;
    volumes_residual(model, q, r);
    TRY(calls_verdict(model));
    for (int c = 0; c < m; c++)
        sum[c] = checksum(&model->space, c, r, &size[c]);
    model->volumes->unread = model->op->unread;
    volumes_residual(model, q, r);
    bool differs = calls_verdict(model) != THETA_OK;
    for (int c = 0; c < m; c++)
        differs |= isfinite(sum[c]) && !(fabs(checksum(&model->space, c, r, &unused) - sum[c]) <=
                                         SAME_RESIDUAL * size[c]);
    if (grid_any(&model->grid, differs))
        return FAIL(THETA_CHECK_FAILED,
                    "the flux or source reads an input that theta_operator_set_inputs leaves out");
    return THETA_OK;
}

static theta_status residual(Model *model, const double *q, double *r)
{
    model->linearising = false; /* only the Jacobian is of first order */
    model->evaluations++;
    if (model->checking && grid_any(&model->grid, model->op->unread))
        return checked_residual(model, q, r);
    model->volumes->unread = model->op->unread;
    volumes_residual(model, q, r);
    return calls_verdict(model);
}

static theta_status linearise(Model *model, const double *q, const JacobianTarget *target)
{
    model->volumes->unread = model->op->unread;
    volumes_jacobian(model, q, target);
    return calls_verdict(model);
}

const OperatorKind kind_finite_volume = {
    .init = init,
    .residual = residual,
    .linearise = linearise,
    .connect = volumes_list_faces,
    .read_fields = volumes_read_fields,
    .side_flux = volumes_side_flux,
    .side_faces = volumes_side_faces,
};
