/* A chain of unit masses and unit springs between two walls, with its rows spread over MPI ranks. */
#include <math.h>
#include <stdlib.h>

#include <mpi.h>
#include <slrf.h>

enum { MASSES = 400 };

typedef struct {
    int first_row, rows;
    int before, after; /* The ranks that hold the neighbouring rows, or MPI_PROC_NULL. */
} chain;

/* The rows are dealt evenly to the first `holders` ranks. */
static chain chain_share(int rank, int holders) {
    chain part = {MASSES, 0, MPI_PROC_NULL, MPI_PROC_NULL};
    if (rank >= holders) return part;
    part.first_row = MASSES * rank / holders;
    part.rows = MASSES * (rank + 1) / holders - part.first_row;
    if (rank > 0) part.before = rank - 1;
    if (rank + 1 < holders) part.after = rank + 1;
    return part;
}

static double chain_eigenvalue(int mode) {
    return pow(2 * sin((mode + 1) * acos(0.0) / (MASSES + 1)), 2);
}

static int32_t chain_stiffness(void *context, int64_t rows, int64_t columns, const void *in, int64_t ldx,
                               void *out, int64_t ldy) {
    const chain *part = context;
    const double *x = in;
    double *y = out;
    if (rows == 0) return 0;
    double *halo = calloc(2 * (size_t)columns, sizeof *halo);
    if (!halo) MPI_Abort(MPI_COMM_WORLD, 1);

    /* One message each way for the whole block. */
    MPI_Datatype row;
    MPI_Type_vector((int)columns, 1, (int)ldx, MPI_DOUBLE, &row);
    MPI_Type_commit(&row);
    MPI_Sendrecv(x + rows - 1, 1, row, part->after, 0, halo, (int)columns, MPI_DOUBLE, part->before, 0,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Sendrecv(x, 1, row, part->before, 1, halo + columns, (int)columns, MPI_DOUBLE, part->after, 1,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Type_free(&row);

    for (int64_t j = 0; j < columns; j++, x += ldx, y += ldy)
        for (int64_t i = 0; i < rows; i++)
            y[i] = 2 * x[i] - (i > 0 ? x[i - 1] : halo[j]) - (i + 1 < rows ? x[i + 1] : halo[columns + j]);
    free(halo);
    return 0;
}

/* Block Jacobi: each rank solves with its own part of K, whose pivots are (i + 2) / (i + 1). */
static int32_t chain_precondition(void *context, int64_t rows, int64_t columns, const void *in, int64_t ldx,
                                  void *out, int64_t ldy) {
    const double *r = in;
    double *z = out, carried;
    (void)context;
    for (int64_t j = 0; j < columns; j++, r += ldx, z += ldy) {
        carried = 0;
        for (int64_t i = 0; i < rows; i++) z[i] = carried = (r[i] + carried) * (i + 1.0) / (i + 2.0);
        for (int64_t i = rows - 1; i > 0; i--) z[i - 1] += z[i] * (double)i / (i + 1.0);
    }
    return 0;
}

static int32_t sum_over_world(void *context, double *values, int64_t count) {
    (void)context;
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}
