/* A bar that is fixed at one end: its deflection under a load, and a model of four unknowns that keeps its tip.
 *
 *     cc substructure.c $(pkg-config --cflags --libs slrf) -lm
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <slrf.h>

enum { N = 1000 };
static const double PI = 3.14159265358979323846;
static slrf_error error;

static void check(slrf_status status) {
    if (status != SLRF_OK) fprintf(stderr, "%s\n", error.message), exit(1);
}

int main(void) {
    /* Unit springs between unit masses. */
    static int32_t rows[2 * N - 1], columns[2 * N - 1];
    static double springs[2 * N - 1], load[N], deflection[N];
    for (int entry = 0; entry < 2 * N - 1; entry++) {
        rows[entry] = entry / 2;
        columns[entry] = (entry + 1) / 2;
        springs[entry] = entry % 2 ? -1 : entry < 2 * N - 2 ? 2 : 1;
    }
    slrf_matrix *k;
    check(slrf_matrix_triplets(SLRF_DOUBLE, SLRF_UPPER, N, 2 * N - 1, rows, columns, springs, &k, &error));

    slrf_factor *factor;
    int64_t negative, zero;
    load[N - 1] = 1;
    check(slrf_factor_new(k, NULL, &factor, &error));
    check(slrf_factor_solve(factor, 1, load, N, deflection, N, &error));
    check(slrf_factor_inertia(factor, &negative, &zero, NULL, &error));
    slrf_factor_free(factor);
    printf("the tip moves by %.6f, exactly %d\n", deflection[N - 1], N);
    int wrong = !(fabs(deflection[N - 1] / N - 1) < 1e-10) || negative != 0 || zero != 0;

    slrf_reduced *reduced;
    const int64_t tip = N - 1;
    check(slrf_reduce(k, NULL, NULL, 0, 1, &tip, NULL, 3, 0, 0, NULL, 0, &reduced, &error));
    slrf_matrix_free(k);
    wrong |= reduced->order != 4 || !(fabs(((const double *)reduced->stiffness)[0] * N - 1) < 1e-10);
    for (int mode = 0; mode < 2; mode++) {
        double excess = reduced->free_values[mode] / pow(2 * sin((2 * mode + 1) * PI / (4 * N + 2)), 2) - 1;
        printf("eigenvalue %d is too high by %.2e, estimated %.2e\n", mode + 1, excess, reduced->free_errors[mode]);
        wrong |= !(excess <= reduced->free_errors[mode] && reduced->free_errors[mode] < 2 * excess);
    }
    slrf_reduced_free(reduced);
    return wrong;
}
