//! A solution as serde stores it. Text formats know a field by its name, so new ones can be added. Binary
//! formats know it only by its place, and one more would make stored solutions unreadable.

use std::borrow::Cow;

use ndarray::Array2;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Completeness, Proof, Solution, Statistics, Status};

/// The fields in their stored order.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Solution")]
struct Stored<'s, Vectors> {
    status: Status,
    completeness: Word,
    values: Cow<'s, [f64]>,
    vectors: Vectors,
    residuals: Cow<'s, [f64]>,
    error_bounds: Cow<'s, [f64]>,
    converged: Cow<'s, [bool]>,
    at_rounding_floor: Cow<'s, [bool]>,
    at_interval_end: Cow<'s, [bool]>,
    statistics: Cow<'s, Statistics>,
    #[serde(default, with = "in_text_only")]
    entry_errors: Cow<'s, [f64]>,
    #[serde(default, with = "in_text_only")]
    warnings: Cow<'s, [String]>,
    #[serde(default, with = "in_text_only")]
    proof: Option<Proof>,
}

/// The completeness. In a binary format, two further variants carry the probability of a check.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename = "Completeness", rename_all = "snake_case")]
enum Word {
    Proved,
    Estimated,
    ProvedByCheck(f64),
    EstimatedByCheck(f64),
}

pub fn serialize<T: Serialize, S: Serializer>(solution: &Solution<T>, to: S) -> Result<S::Ok, S::Error> {
    let completeness = match (solution.completeness, solution.proof.filter(|_| !to.is_human_readable())) {
        (Completeness::Proved, Some(Proof::Check { failure_probability })) => {
            Word::ProvedByCheck(failure_probability)
        }
        (Completeness::Estimated, Some(Proof::Check { failure_probability })) => {
            Word::EstimatedByCheck(failure_probability)
        }
        (Completeness::Proved, _) => Word::Proved,
        (Completeness::Estimated, _) => Word::Estimated,
    };
    let stored = Stored {
        status: solution.status,
        completeness,
        values: Cow::Borrowed(&solution.values),
        vectors: &solution.vectors,
        residuals: Cow::Borrowed(&solution.residuals),
        error_bounds: Cow::Borrowed(&solution.error_bounds),
        converged: Cow::Borrowed(&solution.converged),
        at_rounding_floor: Cow::Borrowed(&solution.at_rounding_floor),
        at_interval_end: Cow::Borrowed(&solution.at_interval_end),
        statistics: Cow::Borrowed(&solution.statistics),
        entry_errors: Cow::Borrowed(&solution.entry_errors),
        warnings: Cow::Borrowed(&solution.warnings),
        proof: solution.proof,
    };
    stored.serialize(to)
}

pub fn deserialize<'de, T: Deserialize<'de>, D: Deserializer<'de>>(from: D) -> Result<Solution<T>, D::Error> {
    let stored = Stored::<Array2<T>>::deserialize(from)?;
    let check = |failure_probability| Some(Proof::Check { failure_probability });
    let (completeness, proof) = match stored.completeness {
        // A proof that is not named is one by inertia.
        Word::Proved => (Completeness::Proved, Some(Proof::Inertia)),
        Word::Estimated => (Completeness::Estimated, None),
        Word::ProvedByCheck(probability) => (Completeness::Proved, check(probability)),
        Word::EstimatedByCheck(probability) => (Completeness::Estimated, check(probability)),
    };
    Ok(Solution {
        status: stored.status,
        completeness,
        proof: stored.proof.or(proof),
        position: None,
        values: stored.values.into_owned(),
        vectors: stored.vectors,
        residuals: stored.residuals.into_owned(),
        error_bounds: stored.error_bounds.into_owned(),
        converged: stored.converged.into_owned(),
        at_rounding_floor: stored.at_rounding_floor.into_owned(),
        at_interval_end: stored.at_interval_end.into_owned(),
        statistics: stored.statistics.into_owned(),
        entry_errors: stored.entry_errors.into_owned(),
        warnings: stored.warnings.into_owned(),
    })
}

/// A field that takes no place in a binary format.
pub(super) mod in_text_only {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub fn serialize<V: Serialize, S: Serializer>(value: &V, to: S) -> Result<S::Ok, S::Error> {
        if to.is_human_readable() { value.serialize(to) } else { to.serialize_unit() }
    }

    pub fn deserialize<'de, V: Deserialize<'de> + Default, D: Deserializer<'de>>(
        from: D,
    ) -> Result<V, D::Error> {
        if from.is_human_readable() {
            V::deserialize(from)
        } else {
            <()>::deserialize(from).map(|()| V::default())
        }
    }
}
