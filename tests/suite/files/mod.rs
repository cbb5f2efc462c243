//! Readers, writers, models and the command line.
