/* Creates, wraps and describes states. */
#include "state/state.h"

#include "base/message.h"
#include "base/team.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Norms divide by the square of a scale, which leaves too little of the range of a double beyond
 * these. Narrower limits would only restrict the choice of units. */
static const double LEAST_TYPICAL = 1e-100, LARGEST_TYPICAL = 1e100;

theta_status components_require(int components, const char *caller)
{
    if (components < 1 || components > MAX_COMPONENTS)
        return FAIL(THETA_BAD_ARGUMENT, "%s: components is %d; it must be from 1 to %d", caller,
                    components, MAX_COMPONENTS);
    return THETA_OK;
}

/* A state with dense strides and no memory yet. */
static theta_status allocate(theta_state **out, const char *caller, theta_mesh *mesh, int m)
{
    if (!mesh)
        return FAIL(THETA_BAD_ARGUMENT, "%s: mesh is NULL", caller);
    TRY(components_require(m, caller));
    Pool pool = {0};
    theta_state *state = POOL_NEW(&pool, 1, theta_state);
    Component *components = POOL_NEW(&pool, m, Component);
    if (!state || !components) {
        pool_release(&pool);
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    }
    const int *n = mesh->grid.n;
    *state = (theta_state){.pool = pool,
                           .references = 1,
                           .mesh = mesh_retain(mesh),
                           .m = m,
                           .stride = {1, n[0], (ptrdiff_t)n[0] * n[1]},
                           .components = components};
    for (int c = 0; c < m; c++)
        text_format(components[c].name, NAME_SIZE, "q%d", c);
    *out = state;
    return THETA_OK;
}

static theta_status hand_over(theta_state **out, theta_state *state, theta_status status)
{
    if (status == THETA_OK)
        *out = state;
    else
        theta_state_destroy(state);
    return status;
}

theta_status theta_state_create(theta_state **state, theta_mesh *mesh, int components)
{
    REQUIRE(state);
    *state = NULL;
    theta_state *made = NULL;
    TRY(allocate(&made, __func__, mesh, components));
    const ptrdiff_t cells = box_size(mesh->grid.n);
    double *values = POOL_NEW(&made->pool, cells * components, double);
    for (int c = 0; values && c < components; c++)
        made->components[c].first = values + c * cells;
    return hand_over(state, made,
                     values ? THETA_OK
                            : FAIL(THETA_NO_MEMORY, "%s: out of memory for %td values", __func__,
                                   cells * components));
}

/* Orders the directions by the size of their strides. */
static void sort_directions(const theta_state *state, int order[3])
{
    for (int d = 0; d < 3; d++) {
        int k = d;
        for (; k > 0 && labs(state->stride[order[k - 1]]) > labs(state->stride[d]); k--)
            order[k] = order[k - 1];
        order[k] = d;
    }
}

/* Whether two cells of one component lie `gap` doubles apart, using the first `count` directions
 * of the order. Each stride exceeds the span of those before, so two steps can fit at most. */
static bool cells_lie_apart(const theta_state *state, const int order[3], int count, ptrdiff_t gap)
{
    if (count == 0)
        return gap == 0;
    const int n = state->mesh->grid.n[order[count - 1]];
    if (n == 1)
        return cells_lie_apart(state, order, count - 1, gap);
    const ptrdiff_t stride = labs(state->stride[order[count - 1]]), steps = labs(gap) / stride;
    for (ptrdiff_t k = steps; k <= steps + 1 && k < n; k++)
        if (cells_lie_apart(state, order, count - 1, labs(gap) - k * stride))
            return true;
    return false;
}

static ptrdiff_t doubles_between(const double *a, const double *b)
{
    return (ptrdiff_t)((uintptr_t)a - (uintptr_t)b) / (ptrdiff_t)sizeof(double);
}

bool states_overlap(const theta_state *a, const theta_state *b)
{
    const bool alike = memcmp(a->stride, b->stride, sizeof a->stride) == 0;
    int order[3];
    sort_directions(a, order);
    for (int i = 0; i < a->m; i++)
        for (int j = 0; j < b->m; j++)
            if (cells_lie_apart(a, order, alike ? 3 : 0,
                                doubles_between(a->components[i].first, b->components[j].first)))
                return true;
    return false;
}

static theta_status check_overlap(const theta_state *state, const char *caller)
{
    int order[3];
    ptrdiff_t span = 0;
    sort_directions(state, order);
    for (int k = 0; k < 3; k++) {
        const int d = order[k], n = state->mesh->grid.n[d];
        if (n > 1 && labs(state->stride[d]) <= span)
            return FAIL(THETA_BAD_ARGUMENT,
                        "%s: strides[%d] is %td, so cells overlap; its size must exceed %td",
                        caller, d, state->stride[d], span);
        span += (n - 1) * labs(state->stride[d]);
    }
    for (int a = 0; a < state->m; a++) {
        for (int b = 0; b < a; b++) {
            const ptrdiff_t gap =
                doubles_between(state->components[a].first, state->components[b].first);
            if (cells_lie_apart(state, order, 3, gap))
                return FAIL(THETA_BAD_ARGUMENT,
                            "%s: components %d and %d overlap in memory; check the strides", caller,
                            b, a);
        }
    }
    return THETA_OK;
}

static theta_status check_stride(const char *caller, int k, ptrdiff_t stride, int count)
{
    if (fabs((double)stride) * count > 0x1p56)
        return FAIL(THETA_BAD_ARGUMENT, "%s: strides[%d] is %td, which overflows an address",
                    caller, k, stride);
    return THETA_OK;
}

static theta_status attach(theta_state *state, const char *caller, double *const *first,
                           const ptrdiff_t *strides)
{
    const Grid *grid = &state->mesh->grid;
    for (int d = 0; strides && d < grid->dimensions; d++) {
        TRY(check_stride(caller, d, strides[d], grid->n[d]));
        state->stride[d] = strides[d];
    }
    for (int c = 0; c < state->m; c++) {
        if (!first[c])
            return FAIL(THETA_BAD_ARGUMENT, "%s: first[%d] is NULL", caller, c);
        state->components[c].first = first[c];
    }
    return check_overlap(state, caller);
}

theta_status theta_state_wrap(theta_state **state, theta_mesh *mesh, int components, double *first,
                              const ptrdiff_t *strides)
{
    REQUIRE(state);
    *state = NULL;
    REQUIRE(mesh);
    REQUIRE(first);
    const int last = mesh->grid.dimensions;
    const ptrdiff_t between = strides && components > 1 ? strides[last] : box_size(mesh->grid.n);
    TRY(components_require(components, __func__));
    TRY(check_stride(__func__, last, between, components));
    theta_state *made = NULL;
    double *fields[MAX_COMPONENTS] = {0};
    TRY(allocate(&made, __func__, mesh, components));
    for (int c = 0; c < components; c++)
        fields[c] = first + c * between;
    return hand_over(state, made, attach(made, __func__, fields, strides));
}

theta_status theta_state_wrap_fields(theta_state **state, theta_mesh *mesh, int components,
                                     double *const *first, const ptrdiff_t *strides)
{
    REQUIRE(state);
    *state = NULL;
    REQUIRE(first);
    theta_state *made = NULL;
    TRY(allocate(&made, __func__, mesh, components));
    return hand_over(state, made, attach(made, __func__, first, strides));
}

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

theta_status theta_state_describe(theta_state *state, int component, const char *name,
                                  double typical, int flags)
{
    REQUIRE(state);
    TRY(require_component(state, component, __func__));
    if (!isfinite(typical) ||
        (typical != 0 && (typical < LEAST_TYPICAL || typical > LARGEST_TYPICAL)))
        return FAIL(THETA_BAD_ARGUMENT, "%s: typical is %g; it must be 0, or from 1e-100 to 1e100",
                    __func__, typical);
    if (flags & ~(THETA_CONSERVED | THETA_POSITIVE))
        return FAIL(THETA_BAD_ARGUMENT, "%s: flags is %d, which has unknown bits", __func__, flags);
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

double *theta_state_at(const theta_state *state, int component, int i, int j, int k)
{
    const int at[3] = {i, j, k};
    bool inside = state && component >= 0 && component < state->m;
    for (int d = 0; inside && d < 3; d++)
        inside = at[d] >= 0 && at[d] < state->mesh->grid.n[d];
    if (inside)
        return state_value(state, component, at);
    message_set("%s: %s has no component %d at (%d, %d, %d)", __func__,
                state ? "the state" : "a NULL state", component, i, j, k);
    return NULL;
}

theta_status state_require(const theta_state *state, const theta_mesh *mesh, int m,
                           const char *caller, const char *argument)
{
    if (!state)
        return FAIL(THETA_BAD_ARGUMENT, "%s: %s is NULL", caller, argument);
    if (state->mesh != mesh)
        return FAIL(THETA_BAD_ARGUMENT, "%s: %s belongs to another mesh", caller, argument);
    if (state->m != m)
        return FAIL(THETA_BAD_ARGUMENT, "%s: %s has %d components, not %d", caller, argument,
                    state->m, m);
    return THETA_OK;
}

typedef struct {
    const theta_state *state;
    ptrdiff_t pitch;
    double *vector;
    bool to_state;
} Copy;

static void copy_row(void *context, ptrdiff_t row, int thread)
{
    (void)thread;
    const Copy *copy = context;
    const int *n = copy->state->mesh->grid.n, at[3] = {0, (int)(row % n[1]), (int)(row / n[1])};
    const ptrdiff_t stride = copy->state->stride[0];
    for (int c = 0; c < copy->state->m; c++) {
        double *strided = state_value(copy->state, c, at);
        double *dense = copy->vector + c * copy->pitch + row * n[0];
        if (stride == 1)
            memcpy(copy->to_state ? strided : dense, copy->to_state ? dense : strided,
                   (size_t)n[0] * sizeof(double));
        else if (copy->to_state)
            for (int i = 0; i < n[0]; i++)
                strided[i * stride] = dense[i];
        else
            for (int i = 0; i < n[0]; i++)
                dense[i] = strided[i * stride];
    }
}

void state_read(const theta_state *state, const Space *space, double *vector)
{
    Copy copy = {state, space->pitch, vector, false};
    team_for(space->threads, space->cells / space->grid->n[0], copy_row, &copy);
}

void state_write(theta_state *state, const Space *space, const double *vector)
{
    Copy copy = {state, space->pitch, (double *)vector, true};
    team_for(space->threads, space->cells / space->grid->n[0], copy_row, &copy);
}

theta_state *state_retain(theta_state *state)
{
    if (state)
        state->references++;
    return state;
}

void theta_state_destroy(theta_state *state)
{
    if (!state || --state->references > 0)
        return;
    theta_mesh_destroy(state->mesh);
    pool_release(&state->pool);
}
