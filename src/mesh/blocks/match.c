/* Compares the nodes on the two hands of a join. */
#include "mesh/blocks/match.h"

#include "mesh/curvilinear.h"

#include <math.h>
#include <string.h>

/* Partners may be this share of the cell's shortest edge apart. Less would refuse the noise of grid
 * generators; more would join faces that merely lie close, as at a cusp. */
static const double EDGE_SHARE = 1e-4;

/* Or this share of their coordinates, as in files of single precision, but never more than the next
 * share of that edge, or closing the gap might fold the cell. */
static const double ROUNDING_SHARE = 1e-6, MOST_EDGE_SHARE = 0.25;

/* An edge that is shorter than this share of the coordinates has shrunk to a point, as on an axis.
 * Less would take rounding for an edge; more would overlook the thinnest wall cells. */
static const double COLLAPSED_SHARE = 1e-13;

void joiner_init(Joiner *joiner, const theta_mesh *mesh, int new_turns)
{
    const Assembly *assembly = mesh->assembly;
    const Boxes *boxes = &assembly->boxes;
    *joiner = (Joiner){.mesh = mesh, .turns = boxes->turns};
    Pool *pool = &joiner->pool;
    joiner->turn = POOL_NEW(pool, boxes->turns + 2 * (ptrdiff_t)new_turns, Turn);
    joiner->taken = POOL_NEW(pool, 6 * (ptrdiff_t)boxes->blocks, int *);
    for (ptrdiff_t k = 0; !pool->failed && k < 6 * (ptrdiff_t)boxes->blocks; k++) {
        const int *n = boxes->block[k / 6].n;
        if (k % 6 < 2 * mesh->grid.dimensions)
            joiner->taken[k] = POOL_NEW(pool, box_size(n) / n[k % 6 / 2], int);
    }
    if (pool->failed)
        return;
    memcpy(joiner->turn, boxes->turn, (size_t)boxes->turns * sizeof(Turn));
    for (int k = 0; k < assembly->joins; k++)
        joiner_add(joiner, &assembly->join[k]);
}

int *joiner_taken(const Joiner *joiner, int block, int side, const int at[3])
{
    const int *n = grid_block_cells(&joiner->mesh->grid, block);
    return joiner->taken[6 * (ptrdiff_t)block + side] + side_offset(n, side, at);
}

void joiner_mark(Joiner *joiner, const Join *join, int number)
{
    const Join hands[2] = {*join, join_reversed(join)};
    for (const Join *hand = hands; hand < hands + 2; hand++)
        FOR_JOIN(at, hand)
    *joiner_taken(joiner, hand->block[0], hand->side, at) = number + 1;
}

void joiner_add(Joiner *joiner, const Join *join)
{
    if (joiner->joins == joiner->room) {
        Join *more = POOL_NEW(&joiner->pool, 2 * (ptrdiff_t)joiner->room + 1, Join);
        if (!more)
            return;
        for (int k = 0; k < joiner->joins; k++)
            more[k] = joiner->join[k];
        joiner->join = more;
        joiner->room += joiner->room + 1;
    }
    joiner_mark(joiner, join, joiner->joins);
    joiner->join[joiner->joins++] = *join;
}

bool join_meets_itself(const Join *join)
{
    Join back = join_reversed(join);
    return join->block[0] == join->block[1] && back.side == join->side &&
           join_clip(&back, join->low, join->n);
}

static double distance(const double a[3], const double b[3])
{
    return sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
                (a[2] - b[2]) * (a[2] - b[2]));
}

static double length(const double a[3])
{
    return distance(a, (double[3]){0});
}

double allowed_gap(const theta_mesh *part, const int at[3], double size)
{
    const int corners = 1 << part->grid.dimensions;
    double x[8][3], shortest = INFINITY;
    for (int c = 0; c < corners; c++) {
        mesh_node(part, (int[]){at[0] + c % 2, at[1] + c / 2 % 2, at[2] + c / 4}, x[c]);
        size = fmax(size, length(x[c]));
    }
    for (int c = 0; c < corners; c++) {
        for (int bit = 1; bit < corners; bit *= 2) {
            const double edge = c & bit ? distance(x[c], x[c - bit]) : 0;
            shortest = edge > COLLAPSED_SHARE * size ? fmin(shortest, edge) : shortest;
        }
    }
    return isfinite(shortest) ? fmax(EDGE_SHARE * shortest,
                                     fmin(ROUNDING_SHARE * size, MOST_EDGE_SHARE * shortest))
                              : 0;
}

static int face_corners(const Joiner *joiner)
{
    return 1 << (joiner->mesh->grid.dimensions - 1);
}

/* The nodes on both hands of one `corner` of the face of the cell `at`. */
static void corner_nodes(const Join *join, const int at[3], int corner, int node[2][3])
{
    join_partner(join, at, node[1]);
    for (int d = 0; d < 3; d++) {
        const bool across = d == join->side / 2;
        const int end = across ? join->side % 2 : corner % 2;
        corner /= across ? 1 : 2;
        node[0][d] = at[d] + end;
        node[1][join->toward[d] / 2] += (join->toward[d] % 2 ^ end ^ 1) ^ across;
    }
}

static void outward_normal(const theta_mesh *part, int side, const int at[3], double normal[3])
{
    double field[FIELDS] = {0};
    int right[3] = {at[0], at[1], at[2]};
    right[side / 2] += side % 2;
    curvilinear_face(part, side / 2, right, field);
    for (int d = 0; d < 3; d++)
        normal[d] = field[SIZE] > 0 ? field[NORMAL + d] * (side % 2 ? 1 : -1) : 0;
}

static Mismatch face_mismatch(const Joiner *joiner, const Join *join, const int at[3])
{
    const theta_mesh *here = mesh_part(joiner->mesh, join->block[0]);
    const theta_mesh *there = mesh_part(joiner->mesh, join->block[1]);
    const Turn *turn = &joiner->turn[join->turn];
    Mismatch mismatch = {0};
    int partner[3];
    double x[3], y[3], allowed = 0;
    join_partner(join, at, partner);
    for (int corner = 0; corner < face_corners(joiner) && !mismatch.found; corner++) {
        corner_nodes(join, at, corner, mismatch.node);
        mesh_node(here, mismatch.node[0], x);
        mesh_node(there, mismatch.node[1], y);
        const double size = fmax(length(x), length(y));
        turn_position(turn, y);
        mismatch.gap = distance(x, y);
        if (mismatch.gap > allowed)
            allowed = fmin(allowed_gap(here, at, size), allowed_gap(there, partner, size));
        mismatch.found = mismatch.gap > allowed;
    }
    if (mismatch.found)
        return mismatch;
    outward_normal(here, join->side, at, x);
    outward_normal(there, join_other_side(join), partner, y);
    turn_vector(turn, 3, y, 1);
    mismatch.found = mismatch.overlap = x[0] * y[0] + x[1] * y[1] + x[2] * y[2] > 0;
    return mismatch;
}

Mismatch joiner_mismatch(const Joiner *joiner, const Join *join)
{
    FOR_JOIN(at, join)
    {
        const Mismatch mismatch = face_mismatch(joiner, join, at);
        if (mismatch.found)
            return mismatch;
    }
    return (Mismatch){0};
}

/* Without a turn, both nodes take the lesser of each coordinate, so that all which meet at an edge
 * end in one place. With one, the second hand's node becomes the image of the first's. */
static bool close_gap(const Joiner *joiner, const Join *join, int node[2][3])
{
    const theta_mesh *part[2] = {mesh_part(joiner->mesh, join->block[0]),
                                 mesh_part(joiner->mesh, join->block[1])};
    double x[3];
    bool moved = false;
    mesh_node(part[0], node[0], x);
    turn_position(&joiner->turn[inverse_turn(join->turn)], x);
    for (int d = 0; d < joiner->mesh->grid.dimensions; d++) {
        double *a = part[0]->nodes[d] + mesh_node_offset(part[0], node[0]);
        double *b = part[1]->nodes[d] + mesh_node_offset(part[1], node[1]);
        moved |= *a != *b;
        if (join->turn)
            *b = x[d];
        else
            *a = *b = fmin(*a, *b);
    }
    return moved;
}

static bool close_gaps(const Joiner *joiner, bool turned)
{
    bool moved = false;
    for (const Join *join = joiner->join; join < joiner->join + joiner->joins; join++) {
        if ((join->turn != 0) != turned)
            continue;
        FOR_JOIN(at, join)
        {
            for (int corner = 0; corner < face_corners(joiner); corner++) {
                int node[2][3];
                corner_nodes(join, at, corner, node);
                moved |= close_gap(joiner, join, node);
            }
        }
    }
    return moved;
}

void joiner_close_gaps(const Joiner *joiner)
{
    while (joiner->joins && close_gaps(joiner, false)) {
    }
    if (joiner->joins)
        close_gaps(joiner, true);
}
