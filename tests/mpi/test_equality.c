/* What equals the serial result to round-off, on every decomposition that the ranks allow. */
#include "plume.h"

static const Domain DOMAINS[] = {
    {.dimensions = 1, .cells = {19}},
    {.dimensions = 1, .cells = {16}, .periodic = 1},
    {.dimensions = 2, .cells = {13, 9}},
    {.dimensions = 2, .cells = {8, 11}, .periodic = 1},
    {.dimensions = 2, .cells = {9, 8}, .periodic = 3, .closed = true},
    {.dimensions = 2, .cells = {17, 1}, .periodic = 2},
    {.dimensions = 2, .cells = {11, 10}, .curvilinear = true},
    {.dimensions = 2, .cells = {10, 9}, .periodic = 2, .curvilinear = true},
    {.dimensions = 3, .cells = {7, 5, 6}, .periodic = 4, .geometry = THETA_SPHERICAL},
    {.dimensions = 3, .cells = {5, 7, 4}, .periodic = 7},
    {.dimensions = 3, .cells = {6, 5, 7}, .periodic = 2, .curvilinear = true},
};

typedef void (*Comparison)(Plume *part, Plume *whole);

static void compare_everywhere(const char *options, Comparison compare)
{
    for (int k = 0; k < LENGTH(DOMAINS); k++) {
        Split splits[MOST_SPLITS];
        for (int s = all_splits(DOMAINS[k], splits) - 1; s >= 0; s--) {
            Plume whole, part;
            plume_create(&whole, DOMAINS[k], WHOLE, options);
            plume_create(&part, DOMAINS[k], splits[s], options);
            compare(&part, &whole);
            plume_destroy(&whole);
            plume_destroy(&part);
        }
    }
}

static theta_state *residual_of(const Plume *plume, theta_reconstruction reconstruction)
{
    theta_state *residual = NULL;
    SUCCEEDS(theta_state_create(&residual, plume->mesh, SPECIES));
    SUCCEEDS(theta_operator_set_reconstruction(plume->op, reconstruction));
    SUCCEEDS(theta_solver_residual(plume->solver, plume->state, residual));
    return residual;
}

static void compare_boundary_fluxes(const Plume *part, const Plume *whole, int side)
{
    double own[SPECIES], serial[SPECIES];
    SUCCEEDS(theta_solver_boundary_flux(part->solver, part->state, side, own));
    SUCCEEDS(theta_solver_boundary_flux(whole->solver, whole->state, side, serial));
    for (int c = 0; c < SPECIES; c++)
        ENSURE(fabs(own[c] - serial[c]) < 1e-13, "side %d: %g, not %g", side, own[c], serial[c]);
}

static void compare_residuals(Plume *part, Plume *whole)
{
    for (int kind = THETA_THIRD_ORDER; kind <= THETA_LIMITED; kind++) {
        theta_state *own = residual_of(part, (theta_reconstruction)kind);
        theta_state *serial = residual_of(whole, (theta_reconstruction)kind);
        const double gap = gap_from_whole(part->mesh, own, serial);
        ENSURE(gap < 1e-13, "reconstruction %d is off by %g", kind, gap);
        theta_state_destroy(own);
        theta_state_destroy(serial);
    }
    if (!(part->domain.periodic & 1))
        compare_boundary_fluxes(part, whole, THETA_X_HIGH);
}

static void residuals_and_boundary_fluxes_equal_the_serial_ones(void)
{
    compare_everywhere("", compare_residuals);
}

/* Difference quotients turn the last bit of a norm into 1e-9 of a block, so the steps of the
 * difference are fixed by typical magnitudes. */
static void compare_steps(Plume *part, Plume *whole)
{
    Plume *const both[] = {part, whole};
    for (int k = 0; k < 2; k++) {
        for (int c = 0; c < SPECIES; c++)
            SUCCEEDS(theta_state_describe(both[k]->state, c, NULL, 2, 0));
        SUCCEEDS(theta_solver_step(both[k]->solver, both[k]->state, 0.2));
    }
    const double gap = gap_from_whole(part->mesh, part->state, whole->state);
    ENSURE(part->stats->linear_iterations == 1, "the step was not one solve");
    ENSURE(gap < 1e-12, "the step is off by %g", gap);
}

static void afm_steps_equal_the_serial_ones(void)
{
    compare_everywhere("scheme=afm linearised=on theta=1", compare_steps);
}

static void adi_steps_equal_the_serial_ones(void)
{
    compare_everywhere("scheme=adi linearised=on theta=1", compare_steps);
}

static void steps_without_lines_equal_the_serial_ones(void)
{
    compare_everywhere("scheme=explicit linearised=on theta=1", compare_steps);
    compare_everywhere("scheme=semi-explicit linearised=on theta=1", compare_steps);
    compare_everywhere("scheme=defect-correction linearised=on theta=1 sweeps=3", compare_steps);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(residuals_and_boundary_fluxes_equal_the_serial_ones),
                                 TEST(afm_steps_equal_the_serial_ones),
                                 TEST(adi_steps_equal_the_serial_ones),
                                 TEST(steps_without_lines_equal_the_serial_ones)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
