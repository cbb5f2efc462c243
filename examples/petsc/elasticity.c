/* The lowest modes of a clamped elastic block that PETSc holds, spread over MPI ranks. slrf uses
 * PETSc's products and its algebraic multigrid, and never sees a matrix or a whole vector.
 *
 *     mpicc elasticity.c $(pkg-config --cflags --libs slrf PETSc) -lm
 *     mpirun -n 4 ./a.out -cells 8 -modes 10 [-pc_type hypre] [-check]
 *
 * The block is 4 x 1 x 0.5, in 4c x c x c trilinear cells. With -check each rank also solves the
 * whole pencil alone, by a complete factor, and the eigenvalues must agree to 1e-8.
 */
#include <petscksp.h>
#include <slrf.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "this example needs a PETSc with real double precision"
#endif

static const double SIDES[3] = {4.0, 1.0, 0.5}, LAME = 0.5769, SHEAR = 0.3846;

/* The integral along one edge of length h of the product of the shape functions of the ends a and b,
 * each differentiated or not. */
static double edge_integral(double h, int a, int da, int b, int db) {
    double sign_a = a ? 1 : -1, sign_b = b ? 1 : -1;
    if (da && db) return sign_a * sign_b / h;
    if (da || db) return (da ? sign_a : sign_b) / 2;
    return h * (a == b ? 2 : 1) / 6;
}

/* The same over a cell, for the corners a and b, differentiated along the axes i and j (-1: not at all). */
static double cell_integral(const double h[3], int a, int i, int b, int j) {
    double product = 1;
    for (int axis = 0; axis < 3; axis++)
        product *= edge_integral(h[axis], a >> axis & 1, i == axis, b >> axis & 1, j == axis);
    return product;
}

static void cell_matrices(const double h[3], double k[24][24], double m[24][24]) {
    for (int row = 0; row < 24; row++)
        for (int column = 0; column < 24; column++) {
            int a = row / 3, i = row % 3, b = column / 3, j = column % 3;
            k[row][column] = LAME * cell_integral(h, a, i, b, j) + SHEAR * cell_integral(h, a, j, b, i);
            for (int axis = 0; axis < 3 && i == j; axis++) k[row][column] += SHEAR * cell_integral(h, a, axis, b, axis);
            m[row][column] = i == j ? cell_integral(h, a, -1, b, -1) : 0;
        }
}

static PetscErrorCode new_matrix(MPI_Comm comm, PetscInt rows, Mat *matrix) {
    PetscCall(MatCreate(comm, matrix));
    PetscCall(MatSetSizes(*matrix, PETSC_DECIDE, PETSC_DECIDE, rows, rows));
    PetscCall(MatSetBlockSize(*matrix, 3));
    PetscCall(MatSetType(*matrix, MATAIJ));
    PetscCall(MatSeqAIJSetPreallocation(*matrix, PetscMin(81, rows), NULL));
    PetscCall(MatMPIAIJSetPreallocation(*matrix, 81, NULL, 81, NULL));
    return 0;
}

/* Nodes are numbered section by section along the block; the clamped section gets negative numbers,
 * which PETSc skips. K carries the rigid-body motions, for multigrid. */
static PetscErrorCode assemble(MPI_Comm comm, PetscInt c, Mat *k, Mat *m) {
    const double h[3] = {SIDES[0] / (4 * c), SIDES[1] / c, SIDES[2] / c};
    const PetscInt side = c + 1, section = side * side, cells = 4 * c * c * c;
    double ke[24][24], me[24][24];
    int rank, ranks;
    PetscCallMPI(MPI_Comm_rank(comm, &rank));
    PetscCallMPI(MPI_Comm_size(comm, &ranks));
    cell_matrices(h, ke, me);
    PetscCall(new_matrix(comm, 3 * 4 * c * section, k));
    PetscCall(new_matrix(comm, 3 * 4 * c * section, m));
    for (PetscInt cell = cells * rank / ranks; cell < cells * (rank + 1) / ranks; cell++) {
        PetscInt nodes[8], x = cell / (c * c), y = cell / c % c, z = cell % c;
        for (int a = 0; a < 8; a++) nodes[a] = (x + (a & 1) - 1) * section + (y + (a >> 1 & 1)) * side + z + (a >> 2);
        PetscCall(MatSetValuesBlocked(*k, 8, nodes, 8, nodes, &ke[0][0], ADD_VALUES));
        PetscCall(MatSetValuesBlocked(*m, 8, nodes, 8, nodes, &me[0][0], ADD_VALUES));
    }
    for (int which = 0; which < 2; which++) {
        PetscCall(MatAssemblyBegin(which ? *m : *k, MAT_FINAL_ASSEMBLY));
        PetscCall(MatAssemblyEnd(which ? *m : *k, MAT_FINAL_ASSEMBLY));
    }

    Vec coordinates;
    MatNullSpace motions;
    PetscInt first, end;
    double *xyz;
    PetscCall(MatCreateVecs(*k, &coordinates, NULL));
    PetscCall(VecGetOwnershipRange(coordinates, &first, &end));
    PetscCall(VecGetArray(coordinates, &xyz));
    for (PetscInt row = first; row < end; row++) {
        PetscInt node = row / 3, steps[3] = {node / section + 1, node / side % side, node % side};
        xyz[row - first] = steps[row % 3] * h[row % 3];
    }
    PetscCall(VecRestoreArray(coordinates, &xyz));
    PetscCall(MatNullSpaceCreateRigidBody(coordinates, &motions));
    PetscCall(MatSetNearNullSpace(*k, motions));
    PetscCall(MatSetOption(*k, MAT_SPD, PETSC_TRUE));
    PetscCall(MatNullSpaceDestroy(&motions));
    PetscCall(VecDestroy(&coordinates));
    return 0;
}

/* A matrix or a preconditioner, with two vectors that borrow the columns of slrf's blocks. */
typedef struct {
    Mat matrix;
    PC preconditioner;
    Vec x, y;
} petsc_operator;

static int32_t apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    petsc_operator *op = context;
    (void)rows;
    for (int64_t column = 0; column < columns; column++) {
        PetscCall(VecPlaceArray(op->x, (const double *)x + column * ldx));
        PetscCall(VecPlaceArray(op->y, (double *)y + column * ldy));
        PetscCall(op->matrix ? MatMult(op->matrix, op->x, op->y) : PCApply(op->preconditioner, op->x, op->y));
        PetscCall(VecResetArray(op->x));
        PetscCall(VecResetArray(op->y));
    }
    return 0;
}

static int32_t sum(void *context, double *values, int64_t count) {
    return MPI_Allreduce(MPI_IN_PLACE, values, (int)count, MPI_DOUBLE, MPI_SUM, *(MPI_Comm *)context);
}

static PetscErrorCode solve_spread(Mat k, Mat m, const slrf_options *options, PetscInt count, slrf_result **modes) {
    PetscInt first, end;
    PC multigrid;
    Vec x, y;
    PetscCall(MatGetOwnershipRange(k, &first, &end));
    PetscCall(MatCreateVecs(k, &x, &y));
    PetscCall(PCCreate(PETSC_COMM_WORLD, &multigrid));
    PetscCall(PCSetType(multigrid, PCGAMG));
    PetscCall(PCSetOperators(multigrid, k, k));
    PetscCall(PCSetFromOptions(multigrid));
    PetscCall(PCSetUp(multigrid));

    petsc_operator stiffness = {k, NULL, x, y}, mass = {m, NULL, x, y}, inverse = {NULL, multigrid, x, y};
    slrf_matrix *k_rows = NULL, *m_rows = NULL;
    slrf_solver *solver = NULL;
    slrf_error error;
    int failed = slrf_matrix_callback(SLRF_DOUBLE, end - first, apply, &stiffness, &k_rows, &error) ||
                 slrf_matrix_callback(SLRF_DOUBLE, end - first, apply, &mass, &m_rows, &error) ||
                 slrf_solver_new_distributed(k_rows, m_rows, options, first, sum, &PETSC_COMM_WORLD, &solver, &error) ||
                 slrf_solver_set_preconditioner(solver, apply, &inverse, &error) ||
                 slrf_solver_lowest(solver, count, modes, &error);
    slrf_solver_free(solver);
    slrf_matrix_free(k_rows);
    slrf_matrix_free(m_rows);
    PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_LIB, "slrf: %s", error.message);
    PetscCall(PCDestroy(&multigrid));
    PetscCall(VecDestroy(&x));
    PetscCall(VecDestroy(&y));
    return 0;
}

/* Hands the entries of a sequential matrix to slrf, and destroys it. */
static PetscErrorCode move_entries(Mat *matrix, slrf_matrix **copy) {
    const slrf_storage storage = sizeof(PetscInt) == 8 ? SLRF_INDEX_64 | SLRF_POINTER_64 : SLRF_BOTH;
    const PetscInt *pointers, *columns;
    const double *values;
    PetscInt n;
    PetscBool done;
    slrf_error error;
    PetscCall(MatGetRowIJ(*matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &pointers, &columns, &done));
    PetscCall(MatSeqAIJGetArrayRead(*matrix, &values));
    slrf_matrix_csr(SLRF_DOUBLE, storage, n, pointers[n], pointers, columns, values, copy, &error);
    PetscCheck(*copy, PETSC_COMM_SELF, PETSC_ERR_LIB, "slrf: %s", error.message);
    PetscCall(MatSeqAIJRestoreArrayRead(*matrix, &values));
    PetscCall(MatRestoreRowIJ(*matrix, 0, PETSC_FALSE, PETSC_FALSE, &n, &pointers, &columns, &done));
    PetscCall(MatDestroy(matrix));
    return 0;
}

static PetscErrorCode check_alone(PetscInt c, slrf_options *options, const slrf_result *spread) {
    Mat k, m;
    slrf_matrix *k_whole = NULL, *m_whole = NULL;
    slrf_solver *solver = NULL;
    slrf_result *serial = NULL;
    slrf_error error;
    PetscCall(assemble(PETSC_COMM_SELF, c, &k, &m));
    PetscCall(move_entries(&k, &k_whole));
    PetscCall(move_entries(&m, &m_whole));
    int64_t count = slrf_result_count(spread);
    int failed = slrf_solver_new(k_whole, m_whole, options, &solver, &error) ||
                 slrf_solver_lowest(solver, count, &serial, &error);
    PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_LIB, "slrf: %s", error.message);
    PetscCheck(slrf_result_count(serial) == count, PETSC_COMM_SELF, PETSC_ERR_PLIB, "the counts differ");
    for (int mode = 0; mode < count; mode++) {
        double difference = slrf_result_values(spread)[mode] / slrf_result_values(serial)[mode] - 1;
        PetscCheck(fabs(difference) < 1e-8, PETSC_COMM_SELF, PETSC_ERR_PLIB, "mode %d is off by %g", mode + 1, difference);
    }
    slrf_result_free(serial);
    slrf_solver_free(solver);
    slrf_matrix_free(k_whole);
    slrf_matrix_free(m_whole);
    return PetscPrintf(PETSC_COMM_WORLD, "the serial solve agrees to 1e-8\n");
}

int main(int argc, char **argv) {
    PetscInt c = 4, count = 10, unknowns;
    PetscBool checks = PETSC_FALSE;
    Mat k, m;
    slrf_options *options;
    slrf_result *modes = NULL;
    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &c, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-modes", &count, NULL));
    PetscCall(PetscOptionsGetBool(NULL, NULL, "-check", &checks, NULL));
    PetscCheck(c > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-cells must be at least 1");
    slrf_options_new(SLRF_PRESET_DEFAULT, &options, NULL);
    slrf_options_set_integer(options, SLRF_OPTION_THREADS, 1, NULL);
    /* Without entries, the check by random vectors is called a proof only if one is asked for. */
    slrf_options_set_integer(options, SLRF_OPTION_VERIFY, SLRF_VERIFY_ALWAYS, NULL);

    PetscCall(assemble(PETSC_COMM_WORLD, c, &k, &m));
    PetscCall(MatGetSize(k, &unknowns, NULL));
    PetscCall(solve_spread(k, m, options, count, &modes));
    PetscCheck(slrf_result_proved(modes), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "the count is not proved");
    for (int mode = 0; mode < slrf_result_count(modes); mode++)
        PetscCall(PetscPrintf(PETSC_COMM_WORLD, "mode %3d: %.12e\n", mode + 1, slrf_result_values(modes)[mode]));
    const slrf_statistics *work = slrf_result_statistics(modes);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%d unknowns, %d iterations, %d sums, %.0f bytes\n", (int)unknowns,
                          (int)work->outer_iterations, (int)work->global_sums, (double)work->global_sum_bytes));
    if (checks) PetscCall(check_alone(c, options, modes));

    slrf_result_free(modes);
    slrf_options_free(options);
    PetscCall(MatDestroy(&k));
    PetscCall(MatDestroy(&m));
    return PetscFinalize();
}
