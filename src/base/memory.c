/* Writes and reads remembered members by name. */
#include "base/memory.h"

#include "base/message.h"

#include <string.h>

/* One of a module's two tables, with its structs. */
typedef struct {
    const Member *members;
    char *structs;
    size_t size;
} Part;

static Part part_of(Memory memory, bool each)
{
    const MemoryLayout *layout = memory.layout;
    return each ? (Part){layout->each, memory.each, layout->each_size}
                : (Part){layout->whole, memory.whole, layout->whole_size};
}

static double get(Part part, const Member *member, int copy)
{
    if (!part.structs)
        return 0;
    const void *at = part.structs + (size_t)copy * part.size + member->offset;
    return member->type == MEMBER_REAL    ? *(const double *)at
           : member->type == MEMBER_COUNT ? (double)*(const int64_t *)at
           : member->type == MEMBER_FLAG  ? *(const bool *)at
                                          : *(const int *)at;
}

static void put(Part part, const Member *member, int copy, double value)
{
    void *at = part.structs + (size_t)copy * part.size + member->offset;
    if (member->type == MEMBER_REAL)
        *(double *)at = value;
    else if (member->type == MEMBER_COUNT)
        *(int64_t *)at = (int64_t)value;
    else if (member->type == MEMBER_FLAG)
        *(bool *)at = value != 0;
    else
        *(int *)at = (int)value;
}

void memory_clear(Memory memory, int m)
{
    if (memory.whole)
        memset(memory.whole, 0, memory.layout->whole_size);
    if (memory.each)
        memset(memory.each, 0, (size_t)m * memory.layout->each_size);
}

static void write_parts(Writer *writer, const Memory *modules, int count, bool each, int copies)
{
    uint64_t rows = 0;
    for (int k = 0; k < count; k++)
        for (const Member *row = part_of(modules[k], each).members; row && row->name; row++)
            rows++;
    write_word(writer, rows);
    for (int k = 0; k < count; k++) {
        const Part part = part_of(modules[k], each);
        for (const Member *row = part.members; row && row->name; row++) {
            write_text(writer, row->name);
            for (int copy = 0; copy < copies; copy++) {
                const double value = get(part, row, copy);
                write_double(writer, isnan(value) ? 0 : value); /* or it could not be loaded */
            }
        }
    }
}

void memory_write(Writer *writer, const Memory *modules, int count, int m)
{
    write_parts(writer, modules, count, false, 1);
    write_parts(writer, modules, count, true, m);
}

static const Member *find(const Memory *modules, int count, bool each, const char *name, Part *part)
{
    for (int k = 0; k < count; k++) {
        *part = part_of(modules[k], each);
        for (const Member *row = part->members; row && row->name; row++)
            if (strcmp(row->name, name) == 0)
                return row;
    }
    return NULL;
}

static theta_status read_parts(Reader *reader, const Memory *modules, int count, bool each,
                               int copies, bool install)
{
    for (uint64_t left = read_word(reader); left > 0 && !reader->overrun; left--) {
        Part part = {0};
        const Member *member = find(modules, count, each, read_text(reader), &part);
        for (int copy = 0; copy < copies; copy++) {
            const double value = read_double(reader);
            if (!member)
                continue;
            if (!(value >= member->lowest && value <= member->highest))
                return FAIL(THETA_BAD_RESTART, "the restart data is damaged: its %s is %g",
                            member->name, value);
            if (install && part.structs)
                put(part, member, copy, value);
        }
    }
    return THETA_OK;
}

theta_status memory_read(Reader *reader, const Memory *modules, int count, int m, bool install)
{
    for (int k = 0; install && k < count; k++)
        memory_clear(modules[k], m);
    TRY(read_parts(reader, modules, count, false, 1, install));
    return read_parts(reader, modules, count, true, m, install);
}

double memory_peek(Reader reader, const char *name)
{
    double found = 0;
    for (uint64_t left = read_word(&reader); left > 0 && !reader.overrun; left--) {
        const bool wanted = strcmp(read_text(&reader), name) == 0;
        const double value = read_double(&reader);
        found = wanted ? value : found;
    }
    return found;
}
