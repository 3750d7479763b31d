/* Runs the block kernels' edits over all strips, with the halos that they read. */
#include "precond/edit.h"

#include "base/team.h"

#include <math.h>
#include <string.h>

typedef struct {
    const Stencil *stencil;
    Edit edit;
    int direction, diagonal;
    void *vector;
    double strength;
    AxisBlocks blocks; /* of one part */
} Job;

static void edit_strip(void *context, ptrdiff_t strip, int thread)
{
    (void)thread;
    const Job *job = context;
    const ptrdiff_t length = job->blocks.layout->length;
    job->edit(&job->blocks, strip * length + 1, (strip + 1) * length);
}

static void edit_part(const void *context, int k)
{
    Job job = *(const Job *)context;
    const Stencil *part = stencil_part(job.stencil, k);
    const int before = 2 * job.direction + part->layout.reversed;
    job.blocks = (AxisBlocks){.layout = &part->layout,
                              .m = part->m,
                              .axis = layout_axis(&part->layout, job.direction),
                              .diagonal = part->blocks[job.diagonal],
                              .lower = part->blocks[before],
                              .upper = part->blocks[before ^ 1],
                              .padding = part->padding,
                              .vector = stencil_slice(part, job.vector, part->m),
                              .strength = job.strength};
    if (job.blocks.lower || job.edit == part->kernels.movement->editing->convert)
        team_for(part->threads, part->layout.strips, edit_strip, &job);
}

static void run(Job job, Edit edit)
{
    job.edit = edit;
    stencil_each_part(job.stencil, edit_part, &job);
}

static void adopt_units_across_links(const Stencil *stencil)
{
    const Seams *seams = &stencil->seams;
    const int m = stencil->m;
    seams_fetch(seams, stencil->unit);
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        const double *own = seams->send + k * m, *other = seams->receive + k * m;
        for (int e = 0; e < m * m; e++)
            seams_block(seams, k)[e] *= own[e / m] != 0 ? other[e % m] / own[e / m] : 0;
    }
}

void stencil_adopt_units(Stencil *stencil)
{
    for (int d = 0; d < stencil->grid.dimensions; d++) {
        stencil_exchange(stencil, stencil->unit, 1U << d);
        run((Job){stencil, .direction = d, .diagonal = DIAGONAL + d, .vector = stencil->unit},
            stencil->kernels.movement->editing->convert);
    }
    adopt_units_across_links(stencil);
}

/* The diffusion that component a lacks on a face with the blocks `to` and `fro`, by the rule of the
 * kernels' `measure`. It is the same from either hand. */
static double lack_of(const double *to, const double *fro, int m, int a, double strength)
{
    double needs = 0;
    for (int b = 0; b < m; b++) {
        const int ab = a * m + b, ba = b * m + a, bb = b * m + b;
        const double speed = strength * sqrt(fabs((to[ab] - fro[ab]) * (to[ba] - fro[ba])));
        if (speed > 0)
            needs = fmax(needs, speed * speed / fmax(speed, -to[bb] - fro[bb]));
    }
    return fmax(needs + (to[a * m + a] + fro[a * m + a]), 0) / 2;
}

/* Across a join that turns vectors, the components on its two hands are not the same ones. */
static void dissipate_across_links(Stencil *stencil, double strength)
{
    const Seams *seams = &stencil->seams;
    const int m = stencil->m, entries = m * m;
    if (!seams->count)
        return;
    memcpy(seams->send, seams->block, (size_t)(seams->count * entries) * sizeof(double));
    seams_swap(seams, entries);
    memset(stencil->scratch, 0, (size_t)entries * sizeof(double));
    for (ptrdiff_t k = 0; k < seams->count; k++) {
        if (stencil->grid.boxes->turn[seams->link[k].turn].rotates)
            continue;
        for (int a = 0; a < m; a++) {
            stencil->scratch[a * m + a] =
                lack_of(seams->send + k * entries, seams->receive + k * entries, m, a, strength);
            seams_block(seams, k)[a * m + a] -= stencil->scratch[a * m + a];
        }
        stencil_put(stencil, DIAGONAL, &seams->slot[k], 1, stencil->scratch, 1, NULL, true);
    }
}

void stencil_dissipate(Stencil *stencil, double strength, void *work)
{
    const Editing *editing = stencil->kernels.movement->editing;
    for (int d = 0; d < stencil->grid.dimensions; d++) {
        const Job job = {stencil, .direction = d, .diagonal = DIAGONAL, .vector = work,
                         .strength = strength};
        void *lower = stencil->blocks[2 * d + stencil->layout.reversed];
        if (!lower)
            continue;
        stencil_show_blocks(stencil, d, lower);
        run(job, editing->measure);
        stencil_clear_ghost_blocks(stencil, d, lower);
        stencil_exchange(stencil, work, 1U << d);
        run(job, editing->diffuse);
    }
    memset(work, 0, stencil_array_bytes(stencil, stencil->m));
    dissipate_across_links(stencil, strength);
}
