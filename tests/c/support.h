/* What the C tests share: checks, and a pencil with known eigenvalues. */
#ifndef SUPPORT_H
#define SUPPORT_H

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <slrf.h>

#define COUNT_OF(array) ((int)(sizeof(array) / sizeof *(array)))

#define CHECK(condition)                                                       \
    do {                                                                       \
        if (!(condition)) {                                                    \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            exit(1);                                                           \
        }                                                                      \
    } while (0)

/* `call` is given `&error`. It must return `expected`, with `words` in its message. */
#define EXPECT(expected, words, call)                                                              \
    do {                                                                                           \
        slrf_error error;                                                                          \
        slrf_status returned = (call);                                                             \
        if (returned != (expected) || error.status != returned || !strstr(error.message, words)) { \
            fprintf(stderr, "%s:%d: status %d: %s\n", __FILE__, __LINE__, returned, error.message);  \
            exit(1);                                                                               \
        }                                                                                          \
    } while (0)
#define OK(call) EXPECT(SLRF_OK, "", call)

/* A Hermitian tridiagonal Toeplitz matrix; `above` is the entry (i, i + 1). */
typedef struct {
    int n;
    slrf_scalar scalar;
    double centre;
    double complex above;
} band;

/* K and M of a string of linear elements. For a complex type a phase turns the unknowns, which
 * changes the eigenvectors but not the eigenvalues. */
typedef struct {
    band k, m;
} string;

string string_of(int n, slrf_scalar scalar);
/* `mode` counts from 0. */
double eigenvalue(const string *pencil, int mode);
/* A number between the eigenvalues `modes - 1` and `modes`. */
double above(const string *pencil, int modes);
double complex entry(const band *matrix, int row, int column);
double complex load(slrf_scalar scalar, const void *array, int64_t index);
void store(slrf_scalar scalar, void *array, int64_t index, double complex value);
int32_t band_apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy);
int32_t band_solve(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy);

slrf_matrix *stored(const band *matrix);
/* Options for one thread. */
slrf_options *serial_options(void);
/* These free the matrices and the options. Null options stand for serial_options(). */
slrf_solver *solver_of(slrf_matrix *k, slrf_matrix *m, slrf_options *options);
slrf_solver *stored_solver(const string *pencil, slrf_options *options);
slrf_solver *callback_solver(string *pencil, slrf_options *options);
/* Checks the count, the values, the residuals and M-orthonormality, without slrf's help. */
void check_modes(const string *pencil, const slrf_result *result, int first, int count);
/* Solves for the lowest `count` modes by an interval, and checks them. */
slrf_result *solved(const string *pencil, slrf_solver *solver, int count);

/* qemu-user has a thread of its own in the process, which may run on every processor. */
#define EMULATOR_THREADS (getenv("EMULATED") ? 1 : 0)

#endif
