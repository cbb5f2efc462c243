/* Finds with slrf the modes that ccx asks of ARPACK.
 * SPDX-License-Identifier: MIT OR Apache-2.0 */
#include "ccx_slrf.h"

#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "matrices.h"
#include "structure.h"

typedef enum {
    VIBRATION, /* K x = lambda M x */
    CYCLIC,    /* the same in complex numbers, each mode of which is two for ccx */
    BUCKLING,  /* K x = lambda G x */
    RECIPROCAL /* G x = (1 / lambda) K x */
} pencil_form;

/* Prints why ARPACK takes this eigenproblem, and returns false. */
static bool fall_back(const char *reason) {
    printf(" slrf: falling back to ARPACK: %s\n\n", reason);
    return false;
}

static bool slrf_is_chosen(void) {
    const char *choice = getenv("CCX_EIGENSOLVER");
    if (!choice || !*choice || strcasecmp(choice, "slrf") == 0) return true;
    if (strcasecmp(choice, "arpack") == 0) return fall_back("CCX_EIGENSOLVER asks for it");
    printf(" *WARNING in slrf: CCX_EIGENSOLVER=%s is neither slrf nor arpack, and is ignored\n", choice);
    return true;
}

static long positive_variable(const char *name, long otherwise) {
    const char *text = getenv(name);
    long value = text ? strtol(text, NULL, 10) : 0;
    return value > 0 ? value : otherwise;
}

/* As many as ccx gives its equation solver. */
static long thread_count(void) {
    long wanted = positive_variable("CCX_NPROC_EQUATION_SOLVER", positive_variable("OMP_NUM_THREADS", 1));
    long cpus = positive_variable("NUMBER_OF_CPUS", sysconf(_SC_NPROCESSORS_CONF));
    return cpus > 0 && cpus < wanted ? cpus : wanted;
}

static slrf_solver *new_solver(pencil_form form, ccx_matrix stiffness, ccx_matrix right, slrf_error *error) {
    slrf_options *options = NULL;
    slrf_matrix *k = NULL, *other = NULL;
    slrf_solver *solver = NULL;
    slrf_scalar scalar = form == CYCLIC ? SLRF_COMPLEX_DOUBLE : SLRF_DOUBLE;
    /* K's zeros keep the rows of a node alike. Two thirds of the other matrix are zeros, which only cost time. */
    if (slrf_options_new(SLRF_PRESET_DEFAULT, &options, error) == SLRF_OK &&
        slrf_options_set_integer(options, SLRF_OPTION_THREADS, thread_count(), error) == SLRF_OK &&
        ccx_matrix_to_slrf(stiffness, scalar, true, &k, error) == SLRF_OK &&
        ccx_matrix_to_slrf(right, scalar, false, &other, error) == SLRF_OK &&
        slrf_matrix_set_drop_null_space(form == RECIPROCAL ? other : k, 1, error) == SLRF_OK) {
        if (form == VIBRATION || form == CYCLIC) slrf_solver_new(k, other, options, &solver, error);
        if (form == BUCKLING) slrf_solver_new_buckling(k, other, options, &solver, error);
        if (form == RECIPROCAL) slrf_solver_new(other, k, options, &solver, error);
    }
    slrf_matrix_free(k);
    slrf_matrix_free(other);
    slrf_options_free(options);
    return solver;
}

/* How many of ccx's modes each of slrf's stands for, and how many of ccx's unknowns each of slrf's. */
static int multiplicity(pencil_form form) {
    return form == CYCLIC ? 2 : 1;
}

static int64_t count_of(const slrf_result *modes, pencil_form form) {
    return multiplicity(form) * slrf_result_count(modes);
}

/* The column of slrf's result that holds ccx's mode `index`, in ascending order of lambda. */
static int64_t column_of(const slrf_result *modes, pencil_form form, int64_t index) {
    return form == RECIPROCAL ? slrf_result_count(modes) - 1 - index : index / multiplicity(form);
}

static double value_of(const slrf_result *modes, pencil_form form, int64_t index) {
    double value = slrf_result_values(modes)[column_of(modes, form, index)];
    return form == RECIPROCAL ? 1.0 / value : value;
}

/* ARPACK takes the modes for which this is smallest. It seeks the largest magnitudes of 1 / (lambda - shift) in its
 * mode 3, and of lambda / (lambda - shift) in its mode 4. */
static double distance(pencil_form form, double value, double shift) {
    return fabs(form == VIBRATION || form == CYCLIC ? value - shift : 1.0 - shift / value);
}

/* The distance grows above the shift. So no mode above the lowest ones can displace any of them, if the last lies
 * above the shift and is as far from it as the first. */
static bool lowest_are_nearest(const slrf_result *lowest, pencil_form form, double shift) {
    double first = value_of(lowest, form, 0), last = value_of(lowest, form, count_of(lowest, form) - 1);
    return last >= shift && distance(form, first, shift) <= distance(form, last, shift);
}

static void report_rows(const char *what, int64_t count, const int64_t *rows) {
    enum { MOST_SHOWN = 8 };
    if (count == 0) return;
    printf(" *WARNING in slrf: %lld %s, in equation(s)", (long long)count, what);
    for (int64_t i = 0; i < count && i < MOST_SHOWN; i++) printf(" %lld", (long long)rows[i] + 1);
    printf(count > MOST_SHOWN ? " ...\n" : "\n");
}

static void report(const slrf_result *modes, pencil_form form, int64_t kept) {
    printf(" slrf %s: %lld modes of %lld %s on up to %ld cpu(s); the count is %s\n", slrf_version(),
           (long long)kept, (long long)slrf_result_rows(modes), form == CYCLIC ? "complex unknowns" : "unknowns",
           thread_count(), slrf_result_proved(modes) ? "proved" : "estimated, not proved");
    const slrf_statistics *work = slrf_result_statistics(modes);
    printf(" slrf: %.2f s with %s\n", work->seconds_total, work->preconditioner);
    report_rows("motion(s) with neither stiffness nor mass are held at rest", slrf_result_dropped_count(modes),
                slrf_result_dropped_rows(modes));
    report_rows("constraint(s) are redundant", slrf_result_redundant_count(modes), slrf_result_redundant_rows(modes));
    if (count_of(modes, form) > kept)
        printf(" *WARNING in slrf: %lld more mode(s) tie with the last one requested, and are left out\n",
               (long long)(count_of(modes, form) - kept));
    for (const char *line = slrf_result_warnings(modes); line && *line;) {
        size_t length = strcspn(line, "\n");
        printf(" *WARNING in slrf: %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
    printf("\n");
}

/* Writes the real parts of `factor` times a complex mode, and then the imaginary parts. */
static void split_parts(const double complex *mode, size_t rows, double complex factor, double *parts) {
    for (size_t row = 0; row < rows; row++) {
        double complex entry = factor * mode[row];
        parts[row] = creal(entry);
        parts[rows + row] = cimag(entry);
    }
}

static void copy_vector(const slrf_result *modes, pencil_form form, int64_t index, double *vector) {
    size_t rows = (size_t)slrf_result_rows(modes), start = (size_t)column_of(modes, form, index) * rows;
    if (form == CYCLIC) {
        /* ccx divides by both parts of an entry to get the sector's other face, and goes wrong if just one is zero.
         * slrf makes an entry real. This phase is no simple fraction of a turn, so it takes every one off the axes. */
        double complex phase = CMPLX(0.8, 0.6);
        const double complex *found = slrf_result_vectors(modes);
        split_parts(found + start, rows, index % 2 == 0 ? phase : I * phase, vector);
    } else {
        const double *found = slrf_result_vectors(modes);
        memcpy(vector, found + start, rows * sizeof(double));
    }
}

/* Hands ccx the nearest `*count` of the modes. */
static bool deliver(const slrf_result *modes, pencil_form form, double shift, int *count, double **values,
                    double **vectors) {
    int64_t first = 0, kept = count_of(modes, form);
    for (; kept > *count; kept--)
        first += distance(form, value_of(modes, form, first), shift) >
                 distance(form, value_of(modes, form, first + kept - 1), shift);

    size_t rows = (size_t)(multiplicity(form) * slrf_result_rows(modes));
    double *kept_values = malloc((size_t)kept * sizeof(double));
    double *kept_vectors = malloc((size_t)kept * rows * sizeof(double));
    if (!kept_values || !kept_vectors) {
        free(kept_values);
        free(kept_vectors);
        return fall_back("there is no memory for a copy of the modes");
    }
    for (int64_t i = 0; i < kept; i++) {
        kept_values[i] = value_of(modes, form, first + i);
        copy_vector(modes, form, first + i, kept_vectors + i * rows);
    }
    report(modes, form, kept);
    if (kept < *count) printf(" *WARNING in slrf: the model has only %lld modes\n\n", (long long)kept);
    *count = (int)kept;
    *values = kept_values;
    *vectors = kept_vectors;
    return true;
}

static bool converged(const slrf_result *modes) {
    return slrf_result_status(modes) == SLRF_OK;
}

static bool solve_vibration(pencil_form form, ccx_matrix stiffness, ccx_matrix mass, double shift, int *count,
                            double **values, double **vectors) {
    ccx_dump_pencil(stiffness, mass, "M");
    if (!slrf_is_chosen()) return false;
    if (!ccx_is_symmetric(stiffness) || !ccx_is_symmetric(mass)) return fall_back("the matrices are unsymmetric");
    if (form == CYCLIC && !(ccx_is_doubled_hermitian(stiffness) && ccx_is_doubled_hermitian(mass)))
        return fall_back("the cyclic matrices are not the real form of Hermitian ones");

    slrf_error error = {0};
    slrf_result *modes = NULL;
    int64_t wanted = ((int64_t)*count + multiplicity(form) - 1) / multiplicity(form);
    slrf_solver *solver = new_solver(form, stiffness, mass, &error);
    if (solver) slrf_solver_lowest(solver, wanted, &modes, &error);
    if (converged(modes) && slrf_result_count(modes) >= wanted && !lowest_are_nearest(modes, form, shift)) {
        slrf_result_free(modes);
        slrf_solver_nearest(solver, wanted, shift, &modes, &error);
    }
    slrf_solver_free(solver);

    bool solved = !converged(modes)               ? fall_back(error.message)
                  : slrf_result_count(modes) == 0 ? fall_back("the model has no mass")
                                                  : deliver(modes, form, shift, count, values, vectors);
    slrf_result_free(modes);
    return solved;
}

bool ccx_slrf_frequency(ccx_matrix stiffness, ccx_matrix mass, double shift, int *count, double **values,
                        double **vectors) {
    return solve_vibration(VIBRATION, stiffness, mass, shift, count, values, vectors);
}

bool ccx_slrf_cyclic_frequency(ccx_matrix stiffness, ccx_matrix mass, double shift, int *count, double **values,
                               double **vectors) {
    return solve_vibration(CYCLIC, stiffness, mass, shift, count, values, vectors);
}

/* Infinite load factors lie at the distance 1. They are what ARPACK goes after, once it has all nearer ones. */
static bool all_nearer_than_infinity(const slrf_result *modes, pencil_form form, double shift) {
    for (int64_t i = 0; i < slrf_result_count(modes); i++)
        if (!(distance(form, value_of(modes, form, i), shift) < 1.0)) return false;
    return true;
}

bool ccx_slrf_buckling(ccx_matrix stiffness, ccx_matrix geometric, double shift, int *count, double **values,
                       double **vectors) {
    ccx_dump_pencil(stiffness, geometric, "G");
    if (!slrf_is_chosen()) return false;

    slrf_error error = {0};
    slrf_result *modes = NULL;
    pencil_form form = BUCKLING;
    slrf_solver *solver = new_solver(form, stiffness, geometric, &error);
    if (solver) slrf_solver_lowest(solver, *count, &modes, &error);
    if (converged(modes) && slrf_result_count(modes) >= *count && !lowest_are_nearest(modes, form, shift)) {
        /* The load is well above the first buckling load. ARPACK's modes are then the nearest in 1 / lambda. */
        slrf_result_free(modes);
        modes = NULL;
        slrf_solver_free(solver);
        form = RECIPROCAL;
        solver = new_solver(form, stiffness, geometric, &error);
        if (solver) slrf_solver_nearest(solver, *count, 1.0 / shift, &modes, &error);
    }
    slrf_solver_free(solver);

    bool enough = slrf_result_count(modes) >= *count && all_nearer_than_infinity(modes, form, shift);
    bool solved = !converged(modes) ? fall_back(error.message)
                  : !enough         ? fall_back("the load has fewer buckling factors above 0.5 than requested")
                                    : deliver(modes, form, shift, count, values, vectors);
    slrf_result_free(modes);
    return solved;
}
