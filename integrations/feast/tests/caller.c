/* A program that knows FEAST's interface only. It is linked to MKL, or to libslrf_feast. */

#define _POSIX_C_SOURCE 200809L

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <time.h>

#include "cases.h"
#include "trial.h"

static double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

static void bench(char **nodes) {
    enum { MODES = 20 };
    struct grid grid = {{atoi(nodes[0]), atoi(nodes[1]), atoi(nodes[2])}, .has_mass = true};
    struct trial t = new_trial("bench", grid, 'U', 0, MODES);
    double start = seconds();
    run(&t);
    double elapsed = seconds() - start;
    struct rusage usage;
    getrusage(RUSAGE_SELF, &usage);
    require(&t, t.info == 0, "info");
    require_modes(&t, 0, MODES);
    printf("%d modes of %d unknowns in %.2f s, peak %ld MB\n", t.m, t.n, elapsed, usage.ru_maxrss / 1024);
}

int main(int argc, char **argv) {
    if (argc == 2 && !strcmp(argv[1], "shared")) run_shared_cases();
    else if (argc == 2 && !strcmp(argv[1], "slrf")) run_slrf_cases();
    else if (argc == 5 && !strcmp(argv[1], "bench")) bench(argv + 2);
    else return fprintf(stderr, "usage: %s shared | slrf | bench NX NY NZ\n", argv[0]), 2;
    return 0;
}
