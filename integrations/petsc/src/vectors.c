/* The eigenvectors as one .npy file, to which each rank writes its rows. It gets its name only once it is whole. */
#include "driver.h"

#include <errno.h>
#include <sys/stat.h>
#include <unistd.h>

enum { HEADER_BYTES = 128, PREAMBLE_BYTES = 10 };

/* Makes an empty file beside `path`, and tells every rank its name. */
static void create_draft(const char *path, char draft[PETSC_MAX_PATH_LEN]) {
    const bool fits = snprintf(draft, PETSC_MAX_PATH_LEN, "%s.%ld.partial", path, (long)getpid()) < PETSC_MAX_PATH_LEN;
    refuse_if(!fits, "the path of --vectors is too long");
    MPI_Bcast(draft, PETSC_MAX_PATH_LEN, MPI_CHAR, 0, PETSC_COMM_WORLD);
    FILE *file = this_rank() ? NULL : fopen(draft, "wx");
    refuse_if(!this_rank() && !file, "%s: %s", path, strerror(errno));
    if (file) fclose(file);
}

/* Refuses before the solve what would fail after it. */
void check_vectors_file(const char *path) {
    const char *extension = strrchr(path, '.');
    char draft[PETSC_MAX_PATH_LEN];
    struct stat status;
    refuse_if(!extension || strcasecmp(extension, ".npy"), "%s: slrf-petsc writes vectors as .npy", path);
    refuse_if(!stat(path, &status) && !S_ISREG(status.st_mode), "%s: this is not a regular file", path);
    create_draft(path, draft);
    if (!this_rank()) remove(draft);
}

static bool write_at(MPI_File file, MPI_Offset offset, const void *values, int count, MPI_Datatype type) {
    MPI_Status status;
    int written = 0;
    return !count || (!MPI_File_write_at(file, offset, values, count, type, &status) && !MPI_Get_count(&status, type, &written) &&
                      written == count);
}

static bool write_header(MPI_File file, long long rows, long long modes) {
    char header[HEADER_BYTES + 1] = {'\x93', 'N', 'U', 'M', 'P', 'Y', 1, 0, HEADER_BYTES - PREAMBLE_BYTES, 0}, fields[HEADER_BYTES];
    snprintf(fields, sizeof fields, "{'descr': '%c%s', 'fortran_order': True, 'shape': (%lld, %lld), }", PetscBinaryBigEndian() ? '>' : '<',
             SCALAR == SLRF_DOUBLE ? "f8" : "c16", rows, modes);
    memset(header + PREAMBLE_BYTES, ' ', HEADER_BYTES - PREAMBLE_BYTES);
    memcpy(header + PREAMBLE_BYTES, fields, strlen(fields));
    header[HEADER_BYTES - 1] = '\n';
    return write_at(file, 0, header, HEADER_BYTES, MPI_CHAR);
}

void write_vectors(const char *path, const Model *model, const slrf_result *result) {
    const PetscScalar *vectors = slrf_result_vectors(result);
    const int64_t modes = slrf_result_count(result);
    char draft[PETSC_MAX_PATH_LEN];
    MPI_File file;
    create_draft(path, draft);
    const bool is_open = !MPI_File_open(PETSC_COMM_WORLD, draft, MPI_MODE_WRONLY, MPI_INFO_NULL, &file);
    int is_whole = is_open && (this_rank() || write_header(file, model->order, modes));
    for (int64_t mode = 0; is_whole && mode < modes; mode++) {
        const MPI_Offset offset = HEADER_BYTES + (mode * model->order + model->first_row) * sizeof(PetscScalar);
        is_whole = write_at(file, offset, vectors + mode * model->own_rows, (int)model->own_rows, MPIU_SCALAR);
    }
    if (is_open && MPI_File_close(&file)) is_whole = false;
    MPI_Allreduce(MPI_IN_PLACE, &is_whole, 1, MPI_INT, MPI_MIN, PETSC_COMM_WORLD);
    if (!this_rank() && (!is_whole || rename(draft, path))) {
        is_whole = false;
        remove(draft);
    }
    refuse_if(!is_whole, "%s: the vectors cannot be written. Is the disk full, or out of reach of a rank?", path);
}
