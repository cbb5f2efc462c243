/* An ordinary SLEPc program: the five-point Laplacian on a 24 x 19 grid. It prints each eigenvalue with its
 * relative error. All else comes from options. */
#include <slepceps.h>

enum { WIDTH = 24, HEIGHT = 19, ORDER = WIDTH * HEIGHT };

static PetscErrorCode assemble(Mat *a) {
    PetscInt first, end;
    PetscFunctionBeginUser;
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, ORDER, ORDER, 5, NULL, 4, NULL, a));
    PetscCall(MatGetOwnershipRange(*a, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        const PetscInt x = row % WIDTH;
        /* PETSc skips negative columns. */
        const PetscInt columns[] = {row, x > 0 ? row - 1 : -1, x < WIDTH - 1 ? row + 1 : -1, row - WIDTH,
                                    row + WIDTH < ORDER ? row + WIDTH : -1};
        const PetscScalar values[] = {4, -1, -1, -1, -1};
        PetscCall(MatSetValues(*a, 1, &row, 5, columns, values, INSERT_VALUES));
    }
    PetscCall(MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
    Mat a;
    EPS eps;
    PetscInt count;
    PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
    PetscCall(assemble(&a));
    PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
    PetscCall(EPSSetOperators(eps, a, NULL));
    PetscCall(EPSSetProblemType(eps, EPS_HEP));
    PetscCall(EPSSetFromOptions(eps));
    PetscCall(EPSSolve(eps));
    PetscCall(EPSGetConverged(eps, &count));
    for (PetscInt i = 0; i < count; i++) {
        PetscScalar value;
        PetscReal error;
        PetscCall(EPSGetEigenvalue(eps, i, &value, NULL));
        PetscCall(EPSComputeError(eps, i, EPS_ERROR_RELATIVE, &error));
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "pair %.16e %.3e\n", PetscRealPart(value), error));
    }
    PetscCall(EPSDestroy(&eps));
    PetscCall(MatDestroy(&a));
    return SlepcFinalize();
}
