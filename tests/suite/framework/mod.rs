//! One conformance suite for every operator, preconditioner and Krylov method, and the filters.

/// Makes a test of a generic check, run for each of the four scalars.
macro_rules! for_every_scalar {
    ($($check:ident),* $(,)?) => {
        mod every_scalar {$(
            #[test]
            fn $check() {
                super::$check::<f32>();
                super::$check::<f64>();
                super::$check::<slrf::Complex32>();
                super::$check::<slrf::Complex64>();
            }
        )*}
    };
}

mod filters;
mod fixtures;
mod incomplete;
mod krylov;
mod krylov_details;
mod operators;
mod preconditioners;
