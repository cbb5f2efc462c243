/* The lowest modes of a taut string on an elastic bed, without matrices: K and M are applied element
 * by element, and the preconditioner is a tridiagonal solve for the string alone.
 *
 *     cc matrix_free.c $(pkg-config --cflags --libs slrf) -lm
 */
#include <math.h>
#include <stdio.h>

#include <slrf.h>

enum { N = 400, MODES = 8 };
static const double H = 1.0 / (N + 1), BED = 50.0, PI = 3.14159265358979323846;

/* The matrix of one linear element. */
typedef struct {
    double diagonal, coupling;
} element;

static int32_t multiply(void *context, int64_t rows, int64_t columns, const void *in, int64_t ldx, void *out,
                        int64_t ldy) {
    const element *e = context;
    for (int64_t column = 0; column < columns; column++) {
        const double *x = (const double *)in + column * ldx;
        double *y = (double *)out + column * ldy;
        for (int64_t right = 0; right <= rows; right++) {
            double a = right > 0 ? x[right - 1] : 0, b = right < rows ? x[right] : 0;
            if (right > 0) y[right - 1] += e->diagonal * a + e->coupling * b;
            if (right < rows) y[right] = e->coupling * a + e->diagonal * b;
        }
    }
    return 0;
}

/* Solves with tridiag(-1, 2, -1) / H, whose pivots are (i + 2) / (i + 1). */
static int32_t precondition(void *context, int64_t rows, int64_t columns, const void *in, int64_t ldx,
                            void *out, int64_t ldy) {
    (void)context;
    for (int64_t column = 0; column < columns; column++) {
        const double *r = (const double *)in + column * ldx;
        double *z = (double *)out + column * ldy;
        for (int64_t i = 0; i < rows; i++) z[i] = (H * r[i] + (i > 0 ? z[i - 1] : 0)) * (i + 1.0) / (i + 2.0);
        for (int64_t i = rows - 2; i >= 0; i--) z[i] += z[i + 1] * (i + 1.0) / (i + 2.0);
    }
    return 0;
}

static int32_t show(void *context, const slrf_progress *progress) {
    fprintf(context, "iteration %d: %d converged\n", (int)progress->iteration, (int)progress->converged);
    return 0;
}

int main(void) {
    element mass = {H / 3, H / 6};
    element stiffness = {1 / H + BED * mass.diagonal, -1 / H + BED * mass.coupling};
    slrf_matrix *k = NULL, *m = NULL;
    slrf_solver *solver = NULL;
    slrf_result *modes = NULL;
    slrf_error error;

    int failed = slrf_matrix_callback(SLRF_DOUBLE, N, multiply, &stiffness, &k, &error) ||
                 slrf_matrix_callback(SLRF_DOUBLE, N, multiply, &mass, &m, &error) ||
                 slrf_solver_new(k, m, NULL, &solver, &error) ||
                 slrf_solver_set_preconditioner(solver, precondition, NULL, &error) ||
                 slrf_solver_set_progress(solver, show, stdout, &error) ||
                 slrf_solver_lowest(solver, MODES, &modes, &error);
    if (failed) fprintf(stderr, "%s\n", error.message);

    failed |= slrf_result_count(modes) != MODES;
    for (int mode = 0; mode < slrf_result_count(modes); mode++) {
        double c = cos((mode + 1) * PI * H), exact = sqrt(BED + 6 / (H * H) * (1 - c) / (2 + c));
        double omega = sqrt(slrf_result_values(modes)[mode]);
        printf("mode %d: %.9f rad/s, exact %.9f\n", mode + 1, omega, exact);
        failed |= !(fabs(omega / exact - 1) < 1e-8);
    }

    slrf_result_free(modes);
    slrf_solver_free(solver);
    slrf_matrix_free(m);
    slrf_matrix_free(k);
    return failed;
}
