#include "parameters.h"

#include <limits.h>
#include <math.h>
#include <string.h>

/* MKL's callers have room for 128 parameters, but those of FEAST 4 only for 64. */
static const int DEFAULTS[64] = {
    [FPM_CONTOUR_POINTS - 1] = 8, [FPM_DIGITS - 1] = 12,          [FPM_MAX_LOOPS - 1] = 20,
    [FPM_SINGLE_DIGITS - 1] = 5,  [FPM_MKL_UNDOCUMENTED - 1] = 1,
};

/* What FEAST 4's own feastinit writes for "the default". */
enum { UNSET = -111 };

void set_default_parameters(int *fpm) { memcpy(fpm, DEFAULTS, sizeof DEFAULTS); }

int parameter(const struct call *call, enum parameter number) {
    int given = call->fpm[number - 1];
    return given == UNSET ? DEFAULTS[number - 1] : given;
}

bool wants_spectrum_end(const struct call *call) {
    int end = parameter(call, FPM_SPECTRUM_END);
    return end == END_LOWEST || end == END_HIGHEST;
}

static int check_parameters(const struct call *call) {
    /* Wide enough for MKL and for FEAST 4. */
    static const struct { enum parameter number; int least, most; } RANGES[] = {
        {FPM_PRINT, INT_MIN, 1},     {FPM_CONTOUR_POINTS, 1, INT_MAX}, {FPM_DIGITS, 0, INT_MAX},
        {FPM_MAX_LOOPS, 0, INT_MAX}, {FPM_START_FROM_X, 0, 1},         {FPM_STOPPING_TEST, 0, 1},
    };
    for (size_t i = 0; i < sizeof RANGES / sizeof *RANGES; i++) {
        int value = parameter(call, RANGES[i].number);
        if (value < RANGES[i].least || value > RANGES[i].most) return INFO_BAD_PARAMETER + (int)RANGES[i].number;
    }
    return INFO_OK;
}

/* MKL reports these by position. The codes 201 and 202 of its manual do not arise. */
int check_arguments(const struct call *call) {
    int emin_position = call->has_b ? 12 : 9, emax_position = emin_position + 1, m0_position = emin_position + 2;
    bool has_interval = !wants_spectrum_end(call);
    if (!memchr("ULFulf", call->uplo, 6)) return INFO_BAD_ARGUMENT - 1;
    if (call->n <= 0) return INFO_BAD_ARGUMENT - 2;
    if (has_interval) {
        if (!isfinite(*call->emin)) return INFO_BAD_ARGUMENT - emin_position;
        if (!isfinite(*call->emax)) return INFO_BAD_ARGUMENT - emax_position;
        if (*call->emin > *call->emax) return INFO_BAD_ARGUMENT - emin_position;
    }
    if (call->m0 < (has_interval ? 1 : 2) || call->m0 > call->n) return INFO_BAD_ARGUMENT - m0_position;
    if (has_interval && *call->emin == *call->emax) return INFO_EMPTY_INTERVAL;
    return check_parameters(call);
}
