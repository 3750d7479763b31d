/* The faces of a mesh on which walls, boundaries and joins may lie anywhere: one of blocks, or one
 * with solid cells.
 *
 * A face's states and gradients read the stars of its two cells: a cell and what it has on each
 * side, be that a cell, a ghost or the cell across a link. The cell beyond a link has its owner's
 * star, so that both hands compute one flux. A ghost has beside it the next ghost of the same wall
 * or, where the wall ends or turns, the fourth corner of a parallelogram.
 *
 * Values have places in one extended array: each box with a layer of ghosts, then all that has no
 * room there. So most faces find their stars at fixed distances, and only the rest are gathered. */
#ifndef THETA_FACE_LISTS_H
#define THETA_FACE_LISTS_H

#include "operator/face_lists/crossings.h"
#include "operator/face_lists/face_batch.h"
#include "operator/kind.h"

/* What a cell has on one side. The last is a flag, of boundaries and walls. */
enum { FACE_NONE, FACE_OPEN, FACE_LINKED, FACE_BOUNDARY, FACE_WALL, FACE_NO_AREA = 8 };

static inline bool face_closed(int kind)
{
    return kind >= FACE_BOUNDARY;
}

/* A box in the extended array. The stride of a direction without faces is 0. */
typedef struct Frame {
    Box box;
    ptrdiff_t corner, stride[3];
} Frame;

enum { CENTRE = 6 };

typedef struct Star {
    ptrdiff_t place[CENTRE + 1]; /* [side], and the cell itself */
} Star;

/* The value at `to` is ghost + beside - cell. */
typedef struct Corner {
    ptrdiff_t to, ghost, beside, cell;
} Corner;

/* The rows of a FaceList's spacing. */
enum { INVERSE, INVERSE_BEFORE, INVERSE_AFTER, LEFT_HALF, RIGHT_HALF, SPACING_ROWS };

/* The faces across one direction. */
typedef struct FaceList {
    Points points;
    ptrdiff_t (*hands)[2]; /* the numbers of the stars on the left and on the right */
    ptrdiff_t *place;      /* of the cell on the right, were it in the box's frame */
    int *in_run;           /* how many faces from this one on have consecutive places */
    double **spacing;      /* of each face, as in a Spacing; NULL if the direction is even */
} FaceList;

typedef struct FaceLists {
    Crossings crossings;
    Frame *frames;            /* of this rank's boxes */
    ptrdiff_t size;           /* of the extended array */
    ptrdiff_t cells;          /* of this rank */
    ptrdiff_t link_stars;     /* where the 6 places of each link's star begin */
    Star *star;               /* of each cell, then beyond each link, then of each ghost */
    unsigned char (*kind)[6]; /* [cell or link's star][side], a FACE_* */
    ptrdiff_t (*face)[6];     /* [cell][side], the number in its list */
    bool *walled;             /* [cell]: it is solid, or its star is not that of its frame */
    Corner *corner;
    ptrdiff_t corners;
    FaceList list[3];
    FaceSets sets;
} FaceLists;

/* Lists the faces of the model's fluid cells, from its pool. Their gradient weights, and those of
 * the model's cells, are still to be set by lists_weigh(). Collective. */
theta_status lists_init(FaceLists *lists, Model *model);

/* The star beyond the face on `side` of `cell`. */
static inline ptrdiff_t lists_beyond(const FaceLists *lists, ptrdiff_t cell, int side)
{
    return lists->list[side / 2].hands[lists->face[cell][side]][side % 2];
}

/* The place of the cell `at` of `frame`. */
static inline ptrdiff_t frame_place(const Frame *frame, const int at[3])
{
    return frame->corner + at[0] * frame->stride[0] + at[1] * frame->stride[1] +
           at[2] * frame->stride[2];
}

/* From a place in `frame` to the one beside it on `side`. */
static inline ptrdiff_t frame_step(const Frame *frame, int side)
{
    return side % 2 ? frame->stride[side / 2] : -frame->stride[side / 2];
}

/* The cell on this hand of link k. */
static inline ptrdiff_t lists_link_cell(const FaceLists *lists, ptrdiff_t k)
{
    const Box *box = &lists->frames[crossings_box(&lists->crossings, k)].box;
    return box->offset + box_offset(box->n, lists->crossings.link[k].here.at);
}

#endif
