#include "outputs.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "matrix.h"

static double one_norm(const struct call *call, const double *x) {
    double sum = 0;
    for (size_t i = 0; i < (size_t)call->n; i++) sum += call->is_complex ? hypot(x[2 * i], x[2 * i + 1]) : fabs(x[i]);
    return sum;
}

/* FEAST measures residuals and the trace against this. */
static double interval_scale(const struct call *call) {
    double scale = fmax(fabs(*call->emin), fabs(*call->emax));
    return scale > 0 ? scale : 1;
}

/* |A x - e B x| / (scale |B x|) in the 1-norm, which is not slrf's own measure. */
static bool write_residuals(const struct call *call, int count) {
    size_t length = doubles_per_vector(call);
    double *ax = malloc(2 * length * sizeof *ax);
    if (!ax) return false;
    double *bx = ax + length;
    slrf_storage a_triangle = stored_triangle(call, &call->a);
    slrf_storage b_triangle = call->has_b ? stored_triangle(call, &call->b) : SLRF_BOTH;
    for (int pair = 0; pair < count; pair++) {
        const double *x = call->x + pair * length;
        multiply(call, &call->a, a_triangle, x, ax);
        if (call->has_b) multiply(call, &call->b, b_triangle, x, bx);
        else memcpy(bx, x, length * sizeof *x);
        for (size_t i = 0; i < length; i++) ax[i] -= call->e[pair] * bx[i];
        call->res[pair] = one_norm(call, ax) / one_norm(call, bx) / interval_scale(call);
    }
    free(ax);
    return true;
}

bool write_pairs(const struct call *call, const slrf_result *result, int64_t first, int count) {
    size_t length = doubles_per_vector(call);
    double trace_error = 0;
    for (int pair = 0; pair < count; pair++) {
        const double *vectors = slrf_result_vectors(result);
        memcpy(call->x + pair * length, vectors + (first + pair) * length, length * sizeof *vectors);
        call->e[pair] = slrf_result_values(result)[first + pair];
        trace_error += slrf_result_error_bounds(result)[first + pair];
    }
    /* All of x may come back as the start of the next call. */
    memset(call->x + count * length, 0, (call->m0 - count) * length * sizeof *call->x);
    if (!write_residuals(call, count)) return false;
    *call->m = count;
    *call->epsout = trace_error / interval_scale(call);
    return true;
}

void print_outputs(const struct call *call, int info) {
    printf("slrf %s for FEAST: n = %d, m0 = %d: info = %d, m = %d, loop = %d, epsout = %.1e\n", slrf_version(), call->n,
           call->m0, info, *call->m, *call->loop, *call->epsout);
    fflush(stdout);
}
