/* Cells near a link keep a list of the cells that they read; the others need none. */
#include "operator/colours/rim.h"

#include <stdlib.h>

typedef struct {
    ptrdiff_t number, delivery;
} Delivery;

typedef struct {
    Rim *rim;
    ptrdiff_t deliveries, sources;
    Delivery *delivery; /* by rising number */
    int *nearest;       /* for each colour: 1 + the point at which the row in hand reads it */
} Builder;

static const Footprint *footprint_of(const Rim *rim)
{
    return &rim->palette.plain.footprint;
}

/* Moves `at` from `facet` into its box by `depth` cells; false if the box is too thin for that. */
static bool behind(const Boxes *boxes, const Facet *facet, int depth, int at[3])
{
    for (int d = 0; d < 3; d++)
        at[d] = facet->at[d] + (d != facet->side / 2 ? 0 : facet->side % 2 ? -depth : depth);
    return depth < boxes->box[facet->box].n[facet->side / 2];
}

static int compare_deliveries(const void *a, const void *b)
{
    const ptrdiff_t x = ((const Delivery *)a)->number, y = ((const Delivery *)b)->number;
    return (x > y) - (x < y);
}

static void list_deliveries(Builder *builder, Pool *scratch)
{
    const Grid *grid = builder->rim->grid;
    const Links *links = &grid->boxes->links;
    const int reach = footprint_of(builder->rim)->reach;
    builder->delivery = POOL_NEW(scratch, (links->count - links->local) * reach, Delivery);
    if (!builder->delivery)
        return;
    for (ptrdiff_t k = links->local * reach; k < links->count * reach; k++) {
        const Facet *there = &links->link[k / reach].there;
        const Box *box = &grid->boxes->box[there->box];
        Spot spot = {.block = box->block};
        if (!behind(grid->boxes, there, (int)(k % reach), spot.at))
            continue;
        for (int d = 0; d < 3; d++)
            spot.at[d] += box->first[d];
        builder->delivery[builder->deliveries++] = (Delivery){grid_number(grid, spot), k};
    }
    qsort(builder->delivery, (size_t)builder->deliveries, sizeof(Delivery), compare_deliveries);
}

static bool is_near_link(const Rim *rim, int k, const int at[3])
{
    const Box box = grid_box(rim->grid, k);
    bool near = false;
    for (int side = 0; side < 6; side++)
        near |= rim->grid->boxes->link_at[6 * k + side] &&
                (side % 2 ? box.n[side / 2] - 1 - at[side / 2] : at[side / 2]) <
                    footprint_of(rim)->reach;
    return near;
}

static int span_of(const Rim *rim, int point)
{
    int offset[3];
    footprint_offset(footprint_of(rim), point, offset);
    return abs(offset[0]) + abs(offset[1]) + abs(offset[2]);
}

/* A point is folded into the blocks toward it, so those must not point through a boundary. */
static bool reads(const Rim *rim, Spot *spot, int point)
{
    int offset[3];
    block_offset(rim->grid, spot->block, footprint_of(rim), point, offset);
    for (int d = 0; d < 3; d++) {
        int toward[3] = {0, 0, 0};
        toward[d] = abs(offset[d]) == 1 ? offset[d] : 0;
        Spot neighbour = *spot;
        if (!walk(rim->palette.walker, &neighbour, toward, 0))
            return false;
    }
    return walk_somehow(rim->palette.walker, spot, offset);
}

static ptrdiff_t entry_for(Builder *builder, Spot spot, ptrdiff_t reader)
{
    Rim *rim = builder->rim;
    const ptrdiff_t cell = grid_cell(rim->grid, spot);
    if (cell >= 0)
        return cell;
    const Delivery *found =
        bsearch(&(Delivery){grid_number(rim->grid, spot), 0}, builder->delivery,
                (size_t)builder->deliveries, sizeof(Delivery), compare_deliveries);
    if (rim->remote)
        rim->remote[rim->entries - rim->cells - 1] =
            (Remote){spot, reader, found ? found->delivery : -1};
    return rim->entries++;
}

/* Round a short ring, two points are one cell. Only the nearer counts. */
static void list_row(Builder *builder, ptrdiff_t cell, ptrdiff_t *source)
{
    const Rim *rim = builder->rim;
    for (int colour = 0; colour < rim->palette.colours; colour++)
        builder->nearest[colour] = 0;
    for (int point = 0; point < footprint_of(rim)->points; point++) {
        Spot spot = grid_spot(rim->grid, cell);
        source[point] = rim->cells;
        if (!reads(rim, &spot, point))
            continue;
        int *nearest = &builder->nearest[palette_colour(&rim->palette, &rim->palette.plain, spot)];
        if (*nearest && span_of(rim, *nearest - 1) <= span_of(rim, point))
            continue;
        if (*nearest)
            source[*nearest - 1] = rim->cells;
        *nearest = point + 1;
        source[point] = entry_for(builder, spot, cell);
    }
}

static void list_rows(Builder *builder)
{
    Rim *rim = builder->rim;
    rim->entries = rim->cells + 1;
    for (ptrdiff_t cell = 0; cell < rim->cells; cell++)
        if (rim->row[cell] >= 0)
            list_row(builder, cell, rim->source + rim->row[cell]);
}

static void build(Builder *builder, Pool *pool, Pool *scratch)
{
    Rim *rim = builder->rim;
    for (int k = 0; k < grid_boxes(rim->grid); k++) {
        const Box box = grid_box(rim->grid, k);
        FOR_BOX (at, ORIGIN, box.n) {
            const bool near = is_near_link(rim, k, at);
            rim->row[box.offset + box_offset(box.n, at)] = near ? builder->sources : -1;
            builder->sources += near ? footprint_of(rim)->points : 0;
        }
    }
    rim->source = POOL_NEW(pool, builder->sources, ptrdiff_t);
    builder->nearest = POOL_NEW(scratch, rim->palette.colours, int);
    list_deliveries(builder, scratch);
    pool->failed |= scratch->failed;
    if (pool->failed)
        return;
    list_rows(builder); /* counts the remote cells */
    if (rim->entries > rim->cells + 1 &&
        (rim->remote = POOL_NEW(pool, rim->entries - rim->cells - 1, Remote)))
        list_rows(builder);
}

Rim *rim_create(const Grid *grid, const Walker *walker, const Colouring *plain, int m, Pool *pool)
{
    Rim *rim = POOL_NEW(pool, 1, Rim);
    if (!rim)
        return NULL;
    *rim = (Rim){.grid = grid, .cells = box_size(grid->n)};
    rim->row = POOL_NEW(pool, rim->cells, ptrdiff_t);
    palette_init(&rim->palette, walker, plain, pool);
    Pool scratch = {0};
    if (!pool->failed)
        build(&(Builder){.rim = rim}, pool, &scratch);
    pool_release(&scratch);
    rim->send = POOL_NEW(pool, grid->boxes->links.count * plain->footprint.reach, double);
    rim->receive = POOL_NEW(pool, grid->boxes->links.count * plain->footprint.reach, double);
    rim->colour = POOL_NEW(pool, rim->entries, int);
    rim->noise = POOL_NEW(pool, rim->entries, double);
    rim->step = pool_rows(pool, m, rim->entries);
    return pool->failed ? NULL : rim;
}

Spot rim_spot(const Rim *rim, ptrdiff_t entry)
{
    return entry < rim->cells ? grid_spot(rim->grid, entry)
                              : rim->remote[entry - rim->cells - 1].spot;
}

void rim_look(const Rim *rim, int point, ptrdiff_t first, int count, int (*at)[3], ptrdiff_t *entry)
{
    const Box box = grid_box(rim->grid, grid_box_of(rim->grid, first));
    int offset[3];
    block_offset(rim->grid, box.block, footprint_of(rim), point, offset);
    const ptrdiff_t shift = first + box_offset(box.n, offset);
    for (int k = 0; k < count; k++) {
        bool inside = true;
        for (int d = 0; d < 3; d++)
            inside &= (unsigned)(at[k][d] + offset[d]) < (unsigned)box.n[d];
        const ptrdiff_t row = rim->row[first + k];
        entry[k] = row >= 0 ? rim->source[row + point] : inside ? shift + k : rim->cells;
    }
}

void rim_exchange(const Rim *rim, double *values)
{
    const Boxes *boxes = rim->grid->boxes;
    const int reach = footprint_of(rim)->reach;
    for (ptrdiff_t k = boxes->links.local * reach; k < boxes->links.count * reach; k++) {
        const Facet *here = &boxes->links.link[k / reach].here;
        const Box *box = &boxes->box[here->box];
        int at[3];
        if (behind(boxes, here, (int)(k % reach), at))
            rim->send[k] = values[box->offset + box_offset(box->n, at)];
    }
    links_swap(rim->grid, &boxes->links, reach, rim->send, rim->receive);
    for (ptrdiff_t entry = rim->cells + 1; entry < rim->entries; entry++) {
        const Remote *remote = &rim->remote[entry - rim->cells - 1];
        values[entry] =
            remote->delivery >= 0 ? rim->receive[remote->delivery] : values[remote->reader];
    }
}
