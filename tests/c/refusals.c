/* Bad input gets a status and a message that names the cause, and leaves nothing behind. */
#include "support.h"

/* Both triangles of a matrix of order 3. */
typedef struct {
    int32_t pointers[4], indices[7];
    double values[7];
} csr;

static const csr GOOD = {{0, 2, 5, 7}, {0, 1, 0, 1, 2, 1, 2}, {2, -1, -1, 2, -1, -1, 2}};

static slrf_status read_csr(csr a, slrf_storage storage, slrf_error *error) {
    slrf_matrix *matrix = (slrf_matrix *)&a;
    slrf_status status = slrf_matrix_csr(SLRF_DOUBLE, storage, 3, 7, a.pointers, a.indices, a.values, &matrix, error);
    CHECK((matrix != NULL) == (status == SLRF_OK));
    slrf_matrix_free(matrix);
    return status;
}

static slrf_status solve(csr k, const double *lumped, double lower, double upper, slrf_error *error) {
    slrf_result *result = (slrf_result *)&k;
    slrf_status status = slrf_solve_csr(0, 3, k.pointers, k.indices, k.values, NULL, NULL, lumped, lower, upper, &result, error);
    CHECK((result != NULL) == (status >= SLRF_OK));
    slrf_result_free(result);
    return status;
}

#define BROKEN(change, words)                                   \
    do {                                                        \
        csr a = GOOD;                                           \
        a.change;                                               \
        EXPECT(SLRF_ERROR_MATRIX, words, read_csr(a, 0, &error)); \
    } while (0)

static void malformed_matrices(void) {
    OK(read_csr(GOOD, 0, &error));
    BROKEN(pointers[0] = 1, "row_pointers[0] is 1, but must be 0");
    BROKEN(pointers[2] = 1, "decrease in row 1: row_pointers[2] is 1");
    BROKEN(pointers[3] = 8, "beyond the 7 entries");
    BROKEN(indices[4] = 3, "column_indices[4] is out of range: it gives row 1, column 3");
    BROKEN(indices[0] = INT32_MIN, "column_indices[0] is out of range");
    BROKEN(values[5] = NAN, "values[5] is NaN, not a finite number, in row 2, column 1");
    BROKEN(values[0] = -INFINITY, "values[0] is -inf");
    EXPECT(SLRF_ERROR_MATRIX, "SLRF_UPPER, but values[2] lies below the diagonal, in row 1", read_csr(GOOD, SLRF_UPPER, &error));
    EXPECT(SLRF_ERROR_MATRIX, "SLRF_LOWER, but values[1] lies above", read_csr(GOOD, SLRF_LOWER, &error));
    EXPECT(SLRF_ERROR_MATRIX, "is 0, but must be 1", read_csr(GOOD, SLRF_BASE_1, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "both SLRF_UPPER and SLRF_LOWER", read_csr(GOOD, SLRF_UPPER | SLRF_LOWER, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "unknown flag", read_csr(GOOD, 1024, &error));
    CHECK(read_csr(GOOD, SLRF_UPPER, NULL) == SLRF_ERROR_MATRIX);

    slrf_matrix *m;
    const int64_t rows[] = {1, INT64_MIN}, ones[] = {1, 1};
    const double huge[] = {1e308, 1e308}, nan[] = {1, NAN};
    const slrf_storage wide = SLRF_INDEX_64 | SLRF_BASE_1;
    EXPECT(SLRF_ERROR_MATRIX, "element 2 of `row_indices`", slrf_matrix_triplets(SLRF_DOUBLE, wide, 1, 2, rows, ones, huge, &m, &error));
    EXPECT(SLRF_ERROR_MATRIX, "not a finite number", slrf_matrix_triplets(SLRF_DOUBLE, wide, 1, 2, ones, ones, huge, &m, &error));
    EXPECT(SLRF_ERROR_MATRIX, "row 2", slrf_matrix_diagonal(SLRF_DOUBLE, 2, nan, &m, &error));
}

static void sizes_and_pointers(void) {
    const csr *a = &GOOD;
    slrf_matrix *m;
    EXPECT(SLRF_ERROR_ARGUMENT, "`row_pointers` is a null", slrf_matrix_csr(SLRF_DOUBLE, 0, 3, 7, NULL, a->indices, a->values, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`row_indices` is a null", slrf_matrix_csc(SLRF_DOUBLE, 0, 3, 7, a->pointers, NULL, a->values, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`values` is a null", slrf_matrix_diagonal(SLRF_DOUBLE, 3, NULL, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`matrix` is a null", slrf_matrix_diagonal(SLRF_DOUBLE, 3, a->values, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "not aligned", slrf_matrix_diagonal(SLRF_DOUBLE, 3, (const char *)a->values + 1, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`apply` is a null", slrf_matrix_callback(SLRF_DOUBLE, 3, NULL, NULL, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "0 is not a known scalar", slrf_matrix_diagonal(0, 3, a->values, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`n` must not be negative", slrf_matrix_diagonal(SLRF_DOUBLE, -1, a->values, &m, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`entries` must not", slrf_matrix_csr(SLRF_DOUBLE, 0, 3, -7, a->pointers, a->indices, a->values, &m, &error));
    EXPECT(SLRF_ERROR_MATRIX, "beyond the limit", slrf_matrix_csr(SLRF_DOUBLE, 0, INT64_MAX, 7, a->pointers, a->indices, a->values, &m, &error));
    EXPECT(SLRF_ERROR_MEMORY, "not enough memory", slrf_matrix_triplets(SLRF_DOUBLE, 0, 3, INT64_MAX, a->indices, a->indices, a->values, &m, &error));

    for (int bits = 40; bits <= 62; bits += 22) {
        slrf_result *result;
        OK(slrf_matrix_callback(SLRF_DOUBLE, (int64_t)1 << bits, band_apply, NULL, &m, &error));
        slrf_solver *solver;
        OK(slrf_solver_new(m, m, NULL, &solver, &error));
        EXPECT(SLRF_ERROR_MEMORY, "not enough memory", slrf_solver_lowest(solver, 1, &result, &error));
        slrf_solver_free(solver);
        slrf_matrix_free(m);
    }

    slrf_matrix_free(NULL), slrf_options_free(NULL), slrf_solver_free(NULL), slrf_result_free(NULL);
    CHECK(slrf_result_status(NULL) == SLRF_ERROR_ARGUMENT && slrf_result_count(NULL) == 0);
    CHECK(!slrf_result_values(NULL) && !slrf_result_vectors(NULL) && !slrf_result_statistics(NULL) && !slrf_result_pole(NULL, 0));
}

static void unfit_pencils(void) {
    slrf_error error;
    csr k = GOOD;
    k.values[5] = 0;
    CHECK(solve(k, NULL, 0, 1, &error) == SLRF_ERROR_UNSYMMETRIC && error.row == 1);
    CHECK(solve(GOOD, (double[]){1, 1, -1}, 0, 1, &error) == SLRF_ERROR_INDEFINITE_MASS && error.row == 2);
    k.values[4] = k.values[6] = 0;
    CHECK(solve(k, (double[]){1, 1, 0}, 0, 1, &error) == SLRF_ERROR_SINGULAR_PENCIL && error.row == 2);
    CHECK(solve(GOOD, NULL, 0, 1, &error) == SLRF_OK && error.row == -1 && !error.message[0]);
    CHECK(solve(GOOD, NULL, 1, 0, &error) == SLRF_ERROR_ARGUMENT && strstr(error.message, "reversed"));
    CHECK(solve(GOOD, NULL, 0, NAN, &error) == SLRF_ERROR_ARGUMENT);
    CHECK(solve(GOOD, (double[]){1, NAN, 1}, 0, 1, &error) == SLRF_ERROR_MATRIX && strstr(error.message, "m_values"));
}

static void misused_solvers(void) {
    string pencil = string_of(5, SLRF_DOUBLE), longer = string_of(6, SLRF_DOUBLE), single = string_of(5, SLRF_FLOAT);
    slrf_matrix *k = stored(&pencil.k), *long_k = stored(&longer.k), *single_k = stored(&single.k), *callback, *negative;
    slrf_solver *solver;
    slrf_result *result;
    int64_t count;
    double block[10] = {NAN};
    EXPECT(SLRF_ERROR_ARGUMENT, "`stiffness` is a null", slrf_solver_new(NULL, k, NULL, &solver, &error));
    EXPECT(SLRF_ERROR_MATRIX, "differ in size", slrf_solver_new(k, long_k, NULL, &solver, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "M is of type SLRF_FLOAT", slrf_solver_new(k, single_k, NULL, &solver, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`sum` is a null", slrf_solver_new_distributed(k, NULL, NULL, 0, NULL, NULL, &solver, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`solver` is a null", slrf_solver_solve(NULL, 0, 1, &result, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "do not fit 5 unknowns", slrf_matrix_set_coordinates(k, 2, 2, block + 1, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "not finite", slrf_matrix_set_coordinates(k, 1, 5, block, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "not finite", slrf_matrix_set_near_null(k, 1, block, 5, &error));

    OK(slrf_matrix_callback(SLRF_DOUBLE, 5, band_apply, &pencil.k, &callback, &error));
    OK(slrf_matrix_diagonal(SLRF_DOUBLE, 5, (double[]){1, 1, -1, 1, 1}, &negative, &error));
    EXPECT(SLRF_ERROR_INDEFINITE_MASS, "row 3", slrf_solver_new(callback, negative, NULL, &solver, &error));
    solver = solver_of(callback, NULL, NULL);
    EXPECT(SLRF_ERROR_ARGUMENT, "matrix-free", slrf_solver_count(solver, 0, 1, &count, &error));
    slrf_solver_free(solver);

    solver = stored_solver(&pencil, NULL);
    EXPECT(SLRF_ERROR_ARGUMENT, "`result` is a null", slrf_solver_solve(solver, 0, 1, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`count` is a null", slrf_solver_count(solver, 0, 1, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "at least 1", slrf_solver_lowest(solver, -3, &result, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "6 rows", slrf_solver_update(solver, long_k, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "K is of type SLRF_FLOAT", slrf_solver_update(solver, single_k, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "not finite", slrf_solver_start_from(solver, 2, block, 5, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "leading dimension", slrf_solver_start_from(solver, 2, block, 4, &error));
    EXPECT(SLRF_ERROR_MEMORY, "not enough memory", slrf_solver_start_from(solver, INT64_MAX, block, 5, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`apply` is a null", slrf_solver_set_preconditioner(solver, NULL, NULL, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`prepare` is a null", slrf_solver_set_shifted_solve(solver, 0, NULL, band_solve, NULL, NULL, &error));
    slrf_result_free(solved(&pencil, solver, 2));
    slrf_solver_free(solver);
    slrf_matrix_free(k), slrf_matrix_free(long_k), slrf_matrix_free(single_k), slrf_matrix_free(negative);
}

static void senseless_options(void) {
    slrf_options *o;
    EXPECT(SLRF_ERROR_ARGUMENT, "not a known preset", slrf_options_new(9, &o, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`options` is a null", slrf_options_set_integer(o, SLRF_OPTION_SEED, 1, &error));
    o = serial_options();
    EXPECT(SLRF_ERROR_ARGUMENT, "threads must be at least 1", slrf_options_set_integer(o, SLRF_OPTION_THREADS, -2, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "SLRF_KRYLOV_", slrf_options_set_integer(o, SLRF_OPTION_KRYLOV, 77, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "integer option", slrf_options_set_integer(o, SLRF_OPTION_TOLERANCE, 1, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "tolerance must lie", slrf_options_set_real(o, SLRF_OPTION_TOLERANCE, NAN, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "drop tolerance", slrf_options_set_real(o, SLRF_OPTION_DROP_TOLERANCE, 2, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "poles", slrf_options_set_filter(o, SLRF_FILTER_MIDPOINT, 0, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "not a known filter", slrf_options_set_filter(o, 77, 4, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`poles` is a null", slrf_options_set_custom_filter(o, 1, NULL, NULL, &error));

    string pencil = string_of(5, SLRF_DOUBLE);
    slrf_solver *solver = stored_solver(&pencil, NULL);
    OK(slrf_solver_set_options(solver, o, &error));
    OK(slrf_options_set_integer(o, SLRF_OPTION_FORM, SLRF_FORM_DIRECT, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "needs a filter", slrf_solver_set_options(solver, o, &error));
    slrf_result_free(solved(&pencil, solver, 2));
    slrf_solver_free(solver);
    slrf_options_free(o);
}

int main(void) {
    malformed_matrices();
    sizes_and_pointers();
    unfit_pencils();
    misused_solvers();
    senseless_options();
    return 0;
}
