/* Hosts that are hard to live in. Usage: hosts traps | fork | threads | pinned | memory [STEP] | stack */
#include <dirent.h>
#include <fenv.h>
#include <pthread.h>
#include <sched.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef _OPENMP
#include <omp.h>
#endif

#include "support.h"

enum { TRAPS = FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW, PATIENCE = 120 };

/* The complex Laplacian of a square or cubic grid. With `is_half_massless`, the points of one colour of the
 * chessboard have no mass; condensing them maps each eigenvalue v below the centre c to v (2 - v / c). */
typedef struct {
    int side, dimensions, is_half_massless, preconditioner;
} grid;

static double lowest_of(grid g) {
    double centre = 2.0 * g.dimensions, value = centre * (1 - cos(M_PI / (g.side + 1)));
    return g.is_half_massless ? value * (2 - value / centre) : value;
}

static slrf_status make_solver(grid g, slrf_solver **solver) {
    int n = (int)pow(g.side, g.dimensions), entries = 0;
    int *pointers = malloc((n + 1) * sizeof(int)), *columns = malloc(4 * n * sizeof(int));
    double complex *values = malloc(4 * n * sizeof *values), *masses = malloc(n * sizeof *masses);
    slrf_status status = pointers && columns && values && masses ? SLRF_OK : SLRF_ERROR_MEMORY;
    for (int i = 0; !status && i < n; i++) {
        int colour = 0;
        pointers[i] = entries, columns[entries] = i, values[entries++] = 2 * g.dimensions;
        for (int stride = 1; stride < n; stride *= g.side) {
            colour += i / stride % g.side;
            if (i / stride % g.side < g.side - 1) columns[entries] = i + stride, values[entries++] = stride > 1 ? -1 : -I;
        }
        masses[i] = !g.is_half_massless || colour % 2, pointers[n] = entries;
    }
    slrf_matrix *k = NULL, *m = NULL;
    slrf_options *options = NULL;
    if (!status) status = slrf_matrix_csr(SLRF_COMPLEX_DOUBLE, SLRF_UPPER, n, entries, pointers, columns, values, &k, NULL);
    if (!status) status = slrf_matrix_diagonal(SLRF_COMPLEX_DOUBLE, n, masses, &m, NULL);
    if (!status) status = slrf_options_new(SLRF_PRESET_DEFAULT, &options, NULL);
    if (!status) status = slrf_options_set_integer(options, SLRF_OPTION_PRECONDITIONER, g.preconditioner, NULL);
    if (!status) status = slrf_solver_new(k, m, options, solver, NULL);
    slrf_matrix_free(k), slrf_matrix_free(m), slrf_options_free(options);
    free(pointers), free(columns), free(values), free(masses);
    return status;
}

/* Returns the number of threads that worked, or a negative status. */
static int solve_with(slrf_solver *solver, grid g, int modes) {
    slrf_result *result;
    slrf_status status = slrf_solver_lowest(solver, modes, &result, NULL);
    if (status < 0) return status;
    CHECK(status == SLRF_OK && slrf_result_count(result) >= modes);
    CHECK(fabs(slrf_result_values(result)[0] / lowest_of(g) - 1) < 1e-8);
    int threads = (int)slrf_result_statistics(result)->threads;
    slrf_result_free(result);
    return threads;
}

static int solve(grid g, int modes) {
    slrf_solver *solver = NULL;
    int outcome = make_solver(g, &solver);
    if (!outcome) outcome = solve_with(solver, g, modes);
    slrf_solver_free(solver);
    return outcome;
}

static const grid SMALL = {20, 2, 1, SLRF_PRECONDITIONER_AUTO};

static int has_own_environment(void) { return fegetexcept() == TRAPS && fegetround() == FE_UPWARD; }

static int32_t checked_apply(void *context, int64_t rows, int64_t columns, const void *x, int64_t ldx, void *y, int64_t ldy) {
    CHECK(has_own_environment());
    return band_apply(context, rows, columns, x, ldx, y, ldy);
}

static int32_t checked_progress(void *calls, const slrf_progress *progress) {
    CHECK(has_own_environment() && progress);
    ++*(int *)calls;
    return 0;
}

static void traps(void) {
    string pencil = string_of(150, SLRF_DOUBLE);
    slrf_options *options = serial_options();
    slrf_matrix *k;
    OK(slrf_options_set_filter(options, SLRF_FILTER_SHIFTED_LAPLACE, 4, &error));
    OK(slrf_options_set_integer(options, SLRF_OPTION_THREADS, 2, &error));
    OK(slrf_options_set_integer(options, SLRF_OPTION_CONCURRENT_CALLBACKS, 1, &error));
    OK(slrf_matrix_callback(SLRF_DOUBLE, 150, checked_apply, &pencil.k, &k, &error));
    slrf_solver *solver = solver_of(k, stored(&pencil.m), options);
    int calls = 0;
    OK(slrf_solver_set_preconditioner(solver, band_solve, &pencil.k, &error));
    OK(slrf_solver_set_progress(solver, checked_progress, &calls, &error));

    feclearexcept(FE_ALL_EXCEPT), feenableexcept(TRAPS), fesetround(FE_UPWARD);
    CHECK(solve((grid){40, 2, 1, SLRF_PRECONDITIONER_AUTO}, 10) > 0 && solve((grid){8, 2, 1, SLRF_PRECONDITIONER_AUTO}, 3) > 0);
    slrf_result_free(solved(&pencil, solver, 3));
    CHECK(calls > 0 && has_own_environment() && !fetestexcept(TRAPS));
    slrf_solver_free(solver);
}

/* Returns 0 in a child that has only so long to live. */
static pid_t mortal_child(void) {
    pid_t child = fork();
    CHECK(child >= 0);
    if (child == 0) alarm(PATIENCE);
    return child;
}

/* -1 after a signal. */
static int exit_code(pid_t child) {
    int outcome;
    CHECK(waitpid(child, &outcome, 0) == child);
    return WIFEXITED(outcome) ? WEXITSTATUS(outcome) : -1;
}

static void *keep_solving(void *unused) {
    while (solve(SMALL, 60) > 0) continue;
    abort();
    return unused;
}

static void forks(void) {
    slrf_solver *solver;
    slrf_result *result;
    CHECK(make_solver(SMALL, &solver) == SLRF_OK && solve_with(solver, SMALL, 3) > 0);
    pid_t child = mortal_child();
    if (child == 0) {
        EXPECT(SLRF_ERROR_ARGUMENT, "fork", slrf_solver_lowest(solver, 3, &result, &error));
        slrf_solver_free(solver);
        _exit(solve(SMALL, 3) < 0);
    }
    CHECK(exit_code(child) == 0 && solve_with(solver, SMALL, 5) > 0);

    pthread_t other;
    CHECK(pthread_create(&other, NULL, keep_solving, NULL) == 0);
    for (int round = 0; round < 30; round++) {
        usleep(7000 + 313 * round);
        if ((child = mortal_child()) == 0) _exit(solve(SMALL, 5) < 0);
        CHECK(exit_code(child) == 0);
    }
}

/* The threads beside the first that may run on so many processors. */
static int workers_on(int processors) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks));) {
        cpu_set_t set;
        pid_t id = atoi(task->d_name);
        count += id > 0 && id != getpid() && sched_getaffinity(id, sizeof set, &set) == 0 && CPU_COUNT(&set) == processors;
    }
    closedir(tasks);
    return count - EMULATOR_THREADS;
}

static int own_processors(void) {
    cpu_set_t set;
    CHECK(sched_getaffinity(0, sizeof set, &set) == 0);
    return CPU_COUNT(&set);
}

static void threads(void) {
    slrf_solver *solver;
    setenv("OMP_NUM_THREADS", "1", 1);
    grid large = {200, 2, 1, SLRF_PRECONDITIONER_AUTO};
    CHECK(make_solver(large, &solver) == SLRF_OK && workers_on(own_processors()) == 0);
    CHECK(solve_with(solver, large, 3) == 1 && workers_on(own_processors()) == 1);
    setenv("SLRF_NUM_THREADS", "3", 1);
    CHECK(solve(SMALL, 3) == 3);
    setenv("SLRF_NUM_THREADS", "all", 1);
    CHECK(solve(SMALL, 3) == SLRF_ERROR_ARGUMENT);
}

#ifdef _OPENMP
/* With OMP_PROC_BIND=true OMP_PLACES=threads. */
static void pinned(void) {
    int places = omp_get_num_places();
    slrf_solver *solver;
    CHECK(own_processors() == 1 && make_solver(SMALL, &solver) == SLRF_OK);
    CHECK(solve_with(solver, SMALL, 3) == places && workers_on(places) == places && own_processors() == 1);
#pragma omp parallel num_threads(2)
    CHECK(solve(SMALL, 3) == 1);
}
#endif

/* Raises the limit by `step` megabytes at a time: a memory error, until the modes come. */
static void memory(int step) {
    const grid grids[] = {{150, 2, 1, SLRF_PRECONDITIONER_AUTO}, {28, 3, 0, SLRF_PRECONDITIONER_COMPLETE},
                          {28, 3, 0, SLRF_PRECONDITIONER_MULTIGRID}};
    const int resources[] = {RLIMIT_AS, RLIMIT_AS, RLIMIT_DATA};
    for (int i = 0; i < COUNT_OF(grids); i++) {
        int refusals = 0, answers = 0;
        for (rlim_t megabytes = 50; answers < 3; megabytes += answers ? 250 : step) {
            pid_t child = mortal_child();
            if (child == 0) {
                CHECK(setrlimit(resources[i], &(struct rlimit){megabytes << 20, megabytes << 20}) == 0);
                int outcome = solve(grids[i], 4);
                _exit(outcome > 0 ? 0 : -outcome);
            }
            int code = exit_code(child);
            refusals += code == -SLRF_ERROR_MEMORY, answers += code == 0;
            if (code != 0 && code != -SLRF_ERROR_MEMORY) fprintf(stderr, "grid %d, %d MB: %d\n", i, (int)megabytes, code);
            CHECK(code == 0 || (code == -SLRF_ERROR_MEMORY && megabytes < 1000));
        }
        CHECK(refusals > 0);
    }
}

static void *solve_both_ways(void *unused) {
    string pencil = string_of(150, SLRF_COMPLEX_DOUBLE);
    slrf_solver *solver = callback_solver(&pencil, NULL);
    OK(slrf_solver_set_preconditioner(solver, band_solve, &pencil.k, &error));
    slrf_result_free(solved(&pencil, solver, 20));
    slrf_solver_free(solver);
    CHECK(solve(SMALL, 3) > 0 && solve((grid){11, 2, 0, SLRF_PRECONDITIONER_AUTO}, 3) > 0);
    return unused;
}

static void *idle(void *unused) { return unused; }

static void on_stack(size_t kilobytes, void *(*work)(void *)) {
    pthread_attr_t attributes;
    pthread_t thread;
    CHECK(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, kilobytes << 10) == 0);
    CHECK(pthread_create(&thread, &attributes, work, NULL) == 0 && pthread_join(thread, NULL) == 0);
}

int main(int argc, char **argv) {
    const char *host = argc > 1 ? argv[1] : "";
    const char *counts[] = {"SLRF_NUM_THREADS", "RAYON_NUM_THREADS", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK"};
    for (int i = 0; i < COUNT_OF(counts); i++) unsetenv(counts[i]);
    if (!strcmp(host, "traps")) traps();
    else if (!strcmp(host, "fork")) forks();
    else if (!strcmp(host, "threads")) threads();
#ifdef _OPENMP
    else if (!strcmp(host, "pinned")) pinned();
#endif
    else if (!strcmp(host, "memory")) memory(argc > 2 ? atoi(argv[2]) : 13);
    else if (!strcmp(host, "stack")) on_stack(sysconf(_SC_THREAD_STACK_MIN) >> 10, idle), on_stack(256, solve_both_ways);
    else CHECK(!"a known host");
    _exit(0);
}
