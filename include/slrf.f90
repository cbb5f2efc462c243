! slrf: all eigenpairs of a sparse symmetric definite pencil K x = lambda M x in an interval.
! Fortran 2003. Compile this file with your program, and link libslrf. The manual is docs/c-and-fortran.md.
! SPDX-License-Identifier: MIT OR Apache-2.0
!
! Arrays declared class(*) take integers of 4 or 8 bytes as indices, and single or double precision,
! real or complex, as values. Names that end in _s, _c and _z are for single, complex and double
! complex numbers; the plain name is for double precision.
! A call that does not succeed fills its `error` argument, or stops the program if it has none.
module slrf
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none
  private
  public :: slrf_reduce, slrf_rigid_motions, slrf_solve_csr, slrf_version

  ! Generated from slrf.h, which describes them, by `make header`.
  integer, parameter :: SLRF_MESSAGE_SIZE = 496
  integer, parameter, public :: SLRF_VERIFY_AUTO = 0
  integer, parameter, public :: SLRF_VERIFY_ALWAYS = 1
  integer, parameter, public :: SLRF_VERIFY_NEVER = 2
  integer, parameter, public :: SLRF_POLE_AUTO = 0
  integer, parameter, public :: SLRF_POLE_REAL = 1
  integer, parameter, public :: SLRF_POLE_COMPLEX = 2
  integer, parameter, public :: SLRF_FORM_RESIDUAL = 0
  integer, parameter, public :: SLRF_FORM_DIRECT = 1
  integer, parameter, public :: SLRF_PRECONDITIONER_AUTO = 0
  integer, parameter, public :: SLRF_PRECONDITIONER_NONE = 1
  integer, parameter, public :: SLRF_PRECONDITIONER_JACOBI = 2
  integer, parameter, public :: SLRF_PRECONDITIONER_ILUT = 3
  integer, parameter, public :: SLRF_PRECONDITIONER_INCOMPLETE_LDL = 4
  integer, parameter, public :: SLRF_PRECONDITIONER_COMPLETE = 5
  integer, parameter, public :: SLRF_PRECONDITIONER_MULTIGRID = 6
  integer, parameter, public :: SLRF_KRYLOV_AUTO = 0
  integer, parameter, public :: SLRF_KRYLOV_BICGSTAB = 1
  integer, parameter, public :: SLRF_KRYLOV_COCG = 2
  integer, parameter, public :: SLRF_KRYLOV_GMRES = 3
  integer, parameter, public :: SLRF_SINGULAR_SHIFT = 1000000000
  integer, parameter, public :: SLRF_DIRECTIONS = 6
  integer, parameter, public :: SLRF_OK = 0
  integer, parameter, public :: SLRF_OUT_OF_ITERATIONS = 1
  integer, parameter, public :: SLRF_STAGNATED = 2
  integer, parameter, public :: SLRF_CANCELLED = 3
  integer, parameter, public :: SLRF_ERROR_ARGUMENT = -1
  integer, parameter, public :: SLRF_ERROR_MATRIX = -2
  integer, parameter, public :: SLRF_ERROR_UNSYMMETRIC = -3
  integer, parameter, public :: SLRF_ERROR_INDEFINITE_MASS = -4
  integer, parameter, public :: SLRF_ERROR_SINGULAR_PENCIL = -5
  integer, parameter, public :: SLRF_ERROR_MEMORY = -6
  integer, parameter, public :: SLRF_ERROR_CALLBACK = -7
  integer, parameter, public :: SLRF_ERROR_OTHER_RANK = -8
  integer, parameter, public :: SLRF_ERROR_BREAKDOWN = -9
  integer, parameter, public :: SLRF_ERROR_INTERNAL = -10
  integer, parameter, public :: SLRF_FLOAT = 1
  integer, parameter, public :: SLRF_DOUBLE = 2
  integer, parameter, public :: SLRF_COMPLEX_FLOAT = 3
  integer, parameter, public :: SLRF_COMPLEX_DOUBLE = 4
  integer, parameter, public :: SLRF_BOTH = 0
  integer, parameter, public :: SLRF_UPPER = 1
  integer, parameter, public :: SLRF_LOWER = 2
  integer, parameter :: SLRF_BASE_1 = 4
  integer, parameter :: SLRF_INDEX_64 = 8
  integer, parameter :: SLRF_POINTER_64 = 16
  integer, parameter, public :: SLRF_PRESET_DEFAULT = 0
  integer, parameter, public :: SLRF_PRESET_PAPER = 1
  integer, parameter :: SLRF_OPTION_MAX_ITERATIONS = 1
  integer, parameter :: SLRF_OPTION_THREADS = 2
  integer, parameter :: SLRF_OPTION_SEED = 3
  integer, parameter :: SLRF_OPTION_VERIFY = 4
  integer, parameter :: SLRF_OPTION_MEMORY_LIMIT = 5
  integer, parameter :: SLRF_OPTION_POLE = 6
  integer, parameter :: SLRF_OPTION_FORM = 7
  integer, parameter :: SLRF_OPTION_SUBSPACE = 8
  integer, parameter :: SLRF_OPTION_PRECONDITIONER = 9
  integer, parameter :: SLRF_OPTION_KRYLOV = 10
  integer, parameter :: SLRF_OPTION_INNER_ITERATIONS = 11
  integer, parameter :: SLRF_OPTION_CONCURRENT_CALLBACKS = 12
  integer, parameter :: SLRF_OPTION_VERBOSE = 13
  integer, parameter :: SLRF_OPTION_KEEP_PRECONDITIONER = 14
  integer, parameter :: SLRF_OPTION_IN_CORE = 15
  integer, parameter :: SLRF_OPTION_TOLERANCE = 101
  integer, parameter :: SLRF_OPTION_INNER_TOLERANCE = 102
  integer, parameter :: SLRF_OPTION_DROP_TOLERANCE = 103
  integer, parameter :: SLRF_OPTION_POLE_SLOPE = 104
  integer, parameter, public :: SLRF_FILTER_NONE = 0
  integer, parameter, public :: SLRF_FILTER_SHIFTED_LAPLACE = 1
  integer, parameter, public :: SLRF_FILTER_MIDPOINT = 2
  integer, parameter, public :: SLRF_FILTER_GAUSS_LEGENDRE = 3
  integer, parameter, public :: SLRF_FILTER_GAUSS_CHEBYSHEV = 4
  integer, parameter, public :: SLRF_FILTER_ZOLOTAREV = 5
  integer, parameter :: SLRF_SHIFTS_EXACT = 1
  integer, parameter :: SLRF_SHIFTS_REAL = 2
  integer, parameter :: SLRF_SHIFTS_SYMMETRIC = 4
  integer, parameter :: SLRF_SHIFTS_REUSABLE = 8
  integer, parameter :: SLRF_PAIR_CONVERGED = 1
  integer, parameter :: SLRF_PAIR_AT_ROUNDING_FLOOR = 2
  integer, parameter :: SLRF_PAIR_AT_INTERVAL_END = 4
  integer, parameter, public :: SLRF_PROOF_NONE = 0
  integer, parameter, public :: SLRF_PROOF_INERTIA = 1
  integer, parameter, public :: SLRF_PROOF_CHECK = 2
  integer, parameter :: SLRF_REDUCE_BASIS = 1
  integer, parameter :: SLRF_REDUCE_BASE_1 = 2
  ! End of the generated constants.

  integer, parameter :: i4 = c_int32_t, i8 = c_int64_t, sp = c_float, dp = c_double
  integer, parameter :: UNSET = -huge(1)
  real(dp), parameter :: UNSET_REAL = -huge(1.0_dp)
  ! What stands for a scalar type when an array holds indices, or nothing that slrf knows.
  integer, parameter :: INDEX_32 = -4, INDEX_64 = -8, UNKNOWN_TYPE = 0
  !> The code of a callback that lacks the procedure for the type of its vectors.
  integer, parameter, public :: SLRF_NOT_PROVIDED = 1000000001

  !> How a call ended.
  type, public :: slrf_error
    integer :: status = SLRF_OK
    !> The status of the callback that failed.
    integer :: callback_code = 0
    !> The row, from 1, that shows an unsymmetric, indefinite or singular pencil, else 0.
    integer :: row = 0
    character(len=:), allocatable :: message
  end type

  !> Settings, as in slrf_options(tolerance=1d-10, threads=2). What is left out keeps the preset's value.
  type, public :: slrf_options
    integer :: preset = SLRF_PRESET_DEFAULT
    real(dp) :: tolerance = UNSET_REAL, inner_tolerance = UNSET_REAL
    real(dp) :: drop_tolerance = UNSET_REAL, pole_slope = UNSET_REAL
    integer :: max_iterations = UNSET, threads = UNSET, seed = UNSET, verify = UNSET, pole = UNSET, form = UNSET
    integer :: subspace = UNSET, preconditioner = UNSET, krylov = UNSET, inner_iterations = UNSET
    integer(i8) :: memory_limit = UNSET
    logical :: concurrent_callbacks = .false., verbose = .false.
    integer :: filter = UNSET, poles = 4
    !> The fit of SLRF_FILTER_SHIFTED_LAPLACE.
    real(dp) :: alpha = 1, beta = 0.01_dp, kappa = 10
    !> The gap of SLRF_FILTER_ZOLOTAREV.
    real(dp) :: gap = UNSET_REAL
    logical :: keep_preconditioner = .false., in_core = .false.
    !> The folder of the scratch file.
    character(len=1024) :: scratch = ''
  end type

  !> What a solve is expected to take. `modes` is -1 if only the solve will show it; the sizes are then for 30.
  type, public :: slrf_forecast
    integer(i8) :: modes = -1, peak_bytes = 0, scratch_bytes = 0, least_limit = 0
    character(len=:), allocatable :: method, preconditioner
  end type

  type, bind(c) :: c_forecast
    integer(i8) :: modes, peak_bytes, scratch_bytes, least_limit
    type(c_ptr) :: method, preconditioner
  end type

  !> The state after one outer iteration. `expected` is -1 while it is not known.
  type, bind(c), public :: slrf_progress
    integer(i8) :: iteration, converged, expected, subspace
    real(dp) :: residual
  end type

  !> The linear solves at one pole.
  type, bind(c), public :: slrf_pole_statistics
    complex(c_double_complex) :: pole
    integer(i8) :: solves
    real(dp) :: inner_iterations
    integer(i8) :: spmv, unconverged
  end type

  !> The counts and times of one solve.
  type, bind(c), public :: slrf_statistics
    integer(i8) :: outer_iterations, spmv, preconditioner_applications, factorizations, inertia_counts
    integer(i8) :: global_sums, global_sum_bytes, preconditioner_bytes, block_size
    real(dp) :: seconds_analysis, seconds_factorization, seconds_solves, seconds_products, seconds_dense
    real(dp) :: seconds_verification, seconds_total
  end type

  !> What the solver chose, in words.
  type, public :: slrf_strategy
    character(len=:), allocatable :: filter, preconditioner, krylov, changes, method
  end type

  !> The pairs, by ascending eigenvalue. Nothing is allocated after a negative status.
  type, public :: slrf_modes
    integer :: status = SLRF_ERROR_ARGUMENT
    !> Whether it is proved that no eigenvalue is missing.
    logical :: proved = .false.
    real(dp), allocatable :: values(:), residuals(:), error_bounds(:)
    logical, allocatable :: converged(:), at_rounding_floor(:), at_interval_end(:)
    !> M-orthonormal columns; for buckling, K-orthonormal. Only the array of the pencil's type is allocated.
    real(dp), allocatable :: vectors(:, :)
    real(sp), allocatable :: vectors_s(:, :)
    complex(sp), allocatable :: vectors_c(:, :)
    complex(dp), allocatable :: vectors_z(:, :)
    type(slrf_statistics) :: statistics
    type(slrf_strategy) :: strategy
    type(slrf_pole_statistics), allocatable :: poles(:)
    type(slrf_progress), allocatable :: history(:)
    !> How far the rounding of K's entries may have moved each eigenvalue.
    real(dp), allocatable :: entry_errors(:)
    !> What the user should be told, one warning on each line; mostly empty.
    character(len=:), allocatable :: warnings
    !> The threads that worked.
    integer :: threads = 0
    !> What has shown that none is missing, and the most probability with which that passes a wrong count.
    integer :: proof = SLRF_PROOF_NONE
    real(dp) :: failure_probability = 1
    !> The constraints that others impose already, and whose multipliers are 0. n + i is row i of a separate C.
    integer, allocatable :: redundant_rows(:)
    !> One row for each motion that `set_drop_null_space` has removed. The eigenvectors are 0 there.
    integer, allocatable :: dropped_rows(:)
  end type

  !> How much mass the modes move. The arrays are indexed (mode, direction); none is allocated after an error.
  type, public :: slrf_participation
    !> x^H M r. Only a complex pencil has the second, and the first is then its real part.
    real(dp), allocatable :: factors(:, :)
    complex(dp), allocatable :: factors_z(:, :)
    real(dp), allocatable :: effective_masses(:, :)
    !> The effective masses up to each mode, as a share of the total.
    real(dp), allocatable :: cumulative(:, :)
    !> r^T M r for each direction.
    real(dp), allocatable :: total_masses(:)
  end type

  ! C cannot hold a polymorphic pointer, so each callback object carries one to itself.
  type :: anchor
    class(callback), pointer :: owner => null()
    integer :: scalar = SLRF_DOUBLE
  end type

  !> An object of any of the types below must have the TARGET attribute, and must outlive the
  !> solver without being assigned to as a whole.
  type, abstract :: callback
    type(anchor), private :: slrf_anchor = anchor()
  end type

  !> K, M or a preconditioner. Override the procedure for the type of the vectors.
  type, abstract, extends(callback), public :: slrf_operator
  contains
    procedure :: apply => missing_d
    procedure :: apply_s => missing_s
    procedure :: apply_c => missing_c
    procedure :: apply_z => missing_z
  end type

  !> Makes a solver, or a preconditioner, for each shift.
  type, abstract, extends(callback), public :: slrf_shifted_solve
  contains
    procedure(prepare_shift), deferred :: prepare
  end type

  !> An exact shifted solve whose factors also count eigenvalues, so that results are proved.
  type, abstract, extends(slrf_shifted_solve), public :: slrf_counting_solve
  contains
    procedure(count_pivots), deferred :: inertia
  end type

  !> Is told of each outer iteration.
  type, abstract, extends(callback), public :: slrf_observer
  contains
    procedure(report_progress), deferred :: report
  end type

  !> Is told of each phase and each change of course, and of how far a factorisation is.
  type, abstract, extends(callback), public :: slrf_watcher
  contains
    procedure(watch_phase), deferred :: watch
  end type

  !> The ranks that share the rows.
  type, abstract, extends(callback), public :: slrf_ranks
    !> The global number, from 1, of this rank's first row.
    integer(i8) :: first_row = 1
  contains
    procedure(sum_over_ranks), deferred :: sum
  end type

  ! Each `status` comes in as 0. Any other value ends the solve, and comes back in `callback_code`.
  abstract interface
    !> Allocates a `factor` that applies the inverse of K - shift M to vectors of type `scalar`.
    subroutine prepare_shift(self, shift, scalar, factor, status)
      import
      class(slrf_shifted_solve), intent(inout) :: self
      complex(dp), intent(in) :: shift
      integer, intent(in) :: scalar
      class(slrf_operator), allocatable, intent(out) :: factor
      integer, intent(inout) :: status
    end subroutine
    !> The `negative` eigenvalues of K - shift M, for a `factor` that was just prepared at a real shift.
    subroutine count_pivots(self, factor, negative, status)
      import
      class(slrf_counting_solve), intent(inout) :: self
      class(slrf_operator), intent(inout) :: factor
      integer, intent(out) :: negative
      integer, intent(inout) :: status
    end subroutine
    !> `cancel` comes in false.
    subroutine report_progress(self, progress, cancel)
      import
      class(slrf_observer), intent(inout) :: self
      type(slrf_progress), intent(in) :: progress
      logical, intent(inout) :: cancel
    end subroutine
    !> `done` is -1 when a phase begins, `change` is mostly empty, and `cancel` comes in false.
    subroutine watch_phase(self, phase, done, change, cancel)
      import
      class(slrf_watcher), intent(inout) :: self
      character(len=*), intent(in) :: phase, change
      real(dp), intent(in) :: done
      logical, intent(inout) :: cancel
    end subroutine
    !> Replaces each value by its total over all ranks, with the same bits on each.
    subroutine sum_over_ranks(self, values, status)
      import
      class(slrf_ranks), intent(inout) :: self
      real(dp), intent(inout) :: values(:)
      integer, intent(inout) :: status
    end subroutine
  end interface

  !> A handle: a copy names the same matrix. Filling it again frees what it held.
  type, public :: slrf_matrix
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: scalar = UNKNOWN_TYPE, rows = 0
  contains
    procedure :: csr => matrix_csr
    procedure :: csc => matrix_csc
    procedure :: triplets => matrix_triplets
    procedure :: diagonal => matrix_diagonal
    procedure :: matrix_free => matrix_callback
    procedure :: set_coordinates
    procedure :: set_geometry
    procedure :: rigid_motions => matrix_rigid_motions
    procedure :: set_near_null
    procedure :: set_constraints
    procedure :: set_drop_null_space
    procedure :: free => free_matrix
  end type

  !> A handle: a copy names the same solver. Creating it again frees what it held.
  type, public :: slrf_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: scalar = UNKNOWN_TYPE, rows = 0
  contains
    procedure :: create
    procedure :: set_options
    procedure :: set_preconditioner
    procedure :: set_shifted_solve
    procedure :: set_observer
    procedure :: set_watcher
    procedure :: plan
    procedure :: start_from
    procedure :: update
    procedure :: solve
    procedure :: lowest
    procedure :: lowest_above
    procedure :: nearest => nearest_modes
    procedure :: highest
    procedure :: mass_fraction
    procedure :: participation
    procedure :: count => count_modes
    procedure, private :: shifted_vector
    procedure, private :: shifted_block
    generic :: solve_shifted => shifted_vector, shifted_block
    procedure :: free => free_solver
  end type

  !> The factorisation of a stored matrix. A handle: a copy names the same factor. Creating it again frees what it held.
  type, public :: slrf_factor
    private
    type(c_ptr) :: handle = c_null_ptr
    integer :: scalar = UNKNOWN_TYPE, rows = 0
  contains
    procedure :: create => create_factor
    procedure :: update => update_factor
    procedure, private :: solve_vector
    procedure, private :: solve_block
    generic :: solve => solve_vector, solve_block
    procedure :: inertia => factor_inertia
    procedure :: free => free_factor
  end type

  !> A pencil on the basis T of a reduction. Its unknowns are those of the interface, then the amplitudes of the
  !> `modes`, then those of the residual vectors. Nothing is allocated after an error.
  type, public :: slrf_reduced
    !> T^H K T, T^H M T, T^H F and, if it was asked for, T. A complex pencil has the second four instead.
    real(dp), allocatable :: stiffness(:, :), mass(:, :), loads(:, :), basis(:, :)
    complex(dp), allocatable :: stiffness_z(:, :), mass_z(:, :), loads_z(:, :), basis_z(:, :)
    integer :: modes = 0
    !> However such models are joined or supported, an eigenvalue lambda is too high by at most the share lambda / cutoff.
    real(dp) :: cutoff = 0
    !> The eigenvalues up to the cutoff with the interface free, and the estimated share by which each is too high.
    real(dp), allocatable :: free_values(:), free_errors(:)
    !> What the user should be told, one warning on each line; mostly empty.
    character(len=:), allocatable :: warnings
  end type

  type, bind(c) :: c_reduced
    integer(i8) :: order, modes
    type(c_ptr) :: stiffness, mass, loads, basis
    real(dp) :: cutoff
    integer(i8) :: free_count
    type(c_ptr) :: free_values, free_errors, warnings
  end type

  ! An array as C sees it: in place if it is contiguous, else in `copy`.
  type :: c_array
    type(c_ptr) :: start = c_null_ptr
    integer :: type = UNKNOWN_TYPE
    logical :: is_strided = .false.
    integer(i8), allocatable :: copy(:)
  end type

  type :: held_factor
    class(slrf_operator), allocatable :: factor
    integer :: scalar
  end type

  type, bind(c) :: c_error
    integer(i4) :: status = SLRF_OK, callback_code = 0
    integer(i8) :: row = -1
    integer(c_int8_t) :: message(SLRF_MESSAGE_SIZE) = 0
  end type

  type, bind(c) :: c_statistics
    type(slrf_statistics) :: numbers
    type(c_ptr) :: filter, preconditioner, krylov, changes
    integer(i8) :: threads
    type(c_ptr) :: method
  end type

  ! One interface for each function: gfortran 12 loses VALUE from one that is shared.
  interface
    integer(i4) function c_csr(scalar, storage, n, entries, outer, inner, values, matrix, error) &
        bind(c, name='slrf_matrix_csr')
      import
      integer(i4), value :: scalar, storage
      integer(i8), value :: n, entries
      type(c_ptr), value :: outer, inner, values
      type(c_ptr) :: matrix
      type(c_error) :: error
    end function
    integer(i4) function c_csc(scalar, storage, n, entries, outer, inner, values, matrix, error) &
        bind(c, name='slrf_matrix_csc')
      import
      integer(i4), value :: scalar, storage
      integer(i8), value :: n, entries
      type(c_ptr), value :: outer, inner, values
      type(c_ptr) :: matrix
      type(c_error) :: error
    end function
    integer(i4) function c_triplets(scalar, storage, n, entries, outer, inner, values, matrix, error) &
        bind(c, name='slrf_matrix_triplets')
      import
      integer(i4), value :: scalar, storage
      integer(i8), value :: n, entries
      type(c_ptr), value :: outer, inner, values
      type(c_ptr) :: matrix
      type(c_error) :: error
    end function
    integer(i4) function c_set_constraints(matrix, storage, count, entries, rows, columns, values, error) &
        bind(c, name='slrf_matrix_set_constraints')
      import
      type(c_ptr), value :: matrix, rows, columns, values
      integer(i4), value :: storage
      integer(i8), value :: count, entries
      type(c_error) :: error
    end function
    integer(i4) function c_set_near_null(handle, columns, vectors, ld, error) bind(c, name='slrf_matrix_set_near_null')
      import
      type(c_ptr), value :: handle, vectors
      integer(i8), value :: columns, ld
      type(c_error) :: error
    end function
    integer(i4) function c_start_from(handle, columns, vectors, ld, error) bind(c, name='slrf_solver_start_from')
      import
      type(c_ptr), value :: handle, vectors
      integer(i8), value :: columns, ld
      type(c_error) :: error
    end function
    integer(i4) function c_new_factor(matrix, options, factor, error) bind(c, name='slrf_factor_new')
      import
      type(c_ptr), value :: matrix, options
      type(c_ptr) :: factor
      type(c_error) :: error
    end function
    integer(i4) function c_analyse(matrix, options, factor, error) bind(c, name='slrf_factor_analyse')
      import
      type(c_ptr), value :: matrix, options
      type(c_ptr) :: factor
      type(c_error) :: error
    end function
    integer(i4) function c_update_factor(factor, matrix, error) bind(c, name='slrf_factor_update')
      import
      type(c_ptr), value :: factor, matrix
      type(c_error) :: error
    end function
    integer(i4) function c_factor_solve(factor, columns, b, b_ld, x, x_ld, error) bind(c, name='slrf_factor_solve')
      import
      type(c_ptr), value :: factor, b, x
      integer(i8), value :: columns, b_ld, x_ld
      type(c_error) :: error
    end function
    integer(i4) function c_solve_shifted(solver, shift, columns, b, b_ld, x, x_ld, error) &
        bind(c, name='slrf_solver_solve_shifted')
      import
      type(c_ptr), value :: solver, b, x
      real(dp), value :: shift
      integer(i8), value :: columns, b_ld, x_ld
      type(c_error) :: error
    end function
    integer(i4) function c_factor_inertia(factor, negative, zero, positive, error) bind(c, name='slrf_factor_inertia')
      import
      type(c_ptr), value :: factor
      integer(i8) :: negative, zero, positive
      type(c_error) :: error
    end function
    subroutine c_free_factor(handle) bind(c, name='slrf_factor_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(i4) function c_reduce(k, m, options, flags, count, unknowns, labels, lowest, upper, load_count, loads, &
                                  loads_ld, reduced, error) bind(c, name='slrf_reduce')
      import
      type(c_ptr), value :: k, m, options, labels, loads
      integer(i4), value :: flags
      integer(i8), value :: count, lowest, load_count, loads_ld
      integer(i8) :: unknowns(*)
      real(dp), value :: upper
      type(c_ptr) :: reduced
      type(c_error) :: error
    end function
    integer(i4) function c_write_reduced(reduced, path, first_point, error) bind(c, name='slrf_reduced_write')
      import
      type(c_ptr), value :: reduced
      character(kind=c_char) :: path(*)
      integer(i8), value :: first_point
      type(c_error) :: error
    end function
    subroutine c_free_reduced(handle) bind(c, name='slrf_reduced_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    integer(i4) function c_copy_vectors(handle, columns, vectors, ld, error) bind(c, name='slrf_result_copy_vectors')
      import
      type(c_ptr), value :: handle, vectors
      integer(i8), value :: columns, ld
      type(c_error) :: error
    end function
    integer(i4) function c_set_preconditioner(solver, callback, context, error) &
        bind(c, name='slrf_solver_set_preconditioner')
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: callback
      type(c_error) :: error
    end function
    integer(i4) function c_set_progress(solver, callback, context, error) bind(c, name='slrf_solver_set_progress')
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: callback
      type(c_error) :: error
    end function
    integer(i4) function c_proved(result) bind(c, name='slrf_result_proved')
      import
      type(c_ptr), value :: result
    end function
    integer(i4) function c_proof(result) bind(c, name='slrf_result_proof')
      import
      type(c_ptr), value :: result
    end function
    real(dp) function c_failure_probability(result) bind(c, name='slrf_result_failure_probability')
      import
      type(c_ptr), value :: result
    end function
    integer(i8) function c_result_count(result) bind(c, name='slrf_result_count')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_values(result) bind(c, name='slrf_result_values')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_residuals(result) bind(c, name='slrf_result_residuals')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_error_bounds(result) bind(c, name='slrf_result_error_bounds')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_entry_errors(result) bind(c, name='slrf_result_entry_errors')
      import
      type(c_ptr), value :: result
    end function
    integer(i8) function c_redundant_count(result) bind(c, name='slrf_result_redundant_count')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_redundant_rows(result) bind(c, name='slrf_result_redundant_rows')
      import
      type(c_ptr), value :: result
    end function
    integer(i8) function c_dropped_count(result) bind(c, name='slrf_result_dropped_count')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_dropped_rows(result) bind(c, name='slrf_result_dropped_rows')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_warnings(result) bind(c, name='slrf_result_warnings')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_flags(result) bind(c, name='slrf_result_flags')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_result_statistics(result) bind(c, name='slrf_result_statistics')
      import
      type(c_ptr), value :: result
    end function
    type(c_ptr) function c_pole(result, index) bind(c, name='slrf_result_pole')
      import
      type(c_ptr), value :: result
      integer(i8), value :: index
    end function
    type(c_ptr) function c_history(result, index) bind(c, name='slrf_result_history')
      import
      type(c_ptr), value :: result
      integer(i8), value :: index
    end function
    subroutine c_free_matrix(handle) bind(c, name='slrf_matrix_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_free_options(handle) bind(c, name='slrf_options_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_free_solver(handle) bind(c, name='slrf_solver_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    subroutine c_free_result(handle) bind(c, name='slrf_result_free')
      import
      type(c_ptr), value :: handle
    end subroutine
    type(c_ptr) function c_version() bind(c, name='slrf_version')
      import
    end function
    integer(i4) function c_diagonal(scalar, n, values, matrix, error) bind(c, name='slrf_matrix_diagonal')
      import
      integer(i4), value :: scalar
      integer(i8), value :: n
      type(c_ptr), value :: values
      type(c_ptr) :: matrix
      type(c_error) :: error
    end function
    integer(i4) function c_callback(scalar, n, apply, context, matrix, error) bind(c, name='slrf_matrix_callback')
      import
      integer(i4), value :: scalar
      integer(i8), value :: n
      type(c_funptr), value :: apply
      type(c_ptr), value :: context
      type(c_ptr) :: matrix
      type(c_error) :: error
    end function
    integer(i4) function c_set_drop_null_space(matrix, drop, error) bind(c, name='slrf_matrix_set_drop_null_space')
      import
      type(c_ptr), value :: matrix
      integer(i4), value :: drop
      type(c_error) :: error
    end function
    integer(i4) function c_set_coordinates(matrix, axes, nodes, coordinates, error) &
        bind(c, name='slrf_matrix_set_coordinates')
      import
      type(c_ptr), value :: matrix
      integer(i4), value :: axes
      integer(i8), value :: nodes
      real(dp), intent(in) :: coordinates(*)
      type(c_error) :: error
    end function
    integer(i4) function c_new_options(preset, options, error) bind(c, name='slrf_options_new')
      import
      integer(i4), value :: preset
      type(c_ptr) :: options
      type(c_error) :: error
    end function
    integer(i4) function c_set_integer(options, key, value, error) bind(c, name='slrf_options_set_integer')
      import
      type(c_ptr), value :: options
      integer(i4), value :: key
      integer(i8), value :: value
      type(c_error) :: error
    end function
    integer(i4) function c_set_real(options, key, value, error) bind(c, name='slrf_options_set_real')
      import
      type(c_ptr), value :: options
      integer(i4), value :: key
      real(dp), value :: value
      type(c_error) :: error
    end function
    integer(i4) function c_set_filter(options, filter, poles, error) bind(c, name='slrf_options_set_filter')
      import
      type(c_ptr), value :: options
      integer(i4), value :: filter, poles
      type(c_error) :: error
    end function
    integer(i4) function c_set_shifted_laplace(options, poles, alpha, beta, kappa, error) &
        bind(c, name='slrf_options_set_shifted_laplace_filter')
      import
      type(c_ptr), value :: options
      integer(i4), value :: poles
      real(dp), value :: alpha, beta, kappa
      type(c_error) :: error
    end function
    integer(i4) function c_set_zolotarev(options, poles, gap, error) bind(c, name='slrf_options_set_zolotarev_filter')
      import
      type(c_ptr), value :: options
      integer(i4), value :: poles
      real(dp), value :: gap
      type(c_error) :: error
    end function
    integer(i4) function c_set_custom_filter(options, count, poles, weights, error) &
        bind(c, name='slrf_options_set_custom_filter')
      import
      type(c_ptr), value :: options
      integer(i4), value :: count
      complex(c_double_complex), intent(in) :: poles(*), weights(*)
      type(c_error) :: error
    end function
    integer(i4) function c_new_solver(stiffness, mass, options, solver, error) bind(c, name='slrf_solver_new')
      import
      type(c_ptr), value :: stiffness, mass, options
      type(c_ptr) :: solver
      type(c_error) :: error
    end function
    integer(i4) function c_new_buckling(stiffness, geometric, options, solver, error) &
        bind(c, name='slrf_solver_new_buckling')
      import
      type(c_ptr), value :: stiffness, geometric, options
      type(c_ptr) :: solver
      type(c_error) :: error
    end function
    integer(i4) function c_new_distributed(stiffness, mass, options, first_row, sum, context, solver, error) &
        bind(c, name='slrf_solver_new_distributed')
      import
      type(c_ptr), value :: stiffness, mass, options, context
      integer(i8), value :: first_row
      type(c_funptr), value :: sum
      type(c_ptr) :: solver
      type(c_error) :: error
    end function
    integer(i4) function c_set_options(solver, options, error) bind(c, name='slrf_solver_set_options')
      import
      type(c_ptr), value :: solver, options
      type(c_error) :: error
    end function
    integer(i4) function c_set_shifted_solve(solver, flags, prepare, solve, release, context, error) &
        bind(c, name='slrf_solver_set_shifted_solve')
      import
      type(c_ptr), value :: solver, context
      integer(i4), value :: flags
      type(c_funptr), value :: prepare, solve, release
      type(c_error) :: error
    end function
    integer(i4) function c_set_inertia(solver, inertia, error) bind(c, name='slrf_solver_set_inertia')
      import
      type(c_ptr), value :: solver
      type(c_funptr), value :: inertia
      type(c_error) :: error
    end function
    integer(i4) function c_update(solver, stiffness, mass, error) bind(c, name='slrf_solver_update')
      import
      type(c_ptr), value :: solver, stiffness, mass
      type(c_error) :: error
    end function
    integer(i4) function c_solve(solver, lower, upper, result, error) bind(c, name='slrf_solver_solve')
      import
      type(c_ptr), value :: solver
      real(dp), value :: lower, upper
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_lowest(solver, count, result, error) bind(c, name='slrf_solver_lowest')
      import
      type(c_ptr), value :: solver
      integer(i8), value :: count
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_lowest_above(solver, count, lower, result, error) bind(c, name='slrf_solver_lowest_above')
      import
      type(c_ptr), value :: solver
      integer(i8), value :: count
      real(dp), value :: lower
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_nearest(solver, count, shift, result, error) bind(c, name='slrf_solver_nearest')
      import
      type(c_ptr), value :: solver
      integer(i8), value :: count
      real(dp), value :: shift
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_highest(solver, count, result, error) bind(c, name='slrf_solver_highest')
      import
      type(c_ptr), value :: solver
      integer(i8), value :: count
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_mass_fraction(solver, fraction, directions, influence, ld, result, error) &
        bind(c, name='slrf_solver_mass_fraction')
      import
      type(c_ptr), value :: solver
      real(dp), value :: fraction
      integer(i8), value :: directions, ld
      real(dp), intent(in) :: influence(*)
      type(c_ptr) :: result
      type(c_error) :: error
    end function
    integer(i4) function c_participation(solver, modes, vectors, vectors_ld, directions, influence, influence_ld, &
        factors, effective_masses, cumulative, total_masses, error) bind(c, name='slrf_solver_participation')
      import
      type(c_ptr), value :: solver, vectors, factors
      integer(i8), value :: modes, vectors_ld, directions, influence_ld
      real(dp), intent(in) :: influence(*)
      real(dp) :: effective_masses(*), cumulative(*), total_masses(*)
      type(c_error) :: error
    end function
    integer(i4) function c_rigid_motions(n, axes, nodes, coordinates, influence, error) bind(c, name='slrf_rigid_motions')
      import
      integer(i8), value :: n, nodes
      integer(i4), value :: axes
      real(dp), intent(in) :: coordinates(*)
      real(dp) :: influence(*)
      type(c_error) :: error
    end function
    integer(i4) function c_set_geometry(matrix, labels, axes, nodes, numbers, coordinates, error) &
        bind(c, name='slrf_matrix_set_geometry')
      import
      type(c_ptr), value :: matrix, labels, numbers, coordinates
      integer(i4), value :: axes
      integer(i8), value :: nodes
      type(c_error) :: error
    end function
    integer(i4) function c_matrix_rigid_motions(matrix, influence, error) bind(c, name='slrf_matrix_rigid_motions')
      import
      type(c_ptr), value :: matrix
      real(dp) :: influence(*)
      type(c_error) :: error
    end function
    integer(i4) function c_set_watcher(solver, callback, context, error) bind(c, name='slrf_solver_set_watcher')
      import
      type(c_ptr), value :: solver, context
      type(c_funptr), value :: callback
      type(c_error) :: error
    end function
    integer(i4) function c_set_scratch(options, folder, error) bind(c, name='slrf_options_set_scratch')
      import
      type(c_ptr), value :: options
      character(kind=c_char) :: folder(*)
      type(c_error) :: error
    end function
    integer(i4) function c_plan(solver, count, lower, upper, forecast, error) bind(c, name='slrf_solver_plan')
      import
      type(c_ptr), value :: solver
      integer(i8), value :: count
      real(dp), value :: lower, upper
      type(c_ptr) :: forecast
      type(c_error) :: error
    end function
    integer(i4) function c_count(solver, lower, upper, count, error) bind(c, name='slrf_solver_count')
      import
      type(c_ptr), value :: solver
      real(dp), value :: lower, upper
      integer(i8) :: count
      type(c_error) :: error
    end function
  end interface

contains

  ! ---- The one call

  !> All pairs with lower <= lambda <= upper, from compressed rows. `m_values` alone is the diagonal
  !> of M; without it M is the identity. `triangle` (SLRF_BOTH) and `base` (1) describe both matrices.
  recursive subroutine slrf_solve_csr(k_pointers, k_indices, k_values, lower, upper, modes, &
                                      m_pointers, m_indices, m_values, triangle, base, options, error)
    class(*), intent(in) :: k_pointers(:), k_indices(:), k_values(:)
    real(dp), intent(in) :: lower, upper
    type(slrf_modes), intent(out) :: modes
    class(*), intent(in), optional :: m_pointers(:), m_indices(:), m_values(:)
    integer, intent(in), optional :: triangle, base
    type(slrf_options), intent(in), optional :: options
    type(slrf_error), intent(out), optional :: error
    type(slrf_matrix) :: k, m
    type(slrf_solver) :: solver
    type(slrf_error) :: outcome

    call k%csr(k_pointers, k_indices, k_values, triangle, base, outcome)
    if (outcome%status /= SLRF_OK) then
      outcome%message = 'K: '//outcome%message
    else if (present(m_pointers) .or. present(m_indices) .or. present(m_values)) then
      if (present(m_pointers) .and. present(m_indices) .and. present(m_values)) then
        call m%csr(m_pointers, m_indices, m_values, triangle, base, outcome)
      else if (present(m_pointers) .or. present(m_indices)) then
        call finish(refusal('give m_pointers, m_indices and m_values, or m_values alone'), outcome)
      else
        call m%diagonal(m_values, outcome)
      end if
      if (outcome%status /= SLRF_OK) outcome%message = 'M: '//outcome%message
      if (outcome%status == SLRF_OK) call solver%create(k, m, options, error=outcome)
    else
      call solver%create(k, options=options, error=outcome)
    end if
    call k%free()
    call m%free()
    if (outcome%status == SLRF_OK) call solver%solve(lower, upper, modes, outcome)
    call solver%free()
    modes%status = outcome%status
    call hand_over(outcome, error)
  end subroutine

  !> The library's version.
  recursive function slrf_version() result(version)
    character(len=:), allocatable :: version
    call read_string(c_version(), version)
  end function

  ! ---- Matrices

  !> Copies compressed rows. The order is size(pointers) - 1. `triangle` is SLRF_BOTH, `base` is 1.
  recursive subroutine matrix_csr(self, pointers, indices, values, triangle, base, error)
    class(slrf_matrix), intent(inout) :: self
    class(*), intent(in) :: pointers(:), indices(:), values(:)
    integer, intent(in), optional :: triangle, base
    type(slrf_error), intent(out), optional :: error
    call construct(self, 'csr', size(pointers) - 1, pointers, indices, values, triangle, base, error)
  end subroutine

  !> Copies compressed columns.
  recursive subroutine matrix_csc(self, pointers, indices, values, triangle, base, error)
    class(slrf_matrix), intent(inout) :: self
    class(*), intent(in) :: pointers(:), indices(:), values(:)
    integer, intent(in), optional :: triangle, base
    type(slrf_error), intent(out), optional :: error
    call construct(self, 'csc', size(pointers) - 1, pointers, indices, values, triangle, base, error)
  end subroutine

  !> Copies a matrix of order `n` from triplets. Repeated entries are summed.
  recursive subroutine matrix_triplets(self, n, rows, columns, values, triangle, base, error)
    class(slrf_matrix), intent(inout) :: self
    integer, intent(in) :: n
    class(*), intent(in) :: rows(:), columns(:), values(:)
    integer, intent(in), optional :: triangle, base
    type(slrf_error), intent(out), optional :: error
    call construct(self, 'coo', n, rows, columns, values, triangle, base, error)
  end subroutine

  !> Imposes C x = 0 on a stored K, before a solver is made from it. C has `count` rows, and comes as triplets.
  recursive subroutine set_constraints(self, count, rows, columns, values, base, error)
    class(slrf_matrix), intent(inout) :: self
    integer, intent(in) :: count
    class(*), intent(in) :: rows(:), columns(:), values(:)
    integer, intent(in), optional :: base
    type(slrf_error), intent(out), optional :: error
    call construct(self, 'mpc', count, rows, columns, values, base=base, error=error)
  end subroutine

  !> Says for a stored K, before a solver is made from it, whether motions with neither stiffness nor mass are
  !> held at rest. By default they are refused.
  recursive subroutine set_drop_null_space(self, drop, error)
    class(slrf_matrix), intent(inout) :: self
    logical, intent(in) :: drop
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    status = c_set_drop_null_space(self%handle, merge(1_i4, 0_i4, drop), report)
    call finish(report, error)
  end subroutine

  ! The layout 'mpc' is that of `n` constraints, which join the matrix instead of replacing it.
  recursive subroutine construct(self, layout, n, outer, inner, values, triangle, base, error)
    class(slrf_matrix), intent(inout) :: self
    character(len=3), intent(in) :: layout
    integer, intent(in) :: n
    class(*), intent(in), target :: outer(:), inner(:), values(:)
    integer, intent(in), optional :: triangle, base
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: o, i, v
    type(c_error) :: report
    integer(i4) :: status
    integer :: side, origin
    integer(i4) :: scalar, storage
    integer(i8) :: order, entries

    if (layout /= 'mpc') call self%free()
    call expose(outer, o)
    call expose(inner, i)
    call expose(values, v)
    side = given_or(triangle, SLRF_BOTH)
    origin = given_or(base, 1)
    if (layout == 'mpc') then
      call require(c_associated(self%handle), 'the stiffness matrix has not been filled', report)
      call require(n >= 0, 'the number of constraints is negative', report)
      call require(v%type == self%scalar, 'the constraints must be of the type and kind of the matrix', report)
    end if
    call require(n >= 0, 'the order is negative, or the pointers are empty', report)
    call require(any(side == [SLRF_BOTH, SLRF_UPPER, SLRF_LOWER]), 'the triangle is not known', report)
    call require(origin == 0 .or. origin == 1, 'the base must be 0 or 1', report)
    call require(o%type < 0 .and. i%type < 0, 'pointers and indices must be integers of 4 or 8 bytes', report)
    call require(v%type > 0, 'the values must be real or complex, in single or double precision', report)
    entries = min(size(inner, kind=i8), size(values, kind=i8))
    if (layout == 'coo' .or. layout == 'mpc') then
      call require(o%type == i%type, 'rows and columns must be integers of the same kind', report)
      call require(all([size(outer, kind=i8), size(inner, kind=i8)] == size(values, kind=i8)), &
                   'rows, columns and values differ in size', report)
    end if
    if (report%status == SLRF_OK) then
      storage = int(side + origin*SLRF_BASE_1 + merge(SLRF_INDEX_64, 0, i%type == INDEX_64) &
                    + merge(SLRF_POINTER_64, 0, o%type == INDEX_64), i4)
      scalar = int(v%type, i4)
      order = n
      select case (layout)
      case ('csr'); status = c_csr(scalar, storage, order, entries, o%start, i%start, v%start, self%handle, report)
      case ('csc'); status = c_csc(scalar, storage, order, entries, o%start, i%start, v%start, self%handle, report)
      case ('coo'); status = c_triplets(scalar, storage, order, entries, o%start, i%start, v%start, self%handle, report)
      case ('mpc'); status = c_set_constraints(self%handle, storage, order, entries, o%start, i%start, v%start, report)
      end select
      self%scalar = v%type
      if (layout /= 'mpc') self%rows = n
    end if
    call finish(report, error)
  end subroutine

  !> Copies a diagonal matrix, such as a lumped mass.
  recursive subroutine matrix_diagonal(self, values, error)
    class(slrf_matrix), intent(inout) :: self
    class(*), intent(in), target :: values(:)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: v
    type(c_error) :: report
    integer(i4) :: status
    call self%free()
    call expose(values, v)
    call require(v%type > 0, 'the values must be real or complex, in single or double precision', report)
    self%scalar = v%type
    self%rows = size(values)
    if (report%status == SLRF_OK) status = c_diagonal(int(v%type, i4), size(values, kind=i8), v%start, self%handle, report)
    call finish(report, error)
  end subroutine

  !> A matrix with `n` rows (on this rank) that is known by its products. `scalar` is SLRF_DOUBLE.
  recursive subroutine matrix_callback(self, n, operator, scalar, error)
    class(slrf_matrix), intent(inout) :: self
    integer, intent(in) :: n
    class(slrf_operator), intent(inout), target :: operator
    integer, intent(in), optional :: scalar
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: context
    call self%free()
    self%scalar = given_or(scalar, SLRF_DOUBLE)
    self%rows = n
    call moor(operator, self%scalar, context)
    status = c_callback(int(self%scalar, i4), int(n, i8), c_funloc(on_apply), context, self%handle, report)
    call finish(report, error)
  end subroutine

  !> Gives multigrid the rigid-body motions of K, from coordinates(axis, node).
  recursive subroutine set_coordinates(self, coordinates, error)
    class(slrf_matrix), intent(inout) :: self
    real(dp), intent(in) :: coordinates(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    status = c_set_coordinates(self%handle, size(coordinates, 1, i4), size(coordinates, 2, i8), coordinates, report)
    call finish(report, error)
  end subroutine

  !> Says what the unknowns of K move, and checks that against K. labels(:, i) are the node and the degree of freedom
  !> of unknown i. coordinates(:, j) belong to node numbers(j), or else to the j-th lowest node that has unknowns.
  recursive subroutine set_geometry(self, coordinates, labels, numbers, error)
    class(slrf_matrix), intent(inout) :: self
    real(dp), intent(in), optional :: coordinates(:, :)
    integer, intent(in), optional :: labels(:, :), numbers(:)
    type(slrf_error), intent(out), optional :: error
    real(dp), allocatable, target :: points(:, :)
    integer(i8), allocatable, target :: pairs(:, :), nodes(:)
    type(c_ptr) :: at_points, at_pairs, at_nodes
    type(c_error) :: report
    integer(i4) :: status
    at_points = c_null_ptr
    at_pairs = c_null_ptr
    at_nodes = c_null_ptr
    if (present(coordinates)) then
      allocate (points(size(coordinates, 1), size(coordinates, 2)))
      points(:, :) = coordinates
    else
      allocate (points(3, 0))
    end if
    if (size(points) > 0) at_points = c_loc(points)
    if (present(labels)) then
      call require(size(labels, 1) == 2 .and. size(labels, 2) == self%rows, &
                   '`labels` needs 2 rows, and a column for each unknown', report)
      allocate (pairs(size(labels, 1), size(labels, 2)))
      pairs(:, :) = labels
      if (size(pairs) > 0) at_pairs = c_loc(pairs)
    end if
    if (present(numbers)) then
      call require(size(numbers) == size(points, 2), '`numbers` needs an element for each column of `coordinates`', report)
      allocate (nodes(size(numbers)))
      nodes(:) = numbers
      if (size(nodes) > 0) at_nodes = c_loc(nodes)
    end if
    if (report%status == SLRF_OK) then
      status = c_set_geometry(self%handle, at_pairs, size(points, 1, i4), size(points, 2, i8), at_nodes, at_points, report)
    end if
    call finish(report, error)
  end subroutine

  !> As `slrf_rigid_motions`, for a K that has had `set_geometry`.
  recursive subroutine matrix_rigid_motions(self, influence, error)
    class(slrf_matrix), intent(in) :: self
    real(dp), allocatable, intent(out) :: influence(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    allocate (influence(self%rows, SLRF_DIRECTIONS))
    if (c_matrix_rigid_motions(self%handle, influence, report) /= SLRF_OK) deallocate (influence)
    call finish(report, error)
  end subroutine

  !> Gives multigrid 1 to 8 vectors (columns) that K nearly annihilates.
  recursive subroutine set_near_null(self, vectors, error)
    class(slrf_matrix), intent(inout) :: self
    class(*), intent(in) :: vectors(:, :)
    type(slrf_error), intent(out), optional :: error
    call pass_block(.false., self%handle, self%scalar, self%rows, vectors, error)
  end subroutine

  !> Solvers that were made from the matrix stay valid.
  recursive subroutine free_matrix(self)
    class(slrf_matrix), intent(inout) :: self
    call c_free_matrix(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! ---- The solver

  !> Without `mass`, M is the identity. With `ranks`, the matrices are this rank's rows, and every
  !> rank makes the same calls. With `buckling`, `mass` is the G of K x = lambda G x: for
  !> (K + lambda K_sigma) x = 0 it is -K_sigma.
  recursive subroutine create(self, stiffness, mass, options, ranks, error, buckling)
    class(slrf_solver), intent(inout) :: self
    type(slrf_matrix), intent(in) :: stiffness
    type(slrf_matrix), intent(in), optional :: mass
    type(slrf_options), intent(in), optional :: options
    class(slrf_ranks), intent(inout), target, optional :: ranks
    type(slrf_error), intent(out), optional :: error
    logical, intent(in), optional :: buckling
    type(c_error) :: report, answer
    integer(i4) :: status
    type(c_ptr) :: k, m, settings, context

    call self%free()
    self%scalar = stiffness%scalar
    self%rows = stiffness%rows
    settings = c_null_ptr
    if (present(options)) call make_options(options, settings, report)
    call require(.not. (is_set(buckling) .and. present(ranks)), 'buckling needs stored matrices, on one rank', report)
    call handles_of(stiffness, mass, k, m, report)
    if (present(ranks)) then
      call moor(ranks, SLRF_DOUBLE, context)
      status = c_new_distributed(k, m, settings, ranks%first_row - 1, c_funloc(on_sum), context, self%handle, answer)
    else if (is_set(buckling)) then
      status = c_new_buckling(k, m, settings, self%handle, answer)
    else
      status = c_new_solver(k, m, settings, self%handle, answer)
    end if
    call c_free_options(settings)
    call finish(merge(answer, report, report%status == SLRF_OK), error)
  end subroutine

  !> Replaces the pencil by one of the same size and type, keeping the ordering and the factor
  !> where they still serve. The constraints stay, unless the new K has its own.
  recursive subroutine update(self, stiffness, mass, error)
    class(slrf_solver), intent(inout) :: self
    type(slrf_matrix), intent(in) :: stiffness
    type(slrf_matrix), intent(in), optional :: mass
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report, answer
    integer(i4) :: status
    type(c_ptr) :: k, m
    call handles_of(stiffness, mass, k, m, report)
    status = c_update(self%handle, k, m, answer)
    call finish(merge(answer, report, report%status == SLRF_OK), error)
  end subroutine

  ! After a refusal `k` is null: the library then refuses too, and tells the other ranks.
  recursive subroutine handles_of(stiffness, mass, k, m, report)
    type(slrf_matrix), intent(in) :: stiffness
    type(slrf_matrix), intent(in), optional :: mass
    type(c_ptr), intent(out) :: k, m
    type(c_error), intent(inout) :: report
    call require(c_associated(stiffness%handle), 'the stiffness matrix has not been filled', report)
    m = c_null_ptr
    if (present(mass)) then
      m = mass%handle
      call require(c_associated(m), 'the mass matrix has not been filled', report)
    end if
    k = c_null_ptr
    if (report%status == SLRF_OK) k = stiffness%handle
  end subroutine

  !> Replaces the options. The poles and weights give a filter of your own for the interval (0, 1].
  recursive subroutine set_options(self, options, filter_poles, filter_weights, error)
    class(slrf_solver), intent(inout) :: self
    type(slrf_options), intent(in) :: options
    complex(dp), intent(in), optional :: filter_poles(:), filter_weights(:)
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: settings
    call make_options(options, settings, report)
    call require(present(filter_poles) .eqv. present(filter_weights), 'a filter needs poles and weights', report)
    if (present(filter_poles) .and. report%status == SLRF_OK) then
      call require(size(filter_poles) == size(filter_weights), 'a filter needs one weight for each pole', report)
      if (report%status == SLRF_OK) then
        status = c_set_custom_filter(settings, size(filter_poles, kind=i4), filter_poles, filter_weights, report)
      end if
    end if
    if (report%status == SLRF_OK) status = c_set_options(self%handle, settings, report)
    call c_free_options(settings)
    call finish(report, error)
  end subroutine

  !> Uses one approximate inverse of K (or of K + c M, c > 0), on vectors of the pencil's type.
  recursive subroutine set_preconditioner(self, preconditioner, error)
    class(slrf_solver), intent(inout) :: self
    class(slrf_operator), intent(inout), target :: preconditioner
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: context
    call moor(preconditioner, self%scalar, context)
    status = c_set_preconditioner(self%handle, c_funloc(on_apply), context, report)
    call finish(report, error)
  end subroutine

  !> Has `shifted` solve with K - shift M. `exact`: to a few digits or better, also among the
  !> eigenvalues. `real_only`: not at complex shifts. `symmetric`: fit for conjugate gradients.
  !> `reusable`: a factor stays valid after an update. All are false by default, but that an
  !> slrf_counting_solve is exact.
  recursive subroutine set_shifted_solve(self, shifted, exact, real_only, error, symmetric, reusable)
    class(slrf_solver), intent(inout) :: self
    class(slrf_shifted_solve), intent(inout), target :: shifted
    logical, intent(in), optional :: exact, real_only, symmetric, reusable
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: context
    integer :: flags
    logical :: counts
    counts = .false.
    select type (shifted)
    class is (slrf_counting_solve)
      counts = .true.
    end select
    flags = merge(SLRF_SHIFTS_EXACT, 0, counts)
    if (present(exact)) flags = merge(SLRF_SHIFTS_EXACT, 0, exact)
    if (present(real_only)) flags = flags + merge(SLRF_SHIFTS_REAL, 0, real_only)
    if (present(symmetric)) flags = flags + merge(SLRF_SHIFTS_SYMMETRIC, 0, symmetric)
    if (present(reusable)) flags = flags + merge(SLRF_SHIFTS_REUSABLE, 0, reusable)
    call moor(shifted, self%scalar, context)
    status = c_set_shifted_solve(self%handle, int(flags, i4), c_funloc(on_prepare), c_funloc(on_solve), &
                                 c_funloc(on_release), context, report)
    if (counts .and. status == SLRF_OK) status = c_set_inertia(self%handle, c_funloc(on_inertia), report)
    call finish(report, error)
  end subroutine

  !> Without `watcher`, removes the one in place.
  recursive subroutine set_watcher(self, watcher, error)
    class(slrf_solver), intent(inout) :: self
    class(slrf_watcher), intent(inout), target, optional :: watcher
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: context
    if (present(watcher)) then
      call moor(watcher, self%scalar, context)
      status = c_set_watcher(self%handle, c_funloc(on_phase), context, report)
    else
      status = c_set_watcher(self%handle, c_null_funptr, c_null_ptr, report)
    end if
    call finish(report, error)
  end subroutine

  !> Without `observer`, removes the one in place.
  recursive subroutine set_observer(self, observer, error)
    class(slrf_solver), intent(inout) :: self
    class(slrf_observer), intent(inout), target, optional :: observer
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: context
    if (present(observer)) then
      call moor(observer, self%scalar, context)
      status = c_set_progress(self%handle, c_funloc(on_progress), context, report)
    else
      status = c_set_progress(self%handle, c_null_funptr, c_null_ptr, report)
    end if
    call finish(report, error)
  end subroutine

  !> Starts the next solve from these vectors (columns), such as the modes of a similar pencil.
  recursive subroutine start_from(self, vectors, error)
    class(slrf_solver), intent(inout) :: self
    class(*), intent(in) :: vectors(:, :)
    type(slrf_error), intent(out), optional :: error
    call pass_block(.true., self%handle, self%scalar, self%rows, vectors, error)
  end subroutine

  !> All pairs with lower <= lambda <= upper.
  recursive subroutine solve(self, lower, upper, modes, error)
    class(slrf_solver), intent(inout) :: self
    real(dp), intent(in) :: lower, upper
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_solve(self%handle, lower, upper, result, report)
    call take_result(self, result, modes, report)
    call finish(report, error)
  end subroutine

  !> The `count` lowest pairs, and any more that cannot be told from the last of them.
  recursive subroutine lowest(self, count, modes, error)
    class(slrf_solver), intent(inout) :: self
    integer, intent(in) :: count
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_lowest(self%handle, int(count, i8), result, report)
    call take_result(self, result, modes, report)
    call finish(report, error)
  end subroutine

  !> As `lowest`, among the eigenvalues from `lower` up. Those below it are not computed.
  recursive subroutine lowest_above(self, count, lower, modes, error)
    class(slrf_solver), intent(inout) :: self
    integer, intent(in) :: count
    real(dp), intent(in) :: lower
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_lowest_above(self%handle, int(count, i8), lower, result, report)
    call take_result(self, result, modes, report)
    call finish(report, error)
  end subroutine

  !> As `lowest`, for the pairs nearest to `shift`, in ascending order.
  recursive subroutine nearest_modes(self, count, shift, modes, error)
    class(slrf_solver), intent(inout) :: self
    integer, intent(in) :: count
    real(dp), intent(in) :: shift
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_nearest(self%handle, int(count, i8), shift, result, report)
    call take_result(self, result, modes, report)
    call finish(report, error)
  end subroutine

  !> As `lowest`, for the highest pairs, in ascending order.
  recursive subroutine highest(self, count, modes, error)
    class(slrf_solver), intent(inout) :: self
    integer, intent(in) :: count
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_highest(self%handle, int(count, i8), result, report)
    call take_result(self, result, modes, report)
    call finish(report, error)
  end subroutine

  !> As `lowest`, for as many modes as it takes to move the `fraction` of the mass in each direction that has any.
  recursive subroutine mass_fraction(self, fraction, influence, modes, error)
    class(slrf_solver), intent(inout) :: self
    real(dp), intent(in) :: fraction, influence(:, :)
    type(slrf_modes), intent(out) :: modes
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: result
    status = c_mass_fraction(self%handle, fraction, columns_with(self%rows, shape(influence)), influence, &
                             int(self%rows, i8), result, report)
    call take_result(self, result, modes, report)
    if (size(influence, 1) /= self%rows) report = refusal('the influence vectors do not have the rows of K')
    call finish(report, error)
  end subroutine

  !> The effective masses of the `modes` in the directions of the columns of `influence`.
  recursive subroutine participation(self, modes, influence, table, error)
    class(slrf_solver), intent(inout) :: self
    type(slrf_modes), intent(in), target :: modes
    real(dp), intent(in) :: influence(:, :)
    type(slrf_participation), intent(out) :: table
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    ! Room for a factor of any type.
    complex(dp), allocatable, target :: room(:)
    type(c_ptr) :: start
    integer :: extent(2), sizes(2)

    call locate_vectors(modes, self%scalar, start, extent)
    sizes = [extent(2), size(influence, 2)]
    allocate (room(product(sizes) + 1), table%total_masses(sizes(2)))
    allocate (table%effective_masses(sizes(1), sizes(2)), table%cumulative(sizes(1), sizes(2)))
    if (c_participation(self%handle, columns_with(self%rows, extent), start, int(self%rows, i8), &
                        columns_with(self%rows, shape(influence)), influence, int(self%rows, i8), c_loc(room(1)), &
                        table%effective_masses, table%cumulative, table%total_masses, report) == SLRF_OK) then
      call take_factors(c_loc(room(1)), self%scalar, sizes, table)
    else
      deallocate (table%effective_masses, table%cumulative, table%total_masses)
    end if
    if (size(influence, 1) /= self%rows) report = refusal('the influence vectors do not have the rows of K')
    if (extent(1) /= self%rows) report = refusal('the modes are not of this solver''s size and type')
    call finish(report, error)
  end subroutine

  ! The columns of an array with these `rows`, and else -1. The library refuses that, and on all ranks alike.
  pure integer(i8) function columns_with(rows, extent)
    integer, intent(in) :: rows, extent(2)
    columns_with = merge(extent(2), -1, extent(1) == rows)
  end function

  ! The vectors of this `scalar` type; their extent is [-1, 0] if there are none.
  recursive subroutine locate_vectors(modes, scalar, start, extent)
    type(slrf_modes), intent(in), target :: modes
    integer, intent(in) :: scalar
    type(c_ptr), intent(out) :: start
    integer, intent(out) :: extent(2)
    start = c_null_ptr
    extent = [-1, 0]
    if (scalar == SLRF_DOUBLE .and. allocated(modes%vectors)) extent = shape(modes%vectors)
    if (scalar == SLRF_FLOAT .and. allocated(modes%vectors_s)) extent = shape(modes%vectors_s)
    if (scalar == SLRF_COMPLEX_FLOAT .and. allocated(modes%vectors_c)) extent = shape(modes%vectors_c)
    if (scalar == SLRF_COMPLEX_DOUBLE .and. allocated(modes%vectors_z)) extent = shape(modes%vectors_z)
    if (any(extent <= 0)) return
    select case (scalar)
    case (SLRF_FLOAT); start = c_loc(modes%vectors_s(1, 1))
    case (SLRF_COMPLEX_FLOAT); start = c_loc(modes%vectors_c(1, 1))
    case (SLRF_COMPLEX_DOUBLE); start = c_loc(modes%vectors_z(1, 1))
    case default; start = c_loc(modes%vectors(1, 1))
    end select
  end subroutine

  recursive subroutine take_factors(start, scalar, sizes, table)
    type(c_ptr), intent(in) :: start
    integer, intent(in) :: scalar, sizes(2)
    type(slrf_participation), intent(inout) :: table
    real(sp), pointer :: s(:, :)
    real(dp), pointer :: d(:, :)
    complex(sp), pointer :: c(:, :)
    complex(dp), pointer :: z(:, :)
    allocate (table%factors(sizes(1), sizes(2)))
    select case (scalar)
    case (SLRF_FLOAT)
      call c_f_pointer(start, s, sizes)
      table%factors(:, :) = s
    case (SLRF_COMPLEX_FLOAT)
      call c_f_pointer(start, c, sizes)
      allocate (table%factors_z(sizes(1), sizes(2)))
      table%factors_z(:, :) = c
    case (SLRF_COMPLEX_DOUBLE)
      call c_f_pointer(start, z, sizes)
      allocate (table%factors_z(sizes(1), sizes(2)))
      table%factors_z(:, :) = z
    case default
      call c_f_pointer(start, d, sizes)
      table%factors(:, :) = d
    end select
    if (allocated(table%factors_z)) table%factors(:, :) = real(table%factors_z, dp)
  end subroutine

  !> The influence vectors of the translations along x, y and z and of the rotations about the origin, for `n`
  !> unknowns and coordinates(axis, node). A motion that the model lacks is zero.
  recursive subroutine slrf_rigid_motions(n, coordinates, influence, error)
    integer, intent(in) :: n
    real(dp), intent(in) :: coordinates(:, :)
    real(dp), allocatable, intent(out) :: influence(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    allocate (influence(n, SLRF_DIRECTIONS))
    if (c_rigid_motions(int(n, i8), size(coordinates, 1, i4), size(coordinates, 2, i8), coordinates, influence, &
                        report) /= SLRF_OK) deallocate (influence)
    call finish(report, error)
  end subroutine

  !> What a solve would take: for so many of the `lowest` modes, or else for the `interval`.
  recursive subroutine plan(self, forecast, lowest, interval, error)
    class(slrf_solver), intent(inout) :: self
    type(slrf_forecast), intent(out) :: forecast
    integer, intent(in), optional :: lowest
    real(dp), intent(in), optional :: interval(2)
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    type(c_ptr) :: address
    type(c_forecast), pointer :: given
    real(dp) :: ends(2)
    ends = 0
    if (present(interval)) ends = interval
    if ((given_or(lowest, 0) > 0) .eqv. present(interval)) then
      report = refusal('give either a positive `lowest` or an `interval`')
    else if (c_plan(self%handle, int(given_or(lowest, 0), i8), ends(1), ends(2), address, report) == SLRF_OK) then
      call c_f_pointer(address, given)
      forecast%modes = given%modes
      forecast%peak_bytes = given%peak_bytes
      forecast%scratch_bytes = given%scratch_bytes
      forecast%least_limit = given%least_limit
      call read_string(given%method, forecast%method)
      call read_string(given%preconditioner, forecast%preconditioner)
    end if
    call finish(report, error)
  end subroutine

  !> The number of eigenvalues in the interval, by inertia; -1 after an error.
  recursive subroutine count_modes(self, lower, upper, count, error)
    class(slrf_solver), intent(inout) :: self
    real(dp), intent(in) :: lower, upper
    integer, intent(out) :: count
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    integer(i8) :: found
    found = -1
    status = c_count(self%handle, lower, upper, found, report)
    count = int(found)
    call finish(report, error)
  end subroutine

  !> Deallocates the host's factors, and ends the solver's threads.
  recursive subroutine free_solver(self)
    class(slrf_solver), intent(inout) :: self
    call c_free_solver(self%handle)
    self%handle = c_null_ptr
  end subroutine

  ! ---- Linear solves

  !> Analyses and factors a real symmetric, Hermitian or complex symmetric `matrix`. One triangle stands for a Hermitian
  !> one. With `analyse_only` it only orders the matrix, and `update` then gives the values.
  recursive subroutine create_factor(self, matrix, options, analyse_only, error)
    class(slrf_factor), intent(inout) :: self
    type(slrf_matrix), intent(in) :: matrix
    type(slrf_options), intent(in), optional :: options
    logical, intent(in), optional :: analyse_only
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    type(c_ptr) :: settings
    call self%free()
    self%scalar = matrix%scalar
    self%rows = matrix%rows
    settings = c_null_ptr
    if (present(options)) call make_options(options, settings, report)
    call require(c_associated(matrix%handle), 'the matrix has not been filled', report)
    if (report%status == SLRF_OK .and. is_set(analyse_only)) then
      status = c_analyse(matrix%handle, settings, self%handle, report)
    else if (report%status == SLRF_OK) then
      status = c_new_factor(matrix%handle, settings, self%handle, report)
    end if
    call c_free_options(settings)
    call finish(report, error)
  end subroutine

  !> Factors another matrix of the same size and type. The analysis is kept if the pattern allows.
  recursive subroutine update_factor(self, matrix, error)
    class(slrf_factor), intent(inout) :: self
    type(slrf_matrix), intent(in) :: matrix
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    status = c_update_factor(self%handle, matrix%handle, report)
    call finish(report, error)
  end subroutine

  !> Solves A x = b for a vector or for columns, and refines to the rounding of double precision.
  recursive subroutine solve_vector(self, b, x, error)
    class(slrf_factor), intent(in) :: self
    class(*), intent(in), target :: b(:)
    class(*), intent(inout), target :: x(:)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: from, to
    call expose(b, from)
    call expose(x, to)
    call solve_columns(self%handle, self%scalar, self%rows, from, [size(b), 1], to, [size(x), 1], error)
    call copy_back(to, x)
  end subroutine

  recursive subroutine solve_block(self, b, x, error)
    class(slrf_factor), intent(in) :: self
    class(*), intent(in), target :: b(:, :)
    class(*), intent(inout), target :: x(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: from, to
    call expose_block(b, from)
    call expose_block(x, to)
    call solve_columns(self%handle, self%scalar, self%rows, from, shape(b), to, shape(x), error)
    call copy_back_block(to, x)
  end subroutine

  !> Solves (K - shift M) x = b under the solver's constraints, with its analysis and, where it can, its factor.
  recursive subroutine shifted_vector(self, shift, b, x, error)
    class(slrf_solver), intent(inout) :: self
    real(dp), intent(in) :: shift
    class(*), intent(in), target :: b(:)
    class(*), intent(inout), target :: x(:)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: from, to
    call expose(b, from)
    call expose(x, to)
    call solve_columns(self%handle, self%scalar, self%rows, from, [size(b), 1], to, [size(x), 1], error, shift)
    call copy_back(to, x)
  end subroutine

  recursive subroutine shifted_block(self, shift, b, x, error)
    class(slrf_solver), intent(inout) :: self
    real(dp), intent(in) :: shift
    class(*), intent(in), target :: b(:, :)
    class(*), intent(inout), target :: x(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: from, to
    call expose_block(b, from)
    call expose_block(x, to)
    call solve_columns(self%handle, self%scalar, self%rows, from, shape(b), to, shape(x), error, shift)
    call copy_back_block(to, x)
  end subroutine

  ! With a `shift`, the `handle` is a solver's.
  recursive subroutine solve_columns(handle, scalar, rows, b, b_shape, x, x_shape, error, shift)
    type(c_ptr), intent(in) :: handle
    integer, intent(in) :: scalar, rows, b_shape(2), x_shape(2)
    type(c_array), intent(in) :: b
    type(c_array), intent(inout), target :: x
    type(slrf_error), intent(out), optional :: error
    real(dp), intent(in), optional :: shift
    type(c_error) :: report
    integer(i4) :: status
    integer(i8) :: n, m
    call require(c_associated(handle), 'the factor or the solver has not been created', report)
    call require(all([b%type, x%type] == scalar), 'b and x are not of the type and kind of the matrix', report)
    call require(b_shape(1) == rows .and. all(x_shape == b_shape), 'b and x need one shape, and the rows of the matrix', report)
    n = rows
    m = b_shape(2)
    if (report%status == SLRF_OK .and. present(shift)) then
      status = c_solve_shifted(handle, shift, m, b%start, n, x%start, n, report)
    else if (report%status == SLRF_OK) then
      status = c_factor_solve(handle, m, b%start, n, x%start, n, report)
    end if
    call finish(report, error)
  end subroutine

  !> The eigenvalues of the matrix below zero, those that rounding cannot tell from zero, and those above.
  recursive subroutine factor_inertia(self, negative, zero, positive, error)
    class(slrf_factor), intent(in) :: self
    integer, intent(out), optional :: negative, zero, positive
    type(slrf_error), intent(out), optional :: error
    type(c_error) :: report
    integer(i4) :: status
    integer(i8) :: counts(3)
    counts = -1
    status = c_factor_inertia(self%handle, counts(1), counts(2), counts(3), report)
    if (present(negative)) negative = int(counts(1))
    if (present(zero)) zero = int(counts(2))
    if (present(positive)) positive = int(counts(3))
    call finish(report, error)
  end subroutine

  recursive subroutine free_factor(self)
    class(slrf_factor), intent(inout) :: self
    call c_free_factor(self%handle)
    self%handle = c_null_ptr
  end subroutine

  recursive logical function is_set(flag)
    logical, intent(in), optional :: flag
    is_set = .false.
    if (present(flag)) is_set = flag
  end function

  ! ---- Reduction

  !> Reduces stored K and M to an interface and the modes that they have with that held (Craig and Bampton).
  !> The interface is `rows`, from 1, or `dofs`: dofs(:, i) is a node and a degree of freedom, as labels(:, j) is for
  !> row j. It keeps the `lowest` modes, or all up to the eigenvalue `upper`, and residual vectors for the `loads`.
  !> `file` ends in .npz, .mtx or .pch; in the last, the modes are scalar points from `first_point` on.
  recursive subroutine slrf_reduce(stiffness, mass, reduced, rows, dofs, labels, lowest, upper, loads, basis, &
                                   file, first_point, options, error)
    type(slrf_matrix), intent(in) :: stiffness
    type(slrf_matrix), intent(in), optional :: mass
    type(slrf_reduced), intent(out) :: reduced
    integer, intent(in), optional :: rows(:), dofs(:, :), labels(:, :), lowest, first_point
    real(dp), intent(in), optional :: upper
    class(*), intent(in), target, optional :: loads(:, :)
    logical, intent(in), optional :: basis
    character(len=*), intent(in), optional :: file
    type(slrf_options), intent(in), optional :: options
    type(slrf_error), intent(out), optional :: error
    integer(i8), allocatable, target :: unknowns(:, :), pairs(:, :)
    type(c_array), target :: forces
    type(c_error) :: report
    type(c_ptr) :: k, m, settings, at_pairs, handle
    integer(i4) :: status, flags
    integer :: load_count
    real(dp) :: last

    settings = c_null_ptr
    at_pairs = c_null_ptr
    handle = c_null_ptr
    load_count = 0
    last = 0
    if (present(options)) call make_options(options, settings, report)
    call handles_of(stiffness, mass, k, m, report)
    call require(present(lowest) .neqv. present(upper), 'give one of `lowest` and `upper`', report)
    call require((present(rows) .neqv. present(dofs)) .and. (present(dofs) .eqv. present(labels)), &
                 'give `rows`, or `dofs` and `labels`', report)
    if (present(upper)) last = upper
    if (present(loads)) then
      call expose_block(loads, forces)
      call require(forces%type == stiffness%scalar .and. size(loads, 1) == stiffness%rows, &
                   'the loads need the type, the kind and the rows of K', report)
      load_count = size(loads, 2)
    end if
    if (present(dofs) .and. present(labels)) then
      call require(size(dofs, 1) == 2 .and. all(shape(labels) == [2, stiffness%rows]), &
                   '`dofs` and `labels` need 2 rows, and `labels` a column for each unknown', report)
      allocate (unknowns(size(dofs, 1), size(dofs, 2)), pairs(size(labels, 1), size(labels, 2)))
      unknowns(:, :) = dofs
      pairs(:, :) = labels
      if (size(pairs) > 0) at_pairs = c_loc(pairs)
    else if (present(rows)) then
      allocate (unknowns(1, size(rows)))
      unknowns(1, :) = rows
    end if
    if (report%status == SLRF_OK) then
      flags = int(SLRF_REDUCE_BASE_1 + merge(SLRF_REDUCE_BASIS, 0, is_set(basis)), i4)
      status = c_reduce(k, m, settings, flags, size(unknowns, 2, i8), unknowns, at_pairs, int(given_or(lowest, 0), i8), &
                        last, int(load_count, i8), forces%start, int(stiffness%rows, i8), handle, report)
    end if
    if (report%status == SLRF_OK .and. present(file)) then
      status = c_write_reduced(handle, trim(file)//c_null_char, int(given_or(first_point, 0), i8), report)
    end if
    if (report%status == SLRF_OK) call take_reduced(handle, stiffness, load_count, reduced)
    call c_free_reduced(handle)
    call c_free_options(settings)
    call finish(report, error)
  end subroutine

  recursive subroutine take_reduced(handle, whole, load_count, reduced)
    type(c_ptr), intent(in) :: handle
    type(slrf_matrix), intent(in) :: whole
    integer, intent(in) :: load_count
    type(slrf_reduced), intent(inout) :: reduced
    type(c_reduced), pointer :: found
    real(dp), pointer :: values(:)
    integer :: n
    call c_f_pointer(handle, found)
    n = int(found%order)
    call take_matrix(found%stiffness, whole%scalar, [n, n], reduced%stiffness, reduced%stiffness_z)
    call take_matrix(found%mass, whole%scalar, [n, n], reduced%mass, reduced%mass_z)
    call take_matrix(found%loads, whole%scalar, [n, load_count], reduced%loads, reduced%loads_z)
    if (c_associated(found%basis)) call take_matrix(found%basis, whole%scalar, [whole%rows, n], reduced%basis, reduced%basis_z)
    reduced%modes = int(found%modes)
    reduced%cutoff = found%cutoff
    call c_f_pointer(found%free_values, values, [found%free_count])
    reduced%free_values = values
    call c_f_pointer(found%free_errors, values, [found%free_count])
    reduced%free_errors = values
    call read_string(found%warnings, reduced%warnings)
  end subroutine

  ! Copies the numbers of a `scalar` type into the array of its field.
  recursive subroutine take_matrix(start, scalar, sizes, to, to_z)
    type(c_ptr), intent(in) :: start
    integer, intent(in) :: scalar, sizes(2)
    real(dp), allocatable, intent(out) :: to(:, :)
    complex(dp), allocatable, intent(out) :: to_z(:, :)
    real(sp), pointer :: s(:, :)
    real(dp), pointer :: d(:, :)
    complex(sp), pointer :: c(:, :)
    complex(dp), pointer :: z(:, :)
    select case (scalar)
    case (SLRF_FLOAT); call c_f_pointer(start, s, sizes); to = real(s, dp)
    case (SLRF_DOUBLE); call c_f_pointer(start, d, sizes); to = d
    case (SLRF_COMPLEX_FLOAT); call c_f_pointer(start, c, sizes); to_z = cmplx(c, kind=dp)
    case default; call c_f_pointer(start, z, sizes); to_z = z
    end select
  end subroutine

  ! ---- Options and results

  recursive subroutine make_options(o, handle, report)
    type(slrf_options), intent(in) :: o
    type(c_ptr), intent(out) :: handle
    type(c_error), intent(inout) :: report
    integer(i4) :: status
    integer, parameter :: INTEGER_KEYS(15) = [SLRF_OPTION_MAX_ITERATIONS, SLRF_OPTION_THREADS, SLRF_OPTION_SEED, &
      SLRF_OPTION_VERIFY, SLRF_OPTION_POLE, SLRF_OPTION_FORM, SLRF_OPTION_SUBSPACE, SLRF_OPTION_PRECONDITIONER, &
      SLRF_OPTION_KRYLOV, SLRF_OPTION_INNER_ITERATIONS, SLRF_OPTION_MEMORY_LIMIT, SLRF_OPTION_CONCURRENT_CALLBACKS, &
      SLRF_OPTION_VERBOSE, SLRF_OPTION_KEEP_PRECONDITIONER, SLRF_OPTION_IN_CORE]
    integer, parameter :: REAL_KEYS(4) = [SLRF_OPTION_TOLERANCE, SLRF_OPTION_INNER_TOLERANCE, &
      SLRF_OPTION_DROP_TOLERANCE, SLRF_OPTION_POLE_SLOPE]
    integer(i8) :: integers(size(INTEGER_KEYS))
    real(dp) :: reals(size(REAL_KEYS))
    integer(i4) :: poles
    integer :: i

    integers = [integer(i8) :: o%max_iterations, o%threads, o%seed, o%verify, o%pole, o%form, o%subspace, &
                o%preconditioner, o%krylov, o%inner_iterations, o%memory_limit, &
                merge(1, 0, o%concurrent_callbacks), merge(1, 0, o%verbose), merge(1, 0, o%keep_preconditioner), &
                merge(1, 0, o%in_core)]
    reals = [o%tolerance, o%inner_tolerance, o%drop_tolerance, o%pole_slope]
    if (c_new_options(int(o%preset, i4), handle, report) /= SLRF_OK) return
    do i = 1, size(integers)
      if (integers(i) == UNSET) cycle
      if (c_set_integer(handle, int(INTEGER_KEYS(i), i4), integers(i), report) /= SLRF_OK) return
    end do
    do i = 1, size(reals)
      if (reals(i) <= UNSET_REAL) cycle
      if (c_set_real(handle, int(REAL_KEYS(i), i4), reals(i), report) /= SLRF_OK) return
    end do
    if (o%scratch /= '') then
      if (c_set_scratch(handle, trim(o%scratch)//c_null_char, report) /= SLRF_OK) return
    end if
    poles = int(o%poles, i4)
    if (o%filter == SLRF_FILTER_SHIFTED_LAPLACE) then
      status = c_set_shifted_laplace(handle, poles, o%alpha, o%beta, o%kappa, report)
    else if (o%filter == SLRF_FILTER_ZOLOTAREV .and. .not. o%gap <= UNSET_REAL) then
      status = c_set_zolotarev(handle, poles, o%gap, report)
    else if (o%filter /= UNSET) then
      status = c_set_filter(handle, int(o%filter, i4), poles, report)
    end if
  end subroutine

  ! Copies the library's result, if there is one, and frees it.
  recursive subroutine take_result(solver, result, modes, report)
    class(slrf_solver), intent(in) :: solver
    type(c_ptr), intent(in) :: result
    type(slrf_modes), intent(inout), target :: modes
    type(c_error), intent(inout) :: report
    type(c_ptr) :: start
    type(c_error) :: copied
    integer :: n, pairs, lack, extent(2)

    if (c_associated(result)) then
      n = solver%rows
      pairs = int(c_result_count(result))
      select case (solver%scalar)
      case (SLRF_FLOAT); allocate (modes%vectors_s(n, pairs), stat=lack)
      case (SLRF_COMPLEX_FLOAT); allocate (modes%vectors_c(n, pairs), stat=lack)
      case (SLRF_COMPLEX_DOUBLE); allocate (modes%vectors_z(n, pairs), stat=lack)
      case default; allocate (modes%vectors(n, pairs), stat=lack)
      end select
      if (lack /= 0) then
        report = refusal('not enough memory for the eigenvectors', SLRF_ERROR_MEMORY)
      else
        call locate_vectors(modes, solver%scalar, start, extent)
        if (c_associated(start)) then
          if (c_copy_vectors(result, int(pairs, i8), start, int(n, i8), copied) /= SLRF_OK) report = copied
        end if
        call take_pairs(result, pairs, modes)
        call take_statistics(result, modes)
      end if
      call c_free_result(result)
    end if
    modes%status = report%status
  end subroutine

  recursive subroutine take_pairs(result, pairs, modes)
    type(c_ptr), intent(in) :: result
    integer, intent(in) :: pairs
    type(slrf_modes), intent(inout) :: modes
    real(dp), pointer :: numbers(:)
    integer(i4), pointer :: flags(:)
    modes%proved = c_proved(result) /= 0
    modes%proof = c_proof(result)
    modes%failure_probability = c_failure_probability(result)
    call read_string(c_warnings(result), modes%warnings)
    call read_rows(c_redundant_rows(result), c_redundant_count(result), modes%redundant_rows)
    call read_rows(c_dropped_rows(result), c_dropped_count(result), modes%dropped_rows)
    allocate (modes%values(pairs), modes%residuals(pairs), modes%error_bounds(pairs), modes%entry_errors(pairs))
    allocate (modes%converged(pairs), modes%at_rounding_floor(pairs), modes%at_interval_end(pairs))
    if (pairs == 0) return
    call c_f_pointer(c_values(result), numbers, [pairs])
    modes%values(:) = numbers
    call c_f_pointer(c_residuals(result), numbers, [pairs])
    modes%residuals(:) = numbers
    call c_f_pointer(c_error_bounds(result), numbers, [pairs])
    modes%error_bounds(:) = numbers
    call c_f_pointer(c_entry_errors(result), numbers, [pairs])
    modes%entry_errors(:) = numbers
    call c_f_pointer(c_flags(result), flags, [pairs])
    modes%converged(:) = iand(int(flags), SLRF_PAIR_CONVERGED) /= 0
    modes%at_rounding_floor(:) = iand(int(flags), SLRF_PAIR_AT_ROUNDING_FLOOR) /= 0
    modes%at_interval_end(:) = iand(int(flags), SLRF_PAIR_AT_INTERVAL_END) /= 0
  end subroutine

  ! C counts rows from 0.
  recursive subroutine read_rows(start, count, rows)
    type(c_ptr), intent(in) :: start
    integer(i8), intent(in) :: count
    integer, allocatable, intent(out) :: rows(:)
    integer(i8), pointer :: from_zero(:)
    allocate (rows(count))
    if (count == 0) return
    call c_f_pointer(start, from_zero, [count])
    rows(:) = int(from_zero + 1)
  end subroutine

  recursive subroutine take_statistics(result, modes)
    type(c_ptr), intent(in) :: result
    type(slrf_modes), intent(inout) :: modes
    type(c_statistics), pointer :: totals
    type(slrf_pole_statistics), pointer :: pole
    type(slrf_progress), pointer :: progress
    integer(i8) :: i, poles, iterations
    call c_f_pointer(c_result_statistics(result), totals)
    modes%statistics = totals%numbers
    modes%threads = int(totals%threads)
    call read_string(totals%filter, modes%strategy%filter)
    call read_string(totals%preconditioner, modes%strategy%preconditioner)
    call read_string(totals%krylov, modes%strategy%krylov)
    call read_string(totals%changes, modes%strategy%changes)
    call read_string(totals%method, modes%strategy%method)
    poles = 0
    do while (c_associated(c_pole(result, poles)))
      poles = poles + 1
    end do
    iterations = 0
    do while (c_associated(c_history(result, iterations)))
      iterations = iterations + 1
    end do
    allocate (modes%poles(poles), modes%history(iterations))
    do i = 1, size(modes%poles)
      call c_f_pointer(c_pole(result, i - 1), pole)
      modes%poles(i) = pole
    end do
    do i = 1, size(modes%history)
      call c_f_pointer(c_history(result, i - 1), progress)
      modes%history(i) = progress
    end do
  end subroutine

  ! ---- Arrays on their way to C

  recursive subroutine expose(a, view)
    class(*), intent(in), target :: a(:)
    type(c_array), intent(out), target :: view
    integer(i8) :: n
    n = size(a, kind=i8)
    select type (a)
    type is (integer(i4))
      view%type = INDEX_32
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 4*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (integer(i8))
      view%type = INDEX_64
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 8*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (real(sp))
      view%type = SLRF_FLOAT
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 4*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (real(dp))
      view%type = SLRF_DOUBLE
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 8*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (complex(sp))
      view%type = SLRF_COMPLEX_FLOAT
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 8*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (complex(dp))
      view%type = SLRF_COMPLEX_DOUBLE
      if (n > 0) call locate(view, [c_loc(a(1)), c_loc(a(n))], 16*[0_i8, n - 1])
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    end select
    if (view%is_strided) view%start = c_loc(view%copy(1))
  end subroutine

  ! Gives the library start vectors, or near-null vectors.
  recursive subroutine expose_block(a, view)
    class(*), intent(in), target :: a(:, :)
    type(c_array), intent(out), target :: view
    integer(i8) :: n, m, corners(3)
    n = size(a, 1, i8)
    m = size(a, 2, i8)
    corners = [0_i8, n - 1, n*m - 1]
    select type (a)
    type is (real(sp))
      view%type = SLRF_FLOAT
      if (n*m > 0) call locate(view, [c_loc(a(1, 1)), c_loc(a(n, 1)), c_loc(a(n, m))], 4*corners)
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (real(dp))
      view%type = SLRF_DOUBLE
      if (n*m > 0) call locate(view, [c_loc(a(1, 1)), c_loc(a(n, 1)), c_loc(a(n, m))], 8*corners)
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (complex(sp))
      view%type = SLRF_COMPLEX_FLOAT
      if (n*m > 0) call locate(view, [c_loc(a(1, 1)), c_loc(a(n, 1)), c_loc(a(n, m))], 8*corners)
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    type is (complex(dp))
      view%type = SLRF_COMPLEX_DOUBLE
      if (n*m > 0) call locate(view, [c_loc(a(1, 1)), c_loc(a(n, 1)), c_loc(a(n, m))], 16*corners)
      if (view%is_strided) view%copy = transfer(a, [0_i8])
    end select
    if (view%is_strided) view%start = c_loc(view%copy(1))
  end subroutine

  ! Brings back what C has written to the copy of a strided array.
  recursive subroutine copy_back(view, a)
    type(c_array), intent(in) :: view
    class(*), intent(inout) :: a(:)
    if (.not. view%is_strided) return
    select type (a)
    type is (real(sp)); a = transfer(view%copy, 0.0_sp, size(a))
    type is (real(dp)); a = transfer(view%copy, 0.0_dp, size(a))
    type is (complex(sp)); a = transfer(view%copy, (0.0_sp, 0.0_sp), size(a))
    type is (complex(dp)); a = transfer(view%copy, (0.0_dp, 0.0_dp), size(a))
    end select
  end subroutine

  ! Brings back what C has written to the copy of a strided array.
  recursive subroutine copy_back_block(view, a)
    type(c_array), intent(in) :: view
    class(*), intent(inout) :: a(:, :)
    if (.not. view%is_strided) return
    select type (a)
    type is (real(sp)); a = reshape(transfer(view%copy, 0.0_sp, size(a)), shape(a))
    type is (real(dp)); a = reshape(transfer(view%copy, 0.0_dp, size(a)), shape(a))
    type is (complex(sp)); a = reshape(transfer(view%copy, (0.0_sp, 0.0_sp), size(a)), shape(a))
    type is (complex(dp)); a = reshape(transfer(view%copy, (0.0_dp, 0.0_dp), size(a)), shape(a))
    end select
  end subroutine

  recursive subroutine pass_block(is_start, handle, scalar, rows, a, error)
    logical, intent(in) :: is_start
    type(c_ptr), intent(in) :: handle
    integer, intent(in) :: scalar, rows
    class(*), intent(in), target :: a(:, :)
    type(slrf_error), intent(out), optional :: error
    type(c_array), target :: view
    type(c_error) :: report, answer
    integer(i4) :: status
    integer(i8) :: n, m
    n = size(a, 1, i8)
    m = size(a, 2, i8)
    call expose_block(a, view)
    if (c_associated(handle)) then
      call require(view%type == scalar, 'the vectors are not of the type and kind of the matrix', report)
      call require(n == rows, 'the vectors and the matrix differ in their number of rows', report)
    end if
    ! After a refusal the library must refuse too, so that it tells the other ranks.
    if (report%status /= SLRF_OK) m = -1
    if (is_start) then
      status = c_start_from(handle, m, view%start, n, answer)
    else
      status = c_set_near_null(handle, m, view%start, n, answer)
    end if
    call finish(merge(answer, report, report%status == SLRF_OK), error)
  end subroutine

  ! `offsets` are the bytes from the first of `places` to each, in an array that is contiguous.
  recursive subroutine locate(view, places, offsets)
    type(c_array), intent(inout) :: view
    type(c_ptr), intent(in) :: places(:)
    integer(i8), intent(in) :: offsets(:)
    integer(c_intptr_t) :: addresses(size(places))
    addresses = transfer(places, addresses)
    view%start = places(1)
    view%is_strided = any(addresses - addresses(1) /= offsets)
  end subroutine

  ! ---- Callbacks on their way back

  recursive subroutine moor(object, scalar, context)
    class(callback), intent(inout), target :: object
    integer, intent(in) :: scalar
    type(c_ptr), intent(out) :: context
    object%slrf_anchor%owner => object
    object%slrf_anchor%scalar = scalar
    context = c_loc(object%slrf_anchor)
  end subroutine

  recursive subroutine dispatch(operator, scalar, rows, columns, x, ldx, y, ldy, code)
    class(slrf_operator), intent(inout) :: operator
    integer, intent(in) :: scalar
    integer(i8), intent(in) :: rows, columns, ldx, ldy
    type(c_ptr), intent(in) :: x, y
    integer(i4), intent(out) :: code
    real(sp), pointer :: xs(:, :), ys(:, :)
    real(dp), pointer :: xd(:, :), yd(:, :)
    complex(sp), pointer :: xc(:, :), yc(:, :)
    complex(dp), pointer :: xz(:, :), yz(:, :)
    integer :: status
    status = 0
    select case (scalar)
    case (SLRF_FLOAT)
      call c_f_pointer(x, xs, [ldx, columns])
      call c_f_pointer(y, ys, [ldy, columns])
      call operator%apply_s(xs(:rows, :), ys(:rows, :), status)
    case (SLRF_DOUBLE)
      call c_f_pointer(x, xd, [ldx, columns])
      call c_f_pointer(y, yd, [ldy, columns])
      call operator%apply(xd(:rows, :), yd(:rows, :), status)
    case (SLRF_COMPLEX_FLOAT)
      call c_f_pointer(x, xc, [ldx, columns])
      call c_f_pointer(y, yc, [ldy, columns])
      call operator%apply_c(xc(:rows, :), yc(:rows, :), status)
    case (SLRF_COMPLEX_DOUBLE)
      call c_f_pointer(x, xz, [ldx, columns])
      call c_f_pointer(y, yz, [ldy, columns])
      call operator%apply_z(xz(:rows, :), yz(:rows, :), status)
    end select
    code = int(status, i4)
  end subroutine

  recursive integer(i4) function on_apply(context, rows, columns, x, ldx, y, ldy) result(code) bind(c, name='')
    type(c_ptr), value :: context, x, y
    integer(i8), value :: rows, columns, ldx, ldy
    type(anchor), pointer :: link
    call c_f_pointer(context, link)
    code = SLRF_NOT_PROVIDED
    if (.not. associated(link%owner)) return
    select type (operator => link%owner)
    class is (slrf_operator)
      call dispatch(operator, link%scalar, rows, columns, x, ldx, y, ldy, code)
    end select
  end function

  recursive integer(i4) function on_prepare(context, re, im, scalar, factor) result(code) bind(c, name='')
    type(c_ptr), value :: context
    real(dp), value :: re, im
    integer(i4), value :: scalar
    type(c_ptr), intent(out) :: factor
    type(anchor), pointer :: link
    type(held_factor), pointer :: held
    integer :: status
    call c_f_pointer(context, link)
    code = SLRF_NOT_PROVIDED
    factor = c_null_ptr
    if (.not. associated(link%owner)) return
    allocate (held)
    held%scalar = scalar
    status = 0
    select type (shifted => link%owner)
    class is (slrf_shifted_solve)
      call shifted%prepare(cmplx(re, im, dp), held%scalar, held%factor, status)
    end select
    if (status /= 0 .or. allocated(held%factor)) code = int(status, i4)
    if (code == 0) then
      factor = c_loc(held)
    else
      deallocate (held)
    end if
  end function

  recursive integer(i4) function on_solve(factor, rows, columns, x, ldx, y, ldy) result(code) bind(c, name='')
    type(c_ptr), value :: factor, x, y
    integer(i8), value :: rows, columns, ldx, ldy
    type(held_factor), pointer :: held
    call c_f_pointer(factor, held)
    call dispatch(held%factor, held%scalar, rows, columns, x, ldx, y, ldy, code)
  end function

  recursive integer(i4) function on_inertia(context, factor, negative) result(code) bind(c, name='')
    type(c_ptr), value :: context, factor
    integer(i8), intent(out) :: negative
    type(anchor), pointer :: link
    type(held_factor), pointer :: held
    integer :: pivots, status
    call c_f_pointer(context, link)
    call c_f_pointer(factor, held)
    pivots = -1
    status = SLRF_NOT_PROVIDED
    if (associated(link%owner)) then
      select type (shifted => link%owner)
      class is (slrf_counting_solve)
        status = 0
        call shifted%inertia(held%factor, pivots, status)
      end select
    end if
    negative = pivots
    code = int(status, i4)
  end function

  recursive subroutine on_release(context, factor) bind(c, name='')
    type(c_ptr), value :: context, factor
    type(held_factor), pointer :: held
    call c_f_pointer(factor, held)
    if (c_associated(context)) deallocate (held)
  end subroutine

  recursive integer(i4) function on_progress(context, progress) result(code) bind(c, name='')
    type(c_ptr), value :: context
    type(slrf_progress), intent(in) :: progress
    type(anchor), pointer :: link
    logical :: cancel
    call c_f_pointer(context, link)
    cancel = .false.
    if (associated(link%owner)) then
      select type (observer => link%owner)
      class is (slrf_observer)
        call observer%report(progress, cancel)
      end select
    end if
    code = merge(1_i4, 0_i4, cancel)
  end function

  recursive integer(i4) function on_phase(context, phase, done, change) result(code) bind(c, name='')
    type(c_ptr), value :: context, phase, change
    real(dp), value :: done
    type(anchor), pointer :: link
    character(len=:), allocatable :: phase_text, change_text
    logical :: cancel
    call c_f_pointer(context, link)
    call read_string(phase, phase_text)
    change_text = ''
    if (c_associated(change)) call read_string(change, change_text)
    cancel = .false.
    if (associated(link%owner)) then
      select type (watcher => link%owner)
      class is (slrf_watcher)
        call watcher%watch(phase_text, done, change_text, cancel)
      end select
    end if
    code = merge(1_i4, 0_i4, cancel)
  end function

  recursive integer(i4) function on_sum(context, values, count) result(code) bind(c, name='')
    type(c_ptr), value :: context
    integer(i8), value :: count
    real(dp), intent(inout) :: values(count)
    type(anchor), pointer :: link
    integer :: status
    call c_f_pointer(context, link)
    code = SLRF_NOT_PROVIDED
    if (.not. associated(link%owner)) return
    status = 0
    select type (ranks => link%owner)
    class is (slrf_ranks)
      call ranks%sum(values, status)
    end select
    code = int(status, i4)
  end function

  ! Each overwrites y with the operator applied to the columns of x. `status` comes in as 0.
  recursive subroutine missing_s(self, x, y, status)
    class(slrf_operator), intent(inout) :: self
    real(sp), intent(in) :: x(:, :)
    real(sp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    y = x
    call decline(self, status)
  end subroutine

  recursive subroutine missing_d(self, x, y, status)
    class(slrf_operator), intent(inout) :: self
    real(dp), intent(in) :: x(:, :)
    real(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    y = x
    call decline(self, status)
  end subroutine

  recursive subroutine missing_c(self, x, y, status)
    class(slrf_operator), intent(inout) :: self
    complex(sp), intent(in) :: x(:, :)
    complex(sp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    y = x
    call decline(self, status)
  end subroutine

  recursive subroutine missing_z(self, x, y, status)
    class(slrf_operator), intent(inout) :: self
    complex(dp), intent(in) :: x(:, :)
    complex(dp), intent(out) :: y(:, :)
    integer, intent(inout) :: status
    y = x
    call decline(self, status)
  end subroutine

  recursive subroutine decline(operator, status)
    class(slrf_operator), intent(in) :: operator
    integer, intent(out) :: status
    associate (unused => operator)
    end associate
    status = SLRF_NOT_PROVIDED
  end subroutine

  ! ---- Errors

  recursive function refusal(cause, status) result(report)
    character(len=*), intent(in) :: cause
    integer, intent(in), optional :: status
    type(c_error) :: report
    report%status = int(given_or(status, SLRF_ERROR_ARGUMENT), i4)
    report%message(:len(cause)) = transfer(cause, report%message)
  end function

  ! The first refusal stands.
  recursive subroutine require(holds, cause, report)
    logical, intent(in) :: holds
    character(len=*), intent(in) :: cause
    type(c_error), intent(inout) :: report
    if (.not. holds .and. report%status == SLRF_OK) report = refusal(cause)
  end subroutine

  recursive subroutine finish(report, error)
    type(c_error), intent(in), target :: report
    type(slrf_error), intent(out), optional :: error
    type(slrf_error) :: outcome
    outcome%status = report%status
    outcome%callback_code = report%callback_code
    outcome%row = int(report%row + 1)
    call read_string(c_loc(report%message(1)), outcome%message)
    if (outcome%callback_code == SLRF_NOT_PROVIDED) then
      outcome%message = outcome%message//': it lacks the procedure for this type of vector, or made no factor'
    end if
    call hand_over(outcome, error)
  end subroutine

  recursive subroutine hand_over(outcome, error)
    type(slrf_error), intent(in) :: outcome
    type(slrf_error), intent(out), optional :: error
    if (present(error)) then
      error = outcome
    else if (outcome%status /= SLRF_OK) then
      write (error_unit, '(2a)') 'slrf: ', outcome%message
      stop 1
    end if
  end subroutine

  recursive subroutine read_string(address, text)
    type(c_ptr), intent(in) :: address
    character(len=:), allocatable, intent(out) :: text
    integer(c_int8_t), pointer :: letters(:)
    integer :: n
    n = 0
    do
      call c_f_pointer(address, letters, [n + 1])
      if (letters(n + 1) == 0) exit
      n = n + 1
    end do
    allocate (character(len=n) :: text)
    if (n > 0) text(:) = transfer(letters(:n), text)
  end subroutine

  recursive integer function given_or(argument, default) result(chosen)
    integer, intent(in), optional :: argument
    integer, intent(in) :: default
    chosen = default
    if (present(argument)) chosen = argument
  end function

end module
