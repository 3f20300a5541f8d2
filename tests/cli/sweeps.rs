//! `sweep` and `merge`.

use crate::support::*;

pub const SWEEP: &str = r#"
[sweep]
"risk.epsilon" = [0.05, 0.1, 5]
grid.line_limit_scale = [1.0, 0.2]

[sweep.scenario]
"=S1" = { storage = [] }
S2 = {}
"#;

fn timeless(mut rows: Vec<Row>) -> Vec<Row> {
    rows.iter_mut()
        .for_each(|row| drop(row.0.remove("seconds")));
    rows
}

#[test]
fn rows_equal_the_single_runs_and_a_failure_is_a_row() {
    let desk = Desk::new();
    desk.write("study.toml", GIVEN.to_owned() + SWEEP);
    desk.run("sweep study.toml --out all").ok();
    assert!(
        desk.read("all/results.csv").starts_with(
            "risk.epsilon,grid.line_limit_scale,scenario,status,expected_cost,seconds"
        )
    );
    let rows = desk.csv("all/results.csv");
    assert_eq!(rows.len(), 12);
    for row in &rows {
        let keys = ["risk.epsilon", "grid.line_limit_scale"]
            .map(|key| format!("--set {key}={}", row.text(key)))
            .join(" ");
        let line = format!(
            "run study.toml {keys} {}",
            if row.text("scenario") == "'=S1" {
                "--set storage=[]"
            } else {
                ""
            }
        );
        match row.text("status") {
            "optimal" => assert_eq!(desk.cost(&line), row.number("expected_cost")),
            status => drop(
                desk.run(&line)
                    .fails(if status == "infeasible" { 3 } else { 2 }, &[]),
            ),
        }
    }
    assert_eq!(
        ["optimal", "infeasible", "failed"].map(|status| rows
            .iter()
            .filter(|row| row.text("status") == status)
            .count()),
        [4; 3]
    );
}

#[test]
fn shards_merge_into_the_same_table() {
    let desk = Desk::new();
    desk.write("study.toml", GIVEN.to_owned() + SWEEP);
    desk.run("sweep study.toml").ok();
    (1..=5).for_each(|i| {
        drop(
            desk.run(&format!("sweep study.toml --shard {i}/5 --out s{i}"))
                .ok(),
        )
    });
    desk.run("merge s5 s4 s3 s2 s1 --out all").ok();
    assert_eq!(
        timeless(desk.csv("all/results.csv")),
        timeless(desk.csv("out/results.csv"))
    );
    desk.run("sweep study.toml --shard 2/5 --out s2 --set demand.scale=0.9")
        .ok();
    desk.run("merge s1 s2 s3 s4 s5 --out all")
        .fails(2, &["s2", "other inputs"]);
}

#[test]
fn a_sweep_resumes_and_reruns_what_is_outdated() {
    let desk = Desk::new();
    desk.write(
        "study.toml",
        WINDY.to_owned() + "[sweep]\n\"storage.1.power_mw\" = [10, 20, 30]\n",
    );
    assert!(!desk.run("sweep study.toml").ok().out.contains("Resumed"));
    let (whole, journal) = (
        timeless(desk.csv("out/results.csv")),
        desk.read("out/.gustflow-journal"),
    );
    desk.write(
        "out/.gustflow-journal",
        &journal.as_bytes()[..journal.len() - 100],
    );
    assert!(
        desk.run("sweep study.toml")
            .ok()
            .out
            .contains("2 runs were done already")
    );
    assert_eq!(timeless(desk.csv("out/results.csv")), whole);
    assert!(
        desk.run("sweep study.toml --set sweep.storage.1.power_mw=[5,10,20,30]")
            .ok()
            .out
            .contains("3 runs were done")
    );
    desk.write(
        "wind.csv",
        desk.read("wind.csv")
            .replace("2016-05-31T23:00Z,0.", "2016-05-31T23:00Z,0.5"),
    );
    assert!(!desk.run("sweep study.toml").ok().out.contains("Resumed"));
    assert_ne!(timeless(desk.csv("out/results.csv")), whole);
}

#[test]
fn farms_go_to_the_largest_loads_and_storage_to_seeded_buses() {
    let desk = Desk::new();
    let buses = |options: &str, list: &str| {
        desk.run(&format!(
            "run given.toml --set placement.storage=farms {options}"
        ))
        .ok();
        desk.json("out/summary.json")[list]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| one["bus"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    assert_eq!(buses("--set placement.farms=3", "disturbances"), [4, 2, 3]);
    let three = buses("--set placement.farms=3", "storage");
    assert_eq!(buses("--set placement.farms=2", "storage"), three[..2]);
    assert_ne!(
        buses("--set placement.farms=3 --set placement.seed=2", "storage"),
        three
    );
}

#[test]
fn a_mistake_in_every_run_is_the_studys() {
    let desk = Desk::new();
    desk.run("sweep given.toml").fails(2, &["nothing to sweep"]);
    desk.write(
        "study.toml",
        GIVEN.to_owned() + "[sweep]\n\"risk.epsilom\" = [0.1, 0.2]\n",
    );
    desk.run("sweep study.toml")
        .fails(2, &["study.toml:26", "`epsilon`"]);
}
