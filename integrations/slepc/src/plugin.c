/* Registers the EPS type "slrf": its options, and what it accepts. */
#include "plugin.h"

#include <slepc/private/stimpl.h>

static PetscErrorCode refuse_unsupported(EPS eps) {
    PetscBool known_transformation;
    PetscFunctionBegin;
#if SLEPC_VERSION_GE(3, 22, 0)
    EPSCheckNotStructured(eps);
#endif
#if SLEPC_VERSION_GE(3, 23, 0)
    PetscCheck(eps->stop != EPS_STOP_THRESHOLD, COMM(eps), PETSC_ERR_SUP, "slrf does not support a threshold: use -eps_interval");
#endif
    EPSCheckUnsupported(eps, EPS_FEATURE_BALANCE | EPS_FEATURE_ARBITRARY | EPS_FEATURE_REGION | EPS_FEATURE_STOPPING |
                                 EPS_FEATURE_TWOSIDED);
    PetscCheck(eps->problem_type != EPS_GHIEP, COMM(eps), PETSC_ERR_SUP,
               "slrf does not support indefinite problems (EPS_GHIEP): B must be positive semidefinite");
    PetscCheck(!eps->nds, COMM(eps), PETSC_ERR_SUP,
               "slrf does not support a deflation space. It needs none for a null space: ask for those modes too");
    /* slrf's relative test implies the one by norms. */
    PetscCheck(eps->conv == EPS_CONV_REL || eps->conv == EPS_CONV_NORM, COMM(eps), PETSC_ERR_SUP,
               "slrf does not support an absolute or user-defined convergence test: use -eps_conv_rel");
    PetscCheck(eps->which != EPS_WHICH_USER, COMM(eps), PETSC_ERR_SUP,
               "slrf does not support a user-defined comparison of eigenvalues");
    PetscCheck(eps->which != EPS_LARGEST_IMAGINARY && eps->which != EPS_SMALLEST_IMAGINARY &&
                   eps->which != EPS_TARGET_IMAGINARY,
               COMM(eps), PETSC_ERR_SUP, "slrf does not select by imaginary parts: its eigenvalues are real");
    PetscCheck(eps->which != EPS_ALL || eps->inta < eps->intb, COMM(eps), PETSC_ERR_ARG_WRONGSTATE,
               "slrf needs an interval for EPS_ALL: use -eps_interval");
    PetscCall(PetscObjectTypeCompareAny((PetscObject)eps->st, &known_transformation, STSHIFT, STSINVERT, STPRECOND, ""));
    PetscCheck(known_transformation, COMM(eps), PETSC_ERR_SUP,
               "slrf does not support the spectral transformation '%s': use shift, sinvert or precond",
               ((PetscObject)eps->st)->type_name);
    PetscFunctionReturn(0);
}

/* EPSSetUp goes on to set up the ST, which must neither form nor factor anything. */
static PetscErrorCode keep_transformation_idle(EPS eps) {
    PetscBool is_precond;
    PetscFunctionBegin;
    PetscCall(STSetTransform(eps->st, PETSC_FALSE));
    /* In place, the ST would undo a shift of the program's matrix that it never made. */
    if (eps->st->matmode == ST_MATMODE_INPLACE) PetscCall(STSetMatMode(eps->st, ST_MATMODE_COPY));
    /* Its PC may get other operators from us, so a later solver must start afresh. */
    eps->st->opready = PETSC_FALSE;
    /* In these two categories SLEPc takes the eigenvalues as they are. */
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STPRECOND, &is_precond));
    eps->categ = is_precond ? EPS_CATEGORY_PRECOND : EPS_CATEGORY_CONTOUR;
    PetscFunctionReturn(0);
}

/* The basis only carries the initial space in and the eigenvectors out. */
static PetscErrorCode allocate_basis(EPS eps) {
    PetscInt order = 0;
    PetscFunctionBegin;
    /* SLEPc keeps a basis of the old size if the operators change after a failed setup. */
    if (eps->V) PetscCall(BVGetSizes(eps->V, NULL, &order, NULL));
    if (order > 0 && order != eps->n) PetscCall(BVDestroy(&eps->V));
    if (eps->ncv == UNSET) plugin_of(eps)->chose_ncv = PETSC_TRUE;
    eps->ncv = PetscMax(eps->ncv, PetscMax(eps->nev, PetscAbsInt(eps->nini)));
    PetscCall(EPSAllocateSolution(eps, 0));
    PetscCall(BVSetMatrix(eps->V, NULL, PETSC_FALSE));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_up(EPS eps) {
    PetscBool inverts;
    PetscFunctionBegin;
    PetscCall(PetscObjectTypeCompare((PetscObject)eps->st, STSINVERT, &inverts));
    if (!eps->which) eps->which = inverts ? EPS_TARGET_MAGNITUDE : EPS_LARGEST_MAGNITUDE;
    PetscCall(refuse_unsupported(eps));
    if (!eps->nev) eps->nev = 1; /* from 3.23 on, that default is left to the solver */
    PetscCall(keep_transformation_idle(eps));
    if (eps->max_it == UNSET) eps->max_it = PETSC_MAX_INT;
    PetscCall(allocate_basis(eps));
    PetscFunctionReturn(0);
}

static PetscErrorCode set_up_sorting(EPS eps) {
    SlepcSC order = eps->sc;
    order->map = NULL;
    order->mapobj = NULL;
    order->comparisonctx = &eps->target;
    switch (eps->which) {
    case EPS_LARGEST_MAGNITUDE: order->comparison = SlepcCompareLargestMagnitude; break;
    case EPS_SMALLEST_MAGNITUDE: order->comparison = SlepcCompareSmallestMagnitude; break;
    case EPS_LARGEST_REAL: order->comparison = SlepcCompareLargestReal; break;
    case EPS_TARGET_MAGNITUDE:
    case EPS_TARGET_REAL: order->comparison = SlepcCompareTargetReal; break;
    default: order->comparison = SlepcCompareSmallestReal;
    }
    return 0;
}

static PetscErrorCode set_from_options(EPS eps, OptionItems PetscOptionsObject) {
    static const char *const verify[] = {
        [SLRF_VERIFY_AUTO] = "auto", [SLRF_VERIFY_ALWAYS] = "always", [SLRF_VERIFY_NEVER] = "never"};
    Plugin *plugin = plugin_of(eps);
    PetscFunctionBegin;
    PetscOptionsHeadBegin(PetscOptionsObject, "EPS slrf options");
    PetscCall(PetscOptionsBoundedInt("-eps_slrf_threads", "Threads on each rank (0: the default)", NULL, plugin->threads,
                                     &plugin->threads, NULL, 0));
    PetscCall(PetscOptionsEList("-eps_slrf_verify", "When to prove the count by inertia", NULL, verify, 3,
                                verify[plugin->verify], &plugin->verify, NULL));
    PetscCall(PetscOptionsBool("-eps_slrf_skip_isolated", "Leave out the eigenvalues of Dirichlet rows", NULL,
                               plugin->skip_isolated, &plugin->skip_isolated, NULL));
    PetscOptionsHeadEnd();
    PetscFunctionReturn(0);
}

/* The EPS may go on with another type, which our defaults would not suit. */
static PetscErrorCode destroy(EPS eps) {
    if (plugin_of(eps)->chose_ncv) eps->ncv = UNSET;
    if (eps->max_it == PETSC_MAX_INT) eps->max_it = UNSET;
    eps->categ = EPS_CATEGORY_KRYLOV; /* the default, which most types never set */
    return PetscFree(eps->data);
}

static PetscErrorCode create(EPS eps) {
    Plugin *plugin;
    PetscFunctionBegin;
    PetscCall(PetscNew(&plugin));
    eps->data = plugin;
    eps->useds = PETSC_FALSE;
    eps->ops->setup = set_up;
    eps->ops->setupsort = set_up_sorting;
    eps->ops->solve = solve;
    eps->ops->setfromoptions = set_from_options;
    eps->ops->view = report_view;
    eps->ops->destroy = destroy;
    PetscFunctionReturn(0);
}

/* PETSc derives this name from the library's, so the file must stay libslrf_slepc.so. */
__attribute__((visibility("default"))) PetscErrorCode PetscDLLibraryRegister_slrf_slepc(void) {
    return EPSRegister("slrf", create);
}
