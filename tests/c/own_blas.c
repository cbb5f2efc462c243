/* A host with its own BLAS and LAPACK: each side gets its own routines. */
#include "support.h"

double ddot_(const int *n, const double *x, const int *incx, const double *y, const int *incy);

static int calls;

/* slrf uses routines of these names. If it got these, its solve would go wrong. */
void dsyev_(void) {
    calls++;
}

void dsyevd_(void) {
    calls++;
}

int main(void) {
    string pencil = string_of(100, SLRF_DOUBLE);
    slrf_solver *solver = stored_solver(&pencil, NULL);
    slrf_result *result = solved(&pencil, solver, 2);
    const double *x = slrf_result_vectors(result);
    double mx[100];
    band_apply(&pencil.m, 100, 1, x, 100, mx, 100);
    CHECK(fabs(ddot_(&pencil.m.n, x, &(int){1}, mx, &(int){1}) - 1) < 1e-12);
    dsyev_();
    dsyevd_();
    CHECK(calls == 2);
    slrf_result_free(result);
    slrf_solver_free(solver);
    return 0;
}
