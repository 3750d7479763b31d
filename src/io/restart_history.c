/* The names and ranges of the history's fields. */
#include "io/restart_history.h"

#include "base/message.h"

#include <float.h>
#include <math.h>
#include <string.h>

typedef struct {
    const char *name;
    size_t offset;
    double lowest, highest;
} Field;

// clang-format off
#define WHOLE(member, ...) {#member, offsetof(History, member), __VA_ARGS__}
#define EACH(member, ...) {#member, offsetof(ComponentHistory, member), __VA_ARGS__}
// clang-format on
#define SIZE 0, INFINITY
#define SIGNED (-INFINITY), INFINITY
#define FINITE (-DBL_MAX), DBL_MAX

static const Field OF_SOLVER[] = {
    WHOLE(mode, MODE_NONE, MODE_TIME),
    WHOLE(print, SIZE),
    WHOLE(stiffness, SIZE),
    WHOLE(control.courant, SIZE),
    WHOLE(control.ceiling, SIZE),
    WHOLE(control.cut, 0, 1),
    WHOLE(control.rejected, SIZE),
    WHOLE(control.best, SIZE),
    WHOLE(control.busy, SIZE),
    WHOLE(control.idle, SIZE),
    WHOLE(control.boldness, 0, 15),
    WHOLE(control.level, SIZE),
    WHOLE(control.window.steps, SIZE),
    WHOLE(control.window.log_residual, SIGNED),
    WHOLE(control.window.log_courant, SIGNED),
    WHOLE(control.window.square_swing, SIZE),
    WHOLE(next_dt, SIZE),
    WHOLE(has_blocks, SIZE),
    WHOLE(blocks_time, FINITE),
    WHOLE(blocks_age, SIZE),
    WHOLE(blocks_rate, SIZE),
    WHOLE(blocks_waste, SIZE),
    WHOLE(last_iterations, SIZE),
    WHOLE(blocks_suspect, SIZE),
    WHOLE(factored_step, SIZE),
    WHOLE(rung, 0, 15),
    WHOLE(wide, 0, 1),
    WHOLE(strikes, SIZE),
    WHOLE(order, ORDER_UNTRIED, ORDER_REVERSED),
    WHOLE(strength[0], SIZE),
    WHOLE(strength[1], SIZE),
    WHOLE(strength[2], SIZE),
};

static const Field OF_COMPONENT[] = {
    EACH(size, SIZE),           EACH(scale, SIZE),
    EACH(blocks_size, SIZE),    EACH(peak, SIZE),
    EACH(probed, SIZE),         EACH(coupled, SIZE),
    EACH(forced, SIZE),         EACH(resolvable, SIZE),
    EACH(total, FINITE),        EACH(start_square, SIZE),
    EACH(last_square, SIZE),    EACH(closed, -1, 1),
    EACH(peak_square, SIZE),    EACH(start_scale, SIZE),
    EACH(lowest_drift, FINITE), EACH(highest_drift, FINITE),
};

_Static_assert(sizeof OF_SOLVER / sizeof(Field) * sizeof(double) == sizeof(History),
               "each field of History needs a row, here and in docs/restart.md");
_Static_assert(sizeof OF_COMPONENT / sizeof(Field) * sizeof(double) == sizeof(ComponentHistory),
               "so does each field of ComponentHistory");

/* `copies` structs of `size` bytes, whose doubles the fields describe. */
static void write_fields(Writer *writer, const Field *fields, size_t size, const void *structs,
                         int copies)
{
    write_word(writer, size / sizeof(double));
    for (const Field *field = fields; field < fields + size / sizeof(double); field++) {
        write_text(writer, field->name);
        for (int k = 0; k < copies; k++) {
            double value;
            memcpy(&value, (const char *)structs + (size_t)k * size + field->offset, sizeof value);
            write_double(writer, isnan(value) ? 0 : value); /* or it could not be loaded */
        }
    }
}

static const Field *find_field(const Field *fields, size_t count, const char *name)
{
    for (size_t k = 0; k < count; k++)
        if (strcmp(fields[k].name, name) == 0)
            return &fields[k];
    return NULL;
}

static theta_status read_fields(Reader *reader, const Field *fields, size_t size, void *structs,
                                int copies)
{
    memset(structs, 0, (size_t)copies * size);
    for (uint64_t left = read_word(reader); left > 0 && !reader->overrun; left--) {
        const Field *field = find_field(fields, size / sizeof(double), read_text(reader));
        for (int k = 0; k < copies; k++) {
            const double value = read_double(reader);
            if (!field)
                continue;
            if (!(value >= field->lowest && value <= field->highest))
                return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its %s is %g",
                            field->name, value);
            memcpy((char *)structs + (size_t)k * size + field->offset, &value, sizeof value);
        }
    }
    return THETA_OK;
}

void history_write(Writer *writer, const History *history, const ComponentHistory *components,
                   int m)
{
    write_fields(writer, OF_SOLVER, sizeof *history, history, 1);
    write_fields(writer, OF_COMPONENT, sizeof *components, components, m);
}

theta_status history_read(Reader *reader, History *history, ComponentHistory *components, int m)
{
    TRY(read_fields(reader, OF_SOLVER, sizeof *history, history, 1));
    return read_fields(reader, OF_COMPONENT, sizeof *components, components, m);
}
