/* Finds and reads the pieces of a save. */
#include "io/restart_pieces.h"

#include <stdlib.h>
#include <string.h>

/* Adds the bytes of a piece from `from` up to `to` to the `sum`. */
static theta_status scan_range(const OpenPiece *open, uint64_t from, uint64_t to, Checksum *sum,
                               BlockFn take, void *context)
{
    unsigned char block[BLOCK_BYTES];
    for (uint64_t at = from; at < to; at += sizeof block) {
        const size_t bytes = to - at < sizeof block ? (size_t)(to - at) : sizeof block;
        TRY(input_read(&open->input, open->start + at, block, bytes));
        checksum_add(sum, block, bytes);
        if (take)
            take(&(Reader){block, bytes, 0, false}, context);
    }
    return THETA_OK;
}

theta_status piece_scan(const OpenPiece *open, BlockFn take, void *context, uint64_t *sum)
{
    const uint64_t end = open->piece.size - WORD;
    unsigned char stated[WORD];
    Checksum found;
    checksum_begin(&found);
    TRY(scan_range(open, 0, open->piece.head_size, &found, NULL, NULL));
    TRY(scan_range(open, open->piece.head_size, end, &found, take, context));
    TRY(input_read(&open->input, open->start + end, stated, WORD));
    *sum = read_word(&(Reader){stated, WORD, 0, false});
    return *sum == found.value
               ? THETA_OK
               : FAIL(THETA_BAD_RESTART, "the restart data is damaged: its checksum is wrong");
}

/* A staged piece with the mark of this save is the right one, whatever has its own name. */
static theta_status open_file(OpenPiece *open, const Source *source, ptrdiff_t box)
{
    const PieceNames names = restart_names(source->path, source->save);
    piece_name(&names, box, true, open->name);
    if (box == 0)
        text_format(open->name, sizeof open->name, "%s", source->path);
    else if (!file_exists(open->name))
        piece_name(&names, box, false, open->name);
    return input_open(&open->input, open->name);
}

theta_status piece_open(OpenPiece *open, const Source *source, uint64_t place)
{
    *open = (OpenPiece){.input = source->buffer, .start = source->path ? 0 : place};
    if (source->path)
        TRY(open_file(open, source, (ptrdiff_t)place));
    unsigned char bytes[LONGEST_PREAMBLE];
    const uint64_t available = open->input.size - open->start;
    Reader reader = {bytes, available < sizeof bytes ? (size_t)available : sizeof bytes, 0, false};
    TRY(input_read(&open->input, open->start, bytes, reader.size));
    TRY(restart_read_envelope(&reader, available, &open->piece));
    const theta_status status = restart_read_preamble(&reader, source->solver, &open->piece);
    if (status != THETA_OK) /* damage must not pass for another problem */
        TRY(piece_scan(open, NULL, NULL, &(uint64_t){0}));
    return status;
}

theta_status piece_close(OpenPiece *open, theta_status status)
{
    input_close(&open->input);
    return status == THETA_BAD_RESTART && *open->name
               ? FAIL(status, "%s: %s", open->name, theta_message())
               : status;
}

static theta_status peek(const Source *source, uint64_t place, Piece *piece)
{
    OpenPiece open;
    theta_status status = piece_open(&open, source, place);
    *piece = open.piece;
    if (status == THETA_OK && place > 0 && piece->save != source->save) {
        status = piece_scan(&open, NULL, NULL, &(uint64_t){0});
        if (status == THETA_OK)
            status = FAIL(THETA_BAD_RESTART, "this piece and the first are from different saves");
    }
    return piece_close(&open, status);
}

static ptrdiff_t shared_cells(SavedBox a, SavedBox b)
{
    int n[3];
    for (int d = 0; d < 3; d++) {
        const int a_end = a.first[d] + a.n[d], b_end = b.first[d] + b.n[d];
        n[d] =
            (a_end < b_end ? a_end : b_end) - (a.first[d] > b.first[d] ? a.first[d] : b.first[d]);
        if (n[d] <= 0)
            return 0;
    }
    return box_size(n);
}

/* Lists a piece if it holds cells of this rank, and takes those from `missing`. */
static theta_status consider(Source *source, Found piece, ptrdiff_t *missing)
{
    const ptrdiff_t cells = shared_cells(piece.box, box_of(&source->solver->op->mesh->grid));
    if (cells == 0)
        return THETA_OK;
    for (size_t k = 0; k < source->count; k++)
        if (shared_cells(piece.box, source->found[k].box) > 0)
            return FAIL(THETA_BAD_RESTART,
                        "pieces of the restart data overlap, so they are from different saves");
    Found *longer = realloc(source->found, (source->count + 1) * sizeof *longer);
    if (!longer)
        return FAIL(THETA_NO_MEMORY, "out of memory for the list of restart pieces");
    source->found = longer;
    longer[source->count++] = piece;
    *missing -= cells;
    return THETA_OK;
}

static theta_status find_in_buffer(Source *source)
{
    ptrdiff_t missing = box_size(source->solver->op->mesh->grid.n);
    for (uint64_t place = 0; missing > 0;) {
        Piece piece;
        if (place > 0 && place == source->buffer.size)
            return FAIL(THETA_BAD_RESTART,
                        "the restart data is from another decomposition, and lacks %td cells of "
                        "this box; pass the data of all its ranks, one after another",
                        missing);
        TRY(peek(source, place, &piece));
        source->save = piece.save;
        TRY(consider(source, (Found){place, piece.box, 0}, &missing));
        place += piece.size;
    }
    return THETA_OK;
}

/* SavedBox 0 reads the preamble of one file, and tells all ranks of its box and its save. */
static theta_status announce(const Source *source, uint64_t number, Piece *piece)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    *piece = (Piece){0};
    TRY(agree(grid, box_number(grid) == 0 ? peek(source, number, piece) : THETA_OK));
    double box[6];
    for (int k = 0; k < 6; k++)
        box[k] = (k < 3 ? piece->box.first : piece->box.n)[k % 3];
    grid_reduce(grid, REDUCE_MAX, box, 6);
    for (int k = 0; k < 6; k++)
        (k < 3 ? piece->box.first : piece->box.n)[k % 3] = (int)box[k];
    piece->save = sum_of_ranks(grid, piece->save);
    return require_connected(grid);
}

/* On the decomposition that saved, each rank opens its own file alone, which may be on a local
 * disk.
 */
static theta_status find_in_files(Source *source)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    const SavedBox own = box_of(grid);
    const uint64_t number = (uint64_t)box_number(grid);
    ptrdiff_t missing = box_size(own.n), unseen = box_size(grid->global);
    Piece piece;
    TRY(announce(source, 0, &piece));
    source->save = piece.save;
    if (!grid_any(grid, peek(source, number, &piece) != THETA_OK ||
                            memcmp(&piece.box, &own, sizeof own) != 0))
        return consider(source, (Found){number, own, 0}, &missing);
    for (uint64_t file = 0; unseen > 0; file++) {
        TRY(announce(source, file, &piece));
        TRY(agree(grid, consider(source, (Found){file, piece.box, 0}, &missing)));
        unseen -= box_size(piece.box.n);
    }
    return missing == 0 ? THETA_OK
                        : FAIL(THETA_BAD_RESTART,
                               "%s: the pieces leave a gap, so they are from "
                               "different saves",
                               source->path);
}

static theta_status check_first_piece(const Source *source)
{
    OpenPiece open;
    const theta_status status = piece_open(&open, source, 0);
    return piece_close(&open, status ? status : piece_scan(&open, NULL, NULL, &(uint64_t){0}));
}

theta_status source_find(Source *source)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    const theta_status status =
        agree(grid, source->path ? find_in_files(source) : find_in_buffer(source));
    /* A damaged box or mark in the first piece makes the others seem wrong or missing. */
    if (status != THETA_OK)
        TRY(agree(grid,
                  !source->path || box_number(grid) == 0 ? check_first_piece(source) : THETA_OK));
    return status;
}
