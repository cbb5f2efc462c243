/* Tells whether ccx's matrices have, up to rounding, the structure that slrf needs.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef CCX_SLRF_STRUCTURE_H
#define CCX_SLRF_STRUCTURE_H

#include "ccx_slrf.h"

/* With friction ccx stores both triangles, also where they come out the same. */
bool ccx_is_symmetric(ccx_matrix matrix);

/* Whether a symmetric matrix is [A -B; B A], the real form of the Hermitian A + iB. */
bool ccx_is_doubled_hermitian(ccx_matrix matrix);

#endif
