#include "pencil.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <stdexcept>

namespace {

// A penalty is large in itself, and leaves its neighbours below rounding. A softer one is solved as it stands.
constexpr double LEAST_PENALTY = 1e20, LEAST_PENALTY_RATIO = 1e14;

// FreeFEM mirrors a half without conjugating it, both in assembly and in products.
template <class Scalar, class Visit> void for_each_entry(const HostMatrix<Scalar> &matrix, Visit visit) {
    for (std::size_t k = 0; k < matrix.entries; k++) {
        int row = matrix.rows[k] - matrix.base, column = matrix.columns[k] - matrix.base;
        visit(row, column, matrix.values[k]);
        if (matrix.is_half && row != column) visit(column, row, matrix.values[k]);
    }
}

struct RowSizes {
    double diagonal = 0, largest_other = 0;
};

template <class Scalar> std::vector<RowSizes> row_sizes(const HostMatrix<Scalar> &matrix) {
    std::vector<RowSizes> sizes(matrix.order);
    for_each_entry(matrix, [&](int row, int column, Scalar value) {
        if (!std::isfinite(std::abs(value))) throw std::runtime_error("a matrix has an entry that is not finite");
        double &size = row == column ? sizes[row].diagonal : sizes[row].largest_other;
        size = std::max(size, std::abs(value));
    });
    return sizes;
}

bool is_dirichlet_row(RowSizes shifted, RowSizes mass, double tgv) {
    if (shifted.largest_other > 0) {
        return shifted.diagonal >= std::max(LEAST_PENALTY, LEAST_PENALTY_RATIO * shifted.largest_other);
    }
    bool is_massless = mass.diagonal == 0 && mass.largest_other == 0;
    return shifted.diagonal > 0 && (is_massless || shifted.diagonal == (tgv < 0 ? 1 : tgv));
}

template <class Scalar> void refuse_half_cleared_rows(const HostMatrix<Scalar> &matrix) {
    bool clears_rows_only = matrix.tgv < 0 && matrix.tgv != -2 && matrix.tgv != -20;
    if (matrix.is_half && clears_rows_only) {
        throw std::runtime_error("this tgv clears only part of a row of a matrix that is stored half: use tgv=-2");
    }
}

}  // namespace

template <class Scalar>
Pencil<Scalar> make_pencil(const HostMatrix<Scalar> &shifted, const HostMatrix<Scalar> &mass, Scalar sigma) {
    if (shifted.order != mass.order) throw std::runtime_error("the two matrices differ in size");
    refuse_half_cleared_rows(shifted);

    Pencil<Scalar> pencil;
    std::vector<RowSizes> shifted_rows = row_sizes(shifted), mass_rows = row_sizes(mass);
    double largest_free_diagonal = 0;
    for (int row = 0; row < shifted.order; row++) {
        pencil.is_fixed.push_back(is_dirichlet_row(shifted_rows[row], mass_rows[row], shifted.tgv));
        if (!pencil.is_fixed[row]) largest_free_diagonal = std::max(largest_free_diagonal, shifted_rows[row].diagonal);
    }

    auto is_free = [&](int row, int column) { return !pencil.is_fixed[row] && !pencil.is_fixed[column]; };
    for_each_entry(shifted, [&](int row, int column, Scalar value) {
        if (is_free(row, column)) pencil.stiffness.add(row, column, value);
    });
    for_each_entry(mass, [&](int row, int column, Scalar value) {
        // Vector elements store zeros between components.
        if (!is_free(row, column) || value == 0.0) return;
        pencil.mass.add(row, column, value);
        // With the shift undone, tolerances are relative to the eigenvalue, and rigid-body modes lie at 0.
        if (sigma != 0.0) pencil.stiffness.add(row, column, sigma * value);
    });
    for (int row = 0; row < shifted.order; row++) {
        if (pencil.is_fixed[row]) pencil.stiffness.add(row, row, largest_free_diagonal > 0 ? largest_free_diagonal : 1);
    }
    return pencil;
}

using Complex = std::complex<double>;
template Pencil<double> make_pencil(const HostMatrix<double> &, const HostMatrix<double> &, double);
template Pencil<Complex> make_pencil(const HostMatrix<Complex> &, const HostMatrix<Complex> &, Complex);
