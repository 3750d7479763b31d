/* What the host says of a state's components: names, magnitudes, tolerances and flags. */
#include "base/message.h"
#include "state/state.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Norms divide by the square of a scale, which leaves too little of the range of a double beyond
 * these. Narrower limits would only restrict the choice of units. */
static const double LEAST_TYPICAL = 1e-100, LARGEST_TYPICAL = 1e100;

/* Whether the name is UTF-8 that XML can carry, with no control characters. */
static bool is_text(const char *name)
{
    static const unsigned long least[] = {0x20, 0xa0, 0x800, 0x10000};
    for (const unsigned char *at = (const unsigned char *)name; *at;) {
        const int more = *at < 0x80 ? 0 : *at < 0xc0 ? -1 : *at < 0xe0 ? 1 : *at < 0xf0 ? 2 : 3;
        if (more < 0 || *at > 0xf4)
            return false;
        unsigned long code = *at++ & (more ? 0x3fU >> more : 0x7fU);
        for (int k = 0; k < more; k++) {
            if ((*at & 0xc0) != 0x80)
                return false;
            code = code << 6 | (*at++ & 0x3fU);
        }
        if (code < least[more] || code == 0x7f || code > 0x10ffff || code >> 11 == 0x1b ||
            code >> 1 == 0x7fff)
            return false;
    }
    return true;
}

static theta_status check_name(const theta_state *state, int component, const char *name)
{
    if (!*name || strlen(name) >= NAME_SIZE || !is_text(name))
        return FAIL(THETA_BAD_ARGUMENT,
                    "theta_state_describe: name must be 1 to %d bytes of UTF-8 without control "
                    "characters",
                    NAME_SIZE - 1);
    for (int c = 0; c < state->m; c++)
        if (c != component && state->components[c].named &&
            strcmp(name, state->components[c].name) == 0)
            return FAIL(THETA_BAD_ARGUMENT,
                        "theta_state_describe: component %d already has the name \"%s\"", c, name);
    return THETA_OK;
}

static bool name_is_taken(const theta_state *state, int component)
{
    for (int c = 0; c < state->m; c++)
        if (c != component &&
            strcmp(state->components[c].name, state->components[component].name) == 0)
            return true;
    return false;
}

/* A default name gives way to the host's, because a VTK reader keeps one array of each name. */
static void rename_defaults(theta_state *state)
{
    for (int c = 0; c < state->m; c++)
        for (int k = 1; !state->components[c].named && name_is_taken(state, c); k++)
            text_format(state->components[c].name, NAME_SIZE, "q%d_%d", c, k);
}

static theta_status require_component(const theta_state *state, int component, const char *caller)
{
    if (component < 0 || component >= state->m)
        return FAIL(THETA_BAD_ARGUMENT, "%s: component is %d, outside 0 to %d", caller, component,
                    state->m - 1);
    return THETA_OK;
}

theta_status theta_state_set_tolerance(theta_state *state, int component, double absolute)
{
    REQUIRE(state);
    if (component != THETA_ALL)
        TRY(require_component(state, component, __func__));
    if (isnan(absolute) || absolute < 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: absolute is %g; it must be 0, positive or INFINITY",
                    __func__, absolute);
    for (int c = 0; c < state->m; c++)
        if (c == component || component == THETA_ALL)
            state->components[c].absolute = absolute;
    return THETA_OK;
}

/* A vector's other components carry no flag, so one on them would turn them twice. */
static theta_status check_vector(const theta_state *state, int component)
{
    const int dimensions = state->mesh->grid.dimensions;
    if (component + dimensions > state->m)
        return FAIL(THETA_BAD_ARGUMENT,
                    "theta_state_describe: a vector of %d components cannot begin at %d of %d",
                    dimensions, component, state->m);
    for (int c = 0; c < state->m; c++)
        if (c != component && abs(c - component) < dimensions &&
            state->components[c].flags & THETA_VECTOR)
            return FAIL(THETA_BAD_ARGUMENT,
                        "theta_state_describe: the vectors at components %d and %d would overlap; "
                        "flag only the first component of each THETA_VECTOR",
                        c, component);
    return THETA_OK;
}

theta_status theta_state_describe(theta_state *state, int component, const char *name,
                                  double typical, int flags)
{
    REQUIRE(state);
    TRY(require_component(state, component, __func__));
    if (!isfinite(typical) ||
        (typical != 0 && (typical < LEAST_TYPICAL || typical > LARGEST_TYPICAL)))
        return FAIL(THETA_BAD_ARGUMENT, "%s: typical is %g; it must be 0, or from 1e-100 to 1e100",
                    __func__, typical);
    if (flags & ~(THETA_CONSERVED | THETA_POSITIVE | THETA_VECTOR))
        return FAIL(THETA_BAD_ARGUMENT, "%s: flags is %d, which has unknown bits", __func__, flags);
    if (flags & THETA_VECTOR)
        TRY(check_vector(state, component));
    Component *described = &state->components[component];
    if (name) {
        TRY(check_name(state, component, name));
        text_format(described->name, NAME_SIZE, "%s", name);
        described->named = true;
        rename_defaults(state);
    }
    described->typical = typical;
    described->flags = flags;
    return THETA_OK;
}
