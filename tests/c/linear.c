/* The factor, the shifted solves of a solver, and reduction, in all four scalars. */
#include "support.h"

enum { N = 30, LD = N + 3, COLUMNS = 2 };

static double accuracy(slrf_scalar scalar) { return scalar == SLRF_FLOAT || scalar == SLRF_COMPLEX_FLOAT ? 1e-3 : 1e-10; }

static band shifted(const string *pencil, double shift) {
    band a = {N, pencil->k.scalar, pencil->k.centre - shift * pencil->m.centre, pencil->k.above - shift * pencil->m.above};
    return a;
}

static double complex any_entry(const band *a, int row, int column) { return abs(row - column) > 1 ? 0 : entry(a, row, column); }

static double complex solution(int row, int column) { return cos(row + 7.0 * column); }

/* Writes the right-hand sides that have those solutions. */
static void fill(const band *a, void *b) {
    for (int column = 0; column < COLUMNS; column++)
        for (int row = 0; row < N; row++) {
            double complex sum = 0;
            for (int other = 0; other < N; other++) sum += any_entry(a, row, other) * solution(other, column);
            store(a->scalar, b, row + LD * column, sum);
        }
}

static void check_solutions(slrf_scalar scalar, const void *x, int ld) {
    for (int column = 0; column < COLUMNS; column++)
        for (int row = 0; row < N; row++) CHECK(cabs(load(scalar, x, row + ld * column) - solution(row, column)) < accuracy(scalar));
}

static void solves(slrf_scalar scalar) {
    string pencil = string_of(N, scalar);
    double complex b[LD * COLUMNS] = {0}, x[N * COLUMNS] = {0};
    double shift = above(&pencil, 4);
    band a = shifted(&pencil, shift);
    slrf_matrix *k = stored(&pencil.k), *indefinite = stored(&a);
    slrf_factor *factor;
    int64_t negative, zero, positive;
    OK(slrf_factor_analyse(k, NULL, &factor, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "no factor yet", slrf_factor_solve(factor, COLUMNS, b, LD, x, N, &error));
    OK(slrf_factor_update(factor, indefinite, &error));
    slrf_matrix_free(k);
    slrf_matrix_free(indefinite);
    OK(slrf_factor_inertia(factor, &negative, &zero, &positive, &error));
    CHECK(negative == 4 && zero == 0 && positive == N - 4);
    fill(&a, b);
    OK(slrf_factor_solve(factor, COLUMNS, b, LD, x, N, &error));
    check_solutions(scalar, x, N);
    OK(slrf_factor_solve(factor, COLUMNS, b, LD, b, LD, &error));
    check_solutions(scalar, b, LD);
    OK(slrf_factor_solve(factor, 0, NULL, N, NULL, N, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "leading dimension of `x`", slrf_factor_solve(factor, 1, b, LD, x, N - 1, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`b` is a null", slrf_factor_solve(factor, 1, NULL, LD, x, N, &error));
    slrf_factor_free(factor);

    slrf_solver *solver = stored_solver(&pencil, NULL);
    fill(&a, b);
    OK(slrf_solver_solve_shifted(solver, shift, COLUMNS, b, LD, b, LD, &error));
    check_solutions(scalar, b, LD);
    slrf_solver_free(solver);
    solver = callback_solver(&pencil, NULL);
    EXPECT(SLRF_ERROR_ARGUMENT, "matrix-free", slrf_solver_solve_shifted(solver, shift, 1, b, LD, x, N, &error));
    slrf_solver_free(solver);
}

static void singular(void) {
    const double diagonal[] = {2, 0, -1}, b[] = {1, 1, 1};
    double x[3];
    slrf_matrix *a;
    slrf_factor *factor;
    slrf_error report;
    int64_t zero;
    OK(slrf_matrix_diagonal(SLRF_DOUBLE, 3, diagonal, &a, &error));
    OK(slrf_factor_new(a, NULL, &factor, &error));
    OK(slrf_factor_inertia(factor, NULL, &zero, NULL, &error));
    CHECK(zero == 1 && slrf_factor_solve(factor, 1, b, 3, x, 3, &report) == SLRF_ERROR_SINGULAR_PENCIL && report.row == 1);
    slrf_factor_free(factor);
    slrf_matrix_free(a);
}

static void reduces(slrf_scalar scalar) {
    string pencil = string_of(N, scalar);
    slrf_matrix *k = stored(&pencil.k), *m = stored(&pencil.m);
    slrf_reduced *reduced;
    double complex loads[N] = {0};
    int64_t labels[2 * N], rows[] = {20, 7}, dofs[] = {120, 3, 107, 3};
    for (int row = 0; row < N; row++) labels[2 * row] = 100 + row, labels[2 * row + 1] = 3;
    store(scalar, loads, 12, 1);
    OK(slrf_reduce(k, m, NULL, SLRF_REDUCE_BASIS, 2, dofs, labels, 5, 0, 1, loads, N, &reduced, &error));
    CHECK(reduced->order == 8 && reduced->modes == 5 && reduced->free_count >= 5 && !*reduced->warnings);
    for (int j = 0; j < 8; j++) {
        CHECK(cabs(load(scalar, reduced->loads, j) - conj(load(scalar, reduced->basis, 12 + N * j))) < accuracy(scalar));
        for (int i = 0; i < 8; i++) {
            double complex mass = 0;
            for (int row = 0; row < N; row++)
                for (int column = 0; column < N; column++)
                    mass += conj(load(scalar, reduced->basis, row + N * i)) * any_entry(&pencil.m, row, column) *
                            load(scalar, reduced->basis, column + N * j);
            CHECK(cabs(load(scalar, reduced->mass, i + 8 * j) - mass) < 1e3 * accuracy(scalar));
        }
    }
    CHECK(load(scalar, reduced->basis, 20) == 1 && load(scalar, reduced->basis, 7 + N) == 1);
    OK(slrf_reduced_write(reduced, "part.pch", 0, &error));
    CHECK(remove("part.pch") == 0);
    EXPECT(SLRF_ERROR_ARGUMENT, "not free", slrf_reduced_write(reduced, "part.pch", 105, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "cannot write", slrf_reduced_write(reduced, "no/such/folder.npz", 0, &error));
    slrf_reduced_free(reduced);

    OK(slrf_reduce(k, m, NULL, 0, 2, rows, NULL, 0, 0, 0, NULL, 0, &reduced, &error));
    CHECK(reduced->order == 2 && reduced->basis == NULL);
    slrf_reduced_free(reduced);
    rows[0] = -1;
    EXPECT(SLRF_ERROR_ARGUMENT, "must not be negative", slrf_reduce(k, m, NULL, 0, 2, rows, NULL, 1, 0, 0, NULL, 0, &reduced, &error));
    CHECK(reduced == NULL);
    slrf_matrix_free(k);
    slrf_matrix_free(m);
}

int main(void) {
    for (slrf_scalar scalar = SLRF_FLOAT; scalar <= SLRF_COMPLEX_DOUBLE; scalar++) {
        solves(scalar);
        reduces(scalar);
    }
    singular();
    return 0;
}
