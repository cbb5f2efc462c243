/* Ends all ranks together on bad input, with one message. */
#include "driver.h"

#include <stdarg.h>

void refuse_on_failure(slrf_status status, const slrf_error *error) {
    slrf_error cause;
    PetscCallAbort(PETSC_COMM_WORLD, first_failure(PETSC_COMM_WORLD, status, error, &cause));
    if (!cause.status) return;
    if (!this_rank()) fprintf(stderr, "error: %s\n", cause.message);
    (void)PetscFinalize();
    exit(EXIT_REFUSED);
}

void refuse_if(bool holds, const char *format, ...) {
    slrf_error error = {.status = holds ? SLRF_ERROR_ARGUMENT : SLRF_OK};
    va_list arguments;
    va_start(arguments, format);
    if (holds) vsnprintf(error.message, sizeof error.message, format, arguments);
    va_end(arguments);
    refuse_on_failure(error.status, &error);
}
