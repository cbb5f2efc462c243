/* Preloaded into stock ccx, which asks ARPACK for two digits only, this makes it converge in full.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#define _GNU_SOURCE
#include <dlfcn.h>

void dsaupd_(int *ido, char *bmat, int *n, char *which, int *nev, double *tol, double *resid, int *ncv, double *v,
             int *ldv, int *iparam, int *ipntr, double *workd, double *workl, int *lworkl, int *info) {
    __typeof__(dsaupd_) *arpack = dlsym(RTLD_NEXT, "dsaupd_");
    *tol = 1e-14;
    arpack(ido, bmat, n, which, nev, tol, resid, ncv, v, ldv, iparam, ipntr, workd, workl, lworkl, info);
}
