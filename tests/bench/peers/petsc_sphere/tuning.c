/* The tuned options, for a residual reduction of 1e8. */
#include "tuning.h"

static const char ILU[] = "-pc_type ilu -pc_factor_levels 2 -pc_factor_mat_ordering_type rcm";

static const char MULTIGRID[] =
    "-pc_type mg -pc_mg_type kaskade -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 "
    "-mg_levels_pc_type ilu -mg_levels_pc_factor_levels 1 "
    "-mg_levels_pc_factor_mat_ordering_type rcm "
    "-mg_coarse_pc_type lu -mg_coarse_pc_factor_shift_type none";

static long cells(const level *l)
{
    return (long)l->g.nr * l->g.nt;
}

static bool wants_multigrid(const level *l)
{
    return cells(l) > 1500 && l->coarser > 0;
}

static bool is_large(const level *l)
{
    return cells(l) > 50000;
}

/* The first grid of a sequence. */
static const char *options_for_base(const level *l)
{
    if (l->g.flow.uniform_mach)
        return "-dt0 0.02 -ramp 2 -eta 0.3 -lag 4 -most 10 -jac_z 0 -rtol 1e-3 -pc_factor_levels 1";
    if (l->g.flow.low_mach)
        return "-dt0 0.01 -ramp 2 -eta 0.05 -lag 2 -most 10 -jac_z 0.01 -rtol 1e-3";
    return "-dt0 0.01 -ramp 2 -eta 0.3 -lag 4 -rtol 3e-4 -pc_factor_levels 0";
}

/* The only grid. */
static const char *options_from_rest(const level *l)
{
    if (l->g.flow.uniform_mach)
        return "-dt0 0.04 -ramp 3 -eta 0.3 -lag 3 -most 15 -jac_z 0 "
               "-pc_factor_mat_ordering_type natural";
    if (l->g.flow.low_mach)
        return "-dt0 0.03 -ramp 6 -eta 0.05 -lag 3 -most 15 -pc_dt 0.1 -jac_z 0.003";
    if (!wants_multigrid(l))
        return "-dt0 0.04 -ramp 2 -eta 0.1 -lag 2 -most 15 -pc_dt 1";
    return is_large(l) ? "-dt0 0.04 -ramp 1.5 -eta 0.2 -lag 3 -most 4"
                       : "-dt0 0.04 -ramp 1.5 -eta 0.1 -lag 3 -most 6";
}

/* A later grid of a sequence. */
static const char *options_after_refining(const level *l, const level *finest)
{
    if (l->g.flow.low_mach)
        return "-dt0 100 -ramp 10 -eta 0.05 -lag 20 -jac_z 0";
    if (!wants_multigrid(l))
        return "-dt0 10 -ramp 10 -eta 0.02 -lag 20";
    return is_large(finest) ? "-dt0 3 -ramp 3 -eta 0.02 -lag 20"
                            : "-dt0 10 -ramp 3 -eta 0.02 -lag 20";
}

static const char *tolerance_option(const level *l, const level *finest)
{
    if (l == finest)
        return "-rtol 1e-8";
    if (!wants_multigrid(l))
        return "-rtol 1e-5";
    return cells(l) <= 6000 ? "-rtol 3e-6" : "-rtol 3e-7";
}

/* Sets each "-name value" of `pairs` that has no value yet. */
static PetscErrorCode set_defaults(const char *prefix, const char *pairs)
{
    char name[64], value[64], key[96];
    for (int used = 0; sscanf(pairs, " -%63s %63s%n", name, value, &used) == 2; pairs += used) {
        PetscBool given;
        PetscCall(PetscSNPrintf(key, sizeof key, "-%s%s", prefix, name));
        PetscCall(PetscOptionsHasName(NULL, NULL, key, &given));
        if (!given)
            PetscCall(PetscOptionsSetValue(NULL, key, value));
    }
    return 0;
}

static PetscErrorCode read_options(tuning *t)
{
    const struct {
        const char *name;
        double *value;
    } reals[] = {{"-dt0", &t->dt},           {"-ramp", &t->ramp},     {"-dt_max", &t->dt_max},
                 {"-rtol", &t->tolerance},   {"-eta", &t->forcing},   {"-pc_dt", &t->matrix_dt},
                 {"-jac_z", &t->least_mach}, {"-fd_eps", &t->epsilon}};
    for (size_t k = 0; k < sizeof reals / sizeof *reals; k++)
        PetscCall(PetscOptionsGetReal(NULL, t->prefix, reals[k].name, reals[k].value, NULL));
    PetscCall(PetscOptionsGetInt(NULL, t->prefix, "-most", &t->iterations, NULL));
    PetscCall(PetscOptionsGetInt(NULL, t->prefix, "-lag", &t->lag, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-max_steps", &t->max_steps, NULL));
    PetscCall(PetscOptionsGetBool(NULL, NULL, "-stop_scaled", &t->scaled, NULL));
    return PetscOptionsGetBool(NULL, NULL, "-monitor", &t->monitor, NULL);
}

PetscErrorCode tuning_choose(const level *levels, int index, bool from_rest, tuning *t)
{
    const level *l = &levels[index];
    *t = (tuning){.dt_max = 1e5,
                  .matrix_dt = 1e30,
                  .least_mach = 1,
                  .epsilon = 1e-8,
                  .iterations = 60,
                  .max_steps = 60};
    if (index > 0 && from_rest)
        PetscCall(PetscStrncpy(t->prefix, "base_", sizeof t->prefix));
    else if (index > 0)
        PetscCall(PetscSNPrintf(t->prefix, sizeof t->prefix, "g%d_", l->g.nr));

    if (from_rest)
        PetscCall(set_defaults(t->prefix, index > 0 ? options_for_base(l) : options_from_rest(l)));
    else
        PetscCall(set_defaults(t->prefix, options_after_refining(l, levels)));
    PetscCall(set_defaults(t->prefix, tolerance_option(l, levels)));
    PetscCall(set_defaults(t->prefix, wants_multigrid(l) ? MULTIGRID : ILU));
    return read_options(t);
}
