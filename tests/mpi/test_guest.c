/* The decomposition and the communicator belong to the host. For 4 ranks. */
#include "plume.h"

static const Domain SQUARE = {.dimensions = 2, .cells = {8, 8}};

static void the_library_s_boxes_cover_each_cell_once(void)
{
    const Domain domain = {.dimensions = 3, .cells = {7, 5, 9}};
    int first[3], cells[3], owners[7 * 5 * 9] = {0};
    theta_mesh *mesh = domain_mesh(domain, BY_LIBRARY);
    SUCCEEDS(theta_mesh_box(mesh, first, cells));
    const int end[3] = {first[0] + cells[0], first[1] + cells[1], first[2] + cells[2]};
    FOR_BOX (at, first, end)
        owners[box_offset(domain.cells, at)]++;
    MPI_Allreduce(MPI_IN_PLACE, owners, LENGTH(owners), MPI_INT, MPI_SUM, MPI_COMM_WORLD);
    for (int k = 0; k < LENGTH(owners); k++)
        ENSURE(owners[k] == 1, "cell %d has %d owners", k, owners[k]);
    theta_mesh_destroy(mesh);
}

static void bad_boxes_are_refused_on_all_ranks_and_leave_the_mesh_whole(void)
{
    static const struct {
        int boxes[4][4]; /* of each rank: first, then cells */
        const char *words;
    } cases[] = {
        {{{0, 0, 4, 4}, {4, 0, 4, 4}, {0, 4, 4, 4}, {4, 4, 4, 5}}, "rank 3 has first = 4"},
        {{{0, 0, 4, 4}, {4, 0, 4, 4}, {-1, 4, 5, 4}, {4, 4, 4, 4}}, "rank 2 has first = -1"},
        {{{0, 0, 7, 4}, {7, 0, 1, 4}, {0, 4, 7, 4}, {7, 4, 1, 4}}, "at least 2 thick"},
        {{{0, 0, 3, 4}, {4, 0, 4, 4}, {0, 4, 3, 4}, {4, 4, 4, 4}}, "no box begins at cell 3"},
        {{{0, 0, 4, 4}, {4, 0, 4, 4}, {0, 4, 5, 4}, {5, 4, 3, 4}}, "tensor product"},
        {{{0, 0, 4, 4}, {4, 0, 4, 4}, {0, 4, 4, 4}, {0, 4, 4, 4}}, "box of another rank"},
        {{{0, 0, 8, 8}, {0, 0, 8, 8}, {0, 0, 8, 8}, {0, 0, 8, 8}}, "there are 4 ranks"},
    };
    theta_mesh *mesh = domain_mesh(SQUARE, WHOLE);
    for (int k = 0; k < LENGTH(cases); k++) {
        const int *box = cases[k].boxes[my_rank()];
        int cells[2];
        ALL_END_AS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, box, box + 2), THETA_BAD_ARGUMENT,
                   cases[k].words);
        SUCCEEDS(theta_mesh_box(mesh, NULL, cells));
        ENSURE(cells[0] == 8 && cells[1] == 8, "the mesh has changed");
    }
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    ALL_END_AS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL), THETA_BAD_ARGUMENT,
               "already distributed");
    theta_mesh_destroy(mesh);
}

static void bad_arguments_on_one_rank_are_refused_on_all(void)
{
    const bool odd = is_last_rank();
    theta_mesh *mesh = domain_mesh(SQUARE, WHOLE);
    theta_mesh *tiny = domain_mesh((Domain){.dimensions = 2, .cells = {3, 5}}, WHOLE);
    ALL_END_AS(theta_mesh_distribute(odd ? NULL : mesh, MPI_COMM_WORLD, NULL, NULL),
               THETA_BAD_ARGUMENT, "mesh is NULL");
    ALL_END_AS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, odd ? ORIGIN : NULL, NULL),
               THETA_BAD_ARGUMENT, "both first and cells");
    ALL_END_AS(theta_mesh_distribute(mesh, MPI_COMM_NULL, NULL, NULL), THETA_BAD_ARGUMENT,
               "MPI_COMM_NULL");
    ALL_END_AS(theta_mesh_distribute(tiny, MPI_COMM_WORLD, NULL, NULL), THETA_BAD_ARGUMENT,
               "cannot be cut into 4");
    theta_mesh_destroy(mesh);
    theta_mesh_destroy(tiny);
}

static void refuse_as_different(theta_mesh *mesh)
{
    ALL_END_AS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL), THETA_BAD_ARGUMENT,
               "ranks 0 and 3 hold different meshes");
    theta_mesh_destroy(mesh);
}

static void ranks_must_hold_the_same_mesh_but_for_rounding(void)
{
    static const Domain others[] = {
        {.dimensions = 2, .cells = {8, 9}},
        {.dimensions = 2, .cells = {8, 8}, .periodic = 2},
        {.dimensions = 2, .cells = {8, 8}, .geometry = THETA_CYLINDRICAL},
        {.dimensions = 2, .cells = {8, 8}, .curvilinear = true},
        {.dimensions = 3, .cells = {8, 8, 1}},
    };
    for (int k = 0; k < LENGTH(others); k++)
        refuse_as_different(domain_mesh(is_last_rank() ? others[k] : SQUARE, WHOLE));
    theta_mesh *meshes[2];
    for (int k = 0; k < 2; k++) {
        const double upper[2] = {1, 1 + is_last_rank() * (k ? 1e-15 : 1e-6)};
        SUCCEEDS(
            theta_mesh_create_uniform(&meshes[k], THETA_CARTESIAN, 2, SQUARE.cells, NULL, upper));
    }
    refuse_as_different(meshes[0]);
    SUCCEEDS(theta_mesh_distribute(meshes[1], MPI_COMM_WORLD, NULL, NULL));
    theta_mesh_destroy(meshes[1]);
}

static void the_host_s_messages_pass_undisturbed(void)
{
    const int next = (my_rank() + 1) % rank_count(), sent = 100 + my_rank();
    int received = 0;
    MPI_Request wildcard;
    Plume plume;
    MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &wildcard);
    plume_create(&plume, SQUARE, BY_LIBRARY, "");
    const theta_status status = theta_solver_steady(plume.solver, plume.state);
    MPI_Send(&sent, 1, MPI_INT, next, 0, MPI_COMM_WORLD);
    MPI_Wait(&wildcard, MPI_STATUS_IGNORE);
    ALL_END_AS(status, THETA_OK, "converged");
    ENSURE(plume.stats->messages > 0, "the library has sent nothing");
    ENSURE(received == 100 + (my_rank() + 3) % 4, "the host has received %d", received);
    plume_destroy(&plume);
}

static int decay(const theta_cells *cells, double *const *out, void *context)
{
    for (int k = 0; k < cells->count; k++)
        out[0][k] = *(const double *)context - cells->state[0][k];
    return THETA_CONTINUE;
}

static void two_groups_solve_apart_on_communicators_that_the_host_has_freed(void)
{
    double level = 1 + my_rank() % 2;
    MPI_Comm group;
    Plume own = {.mesh = domain_mesh(SQUARE, WHOLE)};
    MPI_Comm_split(MPI_COMM_WORLD, my_rank() % 2, 0, &group);
    SUCCEEDS(theta_mesh_distribute(own.mesh, group, NULL, NULL));
    MPI_Comm_free(&group);
    SUCCEEDS(theta_state_create(&own.state, own.mesh, 1));
    SUCCEEDS(theta_operator_create(&own.op, own.mesh, 1, &level));
    SUCCEEDS(theta_operator_set_source(own.op, decay));
    SUCCEEDS(theta_solver_create(&own.solver, own.op, my_rank() % 2 ? THETA_ADI : THETA_AUTO));
    SUCCEEDS(theta_solver_steady(own.solver, own.state));
    ENSURE(fabs(*theta_state_at(own.state, 0, 0, 0, 0) - level) < 1e-7, "the level is wrong");
    plume_destroy(&own);
}

static Plume survivor;

static void a_solver_may_outlive_mpi(void)
{
    plume_create(&survivor, SQUARE, BY_LIBRARY, "");
    SUCCEEDS(theta_solver_steady(survivor.solver, survivor.state));
}

static void require_refusal_without_mpi(int (*has_happened)(int *), int expected)
{
    int happened = 0;
    theta_mesh *mesh = domain_mesh(SQUARE, WHOLE);
    const theta_status status = theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL);
    ENSURE(status == THETA_BAD_ARGUMENT && strstr(theta_message(), "MPI_Init"), "no refusal");
    theta_mesh_destroy(mesh);
    has_happened(&happened);
    ENSURE(happened == expected, "the library has started or ended MPI");
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(the_library_s_boxes_cover_each_cell_once),
        TEST(bad_boxes_are_refused_on_all_ranks_and_leave_the_mesh_whole),
        TEST(bad_arguments_on_one_rank_are_refused_on_all),
        TEST(ranks_must_hold_the_same_mesh_but_for_rounding),
        TEST(the_host_s_messages_pass_undisturbed),
        TEST(two_groups_solve_apart_on_communicators_that_the_host_has_freed),
        TEST(a_solver_may_outlive_mpi)};
    require_refusal_without_mpi(MPI_Initialized, false);
    const int status = run_tests(argc, argv, tests, LENGTH(tests));
    plume_destroy(&survivor);
    require_refusal_without_mpi(MPI_Finalized, true);
    return status;
}
