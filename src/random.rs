//! Random numbers addressed by position, so that they do not depend on threads or ranks.

use crate::{Complex32, Scalar};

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

/// The same with standard normal parts, by the method of Box and Muller.
pub(crate) fn normal_entry<T: Scalar>(seed: u64, row: usize, column: usize) -> T {
    let uniform: Complex32 = entry(seed, row, column);
    let (radius, angle) = ((-2.0 * uniform.re.abs().ln()).sqrt(), std::f32::consts::PI * uniform.im);
    let imaginary = if T::IS_COMPLEX { radius * angle.sin() } else { 0.0 };
    T::from_parts((radius * angle.cos()).into(), imaginary.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_entries_are_as_seldom_small_as_the_check_assumes() {
        let samples: Vec<f64> = (0..200_000).map(|k| normal_entry(7, k / 16, k % 16)).collect();
        let share_within = |bound: f64| samples.iter().filter(|x| x.abs() < bound).count() as f64 / 2e5;
        for (bound, probability) in [(0.2, 0.158_52), (1.0, 0.682_69), (3.0, 0.997_30)] {
            assert!((share_within(bound) - probability).abs() < 3e-3, "{bound}: {}", share_within(bound));
        }
    }
}
