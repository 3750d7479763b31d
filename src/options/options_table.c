/* The table of options, and access to the field of each row. */
#include "options/options_table.h"

#include <math.h>
#include <string.h>

#define SCHEME_NAMES                                                                               \
    "auto", "explicit", "semi-explicit", "defect-correction", "operator-split", "lgs", "afm", "adi"

static const char *const schemes[] = {SCHEME_NAMES, "newton-krylov", NULL};
static const char *const preconditioners[] = {SCHEME_NAMES, "lines",  "ilu",
                                              "multigrid",  "banded", NULL};
static const char *const integrators[] = {"auto", "tr-bdf2", "esdirk4", "rk3", "rosenbrock", NULL};
static const char *const stabilities[] = {"auto", "off", "warn", "follow", NULL};
static const char *const controls[] = {"auto", "adaptive", "fixed", "courant", "residual", NULL};
static const char *const precisions[] = {"auto", "single", "double", NULL};
static const char *const backends[] = {"simd", "lapacke", "avx512", "avx2", "portable", NULL};

// clang-format off
#define FIELD(name) .key = #name, .offset = offsetof(Options, name)
#define NUMBER(name, start, limits) FIELD(name), .kind = KIND_NUMBER, .initial = (start), limits
#define WHOLE(name, start, limits) FIELD(name), .kind = KIND_WHOLE, .initial = (start), limits
#define SWITCH(name) FIELD(name), .kind = KIND_SWITCH, FROM_TO(0, 1)
#define CHOICE(name, names) FIELD(name), .kind = KIND_CHOICE, .choices = (names)
#define FROM_TO(low, high) .range = {low, high, false}
#define BETWEEN(low, high) .range = {low, high, true}
#define POSITIVE BETWEEN(0, INFINITY)

static const Option table[] = {
    {CHOICE(scheme, schemes),
     .help = "How a step is solved. auto is Jacobian-free Newton-Krylov, with a preconditioner "
             "that it picks and escalates."},
    {NUMBER(theta, OPTION_AUTO, FROM_TO(0, 1)),
     .help = "The weight of the new time level: 1 is backward Euler, 0.5 Crank-Nicolson. auto is "
             "1 in steady solves, and leaves time-accurate ones to the option integrator."},
    {CHOICE(integrator, integrators),
     .help = "The Runge-Kutta or Rosenbrock-W method of time-accurate solves while theta is auto. "
             "auto picks one for the scheme and the step control, and lets scheme=auto move "
             "between explicit, Rosenbrock and Newton-Krylov steps."},
    {CHOICE(step_control, controls),
     .help = "How the time step, or the pseudo-time step of a steady solve, is chosen. auto is "
             "fixed if dt is set, and adaptive otherwise."},
    {NUMBER(dt, OPTION_AUTO, POSITIVE),
     .help = "The fixed step, or the first adaptive one."},
    {NUMBER(courant, OPTION_AUTO, POSITIVE),
     .help = "The CFL (Courant) number of step_control=courant, or the first adaptive one."},
    {NUMBER(alpha, 1, POSITIVE),
     .help = "The factor of step_control=residual: dt = alpha min(dx) / max|R|."},
    {SWITCH(local_steps), .initial = OPTION_AUTO,
     .help = "Local time stepping: gives each cell its own step in steady solves. auto does so "
             "under scheme=auto where it pays."},
    {NUMBER(dt_min, 0, FROM_TO(0, INFINITY)),
     .help = "The smallest step. A solve that needs a smaller one fails."},
    {NUMBER(dt_max, INFINITY, POSITIVE),
     .help = "The largest step. By default time steps sample the forcing in each 4% of the run."},
    {NUMBER(courant_max, INFINITY, POSITIVE),
     .help = "The largest CFL number."},
    {NUMBER(tolerance, 1e-8, POSITIVE),
     .help = "The factor by which a steady or linear solve reduces the residual."},
    {NUMBER(error_tolerance, 1e-5, POSITIVE),
     .help = "The largest estimated error that a steady solve leaves in any cell, relative to the "
             "component's magnitude there."},
    {CHOICE(stability, stabilities),
     .help = "What a steady solve does about a growing mode of the state that it found. auto "
             "follows one that the start held and warns of any other; off does not look."},
    {NUMBER(time_tolerance, 1e-4, POSITIVE),
     .help = "The relative error of one adaptive time step, in every cell."},
    {NUMBER(iteration_tolerance, OPTION_AUTO, POSITIVE),
     .help = "The relative error left in the implicit equation of a time step."},
    {SWITCH(linearised),
     .help = "Takes one linearised solve a time step, without iteration."},
    {NUMBER(time, 0, FROM_TO(-INFINITY, INFINITY)),
     .help = "Sets the solver's clock."},
    {WHOLE(max_steps, OPTION_AUTO, FROM_TO(0, 1e18)), .of_run = true,
     .help = "The most accepted steps in one call."},
    {CHOICE(preconditioner, preconditioners),
     .help = "The preconditioner of Newton-Krylov and of linear solves."},
    {NUMBER(linear_tolerance, OPTION_AUTO, BETWEEN(0, 1)),
     .help = "The factor by which GMRES reduces the linear residual of a step. auto adapts it."},
    {WHOLE(krylov_max, OPTION_AUTO, FROM_TO(0, 1e6)),
     .help = "The most GMRES iterations in one linear solve."},
    {WHOLE(lag, OPTION_AUTO, FROM_TO(1, 1e9)),
     .help = "The steps between updates of the Jacobian. auto adapts it."},
    {WHOLE(sweeps, OPTION_AUTO, FROM_TO(1, 1000)),
     .help = "The sweeps of defect correction, line Gauss-Seidel, ILU and multigrid's smoother."},
    {WHOLE(line_direction, OPTION_AUTO, FROM_TO(0, 2)),
     .help = "The direction of the lines that are solved. auto is the one with the finest cells. "
             "On a mesh of blocks it is a direction of block 0, continued through the joins."},
    {CHOICE(precision, precisions),
     .help = "The precision of stored factors. auto is single in Krylov preconditioners, and "
             "in the sweeps of adaptive time steps while that is accurate enough; else double."},
    {SWITCH(sequence),
     .help = "Grid sequencing: starts steady solves on coarser meshes. Callbacks must not index "
             "per-cell arrays."},
    {NUMBER(memory_budget, 1024, POSITIVE),
     .help = "The megabytes that scheme=auto may add when it escalates."},
    {CHOICE(backend, backends), .of_run = true,
     .help = "The block kernels. simd is the widest instruction set that the processor has."},
    {WHOLE(threads, 1, FROM_TO(1, 1024)), .of_run = true,
     .help = "The OpenMP threads. With more than one, callbacks must be thread-safe."},
    {WHOLE(batch, 96, FROM_TO(8, 65536)), .of_run = true,
     .help = "The most cells or faces in one call of a callback. Interpreted callbacks want thousands."},
};
// clang-format on

const Option *option_row(int number)
{
    return (size_t)number < sizeof table / sizeof *table ? &table[number] : NULL;
}

static bool stored_as_int(const Option *option)
{
    return option->kind == KIND_SWITCH || option->kind == KIND_CHOICE;
}

double option_get(const Option *option, const Options *options)
{
    const void *field = (const char *)options + option->offset;
    return stored_as_int(option) ? *(const int *)field : *(const double *)field;
}

static uint64_t bit_of(const Option *option)
{
    _Static_assert(sizeof table / sizeof *table <= 64, "Options.given has one bit for each row");
    return UINT64_C(1) << (option - table);
}

bool option_is_given(const Option *option, const Options *options)
{
    return options->given & bit_of(option);
}

void option_put(const Option *option, Options *options, double value)
{
    void *field = (char *)options + option->offset;
    options->given |= bit_of(option);
    if (stored_as_int(option))
        *(int *)field = (int)value;
    else
        *(double *)field = value;
}

const char *options_choice_name(const char *key, int value)
{
    for (int row = 0; option_row(row); row++) {
        if (table[row].kind != KIND_CHOICE || strcmp(table[row].key, key) != 0)
            continue;
        for (int choice = 0; table[row].choices[choice]; choice++)
            if (choice == value)
                return table[row].choices[choice];
    }
    return "unknown";
}
