! Heat crosses two blocks, the second of them upside down, and ends at a wall of solid cells. Beside
! the temperature T there are s, with the constraint 0 = T**2 - s, and u, with m du/dt = -u, where
! the mass m is 2 in the first block and 4 in the second. Stops at the first fact that is false.
module slab
    use asserts
    implicit none

    integer(c_int), parameter :: TEMPERATURE = 0, SQUARE = 1, DECAYING = 2

contains

    integer(c_int) function conduction(faces, out, context) bind(c)
        type(theta_faces), intent(in) :: faces
        type(c_ptr), value :: out, context
        real(c_double), pointer :: flux(:)
        integer(c_int) :: c
        do c = TEMPERATURE, DECAYING
            flux => theta_column(out, c, faces%count)
            flux = 0
            if (c == TEMPERATURE) flux = -theta_column(faces%normal_gradient, c, faces%count)
        end do
        conduction = THETA_CONTINUE
        if (faces%side /= THETA_SOLID) return
        if (faces%block /= 1 .or. faces%outward /= -1) conduction = THETA_STOP
    end function

    integer(c_int) function sources(cells, out, context) bind(c)
        type(theta_cells), intent(in) :: cells
        type(c_ptr), value :: out, context
        real(c_double), pointer :: source(:)
        source => theta_column(out, TEMPERATURE, cells%count)
        source = 0
        source => theta_column(out, SQUARE, cells%count)
        source = theta_column(cells%state, TEMPERATURE, cells%count)**2 &
                - theta_column(cells%state, SQUARE, cells%count)
        source => theta_column(out, DECAYING, cells%count)
        source = -theta_column(cells%state, DECAYING, cells%count)
        sources = THETA_CONTINUE
    end function

    integer(c_int) function mass_by_block(cells, out, context) bind(c)
        type(theta_cells), intent(in) :: cells
        type(c_ptr), value :: out, context
        real(c_double), pointer :: mass(:)
        mass => theta_column(out, DECAYING, cells%count)
        mass = mass * (1 + cells%block)
        mass_by_block = THETA_CONTINUE
    end function

end module

program fortran_blocks
    use, intrinsic :: ieee_arithmetic
    use slab
    implicit none

    integer, parameter :: ni = 8, nj = 4
    real(c_double), parameter :: wall = 1.75d0
    real(c_double), target :: x(0:ni, 0:nj, 0:1), y(0:ni, 0:nj, 0:1), q(ni, nj, 0:2, 0:1)
    real(c_double) :: centre(ni, nj, 0:1), flux(0:2), position(2)
    real(c_double), pointer :: flag
    logical :: fluid(ni, nj, 0:1)
    type(c_ptr) :: mesh, state, mask, op, solver
    type(theta_join) :: seam
    type(theta_stats), pointer :: stats
    integer :: i, j, b, c

    do concurrent (i = 0:ni, j = 0:nj)
        x(i, j, :) = [i, 2 * ni - i] / real(ni, c_double)
        y(i, j, :) = [j, nj - j] / real(nj, c_double)
    end do
    centre = (x(1:, 1:, :) + x(:ni - 1, 1:, :)) / 2
    fluid = centre < wall
    call read_what_fortran_writes()

    call ok(theta_mesh_create_blocks(mesh, THETA_CARTESIAN, 2, 2, [ni, nj, ni, nj], &
            [(c_loc(x(0, 0, b)), c_loc(y(0, 0, b)), b = 0, 1)]))
    seam = theta_join(block=[0, 1])
    seam%first(:1, 0) = [ni, 0]
    seam%last(:1, 0) = [ni, nj]
    seam%first(:1, 1) = [ni, 0]
    seam%last(:1, 1) = [ni, nj]
    call expect(theta_mesh_join(mesh, 1, [seam]) /= THETA_OK, "a twisted join is refused")
    seam%first(1, 1) = nj
    seam%last(1, 1) = 0
    call ok(theta_mesh_join(mesh, 1, [seam]))
    call ok(theta_mesh_cell(mesh, [0, 0, 1], position))
    call expect(abs(position(1) - centre(1, 1, 1)) < 1d-14, "the last index is the block")

    call ok(theta_state_wrap_fields(state, mesh, 3, &
            [((c_loc(q(1, 1, c, b)), c = 0, 2), b = 0, 1)], [integer(c_ptrdiff_t) :: 1, ni, 1, ni]))
    call ok(theta_state_create(mask, mesh, 1))
    do b = 0, 1
        do j = 1, nj
            do i = 1, ni
                call c_f_pointer(theta_state_at_box(mask, b, 0, i - 1, j - 1, 0), flag)
                flag = merge(0, 1, fluid(i, j, b))
                q(i, j, :, b) = merge(1d0, ieee_value(1d0, ieee_quiet_nan), fluid(i, j, b))
            end do
        end do
    end do

    call ok(theta_operator_create(op, mesh, 3, c_null_ptr))
    call ok(theta_operator_set_flux(op, conduction))
    call ok(theta_operator_set_source(op, sources))
    call ok(theta_operator_set_mass(op))
    call ok(theta_operator_set_mass(op, [1d0, 0d0, 2d0], mass_by_block))
    call ok(theta_operator_set_solid(op, mask))
    call ok(theta_operator_set_boundary(op, THETA_X_LOW, TEMPERATURE, THETA_VALUE, 0d0))
    call ok(theta_operator_set_boundary(op, THETA_SOLID, TEMPERATURE, THETA_VALUE, wall))
    call ok(theta_solver_create(solver, op, THETA_AUTO))
    call ok(theta_solver_set_options(solver, "time_tolerance=1e-6"))

    call ok(theta_solver_advance(solver, state, 0.5d0))
    call expect(agree(q(:, :, SQUARE, :), q(:, :, TEMPERATURE, :)**2), "the constraint holds")
    call expect(agree(q(:, :, DECAYING, :), exp(-0.5d0 / merge(2, 4, centre < 1))), &
            "each block has its mass")

    call ok(theta_solver_steady(solver, state))
    call expect(agree(q(:, :, TEMPERATURE, :), centre), "the temperature is linear")
    call expect(agree(q(:, :, SQUARE, :), centre**2), "the steady constraint holds")
    call expect(all(fluid .neqv. ieee_is_nan(q(:, :, SQUARE, :))), "solid cells keep their values")
    call ok(theta_solver_boundary_flux(solver, state, THETA_SOLID, flux))
    call expect(abs(flux(TEMPERATURE) + 1) < 1d-4, "the wall gives a unit of heat")
    stats => theta_solver_stats(solver)
    call expect(any(stats%error_block == [0, 1]), "the largest error is in one of the blocks")

    call theta_solver_destroy(solver)
    call theta_operator_destroy(op)
    call theta_state_destroy(mask)
    call theta_state_destroy(state)
    call theta_mesh_destroy(mesh)

contains

    logical function agree(found, exact)
        real(c_double), intent(in) :: found(:, :, :), exact(:, :, :)
        agree = all(abs(pack(found, fluid) - pack(exact, fluid)) < 1d-4)
    end function

    subroutine read_what_fortran_writes()
        type(theta_box_type), pointer :: boxes(:)
        real(c_double), pointer :: nodes(:, :, :)
        integer :: file, form
        open (newunit=file, file="grid.0", form="formatted")
        write (file, *) 2
        write (file, *) (ni + 1, nj + 1, b = 0, 1)
        write (file, *) x(:, :, 0), y(:, :, 0)
        write (file, "(4d24.16)") x(:, :, 1), y(:, :, 1)
        close (file)
        open (newunit=file, file="grid.1", form="unformatted")
        write (file) 2
        write (file) (ni + 1, nj + 1, 1, b = 0, 1)
        do b = 0, 1
            write (file) real(x(:, :, b)), 0 * real(x(:, :, b)), real(y(:, :, b))
        end do
        close (file)
        do form = 0, 1
            call ok(theta_mesh_read_plot3d(mesh, THETA_CARTESIAN, "grid." // achar(48 + form)))
            call ok(theta_mesh_join(mesh, THETA_ALL))
            call expect(theta_mesh_boxes(mesh, boxes) == 2, "there are two boxes")
            call expect(boxes(1)%block == 1 .and. all(boxes(1)%cells(:1) == [ni, nj]), "their size")
            nodes => theta_box_nodes(boxes(1), 1)
            call expect(all(ubound(nodes) == [ni, nj, 0]), "nodes count from 0")
            call expect(all(abs(nodes(:, :, 0) - y(:, :, 1)) < 1d-15), "the nodes are the file's")
            call expect(.not. associated(theta_box_nodes(boxes(1), 2)), "a plane has no z")
            call theta_mesh_destroy(mesh)
        end do
        call expect(theta_mesh_boxes(c_null_ptr) == 0, "no mesh has no boxes")
    end subroutine

end program
