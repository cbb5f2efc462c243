//! Blocks of vectors: n rows, a few columns, each row contiguous.

mod block;
mod cholesky;
mod jacobi;
mod panel;
mod permutation;
mod products;
mod shelf;
mod stripes;
mod vectors;

pub(crate) use block::{
    Block, copy, fill_random, for_each_chunk, nonzeros, row, row_mut, sum_chunks, zeros_by_columns,
};
pub(crate) use cholesky::Cholesky;
pub(crate) use jacobi::diagonalize_nearly_diagonal;
pub(crate) use panel::{Panel, PanelPool, Row, WIDTH, update_rows};
pub(crate) use permutation::{Permutation, inverse};
pub(crate) use products::{adjoint, adjoint_product, gram, inverse_where, multiply, product};
pub(crate) use shelf::{Columns, Shelf, Stored, views};
pub(crate) use stripes::{rotate, stored_gram, stored_multiply};
pub(crate) use vectors::{Vectors, dot, fill_entries, scale, scale_entries};
