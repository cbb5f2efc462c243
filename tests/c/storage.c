/* Every way to hand over a matrix gives the same modes. */
#include "support.h"

enum { N = 9, ROOM = 6 * N, CSR = 0, CSC, TRIPLETS };

static void put(void *array, int is_wide, int index, int value) {
    if (is_wide) ((int64_t *)array)[index] = value;
    else ((int32_t *)array)[index] = value;
}

/* Each line runs backwards, and each entry comes in two unequal parts. */
static slrf_matrix *encoded(const band *a, int layout, slrf_storage storage) {
    int base = !!(storage & SLRF_BASE_1), wide = storage & SLRF_INDEX_64, used = 0;
    void *pointers = malloc((N + 1) * 8), *lines = malloc(ROOM * 8), *others = malloc(ROOM * 8);
    void *values = malloc(ROOM * sizeof(double complex));
    for (int line = 0; line <= N; line++) {
        put(pointers, storage & SLRF_POINTER_64, line, used + base);
        for (int part = 0; part < 6 && line < N; part++) {
            int other = line + 1 - part % 3, row = layout == CSC ? other : line, column = line + other - row;
            if (other < 0 || other >= N) continue;
            if ((storage & SLRF_UPPER && row > column) || (storage & SLRF_LOWER && row < column)) continue;
            put(lines, wide, used, line + base);
            put(others, wide, used, other + base);
            store(a->scalar, values, used++, (part < 3 ? 2 : -1) * entry(a, row, column));
        }
    }
    slrf_matrix *matrix;
    if (layout == CSR) OK(slrf_matrix_csr(a->scalar, storage, N, ROOM, pointers, others, values, &matrix, &error));
    else if (layout == CSC) OK(slrf_matrix_csc(a->scalar, storage, N, used, pointers, others, values, &matrix, &error));
    else OK(slrf_matrix_triplets(a->scalar, storage, N, used, lines, others, values, &matrix, &error));
    free(pointers), free(lines), free(others), free(values);
    return matrix;
}

static void every_encoding(void) {
    for (slrf_scalar scalar = SLRF_FLOAT; scalar <= SLRF_COMPLEX_DOUBLE; scalar++) {
        string pencil = string_of(N, scalar);
        for (int layout = CSR; layout <= TRIPLETS; layout++)
            for (slrf_storage storage = 0; storage < 2 * SLRF_POINTER_64; storage++) {
                if (storage & SLRF_UPPER && storage & SLRF_LOWER) continue;
                slrf_solver *solver = solver_of(encoded(&pencil.k, layout, storage), encoded(&pencil.m, layout, storage), NULL);
                slrf_result_free(solved(&pencil, solver, 3));
                slrf_solver_free(solver);
            }
    }
}

static void lumped_and_absent_mass(void) {
    for (slrf_scalar scalar = SLRF_FLOAT; scalar <= SLRF_COMPLEX_DOUBLE; scalar++)
        for (int mass = 1; mass <= 2; mass++) {
            string pencil = string_of(N, scalar);
            pencil.m = (band){N, scalar, mass, 0};
            slrf_matrix *m = NULL;
            void *diagonal = malloc(N * sizeof(double complex));
            for (int i = 0; i < N; i++) store(scalar, diagonal, i, mass);
            if (mass != 1) OK(slrf_matrix_diagonal(scalar, N, diagonal, &m, &error));
            free(diagonal);
            slrf_solver *solver = solver_of(stored(&pencil.k), m, NULL);
            slrf_result_free(solved(&pencil, solver, 4));
            slrf_solver_free(solver);
        }
}

static void the_one_call(void) {
    /* The lower triangle, counted from 1, with a zero that pads the upper one. */
    const int32_t pointers[] = {1, 3, 5, 7}, columns[] = {1, 2, 1, 2, 2, 3};
    const double k[] = {2.25, 0, -1, 2.25, -1, 2.25}, m[] = {4, 0, 1, 4, 1, 4}, lumped[] = {3, 3, 3};
    for (int kind = 0; kind < 3; kind++) {
        string pencil = string_of(3, SLRF_DOUBLE);
        if (kind > 0) pencil.m = (band){3, SLRF_DOUBLE, kind == 1 ? 3 : 1, 0};
        slrf_result *result;
        OK(slrf_solve_csr(SLRF_LOWER | SLRF_BASE_1, 3, pointers, columns, k, kind ? NULL : pointers, kind ? NULL : columns,
                          kind == 0 ? m : kind == 1 ? lumped : NULL, above(&pencil, 1), 100, &result, &error));
        check_modes(&pencil, result, 1, 2);
        slrf_result_free(result);
    }
}

static void vectors_with_a_leading_dimension(void) {
    enum { LD = N + 2, COLUMNS = 4 };
    string pencil = string_of(N, SLRF_DOUBLE);
    slrf_solver *solver = stored_solver(&pencil, NULL);
    slrf_result *result = solved(&pencil, solver, 3);
    slrf_solver_free(solver);

    double room[COLUMNS * LD];
    const double *x = slrf_result_vectors(result);
    for (int i = 0; i < COLUMNS * LD; i++) room[i] = 7;
    EXPECT(SLRF_ERROR_ARGUMENT, "room for 2 columns", slrf_result_copy_vectors(result, 2, room, LD, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "leading dimension", slrf_result_copy_vectors(result, 3, room, N - 1, &error));
    EXPECT(SLRF_ERROR_ARGUMENT, "`vectors` is a null", slrf_result_copy_vectors(result, 3, NULL, LD, &error));
    CHECK(room[0] == 7);
    OK(slrf_result_copy_vectors(result, COLUMNS, room, LD, &error));
    for (int i = 0; i < COLUMNS * LD; i++) CHECK(room[i] == (i % LD < N && i / LD < 3 ? x[i / LD * N + i % LD] : 7));
    slrf_result_free(result);
}

int main(void) {
    every_encoding();
    lumped_and_absent_mass();
    the_one_call();
    vectors_with_a_leading_dimension();
    return 0;
}
