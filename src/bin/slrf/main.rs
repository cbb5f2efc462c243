//! The `slrf` command.
fn main() {}
