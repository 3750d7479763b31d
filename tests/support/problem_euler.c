/* The callbacks of the Euler equations. */
#include "problem_euler.h"

static double dot(const double a[3], const double b[3])
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static double energy_of(const Gas *gas)
{
    return gas->pressure / (GAS_GAMMA - 1) + gas->density * dot(gas->velocity, gas->velocity) / 2;
}

static double sound_of(const Gas *gas)
{
    return sqrt(GAS_GAMMA * gas->pressure / gas->density);
}

static Gas read_gas(const double *const *rows, int dimensions, int k)
{
    Gas gas = {.density = rows[0][k], .pressure = rows[dimensions + 1][k]};
    for (int d = 0; d < dimensions; d++)
        gas.velocity[d] = rows[1 + d][k];
    return gas;
}

static void write_gas(const Gas *gas, double *const *rows, int dimensions, int k)
{
    rows[0][k] = gas->density;
    for (int d = 0; d < dimensions; d++)
        rows[1 + d][k] = gas->velocity[d];
    rows[dimensions + 1][k] = gas->pressure;
}

/* From a Gas that holds momenta and total energy in place of velocities and pressure. */
static Gas from_conserved(Gas gas)
{
    for (int d = 0; d < 3; d++)
        gas.velocity[d] /= gas.density;
    const double kinetic = gas.density * dot(gas.velocity, gas.velocity) / 2;
    gas.pressure = (GAS_GAMMA - 1) * (gas.pressure - kinetic);
    return gas;
}

static int primitive(const theta_cells *cells, double *const *out, void *context)
{
    const int dimensions = ((const Euler *)context)->dimensions;
    for (int k = 0; k < cells->count; k++) {
        const Gas gas = from_conserved(read_gas(cells->conserved, dimensions, k));
        if (!(gas.density > 0 && gas.pressure > 0))
            return THETA_RETRY;
        write_gas(&gas, out, dimensions, k);
    }
    return THETA_CONTINUE;
}

/* The fluxes of mass, momentum and energy, in the places of density, velocity and pressure. */
static Gas hllc(const Gas *left, const Gas *right, const double normal[3])
{
    const double u_left = dot(left->velocity, normal), u_right = dot(right->velocity, normal);
    const double sound = (sound_of(left) + sound_of(right)) / 2, u_mean = (u_left + u_right) / 2;
    const double slow = fmin(u_left - sound_of(left), u_mean - sound);
    const double fast = fmax(u_right + sound_of(right), u_mean + sound);
    const double swept_left = left->density * (slow - u_left);
    const double swept_right = right->density * (fast - u_right);
    const double contact =
        (right->pressure - left->pressure + swept_left * u_left - swept_right * u_right) /
        (swept_left - swept_right);
    const Gas *gas = contact > 0 ? left : right;
    const double u = contact > 0 ? u_left : u_right, wave = contact > 0 ? slow : fast;
    const double swept = gas->density * (wave - u);
    /* Where the outer wave has not passed the face, nothing jumps. */
    const double jump = slow < 0 && fast > 0 ? contact - u : 0, speed = u + jump;
    const double density = swept / (wave - speed), pressure = gas->pressure + swept * jump;
    const double energy =
        density * (energy_of(gas) / gas->density + jump * (speed + gas->pressure / swept));
    Gas flux = {.density = density * speed, .pressure = (energy + pressure) * speed};
    for (int d = 0; d < 3; d++)
        flux.velocity[d] =
            flux.density * (gas->velocity[d] + jump * normal[d]) + pressure * normal[d];
    return flux;
}

static Gas mirrored(Gas gas, const double normal[3])
{
    const double speed = dot(gas.velocity, normal);
    for (int d = 0; d < 3; d++)
        gas.velocity[d] -= 2 * speed * normal[d];
    return gas;
}

static int flux(const theta_faces *faces, double *const *out, void *context)
{
    const Euler *model = context;
    const bool wall = faces->side != THETA_NO_SIDE && model->walls >> faces->side & 1;
    for (int k = 0; k < faces->count; k++) {
        const double normal[3] = {faces->normal[0][k], faces->normal[1][k], faces->normal[2][k]};
        Gas left = read_gas(faces->left, model->dimensions, k);
        Gas right = read_gas(faces->right, model->dimensions, k);
        if (wall && faces->side % 2)
            right = mirrored(left, normal);
        else if (wall)
            left = mirrored(right, normal);
        if (!(left.density > 0 && left.pressure > 0 && right.density > 0 && right.pressure > 0))
            return THETA_RETRY;
        const Gas through = hllc(&left, &right, normal);
        write_gas(&through, out, model->dimensions, k);
    }
    return THETA_CONTINUE;
}

static int wave_speed(const theta_cells *cells, double *const *out, void *context)
{
    const int dimensions = ((const Euler *)context)->dimensions;
    for (int k = 0; k < cells->count; k++) {
        const Gas gas = read_gas(cells->state, dimensions, k);
        for (int d = 0; d < dimensions; d++)
            out[d][k] = fabs(gas.velocity[d]) + sound_of(&gas);
    }
    return THETA_CONTINUE;
}

static int boundary_values(const theta_faces *faces, double *const *out, void *context)
{
    const Euler *model = context;
    for (int k = 0; k < faces->count; k++) {
        const double x[3] = {faces->position[0][k], faces->position[1][k], faces->position[2][k]};
        const Gas gas = model->outside(x, model->context);
        write_gas(&gas, out, model->dimensions, k);
    }
    return THETA_CONTINUE;
}

static int start(const theta_cells *cells, double *const *out, void *context)
{
    const Euler *model = context;
    for (int k = 0; k < cells->count; k++) {
        const double x[3] = {cells->position[0][k], cells->position[1][k], cells->position[2][k]};
        Gas gas = model->start(x, model->context);
        for (int d = model->dimensions; d < 3; d++)
            gas.velocity[d] = 0;
        gas.pressure = energy_of(&gas);
        for (int d = 0; d < 3; d++)
            gas.velocity[d] *= gas.density;
        write_gas(&gas, out, model->dimensions, k);
    }
    return THETA_CONTINUE;
}

Problem euler_create(Shape shape, Euler *model)
{
    model->dimensions = shape.dimensions;
    Problem problem = problem_create(shape, shape.dimensions + 2, model);
    SUCCEEDS(theta_operator_set_primitive(problem.op, primitive));
    SUCCEEDS(theta_operator_set_flux(problem.op, flux));
    SUCCEEDS(theta_operator_set_wave_speed(problem.op, wave_speed));
    SUCCEEDS(
        theta_operator_set_boundary_values(problem.op, model->outside ? boundary_values : NULL));
    for (int side = 0; side < 2 * shape.dimensions; side++) {
        const bool wall = model->walls >> side & 1;
        if (wall || (model->outside && !(shape.periodic >> side / 2 & 1)))
            SUCCEEDS(theta_operator_set_boundary(problem.op, side, THETA_ALL,
                                                 wall ? THETA_EXTRAPOLATE : THETA_VALUE, 0));
    }
    SUCCEEDS(theta_state_describe(problem.state, 0, "density", 0, THETA_POSITIVE));
    SUCCEEDS(
        theta_state_describe(problem.state, shape.dimensions + 1, "energy", 0, THETA_POSITIVE));
    SUCCEEDS(theta_state_fill(problem.state, start, model));
    return problem;
}

Gas euler_gas(const Problem *problem, int cell)
{
    const int dimensions = problem->shape.dimensions;
    Gas gas = {.density = *problem_at(problem, 0, cell),
               .pressure = *problem_at(problem, dimensions + 1, cell)};
    for (int d = 0; d < dimensions; d++)
        gas.velocity[d] = *problem_at(problem, 1 + d, cell);
    return from_conserved(gas);
}
