/* A text table of numbers, such as the coordinates of the nodes. */
#include "driver.h"

enum { MOST_COLUMNS = 64 };

/* Each rank keeps the rows that it has read. */
PetscErrorCode table_read(const char *path, Table *table) {
    Text text = text_open(path);
    double numbers[MOST_COLUMNS];
    PetscSegBuffer read;
    PetscFunctionBegin;
    *table = (Table){.columns = text_first_line(&text, numbers, MOST_COLUMNS, false)};
    refuse_if(!strncasecmp(text.banner, "%%MatrixMarket", 14), "%s: expected a plain table, with a row on each line", path);
    PetscCall(PetscSegBufferCreate(sizeof(double), 1024, &read));
    text_split(&text);
    for (int count; (count = text_next_line(&text, numbers, MOST_COLUMNS)); table->own_rows++) {
        double *row;
        if (count != table->columns) snprintf(text.fault, sizeof text.fault, "expected %d numbers, found %d", (int)table->columns, count);
        PetscCall(PetscSegBufferGet(read, count, &row));
        PetscCall(PetscArraycpy(row, numbers, count));
    }
    text_close(&text);
    PetscCall(PetscSegBufferExtractAlloc(read, &table->values));
    PetscCall(PetscSegBufferDestroy(&read));
    PetscCallMPI(MPI_Allreduce(&table->own_rows, &table->rows, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
    PetscFunctionReturn(0);
}

/* Hands the rows on, in their order, so that this rank has `own_rows` of them. */
PetscErrorCode table_spread(Table *table, PetscInt own_rows) {
    PetscLayout read, wanted;
    PetscSF moves;
    double *values;
    PetscFunctionBegin;
    PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, table->own_rows * table->columns, PETSC_DETERMINE, 1, &read));
    PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, own_rows * table->columns, PETSC_DETERMINE, 1, &wanted));
    PetscCall(PetscSFCreateFromLayouts(read, wanted, &moves));
    PetscCall(PetscMalloc1(own_rows * table->columns + 1, &values));
    PetscCall(PetscSFBcastBegin(moves, MPI_DOUBLE, table->values, values, MPI_REPLACE));
    PetscCall(PetscSFBcastEnd(moves, MPI_DOUBLE, table->values, values, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&moves));
    PetscCall(PetscLayoutDestroy(&read));
    PetscCall(PetscLayoutDestroy(&wanted));
    PetscCall(PetscFree(table->values));
    table->values = values;
    table->own_rows = own_rows;
    PetscFunctionReturn(0);
}
