//! Telling the formats apart, and giving K and M the same numbering.

use std::path::{Path, PathBuf};

use super::decode::Bytes;
use super::fields::{Fields, is_blank_or_comment, is_title};
use super::lines::{Lines, parse_error};
use super::node_dof::{self, NodeDof};
use super::triplets::{self, Numbering, Plain, Triplets};
use super::{AnyMatrix, harwell_boeing, matrix_market};
use crate::{Error, Result};

const MAX_TITLES: usize = 8;

/// A matrix, or entries whose numbering depends on the other file of a pair.
enum Content {
    Matrix(AnyMatrix),
    Plain(Plain),
    NodeDof(NodeDof),
}

/// How a text file goes on after its comments and titles.
pub(super) enum Opening {
    Banner,
    Numbers,
}

/// Moves to the banner or to the first line of numbers.
pub(super) fn open(lines: &mut Lines<'_>) -> Result<Opening> {
    let (mut titles, mut names) = (0, None);
    while lines.advance()? {
        let text = lines.text();
        if matrix_market::is_banner(text) {
            return Ok(Opening::Banner);
        } else if is_blank_or_comment(text) {
            continue;
        } else if !is_title(text) {
            if names.is_some_and(|names| names + 1 == Fields::new(text).count()) {
                return Err(
                    lines.error("the first column has no name; if it numbers the lines, leave it out")
                );
            }
            return Ok(Opening::Numbers);
        }
        names = (text.starts_with(b",") || text.starts_with(b"\"\",")).then(|| Fields::new(text).count());
        titles += 1;
        if titles > MAX_TITLES {
            break;
        }
    }
    Err(lines.file_error(match titles {
        0 => "the file is empty, or holds only comments",
        _ => "the format is not recognised: the file starts with text that is no known header",
    }))
}

/// What has been read of one file.
pub(super) struct MatrixFile {
    path: PathBuf,
    content: Content,
}

impl MatrixFile {
    /// `known_order` is that of the other matrix of a pair, or 0.
    pub fn read(bytes: Bytes<'_>, path: &Path, known_order: usize) -> Result<Self> {
        let lines = &mut Lines::new(bytes, path)?;
        let content = if harwell_boeing::is_header(lines.ahead()) {
            harwell_boeing::read(lines, known_order).map(Content::Matrix)
        } else {
            match open(lines)? {
                Opening::Banner => matrix_market::read(lines, known_order).map(Content::Matrix),
                Opening::Numbers if Fields::new(lines.text()).count() == 5 => {
                    node_dof::read(lines).map(Content::NodeDof)
                }
                Opening::Numbers => triplets::read(lines, known_order).map(|triplets| match triplets {
                    Triplets::Numbered(matrix) => Content::Matrix(matrix),
                    Triplets::Plain(plain) => Content::Plain(plain),
                }),
            }
        };
        Ok(Self { path: path.into(), content: content.map_err(blame(path))? })
    }

    pub fn into_matrix(self) -> Result<AnyMatrix> {
        self.numbered(None).map(|(matrix, _)| matrix)
    }

    pub fn into_constraints(self, unknowns: usize) -> Result<AnyMatrix> {
        match self.content {
            Content::Matrix(matrix) => Ok(matrix),
            Content::Plain(plain) => plain.into_constraints(unknowns),
            Content::NodeDof(_) => Err(Error::InvalidMatrix(
                "constraints need lines of a row, a column and a value, not of nodes and degrees of freedom"
                    .into(),
            )),
        }
        .map_err(blame(&self.path))
    }

    /// This file's matrix as K, and as M that of the file that `mass` reads, given K's order.
    pub fn into_pair(self, mass: impl FnOnce(usize) -> Result<Self>) -> Result<(AnyMatrix, AnyMatrix)> {
        let Content::NodeDof(k) = self.content else {
            let (k, numbering) = self.numbered(None)?;
            return Ok((k, mass(numbering.order)?.numbered(Some(numbering))?.0));
        };
        let own = node_dof::numbering(&[&k]);
        let mass = mass(own.len())?;
        let Content::NodeDof(m) = mass.content else {
            let k = k.into_matrix(&own).map_err(blame(&self.path))?;
            return Ok((k, mass.numbered(Some(Numbering { order: own.len(), base: None }))?.0));
        };
        let shared = node_dof::numbering(&[&k, &m]);
        Ok((
            k.into_matrix(&shared).map_err(blame(&self.path))?,
            m.into_matrix(&shared).map_err(blame(&mass.path))?,
        ))
    }

    fn numbered(self, stiffness: Option<Numbering>) -> Result<(AnyMatrix, Numbering)> {
        let matrix = match self.content {
            Content::Plain(plain) => return plain.into_matrix(stiffness).map_err(blame(&self.path)),
            Content::Matrix(matrix) => matrix,
            Content::NodeDof(entries) => {
                let numbering = node_dof::numbering(&[&entries]);
                entries.into_matrix(&numbering).map_err(blame(&self.path))?
            }
        };
        let order = matrix.shape().0;
        Ok((matrix, Numbering { order, base: None }))
    }
}

/// Names the file in an error that does not.
pub(super) fn blame(path: &Path) -> impl Fn(Error) -> Error + '_ {
    move |error| match error {
        Error::InvalidMatrix(cause) => parse_error(path, None, cause),
        other => other,
    }
}
