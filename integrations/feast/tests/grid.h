/* Pencils with known eigenvalues: the Laplacian on a box of trilinear elements. */

#ifndef GRID_H
#define GRID_H

#include <complex.h>
#include <stdbool.h>

struct grid {
    int nodes[3];
    /* A phase for each unknown makes the matrices complex, and keeps their eigenvalues. */
    bool is_complex;
    /* Otherwise the mass is the identity. */
    bool has_mass;
    /* Otherwise the faces are held. It needs a mass. */
    bool is_free;
};

/* Compressed rows, counted from 1. */
struct matrix {
    int *starts, *columns;
    double complex *values;
    double *real_values;
};

enum form { STIFFNESS, MASS };

int grid_order(const struct grid *grid);

/* `part` is 'U', 'L' or 'F'. */
struct matrix assemble(const struct grid *grid, enum form form, char part);

void free_matrix(struct matrix *matrix);

/* All of them, ascending. The caller frees them. */
double *exact_eigenvalues(const struct grid *grid);

#endif
