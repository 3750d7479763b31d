/* Creates, checks and destroys meshes. */
#include "geometry.h"
#include "guest.h"
#include "message.h"

#include <math.h>
#include <string.h>

/* Angles may overshoot their range by this much, as a single-precision pi does. */
static const double ANGLE_SLACK = 1e-6;

CellName cell_name(const Grid *grid, const int index[3])
{
    CellName name;
    if (grid->dimensions == 1)
        text_format(name.text, sizeof name.text, "(%d)", index[0]);
    else if (grid->dimensions == 2)
        text_format(name.text, sizeof name.text, "(%d, %d)", index[0], index[1]);
    else
        text_format(name.text, sizeof name.text, "(%d, %d, %d)", index[0], index[1], index[2]);
    return name;
}

static bool is_polar(theta_geometry geometry, int d)
{
    return geometry == THETA_SPHERICAL && d == 1;
}

static bool is_azimuth(theta_geometry geometry, int d)
{
    return geometry != THETA_CARTESIAN && d == (geometry == THETA_POLAR ? 1 : 2);
}

static theta_status check_shape(const char *caller, theta_geometry geometry, int dimensions,
                                const int *cells)
{
    if ((unsigned)geometry > THETA_SPHERICAL)
        return FAIL(THETA_BAD_ARGUMENT, "%s: geometry %d is unknown", caller, (int)geometry);
    if (dimensions < 1 || dimensions > 3)
        return FAIL(THETA_BAD_ARGUMENT, "%s: dimensions is %d, not 1, 2 or 3", caller, dimensions);
    if (!cells)
        return FAIL(THETA_BAD_ARGUMENT, "%s: cells is NULL", caller);
    double total = 1;
    for (int d = 0; d < dimensions; d++) {
        if (cells[d] < 1 || cells[d] > MAX_CELLS_ALONG)
            return FAIL(THETA_BAD_ARGUMENT, "%s: cells[%d] is %d; it must be from 1 to %d", caller,
                        d, cells[d], MAX_CELLS_ALONG);
        total *= cells[d];
    }
    if (total > MAX_CELLS)
        return FAIL(THETA_BAD_ARGUMENT, "%s: cells make %g in all; the limit is 2^40", caller,
                    total);
    return THETA_OK;
}

/* A mesh whose faces count cells. */
static theta_status allocate(theta_mesh **out, const char *caller, theta_geometry geometry,
                             int dimensions, const int *cells)
{
    TRY(check_shape(caller, geometry, dimensions, cells));
    Pool pool = {0};
    theta_mesh *mesh = POOL_NEW(&pool, theta_mesh, 1);
    for (int d = 0; d < 3 && mesh; d++) {
        const int n = d < dimensions ? cells[d] : 1;
        double **rows = pool_rows(&pool, 7, (ptrdiff_t)n + 4);
        if (!rows)
            break;
        mesh->axis[d] = (Axis){rows[0], rows[1] + 2, rows[2], rows[3], rows[4], rows[5], rows[6]};
        for (int i = 0; i <= n; i++)
            mesh->axis[d].face[i] = i;
        if (d >= dimensions)
            mesh->axis[d].face[1] = is_polar(geometry, d) ? M_PI : is_azimuth(geometry, d) ? 2 * M_PI : 1;
    }
    if (!mesh || pool.failed) {
        pool_release(&pool);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    }
    mesh->pool = pool;
    atomic_init(&mesh->references, 1);
    mesh->grid = grid_whole(dimensions, cells, NULL);
    mesh->geometry = geometry;
    mesh->orientation = 1;
    *out = mesh;
    return THETA_OK;
}

static void derive_axis(theta_mesh *mesh, int d)
{
    Axis *axis = &mesh->axis[d];
    const int n = mesh->grid.global[d];
    const bool polar = is_polar(mesh->geometry, d);
    for (int i = 0; i <= n; i++) {
        const bool on_axis = polar && (axis->face[i] <= 0 || axis->face[i] > M_PI - ANGLE_SLACK);
        axis->face_sine[i] = on_axis ? 0 : polar ? sin(axis->face[i]) : 1;
        axis->face_cosine[i] = polar ? cos(axis->face[i]) : 0;
    }
    for (int i = 0; i < n; i++) {
        const double width = axis->face[i + 1] - axis->face[i];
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

static theta_status check_faces(const char *caller, const theta_mesh *mesh, int d)
{
    const double *face = mesh->axis[d].face;
    const int n = mesh->grid.global[d];
    for (int i = 0; i <= n; i++) {
        if (!(fabs(face[i]) < 1e100))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: face %d of direction %d is at %g; it must be finite and below 1e100",
                        caller, i, d, face[i]);
        if (i > 0 && !(face[i] - face[i - 1] > fmax(1e-100, 1e-15 * fabs(face[i]))))
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: the faces of direction %d must rise, but face %d is at %.17g after "
                        "%.17g",
                        caller, d, i, face[i], face[i - 1]);
    }
    if (d == 0 && mesh->geometry != THETA_CARTESIAN && face[0] < 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the radius starts at %g, below 0", caller, face[0]);
    if (is_polar(mesh->geometry, d) && (face[0] < -ANGLE_SLACK || face[n] > M_PI + ANGLE_SLACK))
        return FAIL(THETA_BAD_ARGUMENT, "%s: the polar angle runs from %g to %g, outside 0 to pi",
                    caller, face[0], face[n]);
    if (is_azimuth(mesh->geometry, d) && face[n] - face[0] > 2 * M_PI + ANGLE_SLACK)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the azimuth spans %g, more than 2 pi", caller,
                    face[n] - face[0]);
    return THETA_OK;
}

/* Hands over a mesh whose coordinates are in place, or destroys it. */
static theta_status finish(theta_mesh **out, const char *caller, theta_mesh *mesh,
                           theta_status status)
{
    for (int d = 0; d < 3 && status == THETA_OK; d++) {
        status = check_faces(caller, mesh, d);
        derive_axis(mesh, d);
    }
    if (status == THETA_OK && mesh->nodes[0] && !mesh->parent)
        status = curvilinear_check_cells(mesh);
    if (status == THETA_OK)
        *out = mesh;
    else
        theta_mesh_destroy(mesh);
    return status;
}

theta_status theta_mesh_create(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                               const int *cells, const double *const *faces)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(faces);
    theta_mesh *made = NULL;
    theta_status status = THETA_OK;
    TRY(allocate(&made, __func__, geometry, dimensions, cells));
    for (int d = 0; d < dimensions; d++) {
        if (faces[d])
            memcpy(made->axis[d].face, faces[d], ((size_t)cells[d] + 1) * sizeof(double));
        else
            status = FAIL(THETA_BAD_ARGUMENT, "%s: faces[%d] is NULL", __func__, d);
    }
    RETURN_UNTRAPPED(finish(mesh, __func__, made, status));
}

static theta_status space_evenly(theta_mesh *mesh, const double *lower, const double *upper)
{
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        const int n = mesh->grid.global[d];
        const double low = lower ? lower[d] : 0, high = upper ? upper[d] : 1;
        if (!(low < high && isfinite(high - low)))
            return FAIL(THETA_BAD_ARGUMENT,
                        "theta_mesh_create_uniform: direction %d runs from lower = %g to upper = "
                        "%g; they must be finite and rise",
                        d, low, high);
        for (int i = 0; i <= n; i++)
            mesh->axis[d].face[i] = i == n ? high : low + (high - low) * i / n;
    }
    return THETA_OK;
}

theta_status theta_mesh_create_uniform(theta_mesh **mesh, theta_geometry geometry, int dimensions,
                                       const int *cells, const double *lower, const double *upper)
{
    REQUIRE(mesh);
    *mesh = NULL;
    theta_mesh *made = NULL;
    TRY(allocate(&made, __func__, geometry, dimensions, cells));
    RETURN_UNTRAPPED(finish(mesh, __func__, made, space_evenly(made, lower, upper)));
}

static void count_nodes(const Grid *grid, int nodes[3])
{
    for (int d = 0; d < 3; d++)
        nodes[d] = grid->global[d] + (d < grid->dimensions);
}

/* Copies all nodes, or with a `fine` grid those that the coarser mesh keeps. */
static theta_status copy_nodes(theta_mesh *mesh, const double *const *nodes, const Grid *fine)
{
    static const char caller[] = "theta_mesh_create_curvilinear";
    int count[3], source[3];
    count_nodes(&mesh->grid, count);
    count_nodes(fine ? fine : &mesh->grid, source);
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        if (!nodes[d])
            return FAIL(THETA_BAD_ARGUMENT, "%s: nodes[%d] is NULL", caller, d);
        mesh->nodes[d] = POOL_NEW(&mesh->pool, double, box_size(count));
        if (!mesh->nodes[d])
            return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
        FOR_BOX (at, ORIGIN, count) {
            int from[3];
            for (int e = 0; e < 3; e++)
                from[e] = fine ? mesh_fine_face(fine, &mesh->grid, e, at[e]) : at[e];
            const double x = nodes[d][box_offset(source, from)];
            if (!(fabs(x) < 1e50))
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: coordinate %d of node %s is %g; it must be finite and below 1e50",
                            caller, d, cell_name(&mesh->grid, at).text, x);
            mesh->nodes[d][box_offset(count, at)] = x;
        }
    }
    return THETA_OK;
}

theta_status theta_mesh_create_curvilinear(theta_mesh **mesh, int dimensions, const int *cells,
                                           const double *const *nodes)
{
    REQUIRE(mesh);
    *mesh = NULL;
    REQUIRE(nodes);
    if (dimensions != 2 && dimensions != 3)
        return FAIL(THETA_BAD_ARGUMENT, "%s: dimensions is %d, not 2 or 3", __func__, dimensions);
    theta_mesh *made = NULL;
    TRY(allocate(&made, __func__, THETA_CARTESIAN, dimensions, cells));
    RETURN_UNTRAPPED(finish(mesh, __func__, made, copy_nodes(made, nodes, NULL)));
}

int mesh_fine_face(const Grid *fine, const Grid *coarse, int direction, int face)
{
    if (coarse->global[direction] == fine->global[direction])
        return face;
    int part = 0;
    while (part < coarse->parts[direction] && grid_cut(coarse, direction, part + 1) <= face)
        part++;
    return grid_cut(fine, direction, part) + 2 * (face - grid_cut(coarse, direction, part));
}

theta_status mesh_coarsen(theta_mesh **coarse, theta_mesh *mesh, unsigned directions)
{
    static const char caller[] = "mesh sequencing";
    theta_mesh *made = NULL;
    theta_status status = THETA_OK;
    TRY(allocate(&made, caller, mesh->geometry, mesh->grid.dimensions, mesh->grid.global));
    made->parent = mesh_retain(mesh);
    made->orientation = mesh->orientation;
    made->grid = grid_coarsen(&mesh->grid, directions, &made->pool);
    if (made->pool.failed)
        status = FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    else if (mesh->nodes[0])
        status = copy_nodes(made, (const double *const *)mesh->nodes, &mesh->grid);
    for (int d = 0; d < mesh->grid.dimensions; d++)
        for (int i = 0; i <= made->grid.global[d]; i++)
            made->axis[d].face[i] =
                mesh->axis[d].face[mesh_fine_face(&mesh->grid, &made->grid, d, i)];
    return finish(coarse, caller, made, status);
}

theta_status mesh_require_unused(const theta_mesh *mesh, const char *caller)
{
    if (atomic_load(&mesh->references) > 1 || mesh->grid.peers)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the mesh is already %s; make this call before that",
                    caller, mesh->grid.peers ? "distributed" : "used by a state or an operator");
    return THETA_OK;
}

static theta_status join_ends(theta_mesh *mesh, int direction)
{
    if (mesh->nodes[0])
        TRY(curvilinear_check_period(mesh, direction));
    mesh->grid.periodic[direction] = true;
    derive_axis(mesh, direction);
    return THETA_OK;
}

theta_status theta_mesh_set_periodic(theta_mesh *mesh, int direction)
{
    REQUIRE(mesh);
    if (direction < 0 || direction >= mesh->grid.dimensions)
        return FAIL(THETA_BAD_ARGUMENT, "%s: direction is %d, but the mesh has %d dimensions",
                    __func__, direction, mesh->grid.dimensions);
    if ((direction == 0 && mesh->geometry != THETA_CARTESIAN) ||
        is_polar(mesh->geometry, direction))
        return FAIL(THETA_BAD_ARGUMENT, "%s: direction %d is %s, which cannot be periodic",
                    __func__, direction, direction ? "the polar angle" : "the radius");
    TRY(mesh_require_unused(mesh, __func__));
    RETURN_UNTRAPPED(join_ends(mesh, direction));
}

theta_status theta_mesh_box(const theta_mesh *mesh, int *first, int *cells)
{
    REQUIRE(mesh);
    const size_t bytes = (size_t)mesh->grid.dimensions * sizeof(int);
    if (first)
        memcpy(first, mesh->grid.first, bytes);
    if (cells)
        memcpy(cells, mesh->grid.n, bytes);
    return THETA_OK;
}

theta_status theta_mesh_cell(const theta_mesh *mesh, const int *index, double *position,
                             double *volume)
{
    REQUIRE(mesh);
    REQUIRE(index);
    int at[3] = {0, 0, 0};
    double field[FIELDS];
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        at[d] = index[d];
        if (at[d] < 0 || at[d] >= mesh->grid.global[d])
            return FAIL(THETA_BAD_ARGUMENT, "%s: index[%d] is %d, outside 0 to %d", __func__, d,
                        at[d], mesh->grid.global[d] - 1);
    }
    geometry_of_cell(mesh, at, field);
    if (position)
        memcpy(position, field + POSITION, (size_t)mesh->grid.dimensions * sizeof *position);
    if (volume)
        *volume = field[SIZE];
    return THETA_OK;
}

theta_mesh *mesh_retain(theta_mesh *mesh)
{
    atomic_fetch_add(&mesh->references, 1);
    return mesh;
}

void theta_mesh_destroy(theta_mesh *mesh)
{
    if (!mesh || atomic_fetch_sub(&mesh->references, 1) > 1)
        return;
    if (mesh->parent)
        theta_mesh_destroy(mesh->parent);
    else if (mesh->grid.peers)
        mesh->grid.peers->release(mesh->grid.peers->context);
    pool_release(&mesh->pool);
}
