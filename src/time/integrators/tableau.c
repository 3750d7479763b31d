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
    .error_of_values = true,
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

/* Rodas5P, by Steinebach (2023): of fifth order, L-stable and stiffly accurate, but only with the
 * Jacobian at the start of the step. Its interpolant is of fourth order. A fifth of its
 * error estimate is taken; even so a tolerance buys more accuracy than with the others. */
static const Tableau RODAS = {
    .name = "rodas",
    .family = FAMILY_ROSENBROCK,
    .stages = 8,
    .gamma = 0.21193756319429014,
    .c = {0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1, 1,
          1},
    .a = {{0},
          {3},
          {2.849394379747939, 0.45842242204463923},
          {-6.954028509809101, 2.489845061869568, -10.358996098473584},
          {2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641},
          {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
           0.030198172008377946},
          {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
           0.030198172008377946, 1},
          {-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
           0.030198172008377946, 1, 1}},
    .carry = {{0},
              {-14.155112264123755},
              {-17.97296035885952, -2.859693295451294},
              {147.12150275711716, -1.41221402718213, 71.68940251302358},
              {165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306},
              {24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
               -0.6610691825249471},
              {30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
               -19.097331116725623, -28.087943162872662},
              {37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
               -40.06618937091002, -54.66780262877968, -9.48861652309627}},
    .drift = {0.21193756319429014, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
              2.325825639765069},
    .needs_jacobian = true,
    .error = {0, 0, 0, 0, 0, 0, 0, 0.2},
    .error_order = 5,
    .dense = {{18.445940457357736, 0.0038736602192956937, -1.1937242513722186, -2.550612778867943,
               0.555146713329451, 2.1241088310450404, 1.4272876194431874, 0.827977789298445},
              {-35.86447536361557, 1.588978025173108, -7.390011680591034, -22.127299463947274,
               19.65118979338797, 14.856554783201469, -7.216327922863061, -6.538213859221817},
              {21.335592082873973, 3.856958974025215, 69.87757623566245, 104.62034291244223,
               -72.2490097008617, -75.7705998669138, 6.633213460592355, 11.593323255637095},
              {-11.419903575922262, -2.8879645146136994, -72.92137995996029, -80.12511834622643,
               52.072871366152654, 59.78993625266729, 0.15582684282751913, -4.883087185713722}}};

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
