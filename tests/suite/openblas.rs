//! The build script's choice of OpenBLAS, among made-up files.

#[allow(dead_code)]
#[path = "../../build/openblas.rs"]
mod choice;

use choice::{Flavour, Library, choose};

const SERIAL: &str = "OpenBLAS 0.3.21 NO_AFFINITY SINGLE_THREADED";
const PTHREAD: &str = "blas_thread_init OpenBLAS 0.3.21 NO_AFFINITY";
const OPENMP: &str = "blas_thread_init OpenBLAS 0.3.21 USE_OPENMP";
const ILP64: &str = "OpenBLAS 0.3.21 USE64BITINT SINGLE_THREADED";

/// Each file gets a folder of its own, in this order.
fn among(files: &[(&str, &str)]) -> Result<(Flavour, bool), String> {
    let folders: Vec<_> = files.iter().map(|_| tempfile::tempdir().unwrap()).collect();
    for (folder, (extension, content)) in folders.iter().zip(files) {
        std::fs::write(folder.path().join(format!("libopenblas.{extension}")), content).unwrap();
    }
    let folders: Vec<_> = folders.iter().map(|folder| folder.path().to_owned()).collect();
    choose(&folders).map(|Library { flavour, is_shared, .. }| (flavour, is_shared))
}

#[test]
fn a_serial_build_is_preferred_wherever_it_lies() {
    assert_eq!(
        among(&[("a", ILP64), ("a", PTHREAD), ("so", SERIAL), ("a", SERIAL)]),
        Ok((Flavour::Serial, false))
    );
    assert_eq!(among(&[("a", PTHREAD), ("so", SERIAL)]), Ok((Flavour::Serial, true)));
    assert_eq!(among(&[("so", OPENMP), ("so", PTHREAD), ("a", PTHREAD)]), Ok((Flavour::Pthread, false)));
    assert_eq!(among(&[("a", OPENMP), ("dylib", OPENMP)]), Ok((Flavour::OpenMp, true)));
}

#[test]
fn a_build_that_cannot_work_is_refused_with_the_reason() {
    assert!(among(&[("a", ILP64), ("so", ILP64)]).unwrap_err().contains("ILP64"));
    assert!(among(&[("a", OPENMP)]).unwrap_err().contains("OpenMP"));
    assert!(among(&[]).unwrap_err().contains("none"));
}
