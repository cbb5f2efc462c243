//! The vibration models of the paper.
