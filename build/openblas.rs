//! Tells the builds of OpenBLAS apart, and chooses among them.

use std::fs;
use std::path::{Path, PathBuf};

/// From the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Flavour {
    Serial,
    /// It starts its threads when it is loaded.
    Pthread,
    OpenMp,
    /// It takes 64-bit integers where slrf passes 32.
    Ilp64,
}

#[derive(Debug)]
pub struct Library {
    pub flavour: Flavour,
    pub is_shared: bool,
    pub path: PathBuf,
}

impl Library {
    /// By the words of its configuration and its symbols, since a build for another processor cannot be run.
    fn examine(path: PathBuf) -> Option<Self> {
        let bytes = fs::read(&path).ok()?;
        let marks = [
            (Flavour::Ilp64, "USE64BITINT"),
            (Flavour::OpenMp, "USE_OPENMP"),
            (Flavour::Pthread, "blas_thread_init"),
        ];
        let found =
            marks.into_iter().find(|(_, mark)| memchr::memmem::find(&bytes, mark.as_bytes()).is_some());
        let flavour = found.map_or(Flavour::Serial, |(flavour, _)| flavour);
        Some(Self { flavour, is_shared: path.extension()? != "a", path })
    }

    /// The archive does not say which OpenMP runtime it needs; the shared library brings its own.
    fn can_be_linked(&self) -> bool {
        self.flavour < Flavour::OpenMp || (self.flavour == Flavour::OpenMp && self.is_shared)
    }

    pub fn is_ideal(&self) -> bool {
        self.flavour == Flavour::Serial && !self.is_shared
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().expect("it was found in a folder")
    }
}

/// The best library in these folders, the earliest among equals, or else why there is none.
pub fn choose(folders: &[PathBuf]) -> Result<Library, String> {
    let names = ["libopenblas.a", "libopenblas.so", "libopenblas.dylib"];
    let paths = folders.iter().flat_map(|folder| names.map(|name| folder.join(name)));
    let mut found = Vec::new();
    for library in paths.filter_map(Library::examine) {
        if library.is_ideal() {
            return Ok(library);
        }
        found.push(library);
    }
    let (usable, unusable): (Vec<_>, Vec<_>) = found.into_iter().partition(Library::can_be_linked);
    usable.into_iter().min_by_key(|library| (library.flavour, library.is_shared)).ok_or_else(
        || match unusable.first() {
            Some(Library { flavour: Flavour::Ilp64, path, .. }) => {
                format!("{} takes 64-bit integers (ILP64), and slrf passes 32-bit ones", path.display())
            }
            Some(Library { path, .. }) => {
                format!("{} is an OpenMP build, which slrf links only as a shared library", path.display())
            }
            None => format!("there is none in {folders:?}"),
        },
    )
}
