/* Keeps the host's held values out of the library's vectors. */
#include "system/kept.h"

#include <string.h>

typedef struct Kept {
    ptrdiff_t count, *offset;
    double *value;
} Kept;

/* Returns their count, and lists them unless `offset` is NULL. */
static ptrdiff_t list_held(const Model *model, ptrdiff_t *offset)
{
    const Space *space = &model->space;
    ptrdiff_t count = 0;
    for (int c = 0; c < space->m; c++) {
        for (ptrdiff_t at = c * space->pitch; at < c * space->pitch + space->cells; at++) {
            if (offset && model->held[at])
                offset[count] = at;
            count += model->held[at] != 0;
        }
    }
    return count;
}

void kept_init(Model *model)
{
    const ptrdiff_t count = model->held ? list_held(model, NULL) : 0;
    if (count == 0)
        return;
    Kept *kept = POOL_NEW(&model->pool, 1, Kept);
    const Kept arrays = {count, POOL_NEW(&model->pool, count, ptrdiff_t),
                         POOL_NEW(&model->pool, count, double)};
    if (model->pool.failed)
        return;
    *kept = arrays;
    list_held(model, kept->offset);
    model->kept = kept;
}

void kept_take(const Model *model, double *q)
{
    const Kept *kept = model->kept;
    for (ptrdiff_t k = 0; kept && k < kept->count; k++)
        memcpy(&kept->value[k], &q[kept->offset[k]], sizeof *q);
    kept_hide(model, q);
}

void kept_copy(const Model *model, const Model *other)
{
    if (model->kept)
        memcpy(model->kept->value, other->kept->value, (size_t)model->kept->count * sizeof(double));
}

void kept_reveal(const Model *model, const double *q)
{
    const Kept *kept = model->kept;
    for (ptrdiff_t k = 0; kept && k < kept->count; k++)
        memcpy((double *)q + kept->offset[k], &kept->value[k], sizeof *q);
}

void kept_hide(const Model *model, const double *vector)
{
    const Kept *kept = model->kept;
    for (ptrdiff_t k = 0; kept && k < kept->count; k++)
        ((double *)vector)[kept->offset[k]] = 0;
}
