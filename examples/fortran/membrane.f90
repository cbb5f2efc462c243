! The modes of a square membrane with fixed edges, straight from its bilinear element matrices.
! Most of its frequencies are double.
!
!     gfortran $(pkg-config --variable=fortran_source slrf) membrane.f90 $(pkg-config --libs slrf)
program membrane
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), cells = 24, n = (cells - 1)**2
  real(dp), parameter :: h = 1.0_dp/cells, top = 15.0_dp
  real(dp), parameter :: k1(0:1, 0:1) = reshape([1, -1, -1, 1], [2, 2])/h
  real(dp), parameter :: m1(0:1, 0:1) = reshape([2, 1, 1, 2], [2, 2])*h/6
  integer, allocatable :: rows(:), columns(:)
  real(dp), allocatable :: k_values(:), m_values(:)
  real(dp) :: string(cells - 1), exact(n)
  type(slrf_matrix) :: k, m
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes
  integer :: i, j, ax, ay, bx, by, used, nearest

  allocate (rows(16*cells**2), columns(16*cells**2), k_values(16*cells**2), m_values(16*cells**2))
  used = 0
  do j = 0, cells - 1; do i = 0, cells - 1
    do ay = 0, 1; do ax = 0, 1; do by = 0, 1; do bx = 0, 1
      if (unknown(i + ax, j + ay) == 0 .or. unknown(i + bx, j + by) == 0) cycle
      used = used + 1
      rows(used) = unknown(i + ax, j + ay)
      columns(used) = unknown(i + bx, j + by)
      k_values(used) = k1(ax, bx)*m1(ay, by) + m1(ax, bx)*k1(ay, by)
      m_values(used) = m1(ax, bx)*m1(ay, by)
    end do; end do; end do; end do
  end do; end do

  ! Without an `error` argument, a call that fails prints the cause and stops the program.
  call k%triplets(n, rows(:used), columns(:used), k_values(:used))
  call m%triplets(n, rows(:used), columns(:used), m_values(:used))
  call solver%create(k, m, slrf_options(verify=SLRF_VERIFY_ALWAYS))
  call solver%solve(0.0_dp, top**2, modes)
  call solver%free()
  call k%free()
  call m%free()

  ! Each exact eigenvalue of this mesh is the sum of two of a string's.
  string = cos([(i, i = 1, cells - 1)]*acos(-1.0_dp)*h)
  string = 6/h**2*(1 - string)/(2 + string)
  exact = sqrt([((string(i) + string(j), i = 1, cells - 1), j = 1, cells - 1)])
  if (size(modes%values) /= count(exact <= top) .or. .not. modes%proved) stop 1
  do i = 1, size(modes%values)
    nearest = minloc(exact, 1)
    print '(a, i3, a, f13.9, a, f13.9)', 'mode', i, ':', sqrt(modes%values(i)), ' rad/s, exact', exact(nearest)
    if (.not. abs(sqrt(modes%values(i))/exact(nearest) - 1) < 1e-8_dp) stop 1
    exact(nearest) = huge(top)
  end do

contains

  ! The number of a node's unknown; 0 on the edges.
  integer function unknown(x, y)
    integer, intent(in) :: x, y
    unknown = merge((y - 1)*(cells - 1) + x, 0, min(x, y) > 0 .and. max(x, y) < cells)
  end function

end program
