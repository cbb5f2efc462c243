/* Matrix Market's coordinate format, and the same lines without a header, as CalculiX writes them. */
#include "driver.h"

enum { MOST_FIELDS = 4 };

/* Returns the fields of an entry. */
static int read_banner(const Text *text, Entries *entries) {
    char object[16] = "", format[16] = "", field[16] = "", symmetry[16] = "";
    sscanf(text->banner, "%*s %15s %15s %15s %15s", object, format, field, symmetry);
    const bool is_complex = !strcasecmp(field, "complex"), is_general = !strcasecmp(symmetry, "general");
    entries->mirrors_unconjugated = !strcasecmp(symmetry, "symmetric");
    entries->may_be_triangle = !is_general;
    refuse_if(strcasecmp(object, "matrix") || strcasecmp(format, "coordinate") ||
                  !(is_complex || !strcasecmp(field, "real") || !strcasecmp(field, "integer")) ||
                  !(is_general || entries->mirrors_unconjugated || !strcasecmp(symmetry, "hermitian")),
              "%s: of Matrix Market, slrf-petsc reads matrices in coordinate format: real, integer or complex, and general, "
              "symmetric or hermitian", text->path);
    return is_complex ? 4 : 3;
}

static bool is_index(double number, double order) { return number >= 1 && number <= order && number == floor(number); }

static PetscErrorCode read_share(Text *text, int fields, Entries *entries) {
    const double order = entries->states_order ? entries->order : PETSC_MAX_INT / 2;
    double numbers[MOST_FIELDS] = {0};
    PetscFunctionBegin;
    text_split(text);
    for (int count; (count = text_next_line(text, numbers, MOST_FIELDS));) {
        if (count != fields) {
            snprintf(text->fault, sizeof text->fault, "expected %d numbers, found %d", fields, count);
        } else if (!is_index(numbers[0], order) || !is_index(numbers[1], order)) {
            snprintf(text->fault, sizeof text->fault, "the row and the column have to be whole numbers from 1 to %.0f", order);
        } else {
            PetscCall(entries_add(entries, (PetscInt)numbers[0] - 1, (PetscInt)numbers[1] - 1, scalar_of(numbers[2], numbers[3])));
            entries->order = PetscMax(entries->order, (PetscInt)fmax(numbers[0], numbers[1]));
        }
    }
    text_close(text);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &entries->order, 1, MPIU_INT, MPI_MAX, PETSC_COMM_WORLD));
    PetscFunctionReturn(0);
}

PetscErrorCode read_triplets(const char *path, Entries *entries) {
    Text text = text_open(path);
    double first[MOST_FIELDS] = {0};
    PetscFunctionBegin;
    entries->states_order = !strncasecmp(text.banner, "%%MatrixMarket", 14);
    entries->may_be_triangle = true;
    const int first_fields = text_first_line(&text, first, MOST_FIELDS, entries->states_order);
    const int fields = entries->states_order ? read_banner(&text, entries) : first_fields;
    refuse_if(fields < 3, "%s: expected a row, a column and a value on each line", path);
    refuse_if(fields == 4 && SCALAR == SLRF_DOUBLE, "%s: " NEEDS_COMPLEX_PETSC, path);
    if (entries->states_order) {
        refuse_if(first_fields != 3 || first[0] != first[1] || !is_index(first[0], PETSC_MAX_INT / 2),
                  "%s: the size line has to give a square matrix of order 1 to %" PetscInt_FMT ", and its entries", path,
                  (PetscInt)(PETSC_MAX_INT / 2));
        entries->order = (PetscInt)first[0];
    }
    PetscCall(read_share(&text, fields, entries));
    const double total = entries_total(entries);
    refuse_if(entries->states_order && total != first[2], "%s: the size line promises %.0f entries, but there are %.0f", path, first[2], total);
    if (!entries->states_order && fields == 3 && first[0] == entries->order && first[1] == first[0] && first[2] == total - 1) {
        /* That was a size line. */
        entries->states_order = true;
        if (!this_rank()) entries->values[0] = 0;
    }
    PetscFunctionReturn(0);
}
