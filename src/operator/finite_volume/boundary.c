/* Dirichlet, Neumann, reflecting, extrapolated, slip and symmetry conditions on a batch of boundary
 * faces. Each face has its own kind of condition for each variable. */
#include "operator/finite_volume/boundary.h"

#include "operator/calls.h"

/* A kind that is unknown, or a vector that runs past the last variable, is a fault of the boundary
 * values callback. It is made harmless, since the pass goes on. */
static void check_kinds(const Model *model, Worker *worker, const theta_faces *faces)
{
    const int m = model->space.m, dimensions = model->grid.dimensions;
    for (int k = 0; k < faces->count; k++) {
        for (int c = 0; c < m; c += condition_span(faces->condition[c][k], dimensions)) {
            if (condition_fits(faces->condition[c][k], c, m, dimensions))
                continue;
            note_unfit_condition(worker, faces, c, k);
            faces->condition[c][k] = THETA_GRADIENT;
        }
    }
}

void boundary_values(const Model *model, Worker *worker, theta_faces *faces, double *const *inside)
{
    const Condition *conditions = model->op->conditions[faces->side];
    double *const *values = worker->faces->values;
    faces->condition = worker->faces->kinds;
    for (int c = 0; c < model->space.m; c++) {
        for (int k = 0; k < faces->count; k++) {
            values[c][k] = conditions[c].value;
            faces->condition[c][k] = (int)conditions[c].kind;
        }
    }
    if (model->op->boundary_values) {
        theta_faces seen = *faces;
        seen.left = seen.right = seen.mean = (const double *const *)inside;
        seen.normal_gradient = seen.gradient[0] = seen.gradient[1] = seen.gradient[2] =
            worker->zeros;
        call_on_faces(model, worker, model->op->boundary_values, "boundary values", &seen, values,
                      0);
        check_kinds(model, worker, faces);
    }
}

/* The part along the normal of face k of the vector whose components begin at `rows`. */
static double normal_part(const Model *model, const theta_faces *faces, double *const *rows, int k)
{
    double sum = 0;
    for (int d = 0; d < model->grid.dimensions; d++)
        sum += rows[d][k] * faces->normal[d][k];
    return sum;
}

/* Changes the normal part of the vector `outer` at face k, so that its mean with that of `inner` is
 * `outward`. */
static void reflect_normal(const Model *model, const theta_faces *faces, double outward,
                           double *const *inner, double *const *outer, int k)
{
    const double change = (faces->side % 2 ? 2 : -2) * outward -
                          normal_part(model, faces, inner, k) - normal_part(model, faces, outer, k);
    for (int d = 0; d < model->grid.dimensions; d++)
        outer[d][k] += change * faces->normal[d][k];
}

void boundary_ghosts(const Model *model, const Worker *worker, const theta_faces *faces,
                     const Geometry *geometry, double *const *inside, double *const *second,
                     double *const *ghost)
{
    const int d = faces->direction, high = faces->side % 2;
    const double *inverse = model->volumes->spacing[d].inverse + (high ? model->grid.n[d] : 0);
    const double onward = inverse[high ? -1 : 1] / inverse[0],
                 *distance = geometry->field[DISTANCE];
    double *const *behind = second ? second : inside;
    for (int k = 0; k < faces->count; k++) {
        for (int c = 0, span; c < model->space.m; c += span) {
            const int kind = faces->condition[c][k];
            const double value = worker->faces->values[c][k];
            span = condition_span(kind, model->grid.dimensions);
            for (int e = c; e < c + span; e++) {
                const double w = inside[e][k];
                ghost[e][k] = kind == THETA_GRADIENT   ? w + value * distance[k]
                              : kind == THETA_SYMMETRY ? w
                              : kind == THETA_EXTRAPOLATE || kind == THETA_SLIP
                                  ? w + onward * (w - behind[e][k])
                                  : 2 * value - w;
            }
            if (condition_on_vector(kind))
                reflect_normal(model, faces, value, inside + c, ghost + c, k);
        }
    }
}

/* Makes `wanted` the gradient of variable c along the normal of face k. */
static void impose_gradient(const Model *model, const FaceRows *rows, const theta_faces *faces,
                            int c, int k, double wanted)
{
    if (!model->op->mesh->nodes[0]) {
        rows->gradient[faces->direction][c][k] = wanted;
        return;
    }
    for (int d = 0; d < model->grid.dimensions; d++)
        rows->gradient[d][c][k] += (wanted - rows->normal_gradient[c][k]) * faces->normal[d][k];
    rows->normal_gradient[c][k] = wanted;
}

/* Of the vector that begins at variable c, only the normal part may change along the normal. */
static void remove_shear(const Model *model, const FaceRows *rows, const theta_faces *faces, int c,
                         int k)
{
    const double stretch =
        normal_part(model, faces, (double *const *)faces->normal_gradient + c, k);
    for (int d = 0; d < model->grid.dimensions; d++)
        impose_gradient(model, rows, faces, c + d, k, stretch * faces->normal[d][k]);
}

void boundary_close(const Model *model, const Worker *worker, const theta_faces *faces)
{
    const FaceRows *rows = worker->faces;
    const bool high = faces->side % 2;
    double *const *inner = high ? rows->left : rows->right;
    double *const *outer = high ? rows->right : rows->left;
    for (int k = 0; k < faces->count; k++) {
        for (int c = 0, span; c < model->space.m; c += span) {
            const int kind = faces->condition[c][k];
            const double value = rows->values[c][k];
            span = condition_span(kind, model->grid.dimensions);
            for (int e = c; e < c + span; e++)
                outer[e][k] = kind == THETA_REFLECT ? 2 * value - inner[e][k]
                              : kind == THETA_VALUE ? value
                                                    : inner[e][k];
            if (condition_on_vector(kind)) {
                reflect_normal(model, faces, value, inner + c, outer + c, k);
                remove_shear(model, rows, faces, c, k);
            }
            /* Where grid lines meet a boundary at an angle, the ghost does not fix this alone. */
            if (kind == THETA_GRADIENT && model->op->mesh->nodes[0])
                impose_gradient(model, rows, faces, c, k, high ? value : -value);
        }
    }
}
