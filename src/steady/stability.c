/* The look for a growing mode. */
#include "steady/stability.h"

theta_status stability_begin(theta_solver *solver)
{
    solver->stats.growth_rate = 0;
    return THETA_OK;
}

theta_status stability_review(theta_solver *solver, bool *done, double *first_dt)
{
    (void)solver, (void)done, (void)first_dt;
    return THETA_OK;
}
