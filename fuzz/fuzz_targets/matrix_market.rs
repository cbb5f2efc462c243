//! Matrix Market, and the decoding of gzip, UTF-16 and UTF-32 that all readers share.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| slrf_fuzz::read_in_two_encodings(bytes));
