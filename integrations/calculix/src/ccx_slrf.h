/* What the edited ccx calls in place of ARPACK.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef CCX_SLRF_H
#define CCX_SLRF_H

#include <stdbool.h>
#include <stddef.h>

/* A matrix as ccx holds it: the diagonal, and below it compressed columns counted from 1. */
typedef struct {
    int order;
    const int *column_starts;
    const int *rows;
    const double *diagonal;
    const double *below;
    /* The entries opposite to `below`, or null if ccx takes the matrix for symmetric. */
    const double *above;
} ccx_matrix;

/* The solves give the `*count` modes that ARPACK would converge to at `shift`, in ascending order and in arrays for
 * ccx to free. If they return false they have printed why and changed nothing, and ARPACK must do the work. */

/* K x = lambda M x, with M-orthonormal vectors. It lowers `*count` if the model has fewer modes. */
bool ccx_slrf_frequency(ccx_matrix stiffness, ccx_matrix mass, double shift, int *count, double **values,
                        double **vectors);

/* The same for one nodal diameter of a cyclic model. Its matrices are [A -B; B A], which stands for A + iB. */
bool ccx_slrf_cyclic_frequency(ccx_matrix stiffness, ccx_matrix mass, double shift, int *count, double **values,
                               double **vectors);

/* K x = lambda G x, with K-orthonormal vectors. */
bool ccx_slrf_buckling(ccx_matrix stiffness, ccx_matrix geometric, double shift, int *count, double **values,
                       double **vectors);

#endif
