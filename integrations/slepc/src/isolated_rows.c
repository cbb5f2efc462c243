/* Rows that are diagonal in both K and M, as Dirichlet conditions leave them.
 *
 * Their eigenvalues K_ii / M_ii come in thousands of copies, which slrf would compute one and all; with two zeros
 * they make the pencil singular. So their modes are noted here, and slrf gets the rows stiff and massless.
 * That keeps the numbering and the blocks, which preconditioners rely on. */
#include "plugin.h"

static PetscErrorCode read_row(Mat matrix, PetscInt row, PetscReal *diagonal, PetscBool *isolated) {
    PetscInt count;
    const PetscInt *columns;
    const PetscScalar *values;
    PetscFunctionBegin;
    *diagonal = 0;
    PetscCall(MatGetRow(matrix, row, &count, &columns, &values));
    for (PetscInt i = 0; i < count; i++) {
        if (columns[i] == row) *diagonal = PetscRealPart(values[i]);
        if (columns[i] == row ? PetscImaginaryPart(values[i]) != 0 : values[i] != 0) *isolated = PETSC_FALSE;
    }
    PetscCall(MatRestoreRow(matrix, row, &count, &columns, &values));
    PetscFunctionReturn(0);
}

static PetscErrorCode share_modes(Pencil *pencil, const IsolatedMode *own, PetscInt count) {
    const PetscMPIInt fields = sizeof(IsolatedMode) / sizeof(PetscReal), length = fields * count;
    PetscMPIInt ranks, *lengths, *offsets, total = 0;
    PetscFunctionBegin;
    PetscCallMPI(MPI_Comm_size(COMM(pencil->k), &ranks));
    PetscCall(PetscMalloc2(ranks, &lengths, ranks, &offsets));
    PetscCallMPI(MPI_Allgather(&length, 1, MPI_INT, lengths, 1, MPI_INT, COMM(pencil->k)));
    for (int rank = 0; rank < ranks; total += lengths[rank++]) offsets[rank] = total;
    pencil->isolated_mode_count = total / fields;
    PetscCall(PetscMalloc1(pencil->isolated_mode_count, &pencil->isolated_modes));
    PetscCallMPI(MPI_Allgatherv(own, length, MPIU_REAL, pencil->isolated_modes, lengths, offsets, MPIU_REAL, COMM(pencil->k)));
    PetscCall(PetscFree2(lengths, offsets));
    PetscFunctionReturn(0);
}

/* Replaces the matrix by a copy with these rows and columns cleared. MatZeroRows leaves the columns; they do not
 * matter to the other modes, which vanish in these rows. */
static PetscErrorCode clear(Mat *matrix, PetscInt count, const PetscInt *rows, PetscReal diagonal, PetscBool *columns_were_clear) {
    Mat copy;
    Vec probe, image;
    PetscReal coupling;
    PetscFunctionBegin;
    PetscCall(MatCreateVecs(*matrix, &probe, &image));
    for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(probe, rows[i], 2 + PetscSinReal(rows[i]), INSERT_VALUES));
    PetscCall(VecAssemblyBegin(probe));
    PetscCall(VecAssemblyEnd(probe));
    PetscCall(MatMult(*matrix, probe, image));
    for (PetscInt i = 0; i < count; i++) PetscCall(VecSetValue(image, rows[i], 0, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(image));
    PetscCall(VecAssemblyEnd(image));
    PetscCall(VecNorm(image, NORM_INFINITY, &coupling));
    if (coupling != 0) *columns_were_clear = PETSC_FALSE;
    PetscCall(VecDestroy(&probe));
    PetscCall(VecDestroy(&image));

    PetscCall(MatDuplicate(*matrix, MAT_COPY_VALUES, &copy));
    PetscCall(MatDestroy(matrix));
    *matrix = copy;
    PetscCall(MatZeroRowsColumns(copy, count, rows, 0, NULL, NULL));
    PetscCall(MatSetOption(copy, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
    if (diagonal != 0)
        for (PetscInt i = 0; i < count; i++) PetscCall(MatSetValue(copy, rows[i], rows[i], diagonal, INSERT_VALUES));
    PetscCall(MatAssemblyBegin(copy, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(copy, MAT_FINAL_ASSEMBLY));
    PetscFunctionReturn(0);
}

static PetscErrorCode make_identity_mass(Pencil *pencil) {
    PetscInt rows;
    PetscFunctionBegin;
    PetscCall(MatGetLocalSize(pencil->k, &rows, NULL));
    PetscCall(MatCreateAIJ(COMM(pencil->k), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &pencil->m));
    PetscCall(MatAssemblyBegin(pencil->m, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(pencil->m, MAT_FINAL_ASSEMBLY));
    PetscCall(MatShift(pencil->m, 1));
    PetscFunctionReturn(0);
}

PetscErrorCode set_isolated_rows_aside(Pencil *pencil) {
    PetscInt first, end, order, *rows, count = 0, mode_count = 0;
    PetscReal stiffness_sum = 0;
    IsolatedMode *modes;
    PetscFunctionBegin;
    PetscCall(MatGetSize(pencil->k, &order, NULL));
    PetscCall(MatGetOwnershipRange(pencil->k, &first, &end));
    PetscCall(PetscMalloc2(end - first, &rows, end - first, &modes));
    for (PetscInt row = first; row < end; row++) {
        PetscBool isolated = PETSC_TRUE;
        PetscReal stiffness, mass = 1;
        PetscCall(read_row(pencil->k, row, &stiffness, &isolated));
        if (isolated && pencil->m) PetscCall(read_row(pencil->m, row, &mass, &isolated));
        /* A bad value stays, for slrf to refuse. */
        if (isolated && mass >= 0 && !PetscIsInfOrNanReal(stiffness + mass)) {
            rows[count++] = row;
            if (mass > 0) modes[mode_count++] = (IsolatedMode){row, stiffness / mass, mass};
        } else {
            stiffness_sum += PetscAbsReal(stiffness);
        }
    }
    PetscCallMPI(MPI_Allreduce(&count, &pencil->isolated_rows, 1, MPIU_INT, MPI_SUM, COMM(pencil->k)));
    if (pencil->isolated_rows) {
        PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &stiffness_sum, 1, MPIU_REAL, MPI_SUM, COMM(pencil->k)));
        const PetscReal typical = PetscIsNormalReal(stiffness_sum) ? stiffness_sum / (order - pencil->isolated_rows) : 1;
        PetscCall(share_modes(pencil, modes, mode_count));
        if (!pencil->m) PetscCall(make_identity_mass(pencil));
        pencil->isolated_columns_are_clear = PETSC_TRUE;
        PetscCall(clear(&pencil->k, count, rows, typical, &pencil->isolated_columns_are_clear));
        PetscCall(clear(&pencil->m, count, rows, 0, &pencil->isolated_columns_are_clear));
    }
    PetscCall(PetscFree2(rows, modes));
    PetscFunctionReturn(0);
}
