#include "grid.h"

#include <math.h>
#include <stdlib.h>

int grid_order(const struct grid *grid) { return grid->nodes[0] * grid->nodes[1] * grid->nodes[2]; }

/* Entry (i, j) of the matrix of a line of elements along `axis`, for |i - j| <= 1. */
static double line_entry(const struct grid *grid, enum form form, int axis, int i, int j) {
    double share = grid->is_free && (i == 0 || i == grid->nodes[axis] - 1) ? 0.5 : 1;
    if (form == STIFFNESS) return i == j ? 2 * share : -1;
    if (!grid->has_mass) return i == j;
    return i == j ? 4 * share / 6 : 1.0 / 6;
}

static double box_entry(const struct grid *grid, enum form form, const int *from, const int *to) {
    double k[3], m[3];
    for (int axis = 0; axis < 3; axis++) {
        k[axis] = line_entry(grid, STIFFNESS, axis, from[axis], to[axis]);
        m[axis] = line_entry(grid, MASS, axis, from[axis], to[axis]);
    }
    return form == MASS ? m[0] * m[1] * m[2] : k[0] * m[1] * m[2] + m[0] * k[1] * m[2] + m[0] * m[1] * k[2];
}

struct matrix assemble(const struct grid *grid, enum form form, char part) {
    const int *nodes = grid->nodes;
    int n = grid_order(grid), entries = 0;
    struct matrix matrix = {calloc(n + 1, sizeof(int)), calloc(27 * n, sizeof(int)),
                            calloc(27 * n, sizeof(double complex)), calloc(27 * n, sizeof(double))};
    for (int row = 0; row < n; row++) {
        matrix.starts[row] = entries + 1;
        int from[3] = {row % nodes[0], row / nodes[0] % nodes[1], row / nodes[0] / nodes[1]};
        for (int step = 0; step < 27; step++) {
            int to[3] = {from[0] + step % 3 - 1, from[1] + step / 3 % 3 - 1, from[2] + step / 9 - 1};
            int column = to[0] + nodes[0] * (to[1] + nodes[1] * to[2]);
            bool is_stored = !(part == 'U' && column < row) && !(part == 'L' && column > row);
            for (int axis = 0; axis < 3; axis++) is_stored = is_stored && to[axis] >= 0 && to[axis] < nodes[axis];
            if (!is_stored) continue;
            double value = box_entry(grid, form, from, to);
            matrix.columns[entries] = column + 1;
            matrix.real_values[entries] = value;
            matrix.values[entries++] = grid->is_complex ? value * cexp(0.7 * I * (row - column)) : value;
        }
    }
    matrix.starts[n] = entries + 1;
    return matrix;
}

void free_matrix(struct matrix *matrix) {
    free(matrix->starts);
    free(matrix->columns);
    free(matrix->values);
    free(matrix->real_values);
}

static double line_eigenvalue(const struct grid *grid, int axis, int wave) {
    int nodes = grid->nodes[axis];
    double angle = acos(-1) * (grid->is_free ? wave / (nodes - 1.0) : (wave + 1) / (nodes + 1.0));
    double stiffness = 4 * pow(sin(angle / 2), 2);
    return grid->has_mass ? stiffness / (1 - stiffness / 6) : stiffness;
}

static int ascending(const void *a, const void *b) {
    double difference = *(const double *)a - *(const double *)b;
    return (difference > 0) - (difference < 0);
}

double *exact_eigenvalues(const struct grid *grid) {
    int n = grid_order(grid);
    double *values = calloc(n, sizeof *values);
    for (int i = 0; i < n; i++) {
        for (int axis = 0, waves = i; axis < 3; waves /= grid->nodes[axis++]) {
            values[i] += line_eigenvalue(grid, axis, waves % grid->nodes[axis]);
        }
    }
    qsort(values, n, sizeof *values, ascending);
    return values;
}
