/* The exchange-and-reduce interface on MPI. */
#include "mesh/distribute.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <thetacfd_mpi.h>

/* MPI counts in ints, and some libraries count bytes so too. This many doubles are 1 GiB. */
enum { LONGEST_MESSAGE = 1 << 27 };

typedef struct {
    Peers peers;
    NetworkFault fault;
    MPI_Comm all;
    MPI_Comm line[3]; /* the ranks along each direction, in order */
    int parts[3], part[3], neighbour[3][2];
    MPI_Request *requests; /* two for each rank, for swaps */
} Network;

/* Records the first `code` that is a failure, as that of the MPI function `name`. */
static bool succeeds(Network *network, int code, const char *name)
{
    if (code != MPI_SUCCESS && !network->fault.failed) {
        char cause[MPI_MAX_ERROR_STRING + 1] = "";
        int length = 0;
        if (MPI_Error_string(code, cause, &length) != MPI_SUCCESS)
            snprintf(cause, sizeof cause, "error %d", code);
        snprintf(network->fault.text, sizeof network->fault.text,
                 "%s failed on rank %d (%.200s), so this mesh is of no more use; end the job", name,
                 network->peers.rank, cause);
        network->fault.failed = true;
    }
    return code == MPI_SUCCESS;
}

/* Makes a call without which this rank cannot stay in step, unless it is cut off already. */
#define VITAL(network, function, ...)                                                              \
    ((network)->fault.cut_off =                                                                    \
         (network)->fault.cut_off || !succeeds(network, function(__VA_ARGS__), #function))

static void spoil(double *values, ptrdiff_t count)
{
    for (ptrdiff_t k = 0; k < count; k++)
        values[k] = NAN;
}

static void connect_lines(void *context, const int parts[3], const int part[3],
                          const bool periodic[3])
{
    Network *network = context;
    for (int d = 0; d < 3; d++) {
        network->parts[d] = parts[d];
        network->part[d] = part[d];
        if (parts[d] == 1)
            continue;
        int line[3] = {part[0], part[1], part[2]};
        line[d] = 0;
        if (VITAL(network, MPI_Comm_split, network->all, (int)box_offset(parts, line), part[d],
                  &network->line[d]))
            network->line[d] = MPI_COMM_NULL;
        for (int end = 0; end < 2; end++) {
            const int other = part[d] + (end ? 1 : -1);
            const bool exists = periodic[d] || (other >= 0 && other < parts[d]);
            network->neighbour[d][end] = exists ? (other + parts[d]) % parts[d] : MPI_PROC_NULL;
        }
    }
}

static int piece_of(const Network *network, ptrdiff_t left)
{
    return left < network->peers.longest ? (int)left : network->peers.longest;
}

// NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): it cannot follow a request that is returned
/* Starts a transfer with the rank `other`. That one waits for it, and can learn of a failure only
 * once it has come, so a failed start is tried again. */
static MPI_Request start(Network *network, MPI_Comm comm, int other, int tag, bool sending,
                         double *values, int count)
{
    MPI_Request request = MPI_REQUEST_NULL;
    for (int attempt = 0; attempt < 2 && !network->fault.cut_off; attempt++) {
        const int code = sending ? MPI_Isend(values, count, MPI_DOUBLE, other, tag, comm, &request)
                                 : MPI_Irecv(values, count, MPI_DOUBLE, other, tag, comm, &request);
        if (succeeds(network, code, sending ? "MPI_Isend" : "MPI_Irecv") ||
            request != MPI_REQUEST_NULL)
            return request;
    }
    network->fault.cut_off = true;
    return request;
}
// NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker)

/* `count` receives, then as many sends. No receive may outlive the call, whose caller owns the
 * buffers. */
static void finish(Network *network, MPI_Request *requests, int count)
{
    MPI_Status *volatile ignored = MPI_STATUSES_IGNORE; /* gcc takes it for an array of no length */
    if (!network->fault.cut_off &&
        succeeds(network, MPI_Waitall(2 * count, requests, ignored), "MPI_Waitall"))
        return;
    for (int k = 0; k < 2 * count; k++) { /* further failures add nothing to the first */
        if (requests[k] == MPI_REQUEST_NULL)
            continue;
        if (network->fault.cut_off)
            (void)MPI_Cancel(&requests[k]);
        if (network->fault.cut_off &&
            k >= count) /* a send may be beyond recall, and never be met */
            (void)MPI_Request_free(&requests[k]);
        else
            (void)MPI_Wait(&requests[k], MPI_STATUS_IGNORE);
    }
}

/* The tag is the end at which a message leaves. */
static void exchange(void *context, int direction, double *const send[2], double *const receive[2],
                     ptrdiff_t count)
{
    Network *network = context;
    for (ptrdiff_t at = 0; at < count; at += network->peers.longest) {
        MPI_Request requests[4];
        for (int k = 0; k < 4; k++)
            requests[k] =
                start(network, network->line[direction], network->neighbour[direction][k % 2],
                      k >= 2 ? k % 2 : 1 - k % 2, k >= 2, (k >= 2 ? send : receive)[k % 2] + at,
                      piece_of(network, count - at));
        finish(network, requests, 2);
    }
    for (int end = 0; end < 2 && network->fault.failed; end++)
        if (network->neighbour[direction][end] != MPI_PROC_NULL)
            spoil(receive[end], count);
}

static void swap(void *context, int ranks, const int *rank, const ptrdiff_t *first, ptrdiff_t width,
                 const double *send, double *receive)
{
    Network *network = context;
    ptrdiff_t most = 0;
    for (int p = 0; p < ranks; p++)
        most = first[p + 1] - first[p] > most ? first[p + 1] - first[p] : most;
    for (ptrdiff_t at = 0; at < most * width; at += network->peers.longest) {
        for (int k = 0; k < 2 * ranks; k++) {
            const int p = k % ranks;
            const ptrdiff_t left = (first[p + 1] - first[p]) * width - at;
            double *values = k >= ranks ? (double *)send : receive;
            network->requests[k] =
                left <= 0 ? MPI_REQUEST_NULL
                          : start(network, network->all, rank[p], 0, k >= ranks,
                                  values + first[p] * width + at, piece_of(network, left));
        }
        finish(network, network->requests, ranks);
    }
    if (network->fault.failed)
        spoil(receive + first[0] * width, (first[ranks] - first[0]) * width);
}

static void reduce(void *context, Reduction reduction, double *values, ptrdiff_t count)
{
    Network *network = context;
    for (ptrdiff_t at = 0; at < count; at += network->peers.longest)
        VITAL(network, MPI_Allreduce, MPI_IN_PLACE, values + at, piece_of(network, count - at),
              MPI_DOUBLE, reduction == REDUCE_SUM ? MPI_SUM : MPI_MAX, network->all);
    if (network->fault.cut_off && reduction == REDUCE_SUM)
        spoil(values, count);
}

static void gather(void *context, int direction, const double *mine, double *all, ptrdiff_t count)
{
    Network *network = context;
    MPI_Comm line = network->line[direction];
    const int parts = network->parts[direction];
    if (count * parts <= network->peers.longest) {
        VITAL(network, MPI_Allgather, mine, (int)count, MPI_DOUBLE, all, (int)count, MPI_DOUBLE,
              line);
    } else {
        memcpy(all + network->part[direction] * count, mine, (size_t)count * sizeof *mine);
        for (int part = 0; part < parts; part++)
            for (ptrdiff_t at = 0; at < count; at += network->peers.longest)
                VITAL(network, MPI_Bcast, all + part * count + at, piece_of(network, count - at),
                      MPI_DOUBLE, part, line);
    }
    if (network->fault.cut_off)
        spoil(all, count * parts);
}

static bool mpi_is_running(void)
{
    int started = 0, finished = 0;
    return MPI_Initialized(&started) == MPI_SUCCESS && MPI_Finalized(&finished) == MPI_SUCCESS &&
           started && !finished;
}

/* A failure here leaks a communicator, and has nobody to be told. */
static void close_network(Network *network)
{
    free(network->requests);
    if (!mpi_is_running())
        return;
    for (int d = 0; d < 3; d++)
        if (network->line[d] != MPI_COMM_NULL)
            (void)MPI_Comm_free(&network->line[d]);
    if (network->all != MPI_COMM_NULL)
        (void)MPI_Comm_free(&network->all);
}

static void release(void *context)
{
    close_network(context);
    free(context);
}

static theta_status require_running(void)
{
    return mpi_is_running() ? THETA_OK
                            : theta_private_fail(THETA_BAD_ARGUMENT,
                                                 "theta_mesh_distribute: MPI is not running; the "
                                                 "host calls MPI_Init first");
}

static theta_status network_status(const Network *network, theta_status otherwise)
{
    return network->fault.cut_off ? theta_private_fail(THETA_IO_ERROR, network->fault.text)
                                  : otherwise;
}

static theta_status open_network(Network *network, MPI_Comm comm)
{
    *network = (Network){.peers = {network, 0, 1, connect_lines, exchange, reduce, gather, release,
                                   &network->fault, LONGEST_MESSAGE, swap},
                         .all = MPI_COMM_NULL,
                         .line = {MPI_COMM_NULL, MPI_COMM_NULL, MPI_COMM_NULL}};
    int between_groups = 0;
    if (comm != MPI_COMM_NULL)
        VITAL(network, MPI_Comm_test_inter, comm, &between_groups);
    if (comm == MPI_COMM_NULL || between_groups)
        return theta_private_fail(THETA_BAD_ARGUMENT, "theta_mesh_distribute: comm is "
                                                      "MPI_COMM_NULL or an intercommunicator");
    VITAL(network, MPI_Comm_rank, comm, &network->peers.rank);
    VITAL(network, MPI_Comm_size, comm, &network->peers.ranks);
    if (VITAL(network, MPI_Comm_dup, comm, &network->all))
        network->all = MPI_COMM_NULL;
    return network_status(network, THETA_OK);
}

static theta_status distribute(theta_mesh *mesh, MPI_Comm comm, Share share)
{
    if (require_running() != THETA_OK)
        return THETA_BAD_ARGUMENT;
    /* A rank without memory still takes part in the agreement, from the stack. */
    Network spare, *kept = calloc(1, sizeof *kept), *network = kept ? kept : &spare;
    theta_status status = open_network(network, comm);
    network->requests = calloc(2 * (size_t)network->peers.ranks, sizeof(MPI_Request));
    if (status == THETA_OK)
        status = theta_private_distribute(
            mesh, &network->peers, &share,
            kept && network->requests
                ? THETA_OK
                : theta_private_fail(THETA_NO_MEMORY, "theta_mesh_distribute: out of memory"));
    const theta_status outcome = network_status(network, status);
    if (status != THETA_OK) {
        close_network(network);
        free(kept);
    }
    return outcome;
}

theta_status theta_mesh_distribute(theta_mesh *mesh, MPI_Comm comm, const int *first,
                                   const int *cells)
{
    return distribute(mesh, comm, (Share){.first = first, .cells = cells});
}

theta_status theta_mesh_distribute_boxes(theta_mesh *mesh, MPI_Comm comm, int count,
                                         const theta_box *boxes)
{
    return distribute(mesh, comm, (Share){.count = count, .boxes = boxes});
}

theta_status theta_mesh_distribute_boxes_fortran(theta_mesh *mesh, MPI_Fint comm, int count,
                                                 const theta_box *boxes)
{
    if (require_running() != THETA_OK)
        return THETA_BAD_ARGUMENT;
    return theta_mesh_distribute_boxes(mesh, MPI_Comm_f2c(comm), count, boxes);
}

theta_status theta_mesh_distribute_fortran(theta_mesh *mesh, MPI_Fint comm, const int *first,
                                           const int *cells)
{
    if (require_running() != THETA_OK)
        return THETA_BAD_ARGUMENT;
    return theta_mesh_distribute(mesh, MPI_Comm_f2c(comm), first, cells);
}
