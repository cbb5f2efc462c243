//! Matrix readers and result writers.
