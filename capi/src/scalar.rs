//! The number type of a handle, chosen at run time.

use slrf::Scalar;

/// The type of matrix entries and vectors. A complex number is its real part, then its imaginary
/// part, as in C99, C++ and Fortran.
pub type slrf_scalar = i32;
/// `float`.
pub const SLRF_FLOAT: slrf_scalar = 1;
/// `double`.
pub const SLRF_DOUBLE: slrf_scalar = 2;
/// `float _Complex`.
pub const SLRF_COMPLEX_FLOAT: slrf_scalar = 3;
/// `double _Complex`.
pub const SLRF_COMPLEX_DOUBLE: slrf_scalar = 4;

pub(crate) fn code_of<T: Scalar>() -> slrf_scalar {
    match (T::IS_COMPLEX, T::EPSILON > f64::EPSILON) {
        (false, true) => SLRF_FLOAT,
        (false, false) => SLRF_DOUBLE,
        (true, true) => SLRF_COMPLEX_FLOAT,
        (true, false) => SLRF_COMPLEX_DOUBLE,
    }
}

pub(crate) fn name_of(scalar: slrf_scalar) -> &'static str {
    match scalar {
        SLRF_FLOAT => "SLRF_FLOAT",
        SLRF_DOUBLE => "SLRF_DOUBLE",
        SLRF_COMPLEX_FLOAT => "SLRF_COMPLEX_FLOAT",
        _ => "SLRF_COMPLEX_DOUBLE",
    }
}

/// Calls a function that is generic in the scalar, for the type that a code names.
macro_rules! for_scalar {
    ($code:expr, $function:ident($($argument:expr),*)) => {
        match $code {
            $crate::SLRF_FLOAT => $function::<f32>($($argument),*),
            $crate::SLRF_DOUBLE => $function::<f64>($($argument),*),
            $crate::SLRF_COMPLEX_FLOAT => $function::<slrf::Complex32>($($argument),*),
            $crate::SLRF_COMPLEX_DOUBLE => $function::<slrf::Complex64>($($argument),*),
            code => Err($crate::arguments::unknown("scalar type", code)),
        }
    };
}
pub(crate) use for_scalar;
