/* How many consecutive rows belong to one node. An ordering of the nodes takes a fraction of the time of one of the rows. */
#include "glue.h"

/* The share of the rows that must fit a size. Any size gives the right answers; a wrong one only gives more fill. */
static const double LEAST_SHARE = 0.9;
enum { SIZES = 3 };
static const PetscInt USUAL_SIZES[SIZES] = {6, 3, 2};

/* The matrix's block size, or else the largest usual size in which the rows mostly begin and end at the same columns. */
PetscErrorCode unknowns_per_node(Mat matrix, PetscInt *size) {
    PetscInt order, first, end, span[2] = {-1, -1};
    double misfits[SIZES] = {0};
    PetscFunctionBegin;
    PetscCall(MatGetBlockSize(matrix, size));
    if (*size > 1) PetscFunctionReturn(0);
    PetscCall(MatGetSize(matrix, &order, NULL));
    PetscCall(MatGetOwnershipRange(matrix, &first, &end));
    for (PetscInt row = first; row < end; row++) {
        const PetscInt *columns, before[2] = {span[0], span[1]};
        PetscInt length;
        PetscCall(MatGetRow(matrix, row, &length, &columns, NULL));
        span[0] = length ? columns[0] : row, span[1] = length ? columns[length - 1] : row;
        PetscCall(MatRestoreRow(matrix, row, &length, &columns, NULL));
        for (int i = 0; i < SIZES; i++)
            if (row % USUAL_SIZES[i] && row > first && (span[0] != before[0] || span[1] != before[1])) misfits[i] += USUAL_SIZES[i];
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, misfits, SIZES, MPI_DOUBLE, MPI_SUM, COMM(matrix)));
    for (int i = 0; i < SIZES && *size == 1; i++)
        if (order % USUAL_SIZES[i] == 0 && misfits[i] <= (1 - LEAST_SHARE) * order) *size = USUAL_SIZES[i];
    PetscFunctionReturn(0);
}
