/* An explicit cloud model, as a host would have it: a warm bubble rises through a stably
 * stratified, compressible atmosphere. It knows nothing of thetacfd. */
#ifndef AIR_H
#define AIR_H

#include <stddef.h>

/* Deviations from the atmosphere at rest: Exner pressure, wind in m/s, potential temperature in K.
 */
enum { PRESSURE, U, W, THETA, FIELDS };
enum { GHOSTS = 2 };

typedef struct {
    int nx, nz;
    double dx, dz, end_time;
    ptrdiff_t row, field; /* the strides of the arrays, whose ghost cells they include */
    double *q, *rate;     /* at the first cell that is not a ghost */
    double *memory;
    long evaluations;
    double began;
    const char *dump; /* NULL, or the file that receives the last temperatures */
} Air;

/* From the command line `[NX NZ [END_TIME [FILE]]]`. Returns nonzero after printing a complaint. */
int air_create(Air *air, int argc, char **argv);

/* air->rate = dq/dt. */
void air_rate(Air *air);

/* Three-stage Runge-Kutta steps to the end time, at the limit that sound sets. Returns their
 * number. */
long air_march(Air *air);

/* Prints the result as JSON, writes the dump, and frees the arrays. Returns nonzero on failure. */
int air_finish(Air *air, long steps);

#endif
