! Flux and boundary callbacks in Fortran: a viscous shock of Burgers' equation,
! du/dt + d/dx (u^2 / 2 - nu du/dx) = 0, travels through the unit interval.
module shock
    use thetacfd
    implicit none

    real(c_double), parameter :: nu = 0.02d0

contains

    elemental real(c_double) function exact(x, time)
        real(c_double), intent(in) :: x, time
        exact = (1 - tanh((x - time / 2) / (4 * nu))) / 2
    end function

    integer(c_int) function flux(faces, out, context) bind(c)
        type(theta_faces), intent(in) :: faces
        type(c_ptr), value :: out, context
        real(c_double), pointer, contiguous :: upwind(:), slope(:), f(:)
        upwind => theta_column(faces%left, 0, faces%count)
        slope => theta_column(faces%normal_gradient, 0, faces%count)
        f => theta_column(out, 0, faces%count)
        f = upwind**2 / 2 - nu * slope
        flux = THETA_CONTINUE
    end function

    integer(c_int) function boundary_values(faces, out, context) bind(c)
        type(theta_faces), intent(in) :: faces
        type(c_ptr), value :: out, context
        real(c_double), pointer, contiguous :: u(:)
        u => theta_column(out, 0, faces%count)
        u = exact(theta_reals(faces%position(0), faces%count), faces%time)
        boundary_values = THETA_CONTINUE
    end function

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status /= THETA_OK) error stop "burgers: " // theta_message()
    end subroutine

end module

program burgers
    use shock
    implicit none

    integer, parameter :: n = 400
    real(c_double), parameter :: end_time = 1
    real(c_double), target :: u(n)
    real(c_double) :: x(n)
    type(c_ptr) :: mesh, state, op, solver
    type(theta_stats), pointer :: stats
    integer :: i

    x = [((i - 0.5d0) / n, i = 1, n)]
    u = exact(x, 0d0)

    call check(theta_mesh_create_uniform(mesh, THETA_CARTESIAN, 1, [n]))
    call check(theta_state_wrap(state, mesh, 1, c_loc(u)))
    call check(theta_operator_create(op, mesh, 1, c_null_ptr))
    call check(theta_operator_set_flux(op, flux))
    call check(theta_operator_set_boundary(op, THETA_ALL, 0, THETA_VALUE, 0d0))
    call check(theta_operator_set_boundary_values(op, boundary_values))
    call check(theta_solver_create(solver, op, THETA_AUTO))
    call check(theta_solver_advance(solver, state, end_time))

    stats => theta_solver_stats(solver)
    print "(a, es8.2, a, i0, a)", "largest error ", maxval(abs(u - exact(x, end_time))), &
        " after ", stats%steps, " steps"

    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)
end program
