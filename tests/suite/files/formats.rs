//! Each format, on matrices that are written out in full beside it.

use slrf::Complex64;
use slrf::ndarray::arr2;

use super::{Dense, chain, read, real};

const LOWER: &str = "1 1 2.5\n2 1 -1\n2 2 2\n3 2 -0.125\n3 3 3e2\n";
const UPPER: &str = "1 1 2.5\n1 2 -1\n2 2 2\n2 3 -0.125\n3 3 3e2\n";
const BOTH: &str = "1 1 2.5\n2 1 -1\n1 2 -1\n2 2 2\n3 2 -0.125\n2 3 -0.125\n3 3 3e2\n";
const FROM_ZERO: &str = "0 0 2.5\n1 0 -1\n1 1 2\n2 1 -0.125\n2 2 3e2\n";

fn market(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n% a comment\n{body}")
}

fn boeing(kind: &str, formats: &str, body: &str) -> String {
    format!("{:72}KEY\n{:>14}{:>14}{:>14}{:>14}\n{kind}\n{formats}\n{body}", "A title", 3, 1, 1, 1)
}

/// The chain in every format whose fields are parted freely.
pub fn free_format_chains() -> Vec<String> {
    vec![
        market("coordinate real symmetric", &format!("3 3 5\n{LOWER}")),
        market("coordinate real symmetric", &format!("3 3 5\n{UPPER}")),
        market("coordinate real symmetric", &format!("3 3 7\n{BOTH}")),
        market("coordinate real hermitian", "3 3 5\n1 1 2.5\n1 2 -1\n2 2 2\n3 2 -0.125\n3 3 300\n"),
        market("coordinate double general", &format!("3 3 9\n{BOTH}1 1 4\n1 1 -4\n")),
        market("array real symmetric", "3 3\n2.5\n-1\n0\n2\n-0.125\n300\n"),
        LOWER.into(),
        UPPER.into(),
        BOTH.into(),
        FROM_ZERO.into(),
        format!("3 3 5\n{LOWER}"),
        format!("3 3 5\n{FROM_ZERO}"),
        format!("3 5\n{UPPER}"),
        format!("3 3\n{BOTH}"),
        format!("Stiffness of a chain\nrow column value\n{LOWER}"),
        "1.0e+00 1.0e+00 2.5\n2.0 1.0 -1\n2 2 2\n3 2 -0.125\n3 3 300 # a remark\n".into(),
        format!("# Sparse Matrix (Morse)\n# first line: n m (is symmetic) nbcoef\n3 3 0 7\n{BOTH}"),
        format!("# Sparse Matrix (Morse)\n3 3 1 5\n{LOWER}"),
        format!("#  HashMatrix Matrix (COO) 0x1\n3 3 5 1 0 0 0\n{FROM_ZERO}"),
        format!("#  HashMatrix Matrix (COO) 0x1\n3 3 7 0 1 0 0\n{BOTH}"),
        "*MATRIX\n10 1 10 1 2.5\n10 6 10 1 -1\n10 6 10 6 2\n205 2 10 6 -0.125\n205 2 205 2 3e2\n".into(),
        // Internal nodes have negative labels and come last in the file, so it mixes the triangles.
        "4 1 4 1 2\n4 2 4 1 -0.125\n4 2 4 2 3e2\n-1 1 4 1 -1\n-1 1 -1 1 2.5\n".into(),
    ]
}

/// The chain in Harwell-Boeing and Rutherford-Boeing.
pub fn fixed_format_chains() -> Vec<String> {
    let assembled = |format: &str, values: &str| {
        boeing(
            "RSA      3      3      5      0",
            &format!("(3I2)  (5I1)  {format}"),
            &format!(" 1 3 5\n 6\n12233\n{values}"),
        )
    };
    vec![
        assembled("(3E9.3)", "0.250E+01-.100E+010.200E+01\n-.125E+000.300E+03\n"),
        assembled("(1P,5D10.2)", "  2.50D+00 -1.00D+00  2.00D+00 -1.25D-01  3.00D+02\n"),
        assembled("(1p5es9.2e3)", " 2.50+000-1.00+000 2.00E 00-1.25-001 3.00+002\n"),
        assembled("(1P,5F7.2)", "  25.00 -10.00  20.00  -1.253000.00\n"),
        assembled("(5(1X,G6.3))", "  2.500 -1.000  2.000 -0.125 300.00\n"),
        "\n5 1 1 1 1\nrua 3 3 7 0\n(4I3) (7I3) (7F7.3) (3F4.1)\nF 1 3\n1 3 6 8\n1 2 1 2 3 2 3\n\
         2.5 -1. -1. 2. -.125 -.125 300.\n 1.0 1.0 1.0\n"
            .into(),
        boeing("RSE 3 2 4 6", "(3I2) (4I2) (3F8.3)", " 1 3 5\n 1 2 3 2\n 2.5 -1.0 1.5\n 300.0 -0.125 0.5\n"),
    ]
}

#[test]
fn every_format_gives_the_same_matrix() {
    for text in free_format_chains().into_iter().chain(fixed_format_chains()) {
        assert_eq!(read(&text), chain(), "{text}");
    }
}

#[test]
fn complex_entries_are_mirrored_as_the_file_says() {
    let with_image =
        |image: Complex64| -> Dense { arr2(&[[1.0.into(), image], [Complex64::new(2.0, 3.0), 4.0.into()]]) };
    let body = "1 1 1 0\n2 1 2 3\n2 2 4 0\n";
    let columns = |kind| boeing(kind, "(3I2) (3I2) (5F4.1)", " 1 3 4\n 1 2 2\n 1.0 0.0 2.0 3.0 4.0\n 0.0\n");
    for text in [
        market("coordinate complex hermitian", &format!("2 2 3\n{body}")),
        market("array complex hermitian", "2 2\n1 0\n2 3\n4 0\n"),
        body.into(),
        format!("2 2 3\n{body}"),
        "# Sparse Matrix (Morse)\n2 2 1 3\n1 1 (1,0)\n2 1 (2,3)\n2 2 (4,0)\n".into(),
        columns("CHA 2 2 3"),
    ] {
        assert_eq!(read(&text), with_image(Complex64::new(2.0, -3.0)), "{text}");
    }
    for text in [market("coordinate complex symmetric", &format!("2 2 3\n{body}")), columns("CSA 2 2 3")] {
        assert_eq!(read(&text), with_image(Complex64::new(2.0, 3.0)), "{text}");
    }
}

#[test]
fn shapes_that_no_pencil_has_are_read_too() {
    let skew = real(&[[0.0, -5.0], [5.0, 0.0]]);
    assert_eq!(read(market("coordinate integer skew-symmetric", "2 2 1\n2 1 5\n")), skew);
    assert_eq!(read(market("array real skew-symmetric", "2 2\n5\n")), skew);
    assert_eq!(read(boeing("IZA 2 2 1", "(3I2) (1I2) (1I2)", " 1 2 2\n 2\n 5\n")), skew);
    assert_eq!(
        read(market("array real general", "2 3\n1\n2\n3\n4\n5\n6\n")),
        real(&[[1.0, 3.0, 5.0], [2.0, 4.0, 6.0]])
    );
    assert_eq!(read(market("coordinate pattern general", "1 2 1\n1 2\n")), real(&[[0.0, 1.0]]));
    assert_eq!(
        read("%%MatrixMarket vector coordinate real general\n2 2\n2 1.5\n2 1\n"),
        real(&[[0.0], [2.5]])
    );
    let path = real(&[[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.0, 1.0, 1.0]]);
    assert_eq!(read(boeing("PSE 3 2 4 0", "(3I2) (4I2)", " 1 3 5\n 2 1 2 3\n")), path);
}

#[test]
fn fortran_exponents_keep_every_bit() {
    assert_eq!(
        read("1 1 0.1234567890123457D-7\n2 2 1.5-300\n"),
        real(&[[0.1234567890123457e-7, 0.0], [0.0, 1.5e-300]])
    );
}
