/* Saves restart data, in memory and in files. Each rank writes the piece of its own boxes: the
 * first to the path itself, and number N to PATH.N. */
#include "base/guest.h"
#include "io/restart_pieces.h"
#include "state/locate.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Where a piece goes: to a stream, to a buffer, or only into the checksum. */
typedef struct {
    FILE *stream;
    unsigned char *buffer;
    Checksum sum;
} Sink;

static void pour(Sink *sink, Writer *block)
{
    checksum_add(&sink->sum, block->data, block->size);
    if (sink->stream)
        fwrite(block->data, 1, block->size, sink->stream);
    if (sink->buffer) {
        memcpy(sink->buffer, block->data, block->size);
        sink->buffer += block->size;
    }
    block->size = 0;
}

typedef struct {
    theta_solver *solver;
    const theta_state *state;
    BlockSigns *signs;
    Piece piece;
    unsigned char *head; /* room for it */
} Saving;

static void pour_array(Sink *sink, Writer *block, Array array, const int n[3])
{
    FOR_BOX (at, ORIGIN, n) {
        write_double(block, *array_value(&array, at));
        if (block->size == BLOCK_BYTES)
            pour(sink, block);
    }
}

/* Returns the piece's checksum. `stream` and `buffer` may be NULL. */
static uint64_t write_piece(const Saving *saving, FILE *stream, unsigned char *buffer)
{
    const Grid *grid = &saving->state->mesh->grid;
    Sink sink = {.stream = stream, .buffer = buffer};
    unsigned char bytes[BLOCK_BYTES];
    Writer head = {saving->head, 0}, block = {bytes, 0};
    checksum_begin(&sink.sum);
    restart_write_head(&head, saving->solver, saving->state, saving->signs, &saving->piece);
    pour(&sink, &head);
    for (int k = 0; k < restart_arrays(saving->state->m, saving->piece.with_origin); k++)
        for (int box = 0; box < grid_boxes(grid); box++) {
            const Box own = grid_box(grid, box);
            pour_array(&sink, &block, restart_array(saving->solver, saving->state, k, box), own.n);
        }
    pour(&sink, &block);
    const uint64_t sum = sink.sum.value;
    write_word(&block, sum);
    pour(&sink, &block);
    return sum;
}

/* Data that would be refused must not replace a good checkpoint. */
static theta_status require_finite_state(const Saving *saving, const char *caller)
{
    const theta_state *state = saving->state;
    const Grid *grid = &state->mesh->grid;
    for (int c = 0; c < state->m; c++)
        for (int k = 0; k < grid_boxes(grid); k++) {
            const Box box = grid_box(grid, k);
            const Array array = restart_array(saving->solver, state, c, k);
            FOR_BOX (at, ORIGIN, box.n) {
                const ptrdiff_t cell = box.offset + box_offset(box.n, at);
                if (!restart_admits(saving->solver, c, cell, *array_value(&array, at)))
                    return FAIL(THETA_NOT_FINITE, "%s: the state is not finite at %s", caller,
                                place_in_box(grid, state->components, cell, c).text);
            }
        }
    return THETA_OK;
}

/* Collective, but the caller must agree on the result. */
static theta_status prepare(Saving *saving, const char *caller)
{
    const theta_operator *op = saving->solver->op;
    TRY(blocks_sign(op->mesh, &saving->signs));
    TRY(state_require(saving->state, op->mesh, op->m, caller, "state"));
    TRY(require_finite_state(saving, caller));
    const Piece piece = restart_own_piece(saving->solver, saving->state, saving->signs);
    saving->piece = piece;
    saving->head = malloc(piece.head_size);
    return saving->head ? THETA_OK
                        : FAIL(THETA_NO_MEMORY, "%s: out of memory for %zu bytes", caller,
                               saving->piece.head_size);
}

static void release(Saving *saving)
{
    free(saving->signs);
    free(saving->head);
}

/* The mark follows from the content of all pieces, so equal saves give equal bytes. A piece that is
 * alone needs none. */
static theta_status mark_save(Saving *saving, bool wanted)
{
    const Grid *grid = &saving->solver->op->mesh->grid;
    if (writer_count(grid) > 1 && grid_any(grid, wanted))
        saving->piece.save = sum_of_ranks(grid, write_piece(saving, NULL, NULL));
    return agree(grid, THETA_OK);
}

static theta_status prepare_buffer(Saving *saving, const void *buffer, size_t capacity,
                                   size_t *size)
{
    static const char caller[] = "theta_solver_save";
    TRY(prepare(saving, caller));
    if (!size)
        return FAIL(THETA_BAD_ARGUMENT, "%s: size is NULL", caller);
    *size = (size_t)saving->piece.size;
    if (buffer && capacity < saving->piece.size)
        return FAIL(THETA_BAD_ARGUMENT, "%s: capacity is %zu bytes, but the data needs %zu", caller,
                    capacity, *size);
    return THETA_OK;
}

static theta_status save(Saving saving, void *buffer, size_t capacity, size_t *size)
{
    theta_status status =
        agree(&saving.solver->op->mesh->grid, prepare_buffer(&saving, buffer, capacity, size));
    if (status == THETA_OK)
        status = mark_save(&saving, buffer != NULL);
    if (status == THETA_OK && buffer)
        write_piece(&saving, NULL, buffer);
    release(&saving);
    return status;
}

theta_status theta_solver_save(theta_solver *solver, const theta_state *state, void *buffer,
                               size_t capacity, size_t *size)
{
    REQUIRE(solver);
    TRY(solver_require_idle(solver, __func__));
    RETURN_UNTRAPPED(save((Saving){.solver = solver, .state = state}, buffer, capacity, size));
}

static theta_status write_draft(const Saving *saving, const char *path, Draft *draft)
{
    TRY(draft_open(draft, path));
    write_piece(saving, draft->stream, NULL);
    return draft_finish(draft);
}

/* The piece of the first rank is the head of the set: its mark names the other pieces while they
 * are staged.
 */
static theta_status write_files(const Saving *saving, const char *path)
{
    const Grid *grid = &saving->solver->op->mesh->grid;
    const PieceNames names = restart_names(path, saving->piece.save);
    Draft piece = {0};
    FileSet set = {
        .pieces = &piece, .count = writer_number(grid) > 0, .first = writer_number(grid)};
    char own[PATH_SIZE];
    piece_name(&names, writer_number(grid), false, own);
    return file_set_publish(grid, &set, &names,
                            writer_number(grid) == 0 ? write_draft(saving, path, &set.head)
                                                     : write_draft(saving, own, &piece));
}

static theta_status save_file(Saving saving, const char *path)
{
    static const char caller[] = "theta_solver_save_file";
    theta_status status = prepare(&saving, caller);
    status = agree(&saving.solver->op->mesh->grid, status ? status : path_require(path, caller));
    if (status == THETA_OK)
        status = mark_save(&saving, true);
    if (status == THETA_OK)
        status = write_files(&saving, path);
    release(&saving);
    return status;
}

theta_status theta_solver_save_file(theta_solver *solver, const theta_state *state,
                                    const char *path)
{
    REQUIRE(solver);
    TRY(solver_require_idle(solver, __func__));
    RETURN_UNTRAPPED(save_file((Saving){.solver = solver, .state = state}, path));
}
