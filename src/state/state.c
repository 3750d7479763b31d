/* Creates, wraps and copies states. */
#include "state/state.h"

#include "base/message.h"
#include "base/team.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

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

/* The same with a part for each box of a mesh of blocks. The caller destroys *out after a failure.
 */
static theta_status allocate_parts(theta_state **out, const char *caller, theta_mesh *mesh, int m)
{
    TRY(allocate(out, caller, mesh, m));
    if (!mesh->assembly)
        return THETA_OK;
    theta_state **parts = POOL_NEW(&(*out)->pool, grid_boxes(&mesh->grid), theta_state *);
    if (!parts)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    (*out)->parts = parts;
    for (int k = 0; k < grid_boxes(&mesh->grid); k++)
        TRY(allocate(&parts[k], caller, mesh->assembly->parts[k], m));
    return THETA_OK;
}

/* Points the parts into one array, in which the boxes follow each other in each component. */
static void lay_out(theta_state *state, double *values)
{
    const Grid *grid = &state->mesh->grid;
    for (int k = 0; k < grid_boxes(grid); k++)
        for (int c = 0; c < state->m; c++)
            state_part(state, k)->components[c].first =
                values + c * box_size(grid->n) + grid_box(grid, k).offset;
}

static theta_status hand_over(theta_state **out, theta_state *state, theta_status status)
{
    if (status == THETA_OK)
        *out = state;
    else
        theta_state_destroy(state);
    return status;
}

static theta_status create(theta_state **made, theta_mesh *mesh, int m)
{
    static const char caller[] = "theta_state_create";
    TRY(allocate_parts(made, caller, mesh, m));
    const ptrdiff_t count = box_size(mesh->grid.n) * m;
    double *values = POOL_NEW(&(*made)->pool, count, double);
    if (!values)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory for %td values", caller, count);
    lay_out(*made, values);
    return THETA_OK;
}

theta_status theta_state_create(theta_state **state, theta_mesh *mesh, int components)
{
    REQUIRE(state);
    *state = NULL;
    theta_state *made = NULL;
    const theta_status status = create(&made, mesh, components);
    return hand_over(state, made, status);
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

static bool parts_overlap(const theta_state *a, const theta_state *b)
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

bool states_overlap(const theta_state *a, const theta_state *b)
{
    for (int k = 0; k < grid_boxes(&a->mesh->grid); k++)
        if (parts_overlap(state_part(a, k), state_part(b, k)))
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

/* Boxes may interleave in memory, so only those that begin at one address are told apart. */
static theta_status attach_parts(theta_state *state, const char *caller, double *const *first,
                                 const ptrdiff_t *strides)
{
    const Grid *grid = &state->mesh->grid;
    if (!state->parts)
        return attach(state, caller, first, strides);
    for (int k = 0; k < grid_boxes(grid); k++) {
        char name[NAME_SIZE];
        text_format(name, sizeof name, "%s: box %d", caller, k);
        TRY(attach(state->parts[k], name, first + (ptrdiff_t)k * state->m,
                   strides ? strides + (ptrdiff_t)k * grid->dimensions : NULL));
        for (int other = 0; other < k; other++)
            if (state->parts[other]->components[0].first == state->parts[k]->components[0].first)
                return FAIL(THETA_BAD_ARGUMENT, "%s has the array of box %d", name, other);
    }
    return THETA_OK;
}

static theta_status wrap(theta_state **made, theta_mesh *mesh, int m, double *first,
                         const ptrdiff_t *strides)
{
    static const char caller[] = "theta_state_wrap";
    const int last = mesh->grid.dimensions, boxes = grid_boxes(&mesh->grid);
    const ptrdiff_t between = strides && m > 1 ? strides[last] : box_size(mesh->grid.n);
    if (strides && boxes > 1)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: one set of strides cannot fit %d boxes; call theta_state_wrap_fields()",
                    caller, boxes);
    TRY(components_require(m, caller));
    TRY(check_stride(caller, last, between, m));
    TRY(allocate_parts(made, caller, mesh, m));
    if (boxes > 1) {
        lay_out(*made, first);
        return THETA_OK;
    }
    double *fields[MAX_COMPONENTS] = {0};
    for (int c = 0; c < m; c++)
        fields[c] = first + c * between;
    return attach_parts(*made, caller, fields, strides);
}

theta_status theta_state_wrap(theta_state **state, theta_mesh *mesh, int components, double *first,
                              const ptrdiff_t *strides)
{
    REQUIRE(state);
    *state = NULL;
    REQUIRE(mesh);
    REQUIRE(first);
    theta_state *made = NULL;
    const theta_status status = wrap(&made, mesh, components, first, strides);
    return hand_over(state, made, status);
}

theta_status theta_state_wrap_fields(theta_state **state, theta_mesh *mesh, int components,
                                     double *const *first, const ptrdiff_t *strides)
{
    REQUIRE(state);
    *state = NULL;
    REQUIRE(first);
    theta_state *made = NULL;
    theta_status status = allocate_parts(&made, __func__, mesh, components);
    if (status == THETA_OK)
        status = attach_parts(made, __func__, first, strides);
    return hand_over(state, made, status);
}

static double *address(const theta_state *state, int box, int component, const int at[3],
                       const char *caller)
{
    bool inside = state && component >= 0 && component < state->m && box >= 0 &&
                  box < grid_boxes(&state->mesh->grid);
    for (int d = 0; inside && d < 3; d++)
        inside = at[d] >= 0 && at[d] < mesh_part(state->mesh, box)->grid.n[d];
    if (inside)
        return state_value(state_part(state, box), component, at);
    message_set("%s: %s has no component %d at (%d, %d, %d)", caller,
                state ? "the state" : "a NULL state", component, at[0], at[1], at[2]);
    if (box || (state && state->parts))
        message_set("%s of box %d", theta_message(), box);
    return NULL;
}

double *theta_state_at(const theta_state *state, int component, int i, int j, int k)
{
    return address(state, 0, component, (int[]){i, j, k}, __func__);
}

double *theta_state_at_box(const theta_state *state, int box, int component, int i, int j, int k)
{
    return address(state, box, component, (int[]){i, j, k}, __func__);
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

static void copy_parts(const theta_state *state, const Space *space, double *vector, bool to_state)
{
    for (int k = 0; k < grid_boxes(space->grid); k++) {
        const Box box = grid_box(space->grid, k);
        Copy copy = {state_part(state, k), space->pitch, vector + box.offset, to_state};
        team_for(team_size(space->threads, box_size(box.n)), box_size(box.n) / box.n[0], copy_row,
                 &copy);
    }
}

void state_read(const theta_state *state, const Space *space, double *vector)
{
    copy_parts(state, space, vector, false);
}

void state_write(theta_state *state, const Space *space, const double *vector)
{
    copy_parts(state, space, (double *)vector, true);
}

bool state_show_solid(theta_state *state, const unsigned char *solid)
{
    const ptrdiff_t cells = box_size(state->mesh->grid.n);
    if (solid && !state->solid_room) {
        state->solid_room = POOL_NEW(&state->pool, cells, unsigned char);
        state->pool.failed = false;
    }
    state->solid =
        solid && state->solid_room ? memcpy(state->solid_room, solid, (size_t)cells) : NULL;
    return state->solid || !solid;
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
    for (int k = 0; state->parts && k < grid_boxes(&state->mesh->grid); k++)
        theta_state_destroy(state->parts[k]);
    theta_mesh_destroy(state->mesh);
    pool_release(&state->pool);
}
