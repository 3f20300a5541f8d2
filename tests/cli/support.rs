//! A folder to run the binary in, and readers of what it writes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_gustflow");

/// A congested 5-bus grid with one given disturbance and one storage unit.
pub const GIVEN: &str = r#"[horizon]
steps = 4

[grid]
case = "case5.m"

[generators]
ramp_share = 0.3

[demand]
profile = [0.9, 1.0, 1.05, 0.95]

[[storage]]
bus = 2
energy_mwh = 100.0
power_mw = 40.0
initial_mwh = 50.0
terminal_mwh = [40.0, 60.0]

[[disturbance]]
name = "north"
bus = 3
mean_mw = [60.0, 70.0, 50.0, 40.0]
factor_mw = [[8.0], [6.0, 7.0], [5.0, 5.0, 7.0], [4.0, 4.0, 5.0, 7.0]]
"#;

/// The same grid with two of the shipped farms.
pub const WINDY: &str = r#"[horizon]
start = "2016-06-01T00:00:00Z"

[grid]
case = "case5.m"

[generators]
ramp_share = 0.3

[demand]
scale = 0.9

[[storage]]
bus = 2
energy_mwh = 300.0
power_mw = 75.0
initial_mwh = 150.0
terminal_mwh = [135.0, 165.0]

[[wind]]
name = "east"
bus = 4
file = "wind.csv"
series = "WP1"
scale_to_mw = 200.0

[[wind]]
name = "west"
bus = 3
file = "wind.csv"
series = "WP5"
scale_to_mw = 150.0
"#;

/// A generator at 10 a MWh behind a 60 MW line, and one at 30 beside 100 MW of demand.
pub const TWO_BUSES: &str = "mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0; 2 1 100 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 60 0 0 0 0 1];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
mpc.gen_name = {'far_coal'; 'near_gas'};
";

pub const ONE_STEP: &str = "horizon.steps = 1\ngrid.case = 'case.m'\n";

pub fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .canonicalize()
        .unwrap()
}

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        let [out, err] = [output.stdout, output.stderr]
            .map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Self {
            code: output.status.code(),
            out,
            err,
        }
    }

    #[track_caller]
    pub fn ok(self) -> Self {
        self.fails(0, &[])
    }

    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, Some(code), "{}{}", self.out, self.err);
        words
            .iter()
            .for_each(|word| assert!(self.err.contains(word), "no `{word}` in: {}", self.err));
        self
    }
}

/// Holds given.toml, windy.toml and their data.
pub struct Desk(tempfile::TempDir);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        std::fs::copy(
            root().join("data/grids/pglib_opf_case5_pjm.m"),
            desk.path("case5.m"),
        )
        .unwrap();
        std::fs::copy(
            root().join("data/wind/simbench_2016.csv"),
            desk.path("wind.csv"),
        )
        .unwrap();
        desk.write("given.toml", GIVEN);
        desk.write("windy.toml", WINDY);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.read(name)).unwrap()
    }

    #[track_caller]
    pub fn csv(&self, name: &str) -> Vec<Row> {
        rows(&self.read(name))
    }

    /// It has no token, and an address at which `fetch` stops before any request.
    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .env_remove("ENTSOE_API_TOKEN")
            .env("ENTSOE_API_URL", "none")
            .env("ENERGY_CHARTS_API_URL", "none");
        command
    }

    /// Words are split at spaces. `@` before a word stands for the project's root, and `~` in one for a space.
    pub fn command(&self, line: &str) -> Command {
        let word = |word: &str| match word.strip_prefix('@') {
            Some(path) => root().join(path).into_os_string(),
            None => word.replace('~', " ").into(),
        };
        let mut command = self.program(BINARY);
        command.args(line.split_whitespace().map(word));
        command
    }

    pub fn run(&self, line: &str) -> Ran {
        Ran::of(&mut self.command(line))
    }

    #[track_caller]
    pub fn cost(&self, line: &str) -> f64 {
        self.run(line).ok();
        self.json("out/summary.json")["expected_cost"]
            .as_f64()
            .unwrap()
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Row(pub HashMap<String, String>);

impl Row {
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self.0[column].parse().unwrap()
    }
}

pub fn rows(text: &str) -> Vec<Row> {
    csv::Reader::from_reader(text.as_bytes())
        .deserialize()
        .map(|row| Row(row.unwrap()))
        .collect()
}

/// One column of one quantity, by step.
pub fn column(rows: &[Row], kind: &str, id: &str, name: &str) -> Vec<f64> {
    rows.iter()
        .filter(|row| row.text("kind") == kind && row.text("id") == id)
        .map(|row| row.number(name))
        .collect()
}

pub fn numbers(list: &Value) -> Vec<f64> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|x| x.as_f64().unwrap())
        .collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, within: f64) {
    assert!(
        (found - expected).abs() <= within,
        "{found} is not within {within} of {expected}"
    );
}

#[track_caller]
pub fn assert_all_near(found: &[f64], expected: &[f64], within: f64) {
    assert!(
        found.len() == expected.len() && !found.is_empty(),
        "{found:?} against {expected:?}"
    );
    found
        .iter()
        .zip(expected)
        .for_each(|(&found, &expected)| assert_near(found, expected, within));
}

/// Against a row of an expected.csv.
#[track_caller]
pub fn assert_series(values: &[Row], expected: &Row) {
    let file = expected.text("file");
    assert_eq!(values.len() as f64, expected.number("values"), "{file}");
    assert_eq!(values[0].text("time"), expected.text("first"), "{file}");
    assert_eq!(
        values[values.len() - 1].text("time"),
        expected.text("last"),
        "{file}"
    );
    assert_near(
        values.iter().map(|value| value.number("mw")).sum(),
        expected.number("sum_mw"),
        0.051,
    );
}

/// Solves, widens each limit by what the summary says is missing, and solves again.
pub fn assert_solves_when_widened(desk: &Desk, line: &str) {
    desk.run(line).fails(3, &["line ", "MW missing", "step"]);
    let violations = desk.json("out/summary.json")["violations"].clone();
    desk.run(&format!("{line} --set risk.on_infeasible=relax"))
        .ok();
    assert_eq!(desk.json("out/summary.json")["status"], "relaxed");
    assert_eq!(desk.json("out/summary.json")["violations"], violations);
    let (schedule, mut study) = (
        desk.csv("out/schedule.csv"),
        desk.read("out/study.toml").replace("\"relax\"", "\"fail\""),
    );
    for broken in violations.as_array().unwrap() {
        let (kind, id, step) = (
            broken["kind"].as_str().unwrap(),
            &broken["id"],
            &broken["step"],
        );
        let (key, name, sign) = if broken["side"] == "high" {
            ("max", "limit_high", 1.0)
        } else {
            ("min", "limit_low", -1.0)
        };
        let limit = *column(&schedule, kind, &id.to_string(), name)
            .last()
            .unwrap();
        let wider = limit + sign * broken["missing_mw"].as_f64().unwrap();
        study += &format!(
            "\n[[limit]]\nkind = \"{kind}\"\nids = [{id}]\nsteps = [{step}, {step}]\n{key} = {wider:?}\n"
        );
    }
    desk.write("wider.toml", study);
    desk.run("run wider.toml").ok();
    assert_eq!(desk.json("out/summary.json")["status"], "optimal");
}
