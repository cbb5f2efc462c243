/* A host whose counts are one too low from the upper end on, as those of an inexact factor may be. The iteration
 * must not stop on such a count and call the rest proved. */
#include "support.h"

enum { N = 1000 };

typedef struct {
    string pencil;
    double upper;
} host;

typedef struct {
    band shifted;
    int64_t below;
} factor;

static int32_t prepare(void *context, double shift, double imaginary, slrf_scalar scalar, void **made) {
    const host *self = context;
    CHECK(imaginary == 0 && scalar == SLRF_DOUBLE);
    factor *own = *made = calloc(1, sizeof *own);
    own->shifted = self->pencil.k;
    own->shifted.centre -= shift * self->pencil.m.centre;
    own->shifted.above -= shift * self->pencil.m.above;
    while (own->below < N && eigenvalue(&self->pencil, (int)own->below) < shift) own->below++;
    own->below -= shift >= self->upper;
    return 0;
}

static void release(void *context, void *made) {
    (void)context;
    free(made);
}

static int32_t inertia(void *context, void *made, int64_t *negative) {
    (void)context;
    *negative = ((factor *)made)->below;
    return 0;
}

int main(void) {
    host self = {string_of(N, SLRF_DOUBLE), 0};
    for (int wanted = 5; wanted <= 60; wanted += 5) {
        for (double share = 0.1; share < 1; share += 0.4) {
            self.upper = (1 - share) * eigenvalue(&self.pencil, wanted - 1) + share * eigenvalue(&self.pencil, wanted);
            slrf_solver *solver = callback_solver(&self.pencil, NULL);
            slrf_result *modes;
            const int32_t flags = SLRF_SHIFTS_EXACT | SLRF_SHIFTS_REAL | SLRF_SHIFTS_SYMMETRIC;
            OK(slrf_solver_set_shifted_solve(solver, flags, prepare, band_solve, release, &self, &error));
            OK(slrf_solver_set_inertia(solver, inertia, &error));
            OK(slrf_solver_solve(solver, 0, self.upper, &modes, &error));
            check_modes(&self.pencil, modes, 0, wanted);
            CHECK(slrf_result_proof(modes) == SLRF_PROOF_CHECK && strstr(slrf_result_warnings(modes), "counts"));
            CHECK(slrf_result_failure_probability(modes) > 0 && slrf_result_failure_probability(modes) < 1e-11);
            slrf_result_free(modes);
            slrf_solver_free(solver);
        }
    }
    CHECK(slrf_result_proof(NULL) == SLRF_PROOF_NONE && slrf_result_failure_probability(NULL) == 1);
    return 0;
}
