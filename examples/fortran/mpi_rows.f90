! The lowest modes of a chain whose rows are spread over MPI ranks. No rank holds a whole vector.
!
!     mpifort $(pkg-config --variable=fortran_source slrf) spread_chain.f90 mpi_rows.f90 $(pkg-config --libs slrf)
!     mpirun -n 4 ./a.out
program mpi_rows
  use spread_chain
  implicit none
  integer, parameter :: wanted = 6
  type(mpi_ranks), target :: ranks
  type(chain_stiffness), target :: stiffness
  type(block_jacobi), target :: preconditioner
  type(slrf_matrix) :: k
  type(slrf_solver) :: solver
  type(slrf_modes) :: modes
  integer :: rank, world, provided, ierror, i

  call mpi_init_thread(MPI_THREAD_FUNNELED, provided, ierror)
  call mpi_comm_rank(MPI_COMM_WORLD, rank, ierror)
  call mpi_comm_size(MPI_COMM_WORLD, world, ierror)
  call share(rank, world, ranks, stiffness, preconditioner)

  call k%matrix_free(stiffness%rows, stiffness)
  ! Without entries, the check by random vectors is called a proof only if one is asked for.
  call solver%create(k, options=slrf_options(threads=1, verify=SLRF_VERIFY_ALWAYS), ranks=ranks)
  call solver%set_preconditioner(preconditioner)
  call solver%lowest(wanted, modes)
  call solver%free()
  call k%free()
  call mpi_finalize(ierror)

  if (size(modes%values) /= wanted .or. .not. modes%proved) stop 1
  if (rank == 0) print '(es19.12, a, es19.12)', (modes%values(i), ', exact', eigenvalue(i), i = 1, wanted)
  if (.not. all(abs(modes%values/eigenvalue([(i, i = 1, wanted)]) - 1) < 1e-8_dp)) stop 1
end program
