//! Blocks of vectors: n rows, a few columns, each row contiguous.

mod block;
mod cholesky;
mod jacobi;
mod panel;
mod products;

pub(crate) use block::{Block, copy, fill_random, for_each_chunk, row, row_mut, sum_chunks};
pub(crate) use cholesky::Cholesky;
pub(crate) use jacobi::diagonalize_nearly_diagonal;
pub(crate) use panel::{Panel, PanelPool, Row, WIDTH, views};
pub(crate) use products::{adjoint, gram, multiply, product, rotate};
