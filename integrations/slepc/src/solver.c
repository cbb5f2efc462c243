/* Makes an slrf solver from an EPS: its options, its matrices, its linear solves and its start vectors. */
#include "plugin.h"

#define CALL_SLRF(solver, call) PetscCall(raise_on_failure((solver)->comm, (call), &error))

enum { MOST_NEAR_NULL_VECTORS = 8 };

static PetscErrorCode make_options(Solver *solver, Route route) {
    const EPS eps = solver->eps;
    PetscInt threads = plugin_of(eps)->threads, verify = plugin_of(eps)->verify;
    PetscMPIInt ranks;
    slrf_error error;
    PetscFunctionBegin;
    /* The ranks of the whole job fill the cores, also if each has an EPS of its own. */
    PetscCallMPI(MPI_Comm_size(MPI_COMM_WORLD, &ranks));
    if (!threads && ranks > 1 && !getenv("SLRF_NUM_THREADS")) threads = 1;
    /* The check takes a few solves where a count takes a factorisation. If it refuses, slrf still counts. */
    if (verify == SLRF_VERIFY_AUTO && route == ROUTE_FACTORS && wants_low_end(eps)) verify = SLRF_VERIFY_NEVER;
    CALL_SLRF(solver, slrf_options_new(SLRF_PRESET_DEFAULT, &solver->options, &error));
    CALL_SLRF(solver, slrf_options_set_real(solver->options, SLRF_OPTION_TOLERANCE, eps->tol, &error));
    CALL_SLRF(solver, slrf_options_set_integer(solver->options, SLRF_OPTION_VERIFY, verify, &error));
    if (eps->max_it != PETSC_MAX_INT)
        CALL_SLRF(solver, slrf_options_set_integer(solver->options, SLRF_OPTION_MAX_ITERATIONS, eps->max_it, &error));
    if (threads) CALL_SLRF(solver, slrf_options_set_integer(solver->options, SLRF_OPTION_THREADS, threads, &error));
    PetscFunctionReturn(0);
}

static PetscErrorCode copy_entries(Solver *solver, Mat matrix, slrf_matrix **copy) {
    const slrf_storage storage = sizeof(PetscInt) == 8 ? SLRF_INDEX_64 | SLRF_POINTER_64 : SLRF_BOTH;
    const PetscInt *pointers, *columns;
    const PetscScalar *values;
    PetscInt n;
    PetscBool done;
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(MatGetRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &pointers, &columns, &done));
    PetscCheck(done, solver->comm, PETSC_ERR_SUP, "slrf cannot read the rows of this matrix");
    PetscCall(MatSeqAIJGetArrayRead(matrix, &values));
    const slrf_status status = slrf_matrix_csr(SCALAR, storage, n, pointers[n], pointers, columns, values, copy, &error);
    PetscCall(MatSeqAIJRestoreArrayRead(matrix, &values));
    PetscCall(MatRestoreRowIJ(matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &pointers, &columns, &done));
    CALL_SLRF(solver, status);
    PetscFunctionReturn(0);
}

static PetscErrorCode copy_vector(Vec vector, PetscInt rows, PetscScalar *copy) {
    const PetscScalar *values;
    PetscFunctionBegin;
    PetscCall(VecGetArrayRead(vector, &values));
    PetscCall(PetscArraycpy(copy, values, rows));
    PetscCall(VecRestoreArrayRead(vector, &values));
    PetscFunctionReturn(0);
}

static PetscErrorCode give_near_null(Solver *solver, MatNullSpace space) {
    const PetscInt rows = solver->eps->nloc;
    PetscBool has_constant;
    PetscInt count;
    const Vec *vectors;
    PetscScalar *block;
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(MatNullSpaceGetVecs(space, &has_constant, &count, &vectors));
    const PetscInt columns = PetscMin(count + (PetscInt)has_constant, MOST_NEAR_NULL_VECTORS);
    if (!columns) PetscFunctionReturn(0);
    PetscCall(PetscMalloc1((size_t)rows * columns, &block));
    for (PetscInt j = 0; j < columns; j++) {
        PetscScalar *column = block + (size_t)j * rows;
        if (j < count) PetscCall(copy_vector(vectors[j], rows, column));
        else for (PetscInt i = 0; i < rows; i++) column[i] = 1;
    }
    const slrf_status status = slrf_matrix_set_near_null(solver->k_handle, columns, block, rows, &error);
    PetscCall(PetscFree(block));
    CALL_SLRF(solver, status);
    PetscFunctionReturn(0);
}

static PetscErrorCode make_from_entries(Solver *solver, const Pencil *pencil) {
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(copy_entries(solver, pencil->k, &solver->k_handle));
    if (pencil->m) PetscCall(copy_entries(solver, pencil->m, &solver->m_handle));
    if (pencil->near_null) PetscCall(give_near_null(solver, pencil->near_null));
    CALL_SLRF(solver, slrf_solver_new(solver->k_handle, solver->m_handle, solver->options, &solver->slrf, &error));
    PetscFunctionReturn(0);
}

static PetscErrorCode make_from_products(Solver *solver, const Pencil *pencil) {
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(operator_create(pencil->k, pencil->k, &solver->k));
    if (pencil->m) PetscCall(operator_create(pencil->m, pencil->m, &solver->m));
    PetscCall(solver_on_products(&solver->k, &solver->m, solver->options, &solver->slrf, &error));
    CALL_SLRF(solver, error.status);
    PetscFunctionReturn(0);
}

static PetscErrorCode give_linear_solves(Solver *solver, const Pencil *pencil, Route route) {
    Report *report = &plugin_of(solver->eps)->report;
    slrf_error error;
    PetscFunctionBegin;
    if (route == ROUTE_FACTORS) {
        solver->factors = (Factors){.k = pencil->k, .m = pencil->m};
        KSP ksp;
        PetscCall(STGetKSP(solver->eps->st, &ksp));
        PetscCall(KSPGetOptionsPrefix(ksp, &solver->factors.prefix));
        CALL_SLRF(solver, factors_attach(&solver->factors, solver->slrf, &error));
        snprintf(report->route, sizeof report->route, "products and MUMPS factors");
    } else if (route == ROUTE_PROGRAM_PC || route == ROUTE_GAMG) {
        PCType type;
        PetscCall(operator_create(NULL, pencil->k, &solver->inverse));
        PetscCall(route_preconditioner(solver->eps, pencil, route, &solver->inverse.preconditioner));
        CALL_SLRF(solver, slrf_solver_set_preconditioner(solver->slrf, operator_apply, &solver->inverse, &error));
        PetscCall(PCGetType(solver->inverse.preconditioner, &type));
        snprintf(report->route, sizeof report->route, "products and the preconditioner %s", type);
    } else {
        snprintf(report->route, sizeof report->route, route == ROUTE_ENTRIES ? "the entries" : "products alone");
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode give_initial_space(Solver *solver) {
    const EPS eps = solver->eps;
    PetscScalar *block;
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(PetscMalloc1((size_t)eps->nloc * eps->nini + 1, &block));
    for (PetscInt j = 0; j < eps->nini; j++) {
        Vec column;
        PetscCall(BVGetColumn(eps->V, j, &column));
        PetscCall(copy_vector(column, eps->nloc, block + (size_t)j * eps->nloc));
        PetscCall(BVRestoreColumn(eps->V, j, &column));
    }
    const slrf_status status = slrf_solver_start_from(solver->slrf, eps->nini, block, eps->nloc, &error);
    PetscCall(PetscFree(block));
    CALL_SLRF(solver, status);
    PetscFunctionReturn(0);
}

static void free_handles(Solver *solver) {
    slrf_matrix_free(solver->k_handle);
    slrf_matrix_free(solver->m_handle);
    slrf_options_free(solver->options);
    solver->k_handle = solver->m_handle = NULL;
    solver->options = NULL;
}

/* `solver` starts zeroed, and needs solver_destroy also after a failure. */
PetscErrorCode solver_create(EPS eps, const Pencil *pencil, Route route, Solver *solver) {
    slrf_error error;
    PetscFunctionBegin;
    solver->eps = eps;
    solver->comm = COMM(eps);
    PetscCall(make_options(solver, route));
    PetscCall(route == ROUTE_ENTRIES ? make_from_entries(solver, pencil) : make_from_products(solver, pencil));
    free_handles(solver); /* lets slrf drop its first copy of the entries */
    PetscCall(give_linear_solves(solver, pencil, route));
    if (eps->nini > 0) PetscCall(give_initial_space(solver));
    CALL_SLRF(solver, slrf_solver_set_progress(solver->slrf, monitor_iteration, solver, &error));
    PetscFunctionReturn(0);
}

PetscErrorCode solver_destroy(Solver *solver) {
    PetscFunctionBegin;
    slrf_solver_free(solver->slrf);
    free_handles(solver);
    PetscCall(factors_destroy(&solver->factors));
    PetscCall(operator_destroy(&solver->k));
    PetscCall(operator_destroy(&solver->m));
    PetscCall(operator_destroy(&solver->inverse));
    *solver = (Solver){0};
    PetscFunctionReturn(0);
}
