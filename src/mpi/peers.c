/* The exchange-and-reduce interface on MPI. */
#include "mesh/distribute.h"

#include <stdlib.h>
#include <thetacfd_mpi.h>

/* MPI counts in ints, so longer arrays go in pieces. */
enum { PIECE = 1 << 27 };

typedef struct {
    Peers peers;
    MPI_Comm all;
    MPI_Comm line[3]; /* the ranks along each direction, in order */
    int neighbour[3][2];
} Network;

static void connect_lines(void *context, const int parts[3], const int part[3],
                          const bool periodic[3])
{
    Network *network = context;
    for (int d = 0; d < 3; d++) {
        if (parts[d] == 1)
            continue;
        int line[3] = {part[0], part[1], part[2]};
        line[d] = 0;
        MPI_Comm_split(network->all, (int)box_offset(parts, line), part[d], &network->line[d]);
        for (int end = 0; end < 2; end++) {
            const int other = part[d] + (end ? 1 : -1);
            const bool exists = periodic[d] || (other >= 0 && other < parts[d]);
            network->neighbour[d][end] = exists ? (other + parts[d]) % parts[d] : MPI_PROC_NULL;
        }
    }
}

static int piece_of(ptrdiff_t left)
{
    return left < PIECE ? (int)left : PIECE;
}

static void exchange(void *context, int direction, double *const send[2], double *const receive[2],
                     ptrdiff_t count)
{
    const Network *network = context;
    for (ptrdiff_t at = 0; at < count; at += PIECE) {
        MPI_Request requests[4];
        for (int end = 0; end < 2; end++) { /* the tag is the end at which a message leaves */
            const int other = network->neighbour[direction][end];
            MPI_Irecv(receive[end] + at, piece_of(count - at), MPI_DOUBLE, other, 1 - end,
                      network->line[direction], &requests[end]);
            MPI_Isend(send[end] + at, piece_of(count - at), MPI_DOUBLE, other, end,
                      network->line[direction], &requests[2 + end]);
        }
        MPI_Status statuses[4];
        MPI_Waitall(4, requests, statuses);
    }
}

static void reduce(void *context, Reduction reduction, double *values, ptrdiff_t count)
{
    const Network *network = context;
    for (ptrdiff_t at = 0; at < count; at += PIECE)
        MPI_Allreduce(MPI_IN_PLACE, values + at, piece_of(count - at), MPI_DOUBLE,
                      reduction == REDUCE_SUM ? MPI_SUM : MPI_MAX, network->all);
}

static void gather(void *context, int direction, const double *mine, double *all, ptrdiff_t count)
{
    const Network *network = context;
    MPI_Allgather(mine, (int)count, MPI_DOUBLE, all, (int)count, MPI_DOUBLE,
                  network->line[direction]);
}

static bool mpi_is_running(void)
{
    int started = 0, finished = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&finished);
    return started && !finished;
}

static void free_communicators(Network *network)
{
    if (!mpi_is_running())
        return;
    for (int d = 0; d < 3; d++)
        if (network->line[d] != MPI_COMM_NULL)
            MPI_Comm_free(&network->line[d]);
    MPI_Comm_free(&network->all);
}

static void release(void *context)
{
    free_communicators(context);
    free(context);
}

static theta_status require_running(void)
{
    return mpi_is_running() ? THETA_OK
                            : theta_private_fail(THETA_BAD_ARGUMENT,
                                                 "theta_mesh_distribute: MPI is not running; the "
                                                 "host calls MPI_Init first");
}

theta_status theta_mesh_distribute(theta_mesh *mesh, MPI_Comm comm, const int *first,
                                   const int *cells)
{
    if (require_running() != THETA_OK)
        return THETA_BAD_ARGUMENT;
    int between_groups = 0;
    if (comm != MPI_COMM_NULL)
        MPI_Comm_test_inter(comm, &between_groups);
    if (comm == MPI_COMM_NULL || between_groups)
        return theta_private_fail(THETA_BAD_ARGUMENT, "theta_mesh_distribute: comm is "
                                                      "MPI_COMM_NULL or an intercommunicator");
    /* A rank without memory still takes part in the agreement, from the stack. */
    Network spare, *kept = calloc(1, sizeof *kept), *network = kept ? kept : &spare;
    *network = (Network){.peers = {network, 0, 1, connect_lines, exchange, reduce, gather, release},
                         .line = {MPI_COMM_NULL, MPI_COMM_NULL, MPI_COMM_NULL}};
    if (MPI_Comm_dup(comm, &network->all) != MPI_SUCCESS) {
        free(kept);
        return theta_private_fail(THETA_NO_MEMORY, "theta_mesh_distribute: MPI_Comm_dup failed");
    }
    MPI_Comm_rank(network->all, &network->peers.rank);
    MPI_Comm_size(network->all, &network->peers.ranks);
    const theta_status local =
        kept ? THETA_OK
             : theta_private_fail(THETA_NO_MEMORY, "theta_mesh_distribute: out of memory");
    const theta_status status =
        theta_private_distribute(mesh, &network->peers, first, cells, local);
    if (status != THETA_OK) {
        free_communicators(network);
        free(kept);
    }
    return status;
}

theta_status theta_mesh_distribute_fortran(theta_mesh *mesh, MPI_Fint comm, const int *first,
                                           const int *cells)
{
    if (require_running() != THETA_OK)
        return THETA_BAD_ARGUMENT;
    return theta_mesh_distribute(mesh, MPI_Comm_f2c(comm), first, cells);
}
