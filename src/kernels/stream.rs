//! Paces the prefetches of a kernel that reads its entries once for each strip of columns. Every strip asks for
//! its share of the coming entries, so that memory is busy during all of them.

/// The way in which a series of products walks through memory with its left factors, each of them contiguous.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stream {
    Ascending,
    Descending,
}

/// What a product asks for next.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor {
    /// In bytes from the start of its left factor.
    offset: isize,
    /// How far it moves with each multiplication, in [`Self::SHARES`] of a byte.
    share: isize,
}

impl Cursor {
    const SHARES: usize = 256;

    /// `lead` bytes ahead in a factor with `len` entries, each of which multiplies so many `columns`.
    #[inline(always)]
    pub fn new<T>(stream: Stream, lead: usize, len: usize, columns: usize) -> Self {
        let (lead, share) =
            (lead as isize, (size_of::<T>() * Self::SHARES).div_ceil(columns.max(1)) as isize);
        match stream {
            Stream::Ascending => Self { offset: lead, share },
            Stream::Descending => Self { offset: (len * size_of::<T>()) as isize - lead, share: -share },
        }
    }

    /// Moves on by `steps` of so many `multiplications`. Returns where it was, and the bytes of a step.
    #[inline(always)]
    pub fn advance(&mut self, steps: isize, multiplications: usize) -> (isize, isize) {
        let (start, pace) = (self.offset, self.share * multiplications as isize / Self::SHARES as isize);
        self.offset += steps * pace;
        (start, pace)
    }
}
