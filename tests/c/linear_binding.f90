! The factor, the shifted solves and reduction through the Fortran module: ranks, sections, kinds and refusals.
program linear_binding
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), n = 12

  call solves()
  call complex_symmetric()
  call reduces()

contains

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (.not. holds) error stop what
  end subroutine

  ! Unit springs between two walls.
  subroutine chain(k)
    type(slrf_matrix), intent(inout) :: k
    integer :: i
    call k%triplets(n, [(i, i = 1, n), (i, i = 2, n)], [(i, i = 1, n), (i - 1, i = 2, n)], &
                    [(2.0_dp, i = 1, n), (-1.0_dp, i = 2, n)], triangle=SLRF_LOWER)
  end subroutine

  subroutine solves()
    type(slrf_matrix) :: k
    type(slrf_factor) :: factor
    type(slrf_solver) :: solver
    type(slrf_error) :: error
    real(dp) :: b(n, 2), x(2*n, 2), exact(n)
    real :: single(n)
    integer :: i, negative, positive
    call chain(k)
    b(:, 1) = 1
    b(:, 2) = 2
    exact = [(i*(n + 1 - i)/2.0_dp, i = 1, n)]
    call factor%solve(b, x(:n, :), error)
    call check(index(error%message, 'not been created') > 0, 'a factor that is not there')
    call factor%create(k, slrf_options(threads=1), analyse_only=.true.)
    call factor%update(k)
    x = -1
    call factor%solve(b, x(1::2, :))
    call check(all(abs(x(1::2, 2) - 2*exact) < 1e-12_dp) .and. all(x(2::2, :) < 0), 'a section of columns')
    call factor%solve(b(:, 1), x(2::2, 1))
    call check(all(abs(x(2::2, 1) - exact) < 1e-12_dp), 'a section of a vector')
    call factor%solve(b(:, 1), single, error)
    call check(index(error%message, 'type and kind') > 0, 'another kind')
    call factor%solve(b, x, error)
    call check(index(error%message, 'one shape') > 0, 'another shape')
    call factor%inertia(negative, positive=positive)
    call check(negative == 0 .and. positive == n, 'the inertia')
    call factor%free()

    call solver%create(k)
    call solver%solve_shifted(-1.0_dp, b(:, 1) + exact, x(:n, 1))
    call check(all(abs(x(:n, 1) - exact) < 1e-12_dp), 'a shifted solve')
    call solver%solve_shifted(0.0_dp, b, x(n + 1:, :))
    call check(all(abs(x(n + 1:, 2) - 2*exact) < 1e-12_dp), 'a shifted solve for columns')
    call solver%free()
    call k%free()
  end subroutine

  subroutine complex_symmetric()
    type(slrf_matrix) :: a
    type(slrf_factor) :: factor
    type(slrf_error) :: error
    complex :: x(2)
    call a%triplets(2, [1, 1, 2], [1, 2, 1], [(1.0, 1.0), (0.0, 2.0), (0.0, 2.0)])
    call factor%create(a)
    call factor%solve([(1.0, 5.0), (0.0, 2.0)], x)
    call check(all(abs(x - [1, 2]) < 1e-6), 'a complex symmetric matrix')
    call factor%inertia(error=error)
    call check(index(error%message, 'no inertia') > 0, 'its inertia')
    call factor%free()
    call a%free()
  end subroutine

  subroutine reduces()
    type(slrf_matrix) :: k
    type(slrf_reduced) :: reduced
    type(slrf_error) :: error
    real(dp) :: loads(n, 1)
    integer :: i, unit
    call chain(k)
    loads = 1
    call slrf_reduce(k, reduced=reduced, dofs=reshape([40, 1], [2, 1]), labels=reshape([(10*i, 1, i = 1, n)], [2, n]), &
                     upper=0.2_dp, loads=loads, basis=.true., file='linear_binding.npz')
    call check(reduced%modes == 1 .and. all(shape(reduced%basis) == [n, 3]), 'the sizes of a reduced model')
    call check(abs(reduced%stiffness(1, 1) - 1/4.0_dp - 1/9.0_dp) < 1e-13_dp, 'two springs side by side')
    call check(all(abs(reduced%mass - matmul(transpose(reduced%basis), reduced%basis)) < 1e-8_dp), 'its mass')
    call check(all(abs(reduced%loads(:, 1) - sum(reduced%basis, 1)) < 1e-12_dp), 'its loads')
    open (newunit=unit, file='linear_binding.npz', status='old')
    close (unit, status='delete')
    call slrf_reduce(k, reduced=reduced, rows=[n + 1], lowest=1, error=error)
    call check(index(error%message, 'row 13') > 0 .and. .not. allocated(reduced%mass), 'a row that is not there')
    call slrf_reduce(k, reduced=reduced, rows=[1], error=error)
    call check(index(error%message, '`lowest` and `upper`') > 0, 'no modes named')
    call k%free()
  end subroutine

end program
