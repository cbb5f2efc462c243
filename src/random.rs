//! Random numbers addressed by position, so that they do not depend on threads or ranks.

use crate::Scalar;

/// The SplitMix64 finaliser.
pub(crate) fn mix(state: u64) -> u64 {
    let state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let state = (state ^ (state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let state = (state ^ (state >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    state ^ (state >> 31)
}

/// Entry (`row`, `column`) of the random matrix `seed`; each part is uniform in (-1, 1).
pub(crate) fn entry<T: Scalar>(seed: u64, row: usize, column: usize) -> T {
    let bits = mix(mix(seed).wrapping_add((row as u64) << 20).wrapping_add(column as u64));
    let part = |bits: u64| (f64::from(bits as u32 as i32) + 0.5) / f64::from(1u32 << 31);
    T::from_parts(part(bits), part(bits >> 32))
}
