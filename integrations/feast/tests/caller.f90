! The lowest modes of a string, real and complex, through FEAST's Fortran names.
program caller
  implicit none
  integer, parameter :: dp = kind(1d0), n = 400, wanted = 6
  real(dp), parameter :: pi = acos(-1d0)
  external :: feastinit, dfeast_scsrgv, zfeast_hcsrev
  integer :: starts(n + 1), columns(2*n - 1), fpm(128), i, m0, m, loop, info
  real(dp) :: a(2*n - 1), exact(wanted + 1), e(10), res(10), x(n, 10), epsout, emax
  complex(dp) :: hermitian(2*n - 1), z(n, 10)

  starts = [(2*i - 1, i=1, n), 2*n]
  columns = [(i, i + 1, i=1, n - 1), n]
  a(1::2) = 2
  a(2::2) = -1
  exact = [(4*sin(pi*i/(2*(n + 1)))**2, i=1, wanted + 1)]
  emax = (exact(wanted) + exact(wanted + 1))/2
  m0 = 10

  call feastinit(fpm)
  call dfeast_scsrgv('U', n, a, starts, columns, [(2d0, i=1, n)], [(i, i=1, n + 1)], [(i, i=1, n)], &
                     fpm, epsout, loop, 0d0, emax/2, m0, e, x, m, res, info)
  call require_modes(exact(:wanted)/2)
  if (abs(abs(x(1, 1)) - sin(pi/(n + 1))/sqrt(n + 1d0)) > 1d-12) error stop 'wrong vector'

  hermitian(1::2) = 2
  hermitian(2::2) = (0d0, 1d0)
  call zfeast_hcsrev('U', n, hermitian, starts, columns, fpm, epsout, loop, 0d0, emax, m0, e, z, m, res, info)
  call require_modes(exact(:wanted))

contains

  subroutine require_modes(values)
    real(dp), intent(in) :: values(:)
    if (info /= 0 .or. m /= wanted) error stop 'wrong info or count'
    if (any(abs(e(:m) - values) > 1d-11*values)) error stop 'wrong eigenvalue'
  end subroutine

end program
