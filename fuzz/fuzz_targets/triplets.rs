//! Plain triplets, FreeFEM and Abaqus: one file, or K and M parted by `|`. The second also serves as C.
#![no_main]

use slrf_fuzz::{named, read_in_two_encodings, scratch_file, sound};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(bar) = bytes.iter().position(|&byte| byte == b'|') else { return read_in_two_encodings(bytes) };
    match slrf::io::read_pair(scratch_file("K", &bytes[..bar]), scratch_file("M", &bytes[bar + 1..])) {
        Ok((stiffness, mass)) => drop((sound(Ok(stiffness)), sound(Ok(mass)))),
        Err(error) => named(error),
    }
    sound(slrf::io::read_constraints(scratch_file("C", &bytes[bar + 1..]), bar));
});
