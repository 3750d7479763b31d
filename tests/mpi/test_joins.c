/* The methods on blocks that several ranks hold, against one rank that holds them all. */
#include "cut_star.h"
#include "harness.h"
#include "mesh/mesh.h"

/* Any distributed mesh lends its peers. */
static theta_mesh *lender(void)
{
    theta_mesh *mesh;
    SUCCEEDS(theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, (int[]){64}, NULL, NULL));
    SUCCEEDS(theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL));
    return mesh;
}

static double gap(const double *a, const double *b, ptrdiff_t count)
{
    double most = 0;
    for (ptrdiff_t k = 0; k < count; k++)
        most = fabs(a[k] - b[k]) <= most ? most : fabs(a[k] - b[k]);
    return most;
}

/* Diffusion on flat cells, with a fold. */
static Star stiff_star(int n0, int n1, int m)
{
    Star star = star_create((Shape){2, {n0, n1}, 0}, m);
    star.fold = n0 / 4;
    for (ptrdiff_t k = 0; k < star.size; k++) {
        const ptrdiff_t cell = k / m, own = k % m * (m + 1);
        for (int side = 0; side < 4; side++) {
            const double rate = side < 2 ? 1 : 1e5 * pow(0.7, (int)(cell / n0) + side % 2);
            const bool inner = star_neighbour(&star, side, cell, true) >= 0;
            star_block(&star, side, cell)[own] = inner ? -rate : 0;
            star_block(&star, DIAGONAL, cell)[own] += inner || side < 2 ? rate : 0;
        }
        star_block(&star, DIAGONAL, cell)[k % m * m + (k + 1) % m] += k % 2 ? 0.01 : -0.01;
    }
    return star;
}

static double *answer(Star *star, const Peers *peers, const Method *method, MethodSettings settings)
{
    Cut cut;
    cut_init(&cut, star, (int[]){4, 3, 1}, 3, peers);
    ENSURE(!cut_factor(&cut, method, (Backend){.isa = isa_best()}, settings, true, 1, NULL).found,
           "singular");
    double *x = cut_solve(&cut, star_multiply(star, star_random_vector(star, 1)));
    preconditioner_release(&cut.matrix);
    return x;
}

static void sweeps_and_the_band_do_not_depend_on_who_holds_the_boxes(void)
{
    enum { METHODS = 6 };
    static const Method *const methods[METHODS] = {&method_jacobi, &method_ilu, &method_lgs,
                                                   &method_adi,    &method_afm, &method_banded};
    theta_mesh *mesh = lender();
    for (int k = 0; k < 2 * METHODS; k++) {
        const MethodSettings settings = {.sweeps = 3, .dissipation = k % 2};
        Star star = k % 2 || methods[k / 2] == &method_afm
                        ? star_random((Shape){2, {13, 9}, 3}, 3, 2)
                        : stiff_star(20, 12, 2);
        label("case %d", k);
        const double off = gap(answer(&star, mesh->grid.peers, methods[k / 2], settings),
                               answer(&star, NULL, methods[k / 2], settings), star.size);
        ENSURE(off < 1e-9, "off by %g", off);
        pool_release(&star.pool);
    }
    theta_mesh_destroy(mesh);
}

static void multigrid_takes_no_more_iterations_with_stiff_links_between_ranks(void)
{
    theta_mesh *mesh = lender();
    Star star = stiff_star(96, 40, 2);
    int iterations[2];
    for (int spread = 0; spread < 2; spread++) {
        Cut cut;
        cut_init(&cut, &star, (int[]){4, 2, 1}, 5, spread ? mesh->grid.peers : NULL);
        cut_factor(&cut, &method_multigrid, (Backend){.isa = isa_best(), .single = true},
                   (MethodSettings){0}, false, 1, NULL);
        iterations[spread] =
            cut_iterations(&cut, star_multiply(&star, star_random_vector(&star, 1)));
        preconditioner_release(&cut.matrix);
    }
    ENSURE(iterations[0] <= 20 && iterations[1] <= iterations[0] + 1,
           "%d iterations on one rank, %d on all", iterations[0], iterations[1]);
    pool_release(&star.pool);
    theta_mesh_destroy(mesh);
}

static int applications;

static void count_and_apply(void *self, const void *b, void *x)
{
    applications++;
    method_banded.apply(self, b, x);
}

static void *create_counted(const Stencil *stencil, const MethodSettings *settings, Pool *pool)
{
    static Method counted;
    counted = method_banded;
    counted.apply = count_and_apply;
    return gathered_create(&counted, stencil, settings, pool);
}

static void a_level_of_few_cells_that_is_visited_often_is_solved_only_when_it_is_factored(void)
{
    const Method method = {STENCIL_WHOLE, create_counted, gathered_factor, gathered_apply};
    theta_mesh *mesh = lender();
    Star star = star_random((Shape){2, {4, 4}, 1}, 3, 2);
    const double *x = star_random_vector(&star, 1);
    Cut cut;
    cut_init(&cut, &star, (int[]){4, 3, 1}, 3, mesh->grid.peers);
    for (int visits = 1; visits <= 32; visits *= 32) {
        applications = 0;
        cut_factor(&cut, &method, (Backend){.isa = isa_best()}, (MethodSettings){.visits = visits},
                   false, 1, NULL);
        const int before = applications;
        ENSURE(before == (visits > 1 ? 3 * cut.space.cells : 0), "%d solves to factor", before);
        ENSURE(gap(cut_solve(&cut, star_multiply(&star, x)), x, star.size) < 1e-13, "wrong");
        ENSURE(applications - before == (visits == 1), "%d solves", applications - before);
        preconditioner_release(&cut.matrix);
    }
    pool_release(&star.pool);
    theta_mesh_destroy(mesh);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {
        TEST(sweeps_and_the_band_do_not_depend_on_who_holds_the_boxes),
        TEST(multigrid_takes_no_more_iterations_with_stiff_links_between_ranks),
        TEST(a_level_of_few_cells_that_is_visited_often_is_solved_only_when_it_is_factored)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
