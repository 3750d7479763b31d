/* Chooses a block back end at run time. */
#include "kernels/kernels.h"

#include "base/boxes.h"
#include "kernels/streaming.h"

#define DECLARE(variant)                                                                           \
    extern const Arithmetic arithmetic_##variant;                                                  \
    extern const Movement movement_##variant

DECLARE(scalar_double);
DECLARE(portable_float);
DECLARE(portable_double);
DECLARE(avx2_float);
DECLARE(avx2_double);
DECLARE(avx512_float);
DECLARE(avx512_double);

extern const Streaming streaming_scalar_double, streaming_portable_double, streaming_avx2_double,
    streaming_avx512_double;

/* Beyond this many slots a cell, as on a mesh of one row, a single lane is faster and smaller. A
 * lower limit gives up SIMD where it still gains despite the padding. */
enum { MOST_SLOTS_PER_CELL = 6 };

/* Small boxes take the next narrower instruction set beyond this many. A lower limit halves the
 * lanes to save little; a higher one fills the cache with padding. */
enum { NARROWER_FROM = 3 };

static Kernels simd_kernels(Isa isa, bool single)
{
    if (single)
        return (Kernels){isa_name(isa), ISA_TABLE(isa, arithmetic, _float),
                         ISA_TABLE(isa, movement, _float), true};
    return (Kernels){isa_name(isa), ISA_TABLE(isa, arithmetic, _double),
                     ISA_TABLE(isa, movement, _double), true};
}

/* Judged on the boxes of all ranks, or on the global grid, so that all ranks choose alike. */
static bool mostly_padding(const Grid *grid, int lanes, int slots_per_cell)
{
    ptrdiff_t slots = 0;
    for (int k = 0; k < (grid->boxes ? grid->boxes->count : 1); k++) {
        const Grid box =
            grid_whole(grid->dimensions, grid->boxes ? grid->boxes->box[k].n : grid->global, NULL);
        slots += layout_best(&box, lanes, -1).vectors * lanes;
    }
    return slots > slots_per_cell * box_size(grid->global);
}

Kernels kernels_select(Backend backend, const Grid *grid, int m, bool single_lane)
{
    if (backend.lapacke || m > MAX_SIMD_COMPONENTS)
        return (Kernels){"lapacke", &arithmetic_lapacke, &movement_scalar_double, false};
    Kernels simd = simd_kernels(backend.isa, backend.single);
    while (grid->boxes && !backend.forced && backend.isa != ISA_PORTABLE &&
           mostly_padding(grid, simd.movement->lanes, NARROWER_FROM))
        simd = simd_kernels(--backend.isa, backend.single);
    if (single_lane ||
        (!backend.forced && mostly_padding(grid, simd.movement->lanes, MOST_SLOTS_PER_CELL)))
        return (Kernels){"scalar", &arithmetic_scalar_double, &movement_scalar_double, true};
    return simd;
}

const Streaming *streaming_select(Isa isa, bool single_lane)
{
    return single_lane ? &streaming_scalar_double : ISA_TABLE(isa, streaming, _double);
}
