//! A good plan and the night's state outlive whatever else is run.

use crate::support::*;

const NIGHT: &str = "run given.toml --set state.file=state.json --set horizon.start=2024-01-01T";

#[test]
fn a_plan_survives_a_forecast_and_a_failed_rerun() {
    for (line, code) in [
        ("forecast windy.toml", 0),
        ("run given.toml --set solver.time_limit_s=1e-9", 4),
        ("run given.toml --set grid.line_limit_scale=0.2", 3),
    ] {
        let desk = Desk::new();
        desk.run("run given.toml").ok();
        desk.write("now.csv", "step,north\n1,61\n");
        let points = desk.run("apply out --measured now.csv").ok().out;
        desk.run(line).fails(code, &["previous-plan"]);
        desk.run(line).fails(code, &[]);
        desk.run("apply out --measured now.csv")
            .fails(2, &["previous-plan"]);
        assert_eq!(
            desk.run("apply out/previous-plan --measured now.csv")
                .ok()
                .out,
            points
        );
    }
}

#[test]
fn a_rerun_keeps_the_inputs_that_lie_in_its_folder() {
    let desk = Desk::new();
    let cost = desk.cost("run");
    for _ in 0..2 {
        assert_eq!(desk.cost("run out/study.toml"), cost);
    }
}

#[test]
fn a_trial_reads_the_state_and_leaves_it_alone() {
    let desk = Desk::new();
    desk.run(&format!("{NIGHT}00:00Z")).ok();
    let state = desk.read("state.json");
    let tried = desk.cost(&format!("{NIGHT}04:00Z --what-if"));
    assert_eq!(desk.read("state.json"), state);
    assert_ne!(tried, desk.cost("run given.toml"));
    assert_eq!(tried, desk.cost(&format!("{NIGHT}04:00Z")));
    assert_ne!(desk.read("state.json"), state);
}

#[test]
fn a_relaxed_plan_keeps_storage_within_its_capacity() {
    let desk = Desk::new();
    desk.write(
        "case.m",
        TWO_BUSES.replace("2 0 0 0 0 1 100 1 200", "2 0 0 0 0 1 100 1 5"),
    );
    let storage = "[[storage]]\nbus = 2\nenergy_mwh = 50\npower_mw = 50\ninitial_mwh = 20\nterminal_mwh = [20, 30]\n";
    desk.write(
        "study.toml",
        format!("{ONE_STEP}risk.on_infeasible = 'relax'\n{storage}"),
    );
    desk.run("run study.toml").ok();
    assert_eq!(desk.json("out/summary.json")["status"], "relaxed");
    assert!(column(&desk.csv("out/schedule.csv"), "storage_energy", "1", "mean")[0] >= -1e-4);
}

#[test]
fn a_loose_tolerance_still_gives_a_checked_plan() {
    let desk = Desk::new();
    let cost = desk.cost("run");
    assert_near(
        desk.cost("run --set solver.tolerance=1e-3 --set solver.method=structured"),
        cost,
        2e-3 * cost,
    );
    assert!(
        desk.json("out/summary.json")["max_violation_mw"]
            .as_f64()
            .unwrap()
            < 1e-3
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_week_of_quarter_hours_in_little_memory_is_refused() {
    let desk = Desk::new();
    let line = "ulimit -v 1500000; exec \"$0\" run windy.toml --set horizon.steps=672 --set horizon.step_minutes=15 --set placement.farms=1";
    Ran::of(
        desk.program("sh")
            .args(["-c", line, BINARY])
            .env("RAYON_NUM_THREADS", "2"),
    )
    .fails(2, &["GB of memory"]);
}

#[test]
fn a_farms_size_counts_without_a_number_of_farms() {
    let desk = Desk::new();
    let cost = desk.cost("run windy.toml --set wind.*.scale_to_mw=50");
    assert_eq!(desk.cost("run windy.toml --set placement.farm_mw=50"), cost);
    assert_eq!(
        desk.cost("run windy.toml --set placement.farm_share=0.05"),
        cost
    );
}

#[test]
fn placed_storage_reruns_from_its_own_levels() {
    let desk = Desk::new();
    let placed = "--set placement.storage_buses=[2,5,4]";
    desk.run(&format!("{NIGHT}00:00Z {placed}")).ok();
    let mut state = desk.json("state.json");
    for (unit, mwh) in [42.0, 50.0, 58.0].into_iter().enumerate() {
        state["plans"][0]["level_mean_mwh"][unit][3] = mwh.into();
    }
    desk.write("state.json", state.to_string());
    desk.run(&format!("{NIGHT}04:00Z {placed}")).ok();
    desk.run("run out/study.toml --out again").ok();
    assert_eq!(
        desk.json("again/summary.json")["storage"][2]["initial_mwh"],
        58.0
    );
    assert_eq!(
        desk.read("again/schedule.csv"),
        desk.read("out/schedule.csv")
    );
}
