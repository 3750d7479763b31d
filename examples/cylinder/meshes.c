#include "meshes.h"

#include <math.h>
#include <stdlib.h>

/* The distance of the far field. Nearer, it raises the drag; farther, it takes cells from the wake.
 */
static const double FAR = 100;

/* Away from the wall, the O-mesh's cells are narrower by this share behind the cylinder, and wider
 * ahead of it. Less smears the vortices; at 1 the cells close up. */
static const double CROWDING = 0.8;

/* For s from 0 to 1. Cells grow gently through the first ten diameters, and ever faster beyond. */
static double radius_at(double s)
{
    const double slope = 1.25, gentle = pow(1 + slope * s, 4), end = pow(1 + slope, 4);
    return RADIUS * gentle * pow(FAR / (RADIUS * end), pow(s, 12));
}

theta_status o_mesh_create(theta_mesh **mesh, int around)
{
    const int outward = around;
    const size_t count = (size_t)(around + 1) * (outward + 1);
    double *x = malloc(2 * count * sizeof *x);
    if (!x)
        return THETA_NO_MEMORY;
    double *y = x + count;
    for (int j = 0, k = 0; j <= outward; j++) {
        const double radius = radius_at((double)j / outward);
        const double crowding = CROWDING * (1 - RADIUS / radius);
        for (int i = 0; i <= around; i++, k++) {
            const double even = M_PI * (2.0 * (i % around) / around - 1);
            const double angle = even - crowding * sin(even);
            x[k] = radius * cos(angle);
            y[k] = radius * sin(angle);
        }
    }
    const theta_status status = theta_mesh_create_curvilinear(
        mesh, 2, (const int[]){around, outward}, (const double *const[]){x, y});
    free(x);
    return status ? status : theta_mesh_set_periodic(*mesh, 0);
}

/* Fills faces[0], faces[way], ... faces[way * cells] from the centre to the far field. The first
 * `across` cells span a diameter, and the growth of the others sets in gently. */
static void grade(double *faces, int way, int cells, int across)
{
    const double width = 2 * RADIUS / across, core = across / 2.0;
    const double growth = log(FAR / (width * cells));
    for (int i = 0; i <= cells; i++) {
        const double s = fmax(0, (i - core) / (cells - core));
        faces[(ptrdiff_t)way * i] = way * width * i * exp(growth * (s * s + pow(s, 6)) / 2);
    }
}

theta_status cartesian_mesh_create(theta_mesh **mesh, int around)
{
    const int across = around / 4, aside = 2 * across, behind = 4 * across;
    double x[3 * MOST_AROUND / 2 + 1], y[MOST_AROUND + 1];
    grade(x + aside, -1, aside, across);
    grade(x + aside, 1, behind, across);
    grade(y + aside, -1, aside, across);
    grade(y + aside, 1, aside, across);
    return theta_mesh_create(mesh, THETA_CARTESIAN, 2, (const int[]){aside + behind, 2 * aside},
                             (const double *const[]){x, y});
}
