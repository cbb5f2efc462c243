//! Dense arrays: npy, Matrix Market and tables.
#![no_main]

use slrf_fuzz::{named, scratch_file};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match slrf::io::read_array::<slrf::Complex64>(scratch_file("array", bytes)) {
        Ok(array) => assert!(array.iter().all(|value| value.is_finite())),
        Err(error) => named(error),
    }
});
