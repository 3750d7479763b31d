/* The block back ends behind one interface. Arrays are packed as layout.h describes, in the back
 * end's own precision; blocks are row-major. */
#ifndef THETA_KERNELS_H
#define THETA_KERNELS_H

#include "base/isa.h"
#include "kernels/layout.h"

/* Unrolling larger blocks lengthens the build and gains little, as they no longer fit the
 * registers. Beyond the SIMD limit one block in each lane overflows the cache, and LAPACKE is as
 * fast. */
enum { MAX_LANES = 16, MAX_UNROLLED_COMPONENTS = 8, MAX_SIMD_COMPONENTS = 32 };

/* The operands of a pass with the matrix M = diagonal + shift + lower + upper. */
typedef struct Sweep {
    const Layout *layout;
    int m;
    unsigned factored; /* bit mask of the axes whose blocks are in the factorisation */
    unsigned coupled;  /* bit mask of the axes whose blocks multiply x */
    const void *diagonal, *lower[3], *upper[3];
    const void *shift;   /* one number a cell, times the identity */
    const void *padding; /* 1 in padding slots, else 0 */
    void *inverse;       /* of the pivot blocks; zero in padding slots */
    const void *b;
    void *x, *y;
    /* Bit b of pattern[axis][a] is clear if entry (a, b) is zero in all the axis's blocks. Only
     * blocks too large to unroll use it: many species are mostly carried each on its own. */
    const uint32_t *pattern[3];
    unsigned uncoupled; /* bit mask of the axes whose blocks are diagonal */
    double *scratch;    /* m * (3 m + 2) doubles, for LAPACKE */
} Sweep;

/* A pass over the vectors begin <= t < end of one strip. Only `factor` has a result: -1, or
 * slot * m + component of the first singular block. */
typedef ptrdiff_t (*Pass)(const Sweep *sweep, ptrdiff_t begin, ptrdiff_t end);

typedef struct Arithmetic {
    Pass factor;   /* inverse = (diagonal + shift - sum of lower inverse upper)^-1 */
    Pass forward;  /* y = inverse (b - M x - lower y); x may be NULL for zero */
    Pass backward; /* y -= inverse upper y, from the end; then x += y unless x is NULL */
    Pass multiply; /* y = b - M x, or M x where b is NULL; a NULL diagonal is zero */
} Arithmetic;

/* Adds lanes of one source vector to a target vector: target[l] += source[lane[l]], unless
 * lane[l] is negative. */
typedef struct Term {
    ptrdiff_t source;
    unsigned inner; /* bit mask of the sides on which these cells have a sibling */
    int8_t lane[MAX_LANES];
} Term;

/* The terms of target vector t are terms[start[t]] up to terms[start[t + 1]]. */
typedef struct Plan {
    Term *terms;
    ptrdiff_t *start;
} Plan;

/* A plain vector, scaled on its way in or out. */
typedef struct Plain {
    int entries;
    ptrdiff_t pitch;     /* between entries */
    ptrdiff_t stride[3]; /* between cells, along each axis */
    const double *entry_factor;
    const double *cell_factor; /* on the way in only */
    const double
        *unit; /* NULL, or a plain vector that divides going in, and multiplies going out */
} Plain;

/* to = or += factor times the sum of those terms of `plan` whose (inner & mask) equals `match`. */
typedef struct Summation {
    const Plan *plan;
    int entries;
    const void *from;
    void *to;
    unsigned mask, match;
    double factor;
    bool add;
    const void *weight; /* NULL, or `rows` numbers a cell that multiply the rows of `from` */
    int rows;
} Summation;

/* The blocks of one axis, for passes that change them. */
typedef struct AxisBlocks {
    const Layout *layout;
    int m, axis;
    void *diagonal, *lower, *upper; /* each may be NULL for `convert` */
    const void *padding;
    void *vector; /* the units, or the diffusion on each cell's upper face */
    double strength;
} AxisBlocks;

typedef void (*Edit)(const AxisBlocks *blocks, ptrdiff_t begin, ptrdiff_t end);

/* Passes over the vectors begin <= t < end that prepare a matrix, for any block size. */
typedef struct Editing {
    Edit convert; /* columns times the unit of their unknown, rows divided by their own */
    Edit measure; /* vector = the diffusion that each face lacks, to be `strength` times upwind */
    Edit diffuse; /* adds that diffusion */
    /* to = a / b over `vectors` vectors, and zero where b is. */
    void (*divide)(void *to, const void *a, const void *b, ptrdiff_t vectors);
    /* Sets more bits of `pattern`, as in a Sweep and with those of the diagonal set, for the
     * entries of `blocks` that are not zero. For the unrolled sizes, one beside the diagonal sets
     * all. */
    void (*survey)(const void *blocks, ptrdiff_t vectors, int m, uint32_t *pattern);
} Editing;

typedef struct Movement {
    int lanes, real_size;
    /* One strip between plain and packed form; packing may zero the padding. */
    void (*pack)(const Layout *layout, ptrdiff_t strip, const Plain *plain, const double *from,
                 void *to);
    void (*unpack)(const Layout *layout, ptrdiff_t strip, const Plain *plain, const void *from,
                   double *to);
    /* to[slots[k]][e] = or += factor[e] from[e * pitch + k]; a NULL factor is 1. */
    void (*put)(void *to, int entries, const ptrdiff_t *slots, ptrdiff_t count, const double *from,
                ptrdiff_t pitch, const double *factor, bool add);
    /* to[e * pitch + k] = from[slots[k]][e] */
    void (*get)(const void *from, int entries, const ptrdiff_t *slots, ptrdiff_t count, double *to,
                ptrdiff_t pitch);
    /* The target vectors begin <= t < end of a sum. */
    void (*transfer)(const Summation *sum, ptrdiff_t begin, ptrdiff_t end);
    const Editing *editing;
} Movement;

typedef struct Kernels {
    const char *name;
    const Arithmetic *arithmetic;
    const Movement *movement;
    bool thread_safe;
} Kernels;

typedef struct Backend {
    bool lapacke; /* else SIMD */
    bool forced;  /* keep the instruction set even where most lanes would be padding */
    bool single;  /* float, where the SIMD kernels have it */
    Isa isa;
} Backend;

/* The kernels of `backend` that suit m x m blocks on `grid`. `single_lane` asks for one cell a
 * vector, as a sweep from line to line needs. */
Kernels kernels_select(Backend backend, const Grid *grid, int m, bool single_lane);

extern const Arithmetic arithmetic_lapacke;

/* Pivots are compared after scaling rows and columns to unit sums this many times in turn. */
enum { BALANCING_PASSES = 3 };

/* A block counts as singular when a sum over b of |inverse[a][b] block[b][a]|, which no scaling of
 * rows or columns changes, exceeds this over the precision's epsilon. A larger value passes
 * inverses with no correct digit; a smaller one refuses stiff blocks that would serve. */
#define SINGULAR_CONDITION 0.25

#endif
