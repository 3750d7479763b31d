/* The theta method, two L-stable methods whose every stage is a theta step, an explicit one, and a
 * Rosenbrock-W method. */
#include "time/integrators/tableau.h"

#include <math.h>

#define ROOT_2 1.41421356237309504880

/* TR-BDF2, with the error estimate of Hosea and Shampine (1996). */
static const Tableau SECOND_ORDER = {
    .name = "tr-bdf2",
    .family = FAMILY_DIRK,
    .stages = 3,
    .gamma = 1 - ROOT_2 / 2,
    .c = {0, 2 - ROOT_2, 1},
    .a = {{0}, {1 - ROOT_2 / 2}, {ROOT_2 / 4, ROOT_2 / 4}},
    .error = {(ROOT_2 - 1) / 3, -1.0 / 3, (2 - ROOT_2) / 3},
    .error_order = 3,
    .dense = {{0, 2 + 1.5 * ROOT_2, -ROOT_2}, {0, -2 - 1.5 * ROOT_2, 1 + ROOT_2}}};

/* The implicit part of ARK4(3)6L[2]SA, by Kennedy and Carpenter (2003). Its interpolant is of
 * third order, and uses values alone, because a stiff slope magnifies their errors. */
static const Tableau FOURTH_ORDER = {
    .name = "esdirk4",
    .family = FAMILY_DIRK,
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
    .roughness = {-0.025, -0.208038724858253, 0.17604564461432, -0.0372910901811337,
                  0.170609907303945, -0.0763257368788779},
    .error_order = 4,
    .dense = {{0, 4.72254560733642, 6.6935293287934945, -6.130050486100208, -1.7322405312266989,
               1.6895112120971707},
              {0, -15.058352264146933, -17.085743268343226, 26.397273622136815, 2.6242996058148544,
               -5.395321413504027},
              {0, 10.335806656810513, 10.39221393954973, -20.267223136036606, -0.8920590745881556,
               4.705810201406856}}};

/* ROS34PW2, by Rang and Angermann (2005): of third order with any matrix, and L-stable and stiffly
 * accurate with the Jacobian. Its interpolant is of second order with any matrix. */
static const Tableau ROSENBROCK = {
    .name = "rosenbrock",
    .family = FAMILY_ROSENBROCK,
    .stages = 4,
    .gamma = 0.435866521508459,
    .c = {0, 0.871733043016918, 0.7315799577888524, 1},
    .a = {{0},
          {2},
          {1.4192173174557652, -0.2592322116729698},
          {4.184760482319161, -0.285192017355496, 2.2942803602790423}},
    .carry = {{0},
              {-4.588560720558084},
              {-4.184760482319161, 0.285192017355496},
              {-6.36817920012836, -6.795620944466837, 2.8700986043310555}},
    .drift = {0.435866521508459, -0.435866521508459, -0.4133333762338865},
    .error = {0.2777499476582923, -1.4032398951759995, 1.772630127667551, 0.5},
    .error_order = 3,
    .dense = {{3.6678414503977876, -15.78544435023383, 18.094440090894455, 2.7057196397209604},
              {0.5169190319213719, 15.500252332878329, -15.800159730615412, -1.70571963972096}}};

/* RODAS, by Hairer and Wanner (1996): of fourth order, L-stable and stiffly accurate, but only with
 * the Jacobian at the start of the step. */
static const Tableau RODAS = {
    .name = "rodas",
    .family = FAMILY_ROSENBROCK,
    .stages = 6,
    .gamma = 0.25,
    .c = {0, 0.386, 0.21, 0.63, 1, 1},
    .a = {{0},
          {1.544},
          {0.9466785280815826, 0.2557011698983284},
          {3.314825187068521, 2.896124015972201, 0.9986419139977817},
          {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950},
          {1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950, 1}},
    .carry = {{0},
              {-5.6688},
              {-2.430093356833875, -0.2063599157091915},
              {-0.1073529058151375, -9.594562251023355, -20.47028614809616},
              {7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160},
              {8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136,
               -6.058818238834054}},
    .drift = {0.25, -0.1043, 0.1035, -0.0362},
    .needs_jacobian = true,
    .error = {0, 0, 0, 0, 0, 1},
    .error_order = 4,
    .dense = {{11.3474595926725, -1.468861396321539, -22.2638352862366, -8.680657743674718,
               2.025137723295662, 1.0},
              {-10.80251542272599, 13.57571052929018, 51.23176182448225, 32.75999682175268,
               -7.619526849012534, 0.0},
              {0.6762803392801253, -6.087714651680015, -16.43084320892478, -24.76722511418386,
               6.594389125716872, 0.0}}};

/* Bogacki and Shampine (1989). Unlike forward Euler it is stable for undamped waves. Its error
 * estimate is taken twofold, so that a tolerance buys about the accuracy of the others. */
static const Tableau EXPLICIT = {.name = "rk3",
                                 .family = FAMILY_EXPLICIT,
                                 .stages = 4,
                                 .c = {0, 0.5, 0.75, 1},
                                 .a = {{0}, {0.5}, {0, 0.75}, {2.0 / 9, 1.0 / 3, 4.0 / 9}},
                                 .error = {-5.0 / 36, 1.0 / 6, 2.0 / 9, -1.0 / 4},
                                 .error_order = 3};

/* This near to 1/2 the first-order term of theta's error no longer leads. A narrower band lets the
 * estimate vanish; a wider one pays for Simpson's rule in vain. */
static const double CENTRED = 0.05;

static Tableau theta_method(double theta, bool linearised)
{
    const bool centred = fabs(theta - 0.5) < CENTRED;
    return (Tableau){.name = "theta",
                     .family = theta == 0   ? FAMILY_EXPLICIT
                               : linearised ? FAMILY_LINEARISED
                                            : FAMILY_DIRK,
                     .stages = 2,
                     .gamma = theta,
                     .c = {0, 1},
                     .a = {{0}, {1 - theta}},
                     .error = {0.5 - theta, theta - 0.5},
                     .error_by_simpson = centred,
                     .error_order = centred ? 3 : 2};
}

Tableau tableau_for(const Options *options, int integrator, bool adaptive)
{
    if (options->theta != OPTION_AUTO || options->linearised)
        return theta_method(options->theta == OPTION_AUTO ? 1 : options->theta,
                            options->linearised);
    if (integrator == INTEGRATOR_AUTO)
        return options->scheme == THETA_EXPLICIT ? EXPLICIT
               : adaptive                        ? FOURTH_ORDER
                                                 : SECOND_ORDER;
    return integrator == INTEGRATOR_RODAS        ? RODAS
           : integrator == INTEGRATOR_RK3        ? EXPLICIT
           : integrator == INTEGRATOR_ESDIRK4    ? FOURTH_ORDER
           : integrator == INTEGRATOR_ROSENBROCK ? ROSENBROCK
                                                 : SECOND_ORDER;
}
