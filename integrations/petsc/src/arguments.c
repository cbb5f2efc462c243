/* The command line, whose flags are those of `slrf solve`. */
#include "driver.h"

static const char USAGE[] =
    "Usage: mpirun -n RANKS slrf-petsc K [M] SELECTION [OPTIONS] [-- PETSC_OPTIONS]\n"
    "Finds eigenpairs of K x = lambda M x, with the rows spread over the ranks.\n"
    "K and M are Matrix Market, PETSc binary or triplet files. Without M, the mass is the identity.\n\n"
    "Selections:\n"
    "  --interval LO HI           Every mode in this closed interval\n"
    "  --lowest N [--above X]     The N lowest modes [from X up]\n"
    "  --nearest N --shift SIGMA  The N modes nearest to SIGMA\n"
    "  --highest N                The N highest modes\n"
    "  --mass-fraction SHARE      As many of the lowest as move this share of the mass; needs --influence\n\n"
    "Options:\n"
    "  --hz                       LO, HI, X and SIGMA are frequencies\n"
    "  --json                     Print one JSON object instead of the table\n"
    "  --vectors FILE.npy         Write the eigenvectors\n"
    "  --influence FILE           A table with a row for each unknown and a column for each direction\n"
    "  --preconditioner NAME      mumps (default), or one of PETSc's such as gamg or hypre\n"
    "  --coordinates FILE         A table with a row for each node, which gives multigrid the rigid-body motions\n"
    "  --verify, --no-verify      Count by inertia wherever MUMPS can, or only on a sign of a missing mode\n"
    "  --tolerance TOL            The relative residual [default: 1e-8]\n"
    "  --max-iterations N         The most outer iterations\n"
    "  --seed N                   Selects the random start vectors\n"
    "  --threads N                Threads on each rank [default: 1]\n"
    "  --help, --version\n";

/* The largest whole number that a double and an int64_t both hold exactly. */
static const double LARGEST_WHOLE = 9007199254740992.0;

/* A flag sets one of its three targets. */
typedef struct {
    const char *name;
    bool *is_set;
    const char **text;
    double *numbers[2];
    bool is_whole;
} Flag;

/* Those after "--" are PETSc's. */
int count_own_arguments(int count, char **arguments) {
    int own = 1;
    while (own < count && strcmp(arguments[own], "--")) own++;
    return own;
}

static void print_and_end(const char *first, const char *second, const char *third) {
    if (!this_rank()) printf("%s%s%s", first, second, third);
    (void)PetscFinalize();
    exit(0);
}

static void set_number(const Flag *flag, const char *text, double *number) {
    char *end;
    refuse_if(!isnan(*number), "%s is given twice", flag->name);
    *number = strtod(text, &end);
    refuse_if(end == text || *end || !isfinite(*number), "%s takes a finite number, not '%s'", flag->name, text);
    refuse_if(flag->is_whole && (*number != floor(*number) || *number < 0 || *number > LARGEST_WHOLE),
              "%s takes a whole number from 0 up, not '%s'", flag->name, text);
}

/* Returns how many of the following `words` it has used. `attached` is the value in --flag=value. */
static int set_flag(const Flag *flag, const char *attached, char **words, int available) {
    const int values = flag->is_set ? 0 : flag->numbers[1] ? 2 : 1, following = values - (attached != NULL);
    refuse_if(following < 0 || following > available, "%s takes %d value%s", flag->name, values, values == 1 ? "" : "s");
    if (flag->is_set) *flag->is_set = true;
    for (int value = 0; value < values; value++) {
        const char *text = attached && !value ? attached : *words++;
        if (flag->text) *flag->text = text;
        else set_number(flag, text, flag->numbers[value]);
    }
    return following;
}

static void convert_frequency(double *value) {
    refuse_if(*value < 0, "a frequency cannot be negative: %g; 0 includes the rigid-body modes", *value);
    *value = pow(2 * PETSC_PI * *value, 2);
}

/* `given` holds the first value of each selection's flag. */
static void choose_selection(Request *request, const double given[MASS_FRACTION + 1], double above) {
    int selections = 0;
    for (Selection selection = INTERVAL; selection <= MASS_FRACTION; selection++)
        if (!isnan(given[selection])) request->selection = selection, selections++;
    refuse_if(selections != 1, "give one of --interval, --lowest, --nearest, --highest and --mass-fraction");
    const Selection selection = request->selection;
    *(selection == INTERVAL ? &request->lower : selection == MASS_FRACTION ? &request->fraction : &request->count) = given[selection];
    refuse_if(request->count == 0, "the number of modes has to be at least 1");
    refuse_if(!isnan(above) && selection != LOWEST, "--above needs --lowest");
    if (selection == LOWEST) request->lower = above;
    refuse_if(isnan(request->shift) == (selection == NEAREST), "--nearest and --shift need each other");
    refuse_if(selection == MASS_FRACTION && !request->influence, "--mass-fraction needs --influence");
    refuse_if(request->lower > request->upper, "the interval [%g, %g] ends below its start", request->lower, request->upper);
    if (!request->hz) return;
    refuse_if(isnan(request->lower) && isnan(request->shift), "--hz needs --interval, --above or --shift");
    convert_frequency(&request->lower);
    convert_frequency(&request->upper);
    convert_frequency(&request->shift);
}

Request parse_request(int count, char **arguments) {
    Request request = {.preconditioner = "mumps", .count = NAN, .lower = NAN, .upper = NAN, .shift = NAN, .fraction = NAN,
                       .tolerance = NAN, .max_iterations = NAN, .seed = NAN, .threads = NAN};
    double given[] = {NAN, NAN, NAN, NAN, NAN}, above = NAN;
    const Flag flags[] = {
        {"--interval", .numbers = {&given[INTERVAL], &request.upper}},
        {"--lowest", .numbers = {&given[LOWEST]}, .is_whole = true},
        {"--nearest", .numbers = {&given[NEAREST]}, .is_whole = true},
        {"--highest", .numbers = {&given[HIGHEST]}, .is_whole = true},
        {"--mass-fraction", .numbers = {&given[MASS_FRACTION]}},
        {"--above", .numbers = {&above}},
        {"--shift", .numbers = {&request.shift}},
        {"--tolerance", .numbers = {&request.tolerance}},
        {"--max-iterations", .numbers = {&request.max_iterations}, .is_whole = true},
        {"--seed", .numbers = {&request.seed}, .is_whole = true},
        {"--threads", .numbers = {&request.threads}, .is_whole = true},
        {"--vectors", .text = &request.vectors},
        {"--influence", .text = &request.influence},
        {"--coordinates", .text = &request.coordinates},
        {"--preconditioner", .text = &request.preconditioner},
        {"--hz", .is_set = &request.hz},
        {"--json", .is_set = &request.json},
        {"--verify", .is_set = &request.verify},
        {"--no-verify", .is_set = &request.no_verify},
        {.name = NULL},
    };
    for (int index = 1; index < count; index++) {
        const char *word = arguments[index];
        if (!strcmp(word, "--help") || !strcmp(word, "-h")) print_and_end(USAGE, "", "");
        if (!strcmp(word, "--version")) print_and_end("slrf-petsc ", slrf_version(), SCALAR == SLRF_DOUBLE ? ", real scalars\n" : ", complex scalars\n");
        if (word[0] != '-') {
            refuse_if(request.mass, "'%s' is a third file, after K and M", word);
            *(request.stiffness ? &request.mass : &request.stiffness) = word;
            continue;
        }
        const size_t length = strcspn(word, "=");
        const Flag *flag = flags;
        while (flag->name && (strlen(flag->name) != length || strncmp(word, flag->name, length))) flag++;
        refuse_if(!flag->name, "slrf-petsc has no flag '%s': see --help. PETSc's options go after --", word);
        index += set_flag(flag, word[length] ? word + length + 1 : NULL, arguments + index + 1, count - index - 1);
    }
    refuse_if(!request.stiffness, "the file of K is missing: see --help");
    refuse_if(request.verify && request.no_verify, "--verify and --no-verify exclude each other");
    choose_selection(&request, given, above);
    return request;
}
