/* The processes that share the run: one, or with -DSPHERE_MPI those of MPI_COMM_WORLD. */
#ifndef SPHERE_TEAM_H
#define SPHERE_TEAM_H

#include <stdbool.h>
#include <thetacfd.h>

void team_start(int *argc, char ***argv);
void team_finish(void);
int team_rank(void);
int team_size(void);

/* Every process must make the calls below. */
theta_status team_distribute(theta_mesh *mesh);
bool team_any(bool condition);
void team_sum(double *values, size_t count);

/* Prints a line to standard error on the first process. Returns false: `return complain(...)`. */
bool complain(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Complains with the library's message unless the status is THETA_OK. */
bool succeeded(theta_status status);

#endif
