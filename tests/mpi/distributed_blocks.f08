! Two ranks each choose one row of two blocks, and find the temperature x + y between their sides.
program distributed_blocks
    use mpi
    use heat
    implicit none

    integer, parameter :: n = 4
    real(c_double), target :: x(0:n, 0:n, 0:1), y(0:n, 0:n), u(n, n / 2, 0:1) = 0
    real(c_double), pointer :: east(:, :, :), north(:, :, :)
    real(c_double) :: gap = 0
    type(c_ptr) :: mesh, state, op, solver
    type(theta_box_type), pointer :: boxes(:)
    integer :: rank, row, i, j, b, error

    call mpi_init(error)
    call mpi_comm_rank(mpi_comm_world, rank, error)
    row = rank * n / 2
    x = reshape([(((n * b + i, i = 0, n), j = 0, n), b = 0, 1)], shape(x))
    y = transpose(x(:, :, 0))
    call check(theta_mesh_create_blocks(mesh, THETA_CARTESIAN, 2, 2, [n, n, n, n], &
            [(c_loc(x(0, 0, b)), c_loc(y), b = 0, 1)]))
    call check(theta_mesh_join(mesh, THETA_ALL))
    call check(theta_mesh_distribute_boxes_fortran(mesh, mpi_comm_world, 2, &
            [(theta_box_type(block=b, first=[0, row, 0], cells=[n, n / 2, 1]), b = 0, 1)]))
    call check(theta_state_wrap_fields(state, mesh, 1, [(c_loc(u(1, 1, b)), b = 0, 1)], &
            [integer(c_ptrdiff_t) :: 1, n, 1, n]))
    call check(theta_operator_create(op, mesh, 1, c_null_ptr))
    call check(theta_operator_set_flux(op, conduction))
    call check(theta_operator_set_boundary(op, THETA_ALL, 0, THETA_VALUE, 0d0))
    call check(theta_operator_set_boundary_values(op, sides))
    call check(theta_solver_create(solver, op, THETA_AUTO))
    call check(theta_solver_steady(solver, state))
    do b = 0, theta_mesh_boxes(mesh, boxes) - 1
        east => theta_box_nodes(boxes(b), 0)
        north => theta_box_nodes(boxes(b), 1)
        gap = max(gap, maxval(abs(u(:, :, b) + 1 - east(1:, row + 1:, 0) - north(1:, row + 1:, 0))))
    end do
    print *, size(boxes), gap

    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)
    call mpi_finalize(error)
end program
