/* What differs between the versions of PETSc and SLEPc, from 3.18 on. */
#ifndef SLRF_SLEPC_VERSIONS_H
#define SLRF_SLEPC_VERSIONS_H

#include <slepc/private/epsimpl.h>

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

#endif
