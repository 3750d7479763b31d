/* Each allocation of a collective call fails in turn, on one rank. */
#include "plume.h"

static int until_failure; /* 0: none fails */

static bool strikes(void)
{
    return until_failure > 0 && --until_failure == 0;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker's names
void *__real_malloc(size_t size), *__real_calloc(size_t count, size_t size);
void *__wrap_malloc(size_t size), *__wrap_calloc(size_t count, size_t size);
void *__real_pool_alloc(Pool *pool, size_t count, size_t size);
void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size);

void *__wrap_malloc(size_t size)
{
    return strikes() ? NULL : __real_malloc(size);
}

void *__wrap_calloc(size_t count, size_t size)
{
    return strikes() ? NULL : __real_calloc(count, size);
}

/* A large pool carves its arrays from a mapping, without calloc(). */
void *__wrap_pool_alloc(Pool *pool, size_t count, size_t size)
{
    const int left = until_failure;
    until_failure = 0;
    pool->failed |= left == 1;
    void *memory = __real_pool_alloc(pool, count, size);
    until_failure = left > 0 ? left - 1 : 0;
    return memory;
}
// NOLINTEND(bugprone-reserved-identifier)

typedef struct {
    theta_status (*call)(Plume *plume);
    const char *options;
    theta_status usual;
    int cells;
} Job;

/* False once the call makes fewer allocations than `turn`. A call that has failed must then work.
 */
static bool fail_once(Job job, int turn)
{
    const Domain domain = {.dimensions = 2, .cells = {job.cells, job.cells}, .periodic = 1};
    Plume plume = {0};
    if (job.options)
        plume_create(&plume, domain, BY_LIBRARY, job.options);
    else
        plume.mesh = domain_mesh(domain, WHOLE);
    label("allocation %d, %s", turn, job.options ? job.options : "");
    until_failure = is_last_rank() ? turn : 0;
    theta_status status = job.call(&plume);
    const bool struck = largest_of_ranks(until_failure) == 0;
    until_failure = 0;
    if (struck) {
        ALL_END_AS(status, THETA_NO_MEMORY, "memory");
        status = job.call(&plume);
    }
    ALL_END_AS(status, job.usual, "");
    plume_destroy(&plume);
    return struck;
}

static void fail_each(Job job)
{
    int turn = 1;
    while (fail_once(job, turn))
        turn++;
    ENSURE(turn > 1, "no allocation has failed");
}

static theta_status distribute(Plume *plume)
{
    return theta_mesh_distribute(plume->mesh, MPI_COMM_WORLD, NULL, NULL);
}

static theta_status steady(Plume *plume)
{
    return theta_solver_steady(plume->solver, plume->state);
}

static theta_status step(Plume *plume)
{
    return theta_solver_step(plume->solver, plume->state, 0.01);
}

static theta_status check(Plume *plume)
{
    return theta_solver_check(plume->solver, plume->state);
}

static theta_status write_and_read(Plume *plume)
{
    theta_status status = theta_state_write_vtk(plume->state, "plume.pvts");
    if (status == THETA_OK)
        status = theta_solver_save_file(plume->solver, plume->state, "plume");
    return status ? status : theta_solver_load_file(plume->solver, plume->state, "plume");
}

static theta_status create_linear(Plume *plume)
{
    theta_linear *linear = NULL;
    const theta_status status = theta_linear_create(&linear, plume->mesh, SPECIES, NULL);
    theta_linear_destroy(linear);
    return status;
}

static void set_up_and_files_lack_memory_on_all_ranks(void)
{
    fail_each((Job){distribute, NULL, THETA_OK, 6});
    fail_each((Job){write_and_read, "", THETA_OK, 6});
    fail_each((Job){create_linear, "", THETA_OK, 6});
    fail_each((Job){check, "", THETA_OK, 6});
}

static void solves_lack_memory_on_all_ranks(void)
{
    fail_each((Job){steady, "max_steps=1 sequence=on", THETA_OUT_OF_STEPS, 24});
    fail_each((Job){step, "scheme=afm linearised=on", THETA_OK, 6});
}

int main(int argc, char **argv)
{
    static const Test tests[] = {TEST(set_up_and_files_lack_memory_on_all_ranks),
                                 TEST(solves_lack_memory_on_all_ranks)};
    return run_tests(argc, argv, tests, LENGTH(tests));
}
