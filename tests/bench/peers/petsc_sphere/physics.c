/* The fluxes, sources and boundary conditions of the sphere flow, written to vectorise. */
#include "physics.h"

#include <math.h>
#include <stdint.h>

static const double GAMMA = 5.0 / 3, OMEGA = 5, VISCOSITY = 0.01;

/* x^(5/3) = x^2 x^(-1/3) to round-off. Dividing a float's bits by -3 guesses the inverse cube
 * root, and Newton's method refines it. Unlike pow(), this vectorises. */
SPECIALISED double power_gamma(double x)
{
    union {
        float value;
        int32_t bits;
    } guess = {(float)x};
    const float third = guess.value * (1.0F / 3);
    guess.bits = 0x54a2fa8c - (int32_t)((float)guess.bits * (1.0F / 3));
    float rough = guess.value;
    for (int pass = 0; pass < 2; pass++)
        rough *= 4.0F / 3 - (third * rough) * (rough * rough);
    double root = rough;
    for (int pass = 0; pass < 2; pass++)
        root += root * (1.0 / 3) * (1 - (x * root) * (root * root));
    return x * x * root;
}

/* ---- States and boundaries ---------------------------------------------------------------- */

/* A no-slip wall that turns at `spin`, between `ghost` and `cell`. */
static void fill_ghost(const grid *g, double *w, int ghost, int cell, double spin, bool extrapolate)
{
    const ptrdiff_t n = g->stride;
    const double *r = g->r.centre;
    const int next = 2 * cell - ghost;
    w[ghost] = w[cell];
    if (extrapolate)
        w[ghost] += (w[cell] - w[next]) * (r[ghost] - r[cell]) / (r[cell] - r[next]);
    w[RADIAL * n + ghost] = -w[RADIAL * n + cell];
    w[POLAR * n + ghost] = -w[POLAR * n + cell];
    w[SPIN * n + ghost] = 2 * spin - w[SPIN * n + cell];
    w[ENTROPY * n + ghost] = w[ENTROPY * n + cell];
}

void to_primitive(const grid *g, int j, bool second_order, const double *restrict q,
                  double *restrict w)
{
    const ptrdiff_t n = g->stride, nr = g->nr;
    const double inverse_sine2 = 1 / g->sine2[j], *inverse_r2 = g->inverse_r2;
    for (ptrdiff_t i = 0; i < nr; i++)
        for (int c = 0; c < COMPONENTS; c++)
            w[c * n + i] = q[COMPONENTS * i + c];
    INDEPENDENT
    for (ptrdiff_t i = 0; i < nr; i++) {
        const double per_mass = 1 / w[i];
        w[RADIAL * n + i] *= per_mass;
        w[POLAR * n + i] *= per_mass;
        w[SPIN * n + i] *= per_mass * inverse_sine2 * inverse_r2[i];
        w[ENTROPY * n + i] *= per_mass;
    }
    fill_ghost(g, w, -1, 0, OMEGA, second_order);
    fill_ghost(g, w, g->nr, g->nr - 1, 0, second_order);
}

void mirror_line(const grid *g, const double *w, double *image)
{
    for (int c = 0; c < COMPONENTS; c++) {
        const double sign = c == POLAR ? -1 : 1;
        const ptrdiff_t first = c * g->stride - 1, end = first + g->nr + 2;
        INDEPENDENT
        for (ptrdiff_t k = first; k < end; k++)
            image[k] = sign * w[k];
    }
}

void all_to_primitive(const grid *g, const double *q)
{
    for (int j = 0; j < g->nt; j++)
        to_primitive(g, j, true, q + cell_offset(g, 0, j), primitive_line(g, j));
    mirror_line(g, primitive_line(g, 0), primitive_line(g, -1));
    mirror_line(g, primitive_line(g, g->nt - 1), primitive_line(g, g->nt));
}

void reflect_at_walls(const grid *g, double *outward, double *inward)
{
    for (int c = 0; c < COMPONENTS; c++) {
        const double sign = c == RADIAL ? -1 : 1;
        const ptrdiff_t first = c * g->stride, end = first + g->nr;
        outward[first - 1] = sign * inward[first];
        inward[end] = sign * outward[end - 1];
    }
}

/* ---- Fluxes ------------------------------------------------------------------------------- */

/* Central flux, with Roe-like dissipation whose acoustic speed is z c instead of c. */
SPECIALISED void inviscid_flux(int normal, bool uniform_mach, double least_mach, const double *left,
                               const double *right, double p_left, double p_right, double *flux)
{
    double mean[COMPONENTS];
    for (int c = 0; c < COMPONENTS; c++)
        mean[c] = (left[c] + right[c]) / 2;
    const double rho = mean[DENSITY], p = (p_left + p_right) / 2;
    const double admittance = 1 / sqrt(GAMMA * p * rho), sound = GAMMA * p * admittance;
    const double capped = sound < OMEGA ? sound : OMEGA, least = least_mach * sound;
    const double acoustic = capped > least ? capped : least;
    const double slowness = uniform_mach ? 1 / acoustic : rho * admittance;
    const double mass = rho * mean[normal] - (p_right - p_left) * slowness / 2;
    const double upwind = sqrt(mass * mass + 1e-4 * OMEGA * OMEGA);
    flux[DENSITY] = mass;
    for (int c = RADIAL; c < COMPONENTS; c++)
        flux[c] = mass * mean[c] - upwind * (right[c] - left[c]) / 2;
    flux[normal] += p - acoustic * rho * (right[normal] - left[normal]) / 2;
}

typedef struct {
    double rr, pp, azimuthal, rp; /* p stands for polar */
} stress;

/* The meridional viscous stresses. Derivatives are indexed by RADIAL and POLAR. */
SPECIALISED stress viscous_stress(const double *w, const double *d_dr, const double *d_dpolar,
                                  double inverse_r, double cotangent)
{
    const double mu = VISCOSITY * w[DENSITY];
    const double polar = (d_dpolar[POLAR] + w[RADIAL]) * inverse_r;
    const double azimuthal = (w[RADIAL] + w[POLAR] * cotangent) * inverse_r;
    const double mean = (d_dr[RADIAL] + polar + azimuthal) * (1.0 / 3);
    return (stress){.rr = 2 * mu * (d_dr[RADIAL] - mean),
                    .pp = 2 * mu * (polar - mean),
                    .azimuthal = 2 * mu * (azimuthal - mean),
                    .rp = mu * (d_dr[POLAR] + (d_dpolar[RADIAL] - w[POLAR]) * inverse_r)};
}

/* A loop of its own keeps the flux loop's dependency chains short. */
SPECIALISED void pressures(const grid *g, int count, face_states s, double *restrict out)
{
    const ptrdiff_t n = g->stride;
    const double scale = g->flow.temperature;
    INDEPENDENT
    for (int i = 0; i < count; i++) {
        out[i] = scale * power_gamma(s.left[i] * s.left[ENTROPY * n + i]);
        out[n + i] = scale * power_gamma(s.right[i] * s.right[ENTROPY * n + i]);
    }
}

SPECIALISED void line_flux(const grid *g, int normal, bool uniform_mach, int j, double least_mach,
                           face_states s, double *restrict out)
{
    const bool radial = normal == RADIAL;
    const ptrdiff_t n = g->stride;
    const int count = whole_vectors(g->nr + radial);
    const double *r = radial ? g->r.face : g->r.centre, *ring = g->ring;
    const double *inverse_r = radial ? g->inverse_r_face : g->inverse_r;
    const double *per_r = g->r.inverse_spacing, per_angle = g->polar.inverse_spacing[j];
    const double sine2 = radial ? g->sine2[j] : g->face_sine[j] * g->face_sine[j];
    const double cotangent = radial ? g->cotangent[j] : g->face_cotangent[j];
    const double span = radial ? g->band[j] : g->face_sine[j];

    pressures(g, count, s, out);
    INDEPENDENT
    for (int i = 0; i < count; i++) {
        double left[COMPONENTS], right[COMPONENTS], flux[COMPONENTS];
        double w[COMPONENTS], across[COMPONENTS], along[COMPONENTS];
#pragma GCC unroll 5
        for (int c = 0; c < COMPONENTS; c++) {
            const ptrdiff_t k = c * n + i;
            left[c] = s.left[k];
            right[c] = s.right[k];
            w[c] = (s.left_cell[k] + s.right_cell[k]) / 2;
            across[c] = (s.right_cell[k] - s.left_cell[k]) * (radial ? per_r[i] : per_angle);
            along[c] = s.along[k];
        }
        inviscid_flux(normal, uniform_mach, least_mach, left, right, out[i], out[n + i], flux);
        const stress tau = viscous_stress(w, radial ? across : along, radial ? along : across,
                                          inverse_r[i], cotangent);
        const double r2 = r[i] * r[i], area = span * (radial ? r2 : ring[i]);
        const double twist = VISCOSITY * w[DENSITY] * across[SPIN] * (radial ? 1 : inverse_r[i]);
        flux[RADIAL] -= radial ? tau.rr : tau.rp;
        flux[POLAR] -= radial ? tau.rp : tau.pp;
        flux[SPIN] = r2 * sine2 * (flux[SPIN] - twist);
        for (int c = 0; c < COMPONENTS; c++)
            out[c * n + i] = flux[c] * area;
    }
}

void radial_flux(const grid *g, int j, double least_mach, const face_states *s, double *out)
{
    if (g->flow.uniform_mach)
        line_flux(g, RADIAL, true, j, least_mach, *s, out);
    else
        line_flux(g, RADIAL, false, j, least_mach, *s, out);
}

void polar_flux(const grid *g, int j, double least_mach, const face_states *s, double *out)
{
    if (g->flow.uniform_mach)
        line_flux(g, POLAR, true, j, least_mach, *s, out);
    else
        line_flux(g, POLAR, false, j, least_mach, *s, out);
}

/* ---- Sources ------------------------------------------------------------------------------ */

void curvature_source(const grid *g, int j, const double *w, const double *d_dr,
                      const double *d_dpolar, double *restrict out)
{
    const ptrdiff_t n = g->stride;
    const int count = whole_vectors(g->nr);
    const double *r = g->r.centre, *inverse_r = g->inverse_r, *ring = g->ring;
    const double cotangent = g->cotangent[j], sine2 = g->sine2[j];
    const double band = g->band[j], sine_rise = g->sine_rise[j], scale = g->flow.temperature;
    INDEPENDENT
    for (int i = 0; i < count; i++) {
        double cell[COMPONENTS], radial[COMPONENTS], polar[COMPONENTS];
#pragma GCC unroll 5
        for (int c = 0; c < COMPONENTS; c++) {
            cell[c] = w[c * n + i];
            radial[c] = d_dr[c * n + i];
            polar[c] = d_dpolar[c * n + i];
        }
        const stress tau = viscous_stress(cell, radial, polar, inverse_r[i], cotangent);
        const double rho = cell[DENSITY], u = cell[RADIAL], v = cell[POLAR];
        const double p = scale * power_gamma(rho * cell[ENTROPY]);
        const double hoop = rho * cell[SPIN] * cell[SPIN] * r[i] * r[i] * sine2 + p - tau.azimuthal;
        out[RADIAL * n + i] = ring[i] * band * (rho * v * v + p - tau.pp + hoop);
        out[POLAR * n + i] = ring[i] * (band * (tau.rp - rho * u * v) + sine_rise * hoop);
    }
}
