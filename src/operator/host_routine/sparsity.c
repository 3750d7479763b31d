/* Reads couplings from surveys of the Jacobian, and keeps them in restart data. */
#include "operator/host_routine/sparsity.h"

#include <stdlib.h>
#include <string.h>

/* Far entries below this share of their whole row do not count. With less, a faint coupling forbids
 * the cheap Jacobian; with more, a cross derivative is overlooked. */
static const double FAINT_SHARE = 0.01;

#define ANY_WORD 0, 0x1p52

void sparsity_init(Sparsity *self, int m, Pool *pool)
{
    *self = (Sparsity){.couplings = POOL_NEW(pool, m, Couplings)};
}

Memory sparsity_memory(Sparsity *self)
{
    static const Member whole[] = {
        REMEMBER("stencil_stated", SparsityMemory, stated, ANY_COUNT),
        REMEMBER("stencil_builds", SparsityMemory, builds, ANY_COUNT),
        REMEMBER("stencil_print", SparsityMemory, print, ANY_SIZE),
        REMEMBER("stencil_last", SparsityMemory, last, 0, BUILD_UNDERSTATED),
        REMEMBER("stencil_box", SparsityMemory, box, ANY_FLAG),
        REMEMBER("stencil_reach", SparsityMemory, reach, 0, 1000),
        REMEMBER("stencil_surveyed", SparsityMemory, surveyed, ANY_FLAG),
        REMEMBER("stencil_far", SparsityMemory, far_share, 0, 1),
        REMEMBER("stencil_alarms", SparsityMemory, false_alarms, ANY_COUNT),
        REMEMBER("stencil_wait", SparsityMemory, wait, ANY_COUNT),
        REMEMBER("stencil_cost", SparsityMemory, evaluations, ANY_COUNT),
        REMEMBER("stencil_iterations", SparsityMemory, iterations, ANY_COUNT),
        {0}};
    static const Member each[] = {REMEMBER("couplings[0]", Couplings, word[0], ANY_WORD),
                                  REMEMBER("couplings[1]", Couplings, word[1], ANY_WORD),
                                  REMEMBER("couplings[2]", Couplings, word[2], ANY_WORD),
                                  REMEMBER("couplings[3]", Couplings, word[3], ANY_WORD),
                                  {0}};
    static const MemoryLayout layout = {.whole = whole,
                                        .each = each,
                                        .whole_size = sizeof(SparsityMemory),
                                        .each_size = sizeof(Couplings)};
    return (Memory){&layout, &self->kept, self->couplings};
}

/* The largest share, over the components, of their entries in one residual's `row` that lies beyond
 * the face neighbours. */
static double far_share(int m, const Footprint *footprint, const double *row)
{
    double total = 0, share = 0;
    for (int e = 0; e < m * footprint->points; e++)
        total += row[e];
    for (int b = 0; b < m; b++) {
        double all = 0, far = 0;
        for (int point = 0; point < footprint->points; point++, row++) {
            int offset[3];
            footprint_offset(footprint, point, offset);
            all += *row;
            far += abs(offset[0]) + abs(offset[1]) + abs(offset[2]) > 1 ? *row : 0;
        }
        if (far > FAINT_SHARE * total)
            share = fmax(share, far / all);
    }
    return share;
}

bool sparsity_learn(Sparsity *self, int m, const Footprint *footprint, const double *largest)
{
    SparsityMemory *kept = &self->kept;
    const int bits = m * footprint->points;
    bool grown = kept->box == footprint->star || kept->reach != footprint->reach;
    if (grown) /* the points are numbered anew */
        memset(self->couplings, 0, (size_t)m * sizeof *self->couplings);
    kept->box = !footprint->star;
    kept->reach = footprint->reach;
    kept->surveyed = largest && bits <= COUPLING_BITS;
    kept->far_share = largest ? 0 : 1;
    for (int a = 0; largest && a < m; a++, largest += bits) {
        Couplings *row = &self->couplings[a];
        kept->far_share = fmax(kept->far_share, far_share(m, footprint, largest));
        for (int bit = 0; kept->surveyed && bit < bits; bit++) {
            if (largest[bit] > 0 && !couplings_hold(row, bit)) {
                row->word[bit / WORD_BITS] |= (int64_t)1 << bit % WORD_BITS;
                grown = true;
            }
        }
    }
    return grown;
}
