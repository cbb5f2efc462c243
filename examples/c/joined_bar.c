/* Two halves of a bar, meshed apart, joined and held at one end by constraints C x = 0.
 * It finds the modes nearest to a frequency, and the time step that the highest one allows.
 *
 *     cc joined_bar.c $(pkg-config --cflags --libs slrf) -lm
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <slrf.h>

enum { HALF = 200, ELEMENTS = 2 * HALF, N = ELEMENTS + 2 }; /* Each half has its own node at the joint. */
static const double LENGTH = 2.0, YOUNG = 210e9, DENSITY = 7850.0, PI = 3.14159265358979323846;
static slrf_error error;

static void check(slrf_status status) {
    if (status != SLRF_OK) fprintf(stderr, "%s\n", error.message), exit(1);
}

/* The exact circular frequency of mode `mode`, counted from 0, of the whole bar with lumped masses. */
static double exact(int mode) {
    return 2 * ELEMENTS / LENGTH * sqrt(YOUNG / DENSITY) * sin((mode + 0.5) * PI / (2 * ELEMENTS));
}

int main(void) {
    static int32_t rows[3 * ELEMENTS], columns[3 * ELEMENTS];
    static double springs[3 * ELEMENTS], masses[N];
    double h = LENGTH / ELEMENTS;
    for (int element = 0; element < ELEMENTS; element++) {
        int left = element + element / HALF;
        for (int k = 0; k < 3; k++) {
            rows[3 * element + k] = left + (k == 2);
            columns[3 * element + k] = left + (k > 0);
            springs[3 * element + k] = (k == 1 ? -YOUNG : YOUNG) / h;
        }
        masses[left] += DENSITY * h / 2;
        masses[left + 1] += DENSITY * h / 2;
    }
    slrf_matrix *k, *m;
    check(slrf_matrix_triplets(SLRF_DOUBLE, SLRF_UPPER, N, 3 * ELEMENTS, rows, columns, springs, &k, &error));
    check(slrf_matrix_diagonal(SLRF_DOUBLE, N, masses, &m, &error));

    /* x[0] = 0, and x[HALF] - x[HALF + 1] = 0. */
    const int32_t constraint[] = {0, 1, 1}, unknown[] = {0, HALF, HALF + 1};
    const double coefficient[] = {1, 1, -1};
    check(slrf_matrix_set_constraints(k, 0, 2, 3, constraint, unknown, coefficient, &error));

    slrf_solver *solver;
    slrf_result *near, *top;
    check(slrf_solver_new(k, m, NULL, &solver, &error));
    slrf_matrix_free(k);
    slrf_matrix_free(m);
    check(slrf_solver_nearest(solver, 3, pow(2 * PI * 50e3, 2), &near, &error));
    check(slrf_solver_highest(solver, 1, &top, &error));
    slrf_solver_free(solver);

    int wrong = slrf_result_count(near) != 3 || !slrf_result_proved(near), first = 0;
    while (exact(first + 3) + exact(first) < 2 * (2 * PI * 50e3)) first++;
    for (int mode = 0; mode < slrf_result_count(near); mode++) {
        double omega = sqrt(slrf_result_values(near)[mode]);
        printf("near 50 kHz: %10.3f Hz, exact %10.3f\n", omega / (2 * PI), exact(first + mode) / (2 * PI));
        wrong |= !(fabs(omega / exact(first + mode) - 1) < 1e-8);
    }
    double step = 2 / sqrt(slrf_result_values(top)[0]);
    printf("the longest stable time step: %.6e s\n", step);
    wrong |= !(fabs(step * exact(ELEMENTS - 1) / 2 - 1) < 1e-8);
    slrf_result_free(near);
    slrf_result_free(top);
    return wrong;
}
