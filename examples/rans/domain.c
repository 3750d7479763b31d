/* Puts a grid and its map together. */
#include "domain.h"

#include "c_grid.h"
#include "complain.h"
#include "plane.h"

#include <stdlib.h>

static const char *const SIDES[] = {"least i", "greatest i", "least j", "greatest j"};

/* The indices of the node at `along` on a span's side. */
static void node_on(const Domain *domain, Span span, int along, int index[])
{
    const int d = span.side / 2;
    index[d] = span.side % 2 ? domain->boxes[span.block].cells[d] : 0;
    index[1 - d] = along;
}

static int first_face(Span span)
{
    return span.from < span.to ? span.from : span.to;
}

static bool same_faces(Span a, Span b)
{
    return a.block == b.block && a.side == b.side && first_face(a) == first_face(b) &&
           a.from + a.to == b.from + b.to;
}

/* A map may give a condition twice, and a join from both of its sides. */
static bool agree(const Patch *a, const Patch *b)
{
    if (a->kind != JOIN || b->kind != JOIN)
        return a->kind == b->kind && a->pressure == b->pressure && a->temperature == b->temperature;
    return (same_faces(a->span, b->span) && same_faces(a->partner, b->partner)) ||
           (same_faces(a->span, b->partner) && same_faces(a->partner, b->span));
}

/* Gives patch p those faces of a span that no earlier one has. */
static bool claim(Domain *domain, int p, Span span, const char *source)
{
    const Patch *patches = domain->map.patches;
    int *owner = domain->patch_of[4 * span.block + span.side] + first_face(span);
    for (int face = 0; face < abs(span.to - span.from); face++) {
        owner[face] = owner[face] ? owner[face] : p + 1;
        if (!agree(&patches[owner[face] - 1], &patches[p]))
            return complain("%s:%d: line %d has another condition for block %d at its %s, from "
                            "node %d",
                            source, patches[p].line, patches[owner[face] - 1].line, span.block + 1,
                            SIDES[span.side], first_face(span) + face + 1);
    }
    return true;
}

static theta_join seam_of(const Domain *domain, const Patch *patch)
{
    const Span parts[2] = {patch->span, patch->partner};
    theta_join seam = {.block = {parts[0].block, parts[1].block}};
    for (int k = 0; k < 2; k++) {
        node_on(domain, parts[k], parts[k].from, seam.first[k]);
        node_on(domain, parts[k], parts[k].to, seam.last[k]);
    }
    return seam;
}

/* Whether patch p is a join that no earlier one gave. */
static bool is_new_join(const Domain *domain, int p)
{
    const Span span = domain->map.patches[p].span;
    return domain->map.patches[p].kind == JOIN &&
           domain->patch_of[4 * span.block + span.side][first_face(span)] == p + 1;
}

/* Each call of theta_mesh_join() builds the mesh anew, and its list of boxes too. So the joins are
 * made all at once, and one by one only to find the line of one that fails. */
static bool join_blocks(Domain *domain, const char *source)
{
    const Map *map = &domain->map;
    theta_join *seams = malloc(sizeof *seams * (size_t)map->count);
    if (!seams)
        return complain("out of memory");
    int count = 0;
    for (int p = 0; p < map->count; p++)
        if (is_new_join(domain, p))
            seams[count++] = seam_of(domain, &map->patches[p]);
    const bool at_once = count == 0 || theta_mesh_join(domain->mesh, count, seams) == THETA_OK;
    bool good = true;
    for (int p = 0, k = 0; !at_once && good && p < map->count; p++)
        if (is_new_join(domain, p) && theta_mesh_join(domain->mesh, 1, &seams[k++]) != THETA_OK)
            good = complain("%s:%d: %s (counting from 0)", source, map->patches[p].line,
                            theta_message());
    free(seams);
    theta_mesh_boxes(domain->mesh, &domain->boxes);
    return good;
}

static int faces_on(const Domain *domain, int block_and_side)
{
    return domain->boxes[block_and_side / 4].cells[1 - block_and_side % 4 / 2];
}

static bool check_covered(const Domain *domain, const char *source)
{
    for (int s = 0; s < 4 * domain->blocks; s++) {
        const int *owner = domain->patch_of[s], faces = faces_on(domain, s);
        int from = 0;
        while (from < faces && owner[from])
            from++;
        int to = from;
        while (to < faces && !owner[to])
            to++;
        if (to > from)
            return complain("%s has no condition for block %d at its %s, from node %d to %d",
                            source, s / 4 + 1, SIDES[s % 4], from + 1, to + 1);
    }
    return true;
}

/* `source` names the map in messages. */
static bool apply_map(Domain *domain, const char *source)
{
    domain->patch_of = calloc(4 * (size_t)domain->blocks, sizeof *domain->patch_of);
    for (int s = 0; s < 4 * domain->blocks; s++) {
        if (domain->patch_of)
            domain->patch_of[s] = calloc((size_t)faces_on(domain, s), sizeof(int));
        if (!domain->patch_of || !domain->patch_of[s])
            return complain("out of memory");
    }
    for (int p = 0; p < domain->map.count; p++) {
        const Patch *patch = &domain->map.patches[p];
        if (!claim(domain, p, patch->span, source) ||
            (patch->kind == JOIN && !claim(domain, p, patch->partner, source)))
            return false;
    }
    return check_covered(domain, source) && join_blocks(domain, source);
}

bool domain_read(Domain *domain, const char *grid_path, const char *map_path)
{
    if (!plane_read(&domain->mesh, grid_path))
        return false;
    domain->blocks = theta_mesh_boxes(domain->mesh, &domain->boxes);
    return map_read(&domain->map, map_path, domain->boxes, domain->blocks) &&
           apply_map(domain, map_path);
}

bool domain_round_aerofoil(Domain *domain, double reynolds)
{
    if (!c_grid_create(&domain->mesh, &domain->map, reynolds))
        return false;
    domain->blocks = theta_mesh_boxes(domain->mesh, &domain->boxes);
    return apply_map(domain, "the C-grid");
}

/* Raises nearness[k] to that of the straight face from node `along` of a span to the next. */
static void approach_face(const Domain *domain, Span span, int along, const theta_cells *cells,
                          double *nearness)
{
    const theta_box *box = &domain->boxes[span.block];
    ptrdiff_t node[2];
    for (int end = 0; end < 2; end++) {
        int index[2];
        node_on(domain, span, along + end, index);
        node[end] = index[0] + (ptrdiff_t)(box->cells[0] + 1) * index[1];
    }
    const double x = box->nodes[0][node[0]], ex = box->nodes[0][node[1]] - x;
    const double y = box->nodes[1][node[0]], ey = box->nodes[1][node[1]] - y;
    const double length2 = ex * ex + ey * ey, per_length2 = length2 > 0 ? 1 / length2 : 0;
    const int count = cells->count;
#pragma omp simd
    for (int k = 0; k < count; k++) {
        const double dx = cells->position[0][k] - x, dy = cells->position[1][k] - y;
        const double foot = (dx * ex + dy * ey) * per_length2;
        const double t = foot < 0 ? 0 : foot > 1 ? 1 : foot;
        const double near = 1 / ((dx - t * ex) * (dx - t * ex) + (dy - t * ey) * (dy - t * ey));
        nearness[k] = near > nearness[k] ? near : nearness[k];
    }
}

static int wall_nearness(const theta_cells *cells, double *const *out, void *context)
{
    const Domain *domain = context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = 0;
    for (int p = 0; p < domain->map.count; p++) {
        const Patch *patch = &domain->map.patches[p];
        for (int face = 0; patch->kind == WALL && face < abs(patch->span.to - patch->span.from);
             face++)
            approach_face(domain, patch->span, first_face(patch->span) + face, cells, out[0]);
    }
    return THETA_CONTINUE;
}

theta_status domain_wall_nearness(const Domain *domain, theta_state *nearness)
{
    return theta_state_fill(nearness, wall_nearness, (void *)domain);
}

void domain_destroy(Domain *domain)
{
    for (int s = 0; domain->patch_of && s < 4 * domain->blocks; s++)
        free(domain->patch_of[s]);
    free(domain->patch_of);
    free(domain->map.patches);
    theta_mesh_destroy(domain->mesh);
}
