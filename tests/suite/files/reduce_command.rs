//! `slrf reduce` and its files, on a free chain.

use std::f64::consts::PI;

use slrf::Complex64;
use slrf::io::{read_array, read_matrix};
use slrf::ndarray::s;

use super::command::numbers;
use super::{Dense, Folder, dense};

const ORDER: usize = 300;
const REDUCE: &str = "reduce K M --interface ends --lowest 8 --loads push.csv";

/// H is K with a phase on each spring. The labels give each node two unknowns.
fn chain() -> Folder {
    let folder = Folder::new();
    let lines = |count: usize, line: &dyn Fn(usize) -> String| (1..=count).map(line).collect::<String>();
    let springs = |imaginary: &str, coupling: &str| {
        lines(ORDER, &|i| format!("{i} {i} {}{imaginary}\n", if i == 1 || i == ORDER { 1 } else { 2 }))
            + &lines(ORDER - 1, &|i| format!("{} {i} {coupling}\n", i + 1))
    };
    folder.write("K", springs("", "-1"));
    folder.write("H", springs(" 0", "-0.6 0.8"));
    folder.write("M", lines(ORDER, &|i| format!("{i} {i} 1\n")));
    folder.write("labels", lines(ORDER, &|i| format!("{} {}\n", i.div_ceil(2), 2 - i % 2)));
    folder.write("push.csv", lines(ORDER, &|i| format!("{}\n", u8::from(i == 100))));
    folder.write("ends", format!("1\n{ORDER}\n"));
    folder
}

fn matrix(folder: &Folder, name: &str) -> Dense {
    dense(read_matrix(folder.path(name)).unwrap())
}

#[test]
fn it_reports_the_free_modes_with_their_errors() {
    let folder = chain();
    let report = folder.json(&format!("{REDUCE} --out part.mtx --basis basis.npy"));
    assert!(report["interface"] == 2 && report["modes"] == 8 && report["residual_vectors"] == 1, "{report}");
    let (values, errors) = (numbers(&report["free_eigenvalues"]), numbers(&report["free_errors"]));
    for mode in 1..6 {
        let error = values[mode] / (2.0 * (0.5 * PI * mode as f64 / ORDER as f64).sin()).powi(2) - 1.0;
        assert!(
            error > 0.0 && (0.5..1.05).contains(&(error / errors[mode])),
            "{error} beside {}",
            errors[mode]
        );
    }
    assert!((matrix(&folder, "part.K.mtx")[[0, 1]].re * (ORDER - 1) as f64 + 1.0).abs() < 1e-11);
    let basis = read_array::<f64>(folder.path("basis.npy")).unwrap();
    let (mass, loads) =
        (matrix(&folder, "part.M.mtx"), read_array::<f64>(folder.path("part.F.mtx")).unwrap());
    assert!((mass - basis.t().dot(&basis)).iter().all(|error| error.norm() < 1e-8));
    assert!((loads - basis.slice(s![99..100, ..]).t()).iter().all(|error| error.abs() < 1e-10));
    let table = folder.run(&format!("{REDUCE} --out part.npz"), 0).0;
    assert!(
        table.contains("2 interface unknowns, 8 fixed-interface modes and 1 residual vectors"),
        "{table}"
    );
}

#[test]
fn every_format_reads_back() {
    let folder = chain();
    for command in [REDUCE.to_owned(), REDUCE.replace(" K ", " H ")] {
        for extension in ["mtx", "npz", "pch"] {
            folder.run(&format!("{command} --out part.{extension}"), 0);
        }
        for name in ["K", "M"] {
            let expected = matrix(&folder, &format!("part.{name}.mtx"));
            assert_eq!(matrix(&folder, &format!("part.npz:{name}")), expected);
            let cards = matrix(&folder, &format!("part.pch:{name}AAX"));
            let is_near = |(a, b): (&Complex64, &Complex64)| (a - b).norm() <= 1e-9 * b.norm();
            assert!(cards.dim() == (11, 11) && cards.iter().zip(&expected).all(is_near), "{cards}");
        }
        let report = folder.json(&format!("{command} --out part.pch"));
        let solved = folder.json("solve part.pch:KAAX part.pch:MAAX --lowest 3");
        let (found, expected) = (numbers(&solved["eigenvalues"])[2], numbers(&report["free_eigenvalues"])[2]);
        assert!((found / expected - 1.0).abs() < 1e-8);
    }
}

#[test]
fn the_interface_may_be_rows_pairs_or_nodes() {
    let folder = chain();
    let ways = [
        ("interface", "299\n300\n1\n2\n"),
        ("interface-dofs", "150 1\n150 2\n1 1\n1 2\n"),
        ("interface-nodes", "150\n1\n"),
    ];
    let [by_rows, by_pairs, by_nodes] = ways.map(|(flag, content)| {
        folder.write("chosen", content);
        folder.run(
            &format!("reduce K M --dofs labels --{flag} chosen --hz --interval 0 0.01 --out part.pch"),
            0,
        );
        folder.text("part.pch")
    });
    assert!(by_rows == by_pairs && by_rows == by_nodes);
    assert!(by_rows.contains("SPOINT       201    THRU     205\n"), "{by_rows}");
}

#[test]
fn a_refusal_names_its_cause_and_writes_nothing() {
    let folder = chain();
    folder.write("beyond", "301\n");
    folder.write("half", "1.5\n");
    let before = folder.files();
    for (arguments, cause) in [
        ("--interface beyond --lowest 2 --out a.npz", "there is no row 301"),
        ("--interface half --lowest 2 --out a.npz", "1.5 is not a whole number"),
        ("--interface-nodes ends --lowest 2 --out a.npz", "--dofs"),
        ("--interface-nodes ends --dofs labels --lowest 2 --out a.npz", "node 300 has no unknowns"),
        ("--interface ends --interval 1 2 --out a.npz", "an interval from 0"),
        ("--interface ends --lowest 2 --out a.txt", "must end in"),
        ("--interface ends --lowest 2 --out a.mtx --basis a.K.mtx", "writes this file too"),
        ("--interface ends --lowest 2 --out a.pch --first-point 299", "not free"),
    ] {
        let message = folder.run(&format!("reduce K M {arguments}"), 2).1;
        assert!(message.contains(cause), "{arguments}: {message}");
    }
    assert_eq!(folder.files(), before);
}
