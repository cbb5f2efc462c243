/* The axial modes of a steel bar, fixed at one end, below 20 kHz: one call, from compressed rows.
 *
 *     cc bar.c $(pkg-config --cflags --libs slrf) -lm
 */
#include <math.h>
#include <stdio.h>

#include <slrf.h>

enum { N = 500 }; /* Linear elements; one unknown for each node but the fixed one. */
static const double LENGTH = 2.0, YOUNG = 210e9, DENSITY = 7850.0, PI = 3.14159265358979323846;

/* The exact frequency of mode `mode`, counted from 0, of this mesh. */
static double exact_hertz(int mode) {
    double h = LENGTH / N, c = cos((mode + 0.5) * PI / N);
    return sqrt(6 * YOUNG / (DENSITY * h * h) * (1 - c) / (2 + c)) / (2 * PI);
}

int main(void) {
    /* The upper triangle: row i holds (i, i) and, but for the last, (i, i + 1). */
    static int32_t pointers[N + 1], columns[2 * N];
    static double k[2 * N], m[2 * N];
    for (int row = 0; row < N; row++) {
        pointers[row] = 2 * row;
        columns[2 * row] = row;
        columns[2 * row + 1] = row + 1;
    }
    pointers[N] = 2 * N - 1;

    double h = LENGTH / N, spring = YOUNG / h, mass = DENSITY * h / 6;
    for (int right = 0; right < N; right++) {
        int left = right - 1;
        k[2 * right] += spring;
        m[2 * right] += 2 * mass;
        if (left < 0) continue;
        k[2 * left] += spring;
        m[2 * left] += 2 * mass;
        k[2 * left + 1] -= spring;
        m[2 * left + 1] += mass;
    }

    double top = 20e3;
    slrf_result *modes;
    slrf_error error;
    if (slrf_solve_csr(SLRF_UPPER, N, pointers, columns, k, pointers, columns, m, 0.0, pow(2 * PI * top, 2),
                       &modes, &error) != SLRF_OK) {
        fprintf(stderr, "%s\n", error.message);
        slrf_result_free(modes);
        return 1;
    }

    int count = (int)slrf_result_count(modes);
    const double *values = slrf_result_values(modes), *vectors = slrf_result_vectors(modes);
    int wrong = exact_hertz(count) <= top;
    printf("mode         Hz      exact   tip motion\n");
    for (int mode = 0; mode < count; mode++) {
        double hertz = sqrt(values[mode]) / (2 * PI);
        printf("%4d %10.3f %10.3f %12.3e\n", mode + 1, hertz, exact_hertz(mode), vectors[mode * N + N - 1]);
        wrong |= !(fabs(hertz / exact_hertz(mode) - 1) < 1e-8);
    }
    slrf_result_free(modes);
    return wrong;
}
