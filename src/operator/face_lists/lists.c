/* Finds what each cell has on each side, lists the faces by their kind, and lays out the stars. */
#include "operator/face_lists/lists.h"

#include "base/message.h"
#include "mesh/geometry.h"

/* Faces are listed by group, and in each by box. A closed one's group is
 * 4 (it has no area) + 2 (it is a wall) + (it is on its cell's high side). */
enum { CLOSED_GROUPS = 8, GATHERED = CLOSED_GROUPS, REGULAR, GROUPS };

typedef struct {
    FaceLists *lists;
    Model *model;
    ptrdiff_t ghosts;             /* the closed faces counted or filed so far */
    ptrdiff_t (*next)[3][GROUPS]; /* [box][direction][group]: a count, then the next number */
} Builder;

/* Works on the cell `at` of this rank's box k, whose number is `cell`. */
typedef void (*CellTask)(Builder *builder, int k, const int at[3], ptrdiff_t cell);

static void each_cell(Builder *builder, CellTask task)
{
    for (int k = 0; k < grid_boxes(&builder->model->grid); k++) {
        const Box *box = &builder->lists->frames[k].box;
        ptrdiff_t cell = box->offset;
        FOR_BOX (at, ORIGIN, box->n)
            task(builder, k, at, cell++);
    }
}

static bool is_solid(const Model *model, ptrdiff_t cell)
{
    return model->solid && model->solid[cell];
}

static bool leaves_box(const Box *box, const int at[3], int side)
{
    return at[side / 2] == (side % 2 ? box->n[side / 2] - 1 : 0);
}

/* From a cell's number to that of its neighbour in `box` on `side`. */
static ptrdiff_t cell_step(const Box *box, int side)
{
    const ptrdiff_t stride[3] = {1, box->n[0], (ptrdiff_t)box->n[0] * box->n[1]};
    return side % 2 ? stride[side / 2] : -stride[side / 2];
}

/* Rows start on a cache line, and take their low ghost from the padding before it. */
static void lay_out_frames(FaceLists *lists, const Grid *grid)
{
    lists->size = OVERRUN;
    for (int k = 0; k < grid_boxes(grid); k++) {
        Frame *frame = &lists->frames[k];
        ptrdiff_t size = 1;
        *frame = (Frame){.box = grid_box(grid, k), .corner = lists->size};
        for (int d = 0; d < grid->dimensions; d++) {
            if (grid_collapsed(grid, d))
                continue;
            frame->stride[d] = size;
            frame->corner += d == 0 ? 0 : size;
            size *= d == 0 ? (frame->box.n[d] + 2 + 7) / 8 * 8 : frame->box.n[d] + 2;
        }
        lists->size += size;
    }
    lists->link_stars = lists->size;
    lists->size += 6 * lists->crossings.count;
}

/* Takes all sides of a box for boundaries. */
static void find_sides(Builder *builder, int k, const int at[3], ptrdiff_t cell)
{
    FaceLists *lists = builder->lists;
    const Frame *frame = &lists->frames[k];
    const ptrdiff_t place = frame_place(frame, at);
    lists->star[cell].place[CENTRE] = place;
    lists->walled[cell] = is_solid(builder->model, cell);
    for (int side = 0; side < 6; side++) {
        lists->star[cell].place[side] = place + frame_step(frame, side);
        if (is_solid(builder->model, cell) || !frame->stride[side / 2])
            continue;
        if (leaves_box(&frame->box, at, side)) {
            lists->kind[cell][side] = FACE_BOUNDARY;
        } else if (is_solid(builder->model, cell + cell_step(&frame->box, side))) {
            lists->kind[cell][side] = FACE_WALL;
            lists->star[cell].place[side] = lists->size++;
            lists->walled[cell] = true;
        } else {
            lists->kind[cell][side] = FACE_OPEN;
        }
    }
}

/* Makes the linked sides open or walls, and gives each link the star and the kinds beyond it. Until
 * they are filed, linked faces have their link's number. Collective. */
static void find_links(const Builder *builder)
{
    FaceLists *lists = builder->lists;
    const Crossings *crossings = &lists->crossings;
    for (ptrdiff_t k = 0; k < crossings->count; k++)
        crossings->send[k] = is_solid(builder->model, lists_link_cell(lists, k));
    crossings_swap(crossings, 1);
    for (ptrdiff_t k = 0; k < crossings->count; k++) {
        const ptrdiff_t cell = lists_link_cell(lists, k);
        const int side = crossings->link[k].here.side;
        Star *beyond = &lists->star[lists->cells + k];
        if (!is_solid(builder->model, cell))
            lists->kind[cell][side] = crossings->receive[k] != 0 ? FACE_WALL : FACE_LINKED;
        lists->face[cell][side] = k;
        beyond->place[CENTRE] = lists->star[cell].place[side];
        for (int other = 0; other < 6; other++)
            beyond->place[other] = other / 2 < crossings->grid->dimensions
                                       ? lists->link_stars + 6 * k + other
                                       : beyond->place[CENTRE];
        beyond->place[side ^ 1] = lists->star[cell].place[CENTRE];
    }
    for (ptrdiff_t k = 0; k < crossings->count; k++)
        for (int side = 0; side < 6; side++)
            crossings->send[6 * k + side] =
                face_closed(lists->kind[lists_link_cell(lists, k)][side]);
    crossings_swap(crossings, 6);
    for (ptrdiff_t k = 0; k < crossings->count; k++)
        for (int side = 0; side < 2 * crossings->grid->dimensions; side++)
            lists->kind[lists->cells + k][side] =
                crossings->receive[6 * k + link_side(&crossings->link[k], side)] != 0 ? FACE_WALL
                                                                                      : FACE_OPEN;
}

/* The group of the face on `side` of `cell`, or -1 if it has none or the next cell lists it. */
static int group_of(const FaceLists *lists, const Box *box, ptrdiff_t cell, int side)
{
    const int kind = lists->kind[cell][side];
    if (face_closed(kind))
        return (kind & FACE_NO_AREA ? 4 : 0) + (kind % FACE_NO_AREA == FACE_WALL ? 2 : 0) +
               side % 2;
    if (kind == FACE_NONE || (kind == FACE_OPEN && side % 2))
        return -1;
    return kind == FACE_LINKED || lists->walled[cell] || lists->walled[cell + cell_step(box, side)]
               ? GATHERED
               : REGULAR;
}

/* Writes the `index`, in its block, of the face on `side` of the cell `at` of `box`. */
static void face_index(const Box *box, const int at[3], int side, int index[3])
{
    for (int d = 0; d < 3; d++)
        index[d] = box->first[d] + at[d] + (side == 2 * d + 1);
}

static void count_faces(Builder *builder, int k, const int at[3], ptrdiff_t cell)
{
    FaceLists *lists = builder->lists;
    const Box *box = &lists->frames[k].box;
    for (int side = 0; side < 6; side++) {
        if (face_closed(lists->kind[cell][side])) {
            int index[3];
            double field[FIELDS];
            face_index(box, at, side, index);
            geometry_of_face(mesh_part(builder->model->op->mesh, k), side / 2, index, field);
            lists->kind[cell][side] |= field[SIZE] > 0 ? 0 : FACE_NO_AREA;
            builder->ghosts++;
        }
        const int group = group_of(lists, box, cell, side);
        if (group >= 0)
            builder->next[k][side / 2][group]++;
    }
}

/* Adds the batches of the faces that were counted across direction d to the sets. If they have room
 * for them, the counts become the number of each group's first face. Returns their sum. */
static ptrdiff_t cut_batches(const Builder *builder, int d)
{
    FaceSets *sets = &builder->lists->sets;
    ptrdiff_t first = 0;
    for (int group = 0; group < GROUPS; group++) {
        const bool closed = group < CLOSED_GROUPS;
        FaceBatches *batches = closed              ? &sets->closed
                               : group == GATHERED ? &sets->gathered
                                                   : &sets->regular[d];
        FaceBatch faces = {.points = &builder->lists->list[d].points,
                           .side = !closed     ? THETA_NO_SIDE
                                   : group & 2 ? THETA_SOLID
                                               : 2 * d + group % 2,
                           .outward = closed ? 2 * (group % 2) - 1 : 0,
                           .gathered = group != REGULAR,
                           .has_area = !closed || group < 4};
        for (faces.box = 0; faces.box < grid_boxes(&builder->model->grid); faces.box++) {
            ptrdiff_t *next = &builder->next[faces.box][d][group];
            faces.first = first;
            faces.count = *next;
            face_batches_add(batches, faces, builder->model->batch);
            *next = batches->batch ? first : *next;
            first += faces.count;
        }
    }
    return first;
}

static void allocate_lists(Builder *builder)
{
    FaceLists *lists = builder->lists;
    Model *model = builder->model;
    Pool *pool = &model->pool;
    for (int d = 0; d < model->grid.dimensions; d++) {
        FaceList *list = &lists->list[d];
        const ptrdiff_t count = cut_batches(builder, d);
        points_init_list(&list->points, model->op->mesh, d, count, pool);
        points_add_host(&list->points, 2 * operator_fields(model->op), pool);
        list->hands = pool_alloc(pool, (size_t)count, sizeof *list->hands);
        list->place = POOL_NEW(pool, count, ptrdiff_t);
        list->in_run = POOL_NEW(pool, count, int);
    }
    face_sets_reserve(&lists->sets, pool);
    lists->corner = POOL_NEW(pool, 2 * builder->ghosts * (model->grid.dimensions - 1), Corner);
}

static void file_faces(Builder *builder, int k, const int at[3], ptrdiff_t cell)
{
    FaceLists *lists = builder->lists;
    const Frame *frame = &lists->frames[k];
    for (int side = 0; side < 6; side++) {
        const int group = group_of(lists, &frame->box, cell, side), high = side % 2;
        if (group < 0)
            continue;
        const int kind = lists->kind[cell][side];
        const ptrdiff_t number = builder->next[k][side / 2][group]++;
        const ptrdiff_t beyond =
            kind == FACE_OPEN
                ? cell + cell_step(&frame->box, side)
                : lists->cells + (kind == FACE_LINKED ? lists->face[cell][side]
                                                      : lists->crossings.count + builder->ghosts++);
        FaceList *list = &lists->list[side / 2];
        int index[3];
        face_index(&frame->box, at, side, index);
        points_set(&list->points, number, mesh_part(builder->model->op->mesh, k), frame->box.block,
                   index);
        list->hands[number][high] = beyond;
        list->hands[number][!high] = cell;
        list->place[number] = frame_place(frame, at) + high * frame->stride[side / 2];
        lists->face[cell][side] = number;
        if (kind == FACE_OPEN)
            lists->face[beyond][side ^ 1] = number;
    }
}

/* The place of what lies on the side `along` of the ghost on `side` of `cell`. */
static ptrdiff_t beside_ghost(FaceLists *lists, ptrdiff_t cell, int side, int along)
{
    const ptrdiff_t *own = lists->star[cell].place;
    if (lists->kind[cell][along] == FACE_NONE)
        return own[side];
    if (!face_closed(lists->kind[cell][along])) {
        const ptrdiff_t next = lists_beyond(lists, cell, along);
        if (face_closed(lists->kind[next][side]))
            return lists->star[next].place[side];
    }
    lists->corner[lists->corners++] = (Corner){lists->size, own[side], own[along], own[CENTRE]};
    return lists->size++;
}

static void find_ghost_stars(FaceLists *lists)
{
    for (ptrdiff_t cell = 0; cell < lists->cells; cell++) {
        for (int side = 0; side < 6; side++) {
            if (!face_closed(lists->kind[cell][side]))
                continue;
            ptrdiff_t *place = lists->star[lists_beyond(lists, cell, side)].place;
            place[CENTRE] = place[side] = lists->star[cell].place[side];
            place[side ^ 1] = lists->star[cell].place[CENTRE];
            for (int along = 0; along < 6; along++)
                if (along / 2 != side / 2)
                    place[along] = beside_ghost(lists, cell, side, along);
        }
    }
}

static void find_runs(const FaceList *list, const FaceBatches *regular)
{
    for (ptrdiff_t k = list->points.count - 1; k >= 0; k--)
        list->in_run[k] = k + 1 < list->points.count && list->place[k + 1] == list->place[k] + 1
                              ? list->in_run[k + 1] + 1
                              : 1;
    for (ptrdiff_t k = 0; k < regular->count; k++)
        regular->batch[k].place = list->place[regular->batch[k].first];
}

/* The stars of cells and links are made in `scratch`, before the ghosts are counted. */
static theta_status build(Builder *builder, Pool *scratch)
{
    static const char what[] = "the lists of faces";
    FaceLists *lists = builder->lists;
    Model *model = builder->model;
    const Grid *grid = &model->grid;
    const ptrdiff_t known = lists->cells + lists->crossings.count;
    const Star *first_stars = lists->star = POOL_NEW(scratch, known, Star);
    builder->next = pool_alloc(scratch, (size_t)grid_boxes(grid), sizeof *builder->next);
    lists->frames = POOL_NEW(&model->pool, grid_boxes(grid), Frame);
    lists->kind = pool_alloc(&model->pool, (size_t)known, sizeof *lists->kind);
    lists->face = pool_alloc(&model->pool, (size_t)lists->cells, sizeof *lists->face);
    lists->walled = POOL_NEW(&model->pool, lists->cells, bool);
    TRY(agree_on_memory(grid, scratch->failed ? scratch : &model->pool, what));
    lay_out_frames(lists, grid);
    each_cell(builder, find_sides);
    find_links(builder);
    each_cell(builder, count_faces);
    allocate_lists(builder);
    lists->star = POOL_NEW(&model->pool, known + builder->ghosts, Star);
    TRY(agree_on_memory(grid, &model->pool, what));
    for (ptrdiff_t k = 0; k < known; k++)
        lists->star[k] = first_stars[k];
    for (int d = 0; d < grid->dimensions; d++)
        cut_batches(builder, d);
    builder->ghosts = 0;
    each_cell(builder, file_faces);
    find_ghost_stars(lists);
    for (int d = 0; d < grid->dimensions; d++)
        find_runs(&lists->list[d], &lists->sets.regular[d]);
    return THETA_OK;
}

theta_status lists_init(FaceLists *lists, Model *model)
{
    /* A link carries a star of variables or of positions, or its cell's fields; and a flag. */
    const int m = model->space.m > 3 ? model->space.m : 3;
    Pool scratch = {0};
    *lists = (FaceLists){.cells = model->space.cells};
    crossings_init(&lists->crossings, &model->grid, 6 * m + operator_fields(model->op) + 1,
                   &model->pool);
    const theta_status status = build(&(Builder){.lists = lists, .model = model}, &scratch);
    pool_release(&scratch);
    return status;
}
