/* MUMPS as slrf's exact shifted solve, with its inertia. It has no Hermitian factorisation, so complex numbers get an LU,
 * which has no inertia. */
#include "plugin.h"

/* Indices into MUMPS's ICNTL and INFOG, and its codes in INFOG(1). */
enum { ICNTL_SEQUENTIAL_ROOT = 13, ICNTL_EXTRA_WORKSPACE = 14 };
enum { INFOG_STATUS = 1, INFOG_PERTURBED_PIVOTS = 25, INFOG_NULL_PIVOTS = 28 };
enum { MUMPS_SHORT_OF_INTEGERS = -8, MUMPS_SHORT_OF_REALS = -9, MUMPS_SINGULAR = -10 };
enum { WORKSPACE_ATTEMPTS = 6 };

static const PetscBool IS_REAL = SCALAR == SLRF_DOUBLE;

typedef struct Factor {
    Mat shifted, mumps;
} Factor;

static PetscErrorCode destroy_factor(Factor **factor) {
    PetscFunctionBegin;
    if (!*factor) PetscFunctionReturn(0);
    PetscCall(MatDestroy(&(*factor)->mumps));
    PetscCall(MatDestroy(&(*factor)->shifted));
    PetscCall(PetscFree(*factor));
    PetscFunctionReturn(0);
}

static PetscErrorCode analyse(Factor *factor, const char *prefix, const MatFactorInfo *info) {
    PetscFunctionBegin;
    /* K's claim to be definite would turn pivoting off. */
    PetscCall(MatSetOption(factor->shifted, MAT_SPD, PETSC_FALSE));
    PetscCall(MatSetOption(factor->shifted, MAT_SYMMETRIC, IS_REAL));
    PetscCall(MatGetFactor(factor->shifted, MATSOLVERMUMPS, IS_REAL ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU, &factor->mumps));
    PetscCall(MatSetOptionsPrefix(factor->mumps, prefix));
    /* ScaLAPACK would leave the root's pivots out of the inertia. */
    PetscCall(MatMumpsSetIcntl(factor->mumps, ICNTL_SEQUENTIAL_ROOT, 1));
    if (IS_REAL) PetscCall(MatCholeskyFactorSymbolic(factor->mumps, factor->shifted, NULL, info));
    else PetscCall(MatLUFactorSymbolic(factor->mumps, factor->shifted, NULL, NULL, info));
    PetscFunctionReturn(0);
}

static int32_t prepare(void *context, double shift, double imaginary, slrf_scalar scalar, void **result) {
    Factors *factors = context;
    MatFactorInfo info;
    PetscInt status, extra_percent = 0;
    PetscFunctionBegin;
    (void)imaginary, (void)scalar; /* SLRF_SHIFTS_REAL */
    PetscCall(MatFactorInfoInitialize(&info));
    if (!factors->spare) PetscCall(PetscNew(&factors->spare));
    Factor *factor = factors->spare;
    PetscCall(pencil_shifted(factors->pencil, shift, &factor->shifted));
    for (int attempt = 0; attempt < WORKSPACE_ATTEMPTS; attempt++) {
        if (!factor->mumps) PetscCall(analyse(factor, factors->prefix, &info));
        if (extra_percent) PetscCall(MatMumpsSetIcntl(factor->mumps, ICNTL_EXTRA_WORKSPACE, extra_percent));
        PetscCall((IS_REAL ? MatCholeskyFactorNumeric : MatLUFactorNumeric)(factor->mumps, factor->shifted, &info));
        PetscCall(MatMumpsGetInfog(factor->mumps, INFOG_STATUS, &status));
        if (status >= 0) break;
        PetscCall(MatMumpsGetIcntl(factor->mumps, ICNTL_EXTRA_WORKSPACE, &extra_percent));
        /* PETSc never factors again with one that failed. */
        PetscCall(MatDestroy(&factor->mumps));
        if (status != MUMPS_SHORT_OF_INTEGERS && status != MUMPS_SHORT_OF_REALS) break;
        extra_percent = 2 * extra_percent + 50; /* delayed pivots outgrew the analysis */
    }
    if (status == MUMPS_SINGULAR) PetscFunctionReturn(SLRF_SINGULAR_SHIFT);
    PetscCheck(status >= 0, COMM(factor->shifted), PETSC_ERR_LIB,
               "slrf: MUMPS could not factor at the shift %g: INFOG(1) = %" PetscInt_FMT, shift, status);
    *result = factor;
    factors->spare = NULL;
    PetscFunctionReturn(0);
}

static int32_t solve_block(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    Factor *factor = context;
    Mat right, solution;
    PetscScalar *packed_x, *packed_y;
    PetscInt order;
    PetscFunctionBegin;
    PetscCall(MatGetSize(factor->shifted, &order, NULL));
    /* PETSc's interface to MUMPS ignores leading dimensions. */
    PetscCall(PetscMalloc2(rows * columns, &packed_x, rows * columns, &packed_y));
    for (int64_t j = 0; j < columns; j++) PetscCall(PetscArraycpy(packed_x + j * rows, (const PetscScalar *)x + j * ldx, rows));
    PetscCall(MatCreateDense(COMM(factor->mumps), rows, PETSC_DECIDE, order, columns, packed_x, &right));
    PetscCall(MatCreateDense(COMM(factor->mumps), rows, PETSC_DECIDE, order, columns, packed_y, &solution));
    PetscCall(MatMatSolve(factor->mumps, right, solution));
    for (int64_t j = 0; j < columns; j++) PetscCall(PetscArraycpy((PetscScalar *)y + j * ldy, packed_y + j * rows, rows));
    PetscCall(MatDestroy(&right));
    PetscCall(MatDestroy(&solution));
    PetscCall(PetscFree2(packed_x, packed_y));
    PetscFunctionReturn(0);
}

/* One factor is kept, so that the next shift reuses its analysis. */
static void release(void *context, void *released) {
    Factors *factors = context;
    (void)destroy_factor(&factors->spare);
    factors->spare = released;
}

static int32_t inertia(void *context, void *prepared, int64_t *negative) {
    Factor *factor = prepared;
    PetscInt count, perturbed, null;
    PetscFunctionBegin;
    (void)context;
    PetscCall(MatMumpsGetInfog(factor->mumps, INFOG_PERTURBED_PIVOTS, &perturbed));
    PetscCall(MatMumpsGetInfog(factor->mumps, INFOG_NULL_PIVOTS, &null));
    if (perturbed || null) PetscFunctionReturn(SLRF_SINGULAR_SHIFT);
    PetscCall(MatGetInertia(factor->mumps, &count, NULL, NULL));
    *negative = count;
    PetscFunctionReturn(0);
}

slrf_status factors_attach(Factors *factors, slrf_solver *solver, slrf_error *error) {
    const slrf_shifts flags = SLRF_SHIFTS_EXACT | SLRF_SHIFTS_REAL | SLRF_SHIFTS_SYMMETRIC;
    const slrf_status status = slrf_solver_set_shifted_solve(solver, flags, prepare, solve_block, release, factors, error);
    return status || !IS_REAL ? status : slrf_solver_set_inertia(solver, inertia, error);
}

PetscErrorCode factors_destroy(Factors *factors) { return destroy_factor(&factors->spare); }
