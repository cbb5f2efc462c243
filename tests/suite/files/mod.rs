//! Readers, writers, the built-in models and the command line.

mod ambiguous;
mod ansys;
mod binary;
#[cfg(feature = "cli")]
mod command;
mod decks;
mod encodings;
mod formats;
mod geometry;
mod large;
#[cfg(all(feature = "cli", target_os = "linux"))]
mod memory_command;
#[cfg(feature = "cli")]
mod modal_command;
mod models;
mod named;
mod npy;
mod public;
#[cfg(feature = "cli")]
mod reduce_command;
mod refusals;
mod tables;
mod writers;

use std::path::PathBuf;

use slrf::io::{AnyMatrix, read_matrix_from, read_pair};
use slrf::ndarray::{Array2, arr2};
use slrf::{Complex64, Result};
use tempfile::TempDir;

type Dense = Array2<Complex64>;

fn dense(matrix: AnyMatrix) -> Dense {
    let mut dense = Dense::zeros(matrix.shape());
    matrix.into_complex().unwrap().triplets().for_each(|(row, column, value)| dense[[row, column]] = value);
    dense
}

fn real<const N: usize>(rows: &[[f64; N]]) -> Dense {
    arr2(rows).mapv(Complex64::from)
}

/// The matrix that most fixtures hold.
fn chain() -> Dense {
    real(&[[2.5, -1.0, 0.0], [-1.0, 2.0, -0.125], [0.0, -0.125, 300.0]])
}

#[track_caller]
fn read(content: impl AsRef<[u8]>) -> Dense {
    dense(read_matrix_from(content.as_ref(), "input").unwrap())
}

/// Checks that the content is refused with a message that has all these parts.
#[track_caller]
fn assert_refused(content: impl AsRef<[u8]>, parts: &[&str]) {
    let message = read_matrix_from(content.as_ref(), "input").unwrap_err().to_string();
    assert!(message.starts_with("input") && parts.iter().all(|part| message.contains(part)), "{message}");
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    fn text(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn files(&self) -> usize {
        std::fs::read_dir(&self.0).unwrap().count()
    }
}

fn pair(stiffness: &str, mass: &str) -> Result<(Dense, Dense)> {
    let folder = Folder::new();
    read_pair(folder.write("K", stiffness), folder.write("M", mass)).map(|(k, m)| (dense(k), dense(m)))
}
