/* Writes a state as a VTK XML structured grid, with its numbers appended in binary. */
#include "base/agree.h"
#include "base/file.h"
#include "base/guest.h"
#include "base/message.h"
#include "mesh/geometry.h"
#include "state/state.h"

#include <string.h>

enum { PATH_SIZE = 4200 };

static void write_escaped(FILE *out, const char *text)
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

/* The arrays' declarations: of a piece, or with the prefix "P" of the file that lists pieces. */
static void write_arrays(FILE *out, const theta_state *state, const char *prefix)
{
    const uint64_t bytes =
        sizeof(uint64_t) + sizeof(double) * (uint64_t)box_size(state->mesh->grid.n);
    fprintf(out, "<%sCellData>\n", prefix);
    for (int c = 0; c <= state->m; c++) {
        if (c == state->m)
            fprintf(out, "</%sCellData>\n<%sPoints>\n", prefix, prefix);
        fprintf(out, "<%sDataArray type=\"Float64\" NumberOfComponents=\"%d\" Name=\"", prefix,
                c < state->m ? 1 : 3);
        write_escaped(out, c < state->m ? state->components[c].name : "Points");
        if (!*prefix)
            fprintf(out, "\" format=\"appended\" offset=\"%llu",
                    (unsigned long long)bytes * (unsigned)c);
        fputs("\"/>\n", out);
    }
    fprintf(out, "</%sPoints>\n", prefix);
}

static void write_length(FILE *out, ptrdiff_t doubles)
{
    const uint64_t bytes = (uint64_t)doubles * sizeof(double);
    fwrite(&bytes, sizeof bytes, 1, out);
}

static void write_piece(FILE *out, const theta_state *state)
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
    fputs(">\n<Piece", out);
    write_extent(out, "Extent", grid, grid->first, end);
    fputs(">\n", out);
    write_arrays(out, state, "");
    fputs("</Piece>\n</StructuredGrid>\n<AppendedData encoding=\"raw\">\n_", out);
    for (int c = 0; c < state->m; c++) {
        write_length(out, box_size(grid->n));
        FOR_BOX (at, ORIGIN, grid->n)
            fwrite(state_value(state, c, at), sizeof(double), 1, out);
    }
    write_length(out, 3 * box_size(nodes));
    FOR_BOX (at, grid->first, beyond_nodes) {
        double position[3];
        geometry_of_node(state->mesh, at, position);
        fwrite(position, sizeof position, 1, out);
    }
    fputs("\n</AppendedData>\n</VTKFile>\n", out);
}

static void write_list(FILE *out, const theta_state *state, const char *stem)
{
    const Grid *grid = &state->mesh->grid;
    const char *slash = strrchr(stem, '/');
    write_opening(out, "PStructuredGrid");
    write_extent(out, "WholeExtent", grid, ORIGIN, grid->global);
    fputs(" GhostLevel=\"0\">\n", out);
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
        write_escaped(out, slash ? slash + 1 : stem);
        fprintf(out, "_%td.vts\"/>\n", box_offset(grid->parts, part));
    }
    fputs("</PStructuredGrid>\n</VTKFile>\n", out);
}

static bool ends_with(const char *text, const char *end)
{
    return strlen(text) >= strlen(end) && strcmp(text + strlen(text) - strlen(end), end) == 0;
}

/* A path that ends in .pvts, and any path on a distributed mesh, gets a list and pieces. */
static theta_status write_drafts(const theta_state *state, const char *path, Draft *piece,
                                 Draft *list)
{
    const Grid *grid = &state->mesh->grid;
    const bool listed = ends_with(path, ".pvts") || box_size(grid->parts) > 1;
    const ptrdiff_t part = box_offset(grid->parts, grid->part);
    char stem[PATH_SIZE], name[PATH_SIZE];
    if (strlen(path) > PATH_SIZE - 100)
        return FAIL(THETA_BAD_ARGUMENT, "theta_state_write_vtk: path is too long");
    text_format(stem, sizeof stem, "%s", path);
    if (ends_with(stem, ".pvts") || ends_with(stem, ".vts"))
        *strrchr(stem, '.') = '\0';
    text_format(name, sizeof name, "%s_%td.vts", stem, part);
    TRY(draft_open(piece, listed ? name : path));
    write_piece(piece->stream, state);
    TRY(draft_finish(piece));
    if (!listed || part > 0)
        return THETA_OK;
    text_format(name, sizeof name, "%s.pvts", stem);
    TRY(draft_open(list, name));
    write_list(list->stream, state, stem);
    return draft_finish(list);
}

static theta_status write_files(const theta_state *state, const char *path)
{
    const Grid *grid = &state->mesh->grid;
    Draft piece = {0}, list = {0};
    theta_status status =
        agree(grid, path ? write_drafts(state, path, &piece, &list)
                         : FAIL(THETA_BAD_ARGUMENT, "theta_state_write_vtk: path is NULL"));
    if (status == THETA_OK)
        status = agree(grid, draft_publish(&piece));
    if (status == THETA_OK)
        status = agree(grid, list.path ? draft_publish(&list) : THETA_OK);
    draft_discard(&piece);
    draft_discard(&list);
    return status;
}

theta_status theta_state_write_vtk(const theta_state *state, const char *path)
{
    REQUIRE(state);
    RETURN_UNTRAPPED(write_files(state, path));
}
