/* Preloaded into stock ccx, which asks ARPACK for two digits only, this makes it converge in full. It is for symmetric
 * pencils: where ccx takes one for unsymmetric, it gets the symmetric driver, whose modes are sorted and orthogonal.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#define _GNU_SOURCE
#include <dlfcn.h>

void dsaupd_(int *ido, char *bmat, int *n, char *which, int *nev, double *tol, double *resid, int *ncv, double *v,
             int *ldv, int *iparam, int *ipntr, double *workd, double *workl, int *lworkl, int *info) {
    __typeof__(dsaupd_) *arpack = dlsym(RTLD_NEXT, "dsaupd_");
    *tol = 1e-14;
    arpack(ido, bmat, n, which, nev, tol, resid, ncv, v, ldv, iparam, ipntr, workd, workl, lworkl, info);
}

__typeof__(dsaupd_) dnaupd_ __attribute__((alias("dsaupd_")));

void dseupd_(int *rvec, char *howmny, int *select, double *d, double *z, int *ldz, double *sigma, char *bmat, int *n,
             char *which, int *nev, double *tol, double *resid, int *ncv, double *v, int *ldv, int *iparam, int *ipntr,
             double *workd, double *workl, int *lworkl, int *info);

void dneupd_(int *rvec, char *howmny, int *select, double *real, double *imaginary, double *z, int *ldz, double *sigma,
             double *sigma_imaginary, double *workev, char *bmat, int *n, char *which, int *nev, double *tol,
             double *resid, int *ncv, double *v, int *ldv, int *iparam, int *ipntr, double *workd, double *workl,
             int *lworkl, int *info) {
    (void)sigma_imaginary, (void)workev;
    for (int mode = 0; mode < *nev; mode++) imaginary[mode] = 0.0;
    dseupd_(rvec, howmny, select, real, z, ldz, sigma, bmat, n, which, nev, tol, resid, ncv, v, ldv, iparam, ipntr,
            workd, workl, lworkl, info);
}
