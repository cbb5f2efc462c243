/* EPSSolve. Each solve reads the matrices anew, and keeps nothing but the pairs and its report. */
#include "plugin.h"

#include <slepc/private/stimpl.h>

static PetscErrorCode attempt(EPS eps, const Pencil *pencil, Route route, Solver *solver, Answer *answer) {
    PetscFunctionBegin;
    PetscCall(solver_create(eps, pencil, route, solver));
    request_answer(eps, solver->slrf, answer);
    PetscCall(solver->monitor_error);
    PetscCheck(answer->status != SLRF_CANCELLED, PETSC_COMM_SELF, PETSC_ERR_LIB, "slrf: a monitor failed on another rank");
    PetscFunctionReturn(0);
}

static PetscErrorCode find_modes(EPS eps, const Pencil *pencil, Solver *solver, Answer *answer) {
    Report *report = &plugin_of(eps)->report;
    Route route;
    PetscFunctionBegin;
    PetscCall(route_choose(eps, pencil, &route));
    PetscCall(attempt(eps, pencil, route, solver, answer));
    /* Multigrid was our guess, and suits neither an indefinite K nor multipliers. */
    if (route == ROUTE_GAMG && pencil->stored && (answer->status == SLRF_STAGNATED || answer->status == SLRF_ERROR_BREAKDOWN)) {
        answer_free(answer);
        PetscCall(solver_destroy(solver));
        snprintf(report->changes, sizeof report->changes, "changed course: GAMG did not converge, so MUMPS took over\n");
        PetscCall(attempt(eps, pencil, ROUTE_FACTORS, solver, answer));
    }
    PetscCall(raise_on_failure(COMM(eps), answer->status, &answer->error));
    PetscFunctionReturn(0);
}

/* With shift-and-invert, SLEPc's solvers tend to find the modes at the shift, whatever the target. */
static PetscErrorCode warn_of_ignored_shift(EPS eps) {
    PetscBool inverts;
    char warning[160];
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &inverts));
    const PetscBool has_target = eps->which == EPS_TARGET_MAGNITUDE || eps->which == EPS_TARGET_REAL;
    if (!inverts || !has_target || !eps->st->sigma_set || eps->st->sigma == eps->target) PetscFunctionReturn(0);
    snprintf(warning, sizeof warning, "The eigenvalues are those nearest the target %g, not the ST's shift %g.", request_target(eps),
             PetscRealPart(eps->st->sigma));
    PetscCall(report_warning(eps, warning));
    PetscFunctionReturn(0);
}

static PetscErrorCode solve_with(EPS eps, Pencil *pencil, Solver *solver, Answer *answer) {
    PetscFunctionBegin;
    plugin_of(eps)->report = (Report){0};
    PetscCall(warn_of_ignored_shift(eps));
    PetscCall(pencil_create(eps, pencil));
    plugin_of(eps)->report.isolated_rows = pencil->isolated_rows;
    if (pencil->isolated_rows < eps->n) PetscCall(find_modes(eps, pencil, solver, answer));
    PetscCall(solver_destroy(solver)); /* makes room for the vectors */
    PetscCall(report_answer(eps, answer));
    PetscCall(solution_store(eps, pencil, answer));
    PetscCall(monitor_solution(eps));
    PetscFunctionReturn(0);
}

PetscErrorCode solve(EPS eps) {
    Pencil pencil = {0};
    Solver solver = {0};
    Answer answer = {0};
    PetscFunctionBegin;
    const PetscErrorCode failure = solve_with(eps, &pencil, &solver, &answer);
    answer_free(&answer);
    PetscCall(solver_destroy(&solver));
    PetscCall(pencil_destroy(&pencil));
    PetscCall(failure);
    PetscFunctionReturn(0);
}
