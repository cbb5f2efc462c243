//! The one routine of the Fortran runtime that LAPACK's eigensolvers call. With it here, and local
//! to the library like every other symbol, a host needs no libgfortran.

use std::{ptr, slice};

/// Fortran's `to = first // second`.
#[unsafe(no_mangle)]
unsafe extern "C" fn _gfortran_concat_string(
    room: usize,
    to: *mut u8,
    first_len: usize,
    first: *const u8,
    second_len: usize,
    second: *const u8,
) {
    // SAFETY: the compiler passes each string with its length, and a result apart from both.
    unsafe {
        let letters =
            slice::from_raw_parts(first, first_len).iter().chain(slice::from_raw_parts(second, second_len));
        for (index, &letter) in letters.chain(std::iter::repeat(&b' ')).take(room).enumerate() {
            ptr::write(to.add(index), letter);
        }
    }
}
