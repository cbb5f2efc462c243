//! The command under a memory limit: its peak as the system counts it, its plan, and its scratch file.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::Value;

use super::Folder;
use super::command::numbers;

/// A folder with the `slrf model` of this name, whose `out.npy` is standard output. A tmpfs would not do for scratch.
fn with_model(model: &str) -> Folder {
    let folder = Folder(tempfile::tempdir_in("/var/tmp").unwrap());
    folder.run(&format!("model {model} --out ."), 0);
    std::os::unix::fs::symlink("/dev/stdout", folder.0.path().join("out.npy")).unwrap();
    fs::create_dir(folder.0.path().join("scratch")).unwrap();
    folder
}

/// A command that has printed its result, and waits for its vectors to be read.
struct Paused {
    child: Child,
    vectors: BufReader<ChildStdout>,
    result: Value,
}

impl Paused {
    fn new(folder: &Folder, arguments: &str) -> Self {
        let mut command = folder.command(&format!("{arguments} --json --vectors out.npy"));
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let (mut vectors, mut line) = (BufReader::new(child.stdout.take().unwrap()), String::new());
        vectors.read_line(&mut line).unwrap();
        Self { child, vectors, result: serde_json::from_str(&line).unwrap() }
    }

    fn peak(&self) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        let kilobytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
        1024.0 * kilobytes.unwrap().parse::<f64>().unwrap()
    }

    fn scratch_file(&self) -> PathBuf {
        let mut open =
            fs::read_dir(format!("/proc/{}/fd", self.child.id())).unwrap().map(|own| own.unwrap().path());
        open.find(|own| own.read_link().is_ok_and(|own| own.to_string_lossy().contains("/scratch/"))).unwrap()
    }

    /// The exit status and standard error.
    fn finish(mut self) -> (Option<i32>, String) {
        self.vectors.read_to_end(&mut Vec::new()).unwrap();
        let output = self.child.wait_with_output().unwrap();
        (output.status.code(), String::from_utf8(output.stderr).unwrap())
    }
}

const SOLVE: &str = "solve K.mtx M.mtx --threads 2 --scratch scratch";

#[test]
fn the_peak_keeps_to_the_limit_and_to_the_plan() {
    let models = [("beam", 40), ("fish --unknowns 30000", 10)];
    for ((model, modes), threads) in models.into_iter().flat_map(|own| [(own, 1), (own, 2)]) {
        let folder = with_model(model);
        let solve = format!("solve K.mtx M.mtx --threads {threads} --scratch scratch --lowest {modes}");
        // The plan allows for the threads' peaks to coincide. Whether they do is up to the system.
        let ratios = 0.85..=if threads == 1 { 1.15 } else { f64::INFINITY };
        let size = |plan: &Value, name: &str| plan[name].as_f64().unwrap();
        let (least, free) = (folder.json(&format!("{solve} --plan --memory-limit 1")), folder.json(&solve));
        for limit in [1.0, 1.15, 1.4].map(|share| (share * size(&least, "least_limit_bytes")).ceil()) {
            let limited = format!("{solve} --memory-limit {limit}");
            let (planned, run) = (
                size(&folder.json(&format!("{limited} --plan")), "peak_bytes"),
                Paused::new(&folder, &limited),
            );
            let (peak, values) = (run.peak(), numbers(&run.result["eigenvalues"]));
            assert!(
                peak <= 1.05 * limit && ratios.contains(&(planned / peak)),
                "{model}: {peak} of {limit}, {planned} planned"
            );
            assert!(
                values.len() == modes && run.result["warnings"] == Value::Array(Vec::new()),
                "{}",
                run.result
            );
            assert!(
                values.iter().zip(numbers(&free["eigenvalues"])).all(|(a, b)| (a / b - 1.0).abs() < 1e-8)
            );
            assert_eq!(run.finish(), (Some(0), String::new()));
        }
    }
}

#[test]
fn a_kill_leaves_nothing_and_a_failing_disk_is_a_clear_error() {
    let (folder, solve) =
        (with_model("beam --unknowns 8000"), format!("{SOLVE} --lowest 20 --memory-limit 1"));
    let mut killed = Paused::new(&folder, &solve);
    assert!(killed.scratch_file().metadata().unwrap().len() > 1 << 20);
    killed.child.kill().unwrap();
    assert_eq!(killed.finish().0, None);
    assert!(folder.0.path().join("scratch").read_dir().unwrap().next().is_none());

    let unreadable = Paused::new(&folder, &solve);
    File::options().write(true).open(unreadable.scratch_file()).unwrap().set_len(0).unwrap();
    let (exit, error) = unreadable.finish();
    assert!(exit == Some(2) && error.contains("the scratch file cannot be read"), "{error}");

    // To the command, a limit on the size of its files is a disk that fills up.
    let script = format!("trap '' XFSZ; ulimit -f 200; exec \"$0\" {solve}");
    let full = Command::new("sh")
        .args(["-c", &script, env!("CARGO_BIN_EXE_slrf")])
        .current_dir(&folder.0)
        .output()
        .unwrap();
    let error = String::from_utf8(full.stderr).unwrap();
    assert!(
        full.status.code() == Some(2) && error.contains("scratch: the scratch file cannot be written"),
        "{error}"
    );
}

#[test]
fn effective_masses_are_the_same_from_the_disk_and_the_log_names_the_method() {
    let (folder, solve) =
        (with_model("beam --unknowns 3000"), format!("{SOLVE} --lowest 70 --coordinates coordinates.csv"));
    let (output, log) = folder.run(&format!("{solve} --memory-limit 1 --verbose --json"), 0);
    let (filed, free): (Value, _) = (serde_json::from_str(&output).unwrap(), folder.json(&solve));
    assert!(log.contains("factoring") && log.contains("out of core"), "{log}");
    let shares = |result: &Value| numbers(&result["participation"]["cumulative"][69]);
    assert!(
        shares(&free).iter().zip(shares(&filed)).all(|(a, b)| *a > 0.5 && (a - b).abs() < 1e-6),
        "{filed}"
    );
}
