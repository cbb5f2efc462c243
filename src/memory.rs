//! Large allocations that fail with an error instead of aborting the process.

use std::fs;
use std::ops::{Deref, DerefMut};

use bytemuck::Zeroable;

use crate::kernels::advise_huge_pages;
use crate::{Error, Result};

const CACHE_LINE: usize = 64;
/// Requests below this size skip the look at `/proc`.
const ALWAYS_TRIED: usize = 1 << 28;

/// Bytes that the process can still take, as far as the system says.
pub(crate) fn available() -> usize {
    let field = |file: &str, key: &str| -> Option<usize> {
        let text = fs::read_to_string(file).ok()?;
        text.lines().find_map(|line| line.strip_prefix(key))?.split_whitespace().next()?.parse().ok()
    };
    let machine = field("/proc/meminfo", "MemAvailable:").map(|kilobytes| kilobytes.saturating_mul(1024));
    let container = field("/sys/fs/cgroup/memory.max", "")
        .map(|limit| limit.saturating_sub(field("/sys/fs/cgroup/memory.stat", "anon ").unwrap_or(0)));
    machine.into_iter().chain(container).min().unwrap_or(isize::MAX as usize)
}

/// As [`available`], but without asking the system if at most `needed` bytes, a small number, can be wanted.
pub(crate) fn available_for(needed: usize) -> usize {
    if needed <= ALWAYS_TRIED { ALWAYS_TRIED } else { available() }
}

/// Refuses a size that the system would promise and then kill the process for using.
pub(crate) fn check_fits(bytes: usize, what: &'static str) -> Result<()> {
    if bytes > ALWAYS_TRIED && bytes > available() { Err(Error::OutOfMemory { what, bytes }) } else { Ok(()) }
}

/// As [`check_fits`], for one of many pieces that already take `held` bytes.
pub(crate) fn check_piece_fits(bytes: usize, held: usize, what: &'static str) -> Result<()> {
    // The latest pieces may not be resident yet.
    if held > ALWAYS_TRIED && bytes.saturating_mul(4) > available() {
        return Err(Error::OutOfMemory { what, bytes: held.saturating_add(bytes) });
    }
    Ok(())
}

/// `len` zeros. The pages are not resident until they are written.
pub(crate) fn zeros<T: Zeroable>(len: usize, what: &'static str) -> Result<Vec<T>> {
    let bytes = len.saturating_mul(size_of::<T>());
    check_fits(bytes, what)?;
    let mut values = bytemuck::try_zeroed_vec(len).map_err(|()| Error::OutOfMemory { what, bytes })?;
    advise_huge_pages(&mut values);
    Ok(values)
}

/// Makes room for `more` elements.
pub(crate) fn reserve<T>(values: &mut Vec<T>, more: usize, what: &'static str) -> Result<()> {
    let bytes = more.saturating_mul(size_of::<T>());
    check_fits(bytes, what)?;
    values.try_reserve(more).map_err(|_| Error::OutOfMemory { what, bytes })
}

/// A slice that starts on a cache line, so that no vector load straddles two.
#[derive(Debug, Default)]
pub(crate) struct Aligned<T> {
    storage: Vec<T>,
    start: usize,
    len: usize,
}

impl<T: Zeroable> Aligned<T> {
    pub fn zeros(len: usize, what: &'static str) -> Result<Self> {
        let slack = CACHE_LINE / size_of::<T>();
        let storage: Vec<T> = zeros(len.saturating_add(slack), what)?;
        let start = storage.as_ptr().align_offset(CACHE_LINE).min(slack);
        Ok(Self { storage, start, len })
    }

    /// The first `len` elements, of unspecified value. Allocates only to grow.
    pub fn scratch(&mut self, len: usize, what: &'static str) -> Result<&mut [T]> {
        if len > self.len {
            (self.storage, self.start, self.len) = (Vec::new(), 0, 0);
            *self = Self::zeros(len, what)?;
        }
        Ok(&mut self[..len])
    }
}

impl<T> Deref for Aligned<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &self.storage[self.start..self.start + self.len]
    }
}

impl<T> DerefMut for Aligned<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.storage[self.start..self.start + self.len]
    }
}
