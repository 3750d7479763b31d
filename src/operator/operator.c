/* Creates operators and sets their callbacks. */
#include "operator/operator.h"

#include "base/message.h"
#include "operator/fields.h"

#include <math.h>
#include <stdlib.h>

/* The widest stencil of a residual routine. A lower limit shuts out high-order schemes; beyond it
 * the (2 reach + 1)^dimensions colours make a Jacobian too dear to be meant. */
enum { MAX_REACH = 8 };

theta_status theta_operator_create(theta_operator **op, theta_mesh *mesh, int components,
                                   void *context)
{
    REQUIRE(op);
    *op = NULL;
    REQUIRE(mesh);
    TRY(components_require(components, __func__));
    theta_operator *made = calloc(1, sizeof *made);
    if (!made)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", __func__);
    made->references = 1;
    made->mesh = mesh_retain(mesh);
    made->m = components;
    made->context = context;
    *op = made;
    return theta_operator_set_reconstruction(made, THETA_THIRD_ORDER);
}

theta_status operator_move_to(theta_operator **copy, const theta_operator *op, theta_mesh *mesh)
{
    TRY(theta_operator_create(copy, mesh, op->m, op->context));
    **copy = *op;
    (*copy)->references = 1;
    (*copy)->mesh = mesh;
    (*copy)->fields = NULL;
    (*copy)->mask = NULL;
    state_retain(op->input);
    state_retain(op->output);
    if (op->mask)
        TRY(mask_coarsen(&(*copy)->mask, op, mesh));
    return op->fields ? fields_coarsen(&(*copy)->fields, op, mesh) : THETA_OK;
}

static theta_status revised(theta_operator *op)
{
    op->revision++;
    return THETA_OK;
}

theta_status theta_operator_set_flux(theta_operator *op, theta_face_fn flux)
{
    REQUIRE(op);
    op->flux = flux;
    return revised(op);
}

theta_status theta_operator_set_source(theta_operator *op, theta_cell_fn source)
{
    REQUIRE(op);
    op->source = source;
    return revised(op);
}

theta_status theta_operator_set_primitive(theta_operator *op, theta_cell_fn primitive)
{
    REQUIRE(op);
    op->primitive = primitive;
    return revised(op);
}

theta_status theta_operator_set_wave_speed(theta_operator *op, theta_cell_fn speed)
{
    REQUIRE(op);
    op->wave_speed = speed;
    return revised(op);
}

theta_status theta_operator_set_jacobians(theta_operator *op, theta_face_fn flux,
                                          theta_cell_fn source)
{
    REQUIRE(op);
    op->flux_jacobian = flux;
    op->source_jacobian = source;
    return revised(op);
}

theta_status theta_operator_set_blocks(theta_operator *op, theta_block_fn blocks)
{
    REQUIRE(op);
    op->blocks = blocks;
    return revised(op);
}

theta_status theta_operator_set_boundary_values(theta_operator *op, theta_face_fn values)
{
    REQUIRE(op);
    op->boundary_values = values;
    return THETA_OK;
}

theta_status theta_operator_set_inputs(theta_operator *op, int inputs)
{
    enum { EVERY = 2 * THETA_READS_CELL_GRADIENT - 1 };
    REQUIRE(op);
    if (inputs != THETA_ALL && (inputs < 0 || inputs > EVERY))
        return FAIL(THETA_BAD_ARGUMENT, "%s: inputs is %d, which is no sum of THETA_READS_*",
                    __func__, inputs);
    op->unread = inputs == THETA_ALL ? 0 : EVERY - inputs;
    return THETA_OK;
}

static theta_status variable_require(const theta_operator *op, int variable, const char *caller)
{
    if (variable != THETA_ALL && (variable < 0 || variable >= op->m))
        return FAIL(THETA_BAD_ARGUMENT, "%s: variable is %d, outside 0 to %d", caller, variable,
                    op->m - 1);
    return THETA_OK;
}

static theta_status reconstruct(theta_operator *op, int variable,
                                theta_reconstruction reconstruction, const char *caller)
{
    TRY(variable_require(op, variable, caller));
    if ((unsigned)reconstruction > THETA_LIMITED)
        return FAIL(THETA_BAD_ARGUMENT, "%s: reconstruction %d is unknown", caller,
                    (int)reconstruction);
    op->reconstruction = 0;
    for (int c = 0; c < op->m; c++) {
        if (variable == THETA_ALL || variable == c)
            op->reconstructions[c] = reconstruction;
        if (op->reconstructions[c] != THETA_FIRST_ORDER)
            op->reconstruction =
                (31 * op->reconstruction + 2 * (3 * (uint32_t)c + op->reconstructions[c])) | 1;
    }
    return THETA_OK;
}

theta_status theta_operator_set_reconstruction(theta_operator *op,
                                               theta_reconstruction reconstruction)
{
    REQUIRE(op);
    return reconstruct(op, THETA_ALL, reconstruction, __func__);
}

theta_status theta_operator_set_variable_reconstruction(theta_operator *op, int variable,
                                                        theta_reconstruction reconstruction)
{
    REQUIRE(op);
    return reconstruct(op, variable, reconstruction, __func__);
}

theta_status side_require(const theta_mesh *mesh, int side, bool boundary, const char *caller)
{
    if (boundary && side == THETA_SOLID)
        return THETA_OK;
    if (side < 0 || side >= 2 * mesh->grid.dimensions)
        return FAIL(THETA_BAD_ARGUMENT, "%s: side is %d, but the mesh has sides 0 to %d", caller,
                    side, 2 * mesh->grid.dimensions - 1);
    if (boundary && mesh->grid.periodic[side / 2])
        return FAIL(THETA_BAD_ARGUMENT, "%s: side %d is periodic, so it is no boundary", caller,
                    side);
    return THETA_OK;
}

theta_status theta_operator_set_boundary(theta_operator *op, int side, int variable,
                                         theta_boundary kind, double value)
{
    REQUIRE(op);
    if (side != THETA_ALL)
        TRY(side_require(op->mesh, side, true, __func__));
    TRY(variable_require(op, variable, __func__));
    const int dimensions = op->mesh->grid.dimensions;
    const bool fits = condition_fits((int)kind, variable, op->m, dimensions);
    if (condition_on_vector((int)kind) && (!fits || variable == THETA_ALL))
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: variable is %d, but a slip wall or symmetry plane needs the first of a "
                    "vector's %d variables, among %d",
                    __func__, variable, dimensions, op->m);
    if (!fits)
        return FAIL(THETA_BAD_ARGUMENT, "%s: kind %d is unknown", __func__, (int)kind);
    if (!isfinite(value))
        return FAIL(THETA_BAD_ARGUMENT, "%s: value is %g", __func__, value);
    for (int s = 0; s <= THETA_SOLID; s++)
        for (int c = 0; c < op->m; c++)
            if ((side == THETA_ALL || side == s) && (variable == THETA_ALL || variable == c))
                op->conditions[s][c] = (Condition){kind, value};
    return THETA_OK;
}

static void replace(theta_state **held, theta_state *state)
{
    state_retain(state);
    theta_state_destroy(*held);
    *held = state;
}

theta_status theta_operator_set_fields(theta_operator *op, theta_state *fields)
{
    REQUIRE(op);
    if (fields)
        TRY(state_require(fields, op->mesh, fields->m, __func__, "fields"));
    const int before = operator_fields(op);
    replace(&op->fields, fields);
    return operator_fields(op) == before ? THETA_OK : revised(op);
}

theta_status theta_operator_set_solid(theta_operator *op, const theta_state *mask)
{
    REQUIRE(op);
    unsigned char *flags = NULL;
    if (mask) {
        TRY(state_require(mask, op->mesh, mask->m, __func__, "mask"));
        if (mask->m != 1 && mask->m != op->m)
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: mask has %d components; it needs 1, or the operator's %d", __func__,
                        mask->m, op->m);
        TRY(mask_read(&flags, mask, __func__));
    }
    free(op->mask);
    op->mask = flags;
    op->mask_components = mask ? mask->m : 0;
    return revised(op);
}

theta_status theta_operator_set_residual(theta_operator *op, theta_residual_fn residual,
                                         theta_state *input, theta_state *output,
                                         theta_stencil stencil, int reach)
{
    REQUIRE(op);
    if (residual) {
        TRY(state_require(input, op->mesh, op->m, __func__, "input"));
        TRY(state_require(output, op->mesh, op->m, __func__, "output"));
        if (states_overlap(input, output))
            return FAIL(THETA_BAD_ARGUMENT, "%s: input and output overlap in memory", __func__);
        if ((unsigned)stencil > THETA_FIND_STENCIL)
            return FAIL(THETA_BAD_ARGUMENT, "%s: stencil %d is unknown", __func__, (int)stencil);
        if (stencil == THETA_FIND_STENCIL)
            reach = MAX_REACH; /* the furthest that the search looks */
        if (reach < 0 || reach > MAX_REACH)
            return FAIL(THETA_BAD_ARGUMENT, "%s: reach is %d; it must be from 0 to %d", __func__,
                        reach, MAX_REACH);
    }
    replace(&op->input, residual ? input : NULL);
    replace(&op->output, residual ? output : NULL);
    op->residual = residual;
    op->stencil = stencil;
    op->reach = reach;
    return revised(op);
}

theta_status operator_require_complete(const theta_operator *op, const char *caller)
{
    const char *mistake = NULL;
    if (!op->residual && !op->flux && !op->source)
        mistake = "has no flux, source or residual callback";
    else if (op->residual && (op->flux || op->source || op->primitive || op->boundary_values))
        mistake = "has both a residual routine and finite-volume callbacks; remove one kind";
    else if (op->blocks && !op->residual)
        mistake = "has a blocks callback but no residual routine; use theta_operator_set_jacobians";
    else if ((op->flux_jacobian && !op->flux) || (op->source_jacobian && !op->source))
        mistake = "has a Jacobian for a flux or source that it lacks";
    else if (!op->residual && op->mask_components > 1)
        mistake = "has flux or source callbacks, so its solid mask must have one component";
    return mistake ? FAIL(THETA_BAD_ARGUMENT, "%s: the operator %s", caller, mistake) : THETA_OK;
}

void theta_operator_destroy(theta_operator *op)
{
    if (!op || --op->references > 0)
        return;
    free(op->mask);
    theta_state_destroy(op->fields);
    theta_state_destroy(op->input);
    theta_state_destroy(op->output);
    theta_mesh_destroy(op->mesh);
    free(op);
}
