/* PETSc's matrices, preconditioners and MUMPS as slrf's callbacks. slrf-petsc and the SLEPc plugin share this. */
#ifndef SLRF_PETSC_GLUE_H
#define SLRF_PETSC_GLUE_H

#include <petscksp.h>
#include <slrf.h>

#if PETSC_VERSION_LT(3, 18, 0) || !defined(PETSC_USE_REAL_DOUBLE) || !defined(PETSC_HAVE_MUMPS)
#error "slrf needs PETSc 3.18 or later, with double precision and MUMPS"
#endif

#ifdef PETSC_USE_COMPLEX
#define SCALAR SLRF_COMPLEX_DOUBLE
#else
#define SCALAR SLRF_DOUBLE
#endif

#define COMM(object) PetscObjectComm((PetscObject)(object))

/* A matrix or a preconditioner, with two vectors that borrow the columns of slrf's blocks. */
typedef struct {
    Mat matrix;
    PC preconditioner;
    PetscBool is_stored; /* as AIJ */
    Vec x, y;
} Operator;

/* The source of MUMPS factors of K - shift M. Here and below, a null M is the identity. */
typedef struct {
    Mat k, m;
    const char *prefix; /* of MUMPS's options */
    struct Factor *spare;
} Factors;

/* operator.c */
PetscErrorCode operator_create(Mat matrix, Mat layout, Operator *op);
int32_t operator_apply(void *op, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy);
PetscErrorCode operator_destroy(Operator *op);
/* factors.c */
slrf_status factors_attach(Factors *factors, slrf_solver *solver, slrf_error *error);
PetscErrorCode factors_destroy(Factors *factors);
/* nodes.c */
PetscErrorCode unknowns_per_node(Mat matrix, PetscInt *size);
/* shifted.c */
PetscErrorCode definite_matrix(Mat k, Mat m, MatNullSpace near_null, Mat *definite);
/* ranks.c */
PetscErrorCode solver_on_products(Operator *k, Operator *m, const slrf_options *options, slrf_solver **solver, slrf_error *error);
PetscErrorCode first_failure(MPI_Comm comm, slrf_status status, const slrf_error *error, slrf_error *cause);

#endif
