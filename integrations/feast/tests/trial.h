/* One FEAST call on a grid, and the checks of its answer. A failed check ends the program. */

#ifndef TRIAL_H
#define TRIAL_H

#include "grid.h"

struct trial {
    const char *name;
    struct grid grid;
    double *exact;
    struct matrix a, b;
    char uplo;
    int n, m0, fpm[128];
    double emin, emax;
    double *e, *res, epsout;
    /* Real or complex, as the grid is. */
    double *x;
    int m, loop, info;
};

/* Ready to ask for `count` modes from number `first` on, counted from 0, with room for half as many again. */
struct trial new_trial(const char *name, struct grid grid, char part, int first, int count);

void run(struct trial *trial);

void require(const struct trial *trial, bool holds, const char *what);

/* The answer is these modes of the closed form, with orthonormal vectors whose residuals are as `res` says. */
void require_modes(const struct trial *trial, int first, int count);

/* Requires `info`, prints the line that the libraries must agree on, and frees the trial. */
void conclude(struct trial *trial, int info);

#endif
