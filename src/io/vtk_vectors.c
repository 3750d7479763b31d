/* Groups components into vectors by their names, and turns those into the Cartesian frame. */
#include "io/vtk_vectors.h"

#include "base/message.h"

#include <math.h>
#include <string.h>

static const char *const ENDINGS[COORDINATES] = {"_x", "_y", "_z", "_r", "_polar", "_azimuth"};

/* Sets of coordinates, as bit masks. */
enum {
    CARTESIAN_FRAME = 1 << ALONG_X | 1 << ALONG_Y | 1 << ALONG_Z,
    CYLINDRICAL_FRAME = 1 << ALONG_R | 1 << ALONG_AZIMUTH | 1 << ALONG_Z,
    SPHERICAL_FRAME = 1 << ALONG_R | 1 << ALONG_POLAR | 1 << ALONG_AZIMUTH
};

static int own_frame(const theta_mesh *mesh)
{
    return mesh->geometry == THETA_CARTESIAN   ? CARTESIAN_FRAME
           : mesh->geometry == THETA_SPHERICAL ? SPHERICAL_FRAME
                                               : CYLINDRICAL_FRAME;
}

/* The component called `name` followed by `ending`, or -1. */
static int find(const theta_state *state, const char *name, const char *ending)
{
    const size_t length = strlen(name);
    for (int c = 0; c < state->m; c++)
        if (strncmp(state->components[c].name, name, length) == 0 &&
            strcmp(state->components[c].name + length, ending) == 0)
            return c;
    return -1;
}

bool vector_led_by(const theta_state *state, int component, Vector *vector)
{
    const char *name = state->components[component].name, *ending = strrchr(name, '_');
    if (!ending || ending == name)
        return false;
    text_format(vector->name, sizeof vector->name, "%.*s", (int)(ending - name), name);
    int first = state->m, count = 0, used = 0;
    for (int k = 0; k < COORDINATES; k++) {
        const int c = vector->component[k] = find(state, vector->name, ENDINGS[k]);
        if (c < 0)
            continue;
        first = c < first ? c : first;
        used |= 1 << k;
        count++;
    }
    return first == component && count >= 2 && find(state, vector->name, "") < 0 &&
           (!(used & ~CARTESIAN_FRAME) || !(used & ~own_frame(state->mesh)));
}

/* The angle along direction d at a cell's centre. One that the mesh lacks is where the nodes are
 * drawn, at `lacking`. */
static double angle(const theta_mesh *mesh, int d, const int at[3], double lacking)
{
    return d < mesh->grid.dimensions ? mesh->axis[d].centre[mesh->grid.first[d] + at[d]] : lacking;
}

void vector_in_cell(const Vector *vector, const theta_state *state, const int at[3],
                    double value[3])
{
    const theta_mesh *mesh = state->mesh;
    double part[COORDINATES];
    for (int k = 0; k < COORDINATES; k++)
        part[k] = vector->component[k] < 0 ? 0 : *state_value(state, vector->component[k], at);
    memcpy(value, part, 3 * sizeof *value);
    if (mesh->geometry == THETA_CARTESIAN)
        return;
    double outward = part[ALONG_R]; /* away from the axis */
    if (mesh->geometry == THETA_SPHERICAL) {
        const double polar = angle(mesh, 1, at, M_PI / 2);
        outward = part[ALONG_R] * sin(polar) + part[ALONG_POLAR] * cos(polar);
        value[2] += part[ALONG_R] * cos(polar) - part[ALONG_POLAR] * sin(polar);
    }
    const double azimuth = angle(mesh, mesh->geometry == THETA_POLAR ? 1 : 2, at, 0);
    value[0] += outward * cos(azimuth) - part[ALONG_AZIMUTH] * sin(azimuth);
    value[1] += outward * sin(azimuth) + part[ALONG_AZIMUTH] * cos(azimuth);
}
