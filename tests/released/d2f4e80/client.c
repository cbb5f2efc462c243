/* A program written against what commit d2f4e80 added to the C interface. It must keep passing, unedited.
 * Every expected value is a closed form. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "slrf.h"

enum { N = 300 };
static const double PI = 3.14159265358979323846, MASS = 0.5;
static slrf_error error;

#define EXPECT(condition)                                                                      \
    do {                                                                                       \
        if (!(condition)) {                                                                    \
            fprintf(stderr, "line %d: %s (%s)\n", __LINE__, #condition, error.message);        \
            exit(1);                                                                           \
        }                                                                                      \
    } while (0)
#define OK(call) EXPECT((call) == SLRF_OK)

/* Of `n` unit masses between two walls, with unit springs. `mode` counts from 1. */
static double chain_value(int n, int mode) { return 2 - 2 * cos(mode * PI / (n + 1)); }

static slrf_matrix *chain(double spring) {
    static int32_t rows[2 * N], columns[2 * N];
    static double values[2 * N];
    int entries = 0;
    for (int i = 0; i < N; i++)
        for (int j = i; j < N && j <= i + 1; j++, entries++)
            rows[entries] = i, columns[entries] = j, values[entries] = i == j ? 2 * spring : -spring;
    slrf_matrix *matrix;
    OK(slrf_matrix_triplets(SLRF_DOUBLE, SLRF_UPPER, N, entries, rows, columns, values, &matrix, &error));
    return matrix;
}

static slrf_matrix *uniform(double value) {
    static double values[N];
    for (int i = 0; i < N; i++) values[i] = value;
    slrf_matrix *matrix;
    OK(slrf_matrix_diagonal(SLRF_DOUBLE, N, values, &matrix, &error));
    return matrix;
}

static slrf_solver *solver_of(slrf_matrix *k, slrf_matrix *m, const slrf_options *options) {
    slrf_solver *solver;
    OK(slrf_solver_new(k, m, options, &solver, &error));
    slrf_matrix_free(k), slrf_matrix_free(m);
    return solver;
}

/* The result must be proved, and hold `scale` times the modes of a chain of `n` from `first` on. It is freed. */
static void expect_modes(slrf_result *result, int n, int first, int count, double scale) {
    EXPECT(slrf_result_count(result) == count && slrf_result_proved(result));
    EXPECT(strlen(slrf_result_warnings(result)) == 0 && slrf_result_statistics(result)->threads >= 1);
    for (int i = 0; i < count; i++) {
        double exact = scale * chain_value(n, first + i);
        EXPECT(fabs(slrf_result_values(result)[i] / exact - 1) < 1e-8);
        EXPECT(slrf_result_entry_errors(result)[i] >= 0 && slrf_result_entry_errors(result)[i] < 1e-8 * exact);
    }
    slrf_result_free(result);
}

static void selections(void) {
    slrf_solver *solver = solver_of(chain(1), uniform(MASS), NULL);
    slrf_result *result;
    OK(slrf_solver_nearest(solver, 3, chain_value(N, 100) / MASS, &result, &error));
    expect_modes(result, N, 99, 3, 1 / MASS);
    OK(slrf_solver_highest(solver, 2, &result, &error));
    expect_modes(result, N, N - 1, 2, 1 / MASS);
    slrf_solver_free(solver);
}

/* Holding the last mass leaves a shorter chain. */
static void constraints(void) {
    const int32_t row = 0, column = N - 1;
    const double one = 1;
    slrf_matrix *k = chain(1);
    OK(slrf_matrix_set_constraints(k, 0, 1, 1, &row, &column, &one, &error));
    slrf_solver *solver = solver_of(k, NULL, NULL);
    slrf_result *result;
    OK(slrf_solver_lowest(solver, 4, &result, &error));
    EXPECT(slrf_result_rows(result) == N);
    expect_modes(result, N - 1, 1, 4, 1);
    slrf_solver_free(solver);
}

static void buckling(void) {
    slrf_matrix *k = chain(3), *g = uniform(2);
    slrf_solver *solver;
    slrf_result *result;
    OK(slrf_solver_new_buckling(k, g, NULL, &solver, &error));
    OK(slrf_solver_lowest(solver, 3, &result, &error));
    expect_modes(result, N, 1, 3, 1.5);
    slrf_solver_free(solver), slrf_matrix_free(k), slrf_matrix_free(g);
}

/* The odd modes move 8 / (mode pi)^2 of the mass, so 85% takes three modes. */
static void effective_masses(void) {
    static double x[N], influence[N * SLRF_DIRECTIONS];
    double factors[3], masses[3], cumulative[3], total;
    for (int i = 0; i < N; i++) x[i] = i + 1;
    OK(slrf_rigid_motions(N, 1, N, x, influence, &error));
    slrf_solver *solver = solver_of(chain(1), uniform(MASS), NULL);
    slrf_result *result;
    OK(slrf_solver_mass_fraction(solver, 0.85, 1, influence, N, &result, &error));
    EXPECT(slrf_result_count(result) == 3);
    OK(slrf_solver_participation(solver, 3, slrf_result_vectors(result), N, 1, influence, N, factors, masses, cumulative,
                                 &total, &error));
    EXPECT(fabs(total - N * MASS) < 1e-9 && fabs(factors[0] * factors[0] - masses[0]) < 1e-9 && masses[1] < 1e-9);
    EXPECT(fabs(cumulative[2] - 8 / (PI * PI) * (1 + 1 / 9.0)) < 1e-2);
    expect_modes(result, N, 1, 3, 1 / MASS);
    slrf_solver_free(solver);
}

static int32_t multiply(void *context, int64_t n, int64_t columns, const void *in, int64_t ldx, void *out, int64_t ldy) {
    (void)context;
    for (int64_t j = 0; j < columns; j++) {
        const double *x = (const double *)in + j * ldx;
        double *y = (double *)out + j * ldy;
        for (int64_t i = 0; i < n; i++) y[i] = 2 * x[i] - (i > 0 ? x[i - 1] : 0) - (i + 1 < n ? x[i + 1] : 0);
    }
    return 0;
}

/* A factor is the list of the pivots. */
static int32_t prepare(void *context, double shift, double imaginary, slrf_scalar scalar, void **factor) {
    (void)context;
    if (imaginary != 0 || scalar != SLRF_DOUBLE) return 1;
    double *pivots = *factor = malloc(N * sizeof *pivots);
    for (int i = 0; i < N; i++) pivots[i] = 2 - shift - (i > 0 ? 1 / pivots[i - 1] : 0);
    return 0;
}

static int32_t solve(void *factor, int64_t n, int64_t columns, const void *in, int64_t ldx, void *out, int64_t ldy) {
    const double *pivots = factor;
    for (int64_t j = 0; j < columns; j++) {
        const double *r = (const double *)in + j * ldx;
        double *z = (double *)out + j * ldy;
        for (int64_t i = 0; i < n; i++) z[i] = r[i] + (i > 0 ? z[i - 1] / pivots[i - 1] : 0);
        for (int64_t i = n - 1; i >= 0; i--) z[i] = (z[i] + (i + 1 < n ? z[i + 1] : 0)) / pivots[i];
    }
    return 0;
}

static void release(void *context, void *factor) {
    (void)context;
    free(factor);
}

static int32_t inertia(void *context, void *factor, int64_t *negative) {
    (void)context;
    *negative = 0;
    for (int i = 0; i < N; i++) *negative += ((const double *)factor)[i] < 0;
    return 0;
}

static void counts_of_the_host(void) {
    slrf_options *options;
    slrf_matrix *k;
    OK(slrf_options_new(SLRF_PRESET_DEFAULT, &options, &error));
    OK(slrf_options_set_integer(options, SLRF_OPTION_KEEP_PRECONDITIONER, 1, &error));
    OK(slrf_matrix_callback(SLRF_DOUBLE, N, multiply, NULL, &k, &error));
    slrf_solver *solver = solver_of(k, NULL, options);
    slrf_options_free(options);
    const int32_t flags = SLRF_SHIFTS_EXACT | SLRF_SHIFTS_REAL | SLRF_SHIFTS_SYMMETRIC | SLRF_SHIFTS_REUSABLE;
    const slrf_inertia_fn count_pivots = inertia;
    OK(slrf_solver_set_shifted_solve(solver, flags, prepare, solve, release, NULL, &error));
    OK(slrf_solver_set_inertia(solver, count_pivots, &error));
    const double lower = (chain_value(N, 30) + chain_value(N, 31)) / 2, upper = (chain_value(N, 42) + chain_value(N, 43)) / 2;
    int64_t count;
    slrf_result *result;
    OK(slrf_solver_count(solver, lower, upper, &count, &error));
    EXPECT(count == 12);
    OK(slrf_solver_solve(solver, lower, upper, &result, &error));
    expect_modes(result, N, 31, 12, 1);
    slrf_solver_free(solver);
}

int main(void) {
    selections();
    constraints();
    buckling();
    effective_masses();
    counts_of_the_host();
    return 0;
}
