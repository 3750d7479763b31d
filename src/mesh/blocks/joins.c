/* Takes the host's joins, and refuses those that do not match. */
#include "base/guest.h"
#include "base/message.h"
#include "mesh/blocks/assembly.h"
#include "mesh/blocks/match.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char CALLER[] = "theta_mesh_join";

/* Fails with a message about the host's join number k. */
#define REFUSE(k, format, ...)                                                                     \
    FAIL(THETA_BAD_ARGUMENT, "%s: join %d: " format, CALLER, k, __VA_ARGS__)

static const char *const SIDES[] = {"THETA_X_LOW",  "THETA_X_HIGH", "THETA_Y_LOW",
                                    "THETA_Y_HIGH", "THETA_Z_LOW",  "THETA_Z_HIGH"};

/* Rodrigues' formula, about the unit vector `axis`. */
static Turn turn_about(const double axis[3], double angle, const double translation[3])
{
    Turn turn = {.rotates = angle != 0};
    for (int a = 0; a < 3; a++) {
        const int b = (a + 1) % 3, c = (a + 2) % 3;
        for (int e = 0; e < 3; e++)
            turn.rotation[a][e] = (1 - cos(angle)) * axis[a] * axis[e];
        turn.rotation[a][a] += cos(angle);
        turn.rotation[a][b] -= sin(angle) * axis[c];
        turn.rotation[a][c] += sin(angle) * axis[b];
        turn.translation[a] = translation[a];
    }
    return turn;
}

static theta_status check_period(const theta_mesh *mesh, const theta_join *given, int k)
{
    const double *t = given->translation, *axis = given->axis;
    if (!isfinite(t[0] + t[1] + t[2] + given->angle + axis[0] + axis[1] + axis[2]))
        return REFUSE(k, "%s", "its translation, angle and axis must be finite");
    if (mesh->geometry == THETA_CYLINDRICAL && (given->angle != 0 || t[0] != 0))
        return REFUSE(k, "%s", "a mesh of revolution can be periodic along its axis alone");
    if (mesh->grid.dimensions == 2 &&
        (t[2] != 0 || (given->angle != 0 && (axis[0] != 0 || axis[1] != 0))))
        return REFUSE(k, "%s", "its translation or its axis would leave the mesh's plane");
    return THETA_OK;
}

/* *number = the turn that brings the second hand of `given` to its first. */
static theta_status add_turn(Joiner *joiner, const theta_join *given, int k, int *number)
{
    TRY(check_period(joiner->mesh, given, k));
    const double *t = given->translation, *a = given->axis, size = hypot(hypot(a[0], a[1]), a[2]);
    const double axis[3] = {size > 0 ? a[0] / size : 0, size > 0 ? a[1] / size : 0,
                            size > 0 ? a[2] / size : 1};
    *number = 0;
    if (given->angle == 0 && t[0] == 0 && t[1] == 0 && t[2] == 0)
        return THETA_OK;
    Turn *back = &joiner->turn[joiner->turns];
    *back = turn_about(axis, -given->angle, (double[]){-t[0], -t[1], -t[2]});
    turn_vector(back, 3, back->translation, 1);
    back[1] = turn_about(axis, given->angle, t);
    *number = joiner->turns;
    joiner->turns += 2;
    return THETA_OK;
}

/* *side = the one on which the corners of one `hand` of `given` lie. */
static theta_status side_of(const theta_mesh *mesh, const theta_join *given, int k, int hand,
                            int *side)
{
    const int block = given->block[hand], *first = given->first[hand], *last = given->last[hand];
    if (block < 0 || block >= grid_blocks(&mesh->grid))
        return REFUSE(k, "block[%d] is %d, outside 0 to %d", hand, block,
                      grid_blocks(&mesh->grid) - 1);
    const int *n = grid_block_cells(&mesh->grid, block);
    int flat = 0;
    for (int d = 0; d < mesh->grid.dimensions; d++) {
        if (first[d] < 0 || first[d] > n[d] || last[d] < 0 || last[d] > n[d])
            return REFUSE(k,
                          "it runs from node %d to %d in direction %d, where block %d has 0 to %d",
                          first[d], last[d], d, block, n[d]);
        if (first[d] == last[d]) {
            flat += first[d] == 0 || first[d] == n[d] ? 1 : 2;
            *side = 2 * d + (first[d] > 0);
        }
    }
    if (flat != 1)
        return REFUSE(k, "the nodes from %s to %s are no part of one side of block %d",
                      cell_name(&mesh->grid, first).text, cell_name(&mesh->grid, last).text, block);
    return THETA_OK;
}

/* The corners leave open which direction along a side meets which: `crossed` says. False if the
 * numbers of faces differ that way. */
static bool map_indices(const theta_join *given, const int side[2], int dimensions, bool crossed,
                        Join *join)
{
    const int d = side[0] / 2, e = side[1] / 2;
    const int own[2] = {d == 0, d == 2 ? 1 : 2}, other[2] = {e == 0, e == 2 ? 1 : 2};
    *join = (Join){.block = {given->block[0], given->block[1]}, .side = side[0], .n = {1, 1, 1}};
    join->toward[2] = THETA_Z_HIGH;
    join->toward[d] = side[1] ^ (side[0] % 2);
    join->low[d] = given->first[0][d] - side[0] % 2;
    join->partner[e] = given->first[1][e] - side[1] % 2;
    for (int k = 0; k < dimensions - 1; k++) {
        const int u = own[k], v = other[k ^ crossed];
        const int span = given->last[0][u] - given->first[0][u];
        const int other_span = given->last[1][v] - given->first[1][v];
        const bool rising = (span > 0) == (other_span > 0);
        if (abs(span) != abs(other_span))
            return false;
        join->n[u] = abs(span);
        join->toward[u] = 2 * v + rising;
        join->low[u] = (span > 0 ? given->first : given->last)[0][u];
        join->partner[v] = (span > 0 ? given->first : given->last)[1][v] - !rising;
    }
    return true;
}

static theta_status refuse_mismatch(const Joiner *joiner, const Join *join, int k,
                                    const Mismatch *mismatch)
{
    const Grid *grid = &joiner->mesh->grid;
    char how[MESSAGE_SIZE] = "meets, but with both cells on one hand of the face,";
    if (!mismatch->overlap)
        text_format(how, sizeof how, "is %g away from", mismatch->gap);
    return REFUSE(k, "node %s on side %s of block %d %s node %s on side %s of block %d",
                  cell_name(grid, mismatch->node[0]).text, SIDES[join->side], join->block[0], how,
                  cell_name(grid, mismatch->node[1]).text, SIDES[join_other_side(join)],
                  join->block[1]);
}

/* Whether the face of the cell `at` is already joined as `join` would have it. */
static bool repeats(const Joiner *joiner, const Join *join, const int at[3])
{
    int partner[3];
    join_partner(join, at, partner);
    const int taken = *joiner_taken(joiner, join->block[0], join->side, at);
    return taken && taken == *joiner_taken(joiner, join->block[1], join_other_side(join), partner);
}

/* Files often list a join from both hands, so a whole repetition is no mistake. */
static theta_status add_unless_taken(Joiner *joiner, const Join *join, int k)
{
    bool repeated = true;
    FOR_JOIN(at, join)
    repeated &= repeats(joiner, join, at);
    if (repeated)
        return THETA_OK;
    const Join hands[2] = {*join, join_reversed(join)};
    for (const Join *hand = hands; hand < hands + 2; hand++)
        FOR_JOIN(at, hand)
    if (*joiner_taken(joiner, hand->block[0], hand->side, at))
        return REFUSE(k, "side %s of block %d is already joined at cell %s", SIDES[hand->side],
                      hand->block[0], cell_name(&joiner->mesh->grid, at).text);
    joiner_add(joiner, join);
    return THETA_OK;
}

static theta_status add_given(Joiner *joiner, const theta_join *given, int k)
{
    const int dimensions = joiner->mesh->grid.dimensions;
    int side[2] = {0, 0}, turn = 0, ways = 0;
    TRY(side_of(joiner->mesh, given, k, 0, &side[0]));
    TRY(side_of(joiner->mesh, given, k, 1, &side[1]));
    TRY(add_turn(joiner, given, k, &turn));
    Join join, tried = {0};
    Mismatch furthest = {0};
    for (int crossed = 0; crossed < dimensions - 1; crossed++) {
        if (!map_indices(given, side, dimensions, crossed, &join))
            continue;
        join.turn = turn;
        if (join_meets_itself(&join))
            return REFUSE(k, "its two parts of side %s of block %d overlap", SIDES[side[0]],
                          join.block[0]);
        const Mismatch mismatch = joiner_mismatch(joiner, &join);
        if (!mismatch.found)
            return add_unless_taken(joiner, &join, k);
        if (ways++ == 0 || mismatch.gap < furthest.gap) {
            furthest = mismatch;
            tried = join;
        }
    }
    if (ways == 0)
        return REFUSE(k,
                      "its parts of side %s of block %d and of side %s of block %d differ in "
                      "their numbers of faces",
                      SIDES[side[0]], given->block[0], SIDES[side[1]], given->block[1]);
    return refuse_mismatch(joiner, &tried, k, &furthest);
}

static theta_status add_found(Joiner *joiner, const theta_join *period)
{
    const int before = joiner->joins;
    int turn = 0;
    if (period)
        TRY(add_turn(joiner, period, 0, &turn));
    joiner_find(joiner, turn);
    if (turn && joiner->joins == before && !joiner->pool.failed)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: that rotation and translation bring no free face onto another", CALLER);
    return THETA_OK;
}

static theta_status add_all(Joiner *joiner, theta_mesh *mesh, int count, const theta_join *joins)
{
    if (count == THETA_ALL && !joiner->pool.failed)
        TRY(add_found(joiner, joins));
    for (int k = 0; k < count && !joiner->pool.failed; k++)
        TRY(add_given(joiner, &joins[k], k));
    if (joiner->pool.failed)
        return FAIL(THETA_NO_MEMORY, "%s: out of memory", CALLER);
    BlockPlan plan = assembly_plan(mesh);
    plan.listed = mesh->assembly->listed; /* the host may still be reading it */
    plan.joins = joiner->joins;
    plan.join = joiner->join;
    plan.turns = joiner->turns;
    plan.turn = joiner->turn;
    Assembly *assembly = NULL;
    TRY(assembly_create(&assembly, &plan, CALLER));
    for (int b = 0; b < plan.blocks; b++)
        assembly->parts[b] = mesh_retain(mesh->assembly->parts[b]);
    joiner_close_gaps(joiner);
    assembly_install(assembly, mesh);
    return THETA_OK;
}

static theta_status join_blocks(theta_mesh *mesh, int count, const theta_join *joins)
{
    Joiner joiner;
    joiner_init(&joiner, mesh, count == THETA_ALL ? 1 : count);
    const theta_status status = add_all(&joiner, mesh, count, joins);
    pool_release(&joiner.pool);
    return status;
}

/* A body-fitted mesh of one block becomes a mesh of blocks, unless a join is refused. */
static theta_status join_single_block(theta_mesh *mesh, int count, const theta_join *joins)
{
    const Grid *grid = &mesh->grid;
    if (!mesh->nodes[0] || grid->periodic[0] || grid->periodic[1] || grid->periodic[2])
        return FAIL(THETA_BAD_ARGUMENT, "%s: %s", CALLER,
                    mesh->nodes[0] ? "the mesh has a periodic direction; make that a join too"
                                   : "only a mesh that is given by its nodes can have joins");
    theta_mesh *blocks = NULL;
    TRY(theta_mesh_create_blocks(&blocks, mesh->geometry, grid->dimensions, 1, grid->global,
                                 (const double *const *)mesh->nodes));
    const theta_status status = join_blocks(blocks, count, joins);
    if (status == THETA_OK) {
        memset(mesh->nodes, 0, sizeof mesh->nodes);
        mesh->grid = blocks->grid;
        mesh->assembly = blocks->assembly;
        mesh->listed = *mesh->assembly->listed;
        mesh->assembly->listed = &mesh->listed;
        blocks->assembly = NULL;
    }
    theta_mesh_destroy(blocks);
    return status;
}

theta_status theta_mesh_join(theta_mesh *mesh, int count, const theta_join *joins)
{
    REQUIRE(mesh);
    if (count < 0 && count != THETA_ALL)
        return FAIL(THETA_BAD_ARGUMENT, "%s: count is %d; it must be THETA_ALL, or at least 0",
                    CALLER, count);
    if (count > 0)
        REQUIRE(joins);
    TRY(mesh_require_unused(mesh, CALLER));
    RETURN_UNTRAPPED((mesh->assembly ? join_blocks : join_single_block)(mesh, count, joins));
}
