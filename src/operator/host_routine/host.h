/* The host's own residual routine, and its blocks by coloured differences or by callback. */
#ifndef THETA_HOST_H
#define THETA_HOST_H

#include "operator/model.h"

typedef struct Host Host;

Host *host_create(Model *model);
void host_save_input(Model *model);
void host_restore_input(Model *model);
theta_status host_residual(Model *model, const double *q, double *r);
double host_evaluations_per_linearisation(const Model *model);
theta_status host_linearise(Model *model, const double *q, const JacobianTarget *target);

#endif
