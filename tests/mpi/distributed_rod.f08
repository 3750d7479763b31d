! Steady conduction along a rod that is spread over the ranks. The exact temperature is x.
program distributed_rod
    use mpi
    use heat
    implicit none

    integer, parameter :: n = 25
    real(c_double), allocatable, target :: u(:)
    type(c_ptr) :: mesh, state, op, solver
    integer :: first(3), cells(3), i, error

    call mpi_init(error)
    call check(theta_mesh_create_uniform(mesh, THETA_CARTESIAN, 1, [n]))
    call check(theta_mesh_distribute_fortran(mesh, mpi_comm_world))
    call check(theta_mesh_box(mesh, first, cells))
    allocate (u(cells(1)), source=0d0)
    call check(theta_state_wrap(state, mesh, 1, c_loc(u)))
    call check(theta_operator_create(op, mesh, 1, c_null_ptr))
    call check(theta_operator_set_flux(op, conduction))
    call check(theta_operator_set_boundary(op, THETA_X_LOW, 0, THETA_VALUE, 0d0))
    call check(theta_operator_set_boundary(op, THETA_X_HIGH, 0, THETA_VALUE, 1d0))
    call check(theta_solver_create(solver, op, THETA_AUTO))
    call check(theta_solver_steady(solver, state))
    print *, cells(1), maxval(abs(u - [((first(1) + i - 0.5d0) / n, i = 1, cells(1))]))

    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)
    call mpi_finalize(error)
end program
