/* Torques, mass, energy and the shape of the meridional circulation. */
#include "diagnostics.h"

#include "team.h"

#include <math.h>
#include <stdlib.h>

enum { HEMISPHERES = 2 };
enum { RADIUS = COMPONENTS, ANGLE, VOLUME, QUANTITIES };

/* The components and the geometry of every cell, on every process. */
typedef struct Flow {
    const SphereCase *setup;
    double *values;
} Flow;

static double *cell_at(const Flow *flow, int i, int j)
{
    return flow->values + ((size_t)j * flow->setup->cells[0] + i) * QUANTITIES;
}

static theta_status copy_own_cells(const Flow *flow, const Sphere *sphere)
{
    int first[3] = {0};
    int count[3] = {0};
    theta_status status = theta_mesh_box(sphere->mesh, first, count);
    for (int j = 0; j < count[1]; j++) {
        for (int i = 0; i < count[0] && status == THETA_OK; i++) {
            const int index[3] = {first[0] + i, first[1] + j, 0};
            double *cell = cell_at(flow, index[0], index[1]);
            double position[3] = {0};
            status = theta_mesh_cell(sphere->mesh, index, position, &cell[VOLUME]);
            cell[RADIUS] = position[0];
            cell[ANGLE] = position[1];
            for (int c = 0; c < COMPONENTS; c++)
                cell[c] = *theta_state_at(sphere->state, c, i, j, 0);
        }
    }
    return status;
}

static void integrate(Diagnostics *result, const Flow *flow)
{
    double volume = 0;
    double excess_mass = 0; /* over the initial density of 1, which keeps round-off small */
    double energy = 0;
    for (int j = 0; j < flow->setup->cells[1]; j++) {
        for (int i = 0; i < flow->setup->cells[0]; i++) {
            const double *cell = cell_at(flow, i, j);
            const double momentum_squared = cell[RADIAL] * cell[RADIAL] + cell[POLAR] * cell[POLAR];
            volume += cell[VOLUME];
            excess_mass += cell[VOLUME] * (cell[DENSITY] - 1);
            energy += cell[VOLUME] * momentum_squared / (2 * cell[DENSITY]);
        }
    }
    result->mass_drift = fabs(excess_mass) / volume;
    result->kinetic_energy_meridional = HEMISPHERES * energy;
}

/* Lagrange interpolation through the 3 or 4 cells round the middle of row j. */
static double mid_gap_velocity(const Flow *flow, int j)
{
    const double middle = (1 + flow->setup->r_outer) / 2;
    const int count = flow->setup->cells[0];
    const int low = count > 2 ? (count - 1) / 2 - 1 : 0;
    const int high = count - 1 - low;
    double velocity = 0;
    for (int i = low; i <= high; i++) {
        const double *cell = cell_at(flow, i, j);
        double weight = 1;
        for (int other = low; other <= high; other++) {
            const double radius = cell_at(flow, other, j)[RADIUS];
            if (other != i)
                weight *= (middle - radius) / (cell[RADIUS] - radius);
        }
        velocity += weight * cell[RADIAL] / cell[DENSITY];
    }
    return velocity;
}

/* The radial velocity is even in the latitude, so it is linear in the latitude's square. */
static double equator_velocity(const Flow *flow)
{
    const int last = flow->setup->cells[1] - 1;
    if (last == 0)
        return mid_gap_velocity(flow, last);
    const double equator = acos(0.0);
    const double near = pow(equator - cell_at(flow, 0, last)[ANGLE], 2);
    const double far = pow(equator - cell_at(flow, 0, last - 1)[ANGLE], 2);
    return (far * mid_gap_velocity(flow, last) - near * mid_gap_velocity(flow, last - 1)) /
           (far - near);
}

/* The value of largest magnitude along row j of the stream function, which is the integral of
 * rho u_polar r sin(polar) dr from the inner wall. */
static double stream_peak(const Flow *flow, int j)
{
    double radius = 1;
    double slope = 0;
    double stream = 0;
    double peak = 0;
    for (int i = 0; i < flow->setup->cells[0]; i++) {
        const double *cell = cell_at(flow, i, j);
        const double next_slope = cell[POLAR] * cell[RADIUS] * sin(cell[ANGLE]);
        stream += (slope + next_slope) / 2 * (cell[RADIUS] - radius);
        radius = cell[RADIUS];
        slope = next_slope;
        if (fabs(stream) > fabs(peak))
            peak = stream;
    }
    return peak;
}

/* Neighbouring cells turn in opposite senses: count the runs of one sign from pole to equator.
 * Circulation below a hundredth of the strongest, or at the level of round-off, is left out. */
static int count_circulation_cells(const Flow *flow)
{
    const SphereCase *setup = flow->setup;
    double weakest = 1e-13 * sqrt(setup->temperature) * (setup->r_outer - 1);
    for (int j = 0; j < setup->cells[1]; j++)
        weakest = fmax(weakest, 0.01 * fabs(stream_peak(flow, j)));
    int count = 0;
    int sense = 0;
    for (int j = 0; j < setup->cells[1]; j++) {
        const double peak = stream_peak(flow, j);
        const int here = (peak > weakest) - (peak < -weakest);
        if (here != 0 && here != sense) {
            count++;
            sense = here;
        }
    }
    return count;
}

static bool measure_torques(Diagnostics *result, const Sphere *sphere, theta_solver *solver)
{
    double inner[COMPONENTS];
    double outer[COMPONENTS];
    if (!succeeded(theta_solver_boundary_flux(solver, sphere->state, THETA_X_LOW, inner)) ||
        !succeeded(theta_solver_boundary_flux(solver, sphere->state, THETA_X_HIGH, outer)))
        return false;
    result->torque_inner = -HEMISPHERES * inner[SPIN];
    result->torque_outer = HEMISPHERES * outer[SPIN];
    return true;
}

bool diagnose(Diagnostics *result, const Sphere *sphere, theta_solver *solver)
{
    *result = (Diagnostics){NAN, NAN, NAN, NAN, NAN, 0};
    const SphereCase *setup = &sphere->setup;
    const size_t count = (size_t)setup->cells[0] * setup->cells[1] * QUANTITIES;
    const Flow flow = {setup, calloc(count, sizeof(double))};
    const bool copied = flow.values && succeeded(copy_own_cells(&flow, sphere));
    if (team_any(!copied) || !copied) {
        free(flow.values);
        return complain("no memory to collect the flow");
    }
    team_sum(flow.values, count);
    integrate(result, &flow);
    result->ur_equator = equator_velocity(&flow);
    result->circulation_cells = count_circulation_cells(&flow);
    free(flow.values);
    return measure_torques(result, sphere, solver);
}
