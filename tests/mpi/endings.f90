! Spread rows from Fortran: the last rank has no rows, and its failures end the call on all.
module fragile_parts
  use spread_chain
  implicit none

  type, extends(slrf_operator) :: fragile
    type(block_jacobi) :: inner
    integer :: code = 0
  contains
    procedure :: apply => solve_or_fail
  end type

contains

  subroutine solve_or_fail(self, x, y, status)
    class(fragile), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    call self%inner%apply(x, y, status)
    status = self%code
  end subroutine

end module

program endings
  use fragile_parts
  implicit none
  type(mpi_ranks), target :: ranks
  type(chain_stiffness), target :: stiffness
  type(fragile), target :: preconditioner
  type(slrf_matrix) :: k
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes
  type(slrf_error) :: error
  real(dp) :: start(masses + 1, 1) = 1
  integer :: rank, world, provided, ierror
  logical :: is_last

  call mpi_init_thread(MPI_THREAD_FUNNELED, provided, ierror)
  call mpi_comm_rank(MPI_COMM_WORLD, rank, ierror)
  call mpi_comm_size(MPI_COMM_WORLD, world, ierror)
  is_last = rank == world - 1
  call share(rank, max(world - 1, 1), ranks, stiffness, preconditioner%inner)
  call k%matrix_free(stiffness%rows, stiffness)
  call solver%create(k, options=slrf_options(threads=1), ranks=ranks)
  call solver%set_preconditioner(preconditioner)

  call solver%start_from(start(:stiffness%rows + merge(1, 0, is_last), :), error)
  if (error%status /= merge(SLRF_ERROR_ARGUMENT, SLRF_ERROR_OTHER_RANK, is_last)) stop 2

  if (is_last) preconditioner%code = 42
  call solver%lowest(3, modes, error)
  if (error%status /= merge(SLRF_ERROR_CALLBACK, SLRF_ERROR_OTHER_RANK, is_last)) stop 3
  if (error%callback_code /= preconditioner%code) stop 4

  preconditioner%code = 0
  call solver%lowest(3, modes)
  if (any(shape(modes%vectors) /= [stiffness%rows, 3])) stop 5
  if (.not. all(abs(modes%values/eigenvalue([1, 2, 3]) - 1) < 1e-8_dp)) stop 6
  call solver%free()
  call k%free()
  call mpi_finalize(ierror)
end program
