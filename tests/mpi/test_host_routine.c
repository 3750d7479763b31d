/* A host with its own Cartesian communicator, ghost cells and halo exchange. */
#include "mesh/mesh.h"
#include "operator/colours/halo.h"
#include "plume.h"

enum { NX = 13, NY = 10, ROW = NX + 2 };

typedef struct {
    MPI_Comm comm;
    int first[2], n[2];
    double q[NY + 2][ROW][SPECIES], r[NY][NX][SPECIES];
    int calls_until_stop;
    theta_state *output;
    Plume handles;
} Host;

/* Periodic in x, and zero beyond the ends of y. Whole rows carry the corners. */
static void exchange_halos(Host *host)
{
    const int nx = host->n[0], ny = host->n[1];
    MPI_Datatype column;
    MPI_Type_vector(ny, SPECIES, ROW * SPECIES, MPI_DOUBLE, &column);
    MPI_Type_commit(&column);
    for (int up = 0, from, to; up < 2; up++) {
        MPI_Cart_shift(host->comm, 0, up ? 1 : -1, &from, &to);
        MPI_Sendrecv(host->q[1][up ? nx : 1], 1, column, to, up, host->q[1][up ? 0 : nx + 1], 1,
                     column, from, up, host->comm, MPI_STATUS_IGNORE);
    }
    for (int up = 0, from, to; up < 2; up++) {
        MPI_Cart_shift(host->comm, 1, up ? 1 : -1, &from, &to);
        MPI_Sendrecv(host->q[up ? ny : 1], ROW * SPECIES, MPI_DOUBLE, to, up,
                     host->q[up ? 0 : ny + 1], ROW * SPECIES, MPI_DOUBLE, from, up, host->comm,
                     MPI_STATUS_IGNORE);
    }
    MPI_Type_free(&column);
}

static int residual(double time, int linearising, void *context)
{
    (void)time, (void)linearising;
    Host *host = context;
    double(*q)[ROW][SPECIES] = host->q;
    exchange_halos(host);
    const int end[3] = {host->n[0], host->n[1], SPECIES};
    FOR_BOX (at, ORIGIN, end) {
        const int i = at[0] + 1, j = at[1] + 1, c = at[2];
        const double own = q[j][i][c];
        const double star = 2 * q[j][i - 1][c] + q[j][i + 1][c] + q[j - 1][i][c] + q[j + 1][i][c];
        const double cross =
            q[j + 1][i + 1][c] + q[j - 1][i - 1][c] - q[j + 1][i - 1][c] - q[j - 1][i + 1][c];
        host->r[j - 1][i - 1][c] = 10 * (star - 5 * own) + cross + q[j][i][1 - c] - own * own + 2 +
                                   sin(host->first[0] + i + 2 * (host->first[1] + j) + c);
    }
    return --host->calls_until_stop == 0 ? THETA_STOP : THETA_CONTINUE;
}

static void host_create(Host *host, MPI_Comm comm, theta_stencil stencil, const char *options)
{
    const int cells[2] = {NX, NY};
    int size = 0, parts[2] = {0, 0}, periodic[2] = {1, 0}, part[2];
    Plume *own = &host->handles;
    label("%s", options);
    *host = (Host){0};
    MPI_Comm_size(comm, &size);
    MPI_Dims_create(size, 2, parts);
    MPI_Cart_create(comm, 2, parts, periodic, true, &host->comm);
    MPI_Cart_get(host->comm, 2, parts, periodic, part);
    for (int d = 0; d < 2; d++) {
        host->first[d] = cells[d] * part[d] / parts[d];
        host->n[d] = cells[d] * (part[d] + 1) / parts[d] - host->first[d];
    }
    own->mesh = domain_mesh((Domain){.dimensions = 2, .cells = {NX, NY}, .periodic = 1}, WHOLE);
    if (size > 1)
        SUCCEEDS(theta_mesh_distribute(own->mesh, host->comm, host->first, host->n));
    SUCCEEDS(theta_state_wrap(&own->state, own->mesh, SPECIES, host->q[1][1],
                              (const ptrdiff_t[]){SPECIES, (ptrdiff_t)ROW * SPECIES, 1}));
    SUCCEEDS(theta_state_wrap(&host->output, own->mesh, SPECIES, host->r[0][0],
                              (const ptrdiff_t[]){SPECIES, (ptrdiff_t)NX * SPECIES, 1}));
    SUCCEEDS(theta_operator_create(&own->op, own->mesh, SPECIES, host));
    SUCCEEDS(theta_operator_set_residual(own->op, residual, own->state, host->output, stencil, 1));
    SUCCEEDS(theta_solver_create(&own->solver, own->op, THETA_AUTO));
    SUCCEEDS(theta_solver_set_options(own->solver, options));
}

static void host_destroy(Host *host)
{
    theta_state_destroy(host->output);
    plume_destroy(&host->handles);
    MPI_Comm_free(&host->comm);
}

static void compare_with_serial(theta_stencil stencil, const char *options, double tolerance)
{
    Host hosts[2];
    for (int k = 0; k < 2; k++) {
        const Plume *own = &hosts[k].handles;
        host_create(&hosts[k], k ? MPI_COMM_WORLD : MPI_COMM_SELF, k ? stencil : THETA_BOX,
                    options);
        SUCCEEDS(strstr(options, "linearised") ? theta_solver_step(own->solver, own->state, 0.1)
                                               : theta_solver_steady(own->solver, own->state));
    }
    const Plume *part = &hosts[1].handles;
    const double gap = gap_from_whole(part->mesh, part->state, hosts[0].handles.state);
    ENSURE(gap < tolerance, "the answer is off by %g", gap);
    host_destroy(&hosts[0]);
    host_destroy(&hosts[1]);
}

static void the_steady_state_is_the_serial_one(void)
{
    compare_with_serial(THETA_BOX, "", 1e-6);
    compare_with_serial(THETA_BOX, "scheme=lgs", 1e-6);
}

/* The blocks are differences, whose step depends on the last bits of a global norm. */
static void coloured_blocks_give_the_serial_adi_step(void)
{
    compare_with_serial(THETA_BOX, "scheme=adi linearised=on theta=1", 1e-7);
}

static void the_stencil_is_found_across_ranks(void)
{
    compare_with_serial(THETA_FIND_STENCIL, "scheme=adi linearised=on theta=1", 1e-7);
    compare_with_serial(THETA_FIND_STENCIL, "", 1e-6);
}

/* Each value is the number of its cell, and the halo is deeper than some boxes are wide. */
static void a_halo_holds_the_values_of_the_cells_that_it_stands_for(void)
{
    const Domain domain = {.dimensions = 2, .cells = {NX, NY}, .periodic = 1};
    Split splits[MOST_SPLITS];
    for (int k = all_splits(domain, splits) - 1; k >= 0; k--) {
        theta_mesh *mesh = domain_mesh(domain, splits[k]);
        const Grid *grid = &mesh->grid;
        const Halo halo = halo_create(grid, 5);
        Pool pool = {0};
        double *values = POOL_NEW(&pool, box_size(halo.n), double);
        FOR_BOX (own, ORIGIN, grid->n)
            values[halo_offset(&halo, own)] =
                grid->first[0] + own[0] + NX * (grid->first[1] + own[1]);
        halo_exchange(&halo, values, pool_rows(&pool, 4, halo_layer_size(&halo)));
        int wrong = 0;
        FOR_BOX (place, ORIGIN, halo.n) {
            const int i = (grid->first[0] + place[0] - 5 + NX) % NX,
                      j = grid->first[1] + place[1] - 5;
            wrong += j >= 0 && j < NY && values[box_offset(halo.n, place)] != i + NX * j;
        }
        ENSURE(wrong == 0, "%d values are wrong", wrong);
        pool_release(&pool);
        theta_mesh_destroy(mesh);
    }
}

static void a_routine_that_stops_on_one_rank_stops_all(void)
{
    for (int call = 1; call < 40; call += 3) {
        Host host;
        host_create(&host, MPI_COMM_WORLD, THETA_BOX, "");
        host.calls_until_stop = is_last_rank() ? call : 0;
        ALL_END_AS(theta_solver_steady(host.handles.solver, host.handles.state),
                   THETA_CALLBACK_FAILED, "the residual routine returned -1");
        host_destroy(&host);
    }
}

static void the_checker_sees_the_stencil_across_ranks(void)
{
    for (int box = 0; box < 2; box++) {
        Host host;
        host_create(&host, MPI_COMM_WORLD, box ? THETA_BOX : THETA_STAR, "");
        ALL_END_AS(theta_solver_check(host.handles.solver, host.handles.state),
                   box ? THETA_OK : THETA_CHECK_FAILED, box ? "no mistake" : "wider");
        host_destroy(&host);
    }
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(the_steady_state_is_the_serial_one),
                                 TEST(coloured_blocks_give_the_serial_adi_step),
                                 TEST(the_stencil_is_found_across_ranks),
                                 TEST(a_halo_holds_the_values_of_the_cells_that_it_stands_for),
                                 TEST(a_routine_that_stops_on_one_rank_stops_all),
                                 TEST(the_checker_sees_the_stencil_across_ranks)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
