/* Held values, such as those of solid cells. Every vector of the library has 0 in their place, so
 * no norm, extreme or total needs a mask, and the host may keep anything there. Its own values are
 * put back for as long as a callback or the host may see them. Nothing here communicates. */
#ifndef THETA_KEPT_H
#define THETA_KEPT_H

#include "operator/kind.h"

/* Gives `model` room for its held values, if it has any. Check its pool afterwards. */
void kept_init(Model *model);

/* Moves the held values of the vector q into the model, and leaves zeros. */
void kept_take(const Model *model, double *q);

/* Gives `model` those that `other`, a model of the same operator, has taken. */
void kept_copy(const Model *model, const Model *other);

/* Writes them into q, until kept_hide(). To all but the callbacks q does not change. */
void kept_reveal(const Model *model, const double *q);

/* Sets the held values of `vector` to 0. */
void kept_hide(const Model *model, const double *vector);

/* Whether the value at `offset` in a vector is held. */
static inline bool is_held(const Model *model, ptrdiff_t offset)
{
    return model->held && model->held[offset];
}

#endif
