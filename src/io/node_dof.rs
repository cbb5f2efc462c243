//! Abaqus's matrix input format: a node, a degree of freedom, another node and degree, a value.

use std::collections::HashMap;

use super::AnyMatrix;
use super::entries::{Entries, Shape, Symmetry};
use super::fields::Fields;
use super::lines::Lines;
use crate::Result;

/// A node's label, which is negative for an internal node, and a degree of freedom.
type Unknown = (i64, u64);

/// Entries whose indices point into `unknowns`.
pub(super) struct NodeDof {
    entries: Entries,
    unknowns: Vec<Unknown>,
}

/// Reads a file whose current line is its first entry.
pub(super) fn read(lines: &mut Lines<'_>) -> Result<NodeDof> {
    let (mut entries, mut unknowns, mut indices) = (Entries::new(false), Vec::new(), HashMap::new());
    lines.repeat();
    while lines.advance_to_data()? {
        let unknown = |fields: &mut Fields<'_>| -> Result<Unknown, String> {
            Ok((fields.integer("node")?, fields.size("degree of freedom")?))
        };
        let (ends, value) = lines.parse(|fields| {
            let entry = ([unknown(fields)?, unknown(fields)?], fields.value(1)?);
            fields.end().map(|()| entry)
        })?;
        let [row, column] = ends.map(|unknown| {
            *indices.entry(unknown).or_insert_with(|| {
                unknowns.push(unknown);
                (unknowns.len() - 1) as u32
            })
        });
        entries.push(row, column, value)?;
    }
    Ok(NodeDof { entries, unknowns })
}

/// The unknowns of all these files, by node and then by degree of freedom.
pub(super) fn numbering(files: &[&NodeDof]) -> Vec<Unknown> {
    let mut all: Vec<Unknown> = files.iter().flat_map(|file| &file.unknowns).copied().collect();
    all.sort_unstable();
    all.dedup();
    all
}

impl NodeDof {
    pub fn into_matrix(mut self, numbering: &[Unknown]) -> Result<AnyMatrix> {
        let position = |unknown: &Unknown| numbering.partition_point(|other| other < unknown) as u32;
        let positions: Vec<u32> = self.unknowns.iter().map(position).collect();
        self.entries.renumber(|index| positions[index as usize]);
        let shape = Shape { rows: numbering.len(), columns: numbering.len() };
        self.entries.into_matrix(shape, Symmetry::Hermitian)
    }
}
