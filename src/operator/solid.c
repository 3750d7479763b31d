/* Solid cells and held values. */
#include "operator/solid.h"

#include "base/message.h"

#include <string.h>

/* Fills the flags of values and of cells from the mask of `op`. count[0] gets the held values, and
 * count[1] the fluid cells. */
static void expand_mask(const theta_operator *op, const Space *space, unsigned char *held,
                        unsigned char *solid, double count[2])
{
    memset(solid, 1, (size_t)space->cells);
    for (int c = 0; c < space->m; c++) {
        const unsigned char *mask = op->mask + (op->mask_components > 1 ? c * space->cells : 0);
        for (ptrdiff_t k = 0; k < space->cells; k++) {
            held[c * space->pitch + k] = mask[k];
            solid[k] &= mask[k];
            count[0] += mask[k];
        }
    }
    for (ptrdiff_t k = 0; k < space->cells; k++)
        count[1] += !solid[k];
}

theta_status solid_init(Model *model)
{
    Space *space = &model->space;
    if (!model->op->mask)
        return THETA_OK;
    unsigned char *held = POOL_NEW(&model->pool, space->m * space->pitch, unsigned char);
    unsigned char *solid = POOL_NEW(&model->pool, space->cells, unsigned char);
    TRY(agree_on_memory(&model->grid, &model->pool, "the solid cells"));
    double count[2] = {0, 0};
    expand_mask(model->op, space, held, solid, count);
    grid_reduce(&model->grid, REDUCE_SUM, count, 2);
    if (count[1] == 0)
        return FAIL(THETA_BAD_ARGUMENT,
                    "the mask of theta_operator_set_solid makes every cell solid");
    if (count[0] > 0) {
        model->held = held;
        model->solid = solid;
        space->global_cells = count[1];
    }
    return THETA_OK;
}

/* Flags come in runs, and most are 0. */
static void clear_flagged(const unsigned char *flags, ptrdiff_t count, double *values)
{
    const unsigned char *end = flags + count;
    for (const unsigned char *at = flags; (at = memchr(at, 1, (size_t)(end - at)));)
        for (; at < end && *at; at++)
            values[at - flags] = 0;
}

void solid_clear_held(const Model *model, double *vector)
{
    const Space *space = &model->space;
    for (int c = 0; model->held && c < space->m; c++)
        clear_flagged(model->held + c * space->pitch, space->cells, vector + c * space->pitch);
}

void solid_clear_cells(const Model *model, double *values)
{
    if (model->solid)
        clear_flagged(model->solid, model->space.cells, values);
}
