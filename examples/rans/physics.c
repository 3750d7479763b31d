/* The callbacks: Roe's flux with viscous stress and heat, the source of the turbulence model, and
 * the boundary conditions. */
#include "physics.h"

#include "complain.h"
#include "spalart_allmaras.h"

/* Newton's method needs a flux without corners, so wave speeds are rounded off near zero. Less
 * rounding takes more steps, and more adds diffusion. That of sound is a share of its speed, and
 * also bars expansion shocks. The others are shares of the gas's speed, so that they fade toward a
 * wall. The turbulence variable is of first order, and 0.01 for it would cost 0.4% of friction. */
static const double SONIC_ROUNDING = 0.1, DRIFT_ROUNDING = 0.01, NU_ROUNDING = 0.001;

/* In rounding, gas at rest counts as moving at this share of the free stream's speed. */
static const double LEAST_SPEED = 0.01;

/* Above this free-stream Mach number, shocks may be strong enough to need the limiter. In smooth
 * flow it only adds drag. */
static const double SHOCK_MACH = 0.5;

/* The turbulence variable's weight in norms, in molecular viscosities: its size in a young boundary
 * layer. Far less makes the solver dwell on the wake, and far more hides the layer. */
static const double TYPICAL_CHI = 100;

typedef struct Flux {
    double mass, x, y, energy, nu;
} Flux;

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    const double *const *q = cells->conserved;
    const int count = cells->count;
    int refused = 0;
#pragma omp simd reduction(| : refused)
    for (int k = 0; k < count; k++) {
        const Gas gas = gas_from_state(q[DENSITY][k], q[X][k], q[Y][k], q[ENERGY][k], q[NU][k]);
        gas_put(gas, out, k);
        refused |= !(gas.density > 0) | !(gas.pressure > 0);
    }
    return refused ? THETA_RETRY : THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        const Gas gas = gas_at(cells->state, k);
        out[0][k] = out[1][k] = sqrt(gas.u * gas.u + gas.v * gas.v) + sqrt(gas_temperature(gas));
    }
    return THETA_CONTINUE;
}

static inline double enthalpy(Gas gas)
{
    return gas_temperature(gas) / (GAMMA - 1) + (gas.u * gas.u + gas.v * gas.v) / 2;
}

/* The speed of a wave if it runs to the left, else 0, with the corner rounded off over the root of
 * `rounding2`. */
static inline double leftward(double speed, double rounding2)
{
    return (speed - sqrt(speed * speed + rounding2)) / 2;
}

/* Roe's flux: that of the left state, plus what the waves that run to the left bring. */
static inline Flux convection(Gas l, Gas r, double nx, double ny, double mach)
{
    const double rho = sqrt(l.density * r.density), share = rho / (l.density + rho);
    const double du = r.u - l.u, dv = r.v - l.v, u = l.u + share * du, v = l.v + share * dv;
    const double hl = enthalpy(l), h = hl + share * (enthalpy(r) - hl);
    const double kinetic = (u * u + v * v) / 2, c2 = (GAMMA - 1) * (h - kinetic), c = sqrt(c2);
    const double across = u * nx + v * ny, along = v * nx - u * ny, per_c2 = 1 / c2;
    const double squeeze = (r.pressure - l.pressure) * per_c2;
    const double push = rho * (du * nx + dv * ny) * c * per_c2;
    const double sonic = SONIC_ROUNDING * SONIC_ROUNDING * c2;
    const double speed2 = 2 * kinetic + (LEAST_SPEED * mach) * (LEAST_SPEED * mach);
    const double drift = leftward(across, DRIFT_ROUNDING * DRIFT_ROUNDING * speed2);
    const double slow = leftward(across - c, sonic) * (squeeze - push) / 2;
    const double fast = leftward(across + c, sonic) * (squeeze + push) / 2;
    const double entropy = drift * (r.density - l.density - squeeze);
    const double shear = drift * rho * (dv * nx - du * ny);
    const double carried = l.density * (l.u * nx + l.v * ny), waves = slow + fast + entropy;
    const double mass = carried + waves, normal = l.pressure + (fast - slow) * c;
    const double backflow = leftward(mass, NU_ROUNDING * NU_ROUNDING * speed2 * rho * rho);
    return (Flux){.mass = mass,
                  .x = carried * l.u + waves * u + normal * nx - shear * ny,
                  .y = carried * l.v + waves * v + normal * ny + shear * nx,
                  .energy = carried * hl + (slow + fast) * h + (fast - slow) * across * c +
                            entropy * kinetic + shear * along,
                  .nu = mass * l.nu + backflow * (r.nu - l.nu)};
}

/* What molecules and eddies carry against the normal of face k. */
static inline Flux diffusion(const theta_faces *faces, int k, double far_viscosity)
{
    const Gas gas = gas_at(faces->mean, k), slope = gas_at(faces->normal_gradient, k);
    const double nx = faces->normal[0][k], ny = faces->normal[1][k];
    const double ux = faces->gradient[0][X][k], uy = faces->gradient[1][X][k];
    const double vx = faces->gradient[0][Y][k], vy = faces->gradient[1][Y][k];
    const double mu = far_viscosity * gas_viscosity(gas), chi = gas.density * gas.nu / mu;
    const double eddy = mu * sa_eddy_ratio(chi), swelling = 2.0 / 3 * (ux + vy);
    const double x = (mu + eddy) * ((2 * ux - swelling) * nx + (uy + vx) * ny);
    const double y = (mu + eddy) * ((uy + vx) * nx + (2 * vy - swelling) * ny);
    const double warming =
        (GAMMA * slope.pressure - gas_temperature(gas) * slope.density) / gas.density;
    const double conductivity =
        mu * (1 / (PRANDTL * (GAMMA - 1))) + eddy * (1 / (TURBULENT_PRANDTL * (GAMMA - 1)));
    return (Flux){0, x, y, gas.u * x + gas.v * y + conductivity * warming,
                  mu * (1 + chi) * (1 / SA_SIGMA) * slope.nu};
}

static inline void put_flux(Flux convected, Flux diffused, double *const *out, int k)
{
    out[DENSITY][k] = convected.mass;
    out[X][k] = convected.x - diffused.x;
    out[Y][k] = convected.y - diffused.y;
    out[ENERGY][k] = convected.energy - diffused.energy;
    out[NU][k] = convected.nu - diffused.nu;
}

/* The far field meets the free stream in Roe's flux, which picks the waves that enter. A no-slip
 * wall meets the mirror image of the gas, as a slip wall does: friction is left to viscosity. */
static Flux boundary_convection(const Flow *flow, const theta_faces *faces, int k)
{
    const Kind kind = domain_patch(flow->domain, faces, k)->kind;
    const double nx = faces->normal[0][k], ny = faces->normal[1][k];
    const int high = faces->outward > 0;
    Gas sides[2] = {gas_at(faces->left, k), gas_at(faces->right, k)};
    if (kind == FAR_FIELD)
        sides[high] = flow->far;
    if (kind == WALL) {
        const Gas inner = sides[!high];
        const double across = inner.u * nx + inner.v * ny;
        sides[high] = (Gas){inner.density, inner.u - 2 * across * nx, inner.v - 2 * across * ny,
                            inner.pressure, inner.nu};
    }
    return convection(sides[0], sides[1], nx, ny, flow->mach);
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Flow *flow = context;
    const double viscosity = flow->viscosity, mach = flow->mach;
    const int count = faces->count;
    if (faces->side != THETA_NO_SIDE) {
        for (int k = 0; k < count; k++)
            put_flux(boundary_convection(flow, faces, k), diffusion(faces, k, viscosity), out, k);
        return THETA_CONTINUE;
    }
#pragma omp simd
    for (int k = 0; k < count; k++)
        put_flux(convection(gas_at(faces->left, k), gas_at(faces->right, k), faces->normal[0][k],
                            faces->normal[1][k], mach),
                 diffusion(faces, k, viscosity), out, k);
    return THETA_CONTINUE;
}

static int source(const theta_cells *cells, double *const *out, void *context)
{
    const double far_viscosity = ((const Flow *)context)->viscosity;
    const int count = cells->count;
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const Gas gas = gas_at(cells->state, k);
        const Gas dx = gas_at(cells->gradient[0], k), dy = gas_at(cells->gradient[1], k);
        const double molecular = far_viscosity * gas_viscosity(gas) / gas.density;
        const double rate =
            sa_rate(gas.nu, gas.nu / molecular, fabs(dx.v - dy.u), cells->fields[0][k]);
        const double spreading = SA_CB2 * gas.density * (dx.nu * dx.nu + dy.nu * dy.nu) -
                                 (molecular + gas.nu) * (dx.density * dx.nu + dy.density * dy.nu);
        out[NU][k] = gas.density * rate + spreading / SA_SIGMA;
    }
    return THETA_CONTINUE;
}

/* The gas that has come from a reservoir, along the free stream, to the speed of the gas inside. */
static Gas from_reservoir(const Flow *flow, const Patch *patch, Gas inside)
{
    const double heating = 1 + (GAMMA - 1) / 2 * flow->mach * flow->mach;
    const double power = GAMMA / (GAMMA - 1);
    const double total_temperature = patch->temperature > 0 ? patch->temperature : heating;
    const double total_pressure = patch->pressure > 0 ? patch->pressure : pow(heating, power);
    const double ex = flow->far.u / flow->mach, ey = flow->far.v / flow->mach;
    const double speed = inside.u * ex + inside.v * ey;
    const double temperature = total_temperature - (GAMMA - 1) / 2 * speed * speed;
    const double ratio = total_pressure * pow(temperature / total_temperature, power);
    return (Gas){ratio / temperature, speed * ex, speed * ey, ratio / GAMMA, flow->far.nu};
}

/* Whatever is not set here keeps the default: no gradient across the boundary. */
static int boundary_values(const theta_faces *faces, double *const *out, void *context)
{
    const Flow *flow = context;
    int *const *condition = faces->condition;
    for (int k = 0; k < faces->count; k++) {
        const Patch *patch = domain_patch(flow->domain, faces, k);
        switch (patch->kind) {
        case WALL:
            condition[X][k] = condition[Y][k] = condition[NU][k] = THETA_REFLECT;
            break;
        case SLIP_WALL:
            condition[X][k] = THETA_SLIP;
            break;
        case SYMMETRY:
            condition[X][k] = THETA_SYMMETRY;
            break;
        case INFLOW:
            for (int c = 0; c < COMPONENTS; c++)
                condition[c][k] = THETA_VALUE;
            gas_put(flow->mach < 1 ? from_reservoir(flow, patch, gas_at(faces->mean, k))
                                   : flow->far,
                    out, k);
            break;
        case OUTFLOW:
            condition[X][k] = condition[Y][k] = THETA_EXTRAPOLATE;
            condition[PRESSURE][k] = THETA_VALUE;
            out[PRESSURE][k] = flow->far.pressure * (patch->pressure > 0 ? patch->pressure : 1);
            break;
        default:
            break;
        }
    }
    return THETA_CONTINUE;
}

static int free_stream(const theta_cells *cells, double *const *q, void *context)
{
    const Gas far = ((const Flow *)context)->far;
    for (int k = 0; k < cells->count; k++) {
        gas_put(far, q, k); /* its density is 1 */
        q[ENERGY][k] = enthalpy(far) - far.pressure;
    }
    return THETA_CONTINUE;
}

/* The turbulence variable is declared positive: at first order it is so, and the solver then keeps
 * its steps from outrunning the variable's growth. */
static bool create_state(Flow *flow)
{
    const double energy = enthalpy(flow->far) - flow->far.pressure;
    return !(theta_state_create(&flow->state, flow->domain->mesh, COMPONENTS) ||
             theta_state_describe(flow->state, DENSITY, "density", 1, THETA_POSITIVE) ||
             theta_state_describe(flow->state, X, "momentum_x", flow->mach, THETA_VECTOR) ||
             theta_state_describe(flow->state, Y, "momentum_y", flow->mach, 0) ||
             theta_state_describe(flow->state, ENERGY, "energy", energy, THETA_POSITIVE) ||
             theta_state_describe(flow->state, NU, "turbulence", TYPICAL_CHI * flow->viscosity,
                                  THETA_POSITIVE) ||
             theta_state_fill(flow->state, free_stream, flow));
}

static bool create_operator(Flow *flow)
{
    theta_mesh *mesh = flow->domain->mesh;
    return !(theta_state_create(&flow->nearness, mesh, 1) ||
             domain_wall_nearness(flow->domain, flow->nearness) ||
             theta_operator_create(&flow->op, mesh, COMPONENTS, flow) ||
             theta_operator_set_fields(flow->op, flow->nearness) ||
             theta_operator_set_primitive(flow->op, primitive) ||
             theta_operator_set_flux(flow->op, flux) ||
             theta_operator_set_source(flow->op, source) ||
             theta_operator_set_wave_speed(flow->op, wave_speed) ||
             theta_operator_set_boundary_values(flow->op, boundary_values) ||
             theta_operator_set_reconstruction(
                 flow->op, flow->mach > SHOCK_MACH ? THETA_LIMITED : THETA_THIRD_ORDER) ||
             theta_operator_set_variable_reconstruction(flow->op, NU, THETA_FIRST_ORDER));
}

bool flow_create(Flow *flow, const Domain *domain, Stream stream)
{
    const double mach = stream.mach, angle = stream.alpha * M_PI / 180;
    *flow = (Flow){.domain = domain, .mach = mach, .viscosity = mach / stream.reynolds};
    flow->far = (Gas){1, mach * cos(angle), mach * sin(angle), 1 / GAMMA,
                      SA_FREE_STREAM_CHI * flow->viscosity};
    return (create_state(flow) && create_operator(flow)) || complain("%s", theta_message());
}

void flow_destroy(Flow *flow)
{
    theta_operator_destroy(flow->op);
    theta_state_destroy(flow->nearness);
    theta_state_destroy(flow->state);
}
