/* PETSc's products and preconditioners as slrf's block callbacks. */
#include "glue.h"

PetscErrorCode operator_create(Mat matrix, Mat layout, Operator *op) {
    PetscFunctionBegin;
    PetscCall(PetscObjectReference((PetscObject)matrix));
    op->matrix = matrix;
    if (matrix) PetscCall(PetscObjectTypeCompareAny((PetscObject)matrix, &op->is_stored, MATSEQAIJ, MATMPIAIJ, ""));
    PetscCall(MatCreateVecs(layout, &op->x, &op->y));
    PetscFunctionReturn(0);
}

static PetscErrorCode borrow_block(Mat layout, int64_t rows, int64_t columns, const void *values, int64_t ld, Mat *block) {
    PetscInt order;
    PetscFunctionBegin;
    PetscCall(MatGetSize(layout, &order, NULL));
    PetscCall(MatCreateDense(COMM(layout), rows, PETSC_DECIDE, order, columns, (PetscScalar *)values, block));
    PetscCall(MatDenseSetLDA(*block, ld));
    PetscFunctionReturn(0);
}

/* One pass over the entries serves several columns. */
static PetscErrorCode multiply_block(Mat matrix, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    Mat block, product;
    PetscFunctionBegin;
    PetscCall(borrow_block(matrix, rows, columns, x, ldx, &block));
    PetscCall(borrow_block(matrix, rows, columns, y, ldy, &product));
    PetscCall(MatMatMult(matrix, block, MAT_REUSE_MATRIX, PETSC_DEFAULT, &product));
    PetscCall(MatDestroy(&block));
    PetscCall(MatDestroy(&product));
    PetscFunctionReturn(0);
}

int32_t operator_apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    Operator *op = context;
    PetscFunctionBegin;
    if (op->is_stored && columns > 1) PetscFunctionReturn(multiply_block(op->matrix, rows, columns, x, ldx, y, ldy));
    for (int64_t column = 0; column < columns; column++) {
        PetscCall(VecPlaceArray(op->x, (const PetscScalar *)x + column * ldx));
        PetscCall(VecPlaceArray(op->y, (PetscScalar *)y + column * ldy));
        const PetscErrorCode failure = op->matrix ? MatMult(op->matrix, op->x, op->y) : PCApply(op->preconditioner, op->x, op->y);
        /* Also after a failure, the vectors must let go of slrf's memory. */
        PetscCall(VecResetArray(op->x));
        PetscCall(VecResetArray(op->y));
        PetscCall(failure);
    }
    PetscFunctionReturn(0);
}

PetscErrorCode operator_destroy(Operator *op) {
    PetscFunctionBegin;
    PetscCall(MatDestroy(&op->matrix));
    PetscCall(PCDestroy(&op->preconditioner));
    PetscCall(VecDestroy(&op->x));
    PetscCall(VecDestroy(&op->y));
    PetscFunctionReturn(0);
}
