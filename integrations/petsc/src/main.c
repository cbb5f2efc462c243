/* slrf-petsc: the modes of a pencil in files, on MPI ranks. */
#include "driver.h"

#define CALL_SLRF(call) refuse_on_failure((call), &error)

/* An slrf solver with all that its callbacks use. */
typedef struct {
    slrf_solver *slrf;
    Operator k, m, inverse;
    Factors factors;
} Solver;

static bool uses_mumps(const Request *request) { return !strcmp(request->preconditioner, "mumps"); }

static slrf_options *make_options(const Request *request) {
    /* Above the lowest modes, the check takes a few solves where a count takes a factorisation. If it refuses, slrf still counts. */
    const bool prefers_check = request->selection == MASS_FRACTION || (request->selection == LOWEST && isnan(request->lower));
    const int verify = request->verify ? SLRF_VERIFY_ALWAYS : request->no_verify || prefers_check ? SLRF_VERIFY_NEVER : SLRF_VERIFY_AUTO;
    const struct { slrf_option key; double value; } integers[] = {
        {SLRF_OPTION_VERIFY, verify},
        {SLRF_OPTION_THREADS, isnan(request->threads) ? 1 : request->threads},
        {SLRF_OPTION_MAX_ITERATIONS, request->max_iterations},
        {SLRF_OPTION_SEED, request->seed},
    };
    slrf_options *options;
    slrf_error error;
    CALL_SLRF(slrf_options_new(SLRF_PRESET_DEFAULT, &options, &error));
    for (size_t i = 0; i < sizeof integers / sizeof *integers; i++)
        if (!isnan(integers[i].value)) CALL_SLRF(slrf_options_set_integer(options, integers[i].key, (int64_t)integers[i].value, &error));
    if (!isnan(request->tolerance)) CALL_SLRF(slrf_options_set_real(options, SLRF_OPTION_TOLERANCE, request->tolerance, &error));
    return options;
}

/* Before the files are read, so that a wrong name is refused at once. */
static PetscErrorCode choose_preconditioner(const char *name, PC *preconditioner) {
    PetscFunctionBegin;
    PetscCall(PCCreate(PETSC_COMM_WORLD, preconditioner));
    PetscCall(PetscPushErrorHandler(PetscReturnErrorHandler, NULL));
    const bool is_unknown = PCSetType(*preconditioner, name);
    PetscCall(PetscPopErrorHandler());
    refuse_if(is_unknown, "this PETSc has no preconditioner '%s'", name);
    PetscFunctionReturn(0);
}

static PetscErrorCode give_linear_solves(Solver *solver, const Model *model) {
    const PC preconditioner = solver->inverse.preconditioner;
    slrf_error error;
    Mat definite;
    PetscFunctionBegin;
    if (!preconditioner) {
        solver->factors = (Factors){.k = model->k, .m = model->m};
        CALL_SLRF(factors_attach(&solver->factors, solver->slrf, &error));
        PetscFunctionReturn(0);
    }
    PetscCall(definite_matrix(model->k, model->m, model->near_null, &definite));
    PetscCall(PCSetOperators(preconditioner, definite, definite));
    PetscCall(MatDestroy(&definite));
    PetscCall(PCSetFromOptions(preconditioner));
    PetscCall(PCSetUp(preconditioner));
    PetscCall(operator_create(NULL, model->k, &solver->inverse));
    CALL_SLRF(slrf_solver_set_preconditioner(solver->slrf, operator_apply, &solver->inverse, &error));
    PetscFunctionReturn(0);
}

static slrf_status select_modes(const Request *request, const Model *model, slrf_solver *solver, slrf_result **result, slrf_error *error) {
    const int64_t count = isnan(request->count) ? 0 : (int64_t)request->count;
    switch (request->selection) {
    case INTERVAL: return slrf_solver_solve(solver, request->lower, request->upper, result, error);
    case NEAREST: return slrf_solver_nearest(solver, count, request->shift, result, error);
    case HIGHEST: return slrf_solver_highest(solver, count, result, error);
    case MASS_FRACTION:
        return slrf_solver_mass_fraction(solver, request->fraction, model->directions, model->influence, model->own_rows, result, error);
    default:
        return isnan(request->lower) ? slrf_solver_lowest(solver, count, result, error)
                                     : slrf_solver_lowest_above(solver, count, request->lower, result, error);
    }
}

static PetscErrorCode find_masses(const Model *model, slrf_solver *solver, const slrf_result *result, Masses *masses) {
    const int64_t modes = slrf_result_count(result), cells = modes * model->directions + 1;
    slrf_error error;
    PetscFunctionBegin;
    PetscCall(PetscMalloc4(cells, &masses->factors, cells, &masses->effective_masses, cells, &masses->cumulative,
                           model->directions + 1, &masses->total_masses));
    if (!model->directions) PetscFunctionReturn(0);
    CALL_SLRF(slrf_solver_participation(solver, modes, slrf_result_vectors(result), model->own_rows, model->directions, model->influence,
                                        model->own_rows, masses->factors, masses->effective_masses, masses->cumulative,
                                        masses->total_masses, &error));
    PetscFunctionReturn(0);
}

static PetscErrorCode run(const Request *request, bool *has_converged) {
    slrf_options *options = make_options(request);
    Solver solver = {0};
    Model model;
    Masses masses;
    slrf_result *result;
    slrf_error error;
    PetscFunctionBegin;
    if (!uses_mumps(request)) PetscCall(choose_preconditioner(request->preconditioner, &solver.inverse.preconditioner));
    if (request->vectors) check_vectors_file(request->vectors);
    PetscCall(model_read(request, &model));

    const double start = MPI_Wtime();
    PetscCall(operator_create(model.k, model.k, &solver.k));
    if (model.m) PetscCall(operator_create(model.m, model.m, &solver.m));
    PetscCall(solver_on_products(&solver.k, &solver.m, options, &solver.slrf, &error));
    CALL_SLRF(error.status);
    PetscCall(give_linear_solves(&solver, &model));
    CALL_SLRF(select_modes(request, &model, solver.slrf, &result, &error));
    const double seconds = MPI_Wtime() - start;

    PetscCall(find_masses(&model, solver.slrf, result, &masses));
    refuse_if(!this_rank() && !print_result(request, &model, result, &masses, seconds), "standard output cannot be written");
    if (request->vectors) write_vectors(request->vectors, &model, result);
    *has_converged = slrf_result_status(result) == SLRF_OK;

    PetscCall(PetscFree4(masses.factors, masses.effective_masses, masses.cumulative, masses.total_masses));
    slrf_result_free(result);
    slrf_solver_free(solver.slrf);
    slrf_options_free(options);
    PetscCall(factors_destroy(&solver.factors));
    PetscCall(operator_destroy(&solver.k));
    PetscCall(operator_destroy(&solver.m));
    PetscCall(operator_destroy(&solver.inverse));
    PetscCall(model_destroy(&model));
    PetscFunctionReturn(0);
}

int main(int count, char **arguments) {
    const int own = count_own_arguments(count, arguments);
    int petsc_count = PetscMax(count - own, 1);
    char *name_only[] = {arguments[0], NULL}, **petsc_arguments = own < count ? arguments + own : name_only;
    petsc_arguments[0] = arguments[0];
    bool has_converged = false;
    if (PetscInitialize(&petsc_count, &petsc_arguments, NULL, NULL)) return EXIT_REFUSED;
    const Request request = parse_request(own, arguments);
    /* PETSc has printed the cause, but may have failed on this rank alone. */
    if (run(&request, &has_converged)) MPI_Abort(PETSC_COMM_WORLD, EXIT_REFUSED);
    return PetscFinalize() ? EXIT_REFUSED : has_converged ? 0 : EXIT_NOT_CONVERGED;
}
