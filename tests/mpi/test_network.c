/* MPI calls that return errors, as they do under MPI_ERRORS_RETURN, and very long messages. */
#include "mesh/mesh.h"
#include "plume.h"

static const Domain RING = {.dimensions = 2, .cells = {6, 6}, .periodic = 2};

typedef enum { NOTHING, SEND, RECEIVE, WAIT, COLLECTIVE } Kind;

/* The `turn`-th call of a kind fails, and if the fault is `lasting` so do all after it. */
static struct {
    Kind kind;
    int turn, calls, longest;
    bool lasting;
} fault;

static bool strikes(Kind kind, int count)
{
    fault.longest = count > fault.longest ? count : fault.longest;
    if (kind != fault.kind)
        return false;
    fault.calls++;
    return fault.calls == fault.turn || (fault.lasting && fault.calls > fault.turn);
}

#define FALLIBLE(name, kind, count, parameters, ...)                                               \
    int __real_##name parameters, __wrap_##name parameters;                                        \
    int __wrap_##name parameters                                                                   \
    {                                                                                              \
        return strikes(kind, count) ? MPI_ERR_OTHER : __real_##name(__VA_ARGS__);                  \
    }

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
// clang-format off
FALLIBLE(MPI_Isend, SEND, n,
         (const void *data, int n, MPI_Datatype type, int to, int tag, MPI_Comm c, MPI_Request *r),
         data, n, type, to, tag, c, r)
FALLIBLE(MPI_Irecv, RECEIVE, n,
         (void *data, int n, MPI_Datatype type, int from, int tag, MPI_Comm c, MPI_Request *r),
         data, n, type, from, tag, c, r)
FALLIBLE(MPI_Waitall, WAIT, 0, (int n, MPI_Request *r, MPI_Status *s), n, r, s)
FALLIBLE(MPI_Allreduce, COLLECTIVE, n,
         (const void *in, void *out, int n, MPI_Datatype type, MPI_Op op, MPI_Comm c),
         in, out, n, type, op, c)
FALLIBLE(MPI_Allgather, COLLECTIVE, n,
         (const void *in, int n, MPI_Datatype a, void *out, int m, MPI_Datatype b, MPI_Comm c),
         in, n, a, out, m, b, c)
FALLIBLE(MPI_Comm_split, COLLECTIVE, 0, (MPI_Comm c, int colour, int key, MPI_Comm *out),
         c, colour, key, out)
FALLIBLE(MPI_Comm_dup, COLLECTIVE, 0, (MPI_Comm c, MPI_Comm *out), c, out)
// clang-format on
// NOLINTEND(bugprone-reserved-identifier)

static theta_status distribute(Plume *plume)
{
    theta_mesh *mesh = domain_mesh(plume->domain, WHOLE);
    const theta_status status = theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL);
    theta_mesh_destroy(mesh);
    return status;
}

static int go_on(const theta_stats *stats, void *context)
{
    (void)stats, (void)context;
    return 0;
}

static theta_status steady(Plume *plume)
{
    SUCCEEDS(theta_solver_set_monitor(plume->solver, go_on, NULL));
    return theta_solver_steady(plume->solver, plume->state);
}

static theta_status step(Plume *plume)
{
    return theta_solver_step(plume->solver, plume->state, 0.01);
}

static theta_status side_flux(Plume *plume)
{
    return theta_solver_boundary_flux(plume->solver, plume->state, 0, (double[SPECIES]){0});
}

typedef struct {
    const Plume *plume;
    theta_state *output;
} Host;

/* A real routine would exchange its halos, and wait for ranks that have left. */
static int decay(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    const Host *host = context;
    ENSURE(fault.calls < fault.turn, "the routine is called after the failure");
    for (int c = 0; c < SPECIES; c++)
        FOR_BOX (at, ORIGIN, host->plume->n)
            *theta_state_at(host->output, c, at[0], at[1], 0) =
                -*theta_state_at(host->plume->state, c, at[0], at[1], 0);
    return 0;
}

static theta_status step_a_routine(Plume *plume)
{
    Host host = {plume, NULL};
    theta_operator *op = NULL;
    theta_solver *solver = NULL;
    SUCCEEDS(theta_state_create(&host.output, plume->mesh, SPECIES));
    SUCCEEDS(theta_operator_create(&op, plume->mesh, SPECIES, &host));
    SUCCEEDS(theta_operator_set_residual(op, decay, plume->state, host.output, THETA_STAR, 0));
    SUCCEEDS(theta_solver_create(&solver, op, THETA_SEMI_EXPLICIT));
    SUCCEEDS(theta_solver_set_options(solver, "linearised=on"));
    const theta_status status = theta_solver_step(solver, plume->state, 0.01);
    theta_solver_destroy(solver);
    theta_operator_destroy(op);
    theta_state_destroy(host.output);
    return status;
}

static theta_status write_and_read(Plume *plume)
{
    theta_status status = theta_state_write_vtk(plume->state, "network.pvd");
    if (status == THETA_OK)
        status = theta_solver_save_file(plume->solver, plume->state, "network");
    return status ? status : theta_solver_load_file(plume->solver, plume->state, "network");
}

typedef struct {
    theta_status (*call)(Plume *plume);
    const char *options;
} Job;

static const Job STEADY = {steady, "max_steps=1 krylov_max=2"}, FLUX_JOB = {side_flux, ""},
                 STEP = {step, "scheme=afm linearised=on"};

static void ensure_finite(const Plume *plume)
{
    for (int c = 0; c < SPECIES; c++)
        FOR_BOX (at, ORIGIN, plume->n)
            ENSURE(isfinite(*theta_state_at(plume->state, c, at[0], at[1], 0)), "a value is lost");
}

/* False once the job makes fewer calls than `turn`. A lasting fault strikes all ranks, and one that
 * passes only the last. */
static bool fail_at_turn(Job job, Kind kind, int turn, bool lasting)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, job.options);
    label("call %d of kind %d, %s", turn, kind, job.options);
    fault.kind = lasting || is_last_rank() ? kind : NOTHING;
    fault.turn = turn, fault.calls = 0, fault.lasting = lasting;
    const theta_status status = job.call(&plume);
    fault.kind = NOTHING;
    const bool struck = largest_of_ranks(fault.calls) >= turn;
    if (struck && lasting)
        ENSURE(status == THETA_IO_ERROR && strstr(theta_message(), "MPI_"), "status %d: %s", status,
               theta_message());
    else if (struck)
        ALL_END_AS(status, THETA_IO_ERROR, "failed on rank");
    if (struck && job.call != distribute)
        ENSURE(theta_solver_save_file(plume.solver, plume.state, "late") == THETA_IO_ERROR,
               "a mesh that has failed is still in use");
    ensure_finite(&plume);
    plume_destroy(&plume);
    return struck;
}

static void fail_each(Job job, Kind kind, bool lasting)
{
    int turn = 1;
    while (fail_at_turn(job, kind, turn, lasting))
        turn++;
    ENSURE(turn > 1, "no call has failed");
}

static void an_exchange_that_fails_on_one_rank_is_reported_on_all(void)
{
    fail_each(STEADY, WAIT, false);
    fail_each(STEP, WAIT, false);
    for (Kind kind = SEND; kind <= WAIT; kind++)
        fail_each(FLUX_JOB, kind, false);
}

static void a_network_that_stays_down_ends_every_call_with_an_error(void)
{
    const Job jobs[] = {{distribute, ""},    FLUX_JOB, STEADY, STEP, {step_a_routine, ""},
                        {write_and_read, ""}};
    for (int k = 0; k < LENGTH(jobs); k++)
        fail_each(jobs[k], COLLECTIVE, true);
    for (Kind kind = SEND; kind <= WAIT; kind++)
        fail_each(FLUX_JOB, kind, true);
}

static void arrays_beyond_the_longest_message_go_in_pieces(void)
{
    enum { LONGEST = 5 };
    Plume whole, pieces;
    plume_create(&whole, RING, BY_LIBRARY, STEP.options);
    plume_create(&pieces, RING, BY_LIBRARY, STEP.options);
    ((Peers *)pieces.mesh->grid.peers)->longest = LONGEST;
    SUCCEEDS(step(&whole));
    fault.longest = 0;
    SUCCEEDS(step(&pieces));
    ENSURE(fault.longest == LONGEST, "a message had %d values", fault.longest);
    ENSURE(plumes_are_equal(&whole, &pieces), "the states differ");
    plume_destroy(&whole);
    plume_destroy(&pieces);
}

/* The other ranks wait for the last, which has to come back so that its host can end the job. */
static void a_rank_whose_reduction_fails_alone_returns(void)
{
    Plume plume;
    plume_create(&plume, RING, BY_LIBRARY, "");
    fault.kind = is_last_rank() ? COLLECTIVE : NOTHING;
    fault.turn = 30;
    const theta_status status = steady(&plume);
    fail_at(__FILE__, __LINE__, "status %d: %s", status, theta_message());
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(an_exchange_that_fails_on_one_rank_is_reported_on_all),
                                 TEST(a_network_that_stays_down_ends_every_call_with_an_error),
                                 TEST(arrays_beyond_the_longest_message_go_in_pieces)};
    static const Test fatal = TEST(a_rank_whose_reduction_fails_alone_returns);
    return getenv("FAIL_ALONE") ? run_tests(argc, argv, &fatal, 1)
                                : run_tests(argc, argv, tests, LENGTH(tests));
}
