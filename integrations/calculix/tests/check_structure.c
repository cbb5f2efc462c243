/* Hands the solves small matrices with and without the structure that they need, as no deck can.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "ccx_slrf.h"
#include "structure.h"

enum { ORDER = 4, MOST_BELOW = ORDER * (ORDER - 1) / 2 };

typedef struct {
    double at[ORDER][ORDER];
} dense;

typedef struct {
    int column_starts[ORDER + 1], rows[MOST_BELOW];
    double diagonal[ORDER], below[MOST_BELOW], above[MOST_BELOW];
} storage;

/* [20, 5 - 12i; 5 + 12i, 20] has the eigenvalues 7 and 33. */
static const dense STIFFNESS = {{{20, 5, 0, 12}, {5, 20, -12, 0}, {0, -12, 20, 5}, {12, 0, 5, 20}}};
static const dense MASS = {{{1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}, {0, 0, 0, 1}}};

static int failures;

static void expect(bool holds, const char *what) {
    if (!holds) fprintf(stderr, "FAIL %s\n", what);
    failures += !holds;
}

/* Zeros are not stored, so that an entry may lack its twin. */
static ccx_matrix stored(dense matrix, storage *arrays) {
    int used = 0;
    for (int column = 0; column < ORDER; column++) {
        arrays->column_starts[column] = used + 1;
        arrays->diagonal[column] = matrix.at[column][column];
        for (int row = column + 1; row < ORDER; row++) {
            if (matrix.at[row][column] == 0.0 && matrix.at[column][row] == 0.0) continue;
            arrays->rows[used] = row + 1;
            arrays->below[used] = matrix.at[row][column];
            arrays->above[used++] = matrix.at[column][row];
        }
    }
    arrays->column_starts[ORDER] = used + 1;
    return (ccx_matrix){ORDER, arrays->column_starts, arrays->rows, arrays->diagonal, arrays->below, arrays->above};
}

/* Each mode must satisfy the real pencil, and have the value that the closed form gives. */
static void expect_modes(double shift, int requested, int count, const double *expected) {
    storage k, m;
    double *values, *vectors;
    ccx_matrix stiffness = stored(STIFFNESS, &k), mass = stored(MASS, &m);
    bool solved = ccx_slrf_cyclic_frequency(stiffness, mass, shift, &requested, &values, &vectors);
    expect(solved && requested == count, "the number of modes");
    if (!solved) return;
    for (int mode = 0; mode < requested && mode < count; mode++) {
        const double *x = vectors + mode * ORDER;
        expect(fabs(values[mode] - expected[mode]) < 1e-12, "an eigenvalue");
        for (int row = 0; row < ORDER; row++) {
            double residual = -values[mode] * x[row];
            for (int column = 0; column < ORDER; column++) residual += STIFFNESS.at[row][column] * x[column];
            expect(fabs(residual) < 1e-12, "a residual");
            expect(fabs(x[row]) > 1e-8, "ccx can divide by both parts of each entry");
        }
        for (int other = 0; other <= mode; other++) {
            double product = 0.0;
            for (int row = 0; row < ORDER; row++) product += x[row] * vectors[other * ORDER + row];
            expect(fabs(product - (other == mode)) < 1e-12, "the modes are orthonormal");
        }
    }
    free(values);
    free(vectors);
}

static void expect_refusal(dense stiffness, dense mass, const char *what) {
    storage k, m;
    int count = 2;
    double *values = NULL, *vectors = NULL;
    bool solved = ccx_slrf_cyclic_frequency(stored(stiffness, &k), stored(mass, &m), 1.0, &count, &values, &vectors);
    expect(!solved && count == 2 && !values && !vectors, what);
}

static dense changed(dense matrix, int row, int column, double change, bool symmetrically) {
    matrix.at[row][column] += change;
    if (symmetrically && row != column) matrix.at[column][row] += change;
    return matrix;
}

static int occurrences(FILE *log, const char *text) {
    char line[256];
    int count = 0;
    rewind(log);
    while (fgets(line, sizeof line, log)) count += strstr(line, text) != NULL;
    return count;
}

int main(void) {
    FILE *terminal = stdout, *log = stdout = tmpfile();
    if (!log) return perror("tmpfile"), 1;
    unsetenv("CCX_EIGENSOLVER");
    unsetenv("CCX_SLRF_DUMP");

    expect_modes(1.0, 2, 2, (double[]){7, 7});
    expect_modes(1.0, 3, 3, (double[]){7, 7, 33});
    expect_modes(30.0, 2, 2, (double[]){33, 33});
    expect_modes(30.0, 3, 3, (double[]){7, 33, 33});
    expect_modes(1.0, 7, 4, (double[]){7, 7, 33, 33});

    int not_hermitian = 0, unsymmetric = 0;
    for (int row = 0; row < ORDER; row++)
        for (int column = 0; column <= row; column++) {
            expect_refusal(changed(STIFFNESS, row, column, 1e-12, true), MASS, "K is not Hermitian");
            expect_refusal(STIFFNESS, changed(MASS, row, column, 1e-12, true), "M is not Hermitian");
            not_hermitian += 2;
            if (row == column) continue;
            expect_refusal(changed(STIFFNESS, column, row, 1e-12, false), MASS, "K is unsymmetric");
            expect_refusal(STIFFNESS, changed(MASS, column, row, 1e-12, false), "M is unsymmetric");
            unsymmetric += 2;
        }
    expect(occurrences(log, "ARPACK: the cyclic matrices are not") == not_hermitian, "the log says not Hermitian");
    expect(occurrences(log, "ARPACK: the matrices are unsymmetric") == unsymmetric, "the log says unsymmetric");

    storage arrays;
    ccx_matrix rounded = stored(changed(STIFFNESS, 1, 0, 1e-15, false), &arrays);
    expect(ccx_is_symmetric(rounded) && ccx_is_doubled_hermitian(rounded), "rounding is let through");
    ccx_matrix odd = stored(MASS, &arrays);
    odd.order = 3;
    expect(!ccx_is_doubled_hermitian(odd), "an odd order is refused");

    if (failures == 0) fputs("Hermitian pencils are solved, and others refused.\n", terminal);
    return failures != 0;
}
