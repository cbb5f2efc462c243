#include "solver.hpp"

#include <algorithm>
#include <climits>
#include <complex>
#include <stdexcept>
#include <string>
#include <type_traits>

namespace {

std::string describe(const slrf_error &error) {
    std::string cause = error.message;
    if (error.row >= 0) cause += " (degree of freedom " + std::to_string(error.row) + ", counted from 0)";
    if (error.status == SLRF_ERROR_UNSYMMETRIC) {
        cause += ". An unsymmetric problem needs EigenValue, and a complex Hermitian matrix must be stored whole (sym=0)";
    }
    if (error.status == SLRF_OUT_OF_ITERATIONS) cause += ". Raise maxit, or leave it out";
    return cause;
}

// Calls a function of slrf, whose last argument is the error.
template <class Function, class... Arguments> void checked(Function function, Arguments... arguments) {
    slrf_error error;
    if (function(arguments..., &error) != SLRF_OK) throw std::runtime_error(describe(error));
}

// The same for one that makes a handle, which can come with a failure.
template <class Handle, class Function, class... Arguments>
Owned<Handle> made(void (*release)(Handle *), Function function, Arguments... arguments) {
    Handle *handle = nullptr;
    slrf_error error;
    slrf_status status = function(arguments..., &handle, &error);
    Owned<Handle> owned(handle, release);
    if (status != SLRF_OK) throw std::runtime_error(describe(error));
    return owned;
}

template <class... Arguments> Modes solved(Arguments... arguments) {
    Owned<slrf_result> result = made(slrf_result_free, arguments...);
    long count = slrf_result_count(result.get());
    return {std::move(result), 0, count};
}

template <class Scalar> Owned<slrf_matrix> take_matrix(int order, Triplets<Scalar> &source) {
    Triplets<Scalar> entries = std::move(source);
    slrf_scalar scalar = std::is_same<Scalar, double>::value ? SLRF_DOUBLE : SLRF_COMPLEX_DOUBLE;
    return made(slrf_matrix_free, slrf_matrix_triplets, scalar, SLRF_BOTH, order, entries.values.size(),
                entries.rows.data(), entries.columns.data(), entries.values.data());
}

// slrf adds the modes that tie with the last, but a script has room for `count`.
Modes keep_nearest(Modes modes, long count, double shift) {
    const double *values = slrf_result_values(modes.result.get());
    for (; modes.count > count; modes.count--) {
        if (shift - values[modes.first] > values[modes.first + modes.count - 1] - shift) modes.first++;
    }
    return modes;
}

}  // namespace

template <class Scalar> Solver::Solver(Pencil<Scalar> &pencil) {
    Owned<slrf_matrix> stiffness = take_matrix(pencil.order(), pencil.stiffness);
    Owned<slrf_matrix> mass = take_matrix(pencil.order(), pencil.mass);
    options_ = made(slrf_options_free, slrf_options_new, SLRF_PRESET_DEFAULT);
    solver_ = made(slrf_solver_free, slrf_solver_new, stiffness.get(), mass.get(), options_.get());
}

template Solver::Solver(Pencil<double> &);
template Solver::Solver(Pencil<std::complex<double>> &);

void Solver::set_integer(slrf_option key, int64_t value) {
    checked(slrf_options_set_integer, options_.get(), key, value);
    checked(slrf_solver_set_options, solver_.get(), options_.get());
}

void Solver::set_tolerance(double tolerance) {
    checked(slrf_options_set_real, options_.get(), SLRF_OPTION_TOLERANCE, tolerance);
    checked(slrf_solver_set_options, solver_.get(), options_.get());
}

// Both solvers need more steps for more modes, but ARPACK takes them within each restart.
void Solver::limit_work(long restarts, long modes) {
    set_integer(SLRF_OPTION_MAX_ITERATIONS, std::min<long>(restarts, INT_MAX) * (4 + modes / 2));
}

Modes Solver::nearest(long count, double shift) {
    // Such a shift mostly lies below the spectrum, and the lowest modes need no counts to locate them.
    if (shift <= 0) {
        Modes lowest = solved(slrf_solver_lowest, solver_.get(), count);
        const double *values = slrf_result_values(lowest.result.get());
        if (lowest.count < count || shift - values[0] <= values[lowest.count - 1] - shift) {
            return keep_nearest(std::move(lowest), count, shift);
        }
    }
    return keep_nearest(solved(slrf_solver_nearest, solver_.get(), count, shift), count, shift);
}

long Solver::count(double lower, double upper) {
    int64_t count;
    checked(slrf_solver_count, solver_.get(), lower, upper, &count);
    return count;
}

Modes Solver::interval(double lower, double upper, long count) {
    Modes modes = solved(slrf_solver_solve, solver_.get(), lower, upper);
    if (modes.count == count || slrf_result_proved(modes.result.get())) return modes;
    set_integer(SLRF_OPTION_VERIFY, SLRF_VERIFY_ALWAYS);
    return solved(slrf_solver_solve, solver_.get(), lower, upper);
}
