/* The program's matrices, in the AIJ format wherever they have entries. They are never changed. */
#include "plugin.h"

static PetscErrorCode as_aij_if_stored(Mat matrix, Mat *result, PetscBool *stored) {
    PetscBool is_aij, converts, is_mpibaij;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &is_aij, MATSEQAIJ, MATMPIAIJ, ""));
    PetscCall(PetscObjectBaseTypeCompareAny((PetscObject)matrix, &converts, MATSEQAIJ, MATMPIAIJ, MATSEQBAIJ, MATMPIBAIJ,
                                            MATSEQSBAIJ, MATMPISBAIJ, MATSEQDENSE, MATMPIDENSE, ""));
    PetscCall(PetscObjectBaseTypeCompare((PetscObject)matrix, MATMPIBAIJ, &is_mpibaij));
    if (is_mpibaij) {
        /* Converting an MPIBAIJ matrix marks it as changed, and SLEPc would then refuse it. */
        Mat copy;
        PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, &copy));
        PetscCall(MatConvert(copy, MATAIJ, MAT_INITIAL_MATRIX, result));
        PetscCall(MatDestroy(&copy));
    } else if (converts && !is_aij) {
        PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, result));
    } else {
        PetscCall(PetscObjectReference((PetscObject)matrix));
        *result = matrix;
    }
    if (!is_aij && !converts) *stored = PETSC_FALSE;
    PetscFunctionReturn(0);
}

PetscErrorCode pencil_create(EPS eps, Pencil *pencil) {
    Mat k, m;
    PetscFunctionBegin;
    PetscCall(EPSGetOperators(eps, &k, &m));
    PetscCall(MatGetNearNullSpace(k, &pencil->near_null));
    if (!pencil->near_null) PetscCall(MatGetNullSpace(k, &pencil->near_null));
    pencil->stored = PETSC_TRUE;
    PetscCall(as_aij_if_stored(k, &pencil->k, &pencil->stored));
    if (m) PetscCall(as_aij_if_stored(m, &pencil->m, &pencil->stored));
    if (pencil->stored) PetscCall(set_isolated_rows_aside(pencil));
    PetscFunctionReturn(0);
}

PetscErrorCode pencil_destroy(Pencil *pencil) {
    PetscFunctionBegin;
    PetscCall(MatDestroy(&pencil->k));
    PetscCall(MatDestroy(&pencil->m));
    PetscCall(PetscFree(pencil->isolated_modes));
    PetscFunctionReturn(0);
}
