// The header serves C++ as it is.
#include <slrf.h>

#include <cmath>
#include <complex>
#include <memory>

int main() {
    const std::complex<double> values[] = {{2, 0}, {0, 1}, {2, 0}};
    const int32_t rows[] = {0, 0, 1}, columns[] = {0, 1, 1};
    slrf_matrix *k = nullptr;
    slrf_solver *solver = nullptr;
    slrf_result *result = nullptr;
    slrf_matrix_triplets(SLRF_COMPLEX_DOUBLE, SLRF_UPPER, 2, 3, rows, columns, values, &k, nullptr);
    slrf_solver_new(k, nullptr, nullptr, &solver, nullptr);
    slrf_solver_set_progress(solver, [](void *, const slrf_progress *) { return 0; }, nullptr, nullptr);
    slrf_solver_solve(solver, 2, 4, &result, nullptr);
    std::unique_ptr<slrf_result, decltype(&slrf_result_free)> owned(result, slrf_result_free);
    slrf_solver_free(solver);
    slrf_matrix_free(k);
    return slrf_result_count(result) == 1 && std::abs(slrf_result_values(result)[0] - 3) < 1e-12 ? 0 : 1;
}
