//! Shares a memory limit between a factor that stands alone and the blocks that it solves for.

use super::{Analysis, Footprint, Spill};
use crate::system::memory;
use crate::system::scratch::Scratch;
use crate::{Error, Result};

/// The right-hand sides that are solved for at a time, from the fastest down. Tuned: factor.
const WIDTHS: [usize; 3] = [48, 16, 8];
/// Derived: the four blocks of refinement, and the factor's own.
const BLOCKS: usize = 5;
/// Derived: scalings, weights, orders and pivots, without and with pivoting.
const BYTES_PER_ROW: [usize; 2] = [64, 128];

/// What a factor may take.
pub(crate) struct Limits<'l> {
    /// The user's limit, and the bytes of it that are taken.
    pub bytes: Option<usize>,
    pub held: usize,
    pub scratch: &'l Scratch,
}

impl Limits<'_> {
    /// Where a factor of numbers with so many bytes goes, and the width of its blocks.
    pub(super) fn allot(
        &self,
        analysis: &Analysis,
        entry: usize,
        pivots: bool,
    ) -> Result<(Option<Spill>, usize)> {
        let (rows, Footprint { fronts, writing, reading }) = (analysis.order.len(), Footprint::of(analysis));
        let (factor, lists) = (analysis.top.values.end * entry, BYTES_PER_ROW[usize::from(pivots)] * rows);
        // With pivoting, the fronts are whole squares.
        let fronts = fronts * entry * (1 + usize::from(pivots));
        let parts = analysis.branches.iter().chain([&analysis.top]);
        let scratch_rows: usize = parts.map(|part| part.front + analysis.top.pivots.len()).sum();
        let blocks = |width: usize| (BLOCKS * rows + scratch_rows) * width * entry;
        let in_core = |width: usize| lists + factor + fronts.max(blocks(width));
        let beside_file =
            |width: usize| lists + (fronts + writing * entry).max(blocks(width) + reading * entry);
        let limit = self.bytes.map_or(usize::MAX, |limit| limit.saturating_sub(self.held));
        let room = limit.min(memory::available_for(in_core(WIDTHS[0])));
        if let Some(width) = WIDTHS.into_iter().find(|&width| in_core(width) <= room) {
            return Ok((None, width));
        }
        // Each block reads the file again, so wide ones come before the factor.
        let (width, folder) =
            (WIDTHS.into_iter().find(|&own| beside_file(own) <= room), self.scratch.folder_for(factor));
        let least =
            if folder.is_some() { beside_file(WIDTHS[2]) } else { usize::MAX }.min(in_core(WIDTHS[2]));
        let (width, folder) = width
            .zip(folder)
            .ok_or(Error::OutOfMemory { what: "the complete factor", bytes: self.held + least })?;
        Ok((Some(Spill { folder: folder.into(), resident: room - beside_file(width) }), width))
    }
}
