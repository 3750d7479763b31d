/* The section of a piece of restart data that describes a mesh of blocks, and lists the piece's
 * boxes. A piece of any other mesh has no such section. */
#ifndef THETA_RESTART_BLOCKS_H
#define THETA_RESTART_BLOCKS_H

#include "base/boxes.h"
#include "base/record.h"
#include "mesh/mesh.h"

/* Coordinates may differ by this share. Less refuses a mesh that another maths library has rounded;
 * more accepts another stretching. */
static const double SAME_MESH = 1e-12;

/* The weight of the k-th face or node in the signature of a coordinate. A checksum would refuse the
 * same mesh when another maths library had rounded it. */
static inline double signature_weight(ptrdiff_t k)
{
    return (double)(1 + k % 101 * (k % 101) % 101) / 101;
}

/* What tells one block from another, however it is distributed. */
typedef struct BlockSigns {
    double joins;   /* a whole number that follows from which faces meet which */
    double mean[3]; /* the signature of each coordinate */
    double size[3]; /* the mean of its magnitude */
} BlockSigns;

/* *signs = a new list for all blocks of `mesh`, which the caller frees; NULL unless it is a mesh of
 * blocks. Collective. */
theta_status blocks_sign(const theta_mesh *mesh, BlockSigns **signs);

/* The bytes of the section for a piece with that many `boxes` of `grid`. */
uint64_t blocks_section_size(const Grid *grid, int boxes);

/* Writes the section for this rank's boxes of `grid`, which has these `signs`. */
void blocks_write(Writer *writer, const Grid *grid, const BlockSigns *signs);

/* Reads the section, and refuses other blocks than those of `grid`, which has these `signs`. The
 * piece's `count` boxes go to `boxes`. */
theta_status blocks_read(Reader *reader, const Grid *grid, const BlockSigns *signs, int count,
                         Box *boxes);

/* Writes where `box` begins in its block, and its cells. */
void box_write(Writer *writer, const Box *box);

/* Reads the same into a `box` of that `block` of `grid`, and refuses one that does not fit. */
theta_status box_read(Reader *reader, const Grid *grid, uint64_t block, Box *box);

#endif
