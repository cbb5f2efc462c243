//! Finds OpenBLAS, and links it.

mod openblas;

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, exit};

use openblas::{Flavour, choose};

/// Debian's folders for the flavours.
const FLAVOURS: [&str; 4] = ["openblas-serial", "openblas-pthread", "openblas-openmp", ""];
const REMEDY: &str = "Install libopenblas-serial-dev (Debian, Ubuntu), openblas-static (Fedora) or openblas \
                      (Homebrew), or set SLRF_OPENBLAS_DIR to the folder of a build with USE_THREAD=0. \
                      Or build without it: give cargo `--features pure-rust`, make `PURE_RUST=1`, CMake \
                      `-DSLRF_PURE_RUST=ON`, or pip `--config-settings=build-args=--features=pure-rust`.";

fn main() {
    println!("cargo::rerun-if-changed=build");
    println!("cargo::rerun-if-env-changed=SLRF_OPENBLAS_DIR");
    let reasons_to_skip = ["CARGO_FEATURE_PURE_RUST", "CARGO_FEATURE_OPENBLAS_STATIC", "DOCS_RS"];
    if reasons_to_skip.iter().any(|name| env::var_os(name).is_some()) {
        return;
    }
    let folders = search_folders();
    let library = choose(&folders).unwrap_or_else(|cause| {
        eprintln!("slrf needs OpenBLAS, but {cause}. {REMEDY}");
        exit(1)
    });
    // While a better build can still turn up, any change to the folders starts a new search.
    let watched = folders.iter().filter(|folder| !library.is_ideal() && folder.exists());
    watched.chain([&library.path]).for_each(|path| println!("cargo::rerun-if-changed={}", path.display()));
    if library.flavour != Flavour::Serial {
        println!(
            "cargo::warning={} is a threaded OpenBLAS, whose own threads compete with slrf's: run with \
             OPENBLAS_NUM_THREADS=1, or install a serial build, such as Debian's libopenblas-serial-dev.",
            library.path.display()
        );
    }
    println!("cargo::rustc-link-search=native={}", library.folder().display());
    if library.is_shared {
        println!("cargo::rustc-link-lib=dylib=openblas");
    } else {
        println!("cargo::rustc-link-lib=static:-bundle=openblas");
        link_fortran_runtime();
    }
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
