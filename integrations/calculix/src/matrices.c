/* SPDX-License-Identifier: MIT OR Apache-2.0 */
#include "matrices.h"

#include <stdio.h>
#include <stdlib.h>

static int64_t entries_of(ccx_matrix matrix) {
    return (int64_t)matrix.order + matrix.column_starts[matrix.order] - 1;
}

slrf_status ccx_matrix_to_slrf(ccx_matrix matrix, slrf_scalar scalar, bool keep_zeros, slrf_matrix **copy,
                               slrf_error *error) {
    int parts = scalar == SLRF_COMPLEX_DOUBLE ? 2 : 1, order = matrix.order / parts;
    size_t most_entries = (size_t)order + (size_t)matrix.column_starts[order] - 1;
    int64_t *starts = malloc(((size_t)order + 1) * sizeof *starts);
    int32_t *rows = malloc(most_entries * sizeof *rows);
    double *values = calloc(most_entries * parts, sizeof *values);
    slrf_status status = SLRF_ERROR_MEMORY;
    if (starts && rows && values) {
        int64_t used = 0;
        for (int column = 0; column < order; column++) {
            starts[column] = used;
            rows[used] = column;
            values[parts * used++] = matrix.diagonal[column];
            for (int at = matrix.column_starts[column] - 1; at < matrix.column_starts[column + 1] - 1; at++) {
                /* The real and the imaginary part go as two entries, which slrf adds up. */
                int part = matrix.rows[at] > order, row = matrix.rows[at] - 1 - part * order;
                if (row <= column || (!keep_zeros && matrix.below[at] == 0.0)) continue;
                rows[used] = row;
                values[parts * used++ + part] = matrix.below[at];
            }
        }
        starts[order] = used;
        status = slrf_matrix_csc(scalar, SLRF_LOWER | SLRF_POINTER_64, order, used, starts, rows, values, copy, error);
    } else {
        snprintf(error->message, sizeof error->message, "there is no memory for a copy of the matrices");
    }
    free(starts);
    free(rows);
    free(values);
    return status;
}

static bool write_matrix_market(ccx_matrix matrix, const char *path) {
    FILE *file = fopen(path, "w");
    if (!file) return false;
    int64_t entries = matrix.above ? 2 * entries_of(matrix) - matrix.order : entries_of(matrix);
    fprintf(file, "%%%%MatrixMarket matrix coordinate real %s\n", matrix.above ? "general" : "symmetric");
    fprintf(file, "%d %d %lld\n", matrix.order, matrix.order, (long long)entries);
    for (int column = 1; column <= matrix.order; column++) {
        fprintf(file, "%d %d %.17g\n", column, column, matrix.diagonal[column - 1]);
        for (int at = matrix.column_starts[column - 1]; at < matrix.column_starts[column]; at++) {
            fprintf(file, "%d %d %.17g\n", matrix.rows[at - 1], column, matrix.below[at - 1]);
            if (matrix.above) fprintf(file, "%d %d %.17g\n", column, matrix.rows[at - 1], matrix.above[at - 1]);
        }
    }
    bool failed = ferror(file);
    return fclose(file) == 0 && !failed;
}

static void dump_matrix(ccx_matrix matrix, const char *prefix, int number, const char *name) {
    char path[4096];
    int length = snprintf(path, sizeof path, "%s%d-%s.mtx", prefix, number, name);
    if (length >= (int)sizeof path || !write_matrix_market(matrix, path))
        printf(" *WARNING in slrf: cannot write %s\n", path);
}

void ccx_dump_pencil(ccx_matrix stiffness, ccx_matrix right, const char *right_name) {
    static int dumped;
    const char *prefix = getenv("CCX_SLRF_DUMP");
    if (!prefix) return;
    dumped++;
    dump_matrix(stiffness, prefix, dumped, "K");
    dump_matrix(right, prefix, dumped, right_name);
}
