#include "cases.h"

#include <math.h>
#include <slrf_feast.h>
#include <stdio.h>
#include <string.h>

#include "trial.h"

static const struct grid BOX = {{13, 9, 7}, .has_mass = true};

static struct trial lowest_of_box(const char *name) { return new_trial(name, BOX, 'U', 0, 10); }

static void expect_modes(struct trial *t, int first, int count) {
    run(t);
    require_modes(t, first, count);
    conclude(t, 0);
}

static void expect_info(struct trial *t, int info) {
    run(t);
    conclude(t, info);
}

static void defaults(void) {
    int fpm[128];
    memset(fpm, 1, sizeof fpm);
    feastinit(fpm);
    printf("case defaults:");
    for (int i = 0; i < 64; i++) printf(" %d", fpm[i]);
    printf("\n");
}

static void every_driver_and_triangle(void) {
    static const char *DRIVERS[] = {"dfeast_scsrev", "dfeast_scsrgv", "zfeast_hcsrev", "zfeast_hcsrgv"};
    for (int driver = 0; driver < 4; driver++) {
        for (int part = 0; part < 3; part++) {
            struct grid grid = {{13, 9, 7}, .has_mass = driver % 2, .is_complex = driver / 2};
            char name[32];
            snprintf(name, sizeof name, "%s %c", DRIVERS[driver], "ULF"[part]);
            int first = part == 1 ? 5 : 0;
            struct trial t = new_trial(name, grid, "ULF"[part], first, 10);
            expect_modes(&t, first, 10);
        }
    }
}

static void spectra(void) {
    struct trial t = new_trial("the multiple modes of a cube", (struct grid){{9, 9, 9}, .has_mass = true}, 'U', 1, 16);
    expect_modes(&t, 1, 16);

    t = new_trial("a free body", (struct grid){{14, 10, 8}, .has_mass = true, .is_free = true}, 'U', 0, 12);
    t.emin = -0.01;
    expect_modes(&t, 0, 12);

    t = new_trial("all modes, with m0 = n", (struct grid){{4, 3, 2}, .has_mass = true}, 'F', 0, 24);
    expect_modes(&t, 0, 24);

    t = lowest_of_box("no eigenvalue");
    t.emax = t.exact[0] / 2;
    expect_info(&t, 1);

    t = lowest_of_box("m0 too small");
    t.m0 = 6;
    expect_info(&t, 3);
}

static void settings(void) {
    struct trial t = lowest_of_box("uplo in lower case");
    t.uplo = 'u';
    expect_modes(&t, 0, 10);

    t = lowest_of_box("the upper triangle as F");
    t.uplo = 'F';
    expect_modes(&t, 0, 10);

    t = lowest_of_box("a loose tolerance");
    t.fpm[2] = 5;
    run(&t);
    require_modes(&t, 0, 10);
    t.m = 0; /* The libraries share too few digits to print. */
    conclude(&t, 0);

    t = lowest_of_box("a start from the last answer");
    run(&t);
    t.fpm[4] = 1;
    expect_modes(&t, 0, 10);

    t = lowest_of_box("the subspace only");
    t.fpm[13] = 1;
    expect_info(&t, 4);

    t = lowest_of_box("printing");
    t.fpm[0] = 1;
    expect_modes(&t, 0, 10);
}

static void bad_arguments(struct grid grid) {
    int emin_info = grid.has_mass ? -112 : -109, m0_info = emin_info - 2;
    struct trial t = new_trial("bad uplo", grid, 'U', 0, 10);
    t.uplo = 'X';
    expect_info(&t, -101);

    t = new_trial("n = 0", grid, 'U', 0, 10);
    t.n = 0;
    expect_info(&t, -102);

    t = new_trial("emin > emax", grid, 'U', 0, 10);
    t.emin = 2 * t.emax;
    expect_info(&t, emin_info);

    t = new_trial("emin = emax", grid, 'U', 0, 10);
    t.emin = t.emax;
    expect_info(&t, 200);

    t = new_trial("m0 = 0", grid, 'U', 0, 10);
    t.m0 = 0;
    expect_info(&t, m0_info);

    t = new_trial("m0 > n", grid, 'U', 0, 10);
    t.m0 = t.n + 1;
    expect_info(&t, m0_info);
}

static void bad_parameters(void) {
    static const int BAD_VALUES[] = {2, 0, -1, -1, 2, 2};
    for (int i = 0; i < 6; i++) {
        struct trial t = lowest_of_box("a bad fpm");
        t.fpm[i] = BAD_VALUES[i];
        expect_info(&t, 101 + i);
    }
}

static void negative_mass(void) {
    for (int is_checked = 0; is_checked < 2; is_checked++) {
        struct trial t = lowest_of_box("a negative B");
        for (int k = 0; k < t.b.starts[t.n] - 1; k++) t.b.real_values[k] *= -1;
        t.fpm[27] = is_checked;
        expect_info(&t, is_checked ? -4 : -3);
    }
}

void run_shared_cases(void) {
    defaults();
    every_driver_and_triangle();
    spectra();
    settings();
    for (int driver = 0; driver < 4; driver++) {
        bad_arguments((struct grid){{5, 4, 3}, .has_mass = driver % 2, .is_complex = driver / 2});
    }
    bad_parameters();
    negative_mass();
}

static void feast_4_additions(void) {
    struct trial t = lowest_of_box("64 parameters, all unset");
    t.fpm[64] = 77;
    feastinit(t.fpm);
    require(&t, t.fpm[64] == 77, "feastinit stays within 64 parameters");
    for (int i = 0; i < 64; i++) t.fpm[i] = -111;
    expect_modes(&t, 0, 10);

    t = new_trial("the count only", BOX, 'U', 20, 300);
    t.fpm[13] = 2;
    t.m0 = 5;
    run(&t);
    require(&t, t.m == 300, "the count");
    conclude(&t, 5);

    for (int end = -1; end <= 1; end += 2) {
        t = lowest_of_box(end < 0 ? "the lowest m0 / 2" : "the highest m0 / 2");
        t.fpm[39] = end;
        t.emin = t.emax = 0;
        run(&t);
        require_modes(&t, end < 0 ? 0 : t.n - 7, 7);
        require(&t, t.emin <= t.e[0] && t.e[6] <= t.emax, "the interval holds the modes");
        conclude(&t, 0);
    }
}

static void limits(void) {
    struct trial t = lowest_of_box("m0 equal to the count");
    t.m0 = 10;
    expect_modes(&t, 0, 10);

    t = new_trial("a free body from 0", (struct grid){{14, 10, 8}, .has_mass = true, .is_free = true}, 'U', 0, 12);
    expect_modes(&t, 0, 12);

    t = lowest_of_box("the whole spectrum, with a small m0");
    t.emin = -1e30;
    t.emax = 1e30;
    run(&t);
    require_modes(&t, 0, t.m0);
    conclude(&t, 3);

    t = new_trial("too few loops", (struct grid){{20, 14, 11}, .has_mass = true}, 'U', 0, 10);
    t.fpm[3] = 0;
    expect_info(&t, 2);

    t = new_trial("one loop from a good start", (struct grid){{20, 14, 11}, .has_mass = true}, 'U', 0, 10);
    run(&t);
    require(&t, t.loop > 0, "a cold start takes more than one loop");
    t.fpm[4] = 1;
    run(&t);
    require(&t, t.loop == 0, "the start is used");
    require(&t, t.epsout > 0 && t.epsout < 1e-11, "epsout");
    require_modes(&t, 0, 10);
    conclude(&t, 0);

    t = lowest_of_box("a start of zeros");
    t.fpm[4] = 1;
    expect_modes(&t, 0, 10);

    t = lowest_of_box("a start that lacks the lowest mode");
    run(&t);
    memcpy(t.x, t.x + t.n, t.n * sizeof *t.x);
    t.fpm[4] = 1;
    expect_modes(&t, 0, 10);
}

static void doubtful_matrices(void) {
    struct trial t = new_trial("a whole matrix as U", BOX, 'F', 0, 10);
    t.uplo = 'U';
    expect_modes(&t, 0, 10);

    t = lowest_of_box("the wrong triangle");
    t.uplo = 'L';
    expect_info(&t, -2);

    t = new_trial("an unsymmetric A", BOX, 'F', 0, 10);
    t.a.real_values[1] += 0.1;
    expect_info(&t, -2);

    t = lowest_of_box("pointers from 0");
    for (int row = 0; row <= t.n; row++) t.a.starts[row]--;
    expect_info(&t, -2);

    t = lowest_of_box("a column out of range");
    t.b.columns[3] = t.n + 1;
    expect_info(&t, -2);

    t = lowest_of_box("NaN in A");
    t.a.real_values[0] = NAN;
    expect_info(&t, -2);

    t = lowest_of_box("NaN as emax");
    t.emax = NAN;
    expect_info(&t, -113);

    t = lowest_of_box("one negative mass");
    t.b.real_values[0] *= -1;
    expect_info(&t, -3);
}

void run_slrf_cases(void) {
    feast_4_additions();
    limits();
    doubtful_matrices();
}
