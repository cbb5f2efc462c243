//! Files long enough to be parsed on several threads.

use slrf::io::read_matrix_from;

use super::assert_refused;

const ORDER: usize = 90_000;

/// A diagonal matrix whose line for one `odd` row is given.
fn file(announced: usize, end: &str, odd: (usize, &str)) -> String {
    let line = |row: usize| {
        if row == odd.0 { format!("{}{end}", odd.1) } else { format!("{row} {row} {row}.5{end}") }
    };
    let header =
        format!("%%MatrixMarket matrix coordinate real general{end}{ORDER} {ORDER} {announced}{end}");
    header + &(1..=ORDER).map(line).collect::<String>()
}

#[test]
fn line_ends_and_oddities_make_no_difference() {
    let oddities = [
        "70000 70000 70000.5",
        "% note\n\n70000,70000,7.00005D4",
        "70000\u{a0}70000 70000.5",
        "\r70000 70000 70000.5",
    ];
    for (end, odd) in ["\n", "\r\n", "\r"].into_iter().flat_map(|end| oddities.map(|odd| (end, odd))) {
        let text = file(ORDER, end, (70_000, odd));
        for text in [&text[..], text.trim_end()] {
            let matrix = read_matrix_from(text.as_bytes(), "input").unwrap().into_real().unwrap();
            assert!(
                matrix.triplets().eq((0..ORDER).map(|row| (row, row, row as f64 + 1.5))),
                "{end:?}, {odd:?}"
            );
        }
    }
}

#[test]
fn faults_are_named_with_their_line() {
    for end in ["\n", "\r\n"] {
        assert_refused(file(ORDER, end, (70_000, "70000 70000 x")), &["70002"]);
        assert_refused(file(ORDER, end, (5, "5 90001 1")), &["7", "90001"]);
        assert_refused(file(60_000, end, (0, "")), &["60003", "more entries"]);
        assert_refused(file(ORDER + 1, end, (0, "")), &["after 90000 of 90001"]);
    }
}
