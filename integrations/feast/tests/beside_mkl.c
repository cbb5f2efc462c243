/* A program that keeps MKL for PARDISO and BLAS. They check a mode from FEAST: A⁻¹ x must be x / e. */

#include <math.h>
#include <slrf_feast.h>
#include <stdio.h>

void pardisoinit(void *handle, const int *type, int *iparm);
void pardiso(void *handle, const int *factors, const int *factor, const int *type, const int *phase, const int *n,
             const void *a, const int *ia, const int *ja, int *permutation, const int *columns, int *iparm,
             const int *verbosity, void *b, void *x, int *error);
double cblas_ddot(int n, const double *x, int x_step, const double *y, int y_step);

enum { N = 300, M0 = 8, POSITIVE_DEFINITE = 2, FACTOR_AND_SOLVE = 13 };

int main(void) {
    static int starts[N + 1], columns[2 * N - 1];
    static double a[2 * N - 1], x[N * M0], y[N];
    for (int k = 0; k < 2 * N - 1; k++) {
        a[k] = k % 2 ? -1 : 2;
        columns[k] = (k + 1) / 2 + 1;
    }
    for (int row = 0; row <= N; row++) starts[row] = row < N ? 2 * row + 1 : 2 * N;

    int fpm[128], n = N, m0 = M0, m, loop, info;
    double emin = 0, emax = 0.002, epsout, e[M0], res[M0];
    feastinit(fpm);
    fpm[0] = 1;
    dfeast_scsrev("U", &n, a, starts, columns, fpm, &epsout, &loop, &emin, &emax, &m0, e, x, &m, res, &info);

    void *handle[64];
    int iparm[64], type = POSITIVE_DEFINITE, phase = FACTOR_AND_SOLVE, one = 1, quiet = 0, error;
    pardisoinit(handle, &type, iparm);
    pardiso(handle, &one, &one, &type, &phase, &n, a, starts, columns, NULL, &one, iparm, &quiet, x, y, &error);
    if (info == 0 && m == 4 && error == 0 && fabs(e[0] * cblas_ddot(N, x, 1, y, 1) - 1) < 1e-10) return 0;
    printf("FAILED: info %d, m %d, PARDISO's error %d\n", info, m, error);
    return 1;
}
