/* The square root about a point inside the nose opens the plane along the wake into a half plane,
 * where the aerofoil is a shallow bump. Straight lines up from the bump are squared back. */
#include "c_grid.h"

#include "complain.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Cells along each side of the aerofoil and of the wake, all round, and outward. */
enum { SIDE = 80, WAKE = 32, HALF = SIDE + WAKE, AROUND = 2 * HALF, OUTWARD = 64 };

/* The distance of the far field, which holds the free stream. A nearer one lowers the lift. */
static const double REACH = 500;

static const double FOCUS = 0.0079;      /* half the radius of the nose */
static const double EDGE_SPACING = 2e-3; /* of the nodes at the trailing edge */
static const double WAKE_SPREAD = 1e-3;  /* growth of the first cell's height along the wake */

/* The thickness formula closes a little beyond 1, so it is scaled to end there. */
static double half_thickness(double x)
{
    const double closing = 1.008930411365, t = closing * x;
    return 0.6 / closing *
           (0.2969 * sqrt(t) - t * (0.126 + t * (0.3516 - t * (0.2843 - t * 0.1015))));
}

/* Node i of n that divide `length` in geometric progression from a `first` interval. */
static double progression(double first, double length, int n, int i)
{
    double low = 0, high = 2, rate = 1;
    for (int pass = 0; pass < 60; pass++) {
        rate = (low + high) / 2;
        *(length * expm1(rate) / expm1(rate * n) > first ? &low : &high) = rate;
    }
    return length * expm1(rate * i) / expm1(rate * n);
}

/* Node i from the nose, along the upper side and then the wake. The root of x is a cubic in i,
 * whose slopes crowd the nodes at both edges. */
static double complex inner_node(int i)
{
    if (i >= SIDE)
        return 1 + progression(EDGE_SPACING, REACH, WAKE, i - SIDE);
    const double nose = 0.5, tail = EDGE_SPACING * SIDE / 2, t = (double)i / SIDE;
    const double root = t * (nose + t * (3 - 2 * nose - tail + t * (nose + tail - 2)));
    return root * root + I * half_thickness(root * root);
}

/* Writes the line from inner node i outward, and its mirror image. All lines `rise` alike, but for
 * an addition to each cell that gives the first its height. Along the wake that height grows. */
static void draw_line(int i, const double *rise, double first_height, double *x, double *y)
{
    const double complex inner = inner_node(i), foot = csqrt(inner - FOCUS);
    const double height = first_height + WAKE_SPREAD * fmax(creal(inner) - 1, 0);
    const double addition = height / (2 * cabs(foot)) - rise[1];
    for (int j = 0; j <= OUTWARD; j++) {
        const double complex w = foot + I * (rise[j] + addition * j);
        const double complex z = j == 0 ? inner : w * w + FOCUS;
        const int nose = j * (AROUND + 1) + HALF;
        x[nose - i] = x[nose + i] = creal(z);
        y[nose - i] = -cimag(z);
        y[nose + i] = cimag(z);
    }
}

bool c_grid_create(theta_mesh **mesh, Map *map, double reynolds)
{
    static const Patch patches[] = {{.kind = WALL, .span = {0, THETA_Y_LOW, WAKE, AROUND - WAKE}},
                                    {.kind = JOIN,
                                     .span = {0, THETA_Y_LOW, 0, WAKE},
                                     .partner = {0, THETA_Y_LOW, AROUND, AROUND - WAKE}},
                                    {.kind = FAR_FIELD, .span = {0, THETA_Y_HIGH, 0, AROUND}},
                                    {.kind = FAR_FIELD, .span = {0, THETA_X_LOW, 0, OUTWARD}},
                                    {.kind = FAR_FIELD, .span = {0, THETA_X_HIGH, 0, OUTWARD}}};
    enum { NODES = (AROUND + 1) * (OUTWARD + 1) };
    /* About one wall unit of a flat plate, and at most what the nose's curvature needs. */
    const double first_height = fmin(5 * pow(reynolds, -0.9), 2e-4);
    *map = (Map){sizeof patches / sizeof *patches, malloc(sizeof patches)};
    double *x = map->patches ? malloc(sizeof *x * 2 * NODES) : NULL;
    if (!x)
        return complain("out of memory");
    memcpy(map->patches, patches, sizeof patches);
    double rise[OUTWARD + 1];
    for (int j = 0; j <= OUTWARD; j++)
        rise[j] = progression(first_height / 2, sqrt(REACH), OUTWARD, j);
    for (int i = 0; i <= HALF; i++)
        draw_line(i, rise, first_height, x, x + NODES);
    const theta_status status = theta_mesh_create_blocks(
        mesh, THETA_CARTESIAN, 2, 1, (int[]){AROUND, OUTWARD}, (const double *[]){x, x + NODES});
    free(x);
    return succeeded(status);
}
