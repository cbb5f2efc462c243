/* The exported names. Fortran's hidden length of `uplo` comes last, so one function serves both languages. */

#include "parameters.h"
#include "solve.h"

#pragma GCC visibility push(default)
#include "slrf_feast.h"

void feastinit(int *fpm) { set_default_parameters(fpm); }

#define SHARED_ARGUMENTS                                                                                     \
    .uplo = *uplo, .n = *n, .a = {a, ia, ja}, .fpm = fpm, .epsout = epsout, .loop = loop, .emin = emin,      \
    .emax = emax, .m0 = *m0, .e = e, .x = x, .m = m, .res = res

void dfeast_scsrgv(const char *uplo, const int *n, const double *a, const int *ia, const int *ja, const double *b,
                   const int *ib, const int *jb, int *fpm, double *epsout, int *loop, double *emin, double *emax,
                   int *m0, double *e, double *x, int *m, double *res, int *info) {
    *info = solve_call(&(struct call){SHARED_ARGUMENTS, .has_b = true, .b = {b, ib, jb}});
}

void dfeast_scsrev(const char *uplo, const int *n, const double *a, const int *ia, const int *ja, int *fpm,
                   double *epsout, int *loop, double *emin, double *emax, int *m0, double *e, double *x, int *m,
                   double *res, int *info) {
    *info = solve_call(&(struct call){SHARED_ARGUMENTS});
}

void zfeast_hcsrgv(const char *uplo, const int *n, const void *a, const int *ia, const int *ja, const void *b,
                   const int *ib, const int *jb, int *fpm, double *epsout, int *loop, double *emin, double *emax,
                   int *m0, double *e, void *x, int *m, double *res, int *info) {
    *info = solve_call(&(struct call){SHARED_ARGUMENTS, .is_complex = true, .has_b = true, .b = {b, ib, jb}});
}

void zfeast_hcsrev(const char *uplo, const int *n, const void *a, const int *ia, const int *ja, int *fpm,
                   double *epsout, int *loop, double *emin, double *emax, int *m0, double *e, void *x, int *m,
                   double *res, int *info) {
    *info = solve_call(&(struct call){SHARED_ARGUMENTS, .is_complex = true});
}

#define FORTRAN_SPELLINGS(name, NAME)                       \
    __typeof__(name) name##_ __attribute__((alias(#name))); \
    __typeof__(name) NAME __attribute__((alias(#name)))

FORTRAN_SPELLINGS(feastinit, FEASTINIT);
FORTRAN_SPELLINGS(dfeast_scsrgv, DFEAST_SCSRGV);
FORTRAN_SPELLINGS(dfeast_scsrev, DFEAST_SCSREV);
FORTRAN_SPELLINGS(zfeast_hcsrgv, ZFEAST_HCSRGV);
FORTRAN_SPELLINGS(zfeast_hcsrev, ZFEAST_HCSREV);

#pragma GCC visibility pop
