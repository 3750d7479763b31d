/* The table of schemes and preconditioners. A new scheme is a Method and a row here. */
#include "system/linear/scheme.h"

#include "base/chart.h"
#include "base/message.h"
#include "mesh/geometry.h"

#include <math.h>

/* A first Courant number that is too large has its steps rejected, and one too small wastes steps.
 */
static const struct {
    const Method *method;
    SchemeTraits traits; /* as a scheme of its own */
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

static const SchemeTraits NEWTON = {.first_courant = 10, .most_courant = 1e15, .newton = true};

/* The escalation levels of THETA_AUTO. Multigrid's coarsest levels are the first to go wrong: they
 * merge regions that are barely coupled, and no longer resolve a geometry's sources. So each
 * escalation level solves a finer one exactly, and the last the whole mesh. These are the most
 * banded_work() for each cell. Smaller steps between them take more trials; larger ones buy more
 * than is needed. */
static const double EXACT_WORK[] = {0.5, 16, 512};

/* Every rank repeats the exact solve, so on level 0 it does not grow beyond this with the mesh. */
static const double LEAN_EXACT_WORK = 2e4;

/* From this level on, the factors are in double precision, with more smoothing. */
enum { THOROUGH_LEVEL = 2 };

/* One iteration of level 0 takes as long as this much banded_work() times m for each cell, or as a
 * solve with a band of this width; double precision and a further sweep each add this share. */
static const double WORK_PER_ITERATION = 75, WIDTH_PER_ITERATION = 10, SURCHARGE = 0.3;

/* An iteration with ILU alone, which is mostly its residual, takes this share of one. */
static const double ILU_ITERATION = 0.7;

/* GMRES's vectors. Fewer make it stagnate at restarts; more cost memory and orthogonalisation. */
enum { LEAN_BASIS = 12, LONG_BASIS = 40 };

/* A later direction gets the lines only if its cells are thinner by this ratio. At 1, rounding
 * would choose among equal ones; far below, lines would miss the stiff direction. */
static const double CLEARLY_THINNER = 0.99;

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

/* The direction in which the cell `at` of `mesh`, which has coordinates, is thinnest. */
static int thinnest_at(const theta_mesh *mesh, const int at[3])
{
    const int *n = mesh->grid.global;
    double field[FIELDS];
    int best = 0;
    geometry_of_cell(mesh, at, field);
    for (int d = 1; d < mesh->grid.dimensions; d++)
        if (n[d] > 1 && (n[best] == 1 || field[WIDTH + d] < CLEARLY_THINNER * field[WIDTH + best]))
            best = d;
    return best;
}

int line_direction_for(const Options *options, const theta_mesh *mesh)
{
    const Grid *grid = &mesh->grid;
    if (options->line_direction != OPTION_AUTO)
        return (int)options->line_direction;
    if (!grid->boxes)
        return thinnest_at(mesh,
                           (int[]){grid->global[0] / 2, grid->global[1] / 2, grid->global[2] / 2});
    double votes[3] = {0};
    for (int k = 0; k < grid_boxes(grid); k++) {
        const Box box = grid_box(grid, k);
        int middle[3];
        for (int d = 0; d < 3; d++)
            middle[d] = box.first[d] + box.n[d] / 2;
        votes[grid_axis(grid, box.block, thinnest_at(mesh_part(mesh, k), middle))] +=
            (double)box_size(box.n);
    }
    const int best = votes[1] > votes[0];
    return votes[2] > votes[best] ? 2 : best;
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

bool scheme_has_level(const Options *options, int level)
{
    const bool escalates = options->scheme == THETA_AUTO && options->preconditioner == THETA_AUTO;
    return level < (escalates ? SMOOTHER_ALONE + 1 : 1);
}

double cells_of_a_rank(const Grid *grid)
{
    return (double)box_size(grid->global) / (grid->peers ? grid->peers->ranks : 1);
}

/* Four more bytes for each entry of each block and its factors, on all levels. */
static double widening_bytes(const Grid *grid, int m)
{
    return 4 * 1.5 * (2 * grid->dimensions + 2) * m * m * cells_of_a_rank(grid);
}

static void escalate(LinearChoice *choice, const Options *options, const Grid *grid, int m,
                     int level)
{
    double left =
        options->memory_budget * 1e6 - (choice->backend.single ? 0 : widening_bytes(grid, m));
    if (level == SMOOTHER_ALONE) {
        choice->preconditioner = PRECONDITIONER_ILU;
        choice->sweeps = 2;
    } else if (level == ESCALATION_LEVELS - 1 && banded_bytes(grid, m) <= left) {
        choice->preconditioner = PRECONDITIONER_BANDED;
        left -= banded_bytes(grid, m);
    } else {
        const double work = EXACT_WORK[level < THOROUGH_LEVEL ? level : THOROUGH_LEVEL];
        choice->exact_work = work * (double)box_size(grid->global);
        choice->exact_bytes = left /= 2;
        choice->sweeps = level >= THOROUGH_LEVEL ? 1 + level : 0;
    }
    choice->basis =
        (int)fmin(LONG_BASIS, LEAN_BASIS + left / (2 * sizeof(double) * m * cells_of_a_rank(grid)));
    choice->iterations = level == SMOOTHER_ALONE ? LONG_BASIS : 2 * LONG_BASIS;
}

static void plan_krylov(LinearChoice *choice, const Options *options, const Grid *grid, int m,
                        int level, bool needs_double)
{
    const bool lean = options->preconditioner == THETA_AUTO ||
                      options->preconditioner == PRECONDITIONER_MULTIGRID;
    const bool widen = (needs_double || (level >= THOROUGH_LEVEL && level != SMOOTHER_ALONE)) &&
                       widening_bytes(grid, m) <= options->memory_budget * 1e6;
    choice->preconditioner = lean ? PRECONDITIONER_MULTIGRID : options->preconditioner;
    choice->backend.single = !widen && choice->preconditioner != PRECONDITIONER_BANDED;
    choice->basis = lean ? LEAN_BASIS : LONG_BASIS;
    choice->iterations = 2 * choice->basis;
    choice->exact_work = fmin(EXACT_WORK[0] * (double)box_size(grid->global), LEAN_EXACT_WORK);
    choice->exact_bytes = INFINITY;
    if (level > 0)
        escalate(choice, options, grid, m, level);
    if (options->krylov_max != OPTION_AUTO) {
        choice->iterations = (int)fmax(1, options->krylov_max);
        choice->basis = (int)fmin(choice->iterations, LONG_BASIS);
    }
}

void lengthen_basis(LinearChoice *choice, const Options *options, const Grid *grid, int m)
{
    const double affordable =
        options->memory_budget * 1e6 / (2 * sizeof(double) * m * cells_of_a_rank(grid));
    if (choice->basis > 0)
        choice->basis = (int)fmin(fmin(choice->iterations, LONG_BASIS), choice->basis + affordable);
}

double linear_work(const LinearChoice *choice, const Grid *grid, int m, int iterations)
{
    const double cells = (double)box_size(grid->global), whole = banded_work(grid);
    if (choice->preconditioner == PRECONDITIONER_BANDED)
        return (whole * m / WORK_PER_ITERATION / cells) +
               iterations * (1 + sqrt(whole / cells) / WIDTH_PER_ITERATION);
    if (choice->preconditioner == PRECONDITIONER_ILU)
        return iterations * (ILU_ITERATION + SURCHARGE * !choice->backend.single / 2);
    return fmin(choice->exact_work, whole) * m / WORK_PER_ITERATION / cells +
           iterations * (1 + SURCHARGE * (!choice->backend.single + choice->sweeps));
}

SchemeTraits traits_for(const Options *options)
{
    if (options->scheme == THETA_AUTO || options->scheme == THETA_NEWTON_KRYLOV)
        return NEWTON;
    return TABLE[options->scheme].traits;
}

LinearChoice linear_choice_for(const Options *options, const Grid *grid, int m, int level,
                               bool needs_double)
{
    LinearChoice choice = {.backend = backend_for(options), .preconditioner = options->scheme};
    if (traits_for(options).newton)
        plan_krylov(&choice, options, grid, m, level, needs_double);
    choice.method = TABLE[choice.preconditioner].method;
    if (options->precision != PRECISION_AUTO)
        choice.backend.single = options->precision == PRECISION_SINGLE;
    if (options->sweeps != OPTION_AUTO)
        choice.sweeps = (int)options->sweeps;
    return choice;
}
