//! Blocks of vectors: n rows, a few columns, each row contiguous.

mod block;
mod products;

pub(crate) use block::{Block, copy, fill_random, for_each_chunk, row, row_mut, sum_chunks};
pub(crate) use products::{adjoint, gram, multiply, product};
