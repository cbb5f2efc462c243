/* Decides who does the linear solves: slrf, MUMPS or a PC. */
#include "plugin.h"

#include <slepc/private/stimpl.h>

static PetscErrorCode get_program_pc(EPS eps, PC *pc) {
    KSP ksp;
    PetscFunctionBegin;
    PetscCall(STGetKSP(eps->st, &ksp));
    PetscCall(KSPGetPC(ksp, pc));
    PetscFunctionReturn(0);
}

PetscBool wants_low_end(EPS eps) {
    if (eps->which == EPS_ALL || eps->which == EPS_LARGEST_REAL || eps->which == EPS_LARGEST_MAGNITUDE) return PETSC_FALSE;
    return eps->which == EPS_SMALLEST_REAL || request_target(eps) <= 0;
}

PetscErrorCode route_choose(EPS eps, const Pencil *pencil, Route *route) {
    PC pc;
    PetscBool is_sequential, is_factor, is_jacobi, is_named, inverts, k_is_stored, k_has_diagonal;
    PetscFunctionBegin;
    PetscCall(get_program_pc(eps, &pc));
    const PetscObject pc_object = (PetscObject)pc;
    PetscCall(PetscObjectTypeCompare((PetscObject)pencil->k, MATSEQAIJ, &is_sequential));
    if (is_sequential && pencil->m) PetscCall(PetscObjectTypeCompare((PetscObject)pencil->m, MATSEQAIJ, &is_sequential));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)pencil->k, &k_is_stored, MATSEQAIJ, MATMPIAIJ, ""));
    PetscCall(MatHasOperation(pencil->k, MATOP_GET_DIAGONAL, &k_has_diagonal));
    PetscCall(PetscObjectTypeCompareAny(pc_object, &is_factor, PCLU, PCCHOLESKY, ""));
    PetscCall(PetscObjectTypeCompare(pc_object, PCJACOBI, &is_jacobi));
    PetscCall(PetscOptionsHasName(pc_object->options, pc_object->prefix, "-pc_type", &is_named));
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &inverts));

    /* SLEPc fills in a factor where the program chose nothing, and Jacobi for shells. */
    const PetscBool is_chosen = pc_object->type_name && !is_factor && (!is_jacobi || k_has_diagonal);
    const PetscBool needs_factor = inverts || is_named || !wants_low_end(eps) || plugin_of(eps)->verify == SLRF_VERIFY_ALWAYS;
    if (is_sequential) *route = ROUTE_ENTRIES;
    else if (is_chosen || (!pencil->stored && eps->st->Pmat)) *route = ROUTE_PROGRAM_PC;
    else if (pencil->stored) *route = needs_factor ? ROUTE_FACTORS : ROUTE_GAMG;
    else *route = k_is_stored ? ROUTE_GAMG : ROUTE_PRODUCTS;
    PetscFunctionReturn(0);
}

static PetscErrorCode preconditioner_matrix(EPS eps, const Pencil *pencil, Mat *matrix) {
    if (pencil->stored && !eps->st->Pmat) return definite_matrix(pencil->k, pencil->m, pencil->near_null, matrix);
    *matrix = eps->st->Pmat ? eps->st->Pmat : pencil->k;
    return PetscObjectReference((PetscObject)*matrix);
}

/* An approximate inverse of K, for ROUTE_PROGRAM_PC or ROUTE_GAMG. The caller owns a reference. */
PetscErrorCode route_preconditioner(EPS eps, const Pencil *pencil, Route route, PC *preconditioner) {
    PC program_pc;
    Mat matrix = NULL;
    PetscFunctionBegin;
    PetscCall(get_program_pc(eps, &program_pc));
    if (route == ROUTE_PROGRAM_PC) {
        PetscCall(PetscObjectReference((PetscObject)program_pc));
        *preconditioner = program_pc;
    } else {
        PetscCall(PCCreate(COMM(eps), preconditioner));
        PetscCall(PCSetOptionsPrefix(*preconditioner, ((PetscObject)program_pc)->prefix));
        PetscCall(PCSetType(*preconditioner, PCGAMG));
    }
    PetscCall(preconditioner_matrix(eps, pencil, &matrix));
    PetscCall(PCSetOperators(*preconditioner, matrix, matrix));
    PetscCall(MatDestroy(&matrix));
    if (route == ROUTE_GAMG || !((PetscObject)program_pc)->type_name) PetscCall(PCSetFromOptions(*preconditioner));
    PetscCall(PCSetUp(*preconditioner));
    PetscFunctionReturn(0);
}
