/* Dirichlet, Neumann, reflecting, extrapolated, slip and symmetry conditions on a batch of boundary
 * faces. Each face has its own kind of condition for each variable. */
#include "operator/finite_volume/boundary.h"

#include "operator/calls.h"

/* Gives all variables of a vector the kind of its first. A kind that is unknown, or a vector that
 * runs past the last variable, is a fault of the boundary values callback. It is made harmless,
 * since the pass goes on. */
static void settle_kinds(const Model *model, Worker *worker, const theta_faces *faces)
{
    const int m = model->space.m, dimensions = model->grid.dimensions;
    for (int k = 0; k < faces->count; k++) {
        for (int c = 0, span; c < m; c += span) {
            if (!condition_fits(faces->condition[c][k], c, m, dimensions)) {
                note_unfit_condition(worker, faces, c, k);
                faces->condition[c][k] = THETA_GRADIENT;
            }
            span = condition_span(faces->condition[c][k], dimensions);
            for (int e = c + 1; e < c + span; e++)
                faces->condition[e][k] = faces->condition[c][k];
        }
    }
}

void boundary_values(const Model *model, Worker *worker, theta_faces *faces, double *const *inside)
{
    const Condition *conditions = model->op->conditions[faces->side];
    const int count = faces->count;
    FaceRows *rows = worker->faces;
    faces->condition = rows->kinds;
    for (int c = 0; c < model->space.m; c++) {
        const Condition condition = conditions[c];
        double *value = rows->values[c];
        int *kind = rows->kinds[c];
#pragma omp simd
        for (int k = 0; k < count; k++) {
            value[k] = condition.value;
            kind[k] = (int)condition.kind;
        }
    }
    if (model->op->boundary_values) {
        theta_faces seen = *faces;
        seen.left = seen.right = seen.mean = (const double *const *)inside;
        seen.normal_gradient = seen.gradient[0] = seen.gradient[1] = seen.gradient[2] =
            worker->zeros;
        call_on_faces(model, worker, model->op->boundary_values, "boundary values", &seen,
                      rows->values, 0);
    }
    unsigned bits = 0;
    for (int c = 0; c < model->space.m; c++) {
        const int *kind = rows->kinds[c];
#pragma omp simd reduction(| : bits)
        for (int k = 0; k < count; k++)
            bits |= (unsigned)kind[k];
    }
    rows->any_vector = bits > THETA_EXTRAPOLATE;
    if (rows->any_vector)
        settle_kinds(model, worker, faces);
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
    const double change = 2 * faces->outward * outward - normal_part(model, faces, inner, k) -
                          normal_part(model, faces, outer, k);
    for (int d = 0; d < model->grid.dimensions; d++)
        outer[d][k] += change * faces->normal[d][k];
}

void boundary_ghosts(const Model *model, const Worker *worker, const theta_faces *faces,
                     const Geometry *geometry, double *const *inside, double *const *second,
                     double *const *ghost)
{
    const double *onward = worker->faces->onward, *distance = geometry->field[DISTANCE];
    const FaceRows *rows = worker->faces;
    const int m = model->space.m, count = faces->count;
    for (int c = 0; c < m; c++) {
        const int *kind = rows->kinds[c];
        const double *value = rows->values[c], *w = inside[c], *behind = second ? second[c] : w;
        double *to = ghost[c];
        for (int k = 0; k < count; k++)
            to[k] = kind[k] == THETA_GRADIENT     ? w[k] + value[k] * distance[k]
                    : kind[k] < THETA_EXTRAPOLATE ? 2 * value[k] - w[k]
                    : kind[k] == THETA_SYMMETRY   ? w[k]
                                                  : w[k] + onward[k] * (w[k] - behind[k]);
    }
    for (int k = 0; k < count && rows->any_vector; k++)
        for (int c = 0; c < m; c += condition_span(rows->kinds[c][k], model->grid.dimensions))
            if (condition_on_vector(rows->kinds[c][k]))
                reflect_normal(model, faces, rows->values[c][k], inside + c, ghost + c, k);
}

/* Makes `wanted` the gradient of variable c along the normal of face k. */
static void impose_gradient(const Model *model, const FaceRows *rows, const theta_faces *faces,
                            int c, int k, double wanted)
{
    if (!model->volumes->body_fitted) {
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
    const bool high = faces->outward > 0;
    double *const *inner = high ? rows->left : rows->right;
    double *const *outer = high ? rows->right : rows->left;
    const int m = model->space.m, count = faces->count;
    for (int c = 0; c < m; c++) {
        const int *kind = rows->kinds[c];
        const double *value = rows->values[c], *w = inner[c];
        double *to = outer[c];
        for (int k = 0; k < count; k++)
            to[k] = kind[k] == THETA_REFLECT ? 2 * value[k] - w[k]
                    : kind[k] == THETA_VALUE ? value[k]
                                             : w[k];
        /* Where grid lines meet a boundary at an angle, the ghost alone does not fix this. */
        for (int k = 0; model->volumes->body_fitted && k < count; k++)
            if (kind[k] == THETA_GRADIENT)
                impose_gradient(model, rows, faces, c, k, high ? value[k] : -value[k]);
    }
    for (int k = 0; k < count && rows->any_vector; k++) {
        for (int c = 0; c < m; c += condition_span(rows->kinds[c][k], model->grid.dimensions)) {
            if (!condition_on_vector(rows->kinds[c][k]))
                continue;
            reflect_normal(model, faces, rows->values[c][k], inner + c, outer + c, k);
            remove_shear(model, rows, faces, c, k);
        }
    }
}
