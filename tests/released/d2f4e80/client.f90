! A program written against what commit d2f4e80 added to the Fortran module. It must keep passing, unedited.
! Every expected value is a closed form.
module host
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), n = 300

  !> diag(1, ..., n) less a shift, to a power.
  type, extends(slrf_operator) :: ramp
    real(dp) :: shift = 0
    integer :: power = 1
  contains
    procedure :: apply
  end type

  type, extends(slrf_counting_solve) :: ramp_solve
  contains
    procedure :: prepare
    procedure :: inertia
  end type

contains

  subroutine apply(self, x, y, status)
    class(ramp), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    integer :: i
    do i = 1, n
      y(i, :) = x(i, :)*(i - self%shift)**self%power
    end do
  end subroutine

  subroutine prepare(self, shift, scalar, factor, status)
    class(ramp_solve), intent(inout) :: self
    complex(dp), intent(in) :: shift
    integer, intent(in) :: scalar
    class(slrf_operator), allocatable, intent(out) :: factor
    integer, intent(inout) :: status
    type(ramp) :: inverse
    inverse%shift = real(shift)
    inverse%power = -1
    allocate (factor, source=inverse)
  end subroutine

  subroutine inertia(self, factor, negative, status)
    class(ramp_solve), intent(inout) :: self
    class(slrf_operator), intent(inout) :: factor
    integer, intent(out) :: negative
    integer, intent(inout) :: status
    integer :: i
    negative = -1
    select type (factor)
    type is (ramp)
      negative = count([(i < factor%shift, i=1, n)])
    end select
  end subroutine
end module

program client
  use host
  implicit none
  real(dp), parameter :: pi = acos(-1.0_dp), mass = 0.5_dp
  real(dp), allocatable :: influence(:, :)
  integer :: i, counted
  type(ramp), target :: stiffness
  type(ramp_solve), target :: shifted
  type(slrf_matrix) :: k, m
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes
  type(slrf_participation) :: table

  call k%triplets(n, [(i, i=1, n), (i, i=2, n)], [(i, i=1, n), (i - 1, i=2, n)], &
                  [(2.0_dp, i=1, n), (-1.0_dp, i=2, n)], triangle=SLRF_LOWER)
  call m%diagonal([(mass, i=1, n)])
  call solver%create(k, m)
  call solver%nearest(3, chain_value(n, 100)/mass, modes)
  call expect(chain_value(n, [99, 100, 101])/mass, 'nearest')
  call solver%highest(2, modes)
  call expect(chain_value(n, [n - 1, n])/mass, 'highest')

  ! The odd modes move 8 / (mode pi)^2 of the mass, so 85% takes three modes.
  call slrf_rigid_motions(n, reshape([(real(i, dp), i=1, n)], [1, n]), influence)
  call check(size(influence, 2) == SLRF_DIRECTIONS, 'directions')
  call solver%mass_fraction(0.85_dp, influence(:, 1:1), modes)
  call expect(chain_value(n, [1, 2, 3])/mass, 'mass fraction')
  call solver%participation(modes, influence, table)
  call check(abs(table%total_masses(1) - n*mass) < 1e-9_dp, 'total mass')
  call check(abs(table%factors(1, 1)**2 - table%effective_masses(1, 1)) < 1e-9_dp, 'factors')
  call check(abs(table%cumulative(3, 1) - 8/pi**2*(1 + 1/9.0_dp)) < 1e-2_dp, 'running share')

  call solver%create(k, m, buckling=.true.)
  call solver%lowest(3, modes)
  call expect(chain_value(n, [1, 2, 3])/mass, 'buckling')

  ! Holding the last mass leaves a shorter chain.
  call k%set_constraints(1, [1], [n], [1.0_dp])
  call solver%create(k, m)
  call solver%lowest(2, modes)
  call expect(chain_value(n - 1, [1, 2])/mass, 'constraints')
  call check(size(modes%vectors, 1) == n, 'rows')

  call k%matrix_free(n, stiffness)
  call solver%create(k, options=slrf_options(keep_preconditioner=.true.))
  call solver%set_shifted_solve(shifted, real_only=.true., symmetric=.true., reusable=.true.)
  call solver%count(29.7_dp, 32.6_dp, counted)
  call check(counted == 3, 'count')
  call solver%solve(29.7_dp, 32.6_dp, modes)
  call expect([30.0_dp, 31.0_dp, 32.0_dp], 'counts of the host')
  call solver%free()
  call k%free()
  call m%free()

contains

  !> Of so many unit `masses` between two walls, with unit springs.
  elemental real(dp) function chain_value(masses, mode)
    integer, intent(in) :: masses, mode
    chain_value = 2 - 2*cos(mode*pi/(masses + 1))
  end function

  subroutine expect(values, what)
    real(dp), intent(in) :: values(:)
    character(len=*), intent(in) :: what
    call check(size(modes%values) == size(values) .and. modes%proved, what)
    call check(all(abs(modes%values/values - 1) < 1e-8_dp) .and. all(modes%entry_errors < 1e-8_dp*values), what)
    call check(len(modes%warnings) == 0 .and. modes%threads >= 1, what)
  end subroutine

  subroutine check(holds, what)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: what
    if (holds) return
    print *, 'failed: ', what
    stop 1
  end subroutine
end program
