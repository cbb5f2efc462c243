/* A result as a table, or as the JSON object of `slrf solve`. Only the first rank comes here. */
#include "driver.h"

/* What both forms tell. */
typedef struct {
    const Model *model;
    const slrf_result *result;
    const Masses *masses;
    const char *status, *completeness, *preconditioner;
    double seconds;
} Report;

static const struct { slrf_pair flag; const char *key; } FLAGS[] = {
    {SLRF_PAIR_CONVERGED, "converged"}, {SLRF_PAIR_AT_ROUNDING_FLOOR, "at_rounding_floor"}, {SLRF_PAIR_AT_INTERVAL_END, "at_interval_end"}};

/* NAN if the eigenvalue is negative beyond its error bound. */
static double hertz(const slrf_result *result, int64_t mode) {
    const double value = slrf_result_values(result)[mode];
    return value >= -slrf_result_error_bounds(result)[mode] ? sqrt(fmax(value, 0)) / (2 * PETSC_PI) : NAN;
}

static void json_number(const char *before, double number) {
    if (isfinite(number)) printf("%s%.17g", before, number);
    else printf("%snull", before);
}

static void json_numbers(const char *before, const double *numbers, int64_t count, int64_t stride) {
    printf("%s[", before);
    for (int64_t i = 0; i < count; i++) json_number(i ? "," : "", numbers[i * stride]);
    putchar(']');
}

/* The first line of `text`. Returns the rest. */
static const char *json_string(const char *before, const char *text) {
    printf("%s\"", before);
    for (; *text && *text != '\n'; text++) {
        if (*text == '"' || *text == '\\' || (unsigned char)*text < ' ') printf("\\u%04x", *text);
        else putchar(*text);
    }
    putchar('"');
    return text + (*text != 0);
}

static void json_lines(const char *before, const char *lines) {
    printf("%s[", before);
    for (const char *comma = ""; *lines; comma = ",") lines = json_string(comma, lines);
    putchar(']');
}

static void json_statistics(const Report *report) {
    const slrf_statistics *work = slrf_result_statistics(report->result);
    const slrf_pole_statistics *pole;
    json_number(",\"stats\":{\"outer_iterations\":", work->outer_iterations);
    json_number(",\"spmv\":", work->spmv);
    json_number(",\"preconditioner_applications\":", work->preconditioner_applications);
    json_number(",\"factorizations\":", work->factorizations);
    json_number(",\"inertia_counts\":", work->inertia_counts);
    json_number(",\"global_sums\":", work->global_sums);
    json_number(",\"global_sum_bytes\":", work->global_sum_bytes);
    json_number(",\"threads\":", work->threads);
    json_number(",\"ranks\":", all_ranks());
    printf(",\"poles\":[");
    for (int64_t index = 0; (pole = slrf_result_pole(report->result, index)); index++) {
        json_numbers(index ? ",{\"pole\":" : "{\"pole\":", (double[]){pole->real, pole->imaginary}, 2, 1);
        json_number(",\"solves\":", pole->solves);
        json_number(",\"inner_iterations\":", pole->inner_iterations);
        json_number(",\"spmv\":", pole->spmv);
        json_number(",\"unconverged\":", pole->unconverged);
        printf(",\"seconds\":null}");
    }
    json_number("],\"seconds\":{\"analysis\":", work->seconds_analysis);
    json_number(",\"factorization\":", work->seconds_factorization);
    json_number(",\"solves\":", work->seconds_solves);
    json_number(",\"products\":", work->seconds_products);
    json_number(",\"dense\":", work->seconds_dense);
    json_number(",\"verification\":", work->seconds_verification);
    json_number(",\"total\":", work->seconds_total);
    json_string("},\"strategy\":{\"method\":", work->method);
    json_string(",\"filter\":", work->filter);
    json_string(",\"preconditioner\":", report->preconditioner);
    json_number(",\"preconditioner_bytes\":", work->preconditioner_bytes);
    if (*work->krylov) json_string(",\"krylov\":", work->krylov);
    else printf(",\"krylov\":null");
    json_number(",\"block_size\":", work->block_size);
    json_lines(",\"changes\":", work->changes);
    printf("}}");
}

static void json_masses(const Masses *masses, int64_t modes, PetscInt directions) {
    printf(",\"participation\":{\"directions\":[");
    for (int direction = 0; direction < directions; direction++) printf("%s\"%d\"", direction ? "," : "", direction + 1);
    json_numbers("],\"total_masses\":", masses->total_masses, directions, 1);
    printf(",\"factors\":[");
    for (int64_t mode = 0; mode < modes; mode++) {
        printf(mode ? ",[" : "[");
        for (PetscInt direction = 0; direction < directions; direction++) {
            const double *parts = (const double *)&masses->factors[direction * modes + mode];
            if (SCALAR == SLRF_DOUBLE) json_number(direction ? "," : "", *parts);
            else json_numbers(direction ? "," : "", parts, 2, 1);
        }
        putchar(']');
    }
    printf("],\"effective_masses\":[");
    for (int64_t mode = 0; mode < modes; mode++) json_numbers(mode ? "," : "", masses->effective_masses + mode, directions, modes);
    printf("],\"cumulative\":[");
    for (int64_t mode = 0; mode < modes; mode++) json_numbers(mode ? "," : "", masses->cumulative + mode, directions, modes);
    printf("]}");
}

static void print_json(const Report *report) {
    const slrf_result *result = report->result;
    const int64_t modes = slrf_result_count(result);
    const slrf_proof proof = slrf_result_proof(result);
    json_string("{\"status\":", report->status);
    json_numbers(",\"eigenvalues\":", slrf_result_values(result), modes, 1);
    json_numbers(",\"residuals\":", slrf_result_residuals(result), modes, 1);
    json_string(",\"completeness\":", report->completeness);
    printf(",\"proof\":%s", proof == SLRF_PROOF_INERTIA ? "\"inertia\"" : proof == SLRF_PROOF_CHECK ? "\"check\"" : "null");
    json_number(",\"failure_probability\":", proof == SLRF_PROOF_NONE ? NAN : slrf_result_failure_probability(result));
    json_number(",\"seconds\":", report->seconds);
    json_number(",\"unknowns\":", report->model->order);
    printf(",\"frequencies_hz\":[");
    for (int64_t mode = 0; mode < modes; mode++) json_number(mode ? "," : "", hertz(result, mode));
    json_numbers("],\"error_bounds\":", slrf_result_error_bounds(result), modes, 1);
    json_numbers(",\"entry_errors\":", slrf_result_entry_errors(result), modes, 1);
    for (size_t i = 0; i < sizeof FLAGS / sizeof *FLAGS; i++) {
        printf(",\"%s\":[", FLAGS[i].key);
        for (int64_t mode = 0; mode < modes; mode++)
            printf("%s%s", mode ? "," : "", slrf_result_flags(result)[mode] & FLAGS[i].flag ? "true" : "false");
        putchar(']');
    }
    json_lines(",\"redundant_rows\":[],\"dropped_rows\":[],\"warnings\":", slrf_result_warnings(result));
    json_statistics(report);
    if (report->model->directions) json_masses(report->masses, modes, report->model->directions);
    puts("}");
}

static void print_lines(const char *name, const char *lines) {
    while (*lines) {
        const size_t length = strcspn(lines, "\n");
        printf("%-15s %.*s\n", name, (int)length, lines);
        lines += length + (lines[length] != 0);
    }
}

static void print_table(const Report *report) {
    const slrf_result *result = report->result;
    const slrf_statistics *work = slrf_result_statistics(result);
    const int64_t modes = slrf_result_count(result);
    const int directions = (int)report->model->directions;
    if (modes) printf("%5s %18s %15s %9s%s\n", "mode", "eigenvalue", "frequency (Hz)", "residual", directions ? "  share of the mass so far" : "");
    for (int64_t mode = 0; mode < modes; mode++) {
        const slrf_pair flags = slrf_result_flags(result)[mode];
        char frequency[32] = "-";
        if (!isnan(hertz(result, mode))) snprintf(frequency, sizeof frequency, "%.6e", hertz(result, mode));
        printf("%5lld %18.10e %15s %9.1e", (long long)mode + 1, slrf_result_values(result)[mode], frequency, slrf_result_residuals(result)[mode]);
        for (int direction = 0; direction < directions; direction++) printf(" %7.4f", report->masses->cumulative[direction * modes + mode]);
        printf("%s%s%s\n", flags & SLRF_PAIR_AT_INTERVAL_END ? "  end" : "", flags & SLRF_PAIR_AT_ROUNDING_FLOOR ? "  floor" : "",
               flags & SLRF_PAIR_CONVERGED ? "" : "  NOT CONVERGED");
    }
    printf("%s%-15s %lld (%" PetscInt_FMT " unknowns)\n", modes ? "\n" : "", "modes", (long long)modes, report->model->order);
    print_lines("status", report->status);
    print_lines("completeness", report->completeness);
    if (slrf_result_proof(result) == SLRF_PROOF_INERTIA) print_lines("shown by", "a count by inertia");
    if (slrf_result_proof(result) == SLRF_PROOF_CHECK)
        printf("%-15s a check with random vectors, wrong with a probability below %.0e\n", "shown by", slrf_result_failure_probability(result));
    printf("%-15s %.3f\n%-15s %d\n", "seconds", report->seconds, "ranks", all_ranks());
    print_lines("method", work->method);
    print_lines("preconditioner", report->preconditioner);
    print_lines("changed", work->changes);
    print_lines("WARNING", slrf_result_warnings(result));
}

/* Returns false if the output could not be written. */
bool print_result(const Request *request, const Model *model, const slrf_result *result, const Masses *masses, double seconds) {
    static const char *const STATUSES[] = {[SLRF_OK] = "converged", [SLRF_OUT_OF_ITERATIONS] = "out_of_iterations",
                                           [SLRF_STAGNATED] = "stagnated", [SLRF_CANCELLED] = "cancelled"};
    /* slrf sees products only, but the matrices are stored, so its check proves the count as it does for the command. */
    const bool is_proved = slrf_result_proved(result) || (slrf_result_proof(result) == SLRF_PROOF_CHECK && !request->no_verify);
    const Report report = {model, result, masses, STATUSES[slrf_result_status(result)], is_proved ? "proved" : "estimated",
                           request->preconditioner, seconds};
    (request->json ? print_json : print_table)(&report);
    return !fflush(stdout) && !ferror(stdout);
}
