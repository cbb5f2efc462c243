// The questions that a script can ask of slrf. Each failure is a std::runtime_error that names its cause.

#pragma once

#include <slrf.h>

#include <memory>

#include "pencil.hpp"

template <class Handle> using Owned = std::unique_ptr<Handle, void (*)(Handle *)>;

// The pairs `first` to `first + count` of a converged result.
struct Modes {
    Owned<slrf_result> result;
    long first, count;
};

class Solver {
public:
    // Takes the entries out of the pencil, so that they are held only once during a solve.
    template <class Scalar> explicit Solver(Pencil<Scalar> &pencil);

    void set_tolerance(double tolerance);
    // In restarts of ARPACK's search for so many `modes`.
    void limit_work(long restarts, long modes);

    Modes nearest(long count, double shift);
    long count(double lower, double upper);
    Modes interval(double lower, double upper, long count);

private:
    void set_integer(slrf_option key, int64_t value);

    Owned<slrf_options> options_{nullptr, slrf_options_free};
    Owned<slrf_solver> solver_{nullptr, slrf_solver_free};
};
