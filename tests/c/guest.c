/* The library leaves its host as it found it, and serves several of its threads at once. */
#include <dirent.h>
#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include "support.h"

enum { HOSTS = 4, MODES = 4 };

static int running_threads(void) {
    int count = 0;
    DIR *tasks = opendir("/proc/self/task");
    for (struct dirent *task; (task = readdir(tasks));) count += task->d_name[0] != '.';
    closedir(tasks);
    return count - EMULATOR_THREADS;
}

static void *solve_own_pencil(void *number) {
    int host = *(int *)number;
    string pencil = string_of(50 + 6 * host, host == 3 ? SLRF_COMPLEX_DOUBLE : SLRF_DOUBLE);
    slrf_options *options = serial_options();
    OK(slrf_options_set_integer(options, SLRF_OPTION_THREADS, 2, &error));
    slrf_solver *solver = stored_solver(&pencil, options);
    slrf_result *result = solved(&pencil, solver, MODES);
    slrf_solver_free(solver);
    return result;
}

static void four_hosts_at_once(void) {
    int numbers[HOSTS];
    pthread_t threads[HOSTS];
    for (int host = 0; host < HOSTS; host++) {
        numbers[host] = host;
        CHECK(pthread_create(&threads[host], NULL, solve_own_pencil, &numbers[host]) == 0);
    }
    void *together[HOSTS];
    for (int host = 0; host < HOSTS; host++) CHECK(pthread_join(threads[host], &together[host]) == 0);
    for (int host = 0; host < HOSTS; host++) {
        slrf_result *alone = solve_own_pencil(&host);
        CHECK(!memcmp(slrf_result_values(alone), slrf_result_values(together[host]), MODES * sizeof(double)));
        slrf_result_free(alone), slrf_result_free(together[host]);
    }
}

static void speaks_when_asked(void) {
    string pencil = string_of(50, SLRF_DOUBLE);
    slrf_options *options = serial_options();
    OK(slrf_options_set_integer(options, SLRF_OPTION_VERBOSE, 1, &error));
    slrf_solver *solver = stored_solver(&pencil, options);
    slrf_result *result;
    FILE *log = tmpfile();
    int standard_error = dup(2);
    char line[200];
    dup2(fileno(log), 2);
    slrf_status status = slrf_solver_lowest(solver, 2, &result, NULL);
    dup2(standard_error, 2);
    rewind(log);
    CHECK(status == SLRF_OK && fgets(line, sizeof line, log) && strstr(line, "slrf: iteration 1:"));
    fclose(log), close(standard_error);
    slrf_result_free(result), slrf_solver_free(solver);
}

int main(void) {
    CHECK(running_threads() == 1);
    struct sigaction before[32] = {0}, after = {0};
    for (int signal = 1; signal < 32; signal++) sigaction(signal, NULL, &before[signal]);
    srand(7);
    int first = rand(), second = rand();
    srand(7);
    CHECK(rand() == first);

    four_hosts_at_once();
    speaks_when_asked();

    CHECK(rand() == second);
    for (int signal = 1; signal < 32; signal++)
        CHECK(sigaction(signal, NULL, &after) != 0 || after.sa_handler == before[signal].sa_handler);
    /* A joined thread stays listed for a moment. */
    for (int tries = 0; running_threads() > 1 && tries < 1000; tries++) usleep(10000);
    CHECK(running_threads() == 1);
    return 0;
}
