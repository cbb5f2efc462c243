/* What the parts of the plugin share. */
#ifndef SLRF_SLEPC_PLUGIN_H
#define SLRF_SLEPC_PLUGIN_H

#include "glue.h"
#include "versions.h"

/* What EPSView tells of the last solve. */
typedef struct {
    PetscBool solved, proved, checked;
    PetscInt isolated_rows, at_rounding_floor;
    char route[128], strategy[256], changes[2048], warnings[4096];
} Report;

/* The data of an EPS of type slrf. */
typedef struct {
    PetscInt threads; /* 0: not chosen */
    PetscInt verify;  /* an SLRF_VERIFY_ value */
    PetscBool skip_isolated, chose_ncv;
    Report report;
} Plugin;

/* A row that is diagonal in K and in M, as a Dirichlet condition leaves it, and its eigenvalue. */
typedef struct {
    PetscReal row, value, mass; /* all of one type, for MPI */
} IsolatedMode;

/* The program's matrices as slrf gets them. */
typedef struct {
    Mat k, m;          /* m is null for the identity */
    PetscBool stored;  /* both are AIJ */
    MatNullSpace near_null;
    PetscInt isolated_rows, isolated_mode_count;
    IsolatedMode *isolated_modes; /* of all ranks */
    PetscBool isolated_columns_are_clear;
} Pencil;

typedef enum { ROUTE_ENTRIES, ROUTE_FACTORS, ROUTE_PROGRAM_PC, ROUTE_GAMG, ROUTE_PRODUCTS } Route;

/* An slrf solver with all that its callbacks use. */
typedef struct {
    EPS eps;
    MPI_Comm comm;
    slrf_solver *slrf;
    slrf_options *options;
    slrf_matrix *k_handle, *m_handle;
    Operator k, m, inverse;
    Factors factors;
    PetscErrorCode monitor_error;
} Solver;

/* slrf's answers to one request: one result, or one from each end of the spectrum. */
typedef struct {
    slrf_result *results[2];
    slrf_status status;
    slrf_error error;
} Answer;

/* pencil.c */
PetscErrorCode pencil_create(EPS eps, Pencil *pencil);
PetscErrorCode pencil_destroy(Pencil *pencil);
/* isolated_rows.c */
PetscErrorCode set_isolated_rows_aside(Pencil *pencil);
/* route.c */
PetscBool wants_low_end(EPS eps);
PetscErrorCode route_choose(EPS eps, const Pencil *pencil, Route *route);
PetscErrorCode route_preconditioner(EPS eps, const Pencil *pencil, Route route, PC *preconditioner);
/* solver.c */
PetscErrorCode solver_create(EPS eps, const Pencil *pencil, Route route, Solver *solver);
PetscErrorCode solver_destroy(Solver *solver);
/* request.c */
PetscReal request_target(EPS eps);
void request_answer(EPS eps, slrf_solver *solver, Answer *answer);
void answer_free(Answer *answer);
/* solution.c */
PetscErrorCode solution_store(EPS eps, const Pencil *pencil, const Answer *answer);
/* monitors.c */
int32_t monitor_iteration(void *solver, const slrf_progress *progress);
PetscErrorCode monitor_solution(EPS eps);
/* report.c */
PetscErrorCode raise_on_failure(MPI_Comm comm, slrf_status status, const slrf_error *error);
PetscErrorCode report_warning(EPS eps, const char *lines);
PetscErrorCode report_answer(EPS eps, const Answer *answer);
PetscErrorCode report_view(EPS eps, PetscViewer viewer);
/* solve.c */
PetscErrorCode solve(EPS eps);

static inline Plugin *plugin_of(EPS eps) { return eps->data; }

#endif
