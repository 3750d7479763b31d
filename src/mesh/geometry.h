/* Positions, areas, volumes and gradient weights of single cells and faces, by global index. */
#ifndef THETA_GEOMETRY_H
#define THETA_GEOMETRY_H

#include "mesh/mesh.h"

/* The gradient's component k is the sum over e of METRIC + 3 k + e times a difference along e.
 * In a cell that is the difference of its two neighbours. On a face it is right minus left across
 * the face, and the sum of both cells' differences along it. */
enum {
    POSITION = 0,
    AXIS_DISTANCE = 3,
    CURVATURE = 4,
    SIZE = 7, /* area or volume */
    METRIC = 8,
    WIDTH = 17,          /* cells */
    INVERSE_VOLUME = 20, /* cells */
    NORMAL = 21,         /* faces */
    DISTANCE = 24,       /* faces: between the two centres, along the normal */
    FIELDS = 25
};

/* Both write the fields that the mesh has, and leave the others alone. A face takes the index of
 * the cell on its right. */
void geometry_of_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS]);
void geometry_of_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS]);

/* The Cartesian position of a cell corner. */
void geometry_of_node(const theta_mesh *mesh, const int at[3], double position[3]);

void curvilinear_cell(const theta_mesh *mesh, const int at[3], double field[FIELDS]);
void curvilinear_face(const theta_mesh *mesh, int direction, const int at[3], double field[FIELDS]);

/* Sets the mesh's orientation, and refuses a folded cell. */
theta_status curvilinear_check_cells(theta_mesh *mesh);

/* Refuses a periodic direction whose two ends are not one translation apart. */
theta_status curvilinear_check_period(const theta_mesh *mesh, int direction);

#endif
