/* What differs between the builds of PETSc and SLEPc, from 3.18 on. */
#ifndef SLRF_SLEPC_VERSIONS_H
#define SLRF_SLEPC_VERSIONS_H

#include <slepc/private/epsimpl.h>
#include <slrf.h>

#if SLEPC_VERSION_LT(3, 18, 0) || !defined(PETSC_USE_REAL_DOUBLE) || !defined(PETSC_HAVE_MUMPS)
#error "the plugin needs SLEPc 3.18 or later, on a PETSc with double precision and MUMPS"
#endif

/* The value of a setting that the program has not made. */
#if SLEPC_VERSION_GE(3, 22, 0)
#define UNSET PETSC_DETERMINE
#else
#define UNSET PETSC_DEFAULT
#endif

#if PETSC_VERSION_GE(3, 23, 0)
typedef PetscOptionItems OptionItems;
#else
typedef PetscOptionItems *OptionItems;
#endif

#ifdef PETSC_USE_COMPLEX
#define SCALAR SLRF_COMPLEX_DOUBLE
#else
#define SCALAR SLRF_DOUBLE
#endif

#endif
