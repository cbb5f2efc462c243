! The buckling loads of a column of cubic beam elements, clamped at its foot by constraints and free at its top.
!
!     gfortran $(pkg-config --variable=fortran_source slrf) column.f90 $(pkg-config --libs slrf)
program column
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), elements = 100, n = 2*elements + 2
  real(dp), parameter :: length = 3, bending = 2.1e5_dp, load = 1e4_dp, h = length/elements, pi = acos(-1.0_dp)
  ! Each node has its deflection, and its slope times h. G is positive under compression.
  real(dp), parameter :: k_local(16) = bending/h**3*[12, 6, -12, 6, 6, 4, -6, 2, -12, -6, 12, -6, 6, 2, -6, 4]
  real(dp), parameter :: g_local(16) = load/(30*h)*[36, 3, -36, 3, 3, 4, -3, -1, -36, -3, 36, -3, 3, -1, -3, 4]
  integer :: rows(16*elements), columns(16*elements), e, i, j
  real(dp) :: euler
  type(slrf_matrix) :: k, g
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes

  rows = [(((2*e + i, i = 1, 4), j = 1, 4), e = 0, elements - 1)]
  columns = [(((2*e + j, i = 1, 4), j = 1, 4), e = 0, elements - 1)]
  call k%triplets(n, rows, columns, [(k_local, e = 1, elements)])
  call g%triplets(n, rows, columns, [(g_local, e = 1, elements)])
  call k%set_constraints(2, [1, 2], [1, 2], [1.0_dp, 1.0_dp])
  call solver%create(k, g, buckling=.true.)
  call k%free()
  call g%free()
  call solver%lowest(3, modes)
  call solver%free()

  if (size(modes%values) /= 3 .or. .not. modes%proved) stop 1
  do i = 1, 3
    euler = ((i - 0.5_dp)*pi/length)**2*bending/load
    print '(a, i2, a, f12.6, a, f12.6)', 'load factor', i, ':', modes%values(i), ', by Euler', euler
    if (.not. abs(modes%values(i)/euler - 1) < 1e-6_dp) stop 1
  end do
end program
