/* Forces and distributions come from the solver's own fluxes through the walls. */
#include "results.h"

#include "complain.h"
#include "spalart_allmaras.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { PATH_SIZE = 4096, LONGEST_NAME = 64 };

typedef struct Survey {
    const Flow *flow;
    Kind surface;
    FILE *table; /* or NULL */
    Forces forces;
} Survey;

static double dynamic_pressure(const Flow *flow)
{
    return flow->mach * flow->mach / 2;
}

/* The momentum that leaves through a wall is the force on it. Friction counts as positive where it
 * pulls downstream. */
static int survey_faces(const theta_faces *faces, double *const *outward, void *context)
{
    Survey *survey = context;
    const Flow *flow = survey->flow;
    const double ex = flow->far.u / flow->mach, ey = flow->far.v / flow->mach;
    const double head = dynamic_pressure(flow), sign = faces->outward;
    for (int k = 0; k < faces->count; k++) {
        const Patch *patch = domain_patch(flow->domain, faces, k);
        if (patch->kind != survey->surface)
            continue;
        const double nx = sign * faces->normal[0][k], ny = sign * faces->normal[1][k];
        const double fx = (outward[X][k] - flow->far.pressure * nx) / head;
        const double fy = (outward[Y][k] - flow->far.pressure * ny) / head;
        const double shear = fy * nx - fx * ny, downstream = ey * nx - ex * ny;
        survey->forces.lift += faces->area[k] * (fy * ex - fx * ey);
        survey->forces.drag += faces->area[k] * (fx * ex + fy * ey);
        survey->forces.friction += faces->area[k] * shear * downstream;
        if (survey->table)
            fprintf(survey->table, "%.9g,%.9g,%.7g,%.7g,%d\n", faces->position[0][k],
                    faces->position[1][k], fx * nx + fy * ny, downstream < 0 ? -shear : shear,
                    (int)(patch - flow->domain->map.patches) + 1);
    }
    return THETA_CONTINUE;
}

static bool survey_surface(const Flow *flow, theta_solver *solver, FILE *table, Forces *forces)
{
    const Map *map = &flow->domain->map;
    Survey survey = {.flow = flow, .surface = SLIP_WALL, .table = table};
    for (int p = 0; p < map->count; p++)
        survey.surface = map->patches[p].kind == WALL ? WALL : survey.surface;
    for (int side = THETA_X_LOW; side <= THETA_Y_HIGH; side++) {
        bool has_surface = false;
        for (int p = 0; p < map->count; p++)
            has_surface |=
                map->patches[p].kind == survey.surface && map->patches[p].span.side == side;
        if (has_surface && !succeeded(theta_solver_boundary_faces(solver, flow->state, side,
                                                                  survey_faces, &survey)))
            return false;
    }
    *forces = survey.forces;
    return true;
}

bool results_forces(const Flow *flow, theta_solver *solver, Forces *forces)
{
    return survey_surface(flow, solver, NULL, forces);
}

static bool write_surface(const Flow *flow, theta_solver *solver, const char *path)
{
    Forces forces;
    FILE *table = fopen(path, "w");
    if (!table)
        return complain("cannot write '%s': %s", path, strerror(errno));
    fputs("x,y,cp,cf,patch\n", table);
    const bool surveyed = survey_surface(flow, solver, table, &forces), failed = ferror(table);
    if (fclose(table) != 0 || failed)
        return complain("cannot write '%s': %s", path, strerror(errno));
    return surveyed;
}

static const char *const FIELD_NAMES[] = {"density", "velocity_x", "velocity_y",
                                          "cp",      "mach",       "eddy_viscosity"};
enum { FIELDS = sizeof FIELD_NAMES / sizeof *FIELD_NAMES };

/* Density, velocity and the eddy viscosity are relative to the free stream's own. */
static void derive_cell(const Flow *flow, theta_state *field, int box, int i, int j)
{
    double q[COMPONENTS];
    for (int c = 0; c < COMPONENTS; c++)
        q[c] = *theta_state_at_box(flow->state, box, c, i, j, 0);
    const Gas gas = gas_from_state(q[DENSITY], q[X], q[Y], q[ENERGY], q[NU]);
    const double mu = gas_viscosity(gas);
    const double values[FIELDS] = {gas.density,
                                   gas.u / flow->mach,
                                   gas.v / flow->mach,
                                   (gas.pressure - flow->far.pressure) / dynamic_pressure(flow),
                                   hypot(gas.u, gas.v) / sqrt(gas_temperature(gas)),
                                   mu * sa_eddy_ratio(q[NU] / (mu * flow->viscosity))};
    for (int f = 0; f < FIELDS; f++)
        *theta_state_at_box(field, box, f, i, j, 0) = values[f];
}

static bool write_field(const Flow *flow, const char *path)
{
    const Domain *domain = flow->domain;
    theta_state *field = NULL;
    bool good = succeeded(theta_state_create(&field, domain->mesh, FIELDS));
    for (int f = 0; good && f < FIELDS; f++)
        good = succeeded(theta_state_describe(field, f, FIELD_NAMES[f], 0, 0));
    for (int b = 0; good && b < domain->blocks; b++)
        for (int j = 0; j < domain->boxes[b].cells[1]; j++)
            for (int i = 0; i < domain->boxes[b].cells[0]; i++)
                derive_cell(flow, field, b, i, j);
    good = good && succeeded(theta_state_write_vtk(field, path));
    theta_state_destroy(field);
    return good;
}

bool results_prepare(const char *directory)
{
    char path[PATH_SIZE];
    if (strlen(directory) >= PATH_SIZE - LONGEST_NAME)
        return complain("the path after --output is too long");
    snprintf(path, sizeof path, "%s/.", directory);
    for (char *slash = strchr(path + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        if (mkdir(path, 0777) != 0 && errno != EEXIST)
            return complain("cannot create '%s': %s", path, strerror(errno));
        *slash = '/';
    }
    return access(path, W_OK) == 0 ||
           complain("cannot write in '%s': %s", directory, strerror(errno));
}

bool results_write(const Flow *flow, theta_solver *solver, const char *directory)
{
    char surface[PATH_SIZE], field[PATH_SIZE];
    snprintf(surface, sizeof surface, "%s/surface.csv", directory);
    snprintf(field, sizeof field, "%s/flow.vtm", directory);
    const bool written = write_surface(flow, solver, surface);
    return write_field(flow, field) && written;
}
