/* The Spalart-Allmaras model without trip terms, which NASA's Turbulence Modeling Resource calls
 * SA-noft2. Its modified vorticity is bounded smoothly from below.
 *
 * `chi` is the working variable over the molecular kinematic viscosity. */
#ifndef RANS_SPALART_ALLMARAS_H
#define RANS_SPALART_ALLMARAS_H

#include <math.h>

static const double SA_SIGMA = 2.0 / 3, SA_CB2 = 0.622, SA_FREE_STREAM_CHI = 3;

/* The eddy viscosity over the molecular one: chi f_v1. */
static inline double sa_eddy_ratio(double chi)
{
    const double cv1 = 7.1, cube = chi * chi * chi;
    return chi * cube / (cube + cv1 * cv1 * cv1);
}

static inline double sixth_power(double x)
{
    return (x * x * x) * (x * x * x);
}

/* y^(-1/6) for y from 1 to 2. Four steps of Newton's method reach round-off, and unlike pow() they
 * let the source's loop vectorise. */
static inline double inverse_sixth_root(double y)
{
    double root = 1.1 - 0.108 * y;
    for (int step = 0; step < 4; step++)
        root += root * (1 - y * sixth_power(root)) * (1.0 / 6);
    return root;
}

/* f_w = g ((1 + cw3^6) / (g^6 + cw3^6))^(1/6), with the larger of g and cw3 taken out of the root.
 */
static inline double sa_wall_function(double r)
{
    const double cw2 = 0.3, cw3 = 2, g = r + cw2 * (sixth_power(r) - r);
    const double scale = 1 / (g > cw3 ? g : cw3);
    return pow(1 + sixth_power(cw3), 1.0 / 6) * g * scale *
           inverse_sixth_root(sixth_power(g * scale) + sixth_power(cw3 * scale));
}

/* Production less destruction of the working variable `nu`, at the magnitude `vorticity` and with
 * `nearness` = 1 / (wall distance)^2. */
static inline double sa_rate(double nu, double chi, double vorticity, double nearness)
{
    const double cb1 = 0.1355, kappa2 = 0.41 * 0.41, cw1 = cb1 / kappa2 + (1 + SA_CB2) / SA_SIGMA;
    const double cv2 = 0.7, cv3 = 0.9, largest_r = 10;
    const double wall_rate = nu * nearness * (1 / kappa2);
    const double extra = wall_rate * (1 - chi / (1 + sa_eddy_ratio(chi)));
    const double bounded =
        vorticity * (cv2 * cv2 * vorticity + cv3 * extra) / ((cv3 - 2 * cv2) * vorticity - extra);
    const double shear = vorticity + (extra >= -cv2 * vorticity ? extra : bounded);
    const double r = wall_rate / shear, fw = sa_wall_function(r < largest_r ? r : largest_r);
    return nu * (cb1 * shear - cw1 * fw * nu * nearness);
}

#endif
