//! Harwell-Boeing and Rutherford-Boeing. The first two lines are given, so that inputs stay in the format.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let opening: &[u8] = if bytes.starts_with(b"+") { b"title\n4 1 1 1 1\n" } else { b"title\n3 1 1 1\n" };
    slrf_fuzz::read_in_two_encodings(&[opening, bytes.strip_prefix(b"+").unwrap_or(bytes)].concat());
});
