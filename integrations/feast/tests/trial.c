#include "trial.h"

#include <math.h>
#include <slrf_feast.h>
#include <stdio.h>
#include <stdlib.h>

struct trial new_trial(const char *name, struct grid grid, char part, int first, int count) {
    struct trial t = {.name = name, .grid = grid, .uplo = part, .n = grid_order(&grid)};
    t.exact = exact_eigenvalues(&grid);
    t.a = assemble(&grid, STIFFNESS, part);
    t.b = assemble(&grid, MASS, part);
    int end = first + count;
    t.emin = first == 0 ? 0 : (t.exact[first - 1] + t.exact[first]) / 2;
    t.emax = end == t.n ? 2 * t.exact[end - 1] : (t.exact[end - 1] + t.exact[end]) / 2;
    t.m0 = end == t.n && first == 0 ? t.n : count + count / 2;
    t.e = calloc(t.m0, sizeof *t.e);
    t.res = calloc(t.m0, sizeof *t.res);
    t.x = calloc((size_t)t.n * t.m0 * (grid.is_complex ? 2 : 1), sizeof *t.x);
    feastinit(t.fpm);
    return t;
}

#define SETTINGS_AND_OUTPUTS t->fpm, &t->epsout, &t->loop, &t->emin, &t->emax, &t->m0, t->e, t->x, &t->m, t->res, &t->info
#define REAL(matrix) t->matrix.real_values, t->matrix.starts, t->matrix.columns
#define COMPLEX(matrix) t->matrix.values, t->matrix.starts, t->matrix.columns

void run(struct trial *t) {
    t->info = 999;
    if (t->grid.is_complex && t->grid.has_mass) zfeast_hcsrgv(&t->uplo, &t->n, COMPLEX(a), COMPLEX(b), SETTINGS_AND_OUTPUTS);
    else if (t->grid.is_complex) zfeast_hcsrev(&t->uplo, &t->n, COMPLEX(a), SETTINGS_AND_OUTPUTS);
    else if (t->grid.has_mass) dfeast_scsrgv(&t->uplo, &t->n, REAL(a), REAL(b), SETTINGS_AND_OUTPUTS);
    else dfeast_scsrev(&t->uplo, &t->n, REAL(a), SETTINGS_AND_OUTPUTS);
}

void require(const struct trial *t, bool holds, const char *what) {
    if (holds) return;
    printf("FAILED: %s: %s (info %d, m %d, loop %d)\n", t->name, what, t->info, t->m, t->loop);
    exit(1);
}

static double complex component(const struct trial *t, int mode, int row) {
    size_t at = (size_t)mode * t->n + row;
    return t->grid.is_complex ? CMPLX(t->x[2 * at], t->x[2 * at + 1]) : t->x[at];
}

static double complex row_product(const struct trial *t, const struct matrix *whole, int mode, int row) {
    double complex sum = 0;
    for (int k = whole->starts[row] - 1; k < whole->starts[row + 1] - 1; k++) {
        sum += whole->values[k] * component(t, mode, whole->columns[k] - 1);
    }
    return sum;
}

void require_modes(const struct trial *t, int first, int count) {
    require(t, t->m == count, "the number of modes");
    require(t, t->loop >= 0 && t->loop <= (t->fpm[3] < 0 ? 20 : t->fpm[3]), "the number of loops");
    struct matrix a = assemble(&t->grid, STIFFNESS, 'F'), b = assemble(&t->grid, MASS, 'F');
    double complex *bx = calloc(t->n, sizeof *bx);
    double scale = fmax(fabs(t->emin), fabs(t->emax)), tolerance = pow(10, t->fpm[2] < 0 ? -12 : -t->fpm[2]);
    for (int mode = 0; mode < count; mode++) {
        double exact = t->exact[first + mode], residual = 0, size = 0;
        require(t, fabs(t->e[mode] - exact) <= tolerance * t->exact[first + count - 1], "an eigenvalue");
        for (int row = 0; row < t->n; row++) {
            bx[row] = row_product(t, &b, mode, row);
            residual += cabs(row_product(t, &a, mode, row) - t->e[mode] * bx[row]);
            size += cabs(bx[row]);
        }
        residual /= scale * size;
        /* slrf stops on the 2-norm, and FEAST reports the 1-norm. */
        require(t, residual <= 2 * tolerance, "a residual");
        require(t, fabs(t->res[mode] - residual) <= 0.01 * residual + 1e-14, "res");
        for (int other = 0; other <= mode; other++) {
            double complex product = 0;
            for (int row = 0; row < t->n; row++) product += conj(component(t, other, row)) * bx[row];
            require(t, cabs(product - (other == mode)) <= 1e-9, "orthonormality");
        }
    }
    free(bx);
    free_matrix(&a);
    free_matrix(&b);
}

void conclude(struct trial *t, int info) {
    require(t, t->info == info, "info");
    printf("case %s: info %d, m0 %d", t->name, t->info, t->m0);
    if (info == 0 || info == 1 || info == 3) printf(", m %d", t->m);
    /* Adding 1 keeps the rounding of a zero eigenvalue out of the digits. */
    for (int mode = 0; info == 0 && mode < t->m; mode++) printf("%s %.9f", mode ? "" : ", 1 + e:", 1 + t->e[mode]);
    printf("\n");
    free_matrix(&t->a);
    free_matrix(&t->b);
    free(t->exact);
    free(t->e);
    free(t->res);
    free(t->x);
}
