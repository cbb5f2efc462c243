/* SPDX-License-Identifier: MIT OR Apache-2.0 */
#include "structure.h"

#include <float.h>
#include <math.h>

/* An entry is a sum over elements, whose terms the two diagonal entries bound. So they set the size of its rounding. */
static bool same_entry(ccx_matrix matrix, int row, int column, double value, double other) {
    double scale = sqrt(fabs(matrix.diagonal[row])) * sqrt(fabs(matrix.diagonal[column]));
    return fabs(value - other) <= 8 * DBL_EPSILON * scale;
}

bool ccx_is_symmetric(ccx_matrix matrix) {
    if (!matrix.above) return true;
    for (int column = 0; column < matrix.order; column++)
        for (int at = matrix.column_starts[column] - 1; at < matrix.column_starts[column + 1] - 1; at++)
            if (!same_entry(matrix, matrix.rows[at] - 1, column, matrix.below[at], matrix.above[at])) return false;
    return true;
}

/* ccx keeps the rows of a column in ascending order. */
static double entry_below(ccx_matrix matrix, int row, int column) {
    int first = matrix.column_starts[column] - 1, end = matrix.column_starts[column + 1] - 1;
    while (first < end) {
        int middle = first + (end - first) / 2, found = matrix.rows[middle] - 1;
        if (found == row) return matrix.below[middle];
        if (found < row) first = middle + 1;
        else end = middle;
    }
    return 0.0;
}

/* What an entry below the diagonal must be: A comes twice, and B is skew. */
static double twin_of(ccx_matrix matrix, int row, int column) {
    int half = matrix.order / 2;
    if (row < half) return entry_below(matrix, row + half, column + half);
    if (column >= half) return entry_below(matrix, row - half, column - half);
    return -entry_below(matrix, column + half, row - half);
}

bool ccx_is_doubled_hermitian(ccx_matrix matrix) {
    if (matrix.order % 2 != 0) return false;
    int half = matrix.order / 2;
    for (int row = 0; row < half; row++)
        if (!same_entry(matrix, row, row, matrix.diagonal[row], matrix.diagonal[row + half])) return false;
    for (int column = 0; column < matrix.order; column++)
        for (int at = matrix.column_starts[column] - 1; at < matrix.column_starts[column + 1] - 1; at++) {
            int row = matrix.rows[at] - 1;
            if (!same_entry(matrix, row, column, matrix.below[at], twin_of(matrix, row, column))) return false;
        }
    return true;
}
