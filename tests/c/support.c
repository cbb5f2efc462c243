#include "support.h"

string string_of(int n, slrf_scalar scalar) {
    double complex phase = scalar >= SLRF_COMPLEX_FLOAT ? 0.6 + 0.8 * I : 1;
    return (string){{n, scalar, 2.25, -phase}, {n, scalar, 4, phase}};
}

double eigenvalue(const string *pencil, int mode) {
    double c = 2 * cos((mode + 1) * acos(-1.0) / (pencil->k.n + 1));
    return (pencil->k.centre - c * cabs(pencil->k.above)) / (pencil->m.centre + c * cabs(pencil->m.above));
}

double above(const string *pencil, int modes) {
    return (eigenvalue(pencil, modes - 1) + eigenvalue(pencil, modes)) / 2;
}

double complex entry(const band *matrix, int row, int column) {
    return row == column ? matrix->centre : row < column ? matrix->above : conj(matrix->above);
}

double complex load(slrf_scalar scalar, const void *array, int64_t index) {
    switch (scalar) {
    case SLRF_FLOAT: return ((const float *)array)[index];
    case SLRF_DOUBLE: return ((const double *)array)[index];
    case SLRF_COMPLEX_FLOAT: return ((const float complex *)array)[index];
    default: return ((const double complex *)array)[index];
    }
}

void store(slrf_scalar scalar, void *array, int64_t index, double complex value) {
    switch (scalar) {
    case SLRF_FLOAT: ((float *)array)[index] = (float)creal(value); break;
    case SLRF_DOUBLE: ((double *)array)[index] = creal(value); break;
    case SLRF_COMPLEX_FLOAT: ((float complex *)array)[index] = (float complex)value; break;
    default: ((double complex *)array)[index] = value;
    }
}

static double complex row_product(const band *a, const void *x, int64_t start, int row) {
    double complex sum = 0;
    for (int column = row - 1; column <= row + 1; column++)
        if (column >= 0 && column < a->n) sum += entry(a, row, column) * load(a->scalar, x, start + column);
    return sum;
}

int32_t band_apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    const band *a = context;
    CHECK(rows == a->n && columns > 0 && ldx >= rows && ldy >= rows);
    for (int64_t j = 0; j < columns; j++)
        for (int i = 0; i < rows; i++) store(a->scalar, y, j * ldy + i, row_product(a, x, j * ldx, i));
    return 0;
}

/* For a definite band. */
int32_t band_solve(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    const band *a = context;
    double complex pivots[rows], z[rows];
    for (int64_t j = 0; j < columns; j++) {
        for (int i = 0; i < rows; i++) {
            double complex factor = i > 0 ? conj(a->above) / creal(pivots[i - 1]) : 0;
            pivots[i] = a->centre - factor * a->above;
            z[i] = load(a->scalar, x, j * ldx + i) - (i > 0 ? factor * z[i - 1] : 0);
        }
        for (int64_t i = rows - 1; i >= 0; i--) {
            z[i] = (z[i] - (i + 1 < rows ? a->above * z[i + 1] : 0)) / creal(pivots[i]);
            store(a->scalar, y, j * ldy + i, z[i]);
        }
    }
    return 0;
}

slrf_matrix *stored(const band *a) {
    int entries = 2 * a->n - 1;
    int32_t rows[entries], columns[entries];
    void *values = malloc(entries * sizeof(double complex));
    for (int index = 0; index < entries; index++) {
        rows[index] = index / 2;
        columns[index] = (index + 1) / 2;
        store(a->scalar, values, index, entry(a, rows[index], columns[index]));
    }
    slrf_matrix *matrix;
    OK(slrf_matrix_triplets(a->scalar, SLRF_UPPER, a->n, entries, rows, columns, values, &matrix, &error));
    free(values);
    return matrix;
}

slrf_options *serial_options(void) {
    slrf_options *options;
    OK(slrf_options_new(SLRF_PRESET_DEFAULT, &options, &error));
    OK(slrf_options_set_integer(options, SLRF_OPTION_THREADS, 1, &error));
    return options;
}

slrf_solver *solver_of(slrf_matrix *k, slrf_matrix *m, slrf_options *options) {
    slrf_solver *solver;
    if (!options) options = serial_options();
    OK(slrf_solver_new(k, m, options, &solver, &error));
    slrf_matrix_free(k);
    slrf_matrix_free(m);
    slrf_options_free(options);
    return solver;
}

slrf_solver *stored_solver(const string *pencil, slrf_options *options) {
    return solver_of(stored(&pencil->k), stored(&pencil->m), options);
}

slrf_solver *callback_solver(string *pencil, slrf_options *options) {
    slrf_matrix *k, *m;
    OK(slrf_matrix_callback(pencil->k.scalar, pencil->k.n, band_apply, &pencil->k, &k, &error));
    OK(slrf_matrix_callback(pencil->m.scalar, pencil->m.n, band_apply, &pencil->m, &m, &error));
    return solver_of(k, m, options);
}

void check_modes(const string *pencil, const slrf_result *result, int first, int count) {
    slrf_scalar scalar = pencil->k.scalar;
    int n = pencil->k.n;
    double tolerance = scalar == SLRF_FLOAT || scalar == SLRF_COMPLEX_FLOAT ? 1e-4 : 1e-8;
    CHECK(slrf_result_status(result) == SLRF_OK && slrf_result_count(result) == count);
    CHECK(slrf_result_rows(result) == n && slrf_result_scalar(result) == scalar);
    const void *x = slrf_result_vectors(result);
    for (int mode = 0; mode < count; mode++) {
        double value = slrf_result_values(result)[mode], residual = 0, size = 0;
        CHECK(fabs(value / eigenvalue(pencil, first + mode) - 1) < tolerance);
        CHECK(slrf_result_flags(result)[mode] & SLRF_PAIR_CONVERGED);
        double complex own = 0, with_first = 0;
        for (int i = 0; i < n; i++) {
            double complex mx = row_product(&pencil->m, x, mode * n, i);
            residual = hypot(residual, cabs(row_product(&pencil->k, x, mode * n, i) - value * mx));
            size = hypot(size, cabs(value * mx));
            own += conj(load(scalar, x, mode * n + i)) * mx;
            with_first += conj(load(scalar, x, i)) * mx;
        }
        /* In single precision, rounding the entries and the products adds to the residual. */
        CHECK(residual < 1.1 * tolerance * size);
        CHECK(cabs(own - 1) < tolerance && (mode == 0 || cabs(with_first) < tolerance));
    }
}

slrf_result *solved(const string *pencil, slrf_solver *solver, int count) {
    slrf_result *result;
    OK(slrf_solver_solve(solver, 0, above(pencil, count), &result, &error));
    check_modes(pencil, result, 0, count);
    return result;
}
