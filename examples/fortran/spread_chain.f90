! A chain of unit masses and unit springs between two walls, with its rows spread over MPI ranks.
module spread_chain
  use mpi
  use slrf
  implicit none
  integer, parameter :: dp = kind(1d0), masses = 400

  type, extends(slrf_ranks) :: mpi_ranks
    integer :: communicator = MPI_COMM_WORLD
  contains
    procedure :: sum => allreduce
  end type

  type, extends(slrf_operator) :: chain_stiffness
    integer :: rows = 0
    !> The ranks that hold the neighbouring rows.
    integer :: before = MPI_PROC_NULL, after = MPI_PROC_NULL
  contains
    procedure :: apply => multiply
  end type

  !> Each rank solves with its own part of K.
  type, extends(slrf_operator) :: block_jacobi
    real(dp), allocatable :: pivots(:)
  contains
    procedure :: apply => solve_block
  end type

contains

  !> Deals the rows evenly to the first `holders` ranks.
  subroutine share(rank, holders, ranks, stiffness, preconditioner)
    integer, intent(in) :: rank, holders
    type(mpi_ranks), intent(out) :: ranks
    type(chain_stiffness), intent(out) :: stiffness
    type(block_jacobi), intent(out) :: preconditioner
    integer :: i
    ranks%first_row = masses*min(rank, holders)/holders + 1
    if (rank < holders) then
      stiffness%rows = masses*(rank + 1)/holders - masses*rank/holders
      if (rank > 0) stiffness%before = rank - 1
      if (rank + 1 < holders) stiffness%after = rank + 1
    end if
    allocate (preconditioner%pivots(stiffness%rows))
    preconditioner%pivots(:) = [((i + 1.0_dp)/i, i = 1, stiffness%rows)]
  end subroutine

  elemental real(dp) function eigenvalue(mode)
    integer, intent(in) :: mode
    eigenvalue = (2*sin(mode*acos(0.0_dp)/(masses + 1)))**2
  end function

  subroutine allreduce(self, values, status)
    class(mpi_ranks), intent(inout) :: self
    real(dp), intent(inout) :: values(:)
    integer, intent(inout) :: status
    call mpi_allreduce(MPI_IN_PLACE, values, size(values), MPI_DOUBLE_PRECISION, MPI_SUM, self%communicator, status)
  end subroutine

  subroutine multiply(self, x, y, status)
    class(chain_stiffness), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    real(dp) :: above(size(x, 2)), below(size(x, 2))
    if (self%rows == 0) return
    call pass(x(self%rows, :), self%after, above, self%before)
    call pass(x(1, :), self%before, below, self%after)
    y = 2*x - eoshift(x, -1, above) - eoshift(x, 1, below)
  contains
    subroutine pass(sent, to, received, from)
      real(dp), intent(in) :: sent(size(x, 2))
      real(dp), intent(out) :: received(size(x, 2))
      integer, intent(in) :: to, from
      received = 0
      call mpi_sendrecv(sent, size(sent), MPI_DOUBLE_PRECISION, to, 0, received, size(sent), MPI_DOUBLE_PRECISION, &
                        from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE, status)
    end subroutine
  end subroutine

  subroutine solve_block(self, x, y, status)
    class(block_jacobi), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    integer :: i
    y = x
    do i = 1, size(self%pivots)
      if (i > 1) y(i, :) = y(i, :) + y(max(i - 1, 1), :)
      y(i, :) = y(i, :)/self%pivots(i)
    end do
    do i = size(self%pivots), 2, -1
      y(i - 1, :) = y(i - 1, :) + y(i, :)/self%pivots(i - 1)
    end do
    status = 0
  end subroutine

end module
