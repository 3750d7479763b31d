// A C++ host of the MPI library: each rank prints its share of ten cells.
#include <cstdio>
#include <mpi.h>
#include <thetacfd_mpi.h>

int main(int argc, char **argv)
{
    MPI_Init(&argc, &argv);
    const int cells = 10;
    theta_mesh *mesh = nullptr;
    int first[3], count[3];
    const bool failed =
        theta_mesh_create_uniform(&mesh, THETA_CARTESIAN, 1, &cells, nullptr, nullptr) ||
        theta_mesh_distribute(mesh, MPI_COMM_WORLD, nullptr, nullptr) ||
        theta_mesh_box(mesh, first, count);
    if (!failed)
        std::printf("%d\n", count[0]);
    theta_mesh_destroy(mesh);
    MPI_Finalize();
    return failed ? 1 : 0;
}
