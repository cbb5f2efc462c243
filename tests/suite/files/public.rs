//! The public test files in `../shared/formats`, where that folder exists.

use std::path::{Path, PathBuf};

use slrf::io::read_matrix;

use super::dense;

fn shared(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(path)
}

fn files(folder: &str) -> impl Iterator<Item = PathBuf> {
    let entries = std::fs::read_dir(shared(folder)).into_iter().flatten();
    entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file())
}

#[test]
fn valid_files_are_read_and_invalid_ones_refused() {
    for folder in ["harwell-boeing", "matrix-market", "matrix-market/permissive", "matrix-market/symmetry"] {
        for path in files(&format!("formats/{folder}")) {
            assert!(read_matrix(&path).unwrap().into_complex().unwrap().nnz() > 0, "{path:?}");
        }
    }
    for path in files("formats/matrix-market/invalid") {
        let error = read_matrix(&path).unwrap_err();
        assert!(matches!(error, slrf::Error::Parse { line: Some(_), .. }), "{error}");
    }
}

#[test]
fn files_of_one_matrix_agree() {
    let folders =
        files("formats/matrix-market/symmetry").chain(files("formats/matrix-market/symmetry_array"));
    let mut twins: Vec<(PathBuf, PathBuf)> = folders
        .filter_map(|path| {
            Some((format!("{}.mtx", path.to_str()?.strip_suffix("_general.mtx")?).into(), path))
        })
        .collect();
    let boeing = |name: &str| shared("formats/harwell-boeing").join(name);
    if boeing("").exists() {
        twins.push((boeing("lap_25.pse"), boeing("lap_25.rb")));
        twins
            .extend(["bcsstk01.rsa", "bcsstk01.rb"].map(|name| (boeing(name), shared("cases/bcsstk01.mtx"))));
    }
    for (one, other) in twins {
        assert_eq!(dense(read_matrix(&one).unwrap()), dense(read_matrix(other).unwrap()), "{one:?}");
    }
}
