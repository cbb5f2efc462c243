/* MatMult and PCApply as slrf's block callbacks. */
#include "plugin.h"

PetscErrorCode operator_create(Mat matrix, Mat layout, Operator *op) {
    PetscFunctionBegin;
    PetscCall(PetscObjectReference((PetscObject)matrix));
    op->matrix = matrix;
    PetscCall(MatCreateVecs(layout, &op->x, &op->y));
    PetscFunctionReturn(0);
}

int32_t operator_apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    Operator *op = context;
    PetscFunctionBegin;
    (void)rows;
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
