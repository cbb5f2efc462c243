//! Preconditioners that keep part of a factorisation.
