/* Trouble on one rank gives every rank the same status and message. */
#include "plume.h"

static const Domain RING = {.dimensions = 2, .cells = {10, 9}, .periodic = 2};
static const char *const CALLBACK_NAMES[] = {"primitive", "boundary values", "flux", "source",
                                             "wave speed"};

/* The rank with the last box, which touches a boundary and has neighbours. */
static bool is_culprit(const Plume *plume)
{
    return plume->first[0] + plume->n[0] == plume->domain.cells[0] &&
           plume->first[1] + plume->n[1] == plume->domain.cells[1];
}

static void create_sabotaged(Plume *plume, const char *options, Sabotage sabotage)
{
    plume_create(plume, RING, BY_LIBRARY, options);
    label("%s: %s gives %d after %d calls", options, CALLBACK_NAMES[sabotage.callback],
          sabotage.code, sabotage.after);
    if (is_culprit(plume))
        plume->sabotage = sabotage;
}

static void recover_and_destroy(Plume *plume)
{
    plume->sabotage.code = 0;
    ALL_END_AS(theta_solver_steady(plume->solver, plume->state), THETA_OK, "converged");
    plume_destroy(plume);
}

static void a_callback_that_stops_ends_the_solve_everywhere(void)
{
    for (int callback = 0; callback < CALLBACKS; callback++) {
        for (int after = 0; after < (callback == WAVE_SPEED ? 3 : 14); after++) {
            Plume plume;
            create_sabotaged(&plume, "", (Sabotage){callback, THETA_STOP, after, 1, false});
            ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_CALLBACK_FAILED,
                       CALLBACK_NAMES[callback]);
            after == 2 ? recover_and_destroy(&plume) : plume_destroy(&plume);
        }
    }
}

static void one_refusal_or_nan_costs_all_ranks_a_step(void)
{
    static const int codes[] = {THETA_RETRY, SPOIL_WITH_NAN};
    for (int k = 0; k < 4; k++) {
        Plume plume;
        create_sabotaged(&plume, k / 2 ? "scheme=adi" : "", (Sabotage){0});
        SUCCEEDS(theta_solver_set_number(plume.solver, "max_steps", 1));
        ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_OUT_OF_STEPS, "");
        SUCCEEDS(theta_solver_set_options(plume.solver, "max_steps=auto lag=100"));
        if (is_culprit(&plume))
            plume.sabotage = (Sabotage){SOURCE, codes[k % 2], 2, 1, false};
        ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_OK, "converged");
        ENSURE(plume.stats->rejected_steps > 0, "no step was rejected");
        plume_destroy(&plume);
    }
}

static void a_lasting_nan_is_reported_everywhere(void)
{
    for (int callback = 0; callback < CALLBACKS; callback++) {
        Plume plume;
        create_sabotaged(&plume, "dt=0.1 dt_min=0.02",
                         (Sabotage){callback, SPOIL_WITH_NAN, 0, 0, false});
        ALL_END_AS(theta_solver_advance(plume.solver, plume.state, 1), THETA_NOT_FINITE, "cell (");
        plume_destroy(&plume);
    }
}

/* Line solves and coarse levels carry the NaN to ranks whose own blocks are sound. */
static void a_nan_in_one_rank_s_blocks_is_not_called_singular(void)
{
    static const char *const options[] = {"", "scheme=afm", "preconditioner=banded", "scheme=lgs"};
    for (int k = 0; k < LENGTH(options); k++) {
        Plume plume;
        create_sabotaged(&plume, options[k], (Sabotage){SOURCE, SPOIL_WITH_NAN, 0, 0, true});
        ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_NOT_FINITE,
                   "a block is not finite");
        recover_and_destroy(&plume);
    }
}

static void a_nan_in_the_state_is_named_by_its_global_cell(void)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, "");
    if (is_culprit(&plume))
        *theta_state_at(plume.state, 1, plume.n[0] - 1, plume.n[1] - 1, 0) = NAN;
    ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_NOT_FINITE,
               "cell (9, 8), component 1");
    plume_destroy(&plume);
}

static int stop_at_step_two(const theta_stats *stats, void *context)
{
    (void)context;
    return stats->steps == 2;
}

static void a_monitor_on_one_rank_stops_all(void)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, "");
    if (is_last_rank())
        SUCCEEDS(theta_solver_set_monitor(plume.solver, stop_at_step_two, NULL));
    ALL_END_AS(theta_solver_steady(plume.solver, plume.state), THETA_STOPPED, "after step 2");
    recover_and_destroy(&plume);
}

static void a_bad_argument_on_one_rank_is_refused_on_all(void)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, "");
    const bool odd = is_last_rank();
    theta_solver *solver = plume.solver;
    theta_state *state = plume.state, *missing = odd ? NULL : state;
    double flux[SPECIES];
    size_t size = 0;
    ALL_END_AS(theta_solver_steady(solver, missing), THETA_BAD_ARGUMENT, "NULL");
    ALL_END_AS(theta_solver_check(solver, missing), THETA_BAD_ARGUMENT, "NULL");
    ALL_END_AS(theta_solver_residual(solver, state, missing), THETA_BAD_ARGUMENT, "NULL");
    ALL_END_AS(theta_solver_save(solver, missing, NULL, 0, &size), THETA_BAD_ARGUMENT, "NULL");
    ALL_END_AS(theta_solver_step(solver, state, odd ? -1 : 1), THETA_BAD_ARGUMENT, "dt is -1");
    ALL_END_AS(theta_solver_advance(solver, state, odd ? 2 : 1), THETA_BAD_ARGUMENT, "from 1 to 2");
    ALL_END_AS(theta_solver_boundary_flux(solver, state, odd ? 7 : 0, flux), THETA_BAD_ARGUMENT,
               "side is 7");
    SUCCEEDS(theta_state_describe(state, 0, NULL, 0, THETA_POSITIVE));
    *theta_state_at(state, 0, 0, 0, 0) = odd ? -1 : 1;
    ALL_END_AS(theta_solver_steady(solver, state), THETA_BAD_ARGUMENT, "THETA_POSITIVE");
    *theta_state_at(state, 0, 0, 0, 0) = 1;
    recover_and_destroy(&plume);
}

static int wrong_on_the_last_rank(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++) {
        out[0][k] = -2 * cells->state[0][k] - (is_last_rank() ? 1 : 2);
        out[1][k] = 1;
        out[2][k] = 2 * cells->state[0][k];
        out[3][k] = -3;
    }
    return THETA_CONTINUE;
}

static void the_checker_tells_all_ranks_of_a_mistake_on_one(void)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, "");
    ALL_END_AS(theta_solver_check(plume.solver, plume.state), THETA_OK, "no mistake");
    SUCCEEDS(theta_operator_set_jacobians(plume.op, NULL, wrong_on_the_last_rank));
    ALL_END_AS(theta_solver_check(plume.solver, plume.state), THETA_CHECK_FAILED,
               "source Jacobian");
    plume_destroy(&plume);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(a_callback_that_stops_ends_the_solve_everywhere),
                                 TEST(one_refusal_or_nan_costs_all_ranks_a_step),
                                 TEST(a_lasting_nan_is_reported_everywhere),
                                 TEST(a_nan_in_one_rank_s_blocks_is_not_called_singular),
                                 TEST(a_nan_in_the_state_is_named_by_its_global_cell),
                                 TEST(a_monitor_on_one_rank_stops_all),
                                 TEST(a_bad_argument_on_one_rank_is_refused_on_all),
                                 TEST(the_checker_tells_all_ranks_of_a_mistake_on_one)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
