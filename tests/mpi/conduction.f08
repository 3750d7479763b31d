! What the Fortran hosts share: heat conduction, and the temperature x + y on the sides.
module heat
    use thetacfd
    implicit none

contains

    integer(c_int) function conduction(faces, out, context) bind(c)
        type(theta_faces), intent(in) :: faces
        type(c_ptr), value :: out, context
        real(c_double), pointer :: flux(:)
        flux => theta_column(out, 0, faces%count)
        flux = -theta_column(faces%normal_gradient, 0, faces%count)
        conduction = THETA_CONTINUE
    end function

    integer(c_int) function sides(faces, out, context) bind(c)
        type(theta_faces), intent(in) :: faces
        type(c_ptr), value :: out, context
        real(c_double), pointer :: values(:)
        values => theta_column(out, 0, faces%count)
        values = theta_reals(faces%position(0), faces%count) &
                + theta_reals(faces%position(1), faces%count)
        sides = THETA_CONTINUE
    end function

    subroutine check(status)
        integer(c_int), intent(in) :: status
        if (status /= THETA_OK) error stop theta_message()
    end subroutine

end module
