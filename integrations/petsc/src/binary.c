/* A sparse matrix in PETSc's binary format. Each rank reads some rows, and checks them, which MatLoad would not.
 *
 * The file is big-endian: the class, the rows, the columns and the entries; each row's length; all columns; all values. */
#include "driver.h"

enum { MATRIX_CLASS = 1211216, HEADER_INTEGERS = 4 };

static uint64_t read_bits(FILE *file, int bytes) {
    uint64_t bits = 0;
    while (bytes--) bits = bits << 8 | (getc_unlocked(file) & 0xff);
    return bits;
}

static double read_double(FILE *file) {
    const union { uint64_t bits; double value; } number = {read_bits(file, 8)};
    return number.value;
}

/* The bytes of the file's integers; 0 if it does not start with a matrix. */
static int integer_bytes(FILE *file) {
    const uint64_t first = read_bits(file, 4);
    return first == MATRIX_CLASS ? 4 : !first && read_bits(file, 4) == MATRIX_CLASS ? 8 : 0;
}

bool is_petsc_binary(const char *path) {
    off_t size;
    FILE *file = open_input(path, &size);
    const bool is_matrix = integer_bytes(file);
    fclose(file);
    return is_matrix;
}

PetscErrorCode read_petsc_binary(const char *path, Entries *entries) {
    off_t size;
    FILE *lengths = open_input(path, &size), *columns = open_input(path, &size), *values = open_input(path, &size);
    const int width = integer_bytes(lengths);
    const uint64_t order = read_bits(lengths, width), order_again = read_bits(lengths, width), total = read_bits(lengths, width);
    PetscFunctionBegin;
    refuse_if(order != order_again || !order || order > PETSC_MAX_INT / 2, "%s: the matrix has to be square, of order 1 to %" PetscInt_FMT,
              path, (PetscInt)(PETSC_MAX_INT / 2));
    /* Only its size shows whether the numbers are complex. */
    const uint64_t columns_start = (HEADER_INTEGERS + order) * width, values_start = columns_start + total * width;
    const bool is_real = values_start + 8 * total == (uint64_t)size;
    refuse_if(total > (uint64_t)size || !(is_real || values_start + 16 * total == (uint64_t)size),
              "%s: the file is cut short, or holds something else than one sparse matrix in double precision", path);
    refuse_if(!is_real && SCALAR == SLRF_DOUBLE, "%s: " NEEDS_COMPLEX_PETSC, path);

    const uint64_t share = order / all_ranks() + 1, first = PetscMin(order, share * this_rank()), end = PetscMin(order, first + share);
    uint64_t own = 0, through_own, all;
    fseeko(lengths, (HEADER_INTEGERS + first) * width, SEEK_SET);
    for (uint64_t row = first; row < end; row++) {
        const uint64_t length = read_bits(lengths, width);
        own = length > total || own > total ? total + 1 : own + length;
    }
    PetscCallMPI(MPI_Scan(&own, &through_own, 1, MPI_UINT64_T, MPI_SUM, PETSC_COMM_WORLD));
    PetscCallMPI(MPI_Allreduce(&own, &all, 1, MPI_UINT64_T, MPI_SUM, PETSC_COMM_WORLD));
    refuse_if(all != total, "%s: the file is damaged: its rows do not add up to its entries", path);

    fseeko(lengths, (HEADER_INTEGERS + first) * width, SEEK_SET);
    fseeko(columns, columns_start + (through_own - own) * width, SEEK_SET);
    fseeko(values, values_start + (through_own - own) * (is_real ? 8 : 16), SEEK_SET);
    bool is_sound = true;
    for (uint64_t row = first; row < end; row++) {
        for (uint64_t length = read_bits(lengths, width); length && is_sound; length--) {
            const uint64_t column = read_bits(columns, width);
            const double real = read_double(values), imaginary = is_real ? 0 : read_double(values);
            is_sound = column < order && isfinite(real) && isfinite(imaginary) && !ferror(values);
            PetscCall(entries_add(entries, (PetscInt)row, (PetscInt)column, scalar_of(real, imaginary)));
        }
    }
    refuse_if(!is_sound, "%s: a column lies outside the matrix, or a value is not finite or cannot be read", path);
    fclose(lengths), fclose(columns), fclose(values);
    entries->order = (PetscInt)order;
    entries->states_order = entries->may_be_triangle = true;
    PetscFunctionReturn(0);
}
