/* Compares the ranks' settings. */
#include "system/settings.h"

#include "base/agree.h"
#include "base/message.h"
#include "options/options_table.h"
#include "system/linear/scheme.h"

theta_status options_require_alike(const Options *options, const Grid *grid, const char *caller)
{
    if (!grid->peers)
        return THETA_OK;
    Options shared = *options;
    double values[sizeof shared / sizeof(int)];
    int count = 0;
    shared.threads = 1;
    for (; option_row(count); count++)
        values[count] = option_get(option_row(count), &shared);
    values[count] = backend_for(options).isa;
    const int row = first_disagreement(grid, values, count + 1);
    if (row == count)
        return FAIL(THETA_BAD_ARGUMENT,
                    "%s: the ranks' processors differ; set backend to one that all have", caller);
    return row < 0 ? THETA_OK
                   : FAIL(THETA_BAD_ARGUMENT, "%s: option %s differs between ranks", caller,
                          option_row(row)->key);
}

theta_status state_require_alike(const theta_state *state, const char *caller)
{
    const Grid *grid = &state->mesh->grid;
    double values[MAX_COMPONENTS][2];
    if (first_disagreement(grid, &(double){state->m}, 1) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the number of components differs between ranks",
                    caller);
    for (int c = 0; c < state->m; c++) {
        values[c][0] = state->components[c].typical;
        values[c][1] = state->components[c].flags;
    }
    const int at = first_disagreement(grid, (const double *)values, 2 * state->m);
    return at < 0 ? THETA_OK
                  : FAIL(THETA_BAD_ARGUMENT, "%s: the ranks give component %d different %s", caller,
                         at / 2, at % 2 ? "flags" : "typical magnitudes");
}

theta_status operator_require_alike(const theta_operator *op, const char *caller)
{
    const struct {
        const char *name;
        double value;
    } traits[] = {{"residual routine", op->residual != NULL},
                  {"stencil", op->residual ? 2 * op->reach + (int)op->stencil : 0},
                  {"blocks callback", op->blocks != NULL},
                  {"flux callback", op->flux != NULL},
                  {"primitive callback", op->primitive != NULL},
                  {"wave speed callback", op->wave_speed != NULL},
                  {"Jacobian callback", 2 * !op->flux_jacobian + !op->source_jacobian},
                  {"number of fields", operator_fields(op)},
                  {"reconstruction", op->reconstruction},
                  {"mask of solid cells", op->mask_components},
                  {"mass", 2 * op->has_mass + !op->varying_mass}};
    enum { TRAITS = sizeof traits / sizeof *traits };
    double values[TRAITS];
    for (int k = 0; k < TRAITS; k++)
        values[k] = traits[k].value;
    const int at = first_disagreement(&op->mesh->grid, values, TRAITS);
    if (at < 0 && op->has_mass && first_disagreement(&op->mesh->grid, op->mass, op->m) >= 0)
        return FAIL(THETA_BAD_ARGUMENT, "%s: the operator's mass differs between ranks", caller);
    return at < 0 ? THETA_OK
                  : FAIL(THETA_BAD_ARGUMENT, "%s: the operator's %s differs between ranks", caller,
                         traits[at].name);
}
