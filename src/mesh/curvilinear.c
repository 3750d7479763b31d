/* The geometry of body-fitted meshes. A two-dimensional mesh is one layer of unit depth, or if its
 * geometry is cylindrical, a full turn about the axis where its first coordinate is 0.
 *
 * A face's area vector is half the cross product of its diagonals, so the vectors of a cell sum to
 * zero and a uniform flow stays uniform. Gradient weights invert the differences of the centres'
 * positions, so they are exact for linear fields. */
#include "mesh/curvilinear.h"

#include "base/message.h"

#include <math.h>

/* A corner is inverted when the triple product of its unit edges is below minus this. Less would
 * refuse flat corners for their rounding; more would pass folded cells. */
static const double FLAT_CORNER = 1e-10;

/* The square of the relative gap that two periodic ends may have. Less would refuse rounding in the
 * nodes; more would join faces of different areas, and so break conservation. */
static const double PERIOD_GAP_SQUARED = 1e-16;

typedef struct {
    double x[3];
} Point;

/* a + factor b */
static Point plus(Point a, double factor, Point b)
{
    return (Point){{a.x[0] + factor * b.x[0], a.x[1] + factor * b.x[1], a.x[2] + factor * b.x[2]}};
}

static Point minus(Point a, Point b)
{
    return plus(a, -1, b);
}

static double dot(Point a, Point b)
{
    return a.x[0] * b.x[0] + a.x[1] * b.x[1] + a.x[2] * b.x[2];
}

static Point cross(Point a, Point b)
{
    return (Point){{a.x[1] * b.x[2] - a.x[2] * b.x[1], a.x[2] * b.x[0] - a.x[0] * b.x[2],
                    a.x[0] * b.x[1] - a.x[1] * b.x[0]}};
}

typedef struct {
    int i[3];
} Index;

static Index moved(Index at, int direction, int steps)
{
    at.i[direction] += steps;
    return at;
}

static Index index_of(const int at[3])
{
    return (Index){{at[0], at[1], at[2]}};
}

static Point node(const theta_mesh *mesh, Index at)
{
    if (mesh->grid.dimensions == 2) {
        const ptrdiff_t k = mesh_node_offset(mesh, (int[]){at.i[0], at.i[1], 0});
        return (Point){{mesh->nodes[0][k], mesh->nodes[1][k], at.i[2]}};
    }
    const ptrdiff_t k = mesh_node_offset(mesh, at.i);
    return (Point){{mesh->nodes[0][k], mesh->nodes[1][k], mesh->nodes[2][k]}};
}

typedef struct {
    Point centre, area;
} Face;

static Face face(const theta_mesh *mesh, int d, Index at)
{
    const int e = (d + 1) % 3, f = (d + 2) % 3;
    const Point a = node(mesh, at), b = node(mesh, moved(at, e, 1));
    const Point c = node(mesh, moved(moved(at, e, 1), f, 1)), g = node(mesh, moved(at, f, 1));
    const Point zero = {{0}};
    return (Face){plus(zero, 0.25, plus(plus(a, 1, c), 1, plus(b, 1, g))),
                  plus(zero, 0.5 * mesh->orientation, cross(minus(c, a), minus(g, b)))};
}

static Point period(const theta_mesh *mesh, int d, Index at)
{
    at.i[d] = 0;
    return minus(node(mesh, moved(at, d, mesh->grid.global[d])), node(mesh, at));
}

/* -1 or 1 if `at` lies before or after the held cells along d, else 0. */
static int outside_along(const theta_mesh *mesh, Index at, int d)
{
    const int i = at.i[d] - mesh->held_first[d];
    return i < 0 ? -1 : i >= mesh->held[d];
}

/* Ghost centres lie where the rules for ghost values put them: reflected through the boundary
 * face's centre, and at the fourth corner of a parallelogram beyond an edge. */
static Point centre(const theta_mesh *mesh, Index at)
{
    int outside[3], count = 0;
    for (int d = 0; d < 3; d++) {
        const int n = mesh->held[d], sign = outside_along(mesh, at, d);
        if (sign && (mesh->grid.periodic[d] || d >= mesh->grid.dimensions))
            return plus(centre(mesh, moved(at, d, -sign * n)), sign,
                        period(mesh, d, index_of(mesh->held_first)));
        if (sign)
            outside[count++] = d;
    }
    if (count == 0) {
        const Point low = face(mesh, 0, at).centre;
        return plus(low, 0.5, minus(face(mesh, 0, moved(at, 0, 1)).centre, low));
    }
    const int d = outside[0], inward = -outside_along(mesh, at, d);
    const Index inner = moved(at, d, inward);
    if (count == 1) {
        const Point wall = face(mesh, d, inward > 0 ? inner : at).centre;
        return plus(wall, 1, minus(wall, centre(mesh, inner)));
    }
    const int e = outside[1], step = -outside_along(mesh, at, e);
    return plus(centre(mesh, inner), 1,
                minus(centre(mesh, moved(at, e, step)), centre(mesh, moved(inner, e, step))));
}

static Point central_difference(const theta_mesh *mesh, Index at, int e)
{
    return minus(centre(mesh, moved(at, e, 1)), centre(mesh, moved(at, e, -1)));
}

static void set_position_and_metric(const theta_mesh *mesh, Point position, const Point along[3],
                                    double field[FIELDS])
{
    const double determinant = dot(along[0], cross(along[1], along[2]));
    for (int e = 0; e < mesh->grid.dimensions; e++) {
        const Point dual = cross(along[(e + 1) % 3], along[(e + 2) % 3]);
        field[POSITION + e] = position.x[e];
        for (int k = 0; k < mesh->grid.dimensions; k++)
            field[METRIC + 3 * k + e] = determinant != 0 ? dual.x[k] / determinant : 0;
    }
}

/* By the divergence theorem; exact for bilinear faces. */
static double volume(const theta_mesh *mesh, Index at, double area[3])
{
    const Point middle = centre(mesh, at);
    double sum = 0;
    for (int d = 0; d < 3; d++) {
        const Face low = face(mesh, d, at), high = face(mesh, d, moved(at, d, 1));
        sum +=
            dot(minus(high.centre, middle), high.area) - dot(minus(low.centre, middle), low.area);
        area[d] = (sqrt(dot(low.area, low.area)) + sqrt(dot(high.area, high.area))) / 2;
    }
    return sum / 3;
}

/* Turns the plane cell `at` into a ring. Each of the two triangles of the cell sweeps its area
 * times the path of its centroid. The net area along the radius is 2 pi times the plane one. */
static void revolve_cell(const theta_mesh *mesh, Index at, double field[FIELDS])
{
    const Point a = node(mesh, at), b = node(mesh, moved(at, 0, 1));
    const Point c = node(mesh, moved(moved(at, 0, 1), 1, 1)), g = node(mesh, moved(at, 1, 1));
    const double first = cross(minus(b, a), minus(c, a)).x[2],
                 second = cross(minus(c, a), minus(g, a)).x[2];
    const double radius =
        (a.x[0] + c.x[0] + (first * b.x[0] + second * g.x[0]) / (first + second)) / 3;
    field[AXIS_DISTANCE] = field[POSITION];
    field[CURVATURE] = 1 / radius;
    field[SIZE] *= 2 * M_PI * radius;
}

void curvilinear_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS])
{
    const Index cell = index_of(at);
    Point along[3];
    double area[3];
    for (int e = 0; e < 3; e++)
        along[e] = central_difference(mesh, cell, e);
    set_position_and_metric(mesh, centre(mesh, cell), along, field);
    field[SIZE] = volume(mesh, cell, area);
    for (int d = 0; d < mesh->grid.dimensions; d++)
        field[WIDTH + d] = field[SIZE] / area[d];
    if (mesh->geometry == THETA_CYLINDRICAL)
        revolve_cell(mesh, cell, field);
    field[INVERSE_VOLUME] = 1 / field[SIZE];
}

void curvilinear_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS])
{
    const Index right = index_of(at), left = moved(right, direction, -1);
    const Face here = face(mesh, direction, right);
    Point along[3];
    for (int e = 0; e < 3; e++)
        along[e] = e == direction ? minus(centre(mesh, right), centre(mesh, left))
                                  : plus(central_difference(mesh, right, e), 1,
                                         central_difference(mesh, left, e));
    set_position_and_metric(mesh, here.centre, along, field);
    field[SIZE] = sqrt(dot(here.area, here.area));
    /* A face that has shrunk to nothing takes its normal from the centres beside it. */
    const Point toward = field[SIZE] > 0 ? here.area : along[direction];
    const double length = sqrt(dot(toward, toward));
    for (int k = 0; k < mesh->grid.dimensions; k++)
        field[NORMAL + k] = toward.x[k] / length;
    field[DISTANCE] = dot(toward, along[direction]) / length;
    if (mesh->geometry == THETA_CYLINDRICAL) {
        const double radius = field[AXIS_DISTANCE] = field[POSITION];
        field[CURVATURE] = radius > 0 ? 1 / radius : 0;
        field[SIZE] *= 2 * M_PI * radius;
    }
}

/* Whether the three edges at some corner of the cell turn the wrong way. */
static bool has_inverted_corner(const theta_mesh *mesh, Index at)
{
    for (int corner = 0; corner < 8; corner++) {
        Index tip = at;
        Point edge[3];
        double lengths = 1;
        for (int d = 0; d < 3; d++)
            tip.i[d] += corner >> d & 1;
        for (int d = 0; d < 3; d++) {
            const Index low = moved(tip, d, -(corner >> d & 1));
            edge[d] = minus(node(mesh, moved(low, d, 1)), node(mesh, low));
            lengths *= sqrt(dot(edge[d], edge[d]));
        }
        if (mesh->orientation * dot(edge[0], cross(edge[1], edge[2])) < -FLAT_CORNER * lengths)
            return true;
    }
    return false;
}

theta_status curvilinear_check_cells(theta_mesh *mesh, const char *caller)
{
    double area[3], votes = 0;
    mesh->orientation = 1;
    FOR_BOX (at, ORIGIN, mesh->grid.global)
        votes += volume(mesh, index_of(at), area) < 0 ? -1 : 1;
    mesh->orientation = votes < 0 ? -1 : 1;
    FOR_BOX (at, ORIGIN, mesh->grid.global) {
        const double size = volume(mesh, index_of(at), area);
        if (!(size > 0 && isnormal(size)) || has_inverted_corner(mesh, index_of(at)))
            return FAIL(THETA_BAD_ARGUMENT, "%s: cell %s is folded, concave or empty (volume %g)",
                        caller, cell_name(&mesh->grid, at).text, size);
    }
    return THETA_OK;
}

theta_status curvilinear_check_period(const theta_mesh *mesh, int direction)
{
    Point expected = period(mesh, direction, (Index){{0}});
    if (mesh->geometry == THETA_CYLINDRICAL)
        expected.x[0] = 0; /* rings of different radii cannot be joined */
    int plane[3] = {1, 1, 1};
    for (int d = 0; d < mesh->grid.dimensions; d++)
        plane[d] = d == direction ? 1 : mesh->grid.global[d] + 1;
    FOR_BOX (at, ORIGIN, plane) {
        const Index first = index_of(at);
        const Point gap = minus(period(mesh, direction, first), expected);
        const Point edge = minus(node(mesh, moved(first, direction, 1)), node(mesh, first));
        if (dot(gap, gap) > PERIOD_GAP_SQUARED * (dot(edge, edge) + dot(expected, expected)))
            return FAIL(THETA_BAD_ARGUMENT,
                        "theta_mesh_set_periodic: the ends of direction %d must coincide or differ "
                        "by one translation, but node %s is off by %g",
                        direction, cell_name(&mesh->grid, at).text, sqrt(dot(gap, gap)));
    }
    return THETA_OK;
}
