//! Constraints, mixed fields and buckling, made so that no entry is rounded.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use slrf::{Complex64, SparseMatrix};

use super::case::ScalarKind;
use super::draw::Draw;
use super::exact::{Mode, Row, exactly_mixed, ladder, on_grid, shuffled, weighted};
use super::model::{Matrix, Model};
use super::rounded::spectrum;
use crate::solver::truth::Spectrum;

/// How the stiffness of one of the motions `S x` enters the pencil.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Elastic,
    /// Through an unknown of its own, as a pressure does.
    Mixed,
    /// It is infinite: a Lagrange multiplier holds the motion at rest.
    Held,
    /// By Code_Aster's two multipliers.
    HeldTwice,
}

type Entries = Vec<(usize, usize, Complex64)>;

fn matrix(order: usize, entries: impl IntoIterator<Item = (usize, usize, Complex64)>) -> Matrix {
    SparseMatrix::from_triplets(order, order, entries).unwrap()
}

fn add_row(entries: &mut Entries, at: usize, row: &[(usize, Complex64)], scale: f64) {
    entries
        .extend(row.iter().flat_map(|&(j, value)| [(at, j, value * scale), (j, at, value.conj() * scale)]));
}

/// `None` if an entry would be rounded.
fn assembled(rng: &mut TestRng, rows: &[Row], modes: &[(Mode, Role)], scalar: ScalarKind) -> Option<Model> {
    let elastic =
        modes.iter().map(|&((stiffness, _), role)| if role == Role::Mixed { 0.0 } else { stiffness });
    let mut entries: Entries = weighted(rows, elastic, scalar)?.triplets().collect();
    let mass = weighted(rows, modes.iter().map(|mode| mode.0.1), scalar)?;
    let (mut order, exponent) = (rows.len(), rng.pick(&[0, 3, if scalar.is_single() { 8 } else { 40 }]));
    let largest =
        modes.iter().filter(|mode| mode.1 != Role::Mixed).map(|mode| mode.0.0.abs()).fold(1.0, f64::max);
    // Code_Aster scales its multipliers to the stiffness.
    let typical = (0.5 * largest.log2()).round().exp2();
    for (row, &((stiffness, _), role)) in rows.iter().zip(modes) {
        let scale = rng.power_of_two(exponent);
        let beta = scale * scale * rng.power_of_two(if scalar.is_single() { 4 } else { 10 }) / typical;
        let block: &[f64] = match role {
            Role::Elastic => &[],
            Role::Mixed => &[-stiffness * scale * scale],
            Role::Held => &[0.0],
            Role::HeldTwice => &[-beta, beta, beta, -beta],
        };
        let added = block.len().isqrt();
        for at in order..order + added {
            add_row(&mut entries, at, row, if role == Role::Mixed { stiffness * scale } else { scale });
        }
        entries.extend(
            block.iter().enumerate().map(|(k, &value)| (order + k / added, order + k % added, value.into())),
        );
        order += added;
    }
    let is_exact = |part: f64| scalar.rounded(part) == part;
    let moving =
        modes.iter().filter(|(mode, role)| mode.1 != 0.0 && matches!(role, Role::Elastic | Role::Mixed));
    let spectrum = Spectrum::listed(moving.map(|((k, m), _)| k / m).collect(), 300.0 * largest);
    let is_separable = modes.iter().all(|mode| matches!(mode.1, Role::Elastic | Role::Held));
    let border = if is_separable && rng.random_bool(0.5) { order - rows.len() } else { 0 };
    (entries.iter().all(|entry| is_exact(entry.2.re) && is_exact(entry.2.im)) && spectrum.rank() > 0).then(
        || Model { border, ..Model::new(&matrix(order, entries), &matrix(order, mass.triplets()), spectrum) },
    )
}

/// Holds some of the `modes` or, with a stiffness of their own, gives them to a mixed field.
fn with_roles(rng: &mut TestRng, modes: &[Mode], share: f64, scalar: ScalarKind) -> Model {
    let roles: &[Role] = rng.pick(&[
        &[Role::Held][..],
        &[Role::Held],
        &[Role::HeldTwice],
        &[Role::Mixed],
        &[Role::Held, Role::HeldTwice, Role::Mixed],
    ]);
    let bulk = 2f64.powi(rng.random_range(0..if scalar.is_single() { 20 } else { 44 }));
    let first = modes.iter().position(|mode| mode.1 != 0.0);
    let mut cast = |(index, &mode): (usize, &Mode)| match rng.pick(roles) {
        _ if Some(index) == first || !rng.random_bool(share) => (mode, Role::Elastic),
        Role::Mixed => ((bulk * rng.pick(&[1.0, 1.25, 1.5]), 0.0), Role::Mixed),
        role => (mode, role),
    };
    let modes: Vec<(Mode, Role)> = modes.iter().enumerate().map(&mut cast).collect();
    exactly_mixed(rng, modes.len(), 0, scalar, |rng, rows| assembled(rng, rows, &modes, scalar))
}

pub fn constrained(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let modes = if rng.random_bool(0.5) { ladder(rng, order) } else { on_grid(spectrum(rng, order), scalar) };
    let (modes, share) = (shuffled(rng, &modes), rng.pick(&[0.02, 0.1, 0.3]));
    with_roles(rng, &modes, share, scalar)
}

/// Load factors of both signs, in any proportion and of very different sizes, and motions without load.
fn loaded_modes(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Vec<Mode> {
    let mut modes = ladder(rng, order);
    let (squares, unloaded, reversed) =
        (rng.random_bool(0.5), rng.pick(&[0.0, 0.3, 0.8]), rng.pick(&[0.0, 0.1, 0.5, 0.95, 1.0]));
    let tension = rng.power_of_two(if scalar.is_single() { 4 } else { 12 });
    let exponent = rng.random_range(0..if scalar.is_single() { 8 } else { 32 });
    let stiff = rng.pick(&[1.0, 1.0, 2f64.powi(exponent)]);
    for (index, (stiffness, load)) in modes.iter_mut().enumerate() {
        *stiffness *= if squares && !scalar.is_single() { *stiffness } else { 1.0 };
        if index > 0 && rng.random_bool(unloaded) {
            (*stiffness, *load) = (*stiffness * stiff, 0.0);
        } else if rng.random_bool(reversed) {
            *load = -tension;
        }
    }
    shuffled(rng, &modes)
}

pub fn buckling(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let (modes, share) = (loaded_modes(rng, order, scalar), rng.pick(&[0.0, 0.0, 0.0, 0.1]));
    Model { is_buckling: true, ..with_roles(rng, &modes, share, scalar) }
}

/// Cuts the `model` at some unknowns and joins it again by multipliers, which leaves parts of it afloat.
/// Spiders add unknowns that only their constraint holds.
pub fn torn(rng: &mut TestRng, model: Model, scalar: ScalarKind) -> Model {
    let order = model.order();
    let cuts: Vec<usize> =
        rng.permutation(order).into_iter().take(rng.pick(&[1, 3, order / 8 + 1])).collect();
    // The copy of a node takes the springs to the later nodes, where the diagonal can be shared exactly.
    let shares = |row: usize| {
        let later = model.stiffness.row(row).filter(|entry| entry.0 > row).map(|entry| entry.1.norm());
        let (diagonal, taken) = (model.stiffness.get(row, row).re, scalar.rounded(later.sum()));
        let left = scalar.rounded(diagonal - taken);
        (left > 0.0 && taken > 0.0 && diagonal - left == taken && diagonal - taken == left)
            .then_some([left, taken])
    };
    let cuts: Vec<usize> = cuts.into_iter().filter(|&row| shares(row).is_some()).collect();
    let copy = |row: usize, other: usize| {
        cuts.iter().position(|&cut| cut == row && other > row).map_or(row, |place| order + place)
    };
    let mut entries = Entries::new();
    for (i, j, value) in model.stiffness.triplets() {
        match copy(i, usize::MAX) {
            second if i == j && second != i => entries.extend(
                [i, second].into_iter().zip(shares(i).unwrap()).map(|(at, share)| (at, at, share.into())),
            ),
            _ => entries.push((copy(i, j), copy(j, i), value)),
        }
    }
    let spiders = rng.pick(&[usize::from(cuts.is_empty()), 1, 3]);
    let unknowns = order + cuts.len() + spiders;
    let mut rows: Vec<Row> = cuts
        .iter()
        .zip(order..)
        .map(|(&cut, copy)| vec![(cut, Complex64::ONE), (copy, -Complex64::ONE)])
        .collect();
    for centre in unknowns - spiders..unknowns {
        let legs = rng.permutation(order).into_iter().take(rng.pick(&[2, 8, order]));
        rows.push(
            legs.map(|leg| (leg, rng.pick(&[0.125, 0.25]).into()))
                .chain([(centre, -Complex64::ONE)])
                .collect(),
        );
    }
    let exponent = rng.pick(&[0, if scalar.is_single() { 8 } else { 40 }]);
    rows.iter()
        .zip(unknowns..)
        .for_each(|(row, at)| add_row(&mut entries, at, row, rng.power_of_two(exponent)));
    let order = unknowns + rows.len();
    let border = rng.pick(&[0, rows.len()]);
    Model {
        stiffness: matrix(order, entries),
        mass: matrix(order, model.mass.triplets()),
        border,
        earlier_stiffness: None,
        ..model
    }
}
