//! The sparse accumulator of Gustavson's matrix product.

/// Sums by column, for one sparse row, or a few with the same columns.
pub(crate) struct Accumulator<S> {
    /// For each column, one past its place among the entries, or 0.
    slots: Vec<u32>,
    /// They may be reordered once all terms are added.
    pub entries: Vec<(u32, S)>,
}

impl<S: Default> Accumulator<S> {
    pub fn new(columns: usize) -> Self {
        Self { slots: vec![0; columns], entries: Vec::new() }
    }

    #[inline(always)]
    pub fn at(&mut self, column: usize) -> &mut S {
        if self.slots[column] == 0 {
            self.entries.push((column as u32, S::default()));
            self.slots[column] = self.entries.len() as u32;
        }
        &mut self.entries[self.slots[column] as usize - 1].1
    }

    pub fn clear(&mut self) {
        self.entries.drain(..).for_each(|entry| self.slots[entry.0 as usize] = 0);
    }
}
