/* The matrix that a preconditioner is built from. K and M are stored, and stay as they are. */
#include "glue.h"

/* The shift that makes a free body's K definite, over the ratio of the diagonals of K and M. */
static const PetscReal FREE_BODY_SHIFT = 1e-9;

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
    const PetscReal weight = mass > 0 ? FREE_BODY_SHIFT * stiffness / mass : 0;
    PetscCall(MatDuplicate(k, MAT_COPY_VALUES, definite));
    PetscCall(MatSetOption(*definite, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    PetscCall(MatSetOption(*definite, MAT_IGNORE_ZERO_ENTRIES, PETSC_FALSE));
    PetscCall(m ? MatAXPY(*definite, weight, m, UNKNOWN_NONZERO_PATTERN) : MatShift(*definite, weight));
    PetscCall(MatSetOption(*definite, MAT_HERMITIAN, PETSC_TRUE));
    PetscCall(MatSetNearNullSpace(*definite, near_null));
    PetscFunctionReturn(0);
}
