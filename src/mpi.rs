//! Slices of an interval spread over MPI ranks.
