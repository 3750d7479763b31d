/* A state as a VTK XML structured grid, with its numbers appended in binary. */
#include "io/vtk_grid.h"

#include "base/message.h"
#include "io/vtk_vectors.h"
#include "mesh/geometry.h"

#include <math.h>
#include <string.h>

static void xml_write_text(FILE *out, const char *text)
{
    for (; *text; text++) {
        if (strchr("&<>\"'", *text))
            fprintf(out, "&#%d;", *text);
        else
            fputc(*text, out);
    }
}

static void write_extent(FILE *out, const char *attribute, const Grid *grid, const int low[3],
                         const int high[3])
{
    fprintf(out, " %s=\"", attribute);
    for (int d = 0; d < 3; d++)
        fprintf(out, "%d %d%c", low[d], d < grid->dimensions ? high[d] : 0, d < 2 ? ' ' : '"');
}

static void write_opening(FILE *out, const char *type)
{
    const uint16_t one = 1;
    fprintf(out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" "
            "header_type=\"UInt64\">\n<%s",
            type, *(const unsigned char *)&one ? "LittleEndian" : "BigEndian", type);
}

void xml_write_file_name(FILE *out, const char *path)
{
    const char *slash = strrchr(path, '/');
    xml_write_text(out, slash ? slash + 1 : path);
}

/* VTK's readers take a data set's time from the field of this name. */
static void write_time(FILE *out, double time)
{
    char field[256];
    text_format(field, sizeof field,
                "<FieldData>\n<DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" "
                "format=\"ascii\">%.17g</DataArray>\n</FieldData>\n",
                time);
    if (!isnan(time))
        fputs(field, out);
}

/* Declares an array of `width` values of `size` bytes at each of `count` places, and moves the
 * `offset` past it. */
static void declare(FILE *out, const char *prefix, const char *name, size_t size, int width,
                    ptrdiff_t count, uint64_t *offset)
{
    fprintf(out, "<%sDataArray type=\"%s\" NumberOfComponents=\"%d\" Name=\"", prefix,
            size == 1 ? "UInt8" : "Float64", width);
    xml_write_text(out, name);
    if (!*prefix)
        fprintf(out, "\" format=\"appended\" offset=\"%llu", (unsigned long long)*offset);
    fputs("\"/>\n", out);
    *offset += sizeof(uint64_t) + size * (uint64_t)(width * count);
}

/* The arrays that mark solid cells, with their value there. The second makes viewers hide them. */
static const struct {
    const char *name;
    unsigned char value;
} MARKS[] = {{"solid", 1}, {"vtkGhostType", 32}};
enum { MARK_ARRAYS = sizeof MARKS / sizeof *MARKS };

/* A name that the host has given to a component or a vector stays with that. */
static bool has_mark(const theta_state *state, int mark)
{
    bool wanted = state->solid != NULL;
    Vector vector;
    for (int c = 0; wanted && c < state->m; c++)
        wanted = strcmp(state->components[c].name, MARKS[mark].name) != 0 &&
                 !(vector_led_by(state, c, &vector) && strcmp(vector.name, MARKS[mark].name) == 0);
    return wanted;
}

/* The arrays' declarations: of a piece, or with the prefix "P" of the file that lists pieces. */
static void write_arrays(FILE *out, const theta_state *state, ptrdiff_t cells, const char *prefix)
{
    uint64_t offset = 0;
    Vector vector;
    fprintf(out, "<%sCellData>\n", prefix);
    for (int c = 0; c < state->m; c++)
        declare(out, prefix, state->components[c].name, sizeof(double), 1, cells, &offset);
    for (int c = 0; c < state->m; c++)
        if (vector_led_by(state, c, &vector))
            declare(out, prefix, vector.name, sizeof(double), 3, cells, &offset);
    for (int mark = 0; mark < MARK_ARRAYS; mark++)
        if (has_mark(state, mark))
            declare(out, prefix, MARKS[mark].name, 1, 1, cells, &offset);
    fprintf(out, "</%sCellData>\n<%sPoints>\n", prefix, prefix);
    declare(out, prefix, "Points", sizeof(double), 3, 0, &offset);
    fprintf(out, "</%sPoints>\n", prefix);
}

static void write_length(FILE *out, ptrdiff_t doubles)
{
    const uint64_t bytes = (uint64_t)doubles * sizeof(double);
    fwrite(&bytes, sizeof bytes, 1, out);
}

static void write_cell_values(FILE *out, const theta_state *state, const theta_state *part)
{
    const int *n = part->mesh->grid.n;
    for (int c = 0; c < state->m; c++) {
        write_length(out, box_size(n));
        FOR_BOX (at, ORIGIN, n)
            fwrite(state_value(part, c, at), sizeof(double), 1, out);
    }
    for (int c = 0; c < state->m; c++) {
        Vector vector;
        if (!vector_led_by(state, c, &vector))
            continue;
        write_length(out, 3 * box_size(n));
        FOR_BOX (at, ORIGIN, n) {
            double value[3];
            vector_in_cell(&vector, part, at, value);
            fwrite(value, sizeof value, 1, out);
        }
    }
}

static void write_marks(FILE *out, const theta_state *state, Box box)
{
    const uint64_t cells = (uint64_t)box_size(box.n);
    for (int mark = 0; mark < MARK_ARRAYS; mark++) {
        if (!has_mark(state, mark))
            continue;
        fwrite(&cells, sizeof cells, 1, out);
        for (ptrdiff_t cell = 0; cell < box_size(box.n); cell++)
            fputc(state->solid[box.offset + cell] ? MARKS[mark].value : 0, out);
    }
}

void vtk_write_piece(FILE *out, const theta_state *state, int box, double time)
{
    const theta_state *part = state_part(state, box);
    const Grid *grid = &part->mesh->grid;
    int end[3], beyond_nodes[3], nodes[3];
    for (int d = 0; d < 3; d++) {
        end[d] = grid->first[d] + grid->n[d];
        nodes[d] = grid->n[d] + (d < grid->dimensions);
        beyond_nodes[d] = grid->first[d] + nodes[d];
    }
    write_opening(out, "StructuredGrid");
    write_extent(out, "WholeExtent", grid, grid->first, end);
    fputs(">\n", out);
    write_time(out, time);
    fputs("<Piece", out);
    write_extent(out, "Extent", grid, grid->first, end);
    fputs(">\n", out);
    write_arrays(out, state, box_size(grid->n), "");
    fputs("</Piece>\n</StructuredGrid>\n<AppendedData encoding=\"raw\">\n_", out);
    write_cell_values(out, state, part);
    write_marks(out, state, grid_box(&state->mesh->grid, box));
    write_length(out, 3 * box_size(nodes));
    FOR_BOX (at, grid->first, beyond_nodes) {
        double position[3];
        geometry_of_node(part->mesh, at, position);
        fwrite(position, sizeof position, 1, out);
    }
    fputs("\n</AppendedData>\n</VTKFile>\n", out);
}

void vtk_write_list(FILE *out, const theta_state *state, double time, const PieceNames *names,
                    bool staged)
{
    const Grid *grid = &state->mesh->grid;
    char name[PATH_SIZE];
    write_opening(out, "PStructuredGrid");
    write_extent(out, "WholeExtent", grid, ORIGIN, grid->global);
    fputs(" GhostLevel=\"0\">\n", out);
    write_time(out, time);
    write_arrays(out, state, 0, "P");
    FOR_BOX (part, ORIGIN, grid->parts) {
        int low[3], high[3];
        for (int d = 0; d < 3; d++) {
            low[d] = grid_cut(grid, d, part[d]);
            high[d] = grid_cut(grid, d, part[d] + 1);
        }
        fputs("<Piece", out);
        write_extent(out, "Extent", grid, low, high);
        fputs(" Source=\"", out);
        piece_name(names, box_offset(grid->parts, part), staged, name);
        xml_write_file_name(out, name);
        fputs("\"/>\n", out);
    }
    fputs("</PStructuredGrid>\n</VTKFile>\n", out);
}

/* Lists the pieces of one block: alone, or as a group if the block is cut. */
static void write_block(FILE *out, const Grid *grid, int block, const PieceNames *names,
                        bool staged)
{
    const int pieces = grid->boxes ? grid->boxes->count : writer_count(grid);
    int count = 0;
    for (int k = 0; k < pieces; k++)
        count += !grid->boxes || grid->boxes->box[k].block == block;
    fprintf(out, "<%s index=\"%d\" name=\"block %d\"%s", count > 1 ? "Block" : "DataSet", block,
            block, count > 1 ? ">\n" : "");
    for (int k = 0, index = 0; k < pieces; k++) {
        if (grid->boxes && grid->boxes->box[k].block != block)
            continue;
        char name[PATH_SIZE];
        piece_name(names, k, staged, name);
        if (count > 1)
            fprintf(out, "<DataSet index=\"%d\"", index++);
        fputs(" file=\"", out);
        xml_write_file_name(out, name);
        fputs("\"/>\n", out);
    }
    if (count > 1)
        fputs("</Block>\n", out);
}

void vtk_write_blocks(FILE *out, const theta_state *state, double time, const PieceNames *names,
                      bool staged)
{
    const Grid *grid = &state->mesh->grid;
    write_opening(out, "vtkMultiBlockDataSet");
    fputs(">\n", out);
    for (int block = 0; block < grid_blocks(grid); block++)
        write_block(out, grid, block, names, staged);
    fputs("</vtkMultiBlockDataSet>\n", out);
    write_time(out, time);
    fputs("</VTKFile>\n", out);
}
