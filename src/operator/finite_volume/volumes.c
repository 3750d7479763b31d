/* The table of the finite-volume operator. */
#include "operator/finite_volume/volumes.h"

#include "operator/calls.h"
#include "operator/finite_volume/ghosts.h"
#include "operator/finite_volume/jacobian.h"
#include "operator/finite_volume/residual.h"

static void init(Model *model, Isa isa)
{
    model->volumes = volumes_create(model, isa);
    if (!model->volumes)
        return;
    ghosts_init(model);
    volumes_jacobian_init(model);
}

static theta_status residual(Model *model, const double *q, double *r)
{
    model->linearising = false; /* only the Jacobian is of first order */
    model->evaluations++;
    volumes_residual(model, q, r);
    return calls_verdict(model);
}

static theta_status linearise(Model *model, const double *q, const JacobianTarget *target)
{
    volumes_jacobian(model, q, target);
    return calls_verdict(model);
}

const OperatorKind kind_finite_volume = {
    .init = init,
    .residual = residual,
    .linearise = linearise,
    .read_fields = volumes_read_fields,
    .side_flux = volumes_side_flux,
    .side_faces = volumes_side_faces,
};
