/* Picks the wanted pairs from slrf's results and the isolated rows, and stores them in the EPS. */
#include "plugin.h"

typedef struct {
    PetscReal distance, value; /* the wanted pairs have the least distance */
    const slrf_result *result; /* null for an isolated row */
    PetscInt index, arrival;
} Candidate;

static PetscReal distance(EPS eps, PetscReal value) {
    switch (eps->which) {
    case EPS_ALL:
    case EPS_SMALLEST_REAL: return value;
    case EPS_LARGEST_REAL: return -value;
    case EPS_LARGEST_MAGNITUDE: return -fabs(value);
    default: return fabs(value - request_target(eps));
    }
}

/* A total order, so that all ranks break ties alike. */
static int by_distance(const void *left, const void *right) {
    const Candidate *a = left, *b = right;
    if (a->distance != b->distance) return a->distance < b->distance ? -1 : 1;
    return (a->arrival > b->arrival) - (a->arrival < b->arrival);
}

static PetscInt list_candidates(EPS eps, const Pencil *pencil, const Answer *answer, Candidate *list) {
    PetscInt count = 0;
    for (int part = 0; part < 2; part++) {
        const slrf_result *result = answer->results[part];
        for (PetscInt i = 0; i < slrf_result_count(result); i++) {
            const PetscReal value = slrf_result_values(result)[i];
            if (!(slrf_result_flags(result)[i] & SLRF_PAIR_CONVERGED)) continue;
            list[count] = (Candidate){distance(eps, value), value, result, i, count};
            count++;
        }
    }
    /* After a solve that fell short, their place in the order is unknown. */
    if (plugin_of(eps)->skip_isolated || answer->status != SLRF_OK) return count;
    for (PetscInt i = 0; i < pencil->isolated_mode_count; i++) {
        const PetscReal value = pencil->isolated_modes[i].value;
        if (eps->which == EPS_ALL && (value < eps->inta || value > eps->intb)) continue;
        list[count] = (Candidate){distance(eps, value), value, NULL, i, count};
        count++;
    }
    return count;
}

static PetscErrorCode store_pair(EPS eps, const Pencil *pencil, const Candidate *pair, PetscInt column) {
    Vec vector;
    PetscScalar *rows;
    PetscInt first, end;
    PetscFunctionBegin;
    eps->eigr[column] = pair->value;
    eps->eigi[column] = 0;
    eps->errest[column] = pair->result ? slrf_result_residuals(pair->result)[pair->index] : 0;
    eps->perm[column] = column;
    PetscCall(BVGetColumn(eps->V, column, &vector));
    PetscCall(VecGetOwnershipRange(vector, &first, &end));
    PetscCall(VecGetArray(vector, &rows));
    if (pair->result) {
        const PetscScalar *vectors = slrf_result_vectors(pair->result);
        PetscCall(PetscArraycpy(rows, vectors + (size_t)pair->index * (end - first), end - first));
        if (slrf_result_flags(pair->result)[pair->index] & SLRF_PAIR_AT_ROUNDING_FLOOR) plugin_of(eps)->report.at_rounding_floor++;
    } else {
        const IsolatedMode *mode = &pencil->isolated_modes[pair->index];
        PetscCall(PetscArrayzero(rows, end - first));
        if (first <= mode->row && mode->row < end) rows[(PetscInt)mode->row - first] = 1 / sqrt(mode->mass);
    }
    PetscCall(VecRestoreArray(vector, &rows));
    /* SLEPc normalises by B only where the program has declared the problem Hermitian. */
    if (!eps->ishermitian) PetscCall(VecNormalize(vector, NULL));
    PetscCall(BVRestoreColumn(eps->V, column, &vector));
    PetscFunctionReturn(0);
}

static PetscErrorCode flag_isolated_modes(EPS eps, const Pencil *pencil, const Candidate *pairs, PetscInt count) {
    PetscInt isolated = 0;
    char warning[256];
    PetscFunctionBegin;
    for (PetscInt i = 0; i < count; i++) isolated += !pairs[i].result;
    if (!isolated) PetscFunctionReturn(0);
    PetscCheck(pencil->isolated_columns_are_clear, COMM(eps), PETSC_ERR_SUP,
               "slrf: wanted eigenvalues belong to Dirichlet rows whose columns were not zeroed, which is not symmetric. "
               "Leave them out with -eps_slrf_skip_isolated");
    snprintf(warning, sizeof warning,
             "%" PetscInt_FMT " of the %" PetscInt_FMT " eigenvalues belong to isolated rows, such as Dirichlet rows. "
             "-eps_slrf_skip_isolated leaves them out.", isolated, count);
    PetscCall(report_warning(eps, warning));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_reason(EPS eps, slrf_status status) {
    PetscFunctionBegin;
    if (status == SLRF_OUT_OF_ITERATIONS) {
        eps->reason = EPS_DIVERGED_ITS;
    } else if (status != SLRF_OK) {
        eps->reason = EPS_DIVERGED_BREAKDOWN;
        PetscCall(report_warning(eps, "The iteration stagnated: modes may be missing. -eps_view shows what was tried."));
    } else if (eps->which != EPS_ALL && eps->nconv < eps->nev) {
        eps->reason = EPS_DIVERGED_BREAKDOWN;
        PetscCall(report_warning(eps, "The pencil has fewer finite eigenvalues than nev. All of them were found."));
    } else {
        eps->reason = EPS_CONVERGED_TOL;
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode store_best(EPS eps, const Pencil *pencil, Candidate *list, PetscInt count) {
    PetscFunctionBegin;
    qsort(list, count, sizeof *list, by_distance);
    if (eps->which != EPS_ALL) count = PetscMin(count, eps->nev);
    else if (count) eps->nev = count; /* as SLEPc's spectrum slicing does */
    PetscCall(flag_isolated_modes(eps, pencil, list, count));
    if (count > eps->ncv) {
        eps->ncv = count;
        PetscCall(EPSAllocateSolution(eps, 0));
    }
    for (PetscInt i = 0; i < count; i++) PetscCall(store_pair(eps, pencil, &list[i], i));
    eps->nconv = count;
    PetscFunctionReturn(0);
}

PetscErrorCode solution_store(EPS eps, const Pencil *pencil, const Answer *answer) {
    const PetscInt most = slrf_result_count(answer->results[0]) + slrf_result_count(answer->results[1]) + pencil->isolated_mode_count;
    Candidate *list;
    PetscFunctionBegin;
    PetscCall(PetscMalloc1(most + 1, &list));
    const PetscErrorCode failure = store_best(eps, pencil, list, list_candidates(eps, pencil, answer, list));
    PetscCall(PetscFree(list));
    PetscCall(failure);
    PetscCall(set_reason(eps, answer->status));
    PetscFunctionReturn(0);
}
