/* Outputs, events and absolute tolerances, on a mesh that is cut among ranks. */
#include "harness.h"

enum { CELLS = 48, TIMES = 20 };

static const double TURN = 6.28318530717958647692, DIFFUSIVITY = 0.05;

/* A sine wave diffuses round a ring, and keeps its shape. */
typedef struct {
    theta_mesh *mesh;
    theta_state *state, *sample;
    theta_operator *op;
    theta_solver *solver;
    int outputs, stop_at;
    double error; /* the worst of this rank's outputs */
} Ring;

static double decay_rate(void)
{
    return DIFFUSIVITY * pow(2 * CELLS * sin(TURN / 2 / CELLS), 2);
}

static int diffuse(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = -DIFFUSIVITY * faces->normal_gradient[0][k];
    return THETA_CONTINUE;
}

static int wave(const theta_cells *cells, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < cells->count; k++)
        out[0][k] = sin(TURN * cells->position[0][k]);
    return THETA_CONTINUE;
}

static void start(Ring *ring, const char *options)
{
    *ring = (Ring){0};
    label("%s", options);
    SUCCEEDS(
        theta_mesh_create_uniform(&ring->mesh, THETA_CARTESIAN, 1, (int[]){CELLS}, NULL, NULL));
    SUCCEEDS(theta_mesh_set_periodic(ring->mesh, 0));
    SUCCEEDS(theta_mesh_distribute(ring->mesh, MPI_COMM_WORLD, NULL, NULL));
    SUCCEEDS(theta_state_create(&ring->state, ring->mesh, 1));
    SUCCEEDS(theta_state_create(&ring->sample, ring->mesh, 1));
    SUCCEEDS(theta_state_fill(ring->state, wave, NULL));
    SUCCEEDS(theta_operator_create(&ring->op, ring->mesh, 1, NULL));
    SUCCEEDS(theta_operator_set_flux(ring->op, diffuse));
    SUCCEEDS(theta_solver_create(&ring->solver, ring->op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(ring->solver, "time_tolerance=1e-7"));
    SUCCEEDS(theta_solver_set_options(ring->solver, options));
}

static void finish(Ring *ring)
{
    theta_solver_destroy(ring->solver);
    theta_operator_destroy(ring->op);
    theta_state_destroy(ring->sample);
    theta_state_destroy(ring->state);
    theta_mesh_destroy(ring->mesh);
}

/* Of this rank's first cell, over its value at the start. */
static double amplitude(const Ring *ring, const theta_state *state)
{
    int first[3], count[3];
    SUCCEEDS(theta_mesh_box(ring->mesh, first, count));
    return *theta_state_at(state, 0, 0, 0, 0) / sin(TURN * (first[0] + 0.5) / CELLS);
}

static double error_at(const Ring *ring, const theta_state *state, double time)
{
    return fabs(amplitude(ring, state) - exp(-decay_rate() * time));
}

static const char *const METHODS[] = {"", "scheme=explicit", "integrator=esdirk4",
                                      "scheme=afm integrator=rosenbrock"};

static int compare(double time, void *context)
{
    Ring *ring = context;
    const double error = error_at(ring, ring->sample, time);
    ring->error = error <= ring->error ? ring->error : error;
    return ++ring->outputs == ring->stop_at;
}

static void outputs_are_exact_and_one_rank_may_stop_them_all(void)
{
    double times[TIMES];
    for (int k = 0; k < TIMES; k++)
        times[k] = (k + 1.0) / TIMES;
    for (int method = 0; method < LENGTH(METHODS); method++) {
        Ring ring;
        start(&ring, METHODS[method]);
        ring.stop_at = is_last_rank() ? 7 : 0;
        SUCCEEDS(theta_solver_set_output(ring.solver, ring.sample, TIMES, times, compare, &ring));
        ALL_END_AS(theta_solver_advance(ring.solver, ring.state, 1), THETA_STOPPED, "output");
        ENSURE(theta_solver_stats(ring.solver)->time == times[6], "the clock is elsewhere");
        ENSURE(error_at(&ring, ring.state, times[6]) < 1e-5, "the state is not that of the output");
        SUCCEEDS(theta_solver_advance(ring.solver, ring.state, 1));
        ENSURE(ring.outputs == TIMES && ring.error < 1e-5, "%d outputs, with an error of %g",
               ring.outputs, ring.error);
        finish(&ring);
    }
}

static int halved(double time, double *value, void *context)
{
    (void)time;
    const Ring *ring = context;
    *value = largest_of_ranks(amplitude(ring, ring->sample)) - 0.5;
    return THETA_CONTINUE;
}

static int fails_on_one_rank(double time, double *value, void *context)
{
    (void)context;
    *value = 1;
    return is_last_rank() && time > 1.5 ? THETA_STOP : THETA_CONTINUE;
}

static void an_event_stops_all_ranks_at_its_time(void)
{
    for (int method = 0; method < LENGTH(METHODS); method++) {
        Ring ring;
        start(&ring, METHODS[method]);
        SUCCEEDS(theta_solver_set_event(ring.solver, ring.sample, halved, &ring));
        ALL_END_AS(theta_solver_advance(ring.solver, ring.state, 1), THETA_STOPPED, "event");
        const double time = theta_solver_stats(ring.solver)->time;
        ENSURE(time == largest_of_ranks(time) && fabs(time - log(2) / decay_rate()) < 1e-5,
               "the event is at %.17g", time);
        SUCCEEDS(theta_solver_advance(ring.solver, ring.state, 1));
        SUCCEEDS(theta_solver_set_event(ring.solver, ring.sample, fails_on_one_rank, NULL));
        ALL_END_AS(theta_solver_advance(ring.solver, ring.state, 2), THETA_CALLBACK_FAILED,
                   "event callback");
        finish(&ring);
    }
}

static void an_absolute_tolerance_sets_the_error_and_the_work(void)
{
    int64_t steps[2];
    for (int loose = 0; loose < 2; loose++) {
        const double absolute = loose ? 1e-5 : 1e-9;
        Ring ring;
        start(&ring, "time_tolerance=1e-12 integrator=esdirk4");
        SUCCEEDS(theta_state_set_tolerance(ring.state, 0, absolute));
        SUCCEEDS(theta_solver_advance(ring.solver, ring.state, 1));
        const double error = error_at(&ring, ring.state, 1);
        ENSURE(error < 20 * absolute, "the error is %g for a tolerance of %g", error, absolute);
        steps[loose] = theta_solver_stats(ring.solver)->steps;
        finish(&ring);
    }
    ENSURE(steps[1] < steps[0], "%lld loose steps, and %lld tight ones", (long long)steps[1],
           (long long)steps[0]);
}

static void ranks_that_differ_are_refused(void)
{
    if (rank_count() == 1)
        return;
    Ring ring;
    start(&ring, "");
    SUCCEEDS(theta_state_set_tolerance(ring.state, 0, is_last_rank() ? 1e-3 : 1e-6));
    ALL_END_AS(theta_solver_advance(ring.solver, ring.state, 1), THETA_BAD_ARGUMENT,
               "different absolute tolerances");
    SUCCEEDS(theta_state_set_tolerance(ring.state, 0, 0));
    SUCCEEDS(theta_solver_set_output(ring.solver, ring.sample, 1,
                                     (double[]){is_last_rank() ? 0.5 : 0.25}, compare, &ring));
    ALL_END_AS(theta_solver_advance(ring.solver, ring.state, 1), THETA_BAD_ARGUMENT,
               "output times differ");
    ENSURE(error_at(&ring, ring.state, 0) < 1e-14, "the state has changed");
    finish(&ring);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(outputs_are_exact_and_one_rank_may_stop_them_all),
                                 TEST(an_event_stops_all_ranks_at_its_time),
                                 TEST(an_absolute_tolerance_sets_the_error_and_the_work),
                                 TEST(ranks_that_differ_are_refused)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
