/* Encodes and decodes restart data. */
#include "io/restart_format.h"

#include "base/message.h"
#include "mesh/geometry.h"
#include "steady/memory.h"
#include "time/transient.h"

#include <math.h>
#include <string.h>

static const uint64_t MAGIC = 0x4446434154454854U; /* "THETACFD" */
enum { VERSION = 2, OPTIONS_SIZE = 4096, SMALLEST = 4 * WORD };

static const size_t COUNTS[] = {offsetof(theta_stats, steps),
                                offsetof(theta_stats, rejected_steps),
                                offsetof(theta_stats, residual_evaluations),
                                offsetof(theta_stats, linearisations),
                                offsetof(theta_stats, factorisations),
                                offsetof(theta_stats, linear_iterations)};
static const size_t FIGURES[] = {offsetof(theta_stats, pseudo_time), offsetof(theta_stats, dt),
                                 offsetof(theta_stats, courant), offsetof(theta_stats, courant_max),
                                 offsetof(theta_stats, residual)};
enum {
    COUNT_FIELDS = sizeof COUNTS / sizeof *COUNTS,
    FIGURE_FIELDS = sizeof FIGURES / sizeof *FIGURES
};

/* Coordinates may differ by this share. Less refuses a mesh that another maths library has rounded;
 * more accepts another stretching. */
static const double SAME_MESH = 1e-12;

/* What must match, in the order in which it is stored. */
enum { SHAPE_WORDS = 16 };

static const char *const SHAPE_NAMES[] = {"number of components",
                                          "number of dimensions",
                                          "geometry",
                                          "curvilinear flag",
                                          "periodic flag",
                                          "number of cells",
                                          "first cell of this rank's box",
                                          "number of cells in this rank's box"};

static void describe_shape(const theta_solver *solver, uint64_t shape[SHAPE_WORDS])
{
    const theta_mesh *mesh = solver->op->mesh;
    shape[0] = (uint64_t)solver->op->m;
    shape[1] = (uint64_t)mesh->grid.dimensions;
    shape[2] = mesh->geometry;
    shape[3] = mesh->nodes[0] != NULL;
    for (int d = 0; d < 3; d++) {
        shape[4 + d] = mesh->grid.periodic[d];
        shape[7 + d] = (uint64_t)mesh->grid.global[d];
        shape[10 + d] = (uint64_t)mesh->grid.first[d];
        shape[13 + d] = (uint64_t)mesh->grid.n[d];
    }
}

/* A weighted mean of one coordinate of all faces or nodes, and the mean of its size. A checksum
 * would refuse the same mesh when another maths library had rounded it. */
static double mean_coordinate(const theta_mesh *mesh, int d, double *size)
{
    ptrdiff_t count = mesh->grid.global[d] + 1;
    for (int e = 0; mesh->nodes[0] && e < mesh->grid.dimensions; e++)
        count *= e == d ? 1 : mesh->grid.global[e] + 1;
    const double *x = mesh->nodes[0] ? mesh->nodes[d] : mesh->axis[d].face;
    double sum = 0;
    *size = 0;
    for (ptrdiff_t k = 0; k < count; k++) {
        sum += x[k] * (double)(1 + k % 101 * (k % 101) % 101) / 101;
        *size += fabs(x[k]) / (double)count;
    }
    return sum / (double)count;
}

static void write_doubles(Writer *writer, const void *values, size_t bytes)
{
    for (size_t k = 0; k < bytes / sizeof(double); k++) {
        double value;
        memcpy(&value, (const char *)values + k * sizeof value, sizeof value);
        write_double(writer, value);
    }
}

static void read_doubles(Reader *reader, void *values, size_t bytes)
{
    for (size_t k = 0; k < bytes / sizeof(double); k++) {
        const double value = read_double(reader);
        memcpy((char *)values + k * sizeof value, &value, sizeof value);
    }
}

static void write_problem(Writer *writer, const theta_solver *solver, const theta_state *state)
{
    const theta_mesh *mesh = solver->op->mesh;
    uint64_t shape[SHAPE_WORDS];
    double size;
    describe_shape(solver, shape);
    for (int k = 0; k < SHAPE_WORDS; k++)
        write_word(writer, shape[k]);
    for (int d = 0; d < mesh->grid.dimensions; d++)
        write_double(writer, mean_coordinate(mesh, d, &size));
    for (int c = 0; c < state->m; c++)
        write_text(writer, state->components[c].named ? state->components[c].name : "");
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

theta_status restart_reserve(const Restart *restart, theta_solver *solver)
{
    if (restart->with_origin)
        TRY(steady_reserve_origin(solver));
    TRY(solver_reserve(solver, MODE_STEADY, &STEADY_MEMORY));
    return solver_reserve(solver, MODE_TIME, &TIME_MEMORY);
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
        write_doubles(writer, stats + FIGURES[k], sizeof(double));
    memory_write(writer, modules, MODULES, solver->op->m);
}

size_t restart_encode(theta_solver *solver, const theta_state *state, unsigned char *buffer)
{
    const Grid *grid = &solver->op->mesh->grid;
    const ptrdiff_t cells = box_size(grid->n);
    Writer writer = {buffer, 0};
    write_word(&writer, MAGIC);
    write_word(&writer, VERSION);
    write_word(&writer, buffer ? restart_encode(solver, state, NULL) : 0);
    write_problem(&writer, solver, state);
    write_solver(&writer, solver);
    const bool with_origin = solver->drivers[MODE_STEADY].whole &&
                             steady_memory(solver)->stability.knows_origin && solver->system.origin;
    write_word(&writer, with_origin);
    for (int c = 0; c < state->m; c++)
        FOR_BOX (at, ORIGIN, grid->n)
            write_double(&writer, *state_value(state, c, at));
    for (int c = 0; c < state->m; c++)
        write_doubles(&writer, solver->system.jacobian_state + c * row_pitch(cells),
                      (size_t)cells * sizeof(double));
    write_doubles(&writer, solver->system.factored_shift, (size_t)cells * sizeof(double));
    for (int c = 0; with_origin && c < state->m; c++)
        write_doubles(&writer, solver->system.origin + c * row_pitch(cells),
                      (size_t)cells * sizeof(double));
    write_word(&writer, buffer ? checksum(buffer, writer.size) : 0);
    return writer.size;
}

/* Leaves the reader on the data that the checksum covers. */
static theta_status read_envelope(Reader *reader, uint64_t *version_read)
{
    const uint64_t magic = read_word(reader), version = read_word(reader), size = read_word(reader);
    if (reader->size >= WORD && magic != MAGIC)
        return FAIL(THETA_BAD_RESTART, "this is not thetacfd restart data");
    if (reader->size >= (size_t)2 * WORD && (version < 1 || version > VERSION))
        return FAIL(
            THETA_BAD_RESTART,
            "the restart data has format version %llu, but this library reads versions 1 to %d",
            (unsigned long long)version, VERSION);
    if (reader->overrun || size > reader->size)
        return FAIL(THETA_BAD_RESTART, "the restart data is truncated: it has only %zu bytes",
                    reader->size);
    Reader end = {reader->data, size, size >= SMALLEST ? size - WORD : size, false};
    if (size < SMALLEST || read_word(&end) != checksum(reader->data, size - WORD))
        return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its checksum is wrong");
    reader->size = size - WORD;
    *version_read = version;
    return THETA_OK;
}

static theta_status read_problem(Reader *reader, const theta_solver *solver,
                                 const theta_state *state)
{
    static const char other[] = "the restart data is from another";
    const theta_mesh *mesh = solver->op->mesh;
    uint64_t shape[SHAPE_WORDS];
    describe_shape(solver, shape);
    for (int k = 0; k < SHAPE_WORDS; k++) {
        const uint64_t stored = read_word(reader);
        char where[32] = "";
        if (k >= 4)
            text_format(where, sizeof where, " in direction %d", (k - 4) % 3);
        if (stored != shape[k])
            return FAIL(THETA_BAD_RESTART, "%s %s: its %s%s is %llu, not %llu", other,
                        k < 10 ? "problem" : "decomposition",
                        SHAPE_NAMES[k < 4 ? k : 4 + (k - 4) / 3], where, (unsigned long long)stored,
                        (unsigned long long)shape[k]);
    }
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        double size;
        const double mean = mean_coordinate(mesh, d, &size);
        if (!(fabs(read_double(reader) - mean) <= SAME_MESH * size))
            return FAIL(THETA_BAD_RESTART, "%s mesh: coordinate %d differs", other, d);
    }
    for (int c = 0; c < state->m; c++) {
        const char *name = read_text(reader);
        if (*name && state->components[c].named && strcmp(name, state->components[c].name) != 0)
            return FAIL(THETA_BAD_RESTART, "%s problem: its component %d is \"%.127s\", not \"%s\"",
                        other, c, name, state->components[c].name);
    }
    return THETA_OK;
}

static theta_status read_solver(Reader *reader, theta_solver *solver, Restart *restart)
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
    restart->stats = solver->stats;
    for (int k = 0; k < COUNT_FIELDS; k++) {
        const uint64_t count = read_word(reader);
        counts_fit &= count < UINT64_C(1) << 62;
        memcpy(stats + COUNTS[k], &count, sizeof count);
    }
    for (int k = 0; k < FIGURE_FIELDS; k++)
        read_doubles(reader, stats + FIGURES[k], sizeof(double));
    Memory modules[MODULES];
    list_memories(solver, modules);
    restart->memory = *reader;
    TRY(memory_read(reader, modules, MODULES, solver->op->m, false));
    if (!counts_fit ||
        !scheme_has_level(&restart->options, (int)memory_peek(restart->memory, "rung")))
        return FAIL(THETA_BAD_RESTART, "the restart data is damaged: a count is out of range");
    return THETA_OK;
}

theta_status restart_decode(Restart *restart, theta_solver *solver, const theta_state *state,
                            const unsigned char *data, size_t size)
{
    Reader reader = {data, size, 0, false};
    uint64_t version = 0;
    TRY(read_envelope(&reader, &version));
    TRY(read_problem(&reader, solver, state));
    TRY(read_solver(&reader, solver, restart));
    restart->with_origin = version >= 2 && read_word(&reader) != 0;
    restart->arrays = data + reader.at;
    restart->array_bytes =
        (size_t)(box_size(state->mesh->grid.n) * ((2 + restart->with_origin) * state->m + 1)) *
        WORD;
    if (reader.overrun || reader.size - reader.at != restart->array_bytes)
        return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its parts do not add up");
    while (reader.at < reader.size)
        if (!isfinite(read_double(&reader)))
            return FAIL(THETA_BAD_RESTART, "the restart data holds a value that is not finite");
    return THETA_OK;
}

void restart_install(const Restart *restart, theta_solver *solver, theta_state *state)
{
    const Grid *grid = &state->mesh->grid;
    const ptrdiff_t cells = box_size(grid->n);
    Reader reader = {restart->arrays, restart->array_bytes, 0, false};
    for (int c = 0; c < state->m; c++)
        FOR_BOX (at, ORIGIN, grid->n)
            *state_value(state, c, at) = read_double(&reader);
    for (int c = 0; c < state->m; c++)
        read_doubles(&reader, solver->system.jacobian_state + c * row_pitch(cells),
                     (size_t)cells * sizeof(double));
    read_doubles(&reader, solver->system.factored_shift, (size_t)cells * sizeof(double));
    for (int c = 0; restart->with_origin && c < state->m; c++)
        read_doubles(&reader, solver->system.origin + c * row_pitch(cells),
                     (size_t)cells * sizeof(double));
    solver_drop_work(solver);
    solver->options = restart->options;
    solver->stats = restart->stats;
    Memory modules[MODULES];
    list_memories(solver, modules);
    reader = restart->memory;
    memory_read(&reader, modules, MODULES, state->m, true);
    steady_memory(solver)->stability.knows_origin = restart->with_origin;
    solver_publish_stats(solver);
}
