/* What the user is told: errors, warnings and EPSView. */
#include "plugin.h"

/* Collective. Every rank raises the error of the first rank that knows the cause. */
PetscErrorCode raise_on_failure(MPI_Comm comm, slrf_status status, const slrf_error *error) {
    slrf_error cause;
    PetscFunctionBegin;
    PetscCall(first_failure(comm, status, error, &cause));
    if (!cause.status) PetscFunctionReturn(0);
    /* PETSc, or Python, holds the cause of a callback's failure already. */
    if (status == SLRF_ERROR_CALLBACK) PetscCall(error->callback_code);
    switch (cause.status) {
    case SLRF_ERROR_UNSYMMETRIC: SETERRQ(comm, PETSC_ERR_SUP, "slrf solves only Hermitian problems: %s", cause.message);
    case SLRF_ERROR_ARGUMENT:
    case SLRF_ERROR_MATRIX:
    case SLRF_ERROR_INDEFINITE_MASS:
    case SLRF_ERROR_SINGULAR_PENCIL: SETERRQ(comm, PETSC_ERR_ARG_WRONG, "slrf: %s", cause.message);
    default: SETERRQ(comm, PETSC_ERR_LIB, "slrf: %s", cause.message);
    }
}

static void append_lines(char *text, size_t size, const char *label, const char *lines) {
    while (lines && *lines) {
        const size_t used = strlen(text), length = strcspn(lines, "\n");
        snprintf(text + used, size - used, "%s: %.*s\n", label, (int)length, lines);
        lines += length + (lines[length] != 0);
    }
}

/* Always printed, since the program does not know that there is anything to ask for. */
PetscErrorCode report_warning(EPS eps, const char *lines) {
    Report *report = &plugin_of(eps)->report;
    const size_t printed = strlen(report->warnings);
    PetscFunctionBegin;
    append_lines(report->warnings, sizeof report->warnings, "slrf warning", lines);
    PetscCall(PetscFPrintf(COMM(eps), PETSC_STDERR, "%s", report->warnings + printed));
    PetscFunctionReturn(0);
}

PetscErrorCode report_answer(EPS eps, const Answer *answer) {
    Report *report = &plugin_of(eps)->report;
    PetscFunctionBegin;
    report->solved = PETSC_TRUE;
    report->proved = answer->status == SLRF_OK;
    for (int part = 0; part < 2 && answer->results[part]; part++) {
        const slrf_statistics *work = slrf_result_statistics(answer->results[part]);
        if (slrf_result_proof(answer->results[part]) == SLRF_PROOF_NONE) report->proved = PETSC_FALSE;
        if (slrf_result_proof(answer->results[part]) == SLRF_PROOF_CHECK) report->checked = PETSC_TRUE;
        snprintf(report->strategy, sizeof report->strategy, "%s; %s; %s", work->method, work->filter, work->preconditioner);
        append_lines(report->changes, sizeof report->changes, "changed course", work->changes);
        PetscCall(report_warning(eps, slrf_result_warnings(answer->results[part])));
    }
    PetscFunctionReturn(0);
}

static PetscErrorCode view_lines(PetscViewer viewer, const char *lines) {
    PetscFunctionBegin;
    while (*lines) {
        const size_t length = strcspn(lines, "\n");
        PetscCall(PetscViewerASCIIPrintf(viewer, "  %.*s\n", (int)length, lines));
        lines += length + (lines[length] != 0);
    }
    PetscFunctionReturn(0);
}

PetscErrorCode report_view(EPS eps, PetscViewer viewer) {
    const Report *report = &plugin_of(eps)->report;
    PetscBool is_text;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &is_text));
    if (!is_text) PetscFunctionReturn(0);
    PetscCall(PetscViewerASCIIPrintf(viewer, "  slrf %s\n", slrf_version()));
    if (!report->solved) PetscFunctionReturn(0);
    if (*report->route) PetscCall(PetscViewerASCIIPrintf(viewer, "  given: %s\n", report->route));
    if (*report->strategy) PetscCall(PetscViewerASCIIPrintf(viewer, "  strategy: %s\n", report->strategy));
    const char *proof = report->checked ? "proved by a check with random vectors" : "proved";
    PetscCall(PetscViewerASCIIPrintf(viewer, "  count: %s\n", report->proved ? proof : "estimated, not proved"));
    if (report->isolated_rows)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  isolated rows: %" PetscInt_FMT "\n", report->isolated_rows));
    if (report->at_rounding_floor)
        PetscCall(PetscViewerASCIIPrintf(viewer, "  pairs at the rounding floor, above the tolerance: %" PetscInt_FMT "\n",
                                         report->at_rounding_floor));
    PetscCall(view_lines(viewer, report->changes));
    PetscCall(view_lines(viewer, report->warnings));
    PetscFunctionReturn(0);
}
