/* The table of schemes and preconditioners. A new scheme is a Method and a row here. */
#include "system/scheme.h"

#include "base/message.h"
#include "mesh/geometry.h"

#include <math.h>

static const struct {
    const Method *method;
    Habits habits; /* as a scheme of its own */
} TABLE[] = {
    [THETA_EXPLICIT] = {NULL, {0.25, 1, false}},
    [THETA_SEMI_EXPLICIT] = {&method_diagonal, {0.5, 1e6, false}},
    [THETA_DEFECT_CORRECTION] = {&method_jacobi, {1, 1e6, false}},
    [THETA_OPERATOR_SPLIT] = {&method_split, {0.5, 1e6, false}},
    [THETA_LGS] = {&method_lgs, {2, 1e6, false}},
    [THETA_AFM] = {&method_afm, {2, 1e6, false}},
    [THETA_ADI] = {&method_adi, {2, 1e6, false}},
    [PRECONDITIONER_LINES] = {.method = &method_lines},
    [PRECONDITIONER_ILU] = {.method = &method_ilu},
    [PRECONDITIONER_MULTIGRID] = {.method = &method_multigrid},
    [PRECONDITIONER_BANDED] = {.method = &method_banded},
};

static const Habits NEWTON = {.first_courant = 10, .most_courant = 1e15, .newton = true};

/* The rungs of THETA_AUTO: lean multigrid; the same in double precision with more smoothing and a
 * longer basis; then the direct solve, or if that is beyond the budget, more smoothing still. */
enum { RUNGS = 3, LEAN_BASIS = 12, LONG_BASIS = 40 };

Backend backend_for(const Options *options)
{
    const int choice = options->backend;
    return (Backend){.lapacke = choice == BACKEND_LAPACKE,
                     .forced = choice >= BACKEND_AVX512,
                     .isa = choice == BACKEND_AVX512     ? ISA_AVX512
                            : choice == BACKEND_AVX2     ? ISA_AVX2
                            : choice == BACKEND_PORTABLE ? ISA_PORTABLE
                                                         : isa_best()};
}

int line_direction_for(const Options *options, const theta_mesh *mesh)
{
    if (options->line_direction != OPTION_AUTO)
        return (int)options->line_direction;
    const int *n = mesh->grid.global, middle[3] = {n[0] / 2, n[1] / 2, n[2] / 2};
    double field[FIELDS];
    int best = 0;
    geometry_of_cell(mesh, middle, field);
    for (int d = 1; d < mesh->grid.dimensions; d++)
        if (n[d] > 1 && (n[best] == 1 || field[WIDTH + d] < 0.99 * field[WIDTH + best]))
            best = d;
    return best;
}

theta_status options_require_fit(const Options *options, const Grid *grid)
{
    if (options->line_direction >= grid->dimensions)
        return FAIL(THETA_BAD_ARGUMENT,
                    "option line_direction is %g, but the mesh has %d dimensions",
                    options->line_direction, grid->dimensions);
    if (!isa_available(backend_for(options).isa))
        return FAIL(THETA_BAD_ARGUMENT, "option backend: this processor lacks %s",
                    options_choice_name("backend", options->backend));
    return THETA_OK;
}

bool recipe_has_rung(const Options *options, int rung)
{
    const bool climbs = options->scheme == THETA_AUTO && options->preconditioner == THETA_AUTO;
    return rung < (climbs ? RUNGS : 1);
}

static double cells_of_a_box(const Grid *grid)
{
    return (double)box_size(grid->global) / (double)box_size(grid->parts);
}

/* Four more bytes for each entry of each block and its factors, on all levels. */
static double widening_bytes(const Grid *grid, int m)
{
    return 4 * 1.5 * (2 * grid->dimensions + 2) * m * m * cells_of_a_box(grid);
}

static void climb(Recipe *recipe, const Options *options, const Grid *grid, int m, int rung)
{
    double left =
        options->memory_budget * 1e6 - (recipe->backend.single ? 0 : widening_bytes(grid, m));
    if (rung >= 2 && banded_bytes(grid, m) <= left) {
        recipe->preconditioner = PRECONDITIONER_BANDED;
        left -= banded_bytes(grid, m);
    }
    recipe->sweeps = 2 + rung;
    recipe->basis =
        (int)fmin(LONG_BASIS, LEAN_BASIS + left / (2 * sizeof(double) * m * cells_of_a_box(grid)));
    recipe->iterations = 2 * LONG_BASIS;
}

static void plan_krylov(Recipe *recipe, const Options *options, const Grid *grid, int m, int rung,
                        bool wide)
{
    const bool lean = options->preconditioner == THETA_AUTO ||
                      options->preconditioner == PRECONDITIONER_MULTIGRID;
    const bool widen =
        (wide || rung > 0) && widening_bytes(grid, m) <= options->memory_budget * 1e6;
    recipe->preconditioner = lean ? PRECONDITIONER_MULTIGRID : options->preconditioner;
    recipe->backend.single = !widen && recipe->preconditioner != PRECONDITIONER_BANDED;
    recipe->basis = lean ? LEAN_BASIS : LONG_BASIS;
    recipe->iterations = 2 * recipe->basis;
    if (rung > 0)
        climb(recipe, options, grid, m, rung);
    if (options->krylov_max != OPTION_AUTO) {
        recipe->iterations = (int)fmax(1, options->krylov_max);
        recipe->basis = (int)fmin(recipe->iterations, LONG_BASIS);
    }
}

Habits habits_for(const Options *options)
{
    if (options->scheme == THETA_AUTO || options->scheme == THETA_NEWTON_KRYLOV)
        return NEWTON;
    return TABLE[options->scheme].habits;
}

Recipe recipe_for(const Options *options, const Grid *grid, int m, int rung, bool wide)
{
    Recipe recipe = {.backend = backend_for(options), .preconditioner = options->scheme};
    if (habits_for(options).newton)
        plan_krylov(&recipe, options, grid, m, rung, wide);
    recipe.method = TABLE[recipe.preconditioner].method;
    if (options->precision != PRECISION_AUTO)
        recipe.backend.single = options->precision == PRECISION_SINGLE;
    if (options->sweeps != OPTION_AUTO)
        recipe.sweeps = (int)options->sweeps;
    return recipe;
}
