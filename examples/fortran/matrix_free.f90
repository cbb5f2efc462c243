! The lowest modes of a taut string on an elastic bed, without matrices: K and M are stencils, and
! the preconditioner is a tridiagonal solve for the string alone.
!
!     gfortran $(pkg-config --variable=fortran_source slrf) matrix_free.f90 $(pkg-config --libs slrf)
module string_operators
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0)

  type, extends(slrf_operator) :: stencil
    real(dp) :: centre = 0, side = 0
  contains
    procedure :: apply => multiply
  end type

  type, extends(slrf_operator) :: string_inverse
    real(dp) :: h = 0
  contains
    procedure :: apply => precondition
  end type

contains

  subroutine multiply(self, x, y, status)
    class(stencil), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    y = self%centre*x + self%side*(eoshift(x, 1) + eoshift(x, -1))
    status = 0
  end subroutine

  ! Solves with tridiag(-1, 2, -1) / h, whose pivots are (i + 1) / i.
  subroutine precondition(self, x, y, status)
    class(string_inverse), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    integer :: i
    y(1, :) = self%h*x(1, :)/2
    do i = 2, size(x, 1)
      y(i, :) = (self%h*x(i, :) + y(i - 1, :))*i/(i + 1)
    end do
    do i = size(x, 1) - 1, 1, -1
      y(i, :) = y(i, :) + y(i + 1, :)*i/(i + 1)
    end do
    status = 0
  end subroutine

end module

program matrix_free
  use string_operators
  implicit none
  integer, parameter :: n = 400, wanted = 8
  real(dp), parameter :: h = 1.0_dp/(n + 1), bed = 50
  type(stencil), target :: stiffness, mass
  type(string_inverse), target :: preconditioner
  type(slrf_matrix) :: k, m
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes
  type(slrf_error) :: error
  real(dp) :: exact(wanted)
  integer :: i

  mass = stencil(centre=2*h/3, side=h/6)
  stiffness = stencil(centre=2/h + bed*mass%centre, side=-1/h + bed*mass%side)
  preconditioner%h = h

  call k%matrix_free(n, stiffness)
  call m%matrix_free(n, mass)
  call solver%create(k, m)
  call solver%set_preconditioner(preconditioner)
  call solver%lowest(wanted, modes, error)
  call solver%free()
  call k%free()
  call m%free()
  if (error%status /= SLRF_OK) then
    print '(a)', error%message
    stop 1
  end if

  exact = cos([(i, i = 1, wanted)]*acos(-1.0_dp)*h)
  exact = sqrt(bed + 6/h**2*(1 - exact)/(2 + exact))
  if (size(modes%values) /= wanted) stop 1
  print '(a, i2, a, f13.9, a, f13.9)', ('mode', i, ':', sqrt(modes%values(i)), ' rad/s, exact', exact(i), i = 1, wanted)
  if (.not. all(abs(sqrt(modes%values)/exact - 1) < 1e-8_dp)) stop 1
end program
