/* Way 3 on several ranks, against a known solution. */
#include "plume.h"

enum { ENTRIES = SPECIES * SPECIES, MOST_CELLS = 256 };

typedef struct {
    Domain domain;
    int first[3], n[3];
    theta_mesh *mesh;
    theta_state *b, *x;
    theta_linear *linear;
} System;

static double known(const int at[3], int c)
{
    return cos(at[0] + 2 * at[1] + 3 * at[2] + 4 * c);
}

/* The diagonal dominates. */
static double entry(const int at[3], int side, int e)
{
    const double noise = sin(3 * at[0] + 5 * at[1] + 7 * at[2] + 11 * side + 13 * e);
    return 0.1 * noise + (e % (SPECIES + 1) ? 0 : side == THETA_NO_SIDE ? 8 : -1);
}

/* Moves to the neighbour; false if there is none. */
static bool step_toward(const Domain *domain, int side, int at[3])
{
    if (side == THETA_NO_SIDE)
        return true;
    const int d = side / 2, n = domain->cells[d], to = at[d] + (side % 2 ? 1 : -1);
    at[d] = (to + n) % n;
    return to == at[d] || domain->periodic >> d & 1;
}

/* Sets one side's blocks, and adds their product with the known solution to b. */
static void add_side(const System *self, int side)
{
    double blocks[MOST_CELLS][ENTRIES];
    FOR_BOX (own, ORIGIN, self->n) {
        int at[3], other[3];
        for (int d = 0; d < 3; d++)
            at[d] = other[d] = self->first[d] + own[d];
        const bool inside = step_toward(&self->domain, side, other);
        for (int e = 0; e < ENTRIES; e++) {
            blocks[box_offset(self->n, own)][e] = entry(at, side, e);
            *theta_state_at(self->b, e / SPECIES, own[0], own[1], own[2]) +=
                inside * entry(at, side, e) * known(other, e % SPECIES);
        }
    }
    SUCCEEDS(theta_linear_set_blocks(self->linear, side, blocks[0]));
}

static System system_create(Domain domain, Split split, const char *options)
{
    System self = {.domain = domain, .n = {1, 1, 1}, .mesh = domain_mesh(domain, split)};
    label("%dx%dx%d boxes, %s", split.parts[0], split.parts[1], split.parts[2], options);
    SUCCEEDS(theta_mesh_box(self.mesh, self.first, self.n));
    SUCCEEDS(theta_state_create(&self.b, self.mesh, SPECIES));
    SUCCEEDS(theta_state_create(&self.x, self.mesh, SPECIES));
    SUCCEEDS(theta_linear_create(&self.linear, self.mesh, SPECIES, options));
    for (int side = THETA_NO_SIDE; side < 2 * domain.dimensions; side++)
        add_side(&self, side);
    return self;
}

static void system_destroy(const System *self)
{
    theta_linear_destroy(self->linear);
    theta_state_destroy(self->b);
    theta_state_destroy(self->x);
    theta_mesh_destroy(self->mesh);
}

static void solve_on_every_split(Domain domain, const char *options, double tolerance)
{
    Split splits[MOST_SPLITS];
    for (int s = all_splits(domain, splits) - 1; s >= 0; s--) {
        const System system = system_create(domain, splits[s], options);
        SUCCEEDS(theta_linear_solve(system.linear, system.b, system.x, NULL));
        FOR_BOX (own, ORIGIN, system.n) {
            const int *first = system.first;
            const int at[3] = {first[0] + own[0], first[1] + own[1], first[2] + own[2]};
            for (int c = 0; c < SPECIES; c++) {
                const double x = *theta_state_at(system.x, c, own[0], own[1], own[2]);
                ENSURE(fabs(x - known(at, c)) < tolerance, "x is off by %g", x - known(at, c));
            }
        }
        system_destroy(&system);
    }
}

static const Domain BLOCK = {.dimensions = 3, .cells = {8, 5, 6}, .periodic = 5};

static void gmres_finds_the_known_solution(void)
{
    static const char *const options[] = {"", "preconditioner=ilu", "preconditioner=lgs",
                                          "preconditioner=adi"};
    for (int k = 0; k < LENGTH(options); k++)
        solve_on_every_split(BLOCK, options[k], 1e-6);
}

static void lines_and_the_band_are_exact_without_gmres(void)
{
    for (unsigned periodic = 0; periodic < 2; periodic++)
        solve_on_every_split((Domain){.dimensions = 1, .cells = {23}, .periodic = periodic},
                             "preconditioner=lines krylov_max=0", 1e-13);
    solve_on_every_split(BLOCK, "preconditioner=banded krylov_max=0", 1e-13);
}

static void trouble_on_one_rank_fails_the_solve_on_all(void)
{
    double blocks[MOST_CELLS][ENTRIES] = {{0}};
    const System system = system_create(BLOCK, BY_LIBRARY, "preconditioner=semi-explicit");
    theta_linear *other = NULL;
    ALL_END_AS(theta_linear_create(&other, system.mesh, SPECIES, is_last_rank() ? "tol" : ""),
               THETA_BAD_ARGUMENT, "tol");
    *theta_state_at(system.b, 0, 0, 0, 0) = is_last_rank() ? NAN : 0;
    ALL_END_AS(theta_linear_solve(system.linear, system.b, system.x, NULL), THETA_NOT_FINITE,
               "b is NaN");
    *theta_state_at(system.b, 0, 0, 0, 0) = 0;
    for (int k = is_last_rank(); k < MOST_CELLS; k++)
        blocks[k][0] = blocks[k][ENTRIES - 1] = 1;
    SUCCEEDS(theta_linear_set_blocks(system.linear, THETA_NO_SIDE, blocks[0]));
    ALL_END_AS(theta_linear_solve(system.linear, system.b, system.x, NULL), THETA_SINGULAR,
               "singular at cell");
    system_destroy(&system);
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(gmres_finds_the_known_solution),
                                 TEST(lines_and_the_band_are_exact_without_gmres),
                                 TEST(trouble_on_one_rank_fails_the_solve_on_all)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
