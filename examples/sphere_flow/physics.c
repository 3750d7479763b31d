/* The Navier-Stokes equations on spherical coordinates, without conduction or viscous heating.
 * Angular momentum is a conserved variable, so that the torques on the two spheres balance.
 * The loops vectorise with -O3 -fno-math-errno -fopenmp-simd. */
#include "physics.h"

#include <math.h>
#include <stdlib.h>

#if defined(_OPENMP) || defined(__OPTIMIZE__)
#define VECTORISE _Pragma("omp simd")
#else
#define VECTORISE
#endif
#define INLINE static inline __attribute__((always_inline))

/* The first primitive variable is rho Theta, not rho. A pressure made from two reconstructed
 * variables would feel their errors a thousandfold at low Mach numbers. */
enum { PRESSURE_ROOT = DENSITY };

static const double GAMMA = 5.0 / 3, PI = 3.14159265358979323846;

/* x^(5/3) to rounding error. Unlike pow(), this vectorises: a guess at x^(-1/3) from the bits of a
 * float, two Newton steps in float, and one step of fourth order in double. */
INLINE double five_thirds_power(double x)
{
    const float narrow = (float)x;
    union {
        float value;
        int32_t bits;
    } root = {narrow};
    root.bits = 0x54a21d2a - (int32_t)((float)root.bits * (1.0F / 3));
    float guess = root.value;
    guess *= 4.0F / 3 - narrow * (1.0F / 3) * guess * (guess * guess);
    guess *= 4.0F / 3 - narrow * (1.0F / 3) * guess * (guess * guess);
    const double y = guess, e = 1 - x * y * (y * y);
    return x * x * (y + y * e * (1.0 / 3 + e * (2.0 / 9 + e * (14.0 / 81))));
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *const *q = cells->conserved;
    const double *rho = q[DENSITY], *radial = q[RADIAL], *polar = q[POLAR], *spin = q[SPIN];
    const double *entropy = q[ENTROPY], *arm = cells->axis_distance;
    double *s = out[PRESSURE_ROOT], *u = out[RADIAL], *v = out[POLAR], *omega = out[SPIN];
    double *theta = out[ENTROPY];
    const int count = cells->count;
    VECTORISE
    for (int k = 0; k < count; k++) {
        const double per_inertia = 1 / (rho[k] * arm[k] * arm[k]);
        const double per_mass = per_inertia * arm[k] * arm[k];
        s[k] = entropy[k];
        u[k] = radial[k] * per_mass;
        v[k] = polar[k] * per_mass;
        omega[k] = spin[k] * per_inertia;
        theta[k] = entropy[k] * per_mass;
    }
    return THETA_CONTINUE;
}

/* The viscous stress in the meridional plane, over the dynamic viscosity. */
typedef struct {
    double radial, polar, azimuthal, shear;
} Strain;

typedef struct {
    const double *u, *v, *du[2], *dv[2]; /* the velocity, and its slopes along r and the angle */
    const double *curvature[2];          /* 2 / r and cot / r */
} Motion;

static Motion motion_of(const double *const *state, const double *const *const gradient[3],
                        const double *const curvature[3])
{
    return (Motion){state[RADIAL],
                    state[POLAR],
                    {gradient[0][RADIAL], gradient[1][RADIAL]},
                    {gradient[0][POLAR], gradient[1][POLAR]},
                    {curvature[0], curvature[1]}};
}

INLINE Strain strain_of(const Motion *m, int k)
{
    const double per_r = m->curvature[0][k] / 2;
    const double radial = m->du[0][k], polar = m->dv[1][k] + m->u[k] * per_r;
    const double azimuthal = m->u[k] * per_r + m->v[k] * m->curvature[1][k];
    const double mean = (radial + polar + azimuthal) * (1.0 / 3);
    return (Strain){2 * (radial - mean), 2 * (polar - mean), 2 * (azimuthal - mean),
                    m->dv[0][k] + m->du[1][k] - m->v[k] * per_r};
}

/* An upwind flux after Roe. Its acoustic dissipation is that of a wave no faster than the flow,
 * which keeps both the accuracy and the conditioning the same at any Mach number. */
INLINE void flux_along(const Sphere *sphere, const theta_faces *f, double *const *out,
                       const int normal)
{
    const int along = RADIAL + POLAR - normal, count = f->count;
    const double t0 = sphere->setup.temperature, nu = sphere->setup.viscosity;
    const double speed = sphere->speed, per_speed = 1 / speed, least = 1e-4 * speed * speed;
    const Motion motion = motion_of(f->mean, f->gradient, f->curvature);
    const double *twist = f->normal_gradient[SPIN], *arm = f->axis_distance;
    const double *left[COMPONENTS], *right[COMPONENTS];
    double *flux[COMPONENTS];
    for (int c = 0; c < COMPONENTS; c++) {
        left[c] = f->left[c];
        right[c] = f->right[c];
        flux[c] = out[c];
    }
    /* The pressures wait in two of the outputs: short loops keep more faces in flight. */
    VECTORISE
    for (int k = 0; k < count; k++) {
        flux[0][k] = t0 * five_thirds_power(left[PRESSURE_ROOT][k]);
        flux[1][k] = t0 * five_thirds_power(right[PRESSURE_ROOT][k]);
    }
    VECTORISE
    for (int k = 0; k < count; k++) {
        const double p = (flux[0][k] + flux[1][k]) / 2, p_jump = flux[1][k] - flux[0][k];
        const double density = (left[PRESSURE_ROOT][k] + right[PRESSURE_ROOT][k]) /
                               (left[ENTROPY][k] + right[ENTROPY][k]);
        const double per_impedance = 1 / sqrt(GAMMA * p * density);
        const double sound = GAMMA * p * per_impedance;
        const double wave = sound < speed ? sound : speed;
        const double per_wave = sound < speed ? density * per_impedance : per_speed;
        const double mass =
            (density * (left[normal][k] + right[normal][k]) - p_jump * per_wave) / 2;
        const double upwind = sqrt(mass * mass + least);
        const double from_left = (mass + upwind) / 2, from_right = (mass - upwind) / 2;
        const double mu = nu * density;
        const Strain strain = strain_of(&motion, k);
        flux[DENSITY][k] = mass;
        flux[normal][k] = from_left * left[normal][k] + from_right * right[normal][k] + p -
                          wave * density * (right[normal][k] - left[normal][k]) / 2 -
                          mu * (normal == RADIAL ? strain.radial : strain.polar);
        flux[along][k] =
            from_left * left[along][k] + from_right * right[along][k] - mu * strain.shear;
        flux[SPIN][k] = arm[k] * arm[k] *
                        (from_left * left[SPIN][k] + from_right * right[SPIN][k] - mu * twist[k]);
        flux[ENTROPY][k] = from_left * left[ENTROPY][k] + from_right * right[ENTROPY][k];
    }
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    if (faces->direction == 0)
        flux_along(context, faces, out, RADIAL);
    else
        flux_along(context, faces, out, POLAR);
    return THETA_CONTINUE;
}

/* The turning of the basis vectors: centrifugal force, and pressure and stress on curved faces. */
static int source(const theta_cells *cells, double *const *out, void *context)
{
    const Sphere *sphere = context;
    const double t0 = sphere->setup.temperature, nu = sphere->setup.viscosity;
    const Motion m = motion_of(cells->state, cells->gradient, cells->curvature);
    const double *rho = cells->conserved[DENSITY], *omega = cells->state[SPIN];
    const double *s = cells->state[PRESSURE_ROOT], *arm = cells->axis_distance;
    double *radial = out[RADIAL], *polar = out[POLAR];
    const int count = cells->count;
    VECTORISE
    for (int k = 0; k < count; k++) {
        const Strain strain = strain_of(&m, k);
        const double p = t0 * five_thirds_power(s[k]), mu = nu * rho[k];
        const double swirl = omega[k] * arm[k], per_r = m.curvature[0][k] / 2;
        const double hoop = rho[k] * swirl * swirl + p - mu * strain.azimuthal;
        radial[k] = per_r * (rho[k] * m.v[k] * m.v[k] + p - mu * strain.polar + hoop);
        polar[k] =
            per_r * (mu * strain.shear - rho[k] * m.u[k] * m.v[k]) + m.curvature[1][k] * hoop;
    }
    return THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    const double t0 = ((const Sphere *)context)->setup.temperature;
    const double *rho = cells->conserved[DENSITY], *s = cells->state[PRESSURE_ROOT];
    const double *u = cells->state[RADIAL], *v = cells->state[POLAR];
    double *radial = out[0], *polar = out[1];
    const int count = cells->count;
    VECTORISE
    for (int k = 0; k < count; k++) {
        const double sound = sqrt(GAMMA * t0 * five_thirds_power(s[k]) / rho[k]);
        radial[k] = fabs(u[k]) + sound;
        polar[k] = fabs(v[k]) + sound;
    }
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    const SphereCase *setup = &((const Sphere *)context)->setup;
    const double cube = pow(setup->r_outer, 3);
    for (int k = 0; k < cells->count; k++) {
        out[DENSITY][k] = out[ENTROPY][k] = 1;
        if (!setup->notch)
            continue;
        const double r = cells->position[0][k], arm = cells->axis_distance[k];
        const double band = 2 * cos(cells->position[1][k]) / (setup->r_outer - 1);
        out[SPIN][k] = setup->omega * arm * arm * (cube / (r * r * r) - 1) / (cube - 1) *
                       (1 - exp(-band * band));
    }
    return THETA_CONTINUE;
}

SphereCase sphere_paper_case(void)
{
    return (SphereCase){
        .cells = {30, 50}, .omega = 5, .r_outer = 1.3, .viscosity = 0.01, .temperature = 10};
}

/* Cells crowd toward both walls and the equator. */
theta_status sphere_create_mesh(Sphere *sphere, const SphereCase *setup)
{
    *sphere = (Sphere){.setup = *setup};
    const int nr = setup->cells[0], np = setup->cells[1];
    double *r = malloc(((size_t)abs(nr) + (size_t)abs(np) + 2) * sizeof *r);
    if (!r)
        return THETA_NO_MEMORY;
    double *polar = r + abs(nr) + 1;
    for (int i = 0; i <= nr; i++)
        r[i] = 1 + (setup->r_outer - 1) * (1 + tanh(1.2 * (2.0 * i / nr - 1)) / tanh(1.2)) / 2;
    for (int j = 0; j <= np; j++)
        polar[j] = PI / 2 * tanh((double)j / np) / tanh(1);
    const theta_status status = theta_mesh_create(&sphere->mesh, THETA_SPHERICAL, 2, setup->cells,
                                                  (const double *const[]){r, polar});
    free(r);
    return status;
}

static theta_status create_state(Sphere *sphere)
{
    static const char *const names[COMPONENTS] = {"density", "radial_momentum", "polar_momentum",
                                                  "angular_momentum", "entropy"};
    theta_status status = theta_state_create(&sphere->state, sphere->mesh, COMPONENTS);
    for (int c = 0; c < COMPONENTS && status == THETA_OK; c++) {
        const bool scalar = c == DENSITY || c == ENTROPY;
        /* The meridional flow reaches about a fifth of the inner sphere's speed. */
        status = theta_state_describe(sphere->state, c, names[c], scalar ? 1 : sphere->speed / 5,
                                      scalar ? THETA_CONSERVED | THETA_POSITIVE : 0);
    }
    return status == THETA_OK ? theta_state_fill(sphere->state, start, sphere) : status;
}

/* What is not named here has no gradient: Theta everywhere, and all that the axis and the equator
 * mirror. */
static theta_status set_boundaries(const Sphere *sphere)
{
    theta_status status = THETA_OK;
    for (int end = 0; end < 2 && status == THETA_OK; end++) {
        const int wall = THETA_X_LOW + end;
        const double omega = end == 0 ? sphere->setup.omega : 0;
        if ((status = theta_operator_set_boundary(sphere->op, wall, PRESSURE_ROOT,
                                                  THETA_EXTRAPOLATE, 0)) ||
            (status = theta_operator_set_boundary(sphere->op, wall, RADIAL, THETA_REFLECT, 0)) ||
            (status = theta_operator_set_boundary(sphere->op, wall, POLAR, THETA_VALUE, 0)) ||
            (status = theta_operator_set_boundary(sphere->op, wall, SPIN, THETA_VALUE, omega)))
            break;
        status =
            theta_operator_set_boundary(sphere->op, THETA_Y_LOW + end, POLAR, THETA_REFLECT, 0);
    }
    return status;
}

theta_status sphere_create_problem(Sphere *sphere)
{
    const SphereCase *setup = &sphere->setup;
    /* A slow sphere leaves the speed of diffusion across the gap. */
    sphere->speed = fmax(fabs(setup->omega), setup->viscosity / (setup->r_outer - 1));
    theta_status status;
    if ((status = create_state(sphere)) ||
        (status = theta_operator_create(&sphere->op, sphere->mesh, COMPONENTS, sphere)) ||
        (status = theta_operator_set_primitive(sphere->op, primitive)) ||
        (status = theta_operator_set_flux(sphere->op, flux)) ||
        (status = theta_operator_set_source(sphere->op, source)) ||
        (status = theta_operator_set_wave_speed(sphere->op, wave_speed)))
        return status;
    return set_boundaries(sphere);
}

void sphere_destroy(Sphere *sphere)
{
    theta_operator_destroy(sphere->op);
    theta_state_destroy(sphere->state);
    theta_mesh_destroy(sphere->mesh);
}
