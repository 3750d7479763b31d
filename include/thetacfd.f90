! thetacfd for Fortran 2018. Compile this file with your program:
!
!   gfortran -frecursive $(pkg-config --variable=fortran_module thetacfd) host.f90 \
!       $(pkg-config --libs thetacfd)
!
! Without -frecursive gfortran makes large local arrays static, and threaded callbacks share them.
! thetacfd.h documents the calls. They keep their names and arguments, with these conventions:
!
!   - Handles and contexts are type(c_ptr). Start handles at c_null_ptr.
!   - Indices, directions, components, blocks and boxes count from 0, as in C.
!   - Where C takes NULL for a value, a string or a callback, leave the argument out. For a handle or
!     a context, pass c_null_ptr.
!   - Strings are ordinary character values. Trailing blanks are dropped.
!   - Arrays that the library keeps are passed by c_loc() and need the target attribute.
!   - Callbacks are bind(c) functions. theta_column(), theta_integer_column(), theta_reals() and
!     theta_integers() turn the addresses in a batch into arrays.
!   - Fortran may evaluate all operands of .or., or skip some: test one status at a time.
module thetacfd
    use, intrinsic :: iso_c_binding
    implicit none

    private :: terminated, length_of

    integer(c_int), parameter :: THETA_VERSION_MAJOR = 1
    integer(c_int), parameter :: THETA_VERSION_MINOR = 1
    integer(c_int), parameter :: THETA_VERSION_PATCH = 0

    enum, bind(c)
        enumerator :: THETA_OK = 0, THETA_BAD_ARGUMENT = 1, THETA_NO_MEMORY = 2, &
                THETA_CALLBACK_FAILED = 3, THETA_NOT_FINITE = 4, THETA_SINGULAR = 5, &
                THETA_STALLED = 6, THETA_DIVERGED = 7, THETA_OUT_OF_STEPS = 8, &
                THETA_STEP_TOO_SMALL = 9, THETA_STOPPED = 10, THETA_IO_ERROR = 11, &
                THETA_BAD_RESTART = 12, THETA_CHECK_FAILED = 13
    end enum
    enum, bind(c)
        enumerator :: THETA_CARTESIAN = 0, THETA_CYLINDRICAL = 1, THETA_POLAR = 2, &
                THETA_SPHERICAL = 3
    end enum
    enum, bind(c)
        enumerator :: THETA_X_LOW = 0, THETA_X_HIGH = 1, THETA_Y_LOW = 2, THETA_Y_HIGH = 3, &
                THETA_Z_LOW = 4, THETA_Z_HIGH = 5, THETA_SOLID = 6, &
                THETA_NO_SIDE = -1, THETA_ALL = -2
    end enum
    enum, bind(c)
        enumerator :: THETA_CONTINUE = 0, THETA_RETRY = 1, THETA_STOP = -1
    end enum
    enum, bind(c)
        enumerator :: THETA_CONSERVED = 1, THETA_POSITIVE = 2, THETA_VECTOR = 4
    end enum
    enum, bind(c)
        enumerator :: THETA_BY_LEFT = 0, THETA_BY_RIGHT = 1, THETA_BY_MEAN = 2, &
                THETA_BY_NORMAL_GRADIENT = 3
    end enum
    enum, bind(c)
        enumerator :: THETA_READS_LEFT_RIGHT = 1, THETA_READS_MEAN = 2, &
                THETA_READS_NORMAL_GRADIENT = 4, THETA_READS_FACE_GRADIENT = 8, &
                THETA_READS_CELL_GRADIENT = 16
    end enum
    enum, bind(c)
        enumerator :: THETA_FIRST_ORDER = 0, THETA_THIRD_ORDER = 1, THETA_LIMITED = 2
    end enum
    enum, bind(c)
        enumerator :: THETA_GRADIENT = 0, THETA_VALUE = 1, THETA_REFLECT = 2, &
                THETA_EXTRAPOLATE = 3, THETA_SLIP = 8, THETA_SYMMETRY = 9
    end enum
    enum, bind(c)
        enumerator :: THETA_STAR = 0, THETA_BOX = 1, THETA_FIND_STENCIL = 2
    end enum
    enum, bind(c)
        enumerator :: THETA_AUTO = 0, THETA_EXPLICIT = 1, THETA_SEMI_EXPLICIT = 2, &
                THETA_DEFECT_CORRECTION = 3, THETA_OPERATOR_SPLIT = 4, THETA_LGS = 5, &
                THETA_AFM = 6, THETA_ADI = 7, THETA_NEWTON_KRYLOV = 8
    end enum

    ! Members that C indexes by direction keep its numbering: position(0) is the first coordinate.

    ! A join's corners are first(direction, part), and theta_join() is one without a period.
    type, bind(c) :: theta_join
        integer(c_int) :: block(0:1) = 0
        integer(c_int) :: first(0:2, 0:1) = 0, last(0:2, 0:1) = 0
        real(c_double) :: translation(0:2) = 0, angle = 0, axis(0:2) = 0
    end type

    ! This is theta_box, a name that THETA_BOX has taken here. theta_box_nodes() reads its nodes.
    type, bind(c) :: theta_box_type
        integer(c_int) :: block = 0, first(0:2) = 0, cells(0:2) = 1, block_cells(0:2) = 1
        type(c_ptr) :: nodes(0:2) = c_null_ptr
    end type

    type, bind(c) :: theta_faces
        integer(c_int) :: count, direction, side, linearising
        real(c_double) :: time
        type(c_ptr) :: left, right, mean, normal_gradient, gradient(0:2)
        type(c_ptr) :: normal(0:2), position(0:2), axis_distance, curvature(0:2), index(0:2)
        type(c_ptr) :: area, left_fields, right_fields, condition
        integer(c_int) :: block = 0, outward = 0
    end type

    type, bind(c) :: theta_cells
        integer(c_int) :: count, linearising
        real(c_double) :: time
        type(c_ptr) :: conserved, state, gradient(0:2)
        type(c_ptr) :: position(0:2), axis_distance, curvature(0:2), width(0:2), volume, index(0:2)
        type(c_ptr) :: fields
        integer(c_int) :: block = 0
    end type

    ! theta_string() reads the names and the warning.
    type, bind(c) :: theta_stats
        integer(c_int64_t) :: steps, rejected_steps, residual_evaluations
        integer(c_int64_t) :: linearisations, factorisations, linear_iterations
        integer(c_int64_t) :: messages, message_bytes, reductions, memory
        real(c_double) :: time, pseudo_time, dt, courant, courant_max, residual
        type(c_ptr) :: scheme, preconditioner, precision, backend, warning
        real(c_double) :: error
        integer(c_int) :: error_cell(0:2), error_component
        real(c_double) :: growth_rate
        integer(c_int64_t) :: jacobian_evaluations
        integer(c_int64_t) :: explicit_steps, diagonal_steps, factored_steps, krylov_steps
        type(c_ptr) :: integrator
        real(c_double) :: residual_seconds, jacobian_seconds, factor_seconds, sweep_seconds
        integer(c_int) :: error_block = 0
    end type

    abstract interface
        integer(c_int) function theta_face_fn(faces, out, context) bind(c)
            import
            type(theta_faces), intent(in) :: faces
            type(c_ptr), value :: out, context
        end function

        integer(c_int) function theta_cell_fn(cells, out, context) bind(c)
            import
            type(theta_cells), intent(in) :: cells
            type(c_ptr), value :: out, context
        end function

        integer(c_int) function theta_residual_fn(time, linearising, context) bind(c)
            import
            real(c_double), value :: time
            integer(c_int), value :: linearising
            type(c_ptr), value :: context
        end function

        integer(c_int) function theta_block_fn(cells, side, out, context) bind(c)
            import
            type(theta_cells), intent(in) :: cells
            integer(c_int), value :: side
            type(c_ptr), value :: out, context
        end function

        integer(c_int) function theta_monitor_fn(stats, context) bind(c)
            import
            type(theta_stats), intent(in) :: stats
            type(c_ptr), value :: context
        end function

        integer(c_int) function theta_output_fn(time, context) bind(c)
            import
            real(c_double), value :: time
            type(c_ptr), value :: context
        end function

        integer(c_int) function theta_event_fn(time, value, context) bind(c)
            import
            real(c_double), value :: time
            real(c_double), intent(out) :: value
            type(c_ptr), value :: context
        end function
    end interface

    ! The names that start with theta_c_ serve the wrappers below.
    interface
        pure type(c_ptr) function theta_c_message() bind(c, name="theta_message")
            import
        end function

        pure type(c_ptr) function theta_c_version() bind(c, name="theta_version")
            import
        end function

        integer(c_int) function theta_mesh_create(mesh, geometry, dimensions, cells, faces) &
                bind(c)
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), value :: geometry, dimensions
            integer(c_int), intent(in) :: cells(*)
            type(c_ptr), intent(in) :: faces(*)
        end function

        integer(c_int) function theta_mesh_create_uniform(mesh, geometry, dimensions, cells, &
                lower, upper) bind(c)
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), value :: geometry, dimensions
            integer(c_int), intent(in) :: cells(*)
            real(c_double), intent(in), optional :: lower(*), upper(*)
        end function

        integer(c_int) function theta_mesh_create_curvilinear(mesh, dimensions, cells, nodes) &
                bind(c)
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), value :: dimensions
            integer(c_int), intent(in) :: cells(*)
            type(c_ptr), intent(in) :: nodes(*)
        end function

        integer(c_int) function theta_mesh_create_axisymmetric(mesh, cells, nodes) bind(c)
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), intent(in) :: cells(*)
            type(c_ptr), intent(in) :: nodes(*)
        end function

        ! cells and nodes may have the shape (dimensions, blocks).
        integer(c_int) function theta_mesh_create_blocks(mesh, geometry, dimensions, blocks, &
                cells, nodes) bind(c)
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), value :: geometry, dimensions, blocks
            integer(c_int), intent(in) :: cells(*)
            type(c_ptr), intent(in) :: nodes(*)
        end function

        integer(c_int) function theta_c_mesh_read_plot3d(mesh, geometry, path) &
                bind(c, name="theta_mesh_read_plot3d")
            import
            type(c_ptr), intent(out) :: mesh
            integer(c_int), value :: geometry
            character(kind=c_char), intent(in) :: path(*)
        end function

        integer(c_int) function theta_mesh_join(mesh, count, joins) bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), value :: count
            type(theta_join), intent(in), optional :: joins(*)
        end function

        integer(c_int) function theta_mesh_set_periodic(mesh, direction) bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), value :: direction
        end function

        integer(c_int) function theta_mesh_box(mesh, first, cells) bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), intent(out) :: first(*), cells(*)
        end function

        integer(c_int) function theta_c_mesh_boxes(mesh, boxes) bind(c, name="theta_mesh_boxes")
            import
            type(c_ptr), value :: mesh
            type(c_ptr), intent(inout) :: boxes
        end function

        integer(c_int) function theta_mesh_cell(mesh, index, position, volume) bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), intent(in) :: index(*)
            real(c_double), intent(out), optional :: position(*), volume
        end function

        subroutine theta_mesh_destroy(mesh) bind(c)
            import
            type(c_ptr), value :: mesh
        end subroutine

        integer(c_int) function theta_state_create(state, mesh, components) bind(c)
            import
            type(c_ptr), intent(out) :: state
            type(c_ptr), value :: mesh
            integer(c_int), value :: components
        end function

        integer(c_int) function theta_state_wrap(state, mesh, components, first, strides) bind(c)
            import
            type(c_ptr), intent(out) :: state
            type(c_ptr), value :: mesh, first
            integer(c_int), value :: components
            integer(c_ptrdiff_t), intent(in), optional :: strides(*)
        end function

        integer(c_int) function theta_state_wrap_fields(state, mesh, components, first, strides) &
                bind(c)
            import
            type(c_ptr), intent(out) :: state
            type(c_ptr), value :: mesh
            integer(c_int), value :: components
            type(c_ptr), intent(in) :: first(*)
            integer(c_ptrdiff_t), intent(in), optional :: strides(*)
        end function

        integer(c_int) function theta_c_state_describe(state, component, name, typical, flags) &
                bind(c, name="theta_state_describe")
            import
            type(c_ptr), value :: state
            integer(c_int), value :: component, flags
            character(kind=c_char), intent(in), optional :: name(*)
            real(c_double), value :: typical
        end function

        integer(c_int) function theta_state_set_tolerance(state, component, absolute) bind(c)
            import
            type(c_ptr), value :: state
            integer(c_int), value :: component
            real(c_double), value :: absolute
        end function

        integer(c_int) function theta_state_fill(state, values, context) bind(c)
            import
            type(c_ptr), value :: state, context
            procedure(theta_cell_fn) :: values
        end function

        type(c_ptr) function theta_state_at(state, component, i, j, k) bind(c)
            import
            type(c_ptr), value :: state
            integer(c_int), value :: component, i, j, k
        end function

        type(c_ptr) function theta_state_at_box(state, box, component, i, j, k) bind(c)
            import
            type(c_ptr), value :: state
            integer(c_int), value :: box, component, i, j, k
        end function

        integer(c_int) function theta_c_state_write_vtk(state, path) &
                bind(c, name="theta_state_write_vtk")
            import
            type(c_ptr), value :: state
            character(kind=c_char), intent(in) :: path(*)
        end function

        subroutine theta_state_destroy(state) bind(c)
            import
            type(c_ptr), value :: state
        end subroutine

        integer(c_int) function theta_operator_create(op, mesh, components, context) bind(c)
            import
            type(c_ptr), intent(out) :: op
            type(c_ptr), value :: mesh, context
            integer(c_int), value :: components
        end function

        integer(c_int) function theta_operator_set_flux(op, flux) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_face_fn), optional :: flux
        end function

        integer(c_int) function theta_operator_set_source(op, source) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_cell_fn), optional :: source
        end function

        integer(c_int) function theta_operator_set_primitive(op, primitive) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_cell_fn), optional :: primitive
        end function

        integer(c_int) function theta_operator_set_wave_speed(op, speed) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_cell_fn), optional :: speed
        end function

        integer(c_int) function theta_operator_set_fields(op, fields) bind(c)
            import
            type(c_ptr), value :: op, fields
        end function

        integer(c_int) function theta_operator_set_mass(op, diagonal, varying) bind(c)
            import
            type(c_ptr), value :: op
            real(c_double), intent(in), optional :: diagonal(*)
            procedure(theta_cell_fn), optional :: varying
        end function

        integer(c_int) function theta_operator_set_solid(op, mask) bind(c)
            import
            type(c_ptr), value :: op, mask
        end function

        integer(c_int) function theta_operator_set_jacobians(op, flux, source) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_face_fn), optional :: flux
            procedure(theta_cell_fn), optional :: source
        end function

        integer(c_int) function theta_operator_set_inputs(op, inputs) bind(c)
            import
            type(c_ptr), value :: op
            integer(c_int), value :: inputs
        end function

        integer(c_int) function theta_operator_set_reconstruction(op, reconstruction) bind(c)
            import
            type(c_ptr), value :: op
            integer(c_int), value :: reconstruction
        end function

        integer(c_int) function theta_operator_set_variable_reconstruction(op, variable, &
                reconstruction) bind(c)
            import
            type(c_ptr), value :: op
            integer(c_int), value :: variable, reconstruction
        end function

        integer(c_int) function theta_operator_set_boundary(op, side, variable, kind, value) &
                bind(c)
            import
            type(c_ptr), value :: op
            integer(c_int), value :: side, variable, kind
            real(c_double), value :: value
        end function

        integer(c_int) function theta_operator_set_boundary_values(op, values) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_face_fn), optional :: values
        end function

        integer(c_int) function theta_operator_set_residual(op, residual, input, output, stencil, &
                reach) bind(c)
            import
            type(c_ptr), value :: op, input, output
            procedure(theta_residual_fn) :: residual
            integer(c_int), value :: stencil, reach
        end function

        integer(c_int) function theta_operator_set_blocks(op, blocks) bind(c)
            import
            type(c_ptr), value :: op
            procedure(theta_block_fn), optional :: blocks
        end function

        subroutine theta_operator_destroy(op) bind(c)
            import
            type(c_ptr), value :: op
        end subroutine

        integer(c_int) function theta_solver_create(solver, op, scheme) bind(c)
            import
            type(c_ptr), intent(out) :: solver
            type(c_ptr), value :: op
            integer(c_int), value :: scheme
        end function

        integer(c_int) function theta_c_solver_set_options(solver, text) &
                bind(c, name="theta_solver_set_options")
            import
            type(c_ptr), value :: solver
            character(kind=c_char), intent(in) :: text(*)
        end function

        integer(c_int) function theta_c_solver_set_number(solver, key, value) &
                bind(c, name="theta_solver_set_number")
            import
            type(c_ptr), value :: solver
            character(kind=c_char), intent(in) :: key(*)
            real(c_double), value :: value
        end function

        integer(c_size_t) function theta_c_options_help(buffer, capacity) &
                bind(c, name="theta_options_help")
            import
            character(kind=c_char), intent(out) :: buffer(*)
            integer(c_size_t), value :: capacity
        end function

        integer(c_int) function theta_solver_set_monitor(solver, monitor, context) bind(c)
            import
            type(c_ptr), value :: solver, context
            procedure(theta_monitor_fn), optional :: monitor
        end function

        integer(c_int) function theta_solver_steady(solver, state) bind(c)
            import
            type(c_ptr), value :: solver, state
        end function

        integer(c_int) function theta_solver_advance(solver, state, end_time) bind(c)
            import
            type(c_ptr), value :: solver, state
            real(c_double), value :: end_time
        end function

        integer(c_int) function theta_solver_step(solver, state, dt) bind(c)
            import
            type(c_ptr), value :: solver, state
            real(c_double), value :: dt
        end function

        integer(c_int) function theta_solver_set_output(solver, sample, count, times, output, &
                context) bind(c)
            import
            type(c_ptr), value :: solver, sample, context
            integer(c_int), value :: count
            real(c_double), intent(in), optional :: times(*)
            procedure(theta_output_fn), optional :: output
        end function

        integer(c_int) function theta_solver_set_event(solver, sample, event, context) bind(c)
            import
            type(c_ptr), value :: solver, sample, context
            procedure(theta_event_fn), optional :: event
        end function

        integer(c_int) function theta_solver_modes(solver, state, count, real, imaginary, modes) &
                bind(c)
            import
            type(c_ptr), value :: solver, state
            integer(c_int), value :: count
            real(c_double), intent(out) :: real(*), imaginary(*)
            type(c_ptr), intent(in), optional :: modes(*)
        end function

        type(c_ptr) function theta_c_solver_stats(solver) bind(c, name="theta_solver_stats")
            import
            type(c_ptr), value :: solver
        end function

        integer(c_int) function theta_solver_residual(solver, state, residual) bind(c)
            import
            type(c_ptr), value :: solver, state, residual
        end function

        integer(c_int) function theta_solver_boundary_flux(solver, state, side, flux) bind(c)
            import
            type(c_ptr), value :: solver, state
            integer(c_int), value :: side
            real(c_double), intent(out) :: flux(*)
        end function

        integer(c_int) function theta_solver_boundary_faces(solver, state, side, visit, context) &
                bind(c)
            import
            type(c_ptr), value :: solver, state, context
            integer(c_int), value :: side
            procedure(theta_face_fn) :: visit
        end function

        integer(c_int) function theta_solver_check(solver, state) bind(c)
            import
            type(c_ptr), value :: solver, state
        end function

        integer(c_int) function theta_solver_save(solver, state, buffer, capacity, size) bind(c)
            import
            type(c_ptr), value :: solver, state, buffer
            integer(c_size_t), value :: capacity
            integer(c_size_t), intent(out) :: size
        end function

        integer(c_int) function theta_solver_load(solver, state, buffer, size) bind(c)
            import
            type(c_ptr), value :: solver, state, buffer
            integer(c_size_t), value :: size
        end function

        integer(c_int) function theta_c_solver_save_file(solver, state, path) &
                bind(c, name="theta_solver_save_file")
            import
            type(c_ptr), value :: solver, state
            character(kind=c_char), intent(in) :: path(*)
        end function

        integer(c_int) function theta_c_solver_load_file(solver, state, path) &
                bind(c, name="theta_solver_load_file")
            import
            type(c_ptr), value :: solver, state
            character(kind=c_char), intent(in) :: path(*)
        end function

        subroutine theta_solver_destroy(solver) bind(c)
            import
            type(c_ptr), value :: solver
        end subroutine

        integer(c_int) function theta_c_linear_create(linear, mesh, components, options) &
                bind(c, name="theta_linear_create")
            import
            type(c_ptr), intent(out) :: linear
            type(c_ptr), value :: mesh
            integer(c_int), value :: components
            character(kind=c_char), intent(in), optional :: options(*)
        end function

        integer(c_int) function theta_linear_set_blocks(linear, side, blocks) bind(c)
            import
            type(c_ptr), value :: linear
            integer(c_int), value :: side
            real(c_double), intent(in) :: blocks(*)
        end function

        integer(c_int) function theta_linear_wrap_blocks(linear, side, first, strides) bind(c)
            import
            type(c_ptr), value :: linear, first
            integer(c_int), value :: side
            integer(c_ptrdiff_t), intent(in) :: strides(*)
        end function

        integer(c_int) function theta_linear_solve(linear, b, x, iterations) bind(c)
            import
            type(c_ptr), value :: linear, b, x
            integer(c_int), intent(out), optional :: iterations
        end function

        subroutine theta_linear_destroy(linear) bind(c)
            import
            type(c_ptr), value :: linear
        end subroutine

        ! These need -lthetacfd_mpi only if they are called. With mpi_f08, pass comm%mpi_val.
        integer(c_int) function theta_mesh_distribute_fortran(mesh, comm, first, cells) bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), value :: comm
            integer(c_int), intent(in), optional :: first(*), cells(*)
        end function

        integer(c_int) function theta_mesh_distribute_boxes_fortran(mesh, comm, count, boxes) &
                bind(c)
            import
            type(c_ptr), value :: mesh
            integer(c_int), value :: comm, count
            type(theta_box_type), intent(in) :: boxes(*)
        end function
    end interface

contains

    ! table[variable] of a batch, as in: flux => theta_column(out, 0, faces%count)
    function theta_column(table, variable, count) result(values)
        type(c_ptr), intent(in) :: table
        integer(c_int), intent(in) :: variable, count
        real(c_double), pointer, contiguous :: values(:)
        type(c_ptr), pointer :: columns(:)
        call c_f_pointer(table, columns, [variable + 1])
        call c_f_pointer(columns(variable + 1), values, [count])
    end function

    ! The same for integers, as in: kind => theta_integer_column(faces%condition, 0, faces%count)
    function theta_integer_column(table, variable, count) result(values)
        type(c_ptr), intent(in) :: table
        integer(c_int), intent(in) :: variable, count
        integer(c_int), pointer, contiguous :: values(:)
        type(c_ptr), pointer :: columns(:)
        call c_f_pointer(table, columns, [variable + 1])
        values => theta_integers(columns(variable + 1), count)
    end function

    ! One array of a batch, as in: x => theta_reals(cells%position(0), cells%count)
    function theta_reals(address, count) result(values)
        type(c_ptr), intent(in) :: address
        integer(c_int), intent(in) :: count
        real(c_double), pointer, contiguous :: values(:)
        call c_f_pointer(address, values, [count])
    end function

    function theta_integers(address, count) result(values)
        type(c_ptr), intent(in) :: address
        integer(c_int), intent(in) :: count
        integer(c_int), pointer, contiguous :: values(:)
        call c_f_pointer(address, values, [count])
    end function

    pure integer function length_of(address)
        type(c_ptr), intent(in) :: address
        interface
            pure integer(c_size_t) function strlen(string) bind(c)
                import
                type(c_ptr), value :: string
            end function
        end interface
        length_of = 0
        if (c_associated(address)) length_of = int(strlen(address))
    end function

    ! A copy of a C string; empty for NULL. The length is not deferred, because gfortran keeps that
    ! of a deferred result in a static variable of the caller, which threads would share.
    function theta_string(address) result(text)
        type(c_ptr), intent(in) :: address
        character(length_of(address)) :: text
        character(kind=c_char), pointer :: letters(:)
        integer :: k
        if (len(text) > 0) call c_f_pointer(address, letters, [len(text)])
        do k = 1, len(text)
            text(k:k) = letters(k)
        end do
    end function

    pure function terminated(text)
        character(*), intent(in) :: text
        character(len_trim(text) + 1, c_char) :: terminated
        terminated = trim(text) // c_null_char
    end function

    function theta_message() result(text)
        character(length_of(theta_c_message())) :: text
        text = theta_string(theta_c_message())
    end function

    function theta_version() result(text)
        character(length_of(theta_c_version())) :: text
        text = theta_string(theta_c_version())
    end function

    ! The whole text, with a newline character after each line.
    function theta_options_help() result(text)
        character(:), allocatable :: text
        character(kind=c_char) :: nothing(1)
        integer(c_size_t) :: length
        length = theta_c_options_help(nothing, 0_c_size_t)
        allocate (character(length + 1) :: text)
        length = theta_c_options_help(text, length + 1)
        text = text(:length)
    end function

    ! Disassociated for a null solver.
    function theta_solver_stats(solver) result(stats)
        type(c_ptr), intent(in) :: solver
        type(theta_stats), pointer :: stats
        stats => null()
        if (c_associated(solver)) call c_f_pointer(theta_c_solver_stats(solver), stats)
    end function

    integer(c_int) function theta_mesh_read_plot3d(mesh, geometry, path) result(status)
        type(c_ptr), intent(out) :: mesh
        integer(c_int), intent(in) :: geometry
        character(*), intent(in) :: path
        status = theta_c_mesh_read_plot3d(mesh, geometry, terminated(path))
    end function

    ! Points boxes(0:count - 1) at the mesh's own list, which you must not change.
    integer(c_int) function theta_mesh_boxes(mesh, boxes) result(count)
        type(c_ptr), intent(in) :: mesh
        type(theta_box_type), pointer, intent(out), optional :: boxes(:)
        type(theta_box_type), pointer :: list(:)
        type(c_ptr) :: address
        address = c_null_ptr
        count = theta_c_mesh_boxes(mesh, address)
        if (.not. present(boxes)) return
        boxes => null()
        if (.not. c_associated(address)) return
        call c_f_pointer(address, list, [count])
        boxes(0:) => list
    end function

    ! One coordinate of a box's nodes, by their indices in the block; the last is 0 in 2D. It is
    ! disassociated if the box has no such nodes. As in: x => theta_box_nodes(boxes(b), 0)
    function theta_box_nodes(box, direction) result(values)
        type(theta_box_type), intent(in) :: box
        integer(c_int), intent(in) :: direction
        real(c_double), pointer, contiguous :: values(:, :, :), from_one(:, :, :)
        integer(c_int) :: nodes(0:2)
        values => null()
        if (direction < 0 .or. direction > 2) return
        if (.not. c_associated(box%nodes(direction))) return
        nodes = box%cells + 1
        if (.not. c_associated(box%nodes(2))) nodes(2) = 1
        call c_f_pointer(box%nodes(direction), from_one, nodes)
        values(box%first(0):, box%first(1):, box%first(2):) => from_one
    end function

    integer(c_int) function theta_state_describe(state, component, name, typical, flags) &
            result(status)
        type(c_ptr), intent(in) :: state
        integer(c_int), intent(in) :: component, flags
        character(*), intent(in), optional :: name
        real(c_double), intent(in) :: typical
        if (present(name)) then
            status = theta_c_state_describe(state, component, terminated(name), typical, flags)
        else
            status = theta_c_state_describe(state, component, typical=typical, flags=flags)
        end if
    end function

    integer(c_int) function theta_state_write_vtk(state, path) result(status)
        type(c_ptr), intent(in) :: state
        character(*), intent(in) :: path
        status = theta_c_state_write_vtk(state, terminated(path))
    end function

    integer(c_int) function theta_solver_set_options(solver, text) result(status)
        type(c_ptr), intent(in) :: solver
        character(*), intent(in) :: text
        status = theta_c_solver_set_options(solver, terminated(text))
    end function

    integer(c_int) function theta_solver_set_number(solver, key, value) result(status)
        type(c_ptr), intent(in) :: solver
        character(*), intent(in) :: key
        real(c_double), intent(in) :: value
        status = theta_c_solver_set_number(solver, terminated(key), value)
    end function

    integer(c_int) function theta_solver_save_file(solver, state, path) result(status)
        type(c_ptr), intent(in) :: solver, state
        character(*), intent(in) :: path
        status = theta_c_solver_save_file(solver, state, terminated(path))
    end function

    integer(c_int) function theta_solver_load_file(solver, state, path) result(status)
        type(c_ptr), intent(in) :: solver, state
        character(*), intent(in) :: path
        status = theta_c_solver_load_file(solver, state, terminated(path))
    end function

    integer(c_int) function theta_linear_create(linear, mesh, components, options) result(status)
        type(c_ptr), intent(out) :: linear
        type(c_ptr), intent(in) :: mesh
        integer(c_int), intent(in) :: components
        character(*), intent(in), optional :: options
        if (present(options)) then
            status = theta_c_linear_create(linear, mesh, components, terminated(options))
        else
            status = theta_c_linear_create(linear, mesh, components)
        end if
    end function

end module
