/* Stiff problems that the library and CVODE solve from the same rate routines. The components of a
 * cell lie side by side. */
#ifndef BENCH_STIFF_MODELS_H
#define BENCH_STIFF_MODELS_H

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MARSHAK_CELLS = 500, MOST_VALUES = 2 * MARSHAK_CELLS };

typedef struct {
    const char *name;
    void (*rate)(const double *y, double *rate);
    int cells, components;
    double end, start[8];
    double smallest; /* the least magnitude that matters, for CVODE's absolute tolerance */
} StiffModel;

static void oregonator(const double *y, double *rate)
{
    const double s = 77.27, w = 0.161, q = 8.375e-6;
    rate[0] = s * (y[0] + y[1] - y[0] * y[1] - q * y[0] * y[0]);
    rate[1] = (y[2] - y[1] - y[0] * y[1]) / s;
    rate[2] = w * (y[0] - y[2]);
}

static void high_irradiance(const double *y, double *rate)
{
    const double net = 280 * y[5] * y[7] - 1.81 * y[6];
    rate[0] = 0.0007 - 1.71 * y[0] + 0.43 * y[1] + 8.32 * y[2];
    rate[1] = 1.71 * y[0] - 8.75 * y[1];
    rate[2] = 0.43 * y[3] + 0.035 * y[4] - 10.03 * y[2];
    rate[3] = 8.32 * y[1] + 1.71 * y[2] - 1.12 * y[3];
    rate[4] = 0.43 * y[5] + 0.43 * y[6] - 1.745 * y[4];
    rate[5] = 0.69 * y[3] + 1.71 * y[4] - 0.43 * y[5] - 1.12 * y[6] - net;
    rate[6] = net;
    rate[7] = -net;
}

static void van_der_pol(const double *y, double *rate)
{
    rate[0] = y[1];
    rate[1] = 1e6 * (y[1] - y[0] - y[0] * y[0] * y[1]);
}

static void robertson(const double *y, double *rate)
{
    const double slow = 0.04 * y[0] - 1e4 * y[1] * y[2], fast = 3e7 * y[1] * y[1];
    rate[0] = -slow;
    rate[1] = slow - fast;
    rate[2] = fast;
}

/* Radiation energy E diffuses from a hot wall into cold matter of temperature T and opacity T^-3,
 * with a flux limiter, and the two exchange energy at the rate (T^4 - E) / T^3. */
static void marshak_wave(const double *y, double *rate)
{
    const double n = MARSHAK_CELLS;
    double inflow = 2 - y[0] / 2;
    for (int i = 0; i < MARSHAK_CELLS; i++, y += 2, rate += 2) {
        const double exchange = y[1] - y[0] / (y[1] * y[1] * y[1]);
        double outflow = 0;
        if (i + 1 < MARSHAK_CELLS) {
            const double t = (y[1] + y[3]) / 2, slope = n * (y[2] - y[0]), e = (y[0] + y[2]) / 2;
            outflow = -slope / hypot(3 / (t * t * t), slope / e);
        }
        rate[0] = n * (inflow - outflow) + exchange;
        rate[1] = -exchange;
        inflow = outflow;
    }
}

/* From the command line `MODEL TOLERANCE FILE`. Fills `y` with the start; NULL after a complaint.
 */
static const StiffModel *stiff_model(int argc, char **argv, double *y)
{
    static const StiffModel models[] = {
        {"orego", oregonator, 1, 3, 360, {1, 2, 3}, 1e-2},
        {"hires", high_irradiance, 1, 8, 321.8122, {1, 0, 0, 0, 0, 0, 0, 0.0057}, 1e-4},
        {"vdpol", van_der_pol, 1, 2, 2, {2, 0}, 1},
        {"rober", robertson, 1, 3, 1e11, {1, 0, 0}, 1e-12},
        {"marshak", marshak_wave, MARSHAK_CELLS, 2, 2, {1e-4, 0.1}, 1e-4}};
    for (size_t k = 0; argc > 3 && k < sizeof models / sizeof *models; k++) {
        if (strcmp(argv[1], models[k].name) != 0)
            continue;
        for (int i = 0; i < models[k].cells * models[k].components; i++)
            y[i] = models[k].start[i % models[k].components];
        return &models[k];
    }
    fprintf(stderr, "usage: %s orego|hires|vdpol|rober|marshak TOLERANCE FILE\n", argv[0]);
    return NULL;
}

/* Prints the JSON of a run, and dumps `y` to `path`. Returns nonzero on failure. */
static int stiff_report(const StiffModel *model, const double *y, const char *path, double seconds,
                        long steps, long evaluations)
{
    const size_t count = (size_t)model->cells * (size_t)model->components;
    FILE *file = fopen(path, "wb");
    printf("{\"seconds\": %.6f, \"steps\": %ld, \"evaluations\": %ld}\n", seconds, steps,
           evaluations);
    if (!file)
        return 1;
    const size_t written = fwrite(y, sizeof *y, count, file);
    return fclose(file) != 0 || written != count;
}

#endif
