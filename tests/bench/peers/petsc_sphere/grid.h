/* The stretched mesh between the spheres, and the storage that the physics sweeps over.
 *
 * States are interleaved, five conserved values a cell, radius fastest. The physics works on
 * lines of constant polar angle. A line is five arrays, `stride` apart, whose entries -1 and nr
 * are the ghosts behind the walls. Loops run over whole vectors; nothing reads the padding's
 * results.
 */
#ifndef PEER_GRID_H
#define PEER_GRID_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __clang__
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define SPECIALISED static inline __attribute__((always_inline))

/* Conserved: rho, rho u_r, rho u_polar, angular momentum, (p / T0)^(1/gamma).
 * Primitive: rho, u_r, u_polar, angular velocity, and the last conserved value over rho. */
enum { DENSITY, RADIAL, POLAR, SPIN, ENTROPY, COMPONENTS };

enum { RESIDUAL_LINES = 14, JACOBIAN_LINES = 56 };

typedef struct {
    double temperature;
    bool low_mach;     /* scale the velocity dissipation by the Mach number z */
    bool uniform_mach; /* and the pressure dissipation by 1 / z */
} flow_options;

/* Face i lies below cell i. `spacing` is the distance between the centres on either side of it. */
typedef struct {
    double *face, *centre, *half_width, *inverse_spacing;
} axis;

typedef struct {
    int nr, nt;
    ptrdiff_t stride, line_size;
    flow_options flow;
    axis r, polar;
    double *inverse_r_face, *inverse_r, *inverse_r2;
    double *shell, *inverse_shell; /* the integral of r^2 dr over a cell */
    double *ring;                  /* the integral of r dr */
    double *band;                  /* the integral of sin(polar) d polar */
    double *sine_rise;             /* the integral of cos(polar) d polar */
    double *sine2, *cotangent, *face_sine, *face_cotangent;
    double volume;
    double *primitive; /* lines -1 to nt */
    double *residual_lines, *jacobian_lines;
    double *memory;
} grid;

/* False if there is no memory. */
bool grid_create(grid *g, int nr, int nt, flow_options flow);
void grid_destroy(grid *g);

static inline int whole_vectors(int count)
{
    return (count + 7) & ~7;
}

static inline double *primitive_line(const grid *g, int j)
{
    return g->primitive + g->line_size * j;
}

/* Hands out the next `count` lines of a scratch area. */
static inline double *take_lines(const grid *g, double **cursor, int count)
{
    double *lines = *cursor;
    *cursor += g->line_size * count;
    return lines;
}

static inline ptrdiff_t cell_offset(const grid *g, int i, int j)
{
    return COMPONENTS * ((ptrdiff_t)g->nr * j + i);
}

static inline double cell_volume(const grid *g, int i, int j)
{
    return g->shell[i] * g->band[j];
}

/* The squared distance from the axis. */
static inline double cell_arm2(const grid *g, int i, int j)
{
    return g->r.centre[i] * g->r.centre[i] * g->sine2[j];
}

#endif
