/* slrf: all eigenpairs of a sparse symmetric definite pencil K x = lambda M x in an interval.
 * Start with slrf_solve_csr. The manual is docs/c-and-fortran.md.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef SLRF_H
#define SLRF_H

/* Generated from capi/ by `make header`. */

#include <stdint.h>

// The room for a message, with its terminating zero.
#define SLRF_MESSAGE_SIZE 496

// By inertia where that is cheap, and else by a check with random vectors. For a matrix-free pencil the check
// decides too, but `slrf_result_proved` stays 0.
#define SLRF_VERIFY_AUTO 0

// By inertia wherever a count fits in memory, and else by the check, which then counts as a proof.
#define SLRF_VERIFY_ALWAYS 1

// By inertia only on a sign of a missing mode. Else the check decides, and `slrf_result_proved` stays 0.
#define SLRF_VERIFY_NEVER 2

// The solver's choice.
#define SLRF_POLE_AUTO 0

// On the real axis.
#define SLRF_POLE_REAL 1

// On the shifted Laplace line.
#define SLRF_POLE_COMPLEX 2

// Solve for corrections: loose inner solves are enough.
#define SLRF_FORM_RESIDUAL 0

// Solve with `M X` on the right: inner solves must be accurate. It needs a filter.
#define SLRF_FORM_DIRECT 1

// The complete factor or multigrid, whichever is predicted to be faster and fits.
#define SLRF_PRECONDITIONER_AUTO 0

// No preconditioner.
#define SLRF_PRECONDITIONER_NONE 1

// The diagonal.
#define SLRF_PRECONDITIONER_JACOBI 2

// Incomplete LU.
#define SLRF_PRECONDITIONER_ILUT 3

// Incomplete LDL^T.
#define SLRF_PRECONDITIONER_INCOMPLETE_LDL 4

// The complete supernodal LDL^T.
#define SLRF_PRECONDITIONER_COMPLETE 5

// Smoothed-aggregation algebraic multigrid.
#define SLRF_PRECONDITIONER_MULTIGRID 6

// Inner steps only where the preconditioner alone is too weak.
#define SLRF_KRYLOV_AUTO 0

// BiCGStab.
#define SLRF_KRYLOV_BICGSTAB 1

// Conjugate orthogonal conjugate gradients, for real pencils.
#define SLRF_KRYLOV_COCG 2

// Restarted flexible GMRES.
#define SLRF_KRYLOV_GMRES 3

// What an `slrf_prepare_fn` returns to have an exact solver tried at a nearby shift.
#define SLRF_SINGULAR_SHIFT 1000000000

// The columns that `slrf_rigid_motions` writes.
#define SLRF_DIRECTIONS 6

// The factorisation of a stored matrix, for solving `A X = B`. Several threads may solve with it at once.
typedef struct slrf_factor slrf_factor;

// A square matrix: a copy of the host's entries, or a callback for its products.
typedef struct slrf_matrix slrf_matrix;

// The solver's settings. They can be set in any order; a refused value changes nothing.
typedef struct slrf_options slrf_options;

// The eigenpairs of one solve, by ascending eigenvalue. It does not depend on its solver, and
// what its getters point to lasts until it is freed.
typedef struct slrf_result slrf_result;

// A pencil with its options. It keeps its ordering, its factor and its threads from one solve to
// the next, and serves one call at a time.
typedef struct slrf_solver slrf_solver;

// How a call ended. Zero is success, a positive status comes with a partial result, and a
// negative one is an error that leaves nothing to free.
typedef int32_t slrf_status;

// The type of matrix entries and vectors. A complex number is its real part, then its imaginary
// part, as in C99, C++ and Fortran.
typedef int32_t slrf_scalar;

// How a matrix is stored: a sum of the flags below. Zero means both triangles, counted from 0,
// with `int32_t` pointers and indices.
typedef int32_t slrf_storage;

// Why a call did not succeed. The caller owns it, and every call that is given one overwrites it.
// A null pointer may stand for it.
typedef struct slrf_error {
  // What the call returned.
  slrf_status status;
  // What the failing callback returned, else 0.
  int32_t callback_code;
  // The row, counted from 0, that shows an unsymmetric, indefinite or singular pencil, else -1.
  int64_t row;
  // The cause in UTF-8; empty after success.
  char message[SLRF_MESSAGE_SIZE];
} slrf_error;

// Overwrites the block `y` with an operator applied to the block `x`. Both are column-major, with
// `rows` rows, `columns` columns and the leading dimensions `ldx` and `ldy`; they do not overlap,
// and last until the callback returns. It returns 0, or a code that ends the solve.
typedef int32_t (*slrf_apply_fn)(void *context,
                                 int64_t rows,
                                 int64_t columns,
                                 const void *x,
                                 int64_t ldx,
                                 void *y,
                                 int64_t ldy);

// A set of options to start from.
typedef int32_t slrf_preset;

// The key of an option. Those below 100 take an integer, the others a real number.
typedef int32_t slrf_option;

// A kind of rational filter.
typedef int32_t slrf_filter;

// Replaces each of `count` numbers by its total over all ranks, with the same bits on each:
// `MPI_Allreduce` in place. It returns 0, or a code that ends the solve.
typedef int32_t (*slrf_sum_fn)(void *context, double *values, int64_t count);

// What the host's shifted solve can do: a sum of the flags below. Zero means an approximate
// solve, at real and complex shifts.
typedef int32_t slrf_shifts;

// Prepares solves with `K - shift M` on vectors of type `scalar`, and stores in `*factor` the
// context for them. `scalar` is the pencil's type, or its complex kind for a complex shift.
// Several factors can be alive at once. It returns 0, `SLRF_SINGULAR_SHIFT`, or a code that ends
// the solve; a factor that failed is not released.
typedef int32_t (*slrf_prepare_fn)(void *context,
                                   double shift_real,
                                   double shift_imaginary,
                                   slrf_scalar scalar,
                                   void **factor);

// Frees a factor that is no longer needed.
typedef void (*slrf_release_fn)(void *context, void *factor);

// Stores in `*negative` the number of negative eigenvalues of `K - shift M`, over all ranks, for a
// `factor` that was just prepared at a real shift: MUMPS's `INFOG(12)`, PARDISO's `iparm(23)`.
// It returns 0, `SLRF_SINGULAR_SHIFT` if pivots were perturbed or are zero, or a code that ends the solve.
typedef int32_t (*slrf_inertia_fn)(void *context, void *factor, int64_t *negative);

// The state after one outer iteration. The library owns it, and may add fields at the end.
typedef struct slrf_progress {
  // Counted from 1.
  int64_t iteration;
  // Wanted pairs that have converged.
  int64_t converged;
  // How many are wanted, or -1 while that is not known.
  int64_t expected;
  // The dimension of the search space.
  int64_t subspace;
  // The largest relative residual among the pairs being iterated.
  double residual;
} slrf_progress;

// Is told of each outer iteration, on the calling thread. It returns 0 to go on, else to cancel.
typedef int32_t (*slrf_progress_fn)(void *context, const struct slrf_progress *progress);

// Is told, on the calling thread, that a `phase` begins, with a `done` of -1; of the share of a factorisation that is
// `done`; or of a `change` of course, which is null otherwise. The strings last for the call. It returns 0 to go on,
// else to cancel.
typedef int32_t (*slrf_watcher_fn)(void *context, const char *phase, double done, const char *change);

// What a solve is expected to take. The library owns it, and later versions may add fields at the end.
typedef struct slrf_forecast {
  // -1 if only the solve will show their number. The sizes are then for 30.
  int64_t modes;
  // The most memory in use at one time.
  int64_t peak_bytes;
  // The size of the scratch files.
  int64_t scratch_bytes;
  // The lowest `SLRF_OPTION_MEMORY_LIMIT` that this plan can keep to.
  int64_t least_limit;
  // The method that it begins with, in words for people.
  const char *method;
  // The same for the preconditioner.
  const char *preconditioner;
} slrf_forecast;

// What has shown that no eigenvalue is missing.
typedef int32_t slrf_proof;

// What is known about one pair: a sum of the flags below.
typedef int32_t slrf_pair;

// The work of one solve, and the strategy in force at its end. Products and applications are
// counted per vector; times are wall-clock. The library owns it, and may add fields at the end.
typedef struct slrf_statistics {
  // Rayleigh-Ritz steps.
  int64_t outer_iterations;
  // Products with K, or with `K - shift M` inside the linear solves.
  int64_t spmv;
  // Applications of a preconditioner.
  int64_t preconditioner_applications;
  // Preconditioners built.
  int64_t factorizations;
  // Factorisations made to count eigenvalues.
  int64_t inertia_counts;
  // Sums over rows. With spread rows each is one message.
  int64_t global_sums;
  // The size of those sums.
  int64_t global_sum_bytes;
  // The memory that the preconditioner holds.
  int64_t preconditioner_bytes;
  // Vectors iterated together.
  int64_t block_size;
  // Checks, orderings and symbolic analysis.
  double seconds_analysis;
  // Building preconditioners.
  double seconds_factorization;
  // Linear solves.
  double seconds_solves;
  // Products with K and M outside the solves.
  double seconds_products;
  // Orthogonalisation, projection and Ritz vectors.
  double seconds_dense;
  // Counting by inertia.
  double seconds_verification;
  // The whole solve.
  double seconds_total;
  // The filter, or the kind of repeated pole.
  const char *filter;
  // The preconditioner, with its precision and ordering.
  const char *preconditioner;
  // The Krylov method; empty if no inner steps were taken.
  const char *krylov;
  // Each time the solver changed course, and why: one line each.
  const char *changes;
  // The threads that worked.
  int64_t threads;
  // The iteration that found the pairs, such as "block Lanczos".
  const char *method;
} slrf_statistics;

// The linear solves at one pole. The library owns it, and may add fields at the end.
typedef struct slrf_pole_statistics {
  // The real part of the shift.
  double real;
  // Its imaginary part.
  double imaginary;
  // Right-hand sides.
  int64_t solves;
  // Krylov iterations, summed over the right-hand sides.
  double inner_iterations;
  // Products with `K - shift M`.
  int64_t spmv;
  // Krylov solves that ended short of their tolerance.
  int64_t unconverged;
} slrf_pole_statistics;

// What `slrf_reduce` is asked for, beyond the interface: a sum of the flags below.
typedef int32_t slrf_reduce_flags;

// A pencil on the basis T of a reduction. Its unknowns are those of the interface, then the amplitudes of the modes,
// then those of the residual vectors. The arrays are column-major, without gaps, and of the pencil's type.
// The library owns it, and later versions may add fields at the end.
typedef struct slrf_reduced {
  // The number of reduced unknowns.
  int64_t order;
  // The fixed-interface modes among them.
  int64_t modes;
  // `T^H K T`.
  const void *stiffness;
  // `T^H M T`.
  const void *mass;
  // `T^H F`, with a column for each load.
  const void *loads;
  // T, with a row for each unknown of the whole; null unless it was asked for.
  const void *basis;
  // No fixed-interface mode below this eigenvalue was left out. However reduced models are joined or supported, an
  // eigenvalue `lambda` that they give is too high by at most the share `lambda / cutoff`.
  double cutoff;
  // The number of eigenvalues that the model has up to the cutoff, with its interface free.
  int64_t free_count;
  // Those eigenvalues.
  const double *free_values;
  // The share by which each lies above the eigenvalue of the whole, estimated.
  const double *free_errors;
  // Things to know before relying on the model, one on each line; empty if there are none.
  const char *warnings;
} slrf_reduced;

// Success. For a solve: every wanted pair has converged and none is known to be missing.
#define SLRF_OK 0

// The limit on iterations was reached.
#define SLRF_OUT_OF_ITERATIONS 1

// Progress stopped.
#define SLRF_STAGNATED 2

// The progress callback asked to stop, on this rank or another.
#define SLRF_CANCELLED 3

// A null pointer, or a size, option or interval that makes no sense.
#define SLRF_ERROR_ARGUMENT -1

// A malformed matrix: a pointer, an index, a triangle, or a value that is not finite.
#define SLRF_ERROR_MATRIX -2

// K or M is not symmetric (Hermitian).
#define SLRF_ERROR_UNSYMMETRIC -3

// M has a negative eigenvalue.
#define SLRF_ERROR_INDEFINITE_MASS -4

// Some motion has no mass and no positive stiffness: see `slrf_matrix_set_drop_null_space`. Or the matrix of a
// linear system is singular.
#define SLRF_ERROR_SINGULAR_PENCIL -5

// Something does not fit in memory, or under the memory limit.
#define SLRF_ERROR_MEMORY -6

// A callback failed; `callback_code` holds what it returned.
#define SLRF_ERROR_CALLBACK -7

// The call failed on another rank, which holds the cause.
#define SLRF_ERROR_OTHER_RANK -8

// A computation cannot go on: a zero pivot, an overflow.
#define SLRF_ERROR_BREAKDOWN -9

// A bug in slrf. Free the solver, and please report the message.
#define SLRF_ERROR_INTERNAL -10

// `float`.
#define SLRF_FLOAT 1

// `double`.
#define SLRF_DOUBLE 2

// `float _Complex`.
#define SLRF_COMPLEX_FLOAT 3

// `double _Complex`.
#define SLRF_COMPLEX_DOUBLE 4

// Both triangles are stored.
#define SLRF_BOTH 0

// Only entries with row <= column are stored.
#define SLRF_UPPER 1

// Only entries with row >= column are stored.
#define SLRF_LOWER 2

// Pointers and indices count from 1.
#define SLRF_BASE_1 4

// Row and column indices are `int64_t`.
#define SLRF_INDEX_64 8

// The pointers of CSR or CSC are `int64_t`.
#define SLRF_POINTER_64 16

// The solver chooses everything.
#define SLRF_PRESET_DEFAULT 0

// Algorithm 1 of the paper: four shifted Laplace poles, the direct form, BiCGStab and ILUT.
#define SLRF_PRESET_PAPER 1

// The most outer iterations. By default the solver goes on while it makes progress.
#define SLRF_OPTION_MAX_ITERATIONS 1

// By default `SLRF_NUM_THREADS` or `OMP_NUM_THREADS`, and else one for each core.
#define SLRF_OPTION_THREADS 2

// Selects the random start vectors.
#define SLRF_OPTION_SEED 3

// How the count is proved: an `SLRF_VERIFY_` value.
#define SLRF_OPTION_VERIFY 4

// The most bytes that a solve takes. What does not fit goes to a scratch file, and if the limit is too low even for
// that, a warning names one that would hold. By default what is free.
#define SLRF_OPTION_MEMORY_LIMIT 5

// Where the single repeated pole lies when there is no filter: an `SLRF_POLE_` value.
#define SLRF_OPTION_POLE 6

// How a filter is applied: an `SLRF_FORM_` value.
#define SLRF_OPTION_FORM 7

// Vectors iterated together, at first. It grows where it is too small.
#define SLRF_OPTION_SUBSPACE 8

// The built-in preconditioner: an `SLRF_PRECONDITIONER_` value.
#define SLRF_OPTION_PRECONDITIONER 9

// The Krylov method: an `SLRF_KRYLOV_` value.
#define SLRF_OPTION_KRYLOV 10

// The most iterations of an inner solve.
#define SLRF_OPTION_INNER_ITERATIONS 11

// 1 declares the block callbacks thread-safe, so that poles can run in parallel.
#define SLRF_OPTION_CONCURRENT_CALLBACKS 12

// 1 prints a line on standard error for each outer iteration.
#define SLRF_OPTION_VERBOSE 13

// 1 forbids going round the preconditioner or shifted solve that was given or named. By default a
// stronger one takes over for the rest of a solve that stalls or breaks down, and the result says so.
#define SLRF_OPTION_KEEP_PRECONDITIONER 14

// 1 forbids the scratch file that takes what does not fit in memory.
#define SLRF_OPTION_IN_CORE 15

// The relative residual at which a pair has converged: 1e-8, or 1e-4 in single precision.
#define SLRF_OPTION_TOLERANCE 101

// The relative residual at which inner solves stop.
#define SLRF_OPTION_INNER_TOLERANCE 102

// The drop tolerance of the incomplete factors: 1e-4.
#define SLRF_OPTION_DROP_TOLERANCE 103

// The slope of the line on which `SLRF_POLE_COMPLEX` lies: 0.5.
#define SLRF_OPTION_POLE_SLOPE 104

// No filter: one repeated pole, which is the default and the fastest.
#define SLRF_FILTER_NONE 0

// Poles on the shifted Laplace line, fitted with alpha = 1, beta = 0.01 and kappa = 10.
#define SLRF_FILTER_SHIFTED_LAPLACE 1

// The midpoint rule.
#define SLRF_FILTER_MIDPOINT 2

// The Gauss-Legendre rule.
#define SLRF_FILTER_GAUSS_LEGENDRE 3

// The Gauss-Chebyshev rule.
#define SLRF_FILTER_GAUSS_CHEBYSHEV 4

// Zolotarev's filter.
#define SLRF_FILTER_ZOLOTAREV 5

// The solve is good to a few digits or better, also among the eigenvalues.
#define SLRF_SHIFTS_EXACT 1

// Only real shifts can be prepared.
#define SLRF_SHIFTS_REAL 2

// The solve is symmetric, so that conjugate gradients can use it.
#define SLRF_SHIFTS_SYMMETRIC 4

// An exact factor stays valid after `slrf_solver_update`, and may serve for the new values while
// they are close to the old.
#define SLRF_SHIFTS_REUSABLE 8

// The pair has converged. All have if the status is `SLRF_OK`.
#define SLRF_PAIR_CONVERGED 1

// The pair was accepted at the rounding floor of `K x`, above the tolerance.
#define SLRF_PAIR_AT_ROUNDING_FLOOR 2

// The eigenvalue cannot be told from an end of the interval.
#define SLRF_PAIR_AT_INTERVAL_END 4

// Nothing has. A result with the status `SLRF_OK` then has a warning.
#define SLRF_PROOF_NONE 0

// The number of pairs equals the count by inertia.
#define SLRF_PROOF_INERTIA 1

// A check with random vectors has passed.
#define SLRF_PROOF_CHECK 2

// Keep the basis, which is as large as a mode for each reduced unknown.
#define SLRF_REDUCE_BASIS 1

// The rows of the interface count from 1.
#define SLRF_REDUCE_BASE_1 2

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *slrf_version(void);

// Copies a matrix of order `n` from compressed rows. `row_pointers` has `n + 1` elements;
// `column_indices` and `values` have `entries`, of which the pointers may use fewer.
// A row may be unsorted, and repeated entries are summed.
slrf_status slrf_matrix_csr(slrf_scalar scalar,
                            slrf_storage storage,
                            int64_t n,
                            int64_t entries,
                            const void *row_pointers,
                            const void *column_indices,
                            const void *values,
                            struct slrf_matrix **matrix,
                            struct slrf_error *error);

// As `slrf_matrix_csr`, from compressed columns.
slrf_status slrf_matrix_csc(slrf_scalar scalar,
                            slrf_storage storage,
                            int64_t n,
                            int64_t entries,
                            const void *column_pointers,
                            const void *row_indices,
                            const void *values,
                            struct slrf_matrix **matrix,
                            struct slrf_error *error);

// Copies a matrix of order `n` from `entries` triplets in any order. Repeated entries are summed,
// so element matrices need no assembly.
slrf_status slrf_matrix_triplets(slrf_scalar scalar,
                                 slrf_storage storage,
                                 int64_t n,
                                 int64_t entries,
                                 const void *row_indices,
                                 const void *column_indices,
                                 const void *values,
                                 struct slrf_matrix **matrix,
                                 struct slrf_error *error);

// Copies a diagonal matrix, such as a lumped mass, from `n` values.
slrf_status slrf_matrix_diagonal(slrf_scalar scalar,
                                 int64_t n,
                                 const void *values,
                                 struct slrf_matrix **matrix,
                                 struct slrf_error *error);

// A matrix with `n` rows (on this rank) that is known by its products. `context` must outlive
// every solver that is given the matrix.
slrf_status slrf_matrix_callback(slrf_scalar scalar,
                                 int64_t n,
                                 slrf_apply_fn apply,
                                 void *context,
                                 struct slrf_matrix **matrix,
                                 struct slrf_error *error);

// Gives multigrid the rigid-body motions of a stiffness matrix, before a solver is made from it.
// `coordinates` holds `axes` (1 to 3) numbers for each of `nodes` nodes, node after node. The
// unknowns of a node are consecutive: one scalar, the displacements, or these and the rotations.
slrf_status slrf_matrix_set_coordinates(struct slrf_matrix *matrix,
                                        int32_t axes,
                                        int64_t nodes,
                                        const double *coordinates,
                                        struct slrf_error *error);

// As `slrf_matrix_set_coordinates`, from 1 to 8 vectors that the matrix nearly annihilates:
// column-major, of the matrix's scalar type.
slrf_status slrf_matrix_set_near_null(struct slrf_matrix *matrix,
                                      int64_t columns,
                                      const void *vectors,
                                      int64_t ld,
                                      struct slrf_error *error);

// Imposes `C x = 0` on a stored stiffness matrix, before a solver is made from it. C has `count` rows,
// and comes as `entries` triplets of the matrix's scalar type. `storage` names no triangle.
// The eigenvectors keep K's size. In an error, the row `n + i` is row `i` of C.
slrf_status slrf_matrix_set_constraints(struct slrf_matrix *matrix,
                                        slrf_storage storage,
                                        int64_t count,
                                        int64_t entries,
                                        const void *row_indices,
                                        const void *column_indices,
                                        const void *values,
                                        struct slrf_error *error);

// Says for a stored stiffness matrix, before a solver is made from it, what becomes of motions with neither
// stiffness nor mass. Unless `drop` is 0 they are held at rest, as by Nastran's AUTOSPC; by default they are refused.
// `slrf_result_dropped_rows` tells where they were.
slrf_status slrf_matrix_set_drop_null_space(struct slrf_matrix *matrix,
                                            int32_t drop,
                                            struct slrf_error *error);

// Frees a matrix; nothing for null. Solvers made from it stay valid.
void slrf_matrix_free(struct slrf_matrix *matrix);

// Options that start from a preset.
slrf_status slrf_options_new(slrf_preset preset, struct slrf_options **options, struct slrf_error *error);

// Sets an option that takes an integer.
slrf_status slrf_options_set_integer(struct slrf_options *options,
                                     slrf_option key,
                                     int64_t value,
                                     struct slrf_error *error);

// Sets an option that takes a real number.
slrf_status slrf_options_set_real(struct slrf_options *options,
                                  slrf_option key,
                                  double value,
                                  struct slrf_error *error);

// Sets the folder of the scratch file, in UTF-8; null restores the default, `TMPDIR` or `/var/tmp`.
slrf_status slrf_options_set_scratch(struct slrf_options *options,
                                     const char *folder,
                                     struct slrf_error *error);

// Chooses a built-in filter with 1 to 64 `poles` in the upper half-plane.
slrf_status slrf_options_set_filter(struct slrf_options *options,
                                    slrf_filter filter,
                                    int32_t poles,
                                    struct slrf_error *error);

// Chooses the filter with poles on the line `x (1 + alpha i)` that fits the step function best,
// with weight `beta` on [0, 1] and weight 1 on (1, `kappa`].
slrf_status slrf_options_set_shifted_laplace_filter(struct slrf_options *options,
                                                    int32_t poles,
                                                    double alpha,
                                                    double beta,
                                                    double kappa,
                                                    struct slrf_error *error);

// Chooses Zolotarev's filter for 1 on `|2x - 1| <= gap` and 0 on `|2x - 1| >= 1 / gap`.
slrf_status slrf_options_set_zolotarev_filter(struct slrf_options *options,
                                              int32_t poles,
                                              double gap,
                                              struct slrf_error *error);

// Chooses the filter `sum 2 Re(weight / (x - pole))` for the interval (0, 1], from `count` poles
// in the upper half-plane. Each array holds `count` pairs of a real and an imaginary part.
slrf_status slrf_options_set_custom_filter(struct slrf_options *options,
                                           int32_t count,
                                           const double *poles,
                                           const double *weights,
                                           struct slrf_error *error);

// Frees options; nothing for null.
void slrf_options_free(struct slrf_options *options);

// All eigenpairs of `K x = lambda M x` with `lower <= lambda <= upper`, from compressed rows with
// default options. `storage` describes both matrices. With null `m_pointers` and `m_indices`,
// `m_values` is the diagonal of M; if it is null too, M is the identity.
// `*result` is null after a negative status, and is the host's to free otherwise.
slrf_status slrf_solve_csr(slrf_storage storage,
                           int64_t n,
                           const int32_t *k_pointers,
                           const int32_t *k_indices,
                           const double *k_values,
                           const int32_t *m_pointers,
                           const int32_t *m_indices,
                           const double *m_values,
                           double lower,
                           double upper,
                           struct slrf_result **result,
                           struct slrf_error *error);

// A solver for `K x = lambda M x`. A null `mass` is the identity, and null `options` are the
// defaults. The matrices and the options may be freed at once. If either matrix is a callback,
// the pencil is matrix-free.
slrf_status slrf_solver_new(const struct slrf_matrix *stiffness,
                            const struct slrf_matrix *mass,
                            const struct slrf_options *options,
                            struct slrf_solver **solver,
                            struct slrf_error *error);

// As `slrf_solver_new`, for the load factors of `K x = lambda G x`. Both matrices are stored, K is
// positive definite, and G is any symmetric matrix: for `(K + lambda K_sigma) x = 0` it is `-K_sigma`.
// The eigenvectors are K-orthonormal, and `slrf_solver_lowest` gives the smallest positive factors.
slrf_status slrf_solver_new_buckling(const struct slrf_matrix *stiffness,
                                     const struct slrf_matrix *geometric,
                                     const struct slrf_options *options,
                                     struct slrf_solver **solver,
                                     struct slrf_error *error);

// As `slrf_solver_new`, for one rank's rows of a larger pencil. `first_row` is the global number,
// from 0, of the first of them; a rank may have none. Callbacks act on the rank's rows and do
// their own communication; a stored matrix couples no rows of different ranks.
// Every rank makes this call, and each later call on the solver, with the same settings.
slrf_status slrf_solver_new_distributed(const struct slrf_matrix *stiffness,
                                        const struct slrf_matrix *mass,
                                        const struct slrf_options *options,
                                        int64_t first_row,
                                        slrf_sum_fn sum,
                                        void *context,
                                        struct slrf_solver **solver,
                                        struct slrf_error *error);

// Replaces the options; null restores the defaults.
slrf_status slrf_solver_set_options(struct slrf_solver *solver,
                                    const struct slrf_options *options,
                                    struct slrf_error *error);

// Uses one approximate inverse of K (or of `K + c M`, c > 0) whatever the pole. It only ever sees
// vectors of the pencil's type, so a real pencil needs no complex arithmetic from the host.
slrf_status slrf_solver_set_preconditioner(struct slrf_solver *solver,
                                           slrf_apply_fn apply,
                                           void *context,
                                           struct slrf_error *error);

// Has the host solve, or precondition, `(K - shift M) y = x` for each shift. `solve` gets the
// factor that `prepare` made as its context. `release` may be null. It replaces a preconditioner.
slrf_status slrf_solver_set_shifted_solve(struct slrf_solver *solver,
                                          slrf_shifts flags,
                                          slrf_prepare_fn prepare,
                                          slrf_apply_fn solve,
                                          slrf_release_fn release,
                                          void *context,
                                          struct slrf_error *error);

// Has the exact shifted solve that is in place count eigenvalues too, so that results are proved
// and `slrf_solver_count` works, also for a matrix-free pencil. `inertia` gets that solve's context;
// null removes it. The counts must come from a stable factorisation in double precision.
slrf_status slrf_solver_set_inertia(struct slrf_solver *solver,
                                    slrf_inertia_fn inertia,
                                    struct slrf_error *error);

// Sets the callback for progress and cancelling; null removes it. A rank may call this alone.
slrf_status slrf_solver_set_progress(struct slrf_solver *solver,
                                     slrf_progress_fn progress,
                                     void *context,
                                     struct slrf_error *error);

// Sets the callback for the phases of a solve; null removes it. It is called ten times a second during a
// factorisation, and can stop one, unless the solver has an operator or a preconditioner of the host's.
slrf_status slrf_solver_set_watcher(struct slrf_solver *solver,
                                    slrf_watcher_fn watcher,
                                    void *context,
                                    struct slrf_error *error);

// Starts the next solve from a copy of these vectors, such as the modes of a similar pencil:
// column-major, of the pencil's type, with the leading dimension `ld`.
slrf_status slrf_solver_start_from(struct slrf_solver *solver,
                                   int64_t columns,
                                   const void *vectors,
                                   int64_t ld,
                                   struct slrf_error *error);

// Replaces the pencil by one of the same size and type. The ordering is kept if the pattern
// allows, and the factor for as long as it works well. The constraints stay, unless the new K has its own;
// so does what `slrf_matrix_set_drop_null_space` has said.
slrf_status slrf_solver_update(struct slrf_solver *solver,
                               const struct slrf_matrix *stiffness,
                               const struct slrf_matrix *mass,
                               struct slrf_error *error);

// Frees a solver that is not in use, releases the host's factors and joins the solver's threads;
// nothing for null. Its results stay valid.
void slrf_solver_free(struct slrf_solver *solver);

// All eigenpairs with `lower <= lambda <= upper`. One within the tolerance of an end belongs too (but
// within no more than the default tolerance), and an end at 0 takes in the rigid-body modes.
// `*result` is null after a negative status, and is the host's to free otherwise.
slrf_status slrf_solver_solve(struct slrf_solver *solver,
                              double lower,
                              double upper,
                              struct slrf_result **result,
                              struct slrf_error *error);

// As `slrf_solver_solve`, for the `count` lowest pairs and any more that cannot be told from the
// last of them; fewer if the pencil has fewer finite eigenvalues.
slrf_status slrf_solver_lowest(struct slrf_solver *solver,
                               int64_t count,
                               struct slrf_result **result,
                               struct slrf_error *error);

// As `slrf_solver_lowest`, among the eigenvalues from `lower` up. Those below it are not computed.
slrf_status slrf_solver_lowest_above(struct slrf_solver *solver,
                                     int64_t count,
                                     double lower,
                                     struct slrf_result **result,
                                     struct slrf_error *error);

// As `slrf_solver_lowest`, for the pairs nearest to `shift`, which may be an eigenvalue.
// They come in ascending order.
slrf_status slrf_solver_nearest(struct slrf_solver *solver,
                                int64_t count,
                                double shift,
                                struct slrf_result **result,
                                struct slrf_error *error);

// As `slrf_solver_lowest`, for the highest finite eigenvalues. They come in ascending order.
slrf_status slrf_solver_highest(struct slrf_solver *solver,
                                int64_t count,
                                struct slrf_result **result,
                                struct slrf_error *error);

// The number of eigenvalues in the interval, by inertia. It needs stored matrices, or
// `slrf_solver_set_inertia`.
slrf_status slrf_solver_count(struct slrf_solver *solver,
                              double lower,
                              double upper,
                              int64_t *count,
                              struct slrf_error *error);

// What `slrf_solver_lowest` would take for `count` modes, or with a `count` of 0 what `slrf_solver_solve` would
// for the interval. It does not solve, but orders the pencil and may count the interval; the solver keeps both.
// `*forecast` is valid until the next such call, or until the solver is freed.
slrf_status slrf_solver_plan(struct slrf_solver *solver,
                             int64_t count,
                             double lower,
                             double upper,
                             const struct slrf_forecast **forecast,
                             struct slrf_error *error);

// The status that the solve returned; `SLRF_ERROR_ARGUMENT` for a null result. The other getters
// answer 0 or null for a null result, and null for an empty array.
slrf_status slrf_result_status(const struct slrf_result *result);

// 1 if it is proved that no eigenvalue is missing, else 0. For a matrix-free pencil, a check with random
// vectors counts as a proof only with `SLRF_VERIFY_ALWAYS`.
int32_t slrf_result_proved(const struct slrf_result *result);

// What has shown that no eigenvalue is missing.
slrf_proof slrf_result_proof(const struct slrf_result *result);

// The most probability with which that passes although an eigenvalue is missing: 0 for inertia, and 1 for
// `SLRF_PROOF_NONE` or a null result.
double slrf_result_failure_probability(const struct slrf_result *result);

// The number of pairs.
int64_t slrf_result_count(const struct slrf_result *result);

// The length of an eigenvector (on this rank).
int64_t slrf_result_rows(const struct slrf_result *result);

// The type of the eigenvectors, which is the pencil's.
slrf_scalar slrf_result_scalar(const struct slrf_result *result);

// The eigenvalues: `double` for every scalar type.
const double *slrf_result_values(const struct slrf_result *result);

// The relative residual of each pair.
const double *slrf_result_residuals(const struct slrf_result *result);

// An estimate from above of each eigenvalue's error.
const double *slrf_result_error_bounds(const struct slrf_result *result);

// The flags of each pair.
const slrf_pair *slrf_result_flags(const struct slrf_result *result);

// The M-orthonormal (for buckling K-orthonormal) eigenvectors, column-major with the leading dimension
// `slrf_result_rows`.
const void *slrf_result_vectors(const struct slrf_result *result);

// Copies the eigenvectors into the host's column-major array, which has the leading dimension
// `ld` and room for `columns` columns. Too few columns are an error, and nothing is written.
slrf_status slrf_result_copy_vectors(const struct slrf_result *result,
                                     int64_t columns,
                                     void *vectors,
                                     int64_t ld,
                                     struct slrf_error *error);

// How far the rounding of K's entries may have moved each eigenvalue.
const double *slrf_result_entry_errors(const struct slrf_result *result);

// The number of constraints that others impose already.
int64_t slrf_result_redundant_count(const struct slrf_result *result);

// Their rows, ascending and counted from 0; `n + i` is row `i` of a separate C. Their multipliers are 0, and the
// other constraints carry the reactions.
const int64_t *slrf_result_redundant_rows(const struct slrf_result *result);

// The number of motions that `slrf_matrix_set_drop_null_space` has removed.
int64_t slrf_result_dropped_count(const struct slrf_result *result);

// One row for each of them, ascending and counted from 0. The eigenvectors are 0 there.
const int64_t *slrf_result_dropped_rows(const struct slrf_result *result);

// What the user should be told before relying on the result, one warning on each line; mostly empty.
const char *slrf_result_warnings(const struct slrf_result *result);

// The counts, the times and the strategy.
const struct slrf_statistics *slrf_result_statistics(const struct slrf_result *result);

// The solves at the pole `index`, counted from 0; null past the last pole.
const struct slrf_pole_statistics *slrf_result_pole(const struct slrf_result *result, int64_t index);

// The state after the outer iteration `index`, counted from 0; null past the last one.
const struct slrf_progress *slrf_result_history(const struct slrf_result *result, int64_t index);

// Frees a result; nothing for null.
void slrf_result_free(struct slrf_result *result);

// Writes the influence vectors of the translations along x, y and z and of the rotations about the origin:
// `n` rows and `SLRF_DIRECTIONS` columns, column-major. A motion that the model lacks is zero.
// The other arguments are those of `slrf_matrix_set_coordinates`. They are taken on trust;
// `slrf_matrix_set_geometry` checks them against K, and takes unknowns in any order.
slrf_status slrf_rigid_motions(int64_t n,
                               int32_t axes,
                               int64_t nodes,
                               const double *coordinates,
                               double *influence,
                               struct slrf_error *error);

// Says what the unknowns of a stiffness matrix move, for `slrf_matrix_rigid_motions` and for multigrid.
//
// `labels` holds two numbers for each unknown: its node, and 1 to 3 for a displacement or 4 to 6 for a rotation.
// If it is null, every node has the same unknowns, numbered node by node or all along x first; K tells which.
// `coordinates` holds `axes` numbers for each of `nodes` nodes; with labels, `nodes` may be 0.
// `numbers` holds the number of each. If it is null, they are the nodes that have unknowns, in ascending order.
//
// What a stored K contradicts is an error. What it leaves in doubt is among the warnings of each result.
slrf_status slrf_matrix_set_geometry(struct slrf_matrix *matrix,
                                     const int64_t *labels,
                                     int32_t axes,
                                     int64_t nodes,
                                     const int64_t *numbers,
                                     const double *coordinates,
                                     struct slrf_error *error);

// As `slrf_rigid_motions`, for a matrix that has had `slrf_matrix_set_geometry`.
slrf_status slrf_matrix_rigid_motions(const struct slrf_matrix *matrix,
                                      double *influence,
                                      struct slrf_error *error);

// As `slrf_solver_lowest`, for as many modes as it takes to move the `fraction` of the mass in each direction
// that has any. `influence` has a column for each direction, with the leading dimension `ld`.
slrf_status slrf_solver_mass_fraction(struct slrf_solver *solver,
                                      double fraction,
                                      int64_t directions,
                                      const double *influence,
                                      int64_t ld,
                                      struct slrf_result **result,
                                      struct slrf_error *error);

// For M-orthonormal `vectors` x, such as those of a result, and the columns r of `influence`: the `factors`
// `x^H M r`, of the pencil's type; their squared moduli, the `effective_masses`; and the running totals of those,
// `cumulative`, as a share of the `total_masses` `r^T M r`. The last has a number for each direction. The others
// are column-major, with a row for each mode and a column for each direction. Any of the four may be null.
slrf_status slrf_solver_participation(struct slrf_solver *solver,
                                      int64_t modes,
                                      const void *vectors,
                                      int64_t vectors_ld,
                                      int64_t directions,
                                      const double *influence,
                                      int64_t influence_ld,
                                      void *factors,
                                      double *effective_masses,
                                      double *cumulative,
                                      double *total_masses,
                                      struct slrf_error *error);

// Analyses and factors a real symmetric, Hermitian or complex symmetric matrix, definite or not. One triangle stands for
// a Hermitian matrix, so store both of a complex symmetric one. Of the `options`, which may be null, it follows the
// threads, the memory limit and the scratch folder. The matrix and the options may be freed at once.
slrf_status slrf_factor_new(const struct slrf_matrix *matrix,
                            const struct slrf_options *options,
                            struct slrf_factor **factor,
                            struct slrf_error *error);

// As `slrf_factor_new`, but it only orders the matrix. `slrf_factor_update` then gives the values.
slrf_status slrf_factor_analyse(const struct slrf_matrix *matrix,
                                const struct slrf_options *options,
                                struct slrf_factor **factor,
                                struct slrf_error *error);

// Factors another matrix of the same size and type. The analysis is kept if the pattern allows.
slrf_status slrf_factor_update(struct slrf_factor *factor,
                               const struct slrf_matrix *matrix,
                               struct slrf_error *error);

// Solves `A X = B`, and refines until the backward error is at the rounding of a double. `b` and `x` are column-major
// and of the matrix's type. They may be the same array, which costs a copy. If A is singular up to rounding, it gives
// one of the solutions, or `SLRF_ERROR_SINGULAR_PENCIL` if there is none.
slrf_status slrf_factor_solve(const struct slrf_factor *factor,
                              int64_t columns,
                              const void *b,
                              int64_t b_ld,
                              void *x,
                              int64_t x_ld,
                              struct slrf_error *error);

// The eigenvalues of the matrix below zero, those that rounding cannot tell from zero, and those above. Any of the
// three may be null. A complex symmetric matrix has no inertia.
slrf_status slrf_factor_inertia(const struct slrf_factor *factor,
                                int64_t *negative,
                                int64_t *zero,
                                int64_t *positive,
                                struct slrf_error *error);

// Frees a factor that is not in use, and joins its threads; nothing for null.
void slrf_factor_free(struct slrf_factor *factor);

// As `slrf_factor_solve`, for `(K - shift M) X = B` under the constraints of a solver with stored matrices. It keeps
// the analysis of earlier solves. Their factor serves too, for a few columns at a shift near its own. Otherwise a new
// one replaces it, and stays until the solver is asked for something else.
slrf_status slrf_solver_solve_shifted(struct slrf_solver *solver,
                                      double shift,
                                      int64_t columns,
                                      const void *b,
                                      int64_t b_ld,
                                      void *x,
                                      int64_t x_ld,
                                      struct slrf_error *error);

// Reduces stored K and M to `count` unknowns of an interface and the modes that they have with those held (Craig and
// Bampton). A null `mass` is the identity, and null `options` are the defaults.
//
// `interface_unknowns` holds rows. If `labels` is not null, it holds a node and a degree of freedom for each instead, as `labels`
// does for each row of K. The `lowest` modes are kept, or if that is 0, all up to the eigenvalue `upper`.
// The model gets residual vectors for the `load_count` columns of `loads`, and so answers those exactly when they are static.
slrf_status slrf_reduce(const struct slrf_matrix *stiffness,
                        const struct slrf_matrix *mass,
                        const struct slrf_options *options,
                        slrf_reduce_flags flags,
                        int64_t count,
                        const int64_t *interface_unknowns,
                        const int64_t *labels,
                        int64_t lowest,
                        double upper,
                        int64_t load_count,
                        const void *loads,
                        int64_t loads_ld,
                        struct slrf_reduced **reduced,
                        struct slrf_error *error);

// Writes the matrices in the format that the `path`, in UTF-8, ends with: `.npz`, `.mtx` for `path.K.mtx` and
// `path.M.mtx`, or `.pch` for Nastran's DMIG. There the modes are scalar points from `first_point` on, or if that is 0,
// from a round number above all nodes. A file that cannot be written is `SLRF_ERROR_ARGUMENT`.
slrf_status slrf_reduced_write(const struct slrf_reduced *reduced,
                               const char *path,
                               int64_t first_point,
                               struct slrf_error *error);

// Frees a reduced model with its arrays; nothing for null.
void slrf_reduced_free(struct slrf_reduced *reduced);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* SLRF_H */
