/* Each allocation, and each call of a callback, fails in turn. That must give a status, leak
 * nothing, leave the last good state, and leave a solver that can finish the job. */
#include "expect.h"
#include "mixture.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

typedef enum { NO_MEMORY, STOP, RETRY, RETRY_FOR_EVER, NOT_A_NUMBER, FAULTS } Fault;

static struct {
    bool armed;
    Fault fault;
    long events, chosen;
} plan;

static bool strikes(bool allocation)
{
    if (!plan.armed || allocation != (plan.fault == NO_MEMORY))
        return false;
    const long event = plan.events++;
    return event == plan.chosen || (plan.fault == RETRY_FOR_EVER && event > plan.chosen);
}

/* ---- Allocations ---- */

static void *live[8192];
static int living;

static void *noted(void *memory)
{
    if (plan.armed && memory && living < LENGTH(live))
        live[living++] = memory;
    return memory;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_malloc(size_t size), *__real_calloc(size_t count, size_t size);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t count, size_t size);
char *__wrap_strdup(const char *text);
void __real_free(void *memory), __wrap_free(void *memory);

void *__wrap_malloc(size_t size)
{
    return strikes(true) ? NULL : noted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size)
{
    return strikes(true) ? NULL : noted(__real_calloc(count, size));
}

char *__wrap_strdup(const char *text)
{
    char *copy = __wrap_malloc(strlen(text) + 1);
    return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

void __wrap_free(void *memory)
{
    for (int k = living - 1; k >= 0; k--) {
        if (live[k] == memory) {
            live[k] = live[--living];
            break;
        }
    }
    __real_free(memory);
}
// NOLINTEND(bugprone-reserved-identifier)

/* ---- Callbacks ---- */

static int outcome(int code, double *output)
{
    if (!strikes(false))
        return code;
    if (plan.fault == NOT_A_NUMBER)
        *output = NAN;
    return plan.fault == NOT_A_NUMBER ? 0 : plan.fault == STOP ? THETA_STOP : THETA_RETRY;
}

static int mixture_primitive(const theta_cells *cells, double *const *out, void *context)
{
    for (int c = 0; c < ((const Mixture *)context)->setup.m; c++)
        memcpy(out[c], cells->conserved[c], (size_t)cells->count * sizeof(double));
    return 0;
}

static int mixture_inflow(const theta_faces *faces, double *const *out, void *context)
{
    (void)context;
    for (int k = 0; k < faces->count; k++)
        out[0][k] = faces->side == THETA_X_LOW;
    return 0;
}

#define FALLIBLE(name, Batch)                                                                      \
    static int name(const Batch *batch, double *const *out, void *context)                         \
    {                                                                                              \
        return outcome(mixture_##name(batch, out, context), out[0]);                               \
    }

FALLIBLE(flux, theta_faces)
FALLIBLE(flux_jacobian, theta_faces)
FALLIBLE(inflow, theta_faces)
FALLIBLE(source, theta_cells)
FALLIBLE(source_jacobian, theta_cells)
FALLIBLE(primitive, theta_cells)
FALLIBLE(wave_speed, theta_cells)

static int residual(double time, int linearising, void *context)
{
    return outcome(mixture_residual(time, linearising, context), ((Mixture *)context)->r);
}

static int blocks(const theta_cells *cells, int side, double *const *out, void *context)
{
    return outcome(mixture_blocks(cells, side, out, context), out[0]);
}

static void create(Mixture *it, MixtureSetup setup)
{
    EXPECT_OK(mixture_create(it, setup));
    EXPECT_OK(theta_operator_set_wave_speed(it->op, setup.wave_speed ? wave_speed : NULL));
    if (setup.routine) {
        EXPECT_OK(
            theta_operator_set_residual(it->op, residual, it->state, it->output, THETA_STAR, 1));
        EXPECT_OK(theta_operator_set_blocks(it->op, setup.derivatives ? blocks : NULL));
        return;
    }
    EXPECT_OK(theta_operator_set_flux(it->op, flux));
    EXPECT_OK(theta_operator_set_source(it->op, source));
    EXPECT_OK(theta_operator_set_boundary(it->op, THETA_X_LOW, 0, THETA_VALUE, 1));
    if (setup.derivatives) {
        EXPECT_OK(theta_operator_set_jacobians(it->op, flux_jacobian, source_jacobian));
        EXPECT_OK(theta_operator_set_primitive(it->op, primitive));
        EXPECT_OK(theta_operator_set_boundary_values(it->op, inflow));
    }
}

/* ---- Jobs ---- */

static theta_status steady(Mixture *it)
{
    return theta_solver_steady(it->solver, it->state);
}

static theta_status advance(Mixture *it)
{
    return theta_solver_advance(it->solver, it->state, 0.02);
}

static theta_status check(Mixture *it)
{
    return theta_solver_check(it->solver, it->state);
}

static theta_status files(Mixture *it)
{
    char path[] = "/tmp/thetacfd-failures-XXXXXX";
    close(mkstemp(path));
    theta_status status = theta_state_write_vtk(it->state, path);
    status = status ? status : theta_solver_save_file(it->solver, it->state, path);
    status = status ? status : theta_solver_load_file(it->solver, it->state, path);
    remove(path);
    return status;
}

/* Solves x = q, and tries again after a failure, which must then be mended. */
static theta_status linear(Mixture *it)
{
    double identity[4 * 64];
    theta_linear *system;
    for (int e = 0; e < LENGTH(identity); e++)
        identity[e] = e % 4 == 0 || e % 4 == 3;
    theta_status status = theta_linear_create(&system, it->mesh, 2, it->setup.options);
    status = status ? status : theta_linear_set_blocks(system, THETA_NO_SIDE, identity);
    status = status ? status : theta_linear_solve(system, it->state, it->output, NULL);
    if (system && (theta_linear_set_blocks(system, THETA_NO_SIDE, identity) ||
                   theta_linear_solve(system, it->state, it->output, NULL) ||
                   relative_gap(it->r, it->q, it->size) > 1e-12))
        status = THETA_DIVERGED;
    theta_linear_destroy(system);
    return status;
}

static theta_status handles(Mixture *it)
{
    static const double x[] = {0, 1, 0, 1}, y[] = {0, 0, 1, 1};
    Mixture other;
    theta_mesh *mesh = NULL;
    theta_status status = mixture_create(&other, it->setup);
    status = status ? status
                    : theta_mesh_create_curvilinear(&mesh, 2, (const int[]){1, 1},
                                                    (const double *[]){x, y});
    theta_mesh_destroy(mesh);
    mixture_destroy(&other);
    return status;
}

#define ROW .dimensions = 1, .cells = {5}, .m = 2
#define PLANE .dimensions = 2, .cells = {7, 6}, .periodic = 2, .m = 2
#define ALL_CALLBACKS .derivatives = true, .wave_speed = true

static const struct {
    theta_status (*run)(Mixture *it);
    MixtureSetup setup;
} JOBS[] = {
    {steady, {ROW}},
    {steady, {ROW, ALL_CALLBACKS}},
    {steady, {ROW, .routine = true}},
    {steady, {ROW, ALL_CALLBACKS, .routine = true, .scheme = THETA_LGS}},
    {advance, {ROW}},
    {advance, {ROW, ALL_CALLBACKS, .scheme = THETA_AFM, .options = "dt=0.01"}},
    {advance, {ROW, .routine = true, .scheme = THETA_EXPLICIT}},
    {advance, {ROW, ALL_CALLBACKS, .routine = true}},
    {check, {ROW, ALL_CALLBACKS}},
    {check, {ROW, ALL_CALLBACKS, .routine = true}},
    {steady, {.dimensions = 1, .cells = {160}, .m = 1, .options = "sequence=on tolerance=1e-10"}},
    /* These add allocations only: */
    {steady,
     {.dimensions = 2, .cells = {32, 32}, .m = 1, .options = "sequence=on tolerance=1e-10"}},
    {steady, {PLANE, .routine = true}},
    {steady, {PLANE, .scheme = THETA_ADI}},
    {advance, {PLANE, .options = "preconditioner=banded"}},
    {files, {PLANE}},
    {linear, {PLANE}},
    {linear, {PLANE, .options = "preconditioner=adi"}},
    {handles, {PLANE, .routine = true}},
};

enum { CALLBACK_JOBS = 11, MOST_STEPS = 256 };

/* The states of an undisturbed run. */
typedef struct {
    Mixture it;
    double *states[MOST_STEPS];
    int count;
} Path;

static int record(const theta_stats *stats, void *context)
{
    (void)stats;
    Path *path = context;
    path->states[path->count++] = mixture_snapshot(&path->it);
    return path->count == MOST_STEPS;
}

/* Mesh sequencing also passes through a state that no step of this mesh has led to. */
static bool is_last_good(const Mixture *it, const Path *path)
{
    const int64_t steps = theta_solver_stats(it->solver)->steps;
    if (it->setup.options && strstr(it->setup.options, "sequence"))
        return relative_gap(it->q, path->it.q, it->size) < 1;
    return steps < path->count && mixture_holds(it, path->states[steps]);
}

static bool is_fitting(theta_status status, Fault fault, bool checking)
{
    if (fault == NO_MEMORY)
        return status == THETA_OK ||
               (status == THETA_NO_MEMORY && strstr(theta_message(), "memory"));
    if (fault == STOP)
        return status == THETA_CALLBACK_FAILED;
    if (fault == NOT_A_NUMBER)
        return status == THETA_OK || status == THETA_NOT_FINITE ||
               (checking && status == THETA_CHECK_FAILED);
    return status == THETA_OK || status == THETA_CALLBACK_FAILED ||
           (fault == RETRY_FOR_EVER && status == THETA_STEP_TOO_SMALL);
}

static bool can_restart(Mixture *it)
{
    static unsigned char buffer[1 << 16];
    size_t size;
    return theta_solver_save(it->solver, it->state, buffer, sizeof buffer, &size) == THETA_OK &&
           theta_solver_load(it->solver, it->state, buffer, size) == THETA_OK;
}

/* False once the job ends before the chosen event. */
static bool survives(int job, Fault fault, long chosen, const Path *path)
{
    Mixture it;
    const char *flaw = NULL;
    create(&it, JOBS[job].setup);
    plan.fault = fault;
    plan.events = 0;
    plan.chosen = chosen;
    plan.armed = true;
    const theta_status status = JOBS[job].run(&it);
    plan.armed = false;
    const bool struck = plan.events > chosen;
    if (struck ? !is_fitting(status, fault, JOBS[job].run == check) : status != THETA_OK)
        flaw = "the wrong status";
    else if (status != THETA_OK && !is_last_good(&it, path))
        flaw = "a state that is not the last good one";
    else if (chosen % 3 == 1 && !can_restart(&it))
        flaw = "a checkpoint that cannot be loaded";
    else if (status != THETA_OK && JOBS[job].run(&it) != THETA_OK)
        flaw = "a solver that no longer works";
    else if (relative_gap(it.q, path->it.q, it.size) > (JOBS[job].run == advance ? 2e-3 : 1e-6))
        flaw = "a wrong answer";
    mixture_destroy(&it);
    if (flaw || living)
        ck_abort_msg("job %d, fault %d at event %ld gives %s: status %d, %s", job, fault, chosen,
                     flaw ? flaw : "a leak", status, theta_message());
    return struck;
}

static void fail_in_turn(int job, Fault fault)
{
    Path path = {0};
    create(&path.it, JOBS[job].setup);
    record(NULL, &path);
    EXPECT_OK(theta_solver_set_monitor(path.it.solver, record, &path));
    EXPECT_OK(JOBS[job].run(&path.it));
    long chosen = 0;
    while (survives(job, fault, chosen, &path))
        chosen++;
    ck_assert_int_gt(chosen, 0);
    mixture_destroy(&path.it);
    while (path.count)
        free(path.states[--path.count]);
}

START_TEST(any_allocation_may_fail)
{
    fail_in_turn(_i, NO_MEMORY);
}
END_TEST

START_TEST(any_call_of_a_callback_may_stop_refuse_or_give_nan)
{
    fail_in_turn(_i % CALLBACK_JOBS, STOP + _i / CALLBACK_JOBS);
}
END_TEST

START_TEST(no_step_after_the_first_allocates)
{
    Mixture it;
    const bool in_time = _i & 1;
    create(&it, (MixtureSetup){PLANE, .routine = _i & 2, .wave_speed = _i & 4, .scheme = _i / 8,
                               .options = "max_steps=1 courant_max=2"});
    for (int step = 0; step < 12; step++) {
        plan.chosen = -1;
        plan.armed = step > 0;
        const theta_status status =
            in_time ? theta_solver_advance(it.solver, it.state, 100) : steady(&it);
        plan.armed = false;
        EXPECT(status, THETA_OUT_OF_STEPS, "");
    }
    ck_assert_int_eq(plan.events, 0);
    mixture_destroy(&it);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("injected failures");
    TCase *tests = tcase_create("injected failures");
    tcase_add_loop_test(tests, any_allocation_may_fail, 0, LENGTH(JOBS));
    tcase_add_loop_test(tests, any_call_of_a_callback_may_stop_refuse_or_give_nan, 0,
                        CALLBACK_JOBS * (FAULTS - STOP));
    tcase_add_loop_test(tests, no_step_after_the_first_allocates, 0, 8 * (THETA_NEWTON_KRYLOV + 1));
    suite_add_tcase(suite, tests);
    return suite;
}
