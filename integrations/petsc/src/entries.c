/* From the entries that each rank has read to a matrix whose rows are spread over the ranks. */
#include "driver.h"

/* Only this rank takes part. */
PetscErrorCode entries_add(Entries *entries, PetscInt row, PetscInt column, PetscScalar value) {
    PetscFunctionBegin;
    if (entries->count == entries->capacity) {
        const size_t capacity = entries->capacity += entries->capacity / 2 + 1024;
        entries->rows = realloc(entries->rows, capacity * sizeof(PetscInt));
        entries->columns = realloc(entries->columns, capacity * sizeof(PetscInt));
        entries->values = realloc(entries->values, capacity * sizeof(PetscScalar));
        PetscCheck(entries->rows && entries->columns && entries->values, PETSC_COMM_SELF, PETSC_ERR_MEM,
                   "this rank has no memory for its share of the entries");
    }
    entries->rows[entries->count] = row;
    entries->columns[entries->count] = column;
    entries->values[entries->count++] = value;
    PetscFunctionReturn(0);
}

double entries_total(const Entries *entries) {
    double total = (double)entries->count;
    MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD);
    return total;
}

/* Adds the other triangle if all entries lie in one. */
static PetscErrorCode mirror(Entries *entries) {
    const PetscCount count = entries->count;
    int has_side[2] = {0, 0};
    PetscFunctionBegin;
    for (PetscCount i = 0; i < count; i++)
        if (entries->rows[i] != entries->columns[i]) has_side[entries->rows[i] < entries->columns[i]] = 1;
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, has_side, 2, MPI_INT, MPI_MAX, PETSC_COMM_WORLD));
    if (has_side[0] && has_side[1]) PetscFunctionReturn(0);
    for (PetscCount i = 0; i < count; i++) {
        const PetscScalar value = entries->mirrors_unconjugated ? entries->values[i] : PetscConj(entries->values[i]);
        if (entries->rows[i] != entries->columns[i]) PetscCall(entries_add(entries, entries->columns[i], entries->rows[i], value));
    }
    PetscFunctionReturn(0);
}

PetscErrorCode entries_read(const char *path, Entries *entries) {
    PetscFunctionBegin;
    *entries = (Entries){0};
    PetscCall(is_petsc_binary(path) ? read_petsc_binary(path, entries) : read_triplets(path, entries));
    if (entries->may_be_triangle) PetscCall(mirror(entries));
    PetscFunctionReturn(0);
}

/* It frees the entries, and sums those that are repeated. No rank's rows end inside a block. */
PetscErrorCode entries_assemble(Entries *entries, PetscInt order, PetscInt block_size, Mat *matrix) {
    Mat summed;
    PetscFunctionBegin;
    PetscCall(MatCreate(PETSC_COMM_WORLD, &summed));
    PetscCall(MatSetSizes(summed, PETSC_DECIDE, PETSC_DECIDE, order, order));
    PetscCall(MatSetBlockSize(summed, block_size));
    PetscCall(MatSetType(summed, MATAIJ));
    PetscCall(MatSetPreallocationCOO(summed, entries->count, entries->rows, entries->columns));
    free(entries->rows), free(entries->columns);
    PetscCall(MatSetValuesCOO(summed, entries->values, INSERT_VALUES));
    free(entries->values);
    /* The adjoint is the same matrix, without the maps that PETSc keeps for another assembly. They are larger than it is. */
    PetscCall(MatHermitianTranspose(summed, MAT_INITIAL_MATRIX, matrix));
    PetscCall(MatDestroy(&summed));
    PetscFunctionReturn(0);
}
