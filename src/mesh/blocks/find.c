/* Finds joins from the nodes: a face's partner by a search among sorted centres, and from there the
 * largest rectangle that matches. */
#include "mesh/blocks/match.h"

#include "mesh/curvilinear.h"

#include <math.h>
#include <stdlib.h>

/* Faces are sorted along a unit vector to which no usual plane of a mesh is normal. */
static const double SLANT[3] = {0.3717480344601846, 0.6015009550075456, 0.7071067811865476};

typedef struct {
    double key, centre[3];
    int block, side, at[3];
} FreeFace;

static double key_of(const double x[3])
{
    return SLANT[0] * x[0] + SLANT[1] * x[1] + SLANT[2] * x[2];
}

static int compare_faces(const void *a, const void *b)
{
    const FreeFace *x = a, *y = b;
    const int rest[][2] = {{x->block, y->block},
                           {x->side, y->side},
                           {x->at[2], y->at[2]},
                           {x->at[1], y->at[1]},
                           {x->at[0], y->at[0]}};
    int order = (x->key > y->key) - (x->key < y->key);
    for (size_t k = 0; order == 0 && k < sizeof rest / sizeof *rest; k++)
        order = (rest[k][0] > rest[k][1]) - (rest[k][0] < rest[k][1]);
    return order;
}

/* Lists the free faces that have an area, unless `list` is NULL, and returns their number. */
static ptrdiff_t list_side(const Joiner *joiner, int block, int side, FreeFace *list)
{
    const theta_mesh *part = mesh_part(joiner->mesh, block);
    const int *n = part->grid.n, d = side / 2;
    int low[3] = {0, 0, 0}, high[3] = {n[0], n[1], n[2]};
    ptrdiff_t count = 0;
    low[d] = side % 2 ? n[d] - 1 : 0;
    high[d] = low[d] + 1;
    FOR_BOX (at, low, high) {
        if (*joiner_taken(joiner, block, side, at))
            continue;
        double field[FIELDS] = {0};
        int right[3] = {at[0], at[1], at[2]};
        right[d] += side % 2;
        if (list) {
            curvilinear_face(part, d, right, field);
            const double *x = field + POSITION;
            list[count] =
                (FreeFace){key_of(x), {x[0], x[1], x[2]}, block, side, {at[0], at[1], at[2]}};
        }
        count += !list || field[SIZE] > 0;
    }
    return count;
}

static ptrdiff_t list_faces(const Joiner *joiner, FreeFace *list)
{
    const Grid *grid = &joiner->mesh->grid;
    ptrdiff_t count = 0;
    for (int block = 0; block < grid_blocks(grid); block++)
        for (int side = 0; side < 2 * grid->dimensions; side++)
            count += list_side(joiner, block, side, list ? list + count : NULL);
    return count;
}

/* Whether all of `join` lies within its blocks, is free and matches. */
static bool fits(const Joiner *joiner, const Join *join)
{
    const Join hands[2] = {*join, join_reversed(join)};
    for (const Join *hand = hands; hand < hands + 2; hand++) {
        const int *n = grid_block_cells(&joiner->mesh->grid, hand->block[0]);
        for (int d = 0; d < 3; d++)
            if (hand->low[d] < 0 || hand->low[d] + hand->n[d] > n[d])
                return false;
        FOR_JOIN(at, hand)
        if (*joiner_taken(joiner, hand->block[0], hand->side, at))
            return false;
    }
    return !join_meets_itself(join) && !joiner_mismatch(joiner, join).found;
}

/* Tries each way in which the two faces can lie on each other. */
static bool pair_up(const Joiner *joiner, const FreeFace *a, const FreeFace *b, Join *join)
{
    const int d = a->side / 2, e = b->side / 2;
    const int own[2] = {d == 0, d == 2 ? 1 : 2}, other[2] = {e == 0, e == 2 ? 1 : 2};
    *join = (Join){.block = {a->block, b->block},
                   .side = a->side,
                   .low = {a->at[0], a->at[1], a->at[2]},
                   .n = {1, 1, 1},
                   .partner = {b->at[0], b->at[1], b->at[2]},
                   .turn = join->turn};
    join->toward[d] = b->side ^ (a->side % 2);
    for (int way = 0; way < (joiner->mesh->grid.dimensions == 2 ? 2 : 8); way++) {
        for (int k = 0; k < 2; k++)
            join->toward[own[k]] = 2 * other[k ^ way / 4] + 1 - (way >> k & 1);
        if (fits(joiner, join))
            return true;
    }
    return false;
}

static bool find_partner(const Joiner *joiner, const FreeFace *face, const FreeFace *sorted,
                         ptrdiff_t count, Join *join)
{
    double x[3] = {face->centre[0], face->centre[1], face->centre[2]};
    turn_position(&joiner->turn[inverse_turn(join->turn)], x);
    const double key = key_of(x), size = fabs(x[0]) + fabs(x[1]) + fabs(x[2]);
    const double window = 2 * allowed_gap(mesh_part(joiner->mesh, face->block), face->at, size);
    ptrdiff_t low = 0;
    for (ptrdiff_t high = count; low < high;) {
        const ptrdiff_t middle = (low + high) / 2;
        if (sorted[middle].key < key - window)
            low = middle + 1;
        else
            high = middle;
    }
    for (; low < count && sorted[low].key <= key + window; low++) {
        const double *y = sorted[low].centre;
        if (fmax(fabs(x[0] - y[0]), fmax(fabs(x[1] - y[1]), fabs(x[2] - y[2]))) <= window &&
            pair_up(joiner, face, &sorted[low], join))
            return true;
    }
    return false;
}

/* Adds rows of faces to `join` along direction d while they fit. */
static void grow(Joiner *joiner, Join *join, int d)
{
    for (;; join->n[d]++) {
        int low[3] = {join->low[0], join->low[1], join->low[2]};
        int n[3] = {join->n[0], join->n[1], join->n[2]};
        low[d] += n[d];
        n[d] = 1;
        const Join row = join_part(join, low, n);
        if (!fits(joiner, &row))
            return;
        joiner_mark(joiner, &row, joiner->joins);
    }
}

void joiner_find(Joiner *joiner, int turn)
{
    const ptrdiff_t room = list_faces(joiner, NULL);
    FreeFace *faces = POOL_NEW(&joiner->pool, room, FreeFace);
    FreeFace *sorted = POOL_NEW(&joiner->pool, room, FreeFace);
    if (joiner->pool.failed)
        return;
    const ptrdiff_t count = list_faces(joiner, faces);
    for (ptrdiff_t k = 0; k < count; k++)
        sorted[k] = faces[k];
    qsort(sorted, (size_t)count, sizeof *sorted, compare_faces);
    for (const FreeFace *face = faces; face < faces + count && !joiner->pool.failed; face++) {
        Join join = {.turn = turn};
        if (*joiner_taken(joiner, face->block, face->side, face->at) ||
            !find_partner(joiner, face, sorted, count, &join))
            continue;
        joiner_mark(joiner, &join, joiner->joins);
        for (int d = 0; d < joiner->mesh->grid.dimensions; d++)
            if (d != join.side / 2)
                grow(joiner, &join, d);
        joiner_add(joiner, &join);
    }
}
