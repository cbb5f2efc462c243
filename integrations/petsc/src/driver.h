/* What the parts of slrf-petsc share. All ranks call each function together, unless it says otherwise. */
#ifndef SLRF_PETSC_DRIVER_H
#define SLRF_PETSC_DRIVER_H

#include "glue.h"

#include <petscsf.h>
#include <stdbool.h>
#include <sys/types.h>

#define NEEDS_COMPLEX_PETSC "the matrix is complex, and this slrf-petsc is built on a PETSc with real scalars"

enum { EXIT_NOT_CONVERGED = 1, EXIT_REFUSED = 2 };

typedef enum { INTERVAL, LOWEST, NEAREST, HIGHEST, MASS_FRACTION } Selection;

/* The command line. A number that was not given is NAN, and the bounds are eigenvalues also with --hz. */
typedef struct {
    const char *stiffness, *mass, *coordinates, *influence, *vectors, *preconditioner;
    Selection selection;
    double count, lower, upper, shift, fraction;
    double tolerance, max_iterations, seed, threads;
    bool hz, json, verify, no_verify;
} Request;

/* This rank's share of the entries of a square matrix, from any rows. */
typedef struct {
    PetscInt order; /* at least, if the file does not state it */
    bool states_order, may_be_triangle, mirrors_unconjugated;
    PetscCount count, capacity;
    PetscInt *rows, *columns;
    PetscScalar *values;
} Entries;

/* This rank's share of the lines of numbers in a text file. */
typedef struct {
    const char *path;
    FILE *file;
    off_t position, end;
    char *line;
    size_t capacity;
    long long lines_before, lines; /* of the head, and of this share so far */
    char banner[128], fault[160];
} Text;

/* Numbers row by row, of which this rank has some rows. */
typedef struct {
    PetscInt rows, columns, own_rows;
    double *values;
} Table;

/* What the files hold. */
typedef struct {
    Mat k, m; /* m is null for the identity */
    MatNullSpace near_null;
    PetscInt order, first_row, own_rows, directions;
    double *influence; /* this rank's rows, column-major */
} Model;

/* The effective masses: column-major, with a row for each mode and a column for each direction. */
typedef struct {
    PetscScalar *factors;
    double *effective_masses, *cumulative, *total_masses;
} Masses;

static inline int this_rank(void) {
    int rank;
    MPI_Comm_rank(PETSC_COMM_WORLD, &rank);
    return rank;
}

static inline int all_ranks(void) {
    int ranks;
    MPI_Comm_size(PETSC_COMM_WORLD, &ranks);
    return ranks;
}

static inline PetscScalar scalar_of(double real, double imaginary) {
    const union { double parts[2]; PetscScalar value; } number = {{real, imaginary}};
    return number.value;
}

/* refuse.c. If `holds` on any rank, the first of those prints its message and all end. */
__attribute__((format(printf, 2, 3))) void refuse_if(bool holds, const char *format, ...);
void refuse_on_failure(slrf_status status, const slrf_error *error);
/* arguments.c */
int count_own_arguments(int count, char **arguments);
Request parse_request(int count, char **arguments);
/* text.c */
FILE *open_input(const char *path, off_t *size);
Text text_open(const char *path);
int text_first_line(Text *text, double *numbers, int room, bool skip);
void text_split(Text *text);
int text_next_line(Text *text, double *numbers, int room);
void text_close(Text *text);
/* entries.c */
PetscErrorCode entries_add(Entries *entries, PetscInt row, PetscInt column, PetscScalar value);
double entries_total(const Entries *entries);
PetscErrorCode entries_read(const char *path, Entries *entries);
PetscErrorCode entries_assemble(Entries *entries, PetscInt order, PetscInt block_size, Mat *matrix);
/* triplets.c */
PetscErrorCode read_triplets(const char *path, Entries *entries);
/* binary.c */
bool is_petsc_binary(const char *path);
PetscErrorCode read_petsc_binary(const char *path, Entries *entries);
/* table.c */
PetscErrorCode table_read(const char *path, Table *table);
PetscErrorCode table_spread(Table *table, PetscInt own_rows);
/* model.c */
PetscErrorCode model_read(const Request *request, Model *model);
PetscErrorCode model_destroy(Model *model);
/* report.c */
bool print_result(const Request *request, const Model *model, const slrf_result *result, const Masses *masses, double seconds);
/* vectors.c */
void check_vectors_file(const char *path);
void write_vectors(const char *path, const Model *model, const slrf_result *result);

#endif
