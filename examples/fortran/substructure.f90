! A bar that is fixed at one end: its deflection under a load, and a model of four unknowns that keeps its tip.
!
!     gfortran $(pkg-config --variable=fortran_source slrf) substructure.f90 $(pkg-config --libs slrf)
program substructure
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), n = 1000
  real(dp), parameter :: pi = acos(-1.0_dp)
  real(dp) :: load(n), deflection(n), excess
  integer :: i, negative
  type(slrf_matrix) :: k
  type(slrf_factor) :: factor
  type(slrf_reduced) :: reduced

  ! Unit springs between unit masses.
  call k%triplets(n, [(i, i = 1, n), (i, i = 2, n)], [(i, i = 1, n), (i - 1, i = 2, n)], &
                  [(2.0_dp, i = 2, n), 1.0_dp, (-1.0_dp, i = 2, n)], triangle=SLRF_LOWER)
  load = 0
  load(n) = 1
  call factor%create(k)
  call factor%solve(load, deflection)
  call factor%inertia(negative)
  call factor%free()
  print '(a, f12.6, a, i0)', 'the tip moves by', deflection(n), ', exactly ', n
  if (.not. abs(deflection(n)/n - 1) < 1e-10_dp .or. negative /= 0) stop 1

  call slrf_reduce(k, reduced=reduced, rows=[n], lowest=3)
  call k%free()
  if (size(reduced%mass, 1) /= 4 .or. .not. abs(reduced%stiffness(1, 1)*n - 1) < 1e-10_dp) stop 1
  do i = 1, 2
    excess = reduced%free_values(i)/(2*sin((2*i - 1)*pi/(4*n + 2)))**2 - 1
    print '(a, i2, a, es9.2, a, es9.2)', 'eigenvalue', i, ' is too high by', excess, ', estimated', reduced%free_errors(i)
    if (.not. (excess <= reduced%free_errors(i) .and. reduced%free_errors(i) < 2*excess)) stop 1
  end do
end program
