/* Whole solves in a process that forks, has little address space, or holds many solvers. Linux
 * tells the process's size. */
#include "suite.h"

#include <math.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <thetacfd.h>
#include <unistd.h>

/* How a child ended. Any other code comes from a library that ended the process. */
enum { SOLVED = 70, REFUSED, WRONG };
enum { MB = 1 << 20, PATIENCE = 60 };

typedef struct {
    theta_mesh *mesh;
    theta_state *state;
    theta_operator *op;
    theta_solver *solver;
    int m;
} Plate;

static int diffusion(const theta_faces *faces, double *const *flux, void *context)
{
    for (int v = 0; v < ((const Plate *)context)->m; v++)
        for (int k = 0; k < faces->count; k++)
            flux[v][k] = -faces->normal_gradient[v][k];
    return THETA_CONTINUE;
}

/* A square of n x n cells with m components, each held at 1 on one side. */
static theta_status plate_solve(Plate *p, int n, int m, const char *options)
{
    *p = (Plate){.m = m};
    theta_status status =
        theta_mesh_create_uniform(&p->mesh, THETA_CARTESIAN, 2, (int[]){n, n}, NULL, NULL);
    status = status ? status : theta_state_create(&p->state, p->mesh, m);
    status = status ? status : theta_operator_create(&p->op, p->mesh, m, p);
    status = status ? status : theta_operator_set_flux(p->op, diffusion);
    for (int v = 0; v < m && !status; v++)
        status = theta_operator_set_boundary(p->op, THETA_Y_HIGH, v, THETA_VALUE, 1);
    status = status ? status : theta_solver_create(&p->solver, p->op, THETA_AUTO);
    status = status ? status : theta_solver_set_options(p->solver, options);
    return status ? status : theta_solver_steady(p->solver, p->state);
}

static void plate_destroy(Plate *p)
{
    theta_solver_destroy(p->solver);
    theta_operator_destroy(p->op);
    theta_state_destroy(p->state);
    theta_mesh_destroy(p->mesh);
}

static double corner(const Plate *p)
{
    return *theta_state_at(p->state, 0, 0, 0, 0);
}

static int ending_of(pid_t child)
{
    int how;
    ck_assert_int_eq(waitpid(child, &how, 0), child);
    ck_assert_msg(WIFEXITED(how), "the child hung or crashed");
    return WEXITSTATUS(how);
}

START_TEST(a_child_forked_after_threads_gets_the_parents_bits)
{
    Plate before, after;
    ck_assert_int_eq(plate_solve(&before, 80, 1, "threads=3"), THETA_OK);
    const pid_t child = fork();
    if (child == 0) {
        alarm(PATIENCE);
        const bool same = !plate_solve(&after, 80, 1, "threads=3") &&
                          corner(&after) == corner(&before) &&
                          !theta_solver_step(before.solver, before.state, 0.1);
        _exit(same ? SOLVED : WRONG);
    }
    ck_assert_int_eq(ending_of(child), SOLVED);
    ck_assert_int_eq(theta_solver_step(before.solver, before.state, 0.1), THETA_OK);
    plate_destroy(&before);
}
END_TEST

/* A sanitizer's own mappings would be measured and refused. */
#if defined(__linux__) && !defined(__SANITIZE_ADDRESS__)
#define MEASURES_MEMORY

enum { MAPPED, RESIDENT };

static long process_bytes(int which)
{
    char line[128] = "", *next = line;
    FILE *file = fopen("/proc/self/statm", "r");
    ck_assert(file && fgets(line, sizeof line, file));
    fclose(file);
    const long mapped = strtol(next, &next, 10);
    return (which == MAPPED ? mapped : strtol(next, NULL, 10)) * sysconf(_SC_PAGESIZE);
}

static const struct {
    int n, m;
    const char *options, *stack;
} LIMITED[] = {{96, 1, "threads=1", NULL},
               {160, 1, "threads=48", NULL},
               {96, 1, "threads=12", "40 m"},
               {12, 2, "backend=lapacke", NULL},
               {6, 34, "scheme=afm", NULL}};

static int solve_within(long spare, int which)
{
    const rlim_t most = (rlim_t)(process_bytes(MAPPED) + spare);
    const pid_t child = fork();
    if (child != 0)
        return ending_of(child);
    alarm(PATIENCE);
    setrlimit(RLIMIT_AS, &(struct rlimit){most, most});
    if (LIMITED[which].stack)
        setenv("OMP_STACKSIZE", LIMITED[which].stack, 1);
    Plate p;
    const theta_status status =
        plate_solve(&p, LIMITED[which].n, LIMITED[which].m, LIMITED[which].options);
    if (status == THETA_NO_MEMORY && strstr(theta_message(), " MB more"))
        _exit(REFUSED);
    if (status)
        fprintf(stderr, "%s\n", theta_message());
    _exit(!status && fabs(corner(&p) - 1) < 1e-4 ? SOLVED : WRONG);
}

START_TEST(under_a_limit_a_solve_succeeds_or_says_what_it_lacked)
{
    int ending = 0;
    for (long spare = 3; spare < 1000 && ending != SOLVED; spare += spare / 2) {
        ending = solve_within(spare * MB, _i);
        ck_assert_msg(ending == SOLVED || ending == REFUSED, "%ld MB: ended with %d", spare,
                      ending);
    }
    ck_assert_int_eq(ending, SOLVED);
}
END_TEST

START_TEST(many_solvers_take_about_the_memory_that_they_report)
{
    enum { SOLVERS = 20, EAGER = 12 * MB }; /* the huge pages that any thread may start with */
    const int n = 8 << _i;
    Plate first, plates[SOLVERS];
    ck_assert_int_eq(plate_solve(&first, n, 2, ""), THETA_OK);
    const long before = process_bytes(RESIDENT);
    for (int k = 0; k < SOLVERS; k++)
        ck_assert_int_eq(plate_solve(&plates[k], n, 2, ""), THETA_OK);
    const double reported = SOLVERS * (double)theta_solver_stats(first.solver)->memory;
    ck_assert_double_lt((double)(process_bytes(RESIDENT) - before), 1.5 * reported + EAGER);
    for (int k = 0; k < SOLVERS; k++)
        plate_destroy(&plates[k]);
    plate_destroy(&first);
}
END_TEST

#endif

Suite *test_suite(void)
{
    Suite *suite = suite_create("host_process");
    TCase *tests = tcase_create("host_process");
    tcase_add_test(tests, a_child_forked_after_threads_gets_the_parents_bits);
#ifdef MEASURES_MEMORY
    tcase_add_loop_test(tests, under_a_limit_a_solve_succeeds_or_says_what_it_lacked, 0,
                        sizeof LIMITED / sizeof *LIMITED);
    tcase_add_loop_test(tests, many_solvers_take_about_the_memory_that_they_report, 0, 4);
#endif
    suite_add_tcase(suite, tests);
    return suite;
}
