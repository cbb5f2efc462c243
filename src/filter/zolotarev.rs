//! Zolotarev's best approximation s(t) of sign(t) on 1 ≤ |t| ≤ R, carried to the interval by
//! t = √R x / (1 − x). The filter is s / 2 plus a constant.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Term;

/// The error of s / 2 is about 2 exp(−π² N / ln 4R). This R makes it 0.5%, unless R would pass 1e6.
pub(super) fn default_gap(count: usize) -> f64 {
    let root = ((PI * PI * count as f64 / 6.0).exp() / 4.0).min(1e6).sqrt();
    (root - 1.0) / (root + 1.0)
}

pub(super) fn terms(count: usize, gap: f64) -> Vec<Term> {
    let root = (1.0 + gap) / (1.0 - gap);
    let ratio = root * root;
    // The upper half follows by symmetry, away from the pole of sc.
    let coefficient = |j: usize| {
        let lower = jacobi_sc(j.min(2 * count - j) as f64 / (2 * count) as f64, ratio.recip()).powi(2);
        if j <= count { lower } else { ratio * ratio / lower }
    };
    let poles: Vec<f64> = (0..count).map(|j| coefficient(2 * j + 1)).collect();
    let zeros: Vec<f64> = (1..count).map(|j| coefficient(2 * j)).collect();

    // s(t) is a multiple of t Π(t² + zero) / Π(t² + pole) = Σ residue t / (t² + pole).
    let residue = |pole: f64| -> f64 {
        let others = poles.iter().filter(|&&other| other != pole);
        zeros.iter().zip(others).map(|(zero, other)| (zero - pole) / (other - pole)).product()
    };
    let unscaled = |t: f64| poles.iter().map(|&pole| residue(pole) * t / (t * t + pole)).sum::<f64>();
    // s has a minimum at t = 1 and its first maximum at 1 / dn; they lie equally far from 1.
    let first_maximum = ((1.0 + poles[0]) / (1.0 + poles[0] / (ratio * ratio))).sqrt();
    let scale = 2.0 / (unscaled(1.0) + unscaled(first_maximum));

    let term = |&pole: &f64| {
        let t = Complex64::new(0.0, pole.sqrt());
        let x = t / (t + root);
        (x, 0.25 * scale * residue(pole) * (1.0 - x).powi(2) / root)
    };
    poles.iter().map(term).collect()
}

/// sn / cn at `fraction` of the quarter period, by the arithmetic-geometric mean.
fn jacobi_sc(fraction: f64, complementary_modulus: f64) -> f64 {
    let (mut arithmetic, mut geometric) = (1.0, complementary_modulus);
    let mut moduli = Vec::new();
    while arithmetic - geometric > 4.0 * f64::EPSILON * arithmetic {
        moduli.push((arithmetic - geometric) / (arithmetic + geometric));
        (arithmetic, geometric) = (0.5 * (arithmetic + geometric), (arithmetic * geometric).sqrt());
    }
    let last = 0.5 * PI * fraction * 2f64.powi(moduli.len() as i32);
    moduli.iter().rfold(last, |angle, modulus| 0.5 * (angle + (modulus * angle.sin()).asin())).tan()
}
