/* Dirichlet, Neumann, reflecting and extrapolated conditions on a batch of boundary faces. */
#include "operator/finite_volume/boundary.h"

#include "operator/calls.h"

#include <string.h>

void boundary_values(const Model *model, Worker *worker, const theta_faces *faces,
                     double *const *inside)
{
    const Condition *conditions = model->op->conditions[faces->side];
    double *const *values = worker->faces->values;
    for (int c = 0; c < model->space.m; c++)
        for (int k = 0; k < faces->count; k++)
            values[c][k] = conditions[c].value;
    if (!model->op->boundary_values)
        return;
    theta_faces seen = *faces;
    seen.left = seen.right = seen.mean = (const double *const *)inside;
    seen.normal_gradient = seen.gradient[0] = seen.gradient[1] = seen.gradient[2] = worker->zeros;
    call_on_faces(model, worker, model->op->boundary_values, "boundary values", &seen, values, 0);
}

void boundary_ghosts(const Model *model, const Worker *worker, const theta_faces *faces,
                     const Geometry *geometry, double *const *inside, double *const *second,
                     double *const *ghost)
{
    const int d = faces->direction, high = faces->side % 2;
    const double *inverse = model->volumes->spacing[d].inverse + (high ? model->grid.n[d] : 0);
    const double onward = inverse[high ? -1 : 1] / inverse[0],
                 *distance = geometry->field[DISTANCE];
    for (int c = 0; c < model->space.m; c++) {
        const theta_boundary kind = model->op->conditions[faces->side][c].kind;
        const double *value = worker->faces->values[c], *w = inside[c];
        const double *behind = second ? second[c] : w;
        for (int k = 0; k < faces->count; k++)
            ghost[c][k] = kind == THETA_GRADIENT      ? w[k] + value[k] * distance[k]
                          : kind == THETA_EXTRAPOLATE ? w[k] + onward * (w[k] - behind[k])
                                                      : 2 * value[k] - w[k];
    }
}

/* Where grid lines meet a boundary at an angle, the ghost alone does not fix the normal gradient.
 */
static void impose_gradient(const Model *model, const FaceRows *rows, const theta_faces *faces,
                            int c)
{
    for (int k = 0; k < faces->count; k++) {
        const double wanted = faces->side % 2 ? rows->values[c][k] : -rows->values[c][k];
        for (int d = 0; d < model->grid.dimensions; d++)
            rows->gradient[d][c][k] += (wanted - rows->normal_gradient[c][k]) * faces->normal[d][k];
        rows->normal_gradient[c][k] = wanted;
    }
}

void boundary_close(const Model *model, const Worker *worker, const theta_faces *faces)
{
    const FaceRows *rows = worker->faces;
    const bool high = faces->side % 2;
    for (int c = 0; c < model->space.m; c++) {
        const theta_boundary kind = model->op->conditions[faces->side][c].kind;
        const double *value = rows->values[c], *inner = (high ? rows->left : rows->right)[c];
        double *outer = (high ? rows->right : rows->left)[c];
        if (kind == THETA_REFLECT)
            for (int k = 0; k < faces->count; k++)
                outer[k] = 2 * value[k] - inner[k];
        else
            memcpy(outer, kind == THETA_VALUE ? value : inner,
                   (size_t)faces->count * sizeof *outer);
        if (kind == THETA_GRADIENT && model->op->mesh->nodes[0])
            impose_gradient(model, rows, faces, c);
    }
}
