/* One call of a FEAST driver, as the parts of this library pass it on. */

#ifndef CALL_H
#define CALL_H

#include <slrf.h>
#include <stdbool.h>
#include <stddef.h>

enum info {
    INFO_OK = 0,
    INFO_NO_EIGENVALUE = 1,
    INFO_NOT_CONVERGED = 2,
    INFO_M0_TOO_SMALL = 3,
    INFO_SUBSPACE_ONLY = 4,
    INFO_COUNT_ONLY = 5,
    INFO_BAD_PARAMETER = 100, /* plus its number */
    INFO_EMPTY_INTERVAL = 200,
    INFO_NO_MEMORY = -1,
    INFO_SOLVER_FAILED = -2,
    INFO_B_MAY_BE_INDEFINITE = -3,
    INFO_B_INDEFINITE = -4,
    INFO_BAD_ARGUMENT = -100, /* less its position */
};

/* Compressed rows, counted from 1. A complex value takes two doubles. */
struct csr {
    const double *values;
    const int *starts, *columns;
};

struct call {
    bool is_complex, has_b;
    char uplo;
    int n, m0;
    struct csr a, b;
    const int *fpm;
    double *emin, *emax;
    double *epsout, *e, *x, *res;
    int *loop, *m;
};

static inline size_t doubles_per_value(const struct call *call) { return call->is_complex ? 2 : 1; }

static inline size_t doubles_per_vector(const struct call *call) { return doubles_per_value(call) * (size_t)call->n; }

#endif
