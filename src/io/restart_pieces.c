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
static theta_status open_file(OpenPiece *open, const Source *source, ptrdiff_t number)
{
    const PieceNames names = restart_names(source->path, source->save);
    piece_name(&names, number, true, open->name);
    if (number == 0)
        text_format(open->name, sizeof open->name, "%s", source->path);
    else if (!file_exists(open->name))
        piece_name(&names, number, false, open->name);
    return input_open(&open->input, open->name);
}

static theta_status read_boxes(OpenPiece *open, const Source *source)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    const Piece *piece = &open->piece;
    const size_t size = (size_t)blocks_section_size(grid, piece->boxes);
    open->boxes = malloc((size_t)piece->boxes * sizeof(Box) + size);
    if (!open->boxes)
        return FAIL(THETA_NO_MEMORY, "out of memory for a list of %d boxes", piece->boxes);
    open->boxes[0] = piece->box;
    if (!grid->boxes)
        return THETA_OK;
    unsigned char *section = (unsigned char *)(open->boxes + piece->boxes);
    TRY(input_read(&open->input, open->start + piece->preamble_size, section, size));
    TRY(blocks_read(&(Reader){section, size, 0, false}, grid, source->signs, piece->boxes,
                    open->boxes));
    ptrdiff_t cells = 0;
    for (int k = 0; k < piece->boxes; k++)
        cells += box_size(open->boxes[k].n);
    return cells == piece->cells
               ? THETA_OK
               : FAIL(THETA_BAD_RESTART, "the restart data is damaged: its boxes do not add up");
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
    theta_status status = restart_read_preamble(&reader, source->solver, &open->piece);
    if (status == THETA_OK)
        status = read_boxes(open, source);
    if (status != THETA_OK) /* damage must not pass for another problem */
        TRY(piece_scan(open, NULL, NULL, &(uint64_t){0}));
    return status;
}

theta_status piece_close(OpenPiece *open, theta_status status)
{
    input_close(&open->input);
    free(open->boxes);
    return status == THETA_BAD_RESTART && *open->name
               ? FAIL(status, "%s: %s", open->name, theta_message())
               : status;
}

/* What the search needs to know of a piece. */
typedef struct {
    Piece piece;
    Box *boxes; /* its owner frees them */
} Summary;

static theta_status peek(const Source *source, uint64_t place, Summary *summary)
{
    OpenPiece open;
    theta_status status = piece_open(&open, source, place);
    free(summary->boxes);
    *summary = (Summary){open.piece, open.boxes};
    open.boxes = NULL;
    if (status == THETA_OK && place > 0 && open.piece.save != source->save) {
        status = piece_scan(&open, NULL, NULL, &(uint64_t){0});
        if (status == THETA_OK)
            status = FAIL(THETA_BAD_RESTART, "this piece and the first are from different saves");
    }
    return piece_close(&open, status);
}

static ptrdiff_t shared_cells(const Box *a, const Box *b)
{
    ptrdiff_t cells = a->block == b->block;
    for (int d = 0; d < 3 && cells > 0; d++) {
        const int a_end = a->first[d] + a->n[d], b_end = b->first[d] + b->n[d];
        cells *= (a_end < b_end ? a_end : b_end) -
                 (a->first[d] > b->first[d] ? a->first[d] : b->first[d]);
    }
    return cells > 0 ? cells : 0;
}

bool boxes_match(const Box *a, const Box *b, int count)
{
    for (int k = 0; k < count; k++)
        if (a[k].block != b[k].block || memcmp(a[k].first, b[k].first, sizeof a->first) != 0 ||
            memcmp(a[k].n, b[k].n, sizeof a->n) != 0)
            return false;
    return true;
}

bool boxes_are_own(const Grid *grid, const Box *boxes, int count)
{
    bool same = count == grid_boxes(grid);
    for (int k = 0; same && k < count; k++) {
        const Box own = grid_box(grid, k);
        same = boxes_match(&boxes[k], &own, 1);
    }
    return same;
}

static ptrdiff_t own_cells(const Grid *grid, const Summary *summary)
{
    ptrdiff_t cells = 0;
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box own = grid_box(grid, k);
        for (int b = 0; b < summary->piece.boxes; b++)
            cells += shared_cells(&own, &summary->boxes[b]);
    }
    return cells;
}

/* Lists the piece at `place` if it holds cells of this rank, and takes those from `missing`. */
static theta_status consider(Source *source, uint64_t place, const Summary *summary,
                             ptrdiff_t *missing)
{
    const ptrdiff_t cells = own_cells(&source->solver->op->mesh->grid, summary);
    const size_t count = (size_t)summary->piece.boxes;
    if (cells == 0)
        return THETA_OK;
    Found *found = realloc(source->found, (source->count + 1) * sizeof *found);
    source->found = found ? found : source->found;
    Box *boxes = realloc(source->boxes, (source->box_count + count) * sizeof *boxes);
    source->boxes = boxes ? boxes : source->boxes;
    if (!found || !boxes)
        return FAIL(THETA_NO_MEMORY, "out of memory for the list of restart pieces");
    found[source->count++] = (Found){place, source->box_count, summary->piece.boxes, 0};
    for (size_t b = 0; b < count; b++) {
        for (size_t k = 0; k < source->box_count; k++)
            if (shared_cells(&summary->boxes[b], &boxes[k]) > 0)
                return FAIL(THETA_BAD_RESTART,
                            "pieces of the restart data overlap, so they are from different saves");
        boxes[source->box_count++] = summary->boxes[b];
    }
    *missing -= cells;
    return THETA_OK;
}

static theta_status find_in_buffer(Source *source, Summary *summary)
{
    ptrdiff_t missing = box_size(source->solver->op->mesh->grid.n);
    for (uint64_t place = 0; missing > 0; place += summary->piece.size) {
        if (place > 0 && place == source->buffer.size)
            return FAIL(THETA_BAD_RESTART,
                        "the restart data is from another decomposition, and lacks %td cells of "
                        "this rank; pass the data of all its ranks, one after another",
                        missing);
        TRY(peek(source, place, summary));
        source->save = summary->piece.save;
        TRY(consider(source, place, summary, &missing));
    }
    return THETA_OK;
}

/* Gives all ranks the `count` `boxes` of one; they are zero on the others. */
static void share_boxes(const Grid *grid, Box *boxes, int count)
{
    enum { AT_ONCE = 64, WIDTH = 7 };
    for (int first = 0; first < count; first += AT_ONCE) {
        const int length = WIDTH * (count - first < AT_ONCE ? count - first : AT_ONCE);
        int *members[WIDTH * AT_ONCE];
        double values[WIDTH * AT_ONCE];
        for (int k = 0; k < length; k++) {
            Box *box = &boxes[first + k / WIDTH];
            const int which = k % WIDTH;
            members[k] = which < 3   ? &box->first[which]
                         : which < 6 ? &box->n[which - 3]
                                     : &box->block;
            values[k] = *members[k];
        }
        grid_reduce(grid, REDUCE_MAX, values, length);
        for (int k = 0; k < length; k++)
            *members[k] = (int)values[k];
    }
}

/* The first rank reads the start of one file, and tells all ranks of its boxes and its save. */
static theta_status announce(const Source *source, uint64_t number, Summary *summary)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    const bool speaks = writer_number(grid) == 0;
    Piece *piece = &summary->piece;
    free(summary->boxes);
    *summary = (Summary){0};
    TRY(agree(grid, speaks ? peek(source, number, summary) : THETA_OK));
    double sizes[2] = {piece->boxes, (double)piece->cells};
    grid_reduce(grid, REDUCE_MAX, sizes, 2);
    piece->boxes = (int)sizes[0];
    piece->cells = (ptrdiff_t)sizes[1];
    piece->save = sum_of_ranks(grid, piece->save);
    TRY(require_connected(grid));
    if (!speaks)
        summary->boxes = calloc((size_t)piece->boxes, sizeof(Box));
    TRY(agree(grid, summary->boxes ? THETA_OK
                                   : FAIL(THETA_NO_MEMORY, "out of memory for a list of %d boxes",
                                          piece->boxes)));
    share_boxes(grid, summary->boxes, piece->boxes);
    return require_connected(grid);
}

/* On the decomposition that saved, each rank opens only its own file, which may be on a local disk.
 */
static theta_status find_in_files(Source *source, Summary *summary)
{
    const Grid *grid = &source->solver->op->mesh->grid;
    const uint64_t number = (uint64_t)writer_number(grid);
    ptrdiff_t missing = box_size(grid->n), unseen = box_size(grid->global);
    TRY(announce(source, 0, summary));
    source->save = summary->piece.save;
    const theta_status own = peek(source, number, summary);
    TRY(agree(grid, own == THETA_NO_MEMORY ? own : THETA_OK));
    if (!grid_any(grid,
                  own != THETA_OK || !boxes_are_own(grid, summary->boxes, summary->piece.boxes)))
        return consider(source, number, summary, &missing);
    for (uint64_t file = 0; unseen > 0; file++) {
        TRY(announce(source, file, summary));
        TRY(agree(grid, consider(source, file, summary, &missing)));
        unseen -= summary->piece.cells;
    }
    return missing == 0
               ? THETA_OK
               : FAIL(THETA_BAD_RESTART,
                      "%s: the pieces leave a gap, so they are from different saves", source->path);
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
    Summary summary = {0};
    TRY(blocks_sign(source->solver->op->mesh, &source->signs));
    const theta_status status = agree(grid, source->path ? find_in_files(source, &summary)
                                                         : find_in_buffer(source, &summary));
    free(summary.boxes);
    /* A damaged box or mark in the first piece makes the others seem wrong or missing. */
    if (status != THETA_OK)
        TRY(agree(grid, !source->path || writer_number(grid) == 0 ? check_first_piece(source)
                                                                  : THETA_OK));
    return status;
}

void source_release(Source *source)
{
    free(source->signs);
    free(source->found);
    free(source->boxes);
}
