//! Bad input exits with 2, and points at the line.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

/// What is replaced, by what, and a word of the message. The first new line is the one at fault.
const MISTAKES: [(&str, &str, &str); 16] = [
    ("ramp_share", "ramp_shar", "did you mean `ramp_share`"),
    ("steps = 4", "steps = 0", "from 1 to 2016"),
    ("[generators]", "[generator]", "did you mean `generators`"),
    ("bus = 2", "bus = 41", "case5.m has no such bus"),
    ("case5.m", "case6.m", "no file"),
    ("[0.9, 1.0, 1.05, 0.95]", "[0.9, 1.0]", "4 steps"),
    ("power_mw = 40.0", "power_mw = nan", "finite"),
    ("power_mw = 40.0", "power_mw = \"40\"", "number"),
    ("power_mw = 40.0", "power_mw = 40,5", "not TOML"),
    ("[40.0, 60.0]", "[60.0, 40.0]", "in this order"),
    (
        "initial_mwh = 50.0",
        "initial_mwh = 500.0",
        "at most `energy_mwh`",
    ),
    ("[horizon]", "risk.epsilon = 5\n[horizon]", "5% as 0.05"),
    ("[horizon]", "version = 2\n[horizon]", "newer"),
    (
        "steps = 4",
        "start = \"2021-02-30\"\nsteps = 4",
        "not a time",
    ),
    (
        "factor_mw = [[8.0],",
        "covariance_mw2 = [[1.0],",
        "not positive semidefinite",
    ),
    (
        "factor_mw = [[8.0],",
        "factor_mw = [[8.0, 1.0, 0.0, 0.0],",
        "later steps",
    ),
];

fn line_of(text: &str, part: &str) -> usize {
    text[..text.find(part).unwrap()].matches('\n').count() + 1
}

#[test]
fn each_mistake_points_at_its_line() {
    let desk = Desk::new();
    for (old, new, word) in MISTAKES {
        desk.write("study.toml", GIVEN.replacen(old, new, 1));
        let ran = desk
            .run("run study.toml")
            .fails(2, &[&format!("study.toml:{}:", line_of(GIVEN, old)), word]);
        assert!(
            ran.err.lines().count() == 1 && !desk.path("out").exists(),
            "{}",
            ran.err
        );
    }
}

#[test]
fn several_mistakes_are_reported_together() {
    let desk = Desk::new();
    let study = WINDY
        .replace("west", "East")
        .replacen("wind.csv", "gone.csv", 1)
        .replace("bus = 2", "bus = 9")
        + "scale = 1\n";
    desk.write("study.toml", &study);
    let places = ["bus = 9", "gone.csv", "\"East", "scale = 1\n"]
        .map(|part| format!("study.toml:{}:", line_of(&study, part)));
    let ran = desk
        .run("run study.toml")
        .fails(2, &places.each_ref().map(String::as_str));
    assert_eq!(ran.err.lines().count(), 4);
}

#[test]
fn a_wrong_override_is_named() {
    let desk = Desk::new();
    desk.run("run given.toml --set risk.epsilom=0.1")
        .fails(2, &["--set risk.epsilom", "`epsilon`"]);
    desk.run("run given.toml --set storage.3.bus=1")
        .fails(2, &["--set storage.3.bus", "1 entries"]);
    desk.run("--set risk.epsilon=7 run given.toml --set demand.scale=1")
        .fails(2, &["--set risk.epsilon"]);
    desk.run("run given.toml --set risk")
        .fails(2, &["a key and a value"]);
    desk.run("run windy.toml --set wind.1.series=WP")
        .fails(2, &["--set wind.1.series", "WP12"]);
}

#[test]
fn a_study_past_a_limit_or_the_memory_is_refused() {
    let desk = Desk::new();
    desk.run("run windy.toml --set horizon.steps=1000000")
        .fails(2, &["from 1 to 2016"]);
    desk.run("run windy.toml --set placement.farms=1001")
        .fails(2, &["from 0 to 1000"]);
    desk.run("run windy.toml --set placement.farms=1000 --set horizon.steps=2000")
        .fails(2, &["GB of memory", "reduce `horizon.steps`"]);
}

#[test]
fn garbled_files_give_an_exit_code_and_no_panic() {
    let (desk, mut random) = (Desk::new(), ChaCha8Rng::seed_from_u64(5));
    desk.write("now.csv", "step,north\n1,61.5\n2,70\n");
    desk.run("run given.toml --out plan").ok();
    let files = [
        "given.toml",
        "case5.m",
        "now.csv",
        "plan/policy.parquet",
        "plan/summary.json",
        "plan/schedule.csv",
    ];
    for (k, name) in files.into_iter().enumerate() {
        let (whole, mut refused) = (std::fs::read(desk.path(name)).unwrap(), 0);
        for round in 0..20 {
            let mut bytes = whole.clone();
            bytes.truncate(if round % 2 == 0 {
                random.random_range(1..whole.len())
            } else {
                whole.len()
            });
            for _ in 0..3 {
                let at = random.random_range(0..bytes.len());
                bytes[at] = if random.random() {
                    random.random()
                } else {
                    b"09-.e,[\n"[random.random_range(0..8)]
                };
            }
            desk.write(name, bytes);
            let ran = desk.run(if k < 2 {
                "run given.toml"
            } else {
                "apply plan --measured now.csv"
            });
            assert!(
                matches!(ran.code, Some(0 | 2 | 3)) && !ran.err.contains("panicked"),
                "{name}: {}",
                ran.err
            );
            refused += usize::from(ran.code == Some(2));
        }
        assert!(refused >= 5, "{name}");
        desk.write(name, whole);
    }
}
