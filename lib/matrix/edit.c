/* Runs the block kernels' edits over all strips, with the halos that they read. */
#include "matrix/edit.h"

#include "base/team.h"

#include <string.h>

typedef struct {
    Edit edit;
    const AxisBlocks *blocks;
} Job;

static void edit_strip(void *context, ptrdiff_t strip, int thread)
{
    (void)thread;
    const Job *job = context;
    const ptrdiff_t length = job->blocks->layout->length;
    job->edit(job->blocks, strip * length + 1, (strip + 1) * length);
}

static void run(const Stencil *stencil, Edit edit, const AxisBlocks *blocks)
{
    team_for(stencil->threads, stencil->layout.strips, edit_strip, &(Job){edit, blocks});
}

static AxisBlocks blocks_along(const Stencil *stencil, int d, int diagonal, void *vector)
{
    const int before = 2 * d + stencil->layout.reversed;
    return (AxisBlocks){.layout = &stencil->layout,
                        .m = stencil->m,
                        .axis = layout_axis(&stencil->layout, d),
                        .diagonal = stencil->blocks[diagonal],
                        .lower = stencil->blocks[before],
                        .upper = stencil->blocks[before ^ 1],
                        .padding = stencil->padding,
                        .vector = vector};
}

void stencil_adopt_units(Stencil *stencil)
{
    for (int d = 0; d < stencil->grid.dimensions; d++) {
        const AxisBlocks blocks = blocks_along(stencil, d, DIAGONAL + d, stencil->unit);
        stencil_exchange(stencil, stencil->unit, 1U << d);
        run(stencil, stencil->kernels.movement->editing->convert, &blocks);
    }
}

void stencil_dissipate(Stencil *stencil, double strength, void *work)
{
    const Editing *editing = stencil->kernels.movement->editing;
    for (int d = 0; d < stencil->grid.dimensions; d++) {
        AxisBlocks blocks = blocks_along(stencil, d, DIAGONAL, work);
        if (!blocks.lower)
            continue;
        blocks.strength = strength;
        stencil_show_blocks(stencil, d, blocks.lower);
        run(stencil, editing->measure, &blocks);
        stencil_clear_ghost_blocks(stencil, d, blocks.lower);
        stencil_exchange(stencil, work, 1U << d);
        run(stencil, editing->diffuse, &blocks);
    }
    memset(work, 0, stencil_array_bytes(stencil, stencil->m));
}
