/* Methods that are sweeps with one set of factors: block diagonal, Jacobi, ILU(0), and line
 * Gauss-Seidel. Blocks across a seam act through the halo of the sweep before. */
#include "precond/bridges.h"
#include "precond/method.h"

#include <string.h>

/* Each Jacobi sweep reaches one cell further, and costs a fraction of a residual. */
enum { JACOBI_SWEEPS = 8, ALL_AXES = 7 };

typedef struct {
    Factors factors;
    Bridges bridges; /* of ILU */
    int sweeps;
    void *work;
} Relaxation;

static void *create(const Stencil *stencil, unsigned axes, int sweeps, Pool *pool)
{
    Relaxation *self = POOL_NEW(pool, 1, Relaxation);
    if (self) {
        factors_init(&self->factors, stencil, axes, DIAGONAL, pool);
        if (axes == ALL_AXES)
            bridges_init(&self->bridges, &self->factors, pool);
        self->sweeps = sweeps;
        self->work = stencil_array(stencil, stencil->m, pool);
    }
    return self;
}

static void *create_diagonal(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    (void)settings;
    return create(stencil, 0, 1, pool);
}

static void *create_jacobi(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    return create(stencil, 0, settings->sweeps ? settings->sweeps : JACOBI_SWEEPS, pool);
}

static void *create_ilu(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    return create(stencil, ALL_AXES, settings->sweeps ? settings->sweeps : 1, pool);
}

/* A single-lane layout has the lines along axis 0. */
static void *create_lgs(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    return create(stencil, 1, settings->sweeps ? settings->sweeps : 1, pool);
}

static Singularity factor(void *context, bool new_jacobian)
{
    (void)new_jacobian;
    Relaxation *self = context;
    const Singularity singularity = factors_update(&self->factors);
    bridges_update(&self->bridges, self->work);
    return singularity;
}

static void apply_at_once(void *context, const void *b, void *x)
{
    const Relaxation *self = context;
    factors_solve(&self->factors, b, x);
    bridges_correct(&self->bridges, x, x, self->work);
    for (int sweep = 1; sweep < self->sweeps; sweep++) {
        factors_relax(&self->factors, b, x, self->work);
        bridges_correct(&self->bridges, self->work, x, self->work);
    }
}

static void apply_line_by_line(void *context, const void *b, void *x)
{
    const Relaxation *self = context;
    const Stencil *stencil = self->factors.stencil;
    memset(x, 0, stencil_array_bytes(stencil, stencil->m));
    for (int half = 0; half < 2 * self->sweeps; half++)
        factors_relax_strips(&self->factors, half % 2, half == 0, b, x, self->work);
}

const Method method_diagonal = {STENCIL_DIAGONAL, create_diagonal, factor, apply_at_once};
const Method method_jacobi = {STENCIL_WHOLE, create_jacobi, factor, apply_at_once};
const Method method_ilu = {STENCIL_WHOLE, create_ilu, factor, apply_at_once};
const Method method_lgs = {STENCIL_WHOLE | STENCIL_SINGLE_LANE, create_lgs, factor,
                           apply_line_by_line};
const Method method_split = {STENCIL_WHOLE | STENCIL_SINGLE_LANE | STENCIL_DECOUPLED, create_lgs,
                             factor, apply_line_by_line};
