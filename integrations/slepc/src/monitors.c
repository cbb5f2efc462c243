/* Calls the program's monitors. */
#include "plugin.h"

/* slrf tells no eigenvalues before its end. So an iteration shows one estimate, which is not a number,
 * with the largest residual, and no pair as converged. */
int32_t monitor_iteration(void *context, const slrf_progress *progress) {
    Solver *solver = context;
    PetscScalar unknown = NAN, imaginary = 0;
    PetscReal residual = progress->residual;
    solver->eps->its++;
    if (!solver->monitor_error) solver->monitor_error = EPSMonitor(solver->eps, solver->eps->its, 0, &unknown, &imaginary, &residual, 1);
    return solver->monitor_error != 0;
}

/* Monitors expect the eigenvalues of the ST's operator, and transform them back. */
PetscErrorCode monitor_solution(EPS eps) {
    PetscBool inverts, shifts;
    PetscScalar shift, *transformed;
    PetscFunctionBegin;
    if (!eps->numbermonitors) PetscFunctionReturn(0);
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &inverts));
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSHIFT, &shifts));
    PetscCall(STGetShift(eps->st, &shift));
    PetscCall(PetscCalloc1(eps->nconv + 1, &transformed));
    for (PetscInt i = 0; i < eps->nconv; i++)
        transformed[i] = inverts ? 1 / (eps->eigr[i] - shift) : shifts ? eps->eigr[i] - shift : eps->eigr[i];
    const PetscErrorCode failure = EPSMonitor(eps, eps->its, eps->nconv, transformed, eps->eigi, eps->errest, eps->nconv);
    PetscCall(PetscFree(transformed));
    PetscCall(failure);
    PetscFunctionReturn(0);
}
