/* The coordinates of one direction of a mesh. */
#include "mesh/axis.h"

#include "base/message.h"

#include <float.h>
#include <math.h>

/* A volume is a product of three lengths, which overflows or underflows beyond these. Narrower
 * limits would only restrict the choice of units. */
static const double LARGEST_FACE = 1e100, LEAST_WIDTH = 1e-100;

/* A cell that is thinner, relative to its position, has no number between its faces to be its
 * centre. A larger limit would refuse thin layers far from the origin. */
static const double LEAST_RELATIVE_WIDTH = 1e-15;

/* Angles may overshoot their range by this much. Less would refuse a single-precision pi; more
 * would let cells overlap. */
static const double ANGLE_SLACK = 1e-6;

/* Faces are evenly spaced if none is further from its place than this share of the largest
 * coordinate. Less would take their rounding for stretching, and keep an array for a constant; more
 * would move faces. */
static const double EVEN_SLACK = 4 * DBL_EPSILON;

bool axis_is_polar(theta_geometry geometry, int d)
{
    return geometry == THETA_SPHERICAL && d == 1;
}

static bool is_azimuth(theta_geometry geometry, int d)
{
    return geometry != THETA_CARTESIAN && d == (geometry == THETA_POLAR ? 1 : 2);
}

Axis axis_create(theta_geometry geometry, int d, int n, Pool *pool)
{
    double **rows = pool_rows(pool, 7, (ptrdiff_t)(n ? n : 1) + 4);
    if (!rows)
        return (Axis){0};
    for (int i = 0; i <= n; i++)
        rows[0][i] = i;
    if (n == 0)
        rows[0][1] = axis_is_polar(geometry, d) ? M_PI : is_azimuth(geometry, d) ? 2 * M_PI : 1;
    return (Axis){rows[0], rows[1] + 2, 0, rows[2], rows[3], rows[4], rows[5], rows[6]};
}

static double even_width(const double *face, int n)
{
    const double width = (face[n] - face[0]) / n;
    const double slack = EVEN_SLACK * fmax(fabs(face[0]), fabs(face[n]));
    for (int i = 1; i < n; i++)
        if (!(fabs(face[i] - (face[0] + i * width)) <= slack))
            return 0;
    return width;
}

void axis_derive(theta_mesh *mesh, int d)
{
    Axis *axis = &mesh->axis[d];
    const int n = mesh->grid.global[d];
    const bool polar = axis_is_polar(mesh->geometry, d);
    for (int i = 0; i <= n; i++) {
        const bool on_axis = polar && (axis->face[i] <= 0 || axis->face[i] > M_PI - ANGLE_SLACK);
        axis->face_sine[i] = on_axis ? 0 : polar ? sin(axis->face[i]) : 1;
        axis->face_cosine[i] = polar ? cos(axis->face[i]) : 0;
    }
    axis->even = even_width(axis->face, n);
    for (int i = 0; i < n; i++) {
        const double width = axis_width(axis, i);
        axis->centre[i] = axis->face[i] + width / 2;
        axis->centre_sine[i] = polar ? sin(axis->centre[i]) : 1;
        axis->centre_cosine[i] = polar ? cos(axis->centre[i]) : 0;
        axis->measure[i] = polar ? 2 * axis->centre_sine[i] * sin(width / 2) : width;
    }
    const double low = axis->face[0], high = axis->face[n];
    double *centre = axis->centre;
    for (int g = 0; g < 2; g++) {
        const bool periodic = mesh->grid.periodic[d];
        const double below = periodic ? centre[n - 1 - g] - (high - low) : 2 * low - centre[g];
        centre[n + g] = periodic ? centre[g] + (high - low) : 2 * high - centre[n - 1 - g];
        centre[-1 - g] = below;
    }
}

/* Faces may overshoot a little; a centre that does would give its cell no volume. */
static bool leaves_polar_range(const double *face, int n)
{
    return face[0] < -ANGLE_SLACK || face[n] > M_PI + ANGLE_SLACK || face[0] + face[1] <= 0 ||
           face[n - 1] + face[n] >= 2 * M_PI;
}

theta_status axis_check(const theta_mesh *mesh, int d, const char *caller)
{
    const double *face = mesh->axis[d].face;
    const int n = mesh->grid.global[d];
    for (int i = 0; i <= n; i++) {
        if (!(fabs(face[i]) < LARGEST_FACE))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: face %d of direction %d is at %g; it must be finite and below 1e100",
                        caller, i, d, face[i]);
        if (i > 0 &&
            !(face[i] - face[i - 1] > fmax(LEAST_WIDTH, LEAST_RELATIVE_WIDTH * fabs(face[i]))))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: the faces of direction %d must rise, but face %d is at %.17g after "
                        "%.17g",
                        caller, d, i, face[i], face[i - 1]);
    }
    if (d == 0 && mesh->geometry != THETA_CARTESIAN && face[0] < 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the radius starts at %g, below 0", caller, face[0]);
    if (axis_is_polar(mesh->geometry, d) && leaves_polar_range(face, n))
        return FAIL(THETA_BAD_ARGUMENT, "%s: the polar angle runs from %g to %g, outside 0 to pi",
                    caller, face[0], face[n]);
    if (is_azimuth(mesh->geometry, d) && face[n] - face[0] > 2 * M_PI + ANGLE_SLACK)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the azimuth spans %g, more than 2 pi", caller,
                    face[n] - face[0]);
    return THETA_OK;
}
