/* Links only if mpi.h and the libraries belong to one MPI: each has its own symbols behind these
 * names. A library made from a mismatched pair would link, and then crash. */
#include <mpi.h>

int main(void)
{
    int key;
    MPI_Comm_create_keyval(MPI_COMM_DUP_FN, MPI_COMM_NULL_DELETE_FN, &key, 0);
    return MPI_Barrier(MPI_COMM_WORLD);
}
