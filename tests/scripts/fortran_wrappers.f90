! Calls each wrapper of the Fortran module, and stops at the first fact that does not hold.
module decay
    use asserts
    implicit none

contains

    integer(c_int) function cell_number(cells, out, context) bind(c)
        type(theta_cells), intent(in) :: cells
        type(c_ptr), value :: out, context
        real(c_double), pointer :: q(:), volume(:)
        q => theta_column(out, 1, cells%count)
        q = theta_integers(cells%index(0), cells%count) + 1
        q => theta_column(out, 0, cells%count)
        volume => theta_reals(cells%volume, cells%count)
        q = volume
        cell_number = THETA_CONTINUE
    end function

    integer(c_int) function loss(cells, out, context) bind(c)
        type(theta_cells), intent(in) :: cells
        type(c_ptr), value :: out, context
        real(c_double), pointer :: rate, source(:)
        integer :: c
        call c_f_pointer(context, rate)
        do c = 0, 1
            source => theta_column(out, c, cells%count)
            source = -rate * theta_column(cells%state, c, cells%count)
        end do
        loss = THETA_CONTINUE
    end function

    integer(c_int) function stop_at_once(stats, context) bind(c)
        type(theta_stats), intent(in) :: stats
        type(c_ptr), value :: context
        stop_at_once = int(stats%steps)
    end function

end module

program fortran_wrappers
    use decay
    implicit none

    real(c_double), target :: faces(5) = [0, 2, 4, 6, 8], a(4) = 0, b(4) = 0, rate = 3
    real(c_double) :: blocks(2, 2, 4), volume
    character(40) :: padded
    type(c_ptr) :: mesh, state, other, op, solver, linear
    type(theta_stats), pointer :: stats

    write (padded, "(i0, 2('.', i0))") THETA_VERSION_MAJOR, THETA_VERSION_MINOR, THETA_VERSION_PATCH
    call expect(theta_version() == padded, "the versions agree")
    call expect(index(theta_options_help(), "time_tolerance=") > 0, "the help lists options")
    call expect(index(theta_options_help(), c_null_char) == 0, "the help has no terminator")
    call expect(.not. associated(theta_solver_stats(c_null_ptr)), "no solver has no statistics")

    call ok(theta_mesh_create(mesh, THETA_CARTESIAN, 1, [4], [c_loc(faces)]))
    call ok(theta_mesh_cell(mesh, [1], volume=volume))
    call expect(abs(volume - 2) < 1d-14, "an argument may be left out")
    call ok(theta_state_wrap_fields(state, mesh, 2, [c_loc(a), c_loc(b)], [1_c_ptrdiff_t]))
    call ok(theta_state_describe(state, 0, "fuel   ", 1d0, 0))
    call ok(theta_state_describe(state, 0, typical=2d0, flags=THETA_POSITIVE))
    call ok(theta_state_fill(state, cell_number, c_null_ptr))
    call expect(all(abs(a - 2) + abs(b - [1, 2, 3, 4]) < 1d-14), "batches become arrays")
    call ok(theta_state_write_vtk(state, "decay.vts   "))

    call ok(theta_operator_create(op, mesh, 2, c_loc(rate)))
    call ok(theta_operator_set_source(op, loss))
    call ok(theta_solver_create(solver, op, THETA_AUTO))
    call expect(theta_solver_set_options(solver, "thetta=1") /= THETA_OK, "a bad key is refused")
    call expect(index(theta_message(), "'theta'?") > 0, "the message arrives whole")
    padded = "Scheme = 'AFM', iteration_tolerance=1d-9"
    call ok(theta_solver_set_options(solver, padded))
    call ok(theta_solver_set_number(solver, "theta   ", 1d0))
    call ok(theta_solver_save_file(solver, state, "decay.restart   "))
    call ok(theta_solver_step(solver, state, 1d0))
    call expect(all(abs(b - [1, 2, 3, 4] / (1 + rate)) < 1d-6), "a step is backward Euler")
    stats => theta_solver_stats(solver)
    call expect(theta_string(stats%scheme) == "afm", "the statistics name the scheme")
    call expect(abs(stats%time - 1) < 1d-14, "the statistics hold the time")
    call ok(theta_solver_load_file(solver, state, "decay.restart"))
    call expect(all(abs(b - [1, 2, 3, 4]) < 1d-14), "a restart restores the array")

    call ok(theta_solver_set_monitor(solver, stop_at_once, c_null_ptr))
    call expect(theta_solver_advance(solver, state, 1d0) == THETA_STOPPED, "a monitor can stop")
    call ok(theta_solver_set_monitor(solver, context=c_null_ptr))
    call ok(theta_solver_advance(solver, state, 1d0))

    ! Blocks are stored by rows: these are [1 2; 0 1].
    blocks = spread(reshape([1, 2, 0, 1], [2, 2]), 3, 4)
    call ok(theta_state_create(other, mesh, 2))
    call ok(theta_state_fill(other, cell_number, c_null_ptr))
    call ok(theta_linear_create(linear, mesh, 2))
    call theta_linear_destroy(linear)
    call ok(theta_linear_create(linear, mesh, 2, "preconditioner=ilu  "))
    call ok(theta_linear_set_blocks(linear, THETA_NO_SIDE, blocks))
    call ok(theta_linear_solve(linear, other, state))
    call expect(all(abs(a - [0, -2, -4, -6]) < 1d-6), "the linear system is solved")

    call theta_linear_destroy(linear)
    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(other)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)
end program
