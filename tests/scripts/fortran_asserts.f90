! What the Fortran tests share.
module asserts
    use thetacfd
    implicit none

contains

    subroutine expect(fact, name)
        logical, intent(in) :: fact
        character(*), intent(in) :: name
        if (.not. fact) error stop "false: " // name // "; message: " // theta_message()
    end subroutine

    subroutine ok(status)
        integer(c_int), intent(in) :: status
        call expect(status == THETA_OK, "the call succeeds")
    end subroutine

end module
