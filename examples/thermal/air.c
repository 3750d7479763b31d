/* The compressible equations for Exner pressure and potential temperature, by central differences
 * of fourth order with fourth-difference damping. The sides are periodic; ground and lid are slip
 * walls. */
#include "air.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static const double WIDTH = 8000, HEIGHT = 4000; /* m */
static const double GRAVITY = 9.81, CP = 1004, R_OVER_CV = 0.4, GROUND_THETA = 300;
static const double DAMPING_SPEED = 0.5; /* m/s */
static const double COURANT = 1.2;       /* the scheme is stable up to 1.26 */

static double seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* The rise of the potential temperature at rest, in K/m. */
static const double LAPSE = 5e-4;

static double *at(const Air *air, double *array, int field, int k)
{
    return array + field * air->field + k * air->row;
}

int air_create(Air *air, int argc, char **argv)
{
    *air = (Air){.nx = argc > 2 ? (int)strtol(argv[1], NULL, 10) : 40,
                 .nz = argc > 2 ? (int)strtol(argv[2], NULL, 10) : 400,
                 .end_time = argc > 3 ? strtod(argv[3], NULL) : 300,
                 .dump = argc > 4 ? argv[4] : NULL,
                 .began = seconds()};
    if (argc == 2 || air->nx < 5 || air->nz < 5 || air->nx > 20000 || air->nz > 20000 ||
        !(air->end_time > 0))
        return fprintf(stderr, "usage: %s [NX NZ [END_TIME [FILE]]], with 5 to 20000 cells\n",
                       argv[0]);
    air->dx = WIDTH / air->nx;
    air->dz = HEIGHT / air->nz;
    air->row = air->nx + 2 * GHOSTS;
    air->field = air->row * (air->nz + 2 * GHOSTS);
    air->memory = calloc((size_t)(3 * FIELDS * air->field), sizeof(double));
    if (!air->memory)
        return fprintf(stderr, "out of memory\n");
    air->q = air->memory + GHOSTS * air->row + GHOSTS;
    air->rate = air->q + FIELDS * air->field;
    for (int k = 0; k < air->nz; k++) {
        for (int i = 0; i < air->nx; i++) {
            const double r =
                hypot((i + 0.5) * air->dx - WIDTH / 2, (k + 0.5) * air->dz - 1400) / 1200;
            at(air, air->q, THETA, k)[i] = r < 1 ? 1 + cos(M_PI * r) : 0;
        }
    }
    return 0;
}

static void fill_ghosts(Air *air)
{
    for (int f = 0; f < FIELDS; f++) {
        const double sign = f == W ? -1 : 1;
        for (int g = 0; g < GHOSTS; g++) {
            for (int i = 0; i < air->nx; i++) {
                at(air, air->q, f, -1 - g)[i] = sign * at(air, air->q, f, g)[i];
                at(air, air->q, f, air->nz + g)[i] = sign * at(air, air->q, f, air->nz - 1 - g)[i];
            }
            for (int k = 0; k < air->nz; k++) {
                double *row = at(air, air->q, f, k);
                row[-1 - g] = row[air->nx - 1 - g];
                row[air->nx + g] = row[g];
            }
        }
    }
}

/* Twelve cell widths times the derivative along stride s, and the fourth difference. */
static inline double slope(const double *f, ptrdiff_t s)
{
    return 8 * (f[s] - f[-s]) - (f[2 * s] - f[-2 * s]);
}

static inline double ripple(const double *f, ptrdiff_t s)
{
    return f[2 * s] + f[-2 * s] - 4 * (f[s] + f[-s]) + 6 * f[0];
}

void air_rate(Air *air)
{
    const ptrdiff_t up = air->row, next = air->field;
    const double by_x = 1 / (12 * air->dx), by_z = 1 / (12 * air->dz);
    const double damp_x = DAMPING_SPEED / air->dx, damp_z = DAMPING_SPEED / air->dz;
    fill_ghosts(air);
    air->evaluations++;
    for (int k = 0; k < air->nz; k++) {
        const double z = (k + 0.5) * air->dz, theta_rest = GROUND_THETA + LAPSE * z;
        const double exner_rest = 1 - GRAVITY / (CP * LAPSE) * log(theta_rest / GROUND_THETA);
        const double buoyancy = GRAVITY / theta_rest, *q = at(air, air->q, 0, k);
        double *rate = at(air, air->rate, 0, k);
#pragma omp simd
        for (int i = 0; i < air->nx; i++) {
            const double u = q[U * next + i], w = q[W * next + i], theta = q[THETA * next + i];
            const double *p = q + PRESSURE * next + i, push = CP * (theta_rest + theta);
            const double divergence =
                by_x * slope(q + U * next + i, 1) + by_z * slope(q + W * next + i, up);
#define CARRIED(field)                                                                             \
    (-u * by_x * slope(q + (field)*next + i, 1) - w * by_z * slope(q + (field)*next + i, up) -     \
     damp_x * ripple(q + (field)*next + i, 1) - damp_z * ripple(q + (field)*next + i, up))
            rate[PRESSURE * next + i] =
                CARRIED(PRESSURE) + w * buoyancy / CP - R_OVER_CV * (exner_rest + *p) * divergence;
            rate[U * next + i] = CARRIED(U) - push * by_x * slope(p, 1);
            rate[W * next + i] = CARRIED(W) - push * by_z * slope(p, up) + buoyancy * theta;
            rate[THETA * next + i] = CARRIED(THETA) - w * LAPSE;
        }
    }
}

long air_march(Air *air)
{
    const double sound = sqrt(R_OVER_CV * CP * GROUND_THETA);
    const long steps =
        (long)ceil(air->end_time * sound * hypot(1 / air->dx, 1 / air->dz) / COURANT);
    const ptrdiff_t count = FIELDS * air->field;
    double *q = air->memory, *rate = q + count, *old = rate + count;
    for (long step = 0; step < steps; step++) {
        memcpy(old, q, (size_t)count * sizeof *q);
        for (int stage = 3; stage > 0; stage--) {
            const double dt = air->end_time / (double)(steps * stage);
            air_rate(air);
            for (ptrdiff_t k = 0; k < count; k++)
                q[k] = old[k] + dt * rate[k];
        }
    }
    return steps;
}

int air_finish(Air *air, long steps)
{
    const double elapsed = seconds() - air->began;
    FILE *file = air->dump ? fopen(air->dump, "wb") : NULL;
    int failed = air->dump && !file;
    double warmest = 0, updraught = 0, heat = 0, moment = 0;
    for (int k = 0; k < air->nz; k++) {
        const double *theta = at(air, air->q, THETA, k);
        for (int i = 0; i < air->nx; i++) {
            warmest = fmax(warmest, theta[i]);
            updraught = fmax(updraught, at(air, air->q, W, k)[i]);
            heat += theta[i] * theta[i];
            moment += theta[i] * theta[i] * (k + 0.5) * air->dz;
        }
        failed |= file && fwrite(theta, sizeof *theta, (size_t)air->nx, file) != (size_t)air->nx;
    }
    failed |= file && fclose(file) != 0;
    if (failed)
        perror(air->dump);
    printf("{\"seconds\": %.4f, \"steps\": %ld, \"evaluations\": %ld, \"warmest\": %.5f, "
           "\"updraught\": %.4f, \"height\": %.2f}\n",
           elapsed, steps, air->evaluations, warmest, updraught, moment / heat);
    free(air->memory);
    return failed || !isfinite(heat);
}
