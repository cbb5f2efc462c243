/* Spread rows from C: whatever goes wrong on the last rank ends the call on all. */
#include <stdio.h>

#include "../c/spread_chain.h"

static int is_last, calls_left = -1;

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "failed: %s\n", what);
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static void require_failure(slrf_status status, slrf_status cause, const char *what) {
    require(status == (is_last ? cause : SLRF_ERROR_OTHER_RANK), what);
}

static int32_t fragile_stiffness(void *part, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    chain_stiffness(part, rows, columns, x, ldx, y, ldy);
    return is_last && calls_left-- == 0 ? 42 : 0;
}

static int32_t cancel(void *context, const slrf_progress *progress) {
    (void)context;
    return progress->iteration == 2;
}

static int32_t fragile_prepare(void *context, double re, double im, slrf_scalar scalar, void **factor) {
    (void)re, (void)im, (void)scalar;
    *factor = context;
    return is_last ? 43 : 0;
}

static void run(chain part) {
    slrf_matrix *k;
    slrf_solver *solver;
    slrf_result *modes;
    slrf_options *options;
    slrf_error error;
    slrf_options_new(SLRF_PRESET_DEFAULT, &options, NULL);
    slrf_options_set_integer(options, SLRF_OPTION_THREADS, 1, NULL);
    slrf_matrix_callback(SLRF_DOUBLE, part.rows, fragile_stiffness, &part, &k, NULL);
    require_failure(slrf_solver_new_distributed(is_last ? NULL : k, NULL, options, part.first_row, sum_over_world, NULL, &solver, NULL),
                    SLRF_ERROR_ARGUMENT, "a missing matrix");
    slrf_solver_new_distributed(k, NULL, options, part.first_row, sum_over_world, NULL, &solver, NULL);

    slrf_solver_set_shifted_solve(solver, 0, fragile_prepare, chain_precondition, NULL, NULL, NULL);
    require_failure(slrf_solver_lowest(solver, 3, &modes, NULL), SLRF_ERROR_CALLBACK, "a failing factorisation");
    slrf_solver_set_preconditioner(solver, chain_precondition, NULL, NULL);
    require_failure(slrf_solver_solve(solver, 0, is_last ? -1 : 1, &modes, NULL), SLRF_ERROR_ARGUMENT, "a reversed interval");
    require_failure(slrf_solver_start_from(solver, -is_last, NULL, MASSES, NULL), SLRF_ERROR_ARGUMENT, "bad start vectors");

    calls_left = 3;
    require_failure(slrf_solver_lowest(solver, 3, &modes, &error), SLRF_ERROR_CALLBACK, "a failing product");
    require(!modes && error.callback_code == (is_last ? 42 : 0), "the code of the product");

    if (is_last) slrf_solver_set_progress(solver, cancel, NULL, NULL);
    require(slrf_solver_lowest(solver, 3, &modes, NULL) == SLRF_CANCELLED, "a cancel");
    slrf_result_free(modes);
    slrf_solver_set_progress(solver, NULL, NULL, NULL);

    require(slrf_solver_lowest(solver, 3, &modes, NULL) == SLRF_OK, "a solve after all that");
    require(slrf_result_count(modes) == 3 && slrf_result_rows(modes) == part.rows, "its size");
    for (int mode = 0; mode < 3; mode++)
        require(fabs(slrf_result_values(modes)[mode] / chain_eigenvalue(mode) - 1) < 1e-8, "its values");
    slrf_result_free(modes);
    slrf_solver_free(solver);
    slrf_matrix_free(k);
    slrf_options_free(options);
}

int main(int argc, char **argv) {
    int provided, rank, ranks;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    is_last = rank == ranks - 1;
    run(chain_share(rank, ranks));
    /* Now the last rank has no rows. */
    if (ranks > 1) run(chain_share(rank, ranks - 1));
    return MPI_Finalize();
}
