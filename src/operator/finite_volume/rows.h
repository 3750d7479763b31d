/* The finite-volume method's inner loops, one table for each instruction set. A batch is a few
 * runs of consecutive cells in an array with ghost layers. */
#ifndef THETA_ROWS_H
#define THETA_ROWS_H

#include "operator/kind.h"

/* m components with ghost layers; the stride of a direction without neighbours is 0. */
typedef struct Padded {
    double *origin;
    ptrdiff_t pitch, stride[3];
    int m, dimensions;
} Padded;

typedef struct Run {
    ptrdiff_t at; /* in the padded array */
    int offset;   /* in the batch */
    int count;
    ptrdiff_t along; /* the first index into the spacing */
} Run;

typedef struct Runs {
    int count;
    ptrdiff_t pitch; /* between the rows of the batch */
    Run *run;
} Runs;

/* For the face with the cell i on its right: 1 / the distance of the centres across it, and across
 * the faces before and after it, and half of each cell's width. */
typedef struct Spacing {
    const double *inverse, *before, *after, *left_half, *right_half;
    bool varying; /* along a run */
} Spacing;

/* Where the states go; NULL for those that are not wanted. */
typedef struct FaceStates {
    double *left, *right, *mean, *gradient[3];
    double *normal_gradient; /* on curvilinear meshes; else NULL, and gradient[direction] serves */
} FaceStates;

typedef struct FaceWork {
    const Padded *w;
    const Runs *runs;
    const Geometry *geometry;
    int direction;
    const theta_reconstruction *reconstructions; /* of each variable; NULL for first order */
    Spacing spacing;
    bool keep_tangential; /* the gradients along the faces are those of the last call */
    FaceStates out;
    const Component *components; /* whose flags tell the limiter which variables are positive */
} FaceWork;

typedef struct Rows {
    /* Reconstructs the states and gradients on a batch of faces. */
    void (*faces)(const FaceWork *work);
    /* Copies the cells of `runs` from w to `state`, and forms their central gradients. `state` or
     * gradient[0] is NULL if that is not wanted. */
    void (*cells)(const Padded *w, const Runs *runs, const Geometry *geometry, bool curvilinear,
                  double *state, double *const gradient[3]);
    /* Whether the first `count` values of m `rows`, `pitch` apart, are all finite. */
    bool (*finite)(int m, int count, const double *rows, ptrdiff_t pitch);
    /* to = from, times factor unless that is NULL. */
    void (*scatter)(const Padded *to, const Runs *runs, const double *from, ptrdiff_t pitch,
                    const double *factor);
    /* r = source - inverse_volume (sum of flux differences); flux[d].origin may be NULL, and
     * flux[0] has the strides of all. */
    void (*balance)(const Padded flux[3], const Runs *runs, const double *source,
                    const double *inverse_volume, double *r, ptrdiff_t pitch);
    /* Column b of a block: slope = a * c * (changed - base) for each of m rows. Adds it to
     * `sum`, and stores its negative in `negative`. Rows are `pitch` apart. */
    void (*column)(int m, int b, int count, ptrdiff_t pitch, const double *changed,
                   const double *base, const double *a, const double *c, double *sum,
                   double *negative);
} Rows;

extern const Rows rows_portable, rows_avx2, rows_avx512;

#endif
