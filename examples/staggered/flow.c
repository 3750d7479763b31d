/* The explicit code: axisymmetric Navier-Stokes in central differences on a staggered mesh.
 * Without conduction or heating the entropy stays uniform, so p = T0 rho^gamma. */
#include "flow.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

static const double r_outer = 1.3;
static const double omega_inner = 5;
static const double nu = 0.01;
static const double temperature = 10;
static const double gamma_gas = 5.0 / 3;

/* Geometry, at centres unless it is named for faces. */
static double r[NR + 2];
static double r_cubes[NR + 2]; /* integral of r^2 dr over a cell */
static double polar[NP + 2];
static double sine[NP + 2];
static double sine_face[NP + 2];
static double cotangent[NP + 2];
static double zone[NP + 2]; /* integral of sin d(polar) over a cell */

/* Primitive variables, with ghosts. */
static Field rho, u, v, omega, pressure;

/* Viscous stresses. The shear sits at the low corner of a cell, the others at its centre. */
static Field stress_r, stress_polar, stress_azimuth, shear;

/* Fluxes of mass and angular momentum through the low faces, times their areas. */
static Field mass_r, mass_polar, spin_r, spin_polar;

static double square(double x)
{
    return x * x;
}

static double wall_seconds(void)
{
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Fine at both walls and at the equator. */
static void build_mesh(double *rf, double *pf)
{
    for (int i = 0; i <= NR; i++)
        rf[i + 1] = 1 + (r_outer - 1) * (1 + tanh(1.2 * (2.0 * i / NR - 1)) / tanh(1.2)) / 2;
    for (int j = 0; j <= NP; j++) {
        pf[j + 1] = M_PI / 2 * (tanh((double)j / NP) / tanh(1));
        sine_face[j + 1] = sin(pf[j + 1]);
    }
    for (int i = 1; i <= NR; i++) {
        r[i] = (rf[i] + rf[i + 1]) / 2;
        r_cubes[i] = (pow(rf[i + 1], 3) - pow(rf[i], 3)) / 3;
    }
    for (int j = 1; j <= NP; j++) {
        polar[j] = (pf[j] + pf[j + 1]) / 2;
        sine[j] = sin(polar[j]);
        cotangent[j] = cos(polar[j]) / sine[j];
        zone[j] = cos(pf[j]) - cos(pf[j + 1]);
    }
    r[0] = 2 * rf[1] - r[1];
    r[NR + 1] = 2 * rf[NR + 1] - r[NR];
    polar[0] = -polar[1];
    polar[NP + 1] = M_PI - polar[NP];
}

/* No slip at the walls; mirrors at the pole and the equator. */
static void fill_ghosts(void)
{
    for (int j = 1; j <= NP; j++) {
        rho[j][0] = rho[j][1];
        rho[j][NR + 1] = rho[j][NR];
        u[j][1] = u[j][NR + 1] = 0;
        v[j][0] = -v[j][1];
        v[j][NR + 1] = -v[j][NR];
        omega[j][0] = 2 * omega_inner - omega[j][1];
        omega[j][NR + 1] = -omega[j][NR];
    }
    for (int i = 0; i <= NR + 1; i++) {
        rho[0][i] = rho[1][i];
        rho[NP + 1][i] = rho[NP][i];
        u[0][i] = u[1][i];
        u[NP + 1][i] = u[NP][i];
        v[1][i] = v[NP + 1][i] = 0;
    }
}

static int find_primitives(const Flow *flow)
{
    for (int j = 1; j <= NP; j++) {
        for (int i = 1; i <= NR; i++) {
            rho[j][i] = flow->q[RHO][j][i];
            if (!(rho[j][i] > 0))
                return 1;
            pressure[j][i] = temperature * pow(rho[j][i], gamma_gas);
            u[j][i] = flow->q[U][j][i];
            v[j][i] = flow->q[V][j][i];
            omega[j][i] = flow->q[SPIN][j][i] / (rho[j][i] * square(r[i] * sine[j]));
        }
    }
    fill_ghosts();
    return 0;
}

static void find_stresses(const double *restrict rf, const double *restrict pf)
{
    for (int j = 1; j <= NP; j++) {
        for (int i = 1; i <= NR; i++) {
            const double u_mean = (u[j][i] + u[j][i + 1]) / 2;
            const double v_mean = (v[j][i] + v[j + 1][i]) / 2;
            const double strain_r = (u[j][i + 1] - u[j][i]) / (rf[i + 1] - rf[i]);
            const double strain_polar =
                ((v[j + 1][i] - v[j][i]) / (pf[j + 1] - pf[j]) + u_mean) / r[i];
            const double strain_azimuth = (u_mean + v_mean * cotangent[j]) / r[i];
            const double dilatation = (strain_r + strain_polar + strain_azimuth) / 3;
            stress_r[j][i] = 2 * nu * rho[j][i] * (strain_r - dilatation);
            stress_polar[j][i] = 2 * nu * rho[j][i] * (strain_polar - dilatation);
            stress_azimuth[j][i] = 2 * nu * rho[j][i] * (strain_azimuth - dilatation);
        }
    }
    for (int j = 2; j <= NP; j++) {
        for (int i = 1; i <= NR + 1; i++) {
            const double density =
                (rho[j][i] + rho[j][i - 1] + rho[j - 1][i] + rho[j - 1][i - 1]) / 4;
            const double dv_dr = (v[j][i] - v[j][i - 1]) / (r[i] - r[i - 1]);
            const double du_dpolar = (u[j][i] - u[j - 1][i]) / (polar[j] - polar[j - 1]);
            shear[j][i] =
                nu * density * (dv_dr + (du_dpolar - (v[j][i] + v[j][i - 1]) / 2) / rf[i]);
        }
    }
}

/* The angular velocity that is carried across a face, less what diffuses back. */
static double spin_transport(double speed, double low, double high, double distance)
{
    return speed * (low + high) / 2 - nu * (high - low) / distance;
}

static void find_fluxes(const double *restrict rf)
{
    for (int j = 1; j <= NP; j++) {
        for (int i = 1; i <= NR + 1; i++) {
            const double weight = (rho[j][i - 1] + rho[j][i]) / 2 * square(rf[i]) * zone[j];
            mass_r[j][i] = weight * u[j][i];
            spin_r[j][i] = weight * square(rf[i] * sine[j]) *
                           spin_transport(u[j][i], omega[j][i - 1], omega[j][i], r[i] - r[i - 1]);
        }
    }
    for (int j = 2; j <= NP; j++) {
        for (int i = 1; i <= NR; i++) {
            const double area = r[i] * (rf[i + 1] - rf[i]) * sine_face[j];
            const double weight = (rho[j - 1][i] + rho[j][i]) / 2 * area;
            const double distance = r[i] * (polar[j] - polar[j - 1]);
            mass_polar[j][i] = weight * v[j][i];
            spin_polar[j][i] = weight * square(r[i] * sine_face[j]) *
                               spin_transport(v[j][i], omega[j - 1][i], omega[j][i], distance);
        }
    }
}

static void find_inflow(Field rate, Field across_r, Field across_polar)
{
    for (int j = 1; j <= NP; j++)
        for (int i = 1; i <= NR; i++)
            rate[j][i] = (across_r[j][i] - across_r[j][i + 1] + across_polar[j][i] -
                          across_polar[j + 1][i]) /
                         (r_cubes[i] * zone[j]);
}

static void find_radial_acceleration(Field rate, const double *restrict rf)
{
    for (int j = 1; j <= NP; j++) {
        for (int i = 2; i <= NR; i++) {
            const double v_mean = (v[j][i - 1] + v[j][i] + v[j + 1][i - 1] + v[j + 1][i]) / 4;
            const double swirl = (omega[j][i - 1] + omega[j][i]) / 2 * rf[i] * sine[j];
            const double du_dr = (u[j][i + 1] - u[j][i - 1]) / (rf[i + 1] - rf[i - 1]);
            const double du_dpolar = (u[j + 1][i] - u[j - 1][i]) / (polar[j + 1] - polar[j - 1]);
            const double inertia =
                u[j][i] * du_dr + (v_mean * (du_dpolar - v_mean) - square(swirl)) / rf[i];

            /* The stress has no trace, so its hoop terms add up to 3 stress_r / r. */
            const double push =
                (stress_r[j][i] - stress_r[j][i - 1] - pressure[j][i] + pressure[j][i - 1]) /
                (r[i] - r[i - 1]);
            const double hoop = 3 * (stress_r[j][i - 1] + stress_r[j][i]) / 2;
            const double drag =
                (sine_face[j + 1] * shear[j + 1][i] - sine_face[j] * shear[j][i]) / zone[j];
            rate[j][i] = (push + (hoop + drag) / rf[i]) * 2 / (rho[j][i - 1] + rho[j][i]) - inertia;
        }
    }
}

static void find_polar_acceleration(Field rate, const double *restrict rf,
                                    const double *restrict pf)
{
    for (int j = 2; j <= NP; j++) {
        const double cosine = cos(pf[j]);
        for (int i = 1; i <= NR; i++) {
            const double u_mean = (u[j - 1][i] + u[j][i] + u[j - 1][i + 1] + u[j][i + 1]) / 4;
            const double rotation = (omega[j - 1][i] + omega[j][i]) / 2;
            const double dv_dr = (v[j][i + 1] - v[j][i - 1]) / (r[i + 1] - r[i - 1]);
            const double dv_dpolar = (v[j + 1][i] - v[j - 1][i]) / (pf[j + 1] - pf[j - 1]);
            const double inertia = u_mean * dv_dr + v[j][i] * (dv_dpolar + u_mean) / r[i] -
                                   square(rotation) * r[i] * sine_face[j] * cosine;

            const double push = (stress_polar[j][i] - stress_polar[j - 1][i] - pressure[j][i] +
                                 pressure[j - 1][i]) /
                                (polar[j] - polar[j - 1]);
            const double hoop = (stress_polar[j - 1][i] + stress_polar[j][i] -
                                 stress_azimuth[j - 1][i] - stress_azimuth[j][i]) /
                                2 * cosine / sine_face[j];
            const double drag = (shear[j][i + 1] - shear[j][i]) / (rf[i + 1] - rf[i]) +
                                3 * (shear[j][i] + shear[j][i + 1]) / (2 * r[i]);
            rate[j][i] = ((push + hoop) / r[i] + drag) * 2 / (rho[j - 1][i] + rho[j][i]) - inertia;
        }
    }
}

/* The time that sound takes to cross the thinnest cell. */
static double crossing_time(const Flow *flow)
{
    return (flow->r_face[2] - flow->r_face[1]) / sqrt(gamma_gas * temperature);
}

/* The velocities on the inner wall and on the axis have places in q. They relax to zero. */
static void hold_boundary_faces(Flow *flow)
{
    const double time = crossing_time(flow);
    for (int j = 1; j <= NP; j++)
        flow->rate[U][j][1] = -flow->q[U][j][1] / time;
    for (int i = 1; i <= NR; i++)
        flow->rate[V][1][i] = -flow->q[V][1][i] / time;
}

int flow_rate(Flow *flow)
{
    flow->evaluations++;
    if (find_primitives(flow))
        return 1;
    find_stresses(flow->r_face, flow->polar_face);
    find_fluxes(flow->r_face);
    find_inflow(flow->rate[RHO], mass_r, mass_polar);
    find_inflow(flow->rate[SPIN], spin_r, spin_polar);
    find_radial_acceleration(flow->rate[U], flow->r_face);
    find_polar_acceleration(flow->rate[V], flow->r_face, flow->polar_face);
    hold_boundary_faces(flow);
    return 0;
}

static double rate_norm(const Flow *flow)
{
    double sum = 0;
    for (int j = 1; j <= NP; j++)
        for (int i = 1; i <= NR; i++)
            for (int c = 0; c < UNKNOWNS; c++)
                sum += square(flow->rate[c][j][i]) * r_cubes[i] * zone[j];
    return sqrt(sum);
}

void flow_start(Flow *flow)
{
    memset(flow, 0, sizeof *flow);
    flow->start_time = wall_seconds();
    build_mesh(flow->r_face, flow->polar_face);
    for (int j = 1; j <= NP; j++)
        for (int i = 1; i <= NR; i++)
            flow->q[RHO][j][i] = 1;
    flow_rate(flow);
    flow->first_norm = rate_norm(flow);
}

/* Four stages of low storage. The rate is that of q, before and after. */
static int take_step(Flow *flow, double dt)
{
    static Field old[UNKNOWNS];
    memcpy(old, flow->q, sizeof old);
    for (int stage = 4; stage >= 1; stage--) {
        for (int c = 0; c < UNKNOWNS; c++)
            for (int j = 1; j <= NP; j++)
                for (int i = 1; i <= NR; i++)
                    flow->q[c][j][i] = old[c][j][i] + dt / stage * flow->rate[c][j][i];
        if (flow_rate(flow))
            return 1;
    }
    return 0;
}

int flow_march(Flow *flow, double tolerance)
{
    const double courant = 1.4; /* the largest that is stable, to a tenth */
    while (rate_norm(flow) > tolerance * flow->first_norm)
        if (take_step(flow, courant * crossing_time(flow)))
            return 1;
    return 0;
}

int flow_report(Flow *flow)
{
    const double seconds = wall_seconds() - flow->start_time;
    if (flow_rate(flow))
        return flow_fail("a density is not positive");
    double torque = 0;
    for (int j = 1; j <= NP; j++)
        torque += 4 * M_PI * spin_r[j][1]; /* all of the azimuth, and both hemispheres */
    printf("torque      %.7f\n", torque);
    printf("ur_equator  %.7f\n", u[NP][NR / 2 + 1]);
    printf("residual    %.1e\n", rate_norm(flow) / flow->first_norm);
    printf("evaluations %ld\n", flow->evaluations);
    printf("seconds     %.4f\n", seconds);
    return 0;
}

int flow_fail(const char *cause)
{
    fprintf(stderr, "staggered flow: %s\n", cause);
    return 1;
}
