//! Random choices that follow from a seed.

use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

pub fn seeded(seed: u64) -> TestRng {
    TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4))
}

pub trait Draw: RngExt {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random_range(0..choices.len())]
    }

    /// Ten to a power between these two.
    fn decades(&mut self, least: f64, most: f64) -> f64 {
        10f64.powf(self.random_range(least..most))
    }

    fn power_of_two(&mut self, largest_exponent: i32) -> f64 {
        2f64.powi(self.random_range(-largest_exponent..=largest_exponent))
    }

    fn permutation(&mut self, order: usize) -> Vec<usize> {
        let mut places: Vec<usize> = (0..order).collect();
        (1..order).for_each(|last| places.swap(last, self.random_range(0..=last)));
        places
    }
}

impl Draw for TestRng {}
