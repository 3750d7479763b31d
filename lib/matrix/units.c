/* The change of a stencil's unknowns to local units. */
#include "matrix/units.h"

#include "base/team.h"

typedef struct {
    Stencil *stencil;
    const void *unit;
} Job;

/* Those of the cells `at`, or of their neighbours if `block` is a side. */
static void find_slots(const Layout *layout, int at[][3], int count, int block, ptrdiff_t *slots)
{
    for (int k = 0; k < count; k++) {
        int cell[3] = {at[k][0], at[k][1], at[k][2]};
        if (block < DIAGONAL) {
            const int d = block / 2, axis = layout_axis(layout, d),
                      to = cell[d] + block % 2 * 2 - 1;
            if (layout->ghost[axis] || (to >= 0 && to < layout->n[axis]))
                cell[d] = to;
        }
        slots[k] = layout_slot(layout, cell);
    }
}

static void convert_strip(void *context, ptrdiff_t strip, int thread)
{
    (void)thread;
    const Stencil *stencil = ((const Job *)context)->stencil;
    const void *unit = ((const Job *)context)->unit;
    const Layout *layout = &stencil->layout;
    const Movement *move = stencil->kernels.movement;
    const int m = stencil->m;
    double own[MAX_COMPONENTS], other[MAX_COMPONENTS], values[MAX_COMPONENTS * MAX_COMPONENTS];
    for (ptrdiff_t position = 0; position < layout->length; position++) {
        const Diagonal cells = layout_diagonal(layout, strip, position);
        const int count = cells.end - cells.first;
        int at[MAX_LANES][3];
        ptrdiff_t slots[MAX_LANES], neighbours[MAX_LANES];
        for (int k = 0; k < count; k++)
            diagonal_cell(layout, &cells, cells.first + k, at[k]);
        find_slots(layout, at, count, DIAGONAL, slots);
        for (int block = 0; block < BLOCKS; block++) {
            if (!stencil->blocks[block])
                continue;
            find_slots(layout, at, count, block, neighbours);
            for (int k = 0; k < count; k++) {
                move->get(unit, m, slots + k, 1, own, 1);
                move->get(unit, m, neighbours + k, 1, other, 1);
                move->get(stencil->blocks[block], m * m, slots + k, 1, values, 1);
                for (int a = 0; a < m; a++)
                    for (int b = 0; b < m; b++)
                        values[a * m + b] *= other[b] > 0 ? other[b] / own[a] : 0;
                move->put(stencil->blocks[block], m * m, slots + k, 1, values, 1, NULL, false);
            }
        }
    }
}

void stencil_adopt_units(Stencil *stencil, void *unit)
{
    Job job = {stencil, unit};
    stencil_exchange(stencil, unit, (1U << 3) - 1);
    team_for(stencil->threads, stencil->layout.strips, convert_strip, &job);
}
