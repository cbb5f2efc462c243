/* The matrices that are factored or preconditioned. K and M are stored, and stay as they are. */
#include "glue.h"

/* The shift that makes a free body's K definite, over the ratio of the diagonals of K and M. */
static const PetscReal FREE_BODY_SHIFT = 1e-9;

static PetscErrorCode add_mass(Mat m, PetscReal factor, MatStructure pattern, Mat sum) {
    return m ? MatAXPY(sum, factor, m, pattern) : MatShift(sum, factor);
}

/* K - shift M. A matrix that is given is refilled. */
PetscErrorCode shifted_matrix(Mat k, Mat m, PetscReal shift, Mat *shifted) {
    PetscFunctionBegin;
    if (!*shifted) {
        /* The pattern must suit every shift, and PETSc skips a sum with the factor 0. */
        PetscCall(MatDuplicate(k, MAT_COPY_VALUES, shifted));
        PetscCall(MatSetOption(*shifted, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
        PetscCall(MatSetOption(*shifted, MAT_IGNORE_ZERO_ENTRIES, PETSC_FALSE));
        PetscCall(add_mass(m, 1, UNKNOWN_NONZERO_PATTERN, *shifted));
    }
    PetscCall(MatZeroEntries(*shifted));
    PetscCall(MatAXPY(*shifted, 1, k, SUBSET_NONZERO_PATTERN));
    PetscCall(add_mass(m, -shift, SUBSET_NONZERO_PATTERN, *shifted));
    PetscFunctionReturn(0);
}

static PetscErrorCode diagonal_size(Mat matrix, PetscReal *size) {
    Vec diagonal;
    PetscFunctionBegin;
    PetscCall(MatCreateVecs(matrix, NULL, &diagonal));
    PetscCall(MatGetDiagonal(matrix, diagonal));
    PetscCall(VecNorm(diagonal, NORM_1, size));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(0);
}

/* K with just enough of M to be definite, for a preconditioner. */
PetscErrorCode definite_matrix(Mat k, Mat m, MatNullSpace near_null, Mat *definite) {
    PetscInt order;
    PetscFunctionBegin;
    PetscCall(MatGetSize(k, &order, NULL));
    PetscReal stiffness, mass = order;
    PetscCall(diagonal_size(k, &stiffness));
    if (m) PetscCall(diagonal_size(m, &mass));
    *definite = NULL;
    PetscCall(shifted_matrix(k, m, mass > 0 ? -FREE_BODY_SHIFT * stiffness / mass : 0, definite));
    PetscCall(MatSetOption(*definite, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(MatSetNearNullSpace(*definite, near_null));
    PetscFunctionReturn(0);
}
