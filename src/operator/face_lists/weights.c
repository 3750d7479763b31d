/* Gradient weights and spacings from the positions of stars. */
#include "operator/face_lists/weights.h"

#include "base/message.h"
#include "mesh/geometry.h"
#include "operator/face_lists/share.h"

typedef struct {
    const FaceLists *lists;
    const theta_mesh *mesh;
    int dimensions;
    Extended centres;
    double period[3][3]; /* [direction][coordinate], of a collapsed direction; else 0 */
} Weigher;

static double coordinate(const Weigher *self, ptrdiff_t place, int d)
{
    return self->centres.values[d * self->centres.pitch + place];
}

/* Writes the centre of the face on `side` of the cell `at` of box k. */
static void find_face_centre(const Weigher *self, int k, const int at[3], int side, double x[3])
{
    const int *first = self->lists->frames[k].box.first;
    int index[3] = {first[0] + at[0], first[1] + at[1], first[2] + at[2]};
    double field[FIELDS] = {0};
    index[side / 2] += side % 2;
    geometry_of_face(mesh_part(self->mesh, k), side / 2, index, field);
    for (int d = 0; d < 3; d++)
        x[d] = field[POSITION + d];
}

static void find_periods(Weigher *self)
{
    for (int e = 0; e < self->dimensions; e++) {
        double low[3], high[3];
        if (!grid_collapsed(&self->mesh->grid, e))
            continue;
        find_face_centre(self, 0, ORIGIN, 2 * e, low);
        find_face_centre(self, 0, ORIGIN, 2 * e + 1, high);
        for (int d = 0; d < 3; d++)
            self->period[e][d] = high[d] - low[d];
    }
}

static void mirror_ghosts(const Weigher *self, int d)
{
    const FaceLists *lists = self->lists;
    double *x = self->centres.values + d * self->centres.pitch;
    for (ptrdiff_t cell = 0; cell < lists->cells; cell++) {
        const ptrdiff_t *place = lists->star[cell].place;
        for (int side = 0; side < 6; side++) {
            if (!face_closed(lists->kind[cell][side]))
                continue;
            const double wall =
                lists->list[side / 2].points.field[POSITION + d][lists->face[cell][side]];
            x[place[side]] = wall + (wall - x[place[CENTRE]]);
        }
    }
}

/* Fills the extended array of centres; `anchors` is that of the array. Collective. */
static void place_centres(const Weigher *self, const Points *cells, double *anchors)
{
    const FaceLists *lists = self->lists;
    for (ptrdiff_t k = 0; k < lists->crossings.count; k++) {
        const Facet *here = &lists->crossings.link[k].here;
        find_face_centre(self, crossings_box(&lists->crossings, k), here->at, here->side,
                         anchors + 3 * k);
    }
    for (int d = 0; d < self->dimensions; d++)
        for (ptrdiff_t cell = 0; cell < lists->cells; cell++)
            self->centres.values[d * self->centres.pitch + lists->star[cell].place[CENTRE]] =
                cells->field[POSITION + d][cell];
    share_cells(lists, &self->centres, false);
    for (int d = 0; d < self->dimensions; d++)
        mirror_ghosts(self, d);
    share_stars(lists, &self->centres, false);
}

/* Coordinate d of the central difference of `star` along e. */
static double central(const Weigher *self, const Star *star, int e, int d)
{
    if (grid_collapsed(&self->mesh->grid, e))
        return 2 * self->period[e][d];
    return coordinate(self, star->place[2 * e + 1], d) - coordinate(self, star->place[2 * e], d);
}

/* Writes along[e], the difference of positions along e that goes with the differences of values:
 * in the cell of star hands[0] if `across` is negative, else on the face between both `hands`. */
static void find_differences(const Weigher *self, const ptrdiff_t *hands, int across,
                             double along[3][3])
{
    const Star *left = &self->lists->star[hands[0]];
    const Star *right = across < 0 ? NULL : &self->lists->star[hands[1]];
    for (int e = 0; e < 3; e++) {
        for (int d = 0; d < 3; d++) {
            if (e >= self->dimensions || d >= self->dimensions)
                along[e][d] = e == d;
            else if (!right)
                along[e][d] = central(self, left, e, d);
            else if (e == across)
                along[e][d] = coordinate(self, right->place[CENTRE], d) -
                              coordinate(self, left->place[CENTRE], d);
            else
                along[e][d] = central(self, left, e, d) + central(self, right, e, d);
        }
    }
}

/* On a body-fitted mesh the weights of point k are the inverse of the differences. */
static void invert(const Weigher *self, const Points *points, ptrdiff_t k, double along[3][3])
{
    double dual[3][3], determinant = 0, distance = 0;
    for (int e = 0; e < 3; e++) {
        const double *a = along[(e + 1) % 3], *b = along[(e + 2) % 3];
        for (int d = 0; d < 3; d++)
            dual[e][d] = a[(d + 1) % 3] * b[(d + 2) % 3] - a[(d + 2) % 3] * b[(d + 1) % 3];
        determinant += along[e][0] * dual[e][0];
    }
    for (int d = 0; d < self->dimensions; d++) {
        for (int e = 0; e < self->dimensions; e++)
            points->field[METRIC + 3 * d + e][k] = determinant != 0 ? dual[e][d] / determinant : 0;
        if (points->direction >= 0)
            distance += points->field[NORMAL + d][k] * along[points->direction][d];
    }
    if (points->direction >= 0)
        points->field[DISTANCE][k] = distance;
}

/* On a tensor-product mesh a wall only changes the lengths that the differences span. */
static void rescale(const Weigher *self, const Points *points, ptrdiff_t k, double along[3][3])
{
    const int across = points->direction;
    for (int e = 0; e < self->dimensions; e++) {
        const Axis *axis = &self->mesh->axis[e];
        const int at = points->index[e][k];
        if (axis->even > 0)
            continue;
        const double span =
            (e == across || across < 0 ? 1 : 2) * axis_distance(axis, at - 1, at + (e != across));
        points->field[METRIC + 4 * e][k] *= span / along[e][e];
        if (e == across)
            points->field[DISTANCE][k] *= along[e][e] / span;
    }
}

static void weigh_point(const Weigher *self, const Points *points, ptrdiff_t k,
                        const ptrdiff_t *hands)
{
    double along[3][3];
    find_differences(self, hands, points->direction, along);
    if (mesh_is_body_fitted(self->mesh))
        invert(self, points, k, along);
    else
        rescale(self, points, k, along);
}

/* Nothing lies behind a ghost, and no state is reconstructed from one. */
static void space_face(const Weigher *self, const FaceList *list, ptrdiff_t k)
{
    const int d = list->points.direction;
    const double face = list->points.field[POSITION + d][k];
    double centre[2], behind[2];
    for (int hand = 0; hand < 2; hand++) {
        const ptrdiff_t *place = self->lists->star[list->hands[k][hand]].place;
        centre[hand] = coordinate(self, place[CENTRE], d);
        behind[hand] = coordinate(self, place[2 * d + hand], d);
    }
    list->spacing[INVERSE][k] = 1 / (centre[1] - centre[0]);
    list->spacing[INVERSE_BEFORE][k] = centre[0] > behind[0] ? 1 / (centre[0] - behind[0]) : 0;
    list->spacing[INVERSE_AFTER][k] = behind[1] > centre[1] ? 1 / (behind[1] - centre[1]) : 0;
    list->spacing[LEFT_HALF][k] = face - centre[0];
    list->spacing[RIGHT_HALF][k] = centre[1] - face;
}

static void weigh_all(const Weigher *self, const Model *model)
{
    for (ptrdiff_t cell = 0; cell < self->lists->cells; cell++)
        if (!model->solid || !model->solid[cell])
            weigh_point(self, &model->cells, cell, &cell);
    for (const FaceList *list = self->lists->list; list < self->lists->list + 3; list++) {
        for (ptrdiff_t k = 0; k < list->points.count; k++) {
            weigh_point(self, &list->points, k, list->hands[k]);
            if (list->spacing)
                space_face(self, list, k);
        }
    }
}

theta_status lists_weigh(FaceLists *lists, Model *model)
{
    static const Component POSITIONS[3] = {{.flags = THETA_VECTOR}};
    const theta_mesh *mesh = model->op->mesh;
    const int dimensions = model->grid.dimensions;
    for (int d = 0; d < dimensions; d++)
        if (!mesh_is_body_fitted(mesh) && mesh->axis[d].even == 0)
            lists->list[d].spacing =
                pool_rows(&model->pool, SPACING_ROWS, lists->list[d].points.count + OVERRUN);
    Pool scratch = {0};
    double *anchors = POOL_NEW(&scratch, 3 * lists->crossings.count, double);
    double *centres = POOL_NEW(&scratch, dimensions * lists->size, double);
    const theta_status status = agree_on_memory(
        &model->grid, scratch.failed ? &scratch : &model->pool, "the gradient weights");
    if (status == THETA_OK) {
        Weigher self = {.lists = lists,
                        .mesh = mesh,
                        .dimensions = dimensions,
                        .centres = {centres, lists->size, dimensions, POSITIONS, anchors}};
        find_periods(&self);
        place_centres(&self, &model->cells, anchors);
        weigh_all(&self, model);
        points_settle(&model->cells);
        for (int d = 0; d < dimensions; d++)
            points_settle(&lists->list[d].points);
    }
    pool_release(&scratch);
    return status;
}
