/* FEAST's sparse Hermitian drivers, served by slrf. A program that includes mkl.h or feast.h does not need this file.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */

#ifndef SLRF_FEAST_H
#define SLRF_FEAST_H

#ifdef __cplusplus
extern "C" {
#endif

/* Sets the first 64 parameters to their defaults. */
void feastinit(int *fpm);

/* The `m` eigenpairs of A x = e B x in [emin, emax]. Matrices are compressed rows, counted from 1.
 * `e` and `res` have room for `m0` numbers, and `x` for `m0` columns of length `n`. */
void dfeast_scsrgv(const char *uplo, const int *n, const double *a, const int *ia, const int *ja, const double *b,
                   const int *ib, const int *jb, int *fpm, double *epsout, int *loop, double *emin, double *emax,
                   int *m0, double *e, double *x, int *m, double *res, int *info);

/* B is the identity. */
void dfeast_scsrev(const char *uplo, const int *n, const double *a, const int *ia, const int *ja, int *fpm,
                   double *epsout, int *loop, double *emin, double *emax, int *m0, double *e, double *x, int *m,
                   double *res, int *info);

/* The same for Hermitian matrices: `a`, `b` and `x` hold complex numbers of any type that is two doubles. */
void zfeast_hcsrgv(const char *uplo, const int *n, const void *a, const int *ia, const int *ja, const void *b,
                   const int *ib, const int *jb, int *fpm, double *epsout, int *loop, double *emin, double *emax,
                   int *m0, double *e, void *x, int *m, double *res, int *info);

void zfeast_hcsrev(const char *uplo, const int *n, const void *a, const int *ia, const int *ja, int *fpm,
                   double *epsout, int *loop, double *emin, double *emax, int *m0, double *e, void *x, int *m,
                   double *res, int *info);

#ifdef __cplusplus
}
#endif

#endif
