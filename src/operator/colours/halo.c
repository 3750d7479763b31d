/* Exchanges one layer at a time, and one direction after another. A layer that has arrived is
 * passed on in its turn, which fills the corners, and serves boxes that are thinner than the halo.
 */
#include "operator/colours/halo.h"

Halo halo_create(const Grid *grid, int reach)
{
    Halo halo = {.grid = grid};
    for (int d = 0; d < 3; d++) {
        halo.depth[d] = reach < grid->global[d] ? reach : grid->global[d] - 1;
        halo.n[d] = grid->n[d] + 2 * halo.depth[d];
    }
    return halo;
}

bool halo_global(const Halo *halo, const int place[3], int at[3])
{
    const Grid *grid = halo->grid;
    bool exists = true;
    for (int d = 0; d < 3; d++) {
        const int n = grid->global[d], i = grid->first[d] + place[d] - halo->depth[d];
        at[d] = i < 0 ? i + n : i >= n ? i - n : i;
        exists &= at[d] == i || grid->periodic[d];
    }
    return exists;
}

ptrdiff_t halo_layer_size(const Halo *halo)
{
    const int *n = halo->n, thinner = n[0] < n[1] ? n[0] : n[1];
    return box_size(n) / (n[2] < thinner ? n[2] : thinner);
}

static void copy_layer(const Halo *halo, int d, int index, double *values, double *buffer, bool out)
{
    int low[3] = {0, 0, 0}, high[3] = {halo->n[0], halo->n[1], halo->n[2]};
    low[d] = index;
    high[d] = index + 1;
    FOR_BOX (at, low, high) {
        double *value = &values[box_offset(halo->n, at)];
        *(out ? buffer : value) = *(out ? value : buffer);
        buffer++;
    }
}

void halo_exchange(const Halo *halo, double *values, double *const *buffers)
{
    const Grid *grid = halo->grid;
    for (int d = 0; d < 3; d++) {
        const int first = halo->depth[d], last = first + grid->n[d] - 1;
        for (int layer = 0; grid_has_seam(grid, d) && layer < halo->depth[d]; layer++) {
            const int from[2] = {first + layer, last - layer};
            const int to[2] = {first - 1 - layer, last + 1 + layer};
            for (int end = 0; end < 2; end++)
                copy_layer(halo, d, from[end], values, buffers[end], true);
            grid_exchange(grid, d, buffers, buffers + 2, box_size(halo->n) / halo->n[d]);
            for (int end = 0; end < 2; end++)
                if (!grid_ends_at(grid, 2 * d + end))
                    copy_layer(halo, d, to[end], values, buffers[2 + end], false);
        }
    }
}
