/* Takes ccx's matrices to slrf, or to files.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef CCX_SLRF_MATRICES_H
#define CCX_SLRF_MATRICES_H

#include <slrf.h>

#include "ccx_slrf.h"

/* With SLRF_DOUBLE the copy is the symmetric matrix. With SLRF_COMPLEX_DOUBLE it is A + iB, for [A -B; B A]. */
slrf_status ccx_matrix_to_slrf(ccx_matrix matrix, slrf_scalar scalar, bool keep_zeros, slrf_matrix **copy,
                               slrf_error *error);

/* If CCX_SLRF_DUMP is set to PREFIX, writes the run's n-th pencil as PREFIXn-K.mtx and PREFIXn-`right_name`.mtx. */
void ccx_dump_pencil(ccx_matrix stiffness, ccx_matrix right, const char *right_name);

#endif
