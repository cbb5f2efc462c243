/* SPDX-License-Identifier: MIT OR Apache-2.0 */
#ifndef CCX_FRD_PRINTF_H
#define CCX_FRD_PRINTF_H

#include <stdio.h>

/* Writes the same bytes as fprintf, faster for the rows of an .frd file. Once slrf finds the modes, printing them
 * would otherwise take up to a quarter of a run. The Makefile puts it in fprintf's place in ccx's .frd writers. */
int ccx_frd_printf(FILE *file, const char *format, ...);

#endif
