//! Finds OpenBLAS: the archive where there is one, else the shared library.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, exit};

/// The serial build comes first: the threaded ones start spinning threads when they are loaded.
const FLAVOURS: [&str; 4] = ["openblas-serial", "", "openblas-pthread", "openblas-openmp"];

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rerun-if-env-changed=SLRF_OPENBLAS_DIR");
    if env::var_os("CARGO_FEATURE_OPENBLAS_STATIC").is_some() || env::var_os("DOCS_RS").is_some() {
        return;
    }
    let folders = search_folders();
    let holding = |file: &str| folders.iter().find(|folder| folder.join(file).exists());
    if let Some(folder) = holding("libopenblas.a") {
        search(folder);
        println!("cargo::rustc-link-lib=static:-bundle=openblas");
        link_fortran_runtime();
    } else if let Some(folder) = holding("libopenblas.so").or_else(|| holding("libopenblas.dylib")) {
        search(folder);
        println!("cargo::rustc-link-lib=dylib=openblas");
    } else {
        eprintln!(
            "slrf needs OpenBLAS and found none. Install libopenblas-serial-dev (Debian, Ubuntu), \
             openblas-devel (Fedora) or openblas (Homebrew), or set SLRF_OPENBLAS_DIR to the folder \
             that holds libopenblas.a or libopenblas.so. Searched: {folders:?}"
        );
        exit(1);
    }
}

fn search(folder: &Path) {
    println!("cargo::rustc-link-search=native={}", folder.display());
}

fn search_folders() -> Vec<PathBuf> {
    if let Some(folder) = env::var_os("SLRF_OPENBLAS_DIR") {
        return vec![folder.into()];
    }
    let multiarch = format!("/usr/lib/{}-linux-gnu", env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default());
    let mut folders: Vec<_> = FLAVOURS.iter().map(|flavour| Path::new(&multiarch).join(flavour)).collect();
    let others = [
        "/usr/local/lib",
        "/usr/lib64",
        "/usr/lib",
        "/opt/OpenBLAS/lib",
        "/opt/homebrew/opt/openblas/lib",
        "/usr/local/opt/openblas/lib",
    ];
    folders.extend(others.map(PathBuf::from));
    folders
}

/// A few LAPACK routines call libgfortran. Its versioned file is there without a Fortran compiler.
fn link_fortran_runtime() {
    let compiler = env::var("CC").unwrap_or_else(|_| "cc".into());
    let known = |file: &&str| {
        let answer = Command::new(&compiler).arg(format!("-print-file-name={file}")).output();
        answer.is_ok_and(|answer| Path::new(String::from_utf8_lossy(&answer.stdout).trim()).is_absolute())
    };
    if let Some(file) = ["libgfortran.so.5", "libgfortran.dylib"].into_iter().find(known) {
        println!("cargo::rustc-link-lib=dylib:+verbatim={file}");
    }
}
