//! Where the interval is cut. Every rank decides from the same numbers, so all decide alike.
//!
//! Neighbours both solve a window around their cut. The cut then moves to the widest gap between
//! the eigenvalues in that window, so that none is lost or doubled and no cluster is split.

use std::ops::Range;

use ::mpi::traits::Communicator;

use super::team::Team;
use crate::{Error, Result};

/// The most rounds of counting, in each of which every rank counts once.
const ROUNDS: i32 = 12;
/// The part of a rank's share by which a cut may miss its target.
const IMBALANCE: f64 = 0.1;
/// The part of the narrower neighbour that a window reaches into.
const OVERLAP: f64 = 0.02;
/// Eigenvalues closer to a cut than this many tolerances, relatively, keep it away.
const SEPARATION: f64 = 10.0;

/// An eigenpair without its vector.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pair {
    pub value: f64,
    pub bound: f64,
    pub entry_error: f64,
    pub residual: f64,
    pub is_converged: bool,
    pub is_at_floor: bool,
}

impl Pair {
    pub fn encode(&self) -> [f64; 6] {
        let [converged, at_floor] =
            [self.is_converged, self.is_at_floor].map(|flag| f64::from(u8::from(flag)));
        [self.value, self.bound, self.entry_error, self.residual, converged, at_floor]
    }

    pub fn decode(list: &[f64]) -> Vec<Self> {
        let pair = |&[value, bound, entry_error, residual, converged, at_floor]: &[f64; 6]| Self {
            value,
            bound,
            entry_error,
            residual,
            is_converged: converged != 0.0,
            is_at_floor: at_floor != 0.0,
        };
        list.as_chunks().0.iter().map(pair).collect()
    }
}

#[derive(Clone, Copy, Debug)]
struct Cut {
    at: f64,
    /// Half the width of its window.
    reach: f64,
    /// The rank that has the slice above it. Rank 0 has the first slice.
    rank: usize,
}

pub(super) struct Cuts {
    lower: f64,
    upper: f64,
    separation: f64,
    cuts: Vec<Cut>,
}

/// A point, and the number of eigenvalues from the interval's lower end up to it.
type Sample = (f64, f64);

impl Cuts {
    pub fn new(lower: f64, upper: f64, tolerance: f64) -> Self {
        Self { lower, upper, separation: SEPARATION * tolerance, cuts: Vec::new() }
    }

    /// Cuts into slices with equally many eigenvalues, or of equal width if they cannot be counted.
    pub fn place(
        &mut self,
        team: &Team<'_, impl Communicator>,
        count_up_to: Option<&mut dyn FnMut(f64) -> Result<usize>>,
    ) -> Result<()> {
        let even = |slices: usize| between(self.lower, self.upper, slices as f64 / team.size() as f64);
        let balanced = match count_up_to {
            Some(count_up_to) if team.size() > 1 => self.balance(team, even(team.rank() + 1), count_up_to)?,
            _ => None,
        };
        let points = balanced.unwrap_or_else(|| (1..team.size()).map(even).collect());
        for (index, &at) in points.iter().enumerate() {
            let before = self.cuts.last().map_or(self.lower, |cut| cut.at);
            let room = (at - before).min(points.get(index + 1).unwrap_or(&self.upper) - at);
            let reach = (OVERLAP * room.min(at.abs())).max(4.0 * self.separation * at.abs());
            if reach > 0.0 && reach < 0.5 * room {
                self.cuts.push(Cut { at, reach, rank: self.cuts.len() + 1 });
            }
        }
        Ok(())
    }

    fn balance(
        &self,
        team: &Team<'_, impl Communicator>,
        first_probe: f64,
        count_up_to: &mut dyn FnMut(f64) -> Result<usize>,
    ) -> Result<Option<Vec<f64>>> {
        let mut count = |probe: Option<f64>, samples: &mut Vec<Sample>| -> Result<bool> {
            let sample = match probe.map(|point| (point, count_up_to(point))) {
                Some((point, Ok(count))) => Ok(vec![point, count as f64]),
                // The solves can do without a count.
                None | Some((_, Err(Error::OutOfMemory { .. } | Error::Breakdown(_)))) => Ok(Vec::new()),
                Some((_, Err(error))) => Err(error),
            };
            let news = team.gather(&team.agree(sample)?).concat();
            samples.extend(news.as_chunks().0.iter().map(|&[point, count]| (point, count)));
            samples.sort_by(|a, b| a.0.total_cmp(&b.0));
            Ok(!news.is_empty())
        };
        let mut samples = vec![(self.lower, 0.0)];
        count(Some(first_probe), &mut samples)?;
        let Some(&(_, total)) = samples.last().filter(|last| last.0 == self.upper) else { return Ok(None) };
        let share = total / team.size() as f64;
        let nearest = |samples: &[Sample], target: f64| {
            let nearest = samples.iter().min_by(|a, b| (a.1 - target).abs().total_cmp(&(b.1 - target).abs()));
            *nearest.expect("the ends are samples")
        };
        let place = team.rank() as f64 / team.size() as f64;
        let (target, mut between_before, mut futile) = (total * place, total, 0);
        for round in 1..ROUNDS {
            let is_met = (nearest(&samples, target).1 - target).abs() <= (IMBALANCE * share).max(1.0);
            let above = samples.iter().position(|sample| sample.1 > target).filter(|_| !is_met);
            let probe = above.and_then(|above| {
                let (from, to) = (samples[above - 1], samples[above]);
                // Counts that part nothing mean a cluster, which no cut may enter.
                let unparted = to.1 - from.1;
                futile += i32::from(
                    std::mem::replace(&mut between_before, unparted) == unparted && unparted < total,
                );
                (futile < 3).then(|| next_probe(from, to, target, unparted == total, place, round))
            });
            if !count(probe, &mut samples)? {
                break;
            }
        }
        let mut chosen: Vec<Sample> =
            (1..team.size()).map(|rank| nearest(&samples, share * rank as f64)).collect();
        chosen.dedup_by_key(|sample| sample.1);
        Ok(Some(
            chosen
                .iter()
                .filter(|sample| sample.1 > 0.0 && sample.1 < total)
                .map(|sample| sample.0)
                .collect(),
        ))
    }

    /// The cuts below and above a rank's slice, if it has one.
    fn around(&self, rank: usize) -> Option<[Option<&Cut>; 2]> {
        if rank == 0 {
            return Some([None, self.cuts.first()]);
        }
        let index = self.cuts.iter().position(|cut| cut.rank == rank)?;
        Some([self.cuts.get(index), self.cuts.get(index + 1)])
    }

    pub fn slice(&self, rank: usize) -> Option<(f64, f64)> {
        let [below, above] = self.around(rank)?;
        Some((below.map_or(self.lower, |cut| cut.at), above.map_or(self.upper, |cut| cut.at)))
    }

    /// A rank's slice with its windows.
    pub fn padded_slice(&self, rank: usize) -> Option<(f64, f64)> {
        let [below, above] = self.around(rank)?;
        Some((
            below.map_or(self.lower, |cut| cut.at - cut.reach),
            above.map_or(self.upper, |cut| cut.at + cut.reach),
        ))
    }

    /// Moves every cut into a gap and returns true; or removes those that have none, whose
    /// neighbours must then be solved as one slice.
    pub fn settle<'p>(&mut self, pairs_of: impl Fn(usize) -> &'p [Pair]) -> bool {
        let below = std::iter::once(0).chain(self.cuts.iter().map(|cut| cut.rank));
        let gap = |(cut, below): (&Cut, usize)| {
            self.widest_gap(cut, pairs_of(below).iter().chain(pairs_of(cut.rank)))
        };
        let gaps: Vec<Option<f64>> = self.cuts.iter().zip(below).map(gap).collect();
        let is_settled = gaps.iter().all(Option::is_some);
        let moved = |(cut, gap): (&Cut, Option<f64>)| {
            gap.map(|at| if is_settled { Cut { at, ..*cut } } else { *cut })
        };
        self.cuts = self.cuts.iter().zip(gaps).filter_map(moved).collect();
        is_settled
    }

    /// The middle of the widest stretch of the window that is clear of every eigenvalue.
    fn widest_gap<'p>(&self, cut: &Cut, pairs: impl Iterator<Item = &'p Pair>) -> Option<f64> {
        let taken = |value: f64, bound: f64| {
            let clearance = 4.0 * bound + self.separation * value.abs();
            (value - clearance, value + clearance)
        };
        // Eigenvalues may lie just outside the window.
        let (start, end) = (taken(cut.at - cut.reach, 0.0).1, taken(cut.at + cut.reach, 0.0).0);
        let mut blocked: Vec<_> =
            pairs.map(|pair| taken(pair.value, pair.bound)).chain([(end, f64::INFINITY)]).collect();
        blocked.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut from, mut widest, mut middle) = (start, 0.0, None);
        for (left, right) in blocked {
            if left - from > widest {
                (widest, middle) = (left - from, Some(between(from, left, 0.5)));
            }
            from = from.max(right);
        }
        middle
    }

    /// Those of a rank's ascending pairs that are its to report.
    pub fn kept(&self, rank: usize, pairs: &[Pair]) -> Range<usize> {
        let below = |cut: &Cut| pairs.partition_point(|pair| pair.value < cut.at);
        self.around(rank).map_or(0..0, |[from, to]| from.map_or(0, below)..to.map_or(pairs.len(), below))
    }

    pub fn is_at_end(&self, pair: &Pair) -> bool {
        (pair.value - self.lower).abs().min((pair.value - self.upper).abs()) <= pair.bound
    }
}

/// Exact at both ends, and free of overflow.
fn between(from: f64, to: f64, part: f64) -> f64 {
    ((1.0 - part) * from + part * to).clamp(from, to)
}

/// Where to count next, between two samples on either side of the target. Over many orders of
/// magnitude the ranks fan out, each by its `place` between 0 and 1.
fn next_probe(
    (from, below): Sample,
    (to, above): Sample,
    target: f64,
    holds_all: bool,
    place: f64,
    round: i32,
) -> f64 {
    let (near, far) = (0f64.clamp(from, to).abs(), if to > -from { to } else { from });
    if near == 0.0 && holds_all {
        // The interval may be far too wide.
        far * 1e-4f64.powf(place * f64::from(round))
    } else if near > 0.0 && far.abs() > 30.0 * near {
        far.signum() * near.powf(1.0 - place) * far.abs().powf(place)
    } else {
        between(from, to, ((target - below) / (above - below)).clamp(0.1, 0.9))
    }
}
