/* All that differs between the serial program and the MPI one. */
#include "team.h"

#include <stdarg.h>
#include <stdio.h>

#ifdef SPHERE_MPI
#include <thetacfd_mpi.h>

void team_start(int *argc, char ***argv)
{
    int provided = 0;
    MPI_Init_thread(argc, argv, MPI_THREAD_FUNNELED, &provided);
}

void team_finish(void)
{
    MPI_Finalize();
}

int team_rank(void)
{
    int rank = 0;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

int team_size(void)
{
    int size = 1;
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    return size;
}

theta_status team_distribute(theta_mesh *mesh)
{
    return theta_mesh_distribute(mesh, MPI_COMM_WORLD, NULL, NULL);
}

void team_sum(double *values, size_t count)
{
    const size_t most = (size_t)1 << 24; /* MPI counts are ints */
    for (size_t done = 0; done < count; done += most) {
        const int part = (int)(count - done < most ? count - done : most);
        MPI_Allreduce(MPI_IN_PLACE, values + done, part, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    }
}

/* Memory may run out on one rank alone, while the others wait for it. */
static void abandon_team(void)
{
    if (team_size() == 1)
        return;
    fprintf(stderr, "sphere_flow: %s\n", theta_message());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

#else

static void abandon_team(void)
{
}

void team_start(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
}

void team_finish(void)
{
}

int team_rank(void)
{
    return 0;
}

int team_size(void)
{
    return 1;
}

theta_status team_distribute(theta_mesh *mesh)
{
    (void)mesh;
    return THETA_OK;
}

void team_sum(double *values, size_t count)
{
    (void)values;
    (void)count;
}

#endif

bool team_any(bool condition)
{
    double votes = condition;
    team_sum(&votes, 1);
    return votes > 0;
}

bool complain(const char *format, ...)
{
    if (team_rank() != 0)
        return false;
    va_list arguments;
    va_start(arguments, format);
    fputs("sphere_flow: ", stderr);
    vfprintf(stderr, format, arguments);
    fputc('\n', stderr);
    va_end(arguments);
    return false;
}

bool succeeded(theta_status status)
{
    if (status == THETA_NO_MEMORY)
        abandon_team();
    return status == THETA_OK || complain("%s", theta_message());
}
