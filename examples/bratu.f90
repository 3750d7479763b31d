! A Fortran code that keeps its own residual routine and its own padded arrays. It finds the steady
! temperature of a reacting square plate (Bratu's problem): du/dt = div grad u + lambda exp(u).
module plate
    use thetacfd
    implicit none

    integer, parameter :: n = 65
    real(c_double), parameter :: lambda = 6, h = 1d0 / n
    real(c_double), target :: u(0:n + 1, 0:n + 1) = 0, dudt(0:n + 1, 0:n + 1) = 0

contains

    subroutine find_rate()
        integer :: i, j
        u(0, :) = -u(1, :)
        u(n + 1, :) = -u(n, :)
        u(:, 0) = -u(:, 1)
        u(:, n + 1) = -u(:, n)
        do j = 1, n
            do i = 1, n
                dudt(i, j) = (u(i - 1, j) + u(i + 1, j) + u(i, j - 1) + u(i, j + 1) - 4 * u(i, j)) &
                             / h**2 + lambda * exp(u(i, j))
            end do
        end do
    end subroutine

    integer(c_int) function residual(time, linearising, context) bind(c)
        real(c_double), value :: time
        integer(c_int), value :: linearising
        type(c_ptr), value :: context
        call find_rate()
        residual = THETA_CONTINUE
    end function

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status /= THETA_OK) error stop "bratu: " // theta_message()
    end subroutine

end module

program bratu
    use plate
    implicit none

    integer(c_ptrdiff_t), parameter :: strides(3) = [1, n + 2, (n + 2)**2]
    type(c_ptr) :: mesh, state, rate, op, solver
    type(theta_stats), pointer :: stats

    call check(theta_mesh_create_uniform(mesh, THETA_CARTESIAN, 2, [n, n]))
    call check(theta_state_wrap(state, mesh, 1, c_loc(u(1, 1)), strides))
    call check(theta_state_wrap(rate, mesh, 1, c_loc(dudt(1, 1)), strides))
    call check(theta_operator_create(op, mesh, 1, c_null_ptr))
    call check(theta_operator_set_residual(op, residual, state, rate, THETA_STAR, 1))
    call check(theta_solver_create(solver, op, THETA_AUTO))
    call check(theta_solver_steady(solver, state))

    stats => theta_solver_stats(solver)
    print "(a, f8.6, a, i0, a)", "peak temperature ", maxval(u), " after ", stats%steps, " steps"

    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(rate)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)
end program
