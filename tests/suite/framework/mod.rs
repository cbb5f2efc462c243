//! Operators, preconditioners, Krylov methods and filters.
