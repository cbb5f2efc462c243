/* The lowest modes of a chain whose rows are spread over MPI ranks. No rank holds a whole vector.
 *
 *     mpicc mpi_rows.c $(pkg-config --cflags --libs slrf) -lm && mpirun -n 4 ./a.out
 */
#include <stdio.h>

#include "spread_chain.h"

int main(int argc, char **argv) {
    int provided, rank, ranks;
    MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);

    enum { MODES = 6 };
    chain part = chain_share(rank, ranks);
    slrf_options *options = NULL;
    slrf_matrix *k = NULL;
    slrf_solver *solver = NULL;
    slrf_result *modes = NULL;
    slrf_error error;

    /* After a failure here a handle is null, and the collective call below fails on every rank. */
    slrf_matrix_callback(SLRF_DOUBLE, part.rows, chain_stiffness, &part, &k, NULL);
    slrf_options_new(SLRF_PRESET_DEFAULT, &options, NULL);
    slrf_options_set_integer(options, SLRF_OPTION_THREADS, 1, NULL);
    /* Without entries, the check by random vectors is called a proof only if one is asked for. */
    slrf_options_set_integer(options, SLRF_OPTION_VERIFY, SLRF_VERIFY_ALWAYS, NULL);

    int failed = slrf_solver_new_distributed(k, NULL, options, part.first_row, sum_over_world, NULL, &solver, &error) ||
                 slrf_solver_set_preconditioner(solver, chain_precondition, NULL, &error) ||
                 slrf_solver_lowest(solver, MODES, &modes, &error);
    if (failed && error.status != SLRF_ERROR_OTHER_RANK) fprintf(stderr, "rank %d: %s\n", rank, error.message);

    failed |= slrf_result_count(modes) != MODES || !slrf_result_proved(modes);
    for (int mode = 0; mode < slrf_result_count(modes); mode++) {
        double value = slrf_result_values(modes)[mode];
        if (rank == 0) printf("%.12e, exact %.12e\n", value, chain_eigenvalue(mode));
        failed |= !(fabs(value / chain_eigenvalue(mode) - 1) < 1e-8);
    }

    slrf_result_free(modes);
    slrf_solver_free(solver);
    slrf_matrix_free(k);
    slrf_options_free(options);
    MPI_Finalize();
    return failed;
}
