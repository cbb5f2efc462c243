/* FEAST's `fpm`, and the checks of the scalar arguments. */

#ifndef PARAMETERS_H
#define PARAMETERS_H

#include "call.h"

/* Numbered from 1, as in FEAST's manual. */
enum parameter {
    FPM_PRINT = 1,
    FPM_CONTOUR_POINTS = 2,
    FPM_DIGITS = 3,
    FPM_MAX_LOOPS = 4,
    FPM_START_FROM_X = 5,
    FPM_STOPPING_TEST = 6,
    FPM_SINGLE_DIGITS = 7,
    FPM_MKL_UNDOCUMENTED = 11,
    FPM_TASK = 14,
    FPM_CHECK_B = 28,
    FPM_SPECTRUM_END = 40,
};

enum task { TASK_SUBSPACE = 1, TASK_COUNT = 2 };
enum spectrum_end { END_LOWEST = -1, END_HIGHEST = 1 };

void set_default_parameters(int *fpm);

int parameter(const struct call *call, enum parameter number);

/* Whether an end of the spectrum is wanted, so that `emin` and `emax` are outputs. */
bool wants_spectrum_end(const struct call *call);

/* The `info` of the first bad argument or parameter, else INFO_OK. */
int check_arguments(const struct call *call);

#endif
