/* A state as a VTK XML structured grid. A `time` of NaN is left out. */
#ifndef THETA_VTK_GRID_H
#define THETA_VTK_GRID_H

#include "base/boxes.h"
#include "io/file_set.h"
#include "state/state.h"

/* Writes this rank's `box` of `state` as a .vts file. */
void vtk_write_piece(FILE *out, const theta_state *state, int box, double time);

/* Writes the .pvts file that lists the pieces of all boxes, by their own or their `staged` `names`.
 */
void vtk_write_list(FILE *out, const theta_state *state, double time, const PieceNames *names,
                    bool staged);

/* The same as a .vtm file, which has one entry for each block. */
void vtk_write_blocks(FILE *out, const theta_state *state, double time, const PieceNames *names,
                      bool staged);

/* Writes the last part of `path`, escaped for an XML attribute. */
void xml_write_file_name(FILE *out, const char *path);

#endif
