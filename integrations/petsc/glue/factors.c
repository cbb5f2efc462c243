/* MUMPS as slrf's exact shifted solve, with its inertia. It has no Hermitian factorisation, so complex numbers get an LU,
 * which has no inertia.
 *
 * It is called directly, since PETSc's MatMatSolve works out anew
 * for each block where the solution's rows have to go. */
#include "glue.h"

#include <petscsf.h>

#ifdef PETSC_USE_COMPLEX
#include <zmumps_c.h>
#define mumps_c zmumps_c
typedef ZMUMPS_STRUC_C Mumps;
#else
#include <dmumps_c.h>
#define mumps_c dmumps_c
typedef DMUMPS_STRUC_C Mumps;
#endif

/* MUMPS's manual counts from 1. */
#define ICNTL(mumps, number) (mumps)->icntl[(number) - 1]
#define INFOG(mumps, number) (mumps)->infog[(number) - 1]

enum { JOB_START = -1, JOB_END = -2, JOB_ANALYSE = 1, JOB_FACTOR = 2, JOB_SOLVE = 3 };
/* The numbers of the controls in ICNTL, of the results in INFO and INFOG, and the codes of errors. */
enum { ERROR_STREAM = 1, INFO_STREAM = 3, SCALING = 8, SEQUENTIAL_ROOT = 13, EXTRA_WORKSPACE = 14, BLOCKS = 15 };
enum { MATRIX_INPUT = 18, RIGHT_SIDE_INPUT = 20, SOLUTION_OUTPUT = 21, ANALYSIS = 28 };
enum { STATUS = 1, DETAIL = 2, NEGATIVE_PIVOTS = 12, OWN_PIVOTS = 23, PERTURBED_PIVOTS = 25, NULL_PIVOTS = 28 };
enum { SHORT_OF_INTEGERS = -8, SHORT_OF_REALS = -9, SINGULAR = -10 };
enum { SEQUENTIAL = 1, PARALLEL = 2, ON_FIRST_RANK = 0, SPREAD = 10 };
/* With fewer rows on each rank, the first one soon orders them all. */
enum { ROWS_FOR_PARALLEL_ANALYSIS = 5000 };
enum { WORKSPACE_ATTEMPTS = 6 };

/* Spread right-hand sides run into bugs of an MPICH before 4.0b1. */
#if defined(MPICH_NUMVERSION) && MPICH_NUMVERSION < 40000101
static const MUMPS_INT RIGHT_SIDES = ON_FIRST_RANK;
#else
static const MUMPS_INT RIGHT_SIDES = SPREAD;
#endif

static const PetscBool IS_REAL = SCALAR == SLRF_DOUBLE;

typedef struct Factor {
    Mumps mumps;
    MPI_Comm comm;
    PetscBool is_analysed, is_indefinite; /* the latter even below zero */
    MUMPS_INT *rows, *columns, *own_rows; /* of the entries, and of this rank */
    PetscScalar *values;
    PetscLayout layout;
    PetscSF to_owners; /* from the rank that holds a pivot to the one that holds its row */
} Factor;

static MUMPS_INT run(Factor *factor, int job) {
    factor->mumps.job = job;
    mumps_c(&factor->mumps);
    return INFOG(&factor->mumps, STATUS);
}

static PetscErrorCode destroy_factor(Factor **factor) {
    PetscFunctionBegin;
    if (!*factor) PetscFunctionReturn(0);
    if ((*factor)->mumps.job) run(*factor, JOB_END);
    PetscCall(PetscSFDestroy(&(*factor)->to_owners));
    PetscCall(PetscFree4((*factor)->rows, (*factor)->columns, (*factor)->values, (*factor)->own_rows));
    PetscCall(PetscFree(*factor));
    PetscFunctionReturn(0);
}

/* Appends this rank's entries of `weight` times a matrix, or of the identity. MUMPS sums those that coincide. */
static PetscErrorCode append_entries(Factor *factor, Mat matrix, PetscReal weight) {
    const PetscScalar one = 1;
    MUMPS_INT8 count = factor->mumps.nnz_loc;
    PetscFunctionBegin;
    for (PetscInt row = factor->layout->rstart; row < factor->layout->rend; row++) {
        PetscInt length = 1;
        const PetscInt *columns = &row;
        const PetscScalar *values = &one;
        if (matrix) PetscCall(MatGetRow(matrix, row, &length, &columns, &values));
        for (PetscInt i = 0; i < length; i++) {
            if (IS_REAL && columns[i] > row) continue;
            if (factor->values) {
                factor->rows[count] = row + 1, factor->columns[count] = columns[i] + 1;
                factor->values[count] = weight * values[i];
            }
            count++;
        }
        if (matrix) PetscCall(MatRestoreRow(matrix, row, &length, &columns, &values));
    }
    factor->mumps.nnz_loc = count;
    PetscFunctionReturn(0);
}

/* Before there is room for them, it only counts the entries. */
static PetscErrorCode set_entries(Factor *factor, const Factors *factors, PetscReal shift) {
    PetscFunctionBegin;
    factor->mumps.nnz_loc = 0;
    PetscCall(append_entries(factor, factors->k, 1));
    PetscCall(append_entries(factor, factors->m, -shift));
    PetscFunctionReturn(0);
}

/* Those by which PETSc sets MUMPS's controls: -mat_mumps_icntl_14 50 and the like. */
static PetscErrorCode read_options(Mumps *mumps, const char *prefix) {
    char name[32];
    PetscFunctionBegin;
    for (size_t i = 0; i < sizeof mumps->icntl / sizeof *mumps->icntl; i++) {
        PetscInt value = mumps->icntl[i];
        snprintf(name, sizeof name, "-mat_mumps_icntl_%zu", i + 1);
        PetscCall(PetscOptionsGetInt(NULL, prefix, name, &value, NULL));
        mumps->icntl[i] = value;
    }
    for (size_t i = 0; i < sizeof mumps->cntl / sizeof *mumps->cntl; i++) {
        snprintf(name, sizeof name, "-mat_mumps_cntl_%zu", i + 1);
        PetscCall(PetscOptionsGetReal(NULL, prefix, name, &mumps->cntl[i], NULL));
    }
    PetscCall(PetscOptionsGetString(NULL, prefix, "-mat_mumps_ooc_tmpdir", mumps->ooc_tmpdir, sizeof mumps->ooc_tmpdir, NULL));
    PetscFunctionReturn(0);
}

static PetscErrorCode start(Factor *factor, const Factors *factors) {
    Mumps *mumps = &factor->mumps;
    PetscMPIInt ranks;
    PetscInt node_size;
    PetscFunctionBegin;
    factor->comm = COMM(factors->k);
    PetscCall(MatGetLayouts(factors->k, &factor->layout, NULL));
    PetscCheck((MUMPS_INT)factor->layout->N == factor->layout->N, factor->comm, PETSC_ERR_SUP, "slrf: too many rows for MUMPS's integers");
    mumps->comm_fortran = MPI_Comm_c2f(factor->comm);
    mumps->par = 1;                /* the first rank works too */
    mumps->sym = IS_REAL ? 2 : 0;  /* with pivoting, since K - shift M may be indefinite */
    PetscCheck(run(factor, JOB_START) >= 0, factor->comm, PETSC_ERR_LIB, "slrf: MUMPS could not start");
    ICNTL(mumps, ERROR_STREAM) = ICNTL(mumps, INFO_STREAM) = 0;
    PetscCallMPI(MPI_Comm_size(factor->comm, &ranks));
    /* Ordering in parallel spares the first rank the whole graph, and gives each rank an equal part of the tree. */
    ICNTL(mumps, ANALYSIS) = ranks > 1 && factor->layout->N / ranks >= ROWS_FOR_PARALLEL_ANALYSIS ? PARALLEL : SEQUENTIAL;
    PetscCall(unknowns_per_node(factors->k, &node_size));
    if (node_size > 1) ICNTL(mumps, BLOCKS) = -node_size;
    ICNTL(mumps, RIGHT_SIDE_INPUT) = RIGHT_SIDES;
    PetscCall(read_options(mumps, factors->prefix));
    /* ScaLAPACK would leave the root's pivots out of the inertia. The others spread entries and solutions over the ranks. */
    ICNTL(mumps, SEQUENTIAL_ROOT) = IS_REAL;
    ICNTL(mumps, MATRIX_INPUT) = 3, ICNTL(mumps, SOLUTION_OUTPUT) = 1;

    PetscCall(set_entries(factor, factors, 0));
    const size_t entries = mumps->nnz_loc + 1;
    PetscCall(PetscMalloc4(entries, &factor->rows, entries, &factor->columns, entries, &factor->values, factor->layout->n + 1, &factor->own_rows));
    for (PetscInt i = 0; i < factor->layout->n; i++) factor->own_rows[i] = factor->layout->rstart + i + 1;
    mumps->n = factor->layout->N, mumps->nloc_rhs = factor->layout->n;
    mumps->irn_loc = factor->rows, mumps->jcn_loc = factor->columns, mumps->irhs_loc = factor->own_rows;
    mumps->a_loc = (void *)factor->values;
    PetscFunctionReturn(0);
}

static void analyse(Factor *factor) {
    factor->is_analysed = run(factor, JOB_ANALYSE) >= 0;
    if (factor->is_analysed || ICNTL(&factor->mumps, ANALYSIS) != PARALLEL) return;
    /* This MUMPS may have no parallel ordering. */
    ICNTL(&factor->mumps, ANALYSIS) = SEQUENTIAL;
    analyse(factor);
}

/* Cholesky's method needs neither pivoting nor scaling, and positive pivots show afterwards that it was in order. */
static PetscBool factor_if_definite(Factor *factor) {
    Mumps *mumps = &factor->mumps;
    const MUMPS_INT scaling = ICNTL(mumps, SCALING);
    const double pivot_threshold = mumps->cntl[0];
    ICNTL(mumps, SCALING) = mumps->cntl[0] = 0;
    factor->is_indefinite = run(factor, JOB_FACTOR) < 0 || INFOG(mumps, NEGATIVE_PIVOTS);
    ICNTL(mumps, SCALING) = scaling, mumps->cntl[0] = pivot_threshold;
    return !factor->is_indefinite;
}

static void factor_with_pivoting(Factor *factor) {
    for (int attempt = 0; attempt < WORKSPACE_ATTEMPTS; attempt++) {
        const MUMPS_INT status = run(factor, JOB_FACTOR);
        if (status != SHORT_OF_INTEGERS && status != SHORT_OF_REALS) return;
        /* Delayed pivots have outgrown the analysis. */
        ICNTL(&factor->mumps, EXTRA_WORKSPACE) = 2 * ICNTL(&factor->mumps, EXTRA_WORKSPACE) + 50;
    }
}

static int32_t prepare(void *context, double shift, double imaginary, slrf_scalar scalar, void **result) {
    Factors *factors = context;
    PetscFunctionBegin;
    (void)imaginary, (void)scalar; /* SLRF_SHIFTS_REAL */
    if (!factors->spare) {
        PetscCall(PetscNew(&factors->spare));
        PetscCall(start(factors->spare, factors));
    }
    Factor *factor = factors->spare;
    Mumps *mumps = &factor->mumps;
    PetscCall(set_entries(factor, factors, shift));
    PetscCall(PetscSFDestroy(&factor->to_owners));
    if (!factor->is_analysed) analyse(factor);
    const PetscBool may_be_definite = IS_REAL && shift < 0 && !factor->is_indefinite;
    if (factor->is_analysed && !(may_be_definite && factor_if_definite(factor))) factor_with_pivoting(factor);
    if (INFOG(mumps, STATUS) == SINGULAR) PetscFunctionReturn(SLRF_SINGULAR_SHIFT);
    PetscCheck(INFOG(mumps, STATUS) >= 0, factor->comm, PETSC_ERR_LIB, "slrf: MUMPS could not factor at the shift %g: INFOG(1) = %d, INFOG(2) = %d",
               shift, (int)INFOG(mumps, STATUS), (int)INFOG(mumps, DETAIL));
    *result = factor;
    factors->spare = NULL;
    PetscFunctionReturn(0);
}

/* MUMPS tells which rows a rank has solved for only with a solution. They are the same for all solves with a factor. */
static PetscErrorCode find_owners(Factor *factor, const MUMPS_INT *solved_rows, PetscInt count) {
    PetscInt *rows;
    PetscFunctionBegin;
    PetscCall(PetscMalloc1(count, &rows));
    for (PetscInt i = 0; i < count; i++) rows[i] = solved_rows[i] - 1;
    PetscCall(PetscSFCreate(factor->comm, &factor->to_owners));
    PetscCall(PetscSFSetGraphLayout(factor->to_owners, factor->layout, count, NULL, PETSC_COPY_VALUES, rows));
    PetscCall(PetscFree(rows));
    PetscFunctionReturn(0);
}

static PetscErrorCode gather(const Factor *factor, int64_t columns, const PetscScalar *x, int64_t ldx, PetscScalar **whole) {
    const PetscLayout layout = factor->layout;
    PetscMPIInt rank, ranks, *counts, *starts;
    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_rank(factor->comm, &rank));
    PetscCallMPI(MPI_Comm_size(factor->comm, &ranks));
    PetscCall(PetscMalloc2(ranks, &counts, ranks, &starts));
    for (int i = 0; i < ranks; i++) starts[i] = layout->range[i], counts[i] = layout->range[i + 1] - layout->range[i];
    if (!rank) PetscCall(PetscMalloc1(columns * layout->N, whole));
    for (int64_t j = 0; j < columns; j++)
        PetscCallMPI(MPI_Gatherv(x + j * ldx, counts[rank], MPIU_SCALAR, rank ? NULL : *whole + j * layout->N, counts, starts, MPIU_SCALAR, 0,
                                 factor->comm));
    PetscCall(PetscFree2(counts, starts));
    PetscFunctionReturn(0);
}

static int32_t solve_block(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    Factor *factor = context;
    Mumps *mumps = &factor->mumps;
    const size_t pivots = mumps->info[OWN_PIVOTS - 1], ld = PetscMax(pivots, 1);
    PetscScalar *solution, *whole = NULL;
    PetscFunctionBegin;
    (void)rows;
    PetscCall(PetscMalloc2(ld * columns, &solution, ld, &mumps->isol_loc));
    if (ICNTL(mumps, RIGHT_SIDE_INPUT) == ON_FIRST_RANK) PetscCall(gather(factor, columns, x, ldx, &whole));
    mumps->nrhs = columns, mumps->rhs_loc = (void *)x, mumps->lrhs_loc = ldx, mumps->rhs = (void *)whole, mumps->lrhs = mumps->n;
    mumps->sol_loc = (void *)solution, mumps->lsol_loc = ld;
    const MUMPS_INT status = run(factor, JOB_SOLVE);
    PetscCall(PetscFree(whole));
    if (status >= 0 && !factor->to_owners) PetscCall(find_owners(factor, mumps->isol_loc, pivots));
    for (int64_t j = 0; status >= 0 && j < columns; j++)
        PetscCall(PetscSFReduceBegin(factor->to_owners, MPIU_SCALAR, solution + j * ld, (PetscScalar *)y + j * ldy, MPI_REPLACE));
    for (int64_t j = 0; status >= 0 && j < columns; j++)
        PetscCall(PetscSFReduceEnd(factor->to_owners, MPIU_SCALAR, solution + j * ld, (PetscScalar *)y + j * ldy, MPI_REPLACE));
    PetscCall(PetscFree2(solution, mumps->isol_loc));
    PetscCheck(status >= 0, factor->comm, PETSC_ERR_LIB, "slrf: MUMPS could not solve: INFOG(1) = %d", (int)status);
    PetscFunctionReturn(0);
}

/* One factor is kept, so that the next shift reuses its analysis. */
static void release(void *context, void *released) {
    Factors *factors = context;
    (void)destroy_factor(&factors->spare);
    factors->spare = released;
}

static int32_t inertia(void *context, void *prepared, int64_t *negative) {
    const Mumps *mumps = &((Factor *)prepared)->mumps;
    (void)context;
    *negative = INFOG(mumps, NEGATIVE_PIVOTS);
    return INFOG(mumps, PERTURBED_PIVOTS) || INFOG(mumps, NULL_PIVOTS) ? SLRF_SINGULAR_SHIFT : 0;
}

slrf_status factors_attach(Factors *factors, slrf_solver *solver, slrf_error *error) {
    const slrf_shifts flags = SLRF_SHIFTS_EXACT | SLRF_SHIFTS_REAL | SLRF_SHIFTS_SYMMETRIC;
    const slrf_status status = slrf_solver_set_shifted_solve(solver, flags, prepare, solve_block, release, factors, error);
    return status || !IS_REAL ? status : slrf_solver_set_inertia(solver, inertia, error);
}

PetscErrorCode factors_destroy(Factors *factors) { return destroy_factor(&factors->spare); }
