/* Loads restart data on any decomposition. Each piece is read twice, so that nothing changes until
 * all are known to be sound, and none is ever held in memory. */
#include "base/guest.h"
#include "io/restart_pieces.h"
#include "options/options_table.h"
#include "state/locate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* What the pieces of one save have in common. Version 1 has no mark, and is known by the rest. */
enum { SIGNS = 6 };

typedef struct {
    Source source;
    theta_state *state;
    unsigned char *head; /* of the last piece that was checked; `restart` points into it */
    Restart restart;
    double signs[SIGNS];
} Loading;

/* Where the next value of a piece belongs. The piece is taken in runs of cells along the first
 * direction, each of which lies in one of this rank's boxes or in none. */
typedef struct {
    const Loading *loading;
    const OpenPiece *open;
    bool installs; /* else it checks */
    int number, box,
        at[3];      /* of the next run: its array, and the piece's box and its place there */
    int own;        /* this rank's box that held the last run */
    int left;       /* of the present run */
    ptrdiff_t cell; /* this rank's, or -1 */
    Array array;    /* `first` is where the value goes; set only to install */
    int component;
    ptrdiff_t unfit; /* the first cell with a value that it may not have, or -1 */
} Cursor;

/* Finds which of this rank's boxes has `spot`, and ends the run where that changes. */
static void locate(Cursor *cursor, Spot spot)
{
    const theta_state *state = cursor->loading->state;
    const Grid *grid = &state->mesh->grid;
    cursor->cell = -1;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const int own = (cursor->own + k) % grid_boxes(grid);
        const Box box = grid_box(grid, own);
        int at[3];
        bool in_line = box.block == spot.block;
        for (int d = 0; d < 3; d++) {
            at[d] = spot.at[d] - box.first[d];
            in_line &= (at[d] >= 0 || d == 0) && at[d] < box.n[d];
        }
        if (!in_line)
            continue;
        const int length = at[0] < 0 ? -at[0] : box.n[0] - at[0];
        cursor->left = length < cursor->left ? length : cursor->left;
        if (at[0] < 0)
            continue;
        cursor->own = own;
        cursor->cell = box.offset + box_offset(box.n, at);
        if (cursor->installs) {
            cursor->array =
                restart_array(cursor->loading->source.solver, state, cursor->number, own);
            cursor->array.first = array_value(&cursor->array, at);
        }
        return;
    }
}

static void begin_run(Cursor *cursor)
{
    const Box *box = &cursor->open->boxes[cursor->box];
    int *at = cursor->at;
    cursor->left = box->n[0] - at[0];
    cursor->component = restart_component(cursor->loading->state->m, cursor->number);
    locate(cursor, (Spot){box->block,
                          {box->first[0] + at[0], box->first[1] + at[1], box->first[2] + at[2]}});
    at[0] += cursor->left - 1;
    box_next(at, ORIGIN, box->n);
    if (at[2] < box->n[2])
        return;
    at[2] = 0;
    cursor->box = (cursor->box + 1) % cursor->open->piece.boxes;
    cursor->number += cursor->box == 0;
}

static void take_values(Reader *block, void *context)
{
    Cursor *cursor = context;
    for (; block->at < block->size; cursor->left--) {
        if (cursor->left == 0)
            begin_run(cursor);
        const double value = read_double(block);
        if (cursor->cell < 0)
            continue;
        if (cursor->installs) {
            *cursor->array.first = value;
            cursor->array.first += cursor->left > 1 ? cursor->array.stride[0] : 0;
        } else if (cursor->unfit < 0 && !restart_admits(cursor->loading->source.solver,
                                                        cursor->component, cursor->cell, value)) {
            cursor->unfit = cursor->cell;
        }
        cursor->cell++;
    }
}

static theta_status require_same_signs(Loading *loading, const Piece *piece, bool first)
{
    const Restart *restart = &loading->restart;
    const double signs[SIGNS] = {
        (double)(piece->save >> 32),  (uint32_t)piece->save, piece->with_origin,
        (double)restart->stats.steps, restart->options.time, memory_peek(restart->memory, "print")};
    for (int k = 0; k < SIGNS && !first; k++)
        if (signs[k] != loading->signs[k])
            return FAIL(THETA_BAD_RESTART,
                        "this piece and the one before are from different saves");
    memcpy(loading->signs, signs, sizeof signs);
    return THETA_OK;
}

static theta_status check_piece(Loading *loading, const OpenPiece *open, Found *found)
{
    const Piece *piece = &open->piece;
    Cursor cursor = {.loading = loading, .open = open, .unfit = -1};
    TRY(piece_scan(open, take_values, &cursor, &found->checksum));
    free(loading->head);
    loading->head = malloc(piece->head_size);
    if (!loading->head)
        return FAIL(THETA_NO_MEMORY, "out of memory for %zu bytes of restart data",
                    piece->head_size);
    TRY(input_read(&open->input, open->start, loading->head, piece->head_size));
    TRY(restart_read_head(&loading->restart, loading->source.solver, loading->state, piece,
                          loading->head));
    if (cursor.unfit >= 0)
        return FAIL(THETA_BAD_RESTART,
                    "the restart data holds a value that is not finite, at %s; if that is solid, "
                    "say so before loading",
                    place_in_box(&loading->state->mesh->grid, NULL, cursor.unfit, 0).text);
    return require_same_signs(loading, piece, found == loading->source.found);
}

static theta_status changed(void)
{
    return FAIL(THETA_BAD_RESTART, "the restart data changed while it was read");
}

static theta_status install_piece(Loading *loading, const OpenPiece *open, Found *found)
{
    Cursor cursor = {.loading = loading, .open = open, .installs = true};
    uint64_t sum = 0;
    if (open->piece.with_origin != loading->restart.with_origin)
        return changed();
    TRY(piece_scan(open, take_values, &cursor, &sum));
    return sum == found->checksum ? THETA_OK : changed();
}

static theta_status for_each_piece(Loading *loading,
                                   theta_status (*visit)(Loading *, const OpenPiece *, Found *))
{
    for (size_t k = 0; k < loading->source.count; k++) {
        Found *found = &loading->source.found[k];
        OpenPiece open;
        theta_status status = piece_open(&open, &loading->source, found->place);
        if (status == THETA_OK)
            status = open.piece.boxes == found->boxes &&
                             boxes_match(open.boxes, loading->source.boxes + found->first_box,
                                         found->boxes)
                         ? visit(loading, &open, found)
                         : changed();
        TRY(piece_close(&open, status));
    }
    return THETA_OK;
}

/* Names the options that the host has set, and that the `loaded` ones replace by other values. A
 * clock that has run is no setting. */
static void warn_of_options(theta_solver *solver, const Options *loaded)
{
    char keys[WARNING_SIZE] = "";
    for (int row = 0; option_row(row); row++) {
        const Option *option = option_row(row);
        const double own = option_get(option, &solver->options);
        const bool has_run = option->offset == offsetof(Options, time) && solver->stats.steps > 0;
        const size_t length = strlen(keys);
        const bool set = option_is_given(option, &solver->options) || own != option->initial;
        if (set && own != option_get(option, loaded) && !has_run)
            text_format(keys + length, sizeof keys - length, "%s%s", length ? ", " : "",
                        option->key);
    }
    solver->warning[0] = '\0';
    if (*keys)
        WARN(solver,
             "the restart data has replaced options that were set otherwise: %s; set them after "
             "loading",
             keys);
}

/* Only a disk or a network that fails between the two passes leads here. */
static theta_status abandon(theta_solver *solver, theta_status status)
{
    solver_drop_work(solver);
    solver->loop = (LoopMemory){0};
    system_restart(&solver->system, false);
    return FAIL(status, "%s; the state is partly overwritten", theta_message());
}

/* A loaded state is drawn as the saved one would have been. */
static theta_status show_solid(theta_state *state, const theta_operator *op)
{
    return state_show_solid(state, op->mask_components == 1 ? op->mask : NULL)
               ? THETA_OK
               : FAIL(THETA_NO_MEMORY, "out of memory for the solid cells of the state");
}

static theta_status check_and_install(Loading *loading)
{
    Source *source = &loading->source;
    theta_solver *solver = source->solver;
    const Grid *grid = &solver->op->mesh->grid;
    TRY(source_find(source));
    TRY(agree(grid, for_each_piece(loading, check_piece)));
    if (first_disagreement(grid, loading->signs, SIGNS) >= 0)
        return FAIL(THETA_BAD_RESTART, "the ranks' restart data are from different saves");
    const bool moved = grid_any(grid, !boxes_are_own(grid, source->boxes, source->found->boxes));
    TRY(agree(grid, restart_reserve(&loading->restart, solver)));
    TRY(agree(grid, show_solid(loading->state, solver->op)));
    const theta_status status = agree(grid, for_each_piece(loading, install_piece));
    if (status != THETA_OK)
        return abandon(solver, status);
    warn_of_options(solver, &loading->restart.options);
    restart_install(&loading->restart, solver);
    state_stamp(loading->state, solver->loop.mode == MODE_STEADY ? NAN : solver->options.time);
    if (moved) /* a fingerprint depends on the boxes */
        solver->loop.print = 0;
    return THETA_OK;
}

/* `arguments` is the verdict on those that say where the `source` is. */
static theta_status load(Source source, theta_state *state, const char *caller,
                         theta_status arguments)
{
    const theta_solver *solver = source.solver;
    if (arguments == THETA_OK)
        arguments = state_require(state, solver->op->mesh, solver->op->m, caller, "state");
    if (arguments == THETA_OK && solver->monitoring)
        arguments =
            FAIL(THETA_BAD_ARGUMENT, "a monitor may not load a restart into its own solver");
    TRY(agree(&solver->op->mesh->grid, arguments));
    Loading loading = {.source = source, .state = state};
    const theta_status status = check_and_install(&loading);
    free(loading.head);
    source_release(&loading.source);
    return status;
}

theta_status theta_solver_load(theta_solver *solver, theta_state *state, const void *buffer,
                               size_t size)
{
    REQUIRE(solver);
    TRY(solver_require_idle(solver, __func__));
    const Source source = {.solver = solver, .buffer = {.memory = buffer, .size = size}};
    RETURN_UNTRAPPED(
        load(source, state, __func__,
             buffer ? THETA_OK : FAIL(THETA_BAD_ARGUMENT, "%s: buffer is NULL", __func__)));
}

theta_status theta_solver_load_file(theta_solver *solver, theta_state *state, const char *path)
{
    REQUIRE(solver);
    TRY(solver_require_idle(solver, __func__));
    RETURN_UNTRAPPED(load((Source){.solver = solver, .path = path}, state, __func__,
                          path_require(path, __func__)));
}
