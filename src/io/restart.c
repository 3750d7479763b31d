/* Saves and loads restart data, in memory and in files. On a distributed mesh each rank has its
 * own data, and its own file: the path itself for the first box, PATH.N for box N. */
#include "base/file.h"
#include "base/guest.h"
#include "base/message.h"
#include "io/restart_format.h"
#include "state/locate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { PATH_SIZE = 4200 };

static const Grid *grid_of(const theta_solver *solver)
{
    return &solver->op->mesh->grid;
}

static theta_status require_arguments(const theta_solver *solver, const theta_state *state,
                                      const char *caller, const void *pointer, const char *name)
{
    TRY(state_require(state, solver->op->mesh, solver->op->m, caller, "state"));
    return pointer ? THETA_OK : FAIL(THETA_BAD_ARGUMENT, "%s: %s is NULL", caller, name);
}

/* Data that would be refused must not replace a good checkpoint. */
static theta_status require_finite_state(const theta_state *state, const char *caller)
{
    for (int c = 0; c < state->m; c++)
        FOR_BOX (at, ORIGIN, state->mesh->grid.n)
            if (!isfinite(*state_value(state, c, at)))
                return FAIL(THETA_NOT_FINITE, "%s: the state is not finite at %s", caller,
                            place_in_box(&state->mesh->grid, state->components,
                                         box_offset(state->mesh->grid.n, at), c)
                                .text);
    return THETA_OK;
}

static theta_status save(theta_solver *solver, const theta_state *state, void *buffer,
                         size_t capacity, size_t *size)
{
    static const char caller[] = "theta_solver_save";
    TRY(require_arguments(solver, state, caller, size, "size"));
    TRY(require_finite_state(state, caller));
    *size = restart_encode(solver, state, NULL);
    if (buffer && capacity < *size)
        return FAIL(THETA_BAD_ARGUMENT, "%s: capacity is %zu bytes, but the data needs %zu", caller,
                    capacity, *size);
    if (buffer)
        restart_encode(solver, state, buffer);
    return THETA_OK;
}

theta_status theta_solver_save(theta_solver *solver, const theta_state *state, void *buffer,
                               size_t capacity, size_t *size)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(agree(grid_of(solver), save(solver, state, buffer, capacity, size)));
}

static theta_status require_same_moment(const Grid *grid, const Restart *restart)
{
    double marks[6] = {(double)restart->stats.steps, restart->options.time,
                       memory_peek(restart->memory, "print")};
    for (int k = 0; k < 3; k++)
        marks[3 + k] = -marks[k];
    grid_reduce(grid, REDUCE_MAX, marks, 6);
    for (int k = 0; k < 3; k++)
        if (marks[k] != -marks[3 + k])
            return FAIL(THETA_BAD_RESTART, "the ranks' restart data are from different saves");
    return THETA_OK;
}

/* `earlier` is how this rank has fared so far. */
static theta_status load(theta_solver *solver, theta_state *state, const void *data, size_t size,
                         theta_status earlier)
{
    Restart restart;
    if (earlier == THETA_OK && solver->monitoring)
        earlier = FAIL(THETA_BAD_ARGUMENT, "a monitor may not load a restart into its own solver");
    TRY(agree(grid_of(solver),
              earlier == THETA_OK ? restart_decode(&restart, solver, state, data, size) : earlier));
    TRY(require_same_moment(grid_of(solver), &restart));
    TRY(agree(grid_of(solver), restart_reserve(&restart, solver)));
    restart_install(&restart, solver, state);
    return THETA_OK;
}

theta_status theta_solver_load(theta_solver *solver, theta_state *state, const void *buffer,
                               size_t size)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(load(solver, state, buffer, size,
                          require_arguments(solver, state, __func__, buffer, "buffer")));
}

static theta_status own_path(const theta_solver *solver, const theta_state *state,
                             const char *caller, const char *path, char own[PATH_SIZE])
{
    const Grid *grid = grid_of(solver);
    const ptrdiff_t box = box_offset(grid->parts, grid->part);
    TRY(require_arguments(solver, state, caller, path, "path"));
    const int length = box ? text_format(own, PATH_SIZE, "%s.%td", path, box)
                           : text_format(own, PATH_SIZE, "%s", path);
    return length < PATH_SIZE ? THETA_OK : FAIL(THETA_BAD_ARGUMENT, "%s: path is too long", caller);
}

static theta_status write_draft(theta_solver *solver, const theta_state *state, const char *path,
                                Draft *draft)
{
    static const char caller[] = "theta_solver_save_file";
    char own[PATH_SIZE];
    TRY(own_path(solver, state, caller, path, own));
    TRY(require_finite_state(state, caller));
    TRY(draft_open(draft, own));
    unsigned char *buffer = malloc(restart_encode(solver, state, NULL));
    if (!buffer)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", caller);
    fwrite(buffer, 1, restart_encode(solver, state, buffer), draft->stream);
    free(buffer);
    return draft_finish(draft);
}

static theta_status save_file(theta_solver *solver, const theta_state *state, const char *path)
{
    Draft draft = {0};
    theta_status status = agree(grid_of(solver), write_draft(solver, state, path, &draft));
    if (status == THETA_OK)
        status = agree(grid_of(solver), draft_publish(&draft));
    draft_discard(&draft);
    return status;
}

theta_status theta_solver_save_file(theta_solver *solver, const theta_state *state,
                                    const char *path)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(save_file(solver, state, path));
}

static theta_status load_file(theta_solver *solver, theta_state *state, const char *path)
{
    char own[PATH_SIZE];
    unsigned char *data = NULL;
    size_t size = 0;
    theta_status status = own_path(solver, state, "theta_solver_load_file", path, own);
    if (status == THETA_OK)
        status = file_read(own, &data, &size);
    status = load(solver, state, data, size, status);
    free(data);
    return status == THETA_BAD_RESTART ? FAIL(status, "%s: %s", path, theta_message()) : status;
}

theta_status theta_solver_load_file(theta_solver *solver, theta_state *state, const char *path)
{
    REQUIRE(solver);
    RETURN_UNTRAPPED(load_file(solver, state, path));
}
