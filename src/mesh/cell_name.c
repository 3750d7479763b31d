/* The index of a cell, face or node, as messages show it. */
#include "mesh/cell_name.h"

#include "base/message.h"

CellName cell_name(const Grid *grid, const int index[3])
{
    CellName name;
    if (grid->dimensions == 1)
        text_format(name.text, sizeof name.text, "(%d)", index[0]);
    else if (grid->dimensions == 2)
        text_format(name.text, sizeof name.text, "(%d, %d)", index[0], index[1]);
    else
        text_format(name.text, sizeof name.text, "(%d, %d, %d)", index[0], index[1], index[2]);
    return name;
}

CellName spot_name(const Grid *grid, Spot spot)
{
    CellName name = cell_name(grid, spot.at);
    if (grid_blocks(grid) > 1)
        text_format(name.text, sizeof name.text, "%s of block %d", cell_name(grid, spot.at).text,
                    spot.block);
    return name;
}
