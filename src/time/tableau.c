/* The theta method, two L-stable methods whose every stage is a theta step, and an explicit one. */
#include "time/tableau.h"

#include <math.h>

#define ROOT_2 1.41421356237309504880

/* TR-BDF2, with the error estimate of Hosea and Shampine (1996). */
static const Tableau SECOND_ORDER = {.stages = 3,
                                     .gamma = 1 - ROOT_2 / 2,
                                     .c = {0, 2 - ROOT_2, 1},
                                     .a = {{0}, {1 - ROOT_2 / 2}, {ROOT_2 / 4, ROOT_2 / 4}},
                                     .error = {(ROOT_2 - 1) / 3, -1.0 / 3, (2 - ROOT_2) / 3},
                                     .error_order = 3};

/* The implicit part of ARK4(3)6L[2]SA, by Kennedy and Carpenter (2003). */
static const Tableau FOURTH_ORDER = {
    .stages = 6,
    .gamma = 0.25,
    .c = {0, 0.5, 83.0 / 250, 31.0 / 50, 17.0 / 20, 1},
    .a = {{0},
          {0.25},
          {8611.0 / 62500, -1743.0 / 31250},
          {5012029.0 / 34652500, -654441.0 / 2922500, 174375.0 / 388108},
          {15267082809.0 / 155376265600, -71443401.0 / 120774400, 730878875.0 / 902184768,
           2285395.0 / 8070912},
          {82889.0 / 524892, 0, 15625.0 / 83664, 69875.0 / 102672, -2260.0 / 8211}},
    .error = {82889.0 / 524892 - 4586570599.0 / 29645900160, 0,
              15625.0 / 83664 - 178811875.0 / 945068544,
              69875.0 / 102672 - 814220225.0 / 1159782912, -2260.0 / 8211 + 3700637.0 / 11593932,
              0.25 - 61727.0 / 225920},
    .error_order = 4};

/* Bogacki and Shampine (1989). Unlike forward Euler it is stable for undamped waves. Its error
 * estimate is taken fourfold, so that a tolerance buys about the accuracy of the others. */
static const Tableau EXPLICIT = {.stages = 4,
                                 .c = {0, 0.5, 0.75, 1},
                                 .a = {{0}, {0.5}, {0, 0.75}, {2.0 / 9, 1.0 / 3, 4.0 / 9}},
                                 .error = {-5.0 / 18, 1.0 / 3, 4.0 / 9, -1.0 / 2},
                                 .error_order = 3};

/* This near to 1/2 the first-order term of theta's error no longer leads. A narrower band lets the
 * estimate vanish; a wider one pays for Simpson's rule in vain. */
static const double CENTRED = 0.05;

static Tableau theta_method(double theta)
{
    const bool centred = fabs(theta - 0.5) < CENTRED;
    return (Tableau){.stages = 2,
                     .gamma = theta,
                     .c = {0, 1},
                     .a = {{0}, {1 - theta}},
                     .error = {0.5 - theta, theta - 0.5},
                     .error_by_simpson = centred,
                     .error_order = centred ? 3 : 2};
}

Tableau tableau_for(const Options *options, bool adaptive)
{
    if (options->theta != OPTION_AUTO)
        return theta_method(options->theta);
    if (options->linearised)
        return theta_method(1);
    if (options->integrator == INTEGRATOR_AUTO)
        return options->scheme == THETA_EXPLICIT ? EXPLICIT
               : adaptive                        ? FOURTH_ORDER
                                                 : SECOND_ORDER;
    return options->integrator == INTEGRATOR_RK3       ? EXPLICIT
           : options->integrator == INTEGRATOR_ESDIRK4 ? FOURTH_ORDER
                                                       : SECOND_ORDER;
}
