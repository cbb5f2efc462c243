/* Preloaded into stock ccx, this answers in ARPACK's place with the modes in the file GIVEN_MODES. For each
 * eigenproblem that holds the eigenvalues and then the vectors.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#include <stdio.h>
#include <stdlib.h>

enum { ARPACK_IS_DONE = 99 };

/* Both take only the first of ARPACK's arguments. ccx has set `info` to 0 already. */
void dsaupd_(int *ido) {
    *ido = ARPACK_IS_DONE;
}

void dseupd_(int *rvec, char *howmny, int *select, double *values, double *vectors, int *order, double *sigma,
             char *bmat, int *n, char *which, int *count) {
    (void)rvec, (void)howmny, (void)select, (void)sigma, (void)bmat, (void)n, (void)which;
    static FILE *file;
    const char *path = getenv("GIVEN_MODES");
    if (!file && path) file = fopen(path, "rb");
    size_t modes = (size_t)*count, entries = modes * (size_t)*order;
    if (!file || fread(values, sizeof *values, modes, file) != modes ||
        fread(vectors, sizeof *vectors, entries, file) != entries) {
        fputs("GIVEN_MODES does not name a file with enough modes\n", stderr);
        exit(1);
    }
}
