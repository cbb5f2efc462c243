/* A solver whose rows are spread as PETSc's are, and agreement on what has failed. */
#include "glue.h"

static int32_t sum_over_ranks(void *context, double *values, int64_t count) {
    const Operator *k = context;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, COMM(k->matrix)) ? PETSC_ERR_MPI : 0;
}

/* An `m` without a matrix is the identity. slrf's own status is left in `error`. */
PetscErrorCode solver_on_products(Operator *k, Operator *m, const slrf_options *options, slrf_solver **solver, slrf_error *error) {
    slrf_matrix *stiffness = NULL, *mass = NULL;
    PetscInt first, end;
    PetscMPIInt ranks;
    PetscFunctionBegin;
    PetscCall(VecGetOwnershipRange(k->x, &first, &end));
    PetscCallMPI(MPI_Comm_size(COMM(k->matrix), &ranks));
    if (slrf_matrix_callback(SCALAR, end - first, operator_apply, k, &stiffness, error) == SLRF_OK &&
        (!m->matrix || slrf_matrix_callback(SCALAR, end - first, operator_apply, m, &mass, error) == SLRF_OK)) {
        if (ranks == 1) slrf_solver_new(stiffness, mass, options, solver, error);
        else slrf_solver_new_distributed(stiffness, mass, options, first, sum_over_ranks, k, solver, error);
    }
    slrf_matrix_free(stiffness);
    slrf_matrix_free(mass);
    PetscFunctionReturn(0);
}

/* Collective. Every rank gets the error of the first rank that knows the cause, or else a cause of status 0. */
PetscErrorCode first_failure(MPI_Comm comm, slrf_status status, const slrf_error *error, slrf_error *cause) {
    PetscMPIInt rank, ranks, witness;
    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_rank(comm, &rank));
    PetscCallMPI(MPI_Comm_size(comm, &ranks));
    witness = status >= 0 ? 2 * ranks : status == SLRF_ERROR_OTHER_RANK ? ranks + rank : rank;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &witness, 1, MPI_INT, MPI_MIN, comm));
    *cause = status < 0 ? *error : (slrf_error){0};
    if (witness < 2 * ranks) PetscCallMPI(MPI_Bcast(cause, sizeof *cause, MPI_BYTE, witness % ranks, comm));
    PetscFunctionReturn(0);
}
