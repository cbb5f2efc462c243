// FreeFEM's A - sigma B and B, as a pencil that slrf takes.

#pragma once

#include <cstddef>
#include <vector>

// A view of a square FreeFEM matrix.
template <class Scalar> struct HostMatrix {
    int order;
    std::size_t entries;
    const int *rows, *columns;
    const Scalar *values;
    int base;
    bool is_half;
    // The `tgv` of its Dirichlet conditions. FreeFEM forgets it in sums of matrices.
    double tgv;
};

// Both triangles, counted from 0. Repeated entries add up.
template <class Scalar> struct Triplets {
    std::vector<int> rows, columns;
    std::vector<Scalar> values;

    void add(int row, int column, Scalar value) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
    }
};

// An unknown under a Dirichlet condition keeps its number, but has no mass and no neighbours, and so no finite mode.
template <class Scalar> struct Pencil {
    std::vector<bool> is_fixed;
    Triplets<Scalar> stiffness, mass;

    int order() const { return static_cast<int>(is_fixed.size()); }
};

// Throws std::runtime_error.
template <class Scalar>
Pencil<Scalar> make_pencil(const HostMatrix<Scalar> &shifted, const HostMatrix<Scalar> &mass, Scalar sigma);
