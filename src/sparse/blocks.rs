//! The size of the blocks that a matrix is made of, from a sample of its rows. Entries that cancel are often not stored.

use std::ops::Range;

use super::SparseMatrix;
use crate::Scalar;

/// A size of blocks, and the most by which filling them up may multiply the entries. The last is for a solid
/// on a regular mesh, where 4 entries in 10 cancel.
const BLOCK_FILLS: [(usize, f64); 4] = [(6, 1.3), (3, 1.3), (2, 1.3), (3, 1.8)];
/// The unknowns at a node of a frame in space.
const FRAME_SIZE: usize = 6;
/// The most beams that meet at its nodes, on average. A node of a shell has six neighbours or more.
const FRAME_DEGREE: f64 = 4.0;

/// That of equal blocks in the first `rows`, if filling them up costs a factor little.
pub(super) fn block_size<T: Scalar>(matrix: &SparseMatrix<T>, rows: usize) -> Option<usize> {
    let suits =
        |&(size, most): &(usize, f64)| rows.is_multiple_of(size) && fill(matrix, rows, size, size) <= most;
    let size = BLOCK_FILLS.into_iter().find(suits).map(|(size, _)| size);
    size.or_else(|| is_frame(matrix, rows).then_some(FRAME_SIZE))
}

fn sampled_groups(rows: usize, height: usize) -> impl Iterator<Item = Range<usize>> {
    let groups = rows / height;
    (0..groups).step_by((groups / 250) | 1).map(move |group| group * height..(group + 1) * height)
}

/// The blocks of this `width` in which the `rows` have entries.
fn blocks_reached<T: Scalar>(matrix: &SparseMatrix<T>, rows: Range<usize>, width: usize) -> usize {
    let mut blocks: Vec<u32> =
        rows.flat_map(|row| matrix.row_columns(row)).map(|column| column / width as u32).collect();
    blocks.sort_unstable();
    blocks.dedup();
    blocks.len()
}

/// Entries stored if the first `rows` were kept in full blocks, per entry stored now.
pub(super) fn fill<T: Scalar>(matrix: &SparseMatrix<T>, rows: usize, height: usize, width: usize) -> f64 {
    let (mut stored, mut filled) = (0, 0);
    for group in sampled_groups(rows, height) {
        stored += group.clone().map(|row| matrix.row_columns(row).len()).sum::<usize>();
        filled += blocks_reached(matrix, group, width) * height * width;
    }
    filled as f64 / stored as f64
}

/// Beams along the axes store a quarter of each block. If they run in all directions, the factor fills the blocks anyway.
/// A plane frame or a flat shell falls into parts that it never couples, and full blocks would cost those dearly.
fn is_frame<T: Scalar>(matrix: &SparseMatrix<T>, rows: usize) -> bool {
    let (mut nodes, mut blocks, mut part_of) = (0.0, 0.0, [0, 1, 2, 3, 4, 5]);
    for node in sampled_groups(rows, FRAME_SIZE) {
        let reached = blocks_reached(matrix, node.clone(), FRAME_SIZE);
        for row in node {
            // A beam couples each unknown of a node to the node at its other end.
            if blocks_reached(matrix, row..row + 1, FRAME_SIZE) < reached {
                return false;
            }
            for &column in matrix.row_columns(row) {
                let [own, other] = [row, column as usize].map(|row| part_of[row % FRAME_SIZE]);
                part_of = part_of.map(|part| if part == other { own } else { part });
            }
        }
        (nodes, blocks) = (nodes + 1.0, blocks + reached as f64);
    }
    rows.is_multiple_of(FRAME_SIZE) && part_of == [part_of[0]; 6] && blocks <= (1.0 + FRAME_DEGREE) * nodes
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A chain of beams that run along the `axes` in turn. Each couples a deflection with the rotation that it causes.
    fn beams(axes: &[usize]) -> SparseMatrix<f64> {
        let mut entries = Vec::new();
        for (beam, &x) in axes.iter().cycle().take(60).enumerate() {
            let (y, z) = ((x + 1) % 3, (x + 2) % 3);
            for part in [&[x][..], &[3 + x], &[y, 3 + z], &[z, 3 + y]] {
                let rows = || part.iter().flat_map(|own| [6 * beam + own, 6 * beam + 6 + own]);
                entries.extend(rows().flat_map(|row| rows().map(move |column| (row, column, 1.0))));
            }
        }
        SparseMatrix::from_triplets(366, 366, entries).unwrap()
    }

    #[test]
    fn only_a_frame_in_space_gets_full_blocks() {
        assert_eq!(block_size(&beams(&[0, 0, 1, 1, 2, 2]), 366), Some(6));
        assert_eq!(block_size(&beams(&[0, 0, 1, 1]), 366), None);
        assert_eq!(block_size(&beams(&[2]), 366), None);
        let chain = (1..366).flat_map(|i| [(i, i, 2.0), (i, i - 1, -1.0), (i - 1, i, -1.0)]);
        assert_eq!(block_size(&SparseMatrix::from_triplets(366, 366, chain).unwrap(), 366), None);
    }
}
