//! The guard of the C interface. No input is known to cause a panic, so a C program cannot test it.
#![allow(unsafe_code, dead_code, non_camel_case_types)]

#[path = "../../capi/src/environment.rs"]
mod environment;
#[path = "../../capi/src/status.rs"]
mod status;

use status::{SLRF_ERROR_INTERNAL, SLRF_MESSAGE_SIZE, guard, slrf_error};

#[test]
fn a_panic_becomes_a_status_with_a_message_cut_between_letters() {
    let mut error = slrf_error::default();
    // SAFETY: `error` can be written.
    let status = unsafe { guard(&mut error, || panic!("a{}", "λ".repeat(SLRF_MESSAGE_SIZE))) };
    // The guard has silenced panics, and with them the assertions below.
    drop(std::panic::take_hook());

    assert_eq!((status, error.status), (SLRF_ERROR_INTERNAL, SLRF_ERROR_INTERNAL));
    let bytes = error.message.map(|letter| letter as u8);
    let message = std::ffi::CStr::from_bytes_until_nul(&bytes).unwrap().to_str().unwrap();
    assert!(message.starts_with("internal error in slrf: aλλ") && message.ends_with('λ'));
}
