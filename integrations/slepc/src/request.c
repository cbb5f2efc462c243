/* Turns SLEPc's selection of eigenvalues into calls of slrf. */
#include "plugin.h"

/* slrf takes finite ends only, and counts eigenvalues beyond this one as infinite. */
static const double FARTHEST = 1e150;

PetscReal request_target(EPS eps) { return eps->which == EPS_SMALLEST_MAGNITUDE ? 0 : PetscRealPart(eps->target); }

void answer_free(Answer *answer) {
    for (int i = 0; i < 2; i++) {
        slrf_result_free(answer->results[i]);
        answer->results[i] = NULL;
    }
}

static double first_value(const slrf_result *result) { return slrf_result_values(result)[0]; }
static double last_value(const slrf_result *result) { return slrf_result_values(result)[slrf_result_count(result) - 1]; }

static slrf_status nearest(EPS eps, slrf_solver *solver, Answer *answer) {
    const double target = request_target(eps);
    slrf_result **result = &answer->results[0];
    /* Programs ask for the lowest modes by a target at or below 0, and those need no counts to locate them. */
    if (target <= 0) {
        const slrf_status status = slrf_solver_lowest(solver, eps->nev, result, &answer->error);
        if (status < 0 || !slrf_result_count(*result)) return status;
        if (status == SLRF_CANCELLED || target - first_value(*result) <= last_value(*result) - target) return status;
        answer_free(answer);
    }
    return slrf_solver_nearest(solver, eps->nev, target, result, &answer->error);
}

static slrf_status largest_magnitude(EPS eps, slrf_solver *solver, Answer *answer) {
    slrf_result **high = &answer->results[0], **low = &answer->results[1];
    slrf_status status = slrf_solver_highest(solver, eps->nev, high, &answer->error);
    if (status != SLRF_OK || slrf_result_count(*high) < eps->nev) return status;
    /* Mostly no eigenvalue is negative enough to compete. A count shows that, where one can be made. */
    int64_t competitors;
    const double bound = -first_value(*high);
    if (bound < 0 && slrf_solver_count(solver, -FARTHEST, bound, &competitors, NULL) == SLRF_OK && !competitors) return status;
    status = slrf_solver_lowest(solver, eps->nev, low, &answer->error);
    if (status != SLRF_OK) return status;
    if (first_value(*low) >= bound) {
        slrf_result_free(*low);
        *low = NULL;
        return status;
    }
    if (first_value(*high) - last_value(*low) > 10 * eps->tol * fabs(first_value(*low))) return status;
    /* The two ends meet and may share modes, so take them all from one solve. */
    answer_free(answer);
    return slrf_solver_lowest(solver, eps->n, high, &answer->error);
}

static slrf_status ask(EPS eps, slrf_solver *solver, Answer *answer) {
    switch (eps->which) {
    case EPS_ALL:
        return slrf_solver_solve(solver, fmax(eps->inta, -FARTHEST), fmin(eps->intb, FARTHEST), &answer->results[0], &answer->error);
    case EPS_SMALLEST_REAL: return slrf_solver_lowest(solver, eps->nev, &answer->results[0], &answer->error);
    case EPS_LARGEST_REAL: return slrf_solver_highest(solver, eps->nev, &answer->results[0], &answer->error);
    case EPS_LARGEST_MAGNITUDE: return largest_magnitude(eps, solver, answer);
    default: return nearest(eps, solver, answer);
    }
}

void request_answer(EPS eps, slrf_solver *solver, Answer *answer) { answer->status = ask(eps, solver, answer); }
