//! Matrices as Nastran's DMIG cards, in large fields.

use std::io::{Result, Write};

use ndarray::ArrayView2;

use crate::Scalar;
use crate::pencil::Dof;

/// The characters of a large field.
const FIELD: usize = 16;

/// The forms of a matrix.
const SQUARE: u8 = 1;
const SYMMETRIC: u8 = 6;
const RECTANGULAR: u8 = 9;

/// Defines the `points`, which ascend.
pub fn scalar_points(out: &mut dyn Write, points: &[i64]) -> Result<()> {
    points.chunk_by(|a, b| a + 1 == *b).try_for_each(|run| match run {
        [first, .., last] => writeln!(out, "SPOINT  {first:>8}    THRU{last:>8}"),
        _ => writeln!(out, "SPOINT  {:>8}", run[0]),
    })
}

/// A Hermitian matrix. Nastran's symmetric form does not conjugate, so a complex one gets both triangles.
pub fn hermitian<T: Scalar>(
    out: &mut dyn Write,
    name: &str,
    matrix: ArrayView2<T>,
    labels: &[Dof],
) -> Result<()> {
    header::<T>(out, name, if T::IS_COMPLEX { SQUARE } else { SYMMETRIC }, None)?;
    labels.iter().enumerate().try_for_each(|(j, &label)| {
        // The diagonal entry stays if it is zero, so that no unknown goes missing.
        let rows = (0..if T::IS_COMPLEX { labels.len() } else { j + 1 })
            .filter(|&i| i == j || !matrix[[i, j]].is_zero());
        column(out, name, label, rows.map(|i| (labels[i], matrix[[i, j]])))
    })
}

/// A matrix whose columns are numbered from 1.
pub fn rectangular<T: Scalar>(
    out: &mut dyn Write,
    name: &str,
    matrix: ArrayView2<T>,
    labels: &[Dof],
) -> Result<()> {
    header::<T>(out, name, RECTANGULAR, Some(matrix.ncols()))?;
    (1..).zip(matrix.columns()).try_for_each(|(node, values)| {
        column(out, name, Dof { node, component: 0 }, labels.iter().copied().zip(values.iter().copied()))
    })
}

fn header<T: Scalar>(out: &mut dyn Write, name: &str, form: u8, columns: Option<usize>) -> Result<()> {
    let (kind, columns) = (if T::IS_COMPLEX { 4 } else { 2 }, columns.map(|own| format!("{own:>24}")));
    writeln!(out, "DMIG    {name:<8}{:>8}{form:>8}{kind:>8}{:>8}{}", 0, 0, columns.unwrap_or_default())
}

fn column<T: Scalar>(
    out: &mut dyn Write,
    name: &str,
    label: Dof,
    mut entries: impl Iterator<Item = (Dof, T)>,
) -> Result<()> {
    writeln!(out, "DMIG*   {name:<FIELD$}{:>FIELD$}{:>FIELD$}", label.node, label.component)?;
    entries.try_for_each(|(Dof { node, component }, value)| {
        let imaginary = if T::IS_COMPLEX { real(value.im()) } else { String::new() };
        writeln!(out, "*       {node:>FIELD$}{component:>FIELD$}{}{imaginary}", real(value.re()))
    })
}

/// With as many digits as the field holds: 10 to 13.
fn real(value: f64) -> String {
    let mut texts = (0..FIELD - 2).rev().map(|decimals| format!("{value:.decimals$e}").replace('e', "D"));
    format!("{:>FIELD$}", texts.find(|text| text.len() <= FIELD).unwrap_or_default())
}
