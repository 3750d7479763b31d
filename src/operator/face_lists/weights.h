/* The gradient weights and spacings of listed faces and of their cells. */
#ifndef THETA_WEIGHTS_H
#define THETA_WEIGHTS_H

#include "operator/face_lists/lists.h"

/* Sets those of `lists` and of the model's cells. The cells' centres go through the same stars as
 * the variables, with each ghost mirrored in the centre of its face, so that gradients are exact
 * for linear fields at every wall and join. Collective. */
theta_status lists_weigh(FaceLists *lists, Model *model);

#endif
