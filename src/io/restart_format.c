/* The layout of one piece of restart data: encodes and decodes its head, and lists its arrays. */
#include "io/restart_format.h"

#include "base/message.h"
#include "mesh/geometry.h"
#include "steady/memory.h"
#include "time/transient.h"

#include <limits.h>
#include <math.h>
#include <string.h>

static const uint64_t MAGIC = 0x4446434154454854U; /* "THETACFD" */
enum { VERSION = 2, OPTIONS_SIZE = 4096, SMALLEST = 4 * WORD };

/* A head with 256 components takes about a hundredth of this, besides its blocks. A much larger
 * limit would let damaged data ask for any amount of memory. */
enum { LONGEST_HEAD = 1 << 24 };

static const size_t COUNTS[] = {offsetof(theta_stats, steps),
                                offsetof(theta_stats, rejected_steps),
                                offsetof(theta_stats, residual_evaluations),
                                offsetof(theta_stats, linearisations),
                                offsetof(theta_stats, factorisations),
                                offsetof(theta_stats, linear_iterations),
                                offsetof(theta_stats, jacobian_evaluations),
                                offsetof(theta_stats, explicit_steps),
                                offsetof(theta_stats, diagonal_steps),
                                offsetof(theta_stats, factored_steps),
                                offsetof(theta_stats, krylov_steps)};
static const size_t FIGURES[] = {offsetof(theta_stats, pseudo_time), offsetof(theta_stats, dt),
                                 offsetof(theta_stats, courant), offsetof(theta_stats, courant_max),
                                 offsetof(theta_stats, residual)};
enum {
    COUNT_FIELDS = sizeof COUNTS / sizeof *COUNTS,
    VERSION_1_COUNTS = 6,
    FIGURE_FIELDS = sizeof FIGURES / sizeof *FIGURES
};

/* What must match, in the order in which it is stored. */
enum { SHAPE_WORDS = 10 };

static const char *const SHAPE_NAMES[] = {"number of components",
                                          "number of dimensions",
                                          "geometry",
                                          "kind of mesh (0 stretched, 1 body-fitted, 2 of blocks)",
                                          "periodic flag",
                                          "number of cells"};

static void describe_shape(const theta_solver *solver, uint64_t shape[SHAPE_WORDS])
{
    const theta_mesh *mesh = solver->op->mesh;
    const Grid *grid = &mesh->grid;
    shape[0] = (uint64_t)solver->op->m;
    shape[1] = (uint64_t)grid->dimensions;
    shape[2] = mesh->geometry;
    shape[3] = grid->boxes ? 2 : mesh->nodes[0] != NULL;
    for (int d = 0; d < 3; d++) {
        shape[4 + d] = grid->periodic[d];
        shape[7 + d] = (uint64_t)(grid->boxes && d == 0 ? grid_blocks(grid) : grid->global[d]);
    }
}

/* The signature of one coordinate of a mesh that is not of blocks, and the mean of its size. */
static double mean_coordinate(const theta_mesh *mesh, int d, double *size)
{
    ptrdiff_t count = mesh->grid.global[d] + 1;
    for (int e = 0; mesh->nodes[0] && e < mesh->grid.dimensions; e++)
        count *= e == d ? 1 : mesh->grid.global[e] + 1;
    const double *x = mesh->nodes[0] ? mesh->nodes[d] : mesh->axis[d].face;
    double sum = 0;
    *size = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        sum += x[k] * signature_weight(k);
        *size += fabs(x[k]) / (double)count;
    }
    return sum / (double)count;
}

enum { MODULES = SYSTEM_MEMORIES + 3 };

static Memory driver_memory(const theta_solver *solver, Mode mode, const MemoryLayout *layout)
{
    return (Memory){layout, solver->drivers[mode].whole, solver->drivers[mode].each};
}

static void list_memories(theta_solver *solver, Memory modules[MODULES])
{
    modules[0] = solver_memory(solver);
    modules[1] = driver_memory(solver, MODE_STEADY, &STEADY_MEMORY);
    modules[2] = driver_memory(solver, MODE_TIME, &TIME_MEMORY);
    system_memories(&solver->system, modules + 3);
}

int restart_arrays(int m, bool with_origin)
{
    return (2 + with_origin) * m + 1;
}

Array restart_array(const theta_solver *solver, const theta_state *state, int number, int box)
{
    const System *system = &solver->system;
    const int m = state->m;
    if (number < m) {
        const theta_state *part = state_part(state, box);
        const ptrdiff_t *stride = part->stride;
        return (Array){part->components[number].first, {stride[0], stride[1], stride[2]}};
    }
    const Box own = grid_box(&state->mesh->grid, box);
    const ptrdiff_t start = restart_component(m, number) * row_pitch(box_size(state->mesh->grid.n));
    double *vector = number < 2 * m    ? system->jacobian_state
                     : number == 2 * m ? system->factored_shift
                                       : system->origin;
    return (Array){vector + start + own.offset, {1, own.n[0], (ptrdiff_t)own.n[0] * own.n[1]}};
}

bool restart_admits(const theta_solver *solver, int component, ptrdiff_t cell, double value)
{
    const theta_operator *op = solver->op;
    const ptrdiff_t start = op->mask_components > 1 ? component * box_size(op->mesh->grid.n) : 0;
    return isfinite(value) || (op->mask && op->mask[start + cell]);
}

static void write_preamble(Writer *writer, const theta_solver *solver, const Piece *piece)
{
    uint64_t shape[SHAPE_WORDS];
    describe_shape(solver, shape);
    write_word(writer, MAGIC);
    write_word(writer, VERSION);
    write_word(writer, piece->size);
    for (int k = 0; k < SHAPE_WORDS; k++)
        write_word(writer, shape[k]);
    if (solver->op->mesh->grid.boxes)
        for (int k = 0; k < 6; k++)
            write_word(writer, (uint64_t)(k == 0 ? piece->boxes : k == 1 ? piece->cells : 0));
    else
        box_write(writer, &piece->box);
    write_word(writer, piece->save);
    write_word(writer, piece->with_origin);
}

static void write_problem(Writer *writer, const theta_state *state)
{
    double size;
    for (int d = 0; d < state->mesh->grid.dimensions && !state->mesh->grid.boxes; d++)
        write_double(writer, writer->data ? mean_coordinate(state->mesh, d, &size) : 0);
    for (int c = 0; c < state->m; c++)
        write_text(writer, state->components[c].named ? state->components[c].name : "");
}

static void write_solver(Writer *writer, theta_solver *solver)
{
    Memory modules[MODULES];
    list_memories(solver, modules);
    const char *stats = (const char *)&solver->stats;
    char options[OPTIONS_SIZE];
    options_format(&solver->options, options, sizeof options);
    write_text(writer, options);
    for (int k = 0; k < COUNT_FIELDS; k++)
        write_word(writer, *(const uint64_t *)(const void *)(stats + COUNTS[k]));
    for (int k = 0; k < FIGURE_FIELDS; k++)
        write_double(writer, *(const double *)(const void *)(stats + FIGURES[k]));
    memory_write(writer, modules, MODULES, solver->op->m);
}

void restart_write_head(Writer *writer, theta_solver *solver, const theta_state *state,
                        const BlockSigns *signs, const Piece *piece)
{
    write_preamble(writer, solver, piece);
    blocks_write(writer, &state->mesh->grid, signs);
    write_problem(writer, state);
    write_solver(writer, solver);
}

static uint64_t array_bytes(const Piece *piece, int m)
{
    return (uint64_t)piece->cells * (uint64_t)restart_arrays(m, piece->with_origin) * WORD;
}

Piece restart_own_piece(theta_solver *solver, const theta_state *state, const BlockSigns *signs)
{
    const Grid *grid = &state->mesh->grid;
    Piece piece = {.boxes = grid_boxes(grid),
                   .cells = box_size(grid->n),
                   .box = grid_box(grid, 0),
                   .with_origin = solver->drivers[MODE_STEADY].whole &&
                                  steady_memory(solver)->stability.knows_origin &&
                                  solver->system.origin};
    Writer counter = {0};
    restart_write_head(&counter, solver, state, signs, &piece);
    piece.head_size = counter.size;
    piece.size = piece.head_size + array_bytes(&piece, state->m) + WORD;
    return piece;
}

theta_status restart_read_envelope(Reader *reader, uint64_t available, Piece *piece)
{
    const uint64_t magic = read_word(reader), version = read_word(reader), size = read_word(reader);
    if (reader->size >= WORD && magic != MAGIC)
        return FAIL(THETA_BAD_RESTART, "this is not thetacfd restart data");
    if (reader->size >= (size_t)2 * WORD && (version < 1 || version > VERSION))
        return FAIL(
            THETA_BAD_RESTART,
            "the restart data has format version %llu, but this library reads versions 1 to %d",
            (unsigned long long)version, VERSION);
    if (reader->overrun || size > available)
        return FAIL(THETA_BAD_RESTART, "the restart data is truncated: it has only %llu bytes",
                    (unsigned long long)available);
    if (size < SMALLEST || size % WORD != 0)
        return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its length is impossible");
    piece->version = (int)version;
    piece->size = size;
    return THETA_OK;
}

static const char OTHER[] = "the restart data is from another";

static theta_status do_not_add_up(void)
{
    return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its parts do not add up");
}

static theta_status read_shape(Reader *reader, const theta_solver *solver)
{
    uint64_t shape[SHAPE_WORDS];
    describe_shape(solver, shape);
    for (int k = 0; k < SHAPE_WORDS; k++) {
        const uint64_t stored = read_word(reader);
        if (stored == shape[k])
            continue;
        if (k == 7 && solver->op->mesh->grid.boxes)
            return FAIL(THETA_BAD_RESTART, "%s mesh: its number of blocks is %llu, not %llu", OTHER,
                        (unsigned long long)stored, (unsigned long long)shape[k]);
        char where[32] = "";
        if (k >= 4)
            text_format(where, sizeof where, " in direction %d", (k - 4) % 3);
        return FAIL(THETA_BAD_RESTART, "%s problem: its %s%s is %llu, not %llu", OTHER,
                    SHAPE_NAMES[k < 4 ? k : 4 + (k - 4) / 3], where, (unsigned long long)stored,
                    (unsigned long long)shape[k]);
    }
    return THETA_OK;
}

static theta_status read_extent(Reader *reader, const Grid *grid, Piece *piece)
{
    if (!grid->boxes) {
        TRY(box_read(reader, grid, 0, &piece->box));
        piece->boxes = 1;
        piece->cells = box_size(piece->box.n);
        return THETA_OK;
    }
    uint64_t words[6];
    for (int k = 0; k < 6; k++)
        words[k] = read_word(reader);
    if (words[0] < 1 || words[0] > words[1] || words[1] > INT_MAX)
        return do_not_add_up();
    piece->boxes = (int)words[0];
    piece->cells = (ptrdiff_t)words[1];
    return THETA_OK;
}

theta_status restart_read_preamble(Reader *reader, const theta_solver *solver, Piece *piece)
{
    const Grid *grid = &solver->op->mesh->grid;
    TRY(read_shape(reader, solver));
    TRY(read_extent(reader, grid, piece));
    piece->save = piece->version >= 2 ? read_word(reader) : 0;
    piece->with_origin = piece->version >= 2 && read_word(reader) != 0;
    const uint64_t rest = array_bytes(piece, solver->op->m) + WORD;
    const uint64_t blocks = blocks_section_size(grid, piece->boxes);
    if (reader->overrun || piece->size < rest + reader->at + blocks ||
        piece->size - rest - blocks > LONGEST_HEAD)
        return do_not_add_up();
    piece->preamble_size = reader->at;
    piece->head_size = (size_t)(piece->size - rest);
    return THETA_OK;
}

static theta_status read_problem(Reader *reader, const theta_state *state)
{
    const theta_mesh *mesh = state->mesh;
    for (int d = 0; d < mesh->grid.dimensions && !mesh->grid.boxes; d++) {
        double size;
        const double mean = mean_coordinate(mesh, d, &size);
        if (!(fabs(read_double(reader) - mean) <= SAME_MESH * size))
            return FAIL(THETA_BAD_RESTART, "%s mesh: coordinate %d differs", OTHER, d);
    }
    for (int c = 0; c < state->m; c++) {
        const char *name = read_text(reader);
        if (*name && state->components[c].named && strcmp(name, state->components[c].name) != 0)
            return FAIL(THETA_BAD_RESTART, "%s problem: its component %d is \"%.127s\", not \"%s\"",
                        OTHER, c, name, state->components[c].name);
    }
    return THETA_OK;
}

static theta_status read_solver(Reader *reader, theta_solver *solver, int version, Restart *restart)
{
    char *stats = (char *)&restart->stats;
    bool counts_fit = true;
    restart->options = options_default();
    restart->options.backend = solver->options.backend;
    restart->options.threads = solver->options.threads;
    restart->options.max_steps = solver->options.max_steps;
    if (options_parse(&restart->options, read_text(reader)) != THETA_OK ||
        options_require_fit(&restart->options, &solver->op->mesh->grid) != THETA_OK)
        return FAIL(THETA_BAD_RESTART, "the restart data has options that are not valid: %s",
                    theta_message());
    restart->options.given = 0;
    restart->stats = solver->stats;
    for (int k = 0; k < COUNT_FIELDS; k++) {
        const uint64_t count = version >= 2 || k < VERSION_1_COUNTS ? read_word(reader) : 0;
        counts_fit &= count < UINT64_C(1) << 62;
        memcpy(stats + COUNTS[k], &count, sizeof count);
    }
    for (int k = 0; k < FIGURE_FIELDS; k++)
        *(double *)(void *)(stats + FIGURES[k]) = read_double(reader);
    Memory modules[MODULES];
    list_memories(solver, modules);
    restart->memory = *reader;
    TRY(memory_read(reader, modules, MODULES, solver->op->m, false));
    if (!counts_fit ||
        !scheme_has_level(&restart->options, (int)memory_peek(restart->memory, "rung")))
        return FAIL(THETA_BAD_RESTART, "the restart data is damaged: a count is out of range");
    return THETA_OK;
}

theta_status restart_read_head(Restart *restart, theta_solver *solver, const theta_state *state,
                               const Piece *piece, const unsigned char *head)
{
    const size_t blocks = (size_t)blocks_section_size(&state->mesh->grid, piece->boxes);
    Reader reader = {head, piece->head_size, piece->preamble_size + blocks, false};
    TRY(read_problem(&reader, state));
    TRY(read_solver(&reader, solver, piece->version, restart));
    restart->with_origin = piece->with_origin;
    return reader.overrun || reader.at != reader.size ? do_not_add_up() : THETA_OK;
}

theta_status restart_reserve(const Restart *restart, theta_solver *solver)
{
    if (restart->with_origin)
        TRY(steady_reserve_origin(solver));
    TRY(solver_reserve(solver, MODE_STEADY, &STEADY_MEMORY));
    return solver_reserve(solver, MODE_TIME, &TIME_MEMORY);
}

void restart_install(const Restart *restart, theta_solver *solver)
{
    solver_drop_work(solver);
    solver->options = restart->options;
    solver->stats = restart->stats;
    Memory modules[MODULES];
    list_memories(solver, modules);
    Reader reader = restart->memory;
    memory_read(&reader, modules, MODULES, solver->op->m, true);
    steady_memory(solver)->stability.knows_origin = restart->with_origin;
    solver_publish_stats(solver);
}
