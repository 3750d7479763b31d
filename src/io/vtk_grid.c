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

/* Declares an array of `width` values at each of `count` places, and moves the `offset` past it. */
static void declare(FILE *out, const char *prefix, const char *name, int width, ptrdiff_t count,
                    uint64_t *offset)
{
    fprintf(out, "<%sDataArray type=\"Float64\" NumberOfComponents=\"%d\" Name=\"", prefix, width);
    xml_write_text(out, name);
    if (!*prefix)
        fprintf(out, "\" format=\"appended\" offset=\"%llu", (unsigned long long)*offset);
    fputs("\"/>\n", out);
    *offset += sizeof(uint64_t) + sizeof(double) * (uint64_t)(width * count);
}

/* The arrays' declarations: of a piece, or with the prefix "P" of the file that lists pieces. */
static void write_arrays(FILE *out, const theta_state *state, const char *prefix)
{
    const ptrdiff_t cells = box_size(state->mesh->grid.n);
    uint64_t offset = 0;
    Vector vector;
    fprintf(out, "<%sCellData>\n", prefix);
    for (int c = 0; c < state->m; c++)
        declare(out, prefix, state->components[c].name, 1, cells, &offset);
    for (int c = 0; c < state->m; c++)
        if (vector_led_by(state, c, &vector))
            declare(out, prefix, vector.name, 3, cells, &offset);
    fprintf(out, "</%sCellData>\n<%sPoints>\n", prefix, prefix);
    declare(out, prefix, "Points", 3, 0, &offset);
    fprintf(out, "</%sPoints>\n", prefix);
}

static void write_length(FILE *out, ptrdiff_t doubles)
{
    const uint64_t bytes = (uint64_t)doubles * sizeof(double);
    fwrite(&bytes, sizeof bytes, 1, out);
}

static void write_cell_values(FILE *out, const theta_state *state)
{
    const int *n = state->mesh->grid.n;
    for (int c = 0; c < state->m; c++) {
        write_length(out, box_size(n));
        FOR_BOX (at, ORIGIN, n)
            fwrite(state_value(state, c, at), sizeof(double), 1, out);
    }
    for (int c = 0; c < state->m; c++) {
        Vector vector;
        if (!vector_led_by(state, c, &vector))
            continue;
        write_length(out, 3 * box_size(n));
        FOR_BOX (at, ORIGIN, n) {
            double value[3];
            vector_in_cell(&vector, state, at, value);
            fwrite(value, sizeof value, 1, out);
        }
    }
}

void vtk_write_piece(FILE *out, const theta_state *state, double time)
{
    const Grid *grid = &state->mesh->grid;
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
    write_arrays(out, state, "");
    fputs("</Piece>\n</StructuredGrid>\n<AppendedData encoding=\"raw\">\n_", out);
    write_cell_values(out, state);
    write_length(out, 3 * box_size(nodes));
    FOR_BOX (at, grid->first, beyond_nodes) {
        double position[3];
        geometry_of_node(state->mesh, at, position);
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
    write_arrays(out, state, "P");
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
