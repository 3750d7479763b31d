/* Gathers stars into little padded arrays, in which each neighbour of a batch's points is a row. */
#include "operator/finite_volume/gather.h"

#include "operator/face_lists/share.h"

/* A face reads 4 cells across it, and 3 along it. */
enum { ACROSS = 4, ALONG = 3 };

void gather_init(Model *model)
{
    Padded near = {
        .pitch = ACROSS * model->pitch, .m = model->space.m, .dimensions = model->grid.dimensions};
    for (int d = 1; d < near.dimensions; d++)
        near.pitch *= ALONG;
    near.pitch = row_pitch(near.pitch);
    for (int thread = 0; thread < model->space.threads; thread++) {
        FaceRows *rows = model->workers[thread].faces;
        rows->near = near;
        rows->near.origin = POOL_NEW(&model->pool, near.pitch * near.m, double);
        rows->places = POOL_NEW(&model->pool, model->batch, ptrdiff_t);
    }
}

void gather_places(const Model *model, const Worker *worker, int count, double *to, ptrdiff_t pitch)
{
    const Padded *w = &model->volumes->w;
    for (int c = 0; c < w->m; c++)
        gather_row(to + c * pitch, w->origin + c * w->pitch, worker->faces->places, count);
}

/* The worker's little array, laid out for faces `across` one direction, and one run of `count`. */
static Padded lay_out(const Model *model, const Worker *worker, int across, int count)
{
    Padded near = worker->faces->near;
    ptrdiff_t stride = model->pitch;
    for (int k = 0; k < near.dimensions; k++) {
        const int d = (across + k) % near.dimensions;
        near.stride[d] = model->volumes->w.stride[d] ? stride : 0;
        near.origin += k == 0 ? 2 * stride : stride;
        stride *= k == 0 ? ACROSS : ALONG;
    }
    worker->runs->count = 1;
    worker->runs->run[0] = (Run){.count = count};
    return near;
}

void gather_stars(const Model *model, const Worker *worker, const ptrdiff_t *stars, int apart,
                  unsigned sides, const Padded *near, double *centre)
{
    const Star *star = model->volumes->lists->star;
    const int count = worker->runs->run[0].count;
    ptrdiff_t *places = worker->faces->places;
    for (int side = 0; side <= CENTRE; side++) {
        const ptrdiff_t step = side == CENTRE ? 0 : (2 * (side % 2) - 1) * near->stride[side / 2];
        if (!(sides >> side & 1) || (side != CENTRE && step == 0))
            continue;
        for (int k = 0; k < count; k++)
            places[k] = star[stars[k * apart]].place[side];
        gather_places(model, worker, count, centre + step, near->pitch);
    }
}

Padded gather_faces(const Model *model, const Worker *worker, const FaceBatch *batch)
{
    const int d = batch->points->direction;
    const FaceList *list = &model->volumes->lists->list[d];
    const ptrdiff_t *hands = (const ptrdiff_t *)(list->hands + batch->first);
    const Padded near = lay_out(model, worker, d, (int)batch->count);
    worker->runs->run[0].along = list->spacing ? batch->first : 0;
    gather_stars(model, worker, hands, 2, ~(2U << 2 * d), &near, near.origin - near.stride[d]);
    gather_stars(model, worker, hands + 1, 2, ~(1U << 2 * d), &near, near.origin);
    return near;
}

Padded gather_cells(const Model *model, const Worker *worker, int count)
{
    const Padded near = lay_out(model, worker, 0, count);
    const unsigned centre = model->op->primitive ? 1U << CENTRE : 0;
    gather_stars(model, worker, worker->which, 1,
                 model->volumes->unread & THETA_READS_CELL_GRADIENT ? centre : ~0U, &near,
                 near.origin);
    return near;
}

void gather_fields(const Model *model)
{
    const FaceLists *lists = model->volumes->lists;
    const Padded *fields = &model->volumes->fields;
    const ptrdiff_t ghosts = lists->cells + lists->crossings.count;
    for (int f = 0; f < fields->m; f++)
        for (ptrdiff_t cell = 0; cell < lists->cells; cell++)
            fields->origin[f * fields->pitch + lists->star[cell].place[CENTRE]] =
                model->cells.host[f][cell];
    share_cells(
        lists,
        &(Extended){fields->origin, fields->pitch, fields->m, model->op->fields->components, NULL},
        false);
    for (const FaceList *list = lists->list; list < lists->list + 3; list++) {
        for (int row = 0; row < list->points.host_rows; row++) {
            const double *field = fields->origin + row % fields->m * fields->pitch;
            const int hand = row / fields->m;
            for (ptrdiff_t k = 0; k < list->points.count; k++) {
                const ptrdiff_t star = list->hands[k][list->hands[k][hand] < ghosts ? hand : !hand];
                list->points.host[row][k] = field[lists->star[star].place[CENTRE]];
            }
        }
    }
}
