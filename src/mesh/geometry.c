/* The geometry of tensor-product meshes. With r the first coordinate, the scale factors of the
 * other two are r^a and r^b sin(polar), where a and b are 0 or 1. */
#include "mesh/geometry.h"

#include "mesh/curvilinear.h"

#include <math.h>

static int power_a(const theta_mesh *mesh)
{
    return mesh->geometry == THETA_POLAR || mesh->geometry == THETA_SPHERICAL;
}

static int power_b(const theta_mesh *mesh)
{
    return mesh->geometry == THETA_CYLINDRICAL || mesh->geometry == THETA_SPHERICAL;
}

static double width(const theta_mesh *mesh, int d, int i)
{
    return axis_width(&mesh->axis[d], i);
}

/* The integral of r^power over cell i, free of cancellation. */
static double radial_integral(const theta_mesh *mesh, int i, int power)
{
    const double r = mesh->axis[0].centre[i], dr = width(mesh, 0, i);
    return power == 0 ? dr : power == 1 ? dr * r : dr * (r * r + dr * dr / 12);
}

static double face_area(const theta_mesh *mesh, int d, int i, int j, int k)
{
    const int a = power_a(mesh), b = power_b(mesh);
    if (d == 0) {
        const double r = mesh->axis[0].face[i];
        return (a ? r : 1) * (b ? r : 1) * mesh->axis[1].measure[j] * width(mesh, 2, k);
    }
    if (d == 1)
        return radial_integral(mesh, i, b) * mesh->axis[1].face_sine[j] * width(mesh, 2, k);
    return radial_integral(mesh, i, a) * width(mesh, 1, j);
}

static double reciprocal_or_zero(double x)
{
    return x > 0 ? 1 / x : 0;
}

/* What cells (across < 0) and faces have in common. */
static void place(const theta_mesh *mesh, int across, const int at[3], double field[FIELDS],
                  double scale[3])
{
    const double r = (across == 0 ? mesh->axis[0].face : mesh->axis[0].centre)[at[0]];
    const double sine = (across == 1 ? mesh->axis[1].face_sine : mesh->axis[1].centre_sine)[at[1]];
    scale[0] = 1;
    scale[1] = power_a(mesh) ? r : 1;
    scale[2] = power_b(mesh) ? r * sine : 1;
    if (mesh->geometry != THETA_CARTESIAN)
        field[AXIS_DISTANCE] = r * sine;
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        const double *centre = mesh->axis[d].centre + at[d];
        const double span = (d == across || across < 0 ? 1 : 2) *
                            axis_distance(&mesh->axis[d], at[d] - 1, at[d] + (d != across));
        field[POSITION + d] = d == across ? mesh->axis[d].face[at[d]] : *centre;
        field[METRIC + 4 * d] = reciprocal_or_zero(scale[d] * span);
        if (d == across)
            field[DISTANCE] = scale[d] * span;
    }
}

void geometry_of_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS])
{
    if (mesh->nodes[0]) {
        curvilinear_cell(mesh, at, field);
        return;
    }
    const int i = at[0], j = at[1], k = at[2];
    double scale[3];
    place(mesh, -1, at, field, scale);
    field[SIZE] = radial_integral(mesh, i, power_a(mesh) + power_b(mesh)) *
                  mesh->axis[1].measure[j] * width(mesh, 2, k);
    field[INVERSE_VOLUME] = 1 / field[SIZE];
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        field[WIDTH + d] = scale[d] * width(mesh, d, at[d]);
        if (d < 2 && mesh->geometry != THETA_CARTESIAN)
            field[CURVATURE + d] =
                (face_area(mesh, d, i + (d == 0), j + (d == 1), k) - face_area(mesh, d, i, j, k)) *
                field[INVERSE_VOLUME];
    }
}

void geometry_of_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS])
{
    if (mesh->nodes[0]) {
        curvilinear_face(mesh, direction, at, field);
        return;
    }
    double scale[3];
    place(mesh, direction, at, field, scale);
    field[SIZE] = face_area(mesh, direction, at[0], at[1], at[2]);
    if (mesh->geometry == THETA_CARTESIAN)
        return;
    const Axis *polar = &mesh->axis[1];
    field[CURVATURE] = (power_a(mesh) + power_b(mesh)) * reciprocal_or_zero(field[POSITION]);
    if (mesh->geometry == THETA_SPHERICAL && mesh->grid.dimensions > 1)
        field[CURVATURE + 1] = (direction == 1 ? polar->face_cosine : polar->centre_cosine)[at[1]] *
                               reciprocal_or_zero(scale[2]);
}

void geometry_of_node(const theta_mesh *mesh, const int at[3], double position[3])
{
    const Grid *grid = &mesh->grid;
    double x[3] = {0, 0, 0};
    for (int d = 0; d < grid->dimensions; d++)
        x[d] =
            mesh->nodes[d] ? mesh->nodes[d][mesh_node_offset(mesh, at)] : mesh->axis[d].face[at[d]];
    double radius = x[0], azimuth = x[2], height = x[1];
    if (mesh->geometry == THETA_POLAR) {
        azimuth = x[1];
        height = x[2];
    } else if (mesh->geometry == THETA_SPHERICAL && grid->dimensions > 1) {
        radius = x[0] * mesh->axis[1].face_sine[at[1]];
        height = x[0] * mesh->axis[1].face_cosine[at[1]];
    }
    const bool cartesian = mesh->geometry == THETA_CARTESIAN;
    position[0] = cartesian ? x[0] : radius * cos(azimuth);
    position[1] = cartesian ? x[1] : radius * sin(azimuth);
    position[2] = cartesian ? x[2] : height;
}
