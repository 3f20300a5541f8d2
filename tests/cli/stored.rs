//! What a released version stored still opens. The samples in tests/stored are never regenerated.

use crate::support::*;

#[test]
fn format_1_opens() {
    let desk = Desk::new();
    for name in ["grid.m", "study.toml", "state.json"] {
        std::fs::copy(root().join("tests/stored/1").join(name), desk.path(name)).unwrap();
    }
    let plan =
        rows(&std::fs::read_to_string(root().join("tests/stored/1/plan/schedule.csv")).unwrap());
    desk.run("run study.toml").ok();
    let again = column(&desk.csv("out/schedule.csv"), "generation", "2", "mean");
    assert_all_near(&again, &column(&plan, "generation", "2", "mean"), 1e-3);

    std::fs::copy(
        root().join("tests/stored/1/state.json"),
        desk.path("state.json"),
    )
    .unwrap();
    desk.run("run study.toml --set horizon.start=2024-01-01T02:00:00Z")
        .ok();
    let level = desk.json("out/summary.json")["storage"][0]["initial_mwh"].as_f64();
    assert_eq!(level, column(&plan, "storage_energy", "1", "mean").pop());

    // One σ more wind at step 1 moves a device by its σ.
    desk.write("now.csv", "step,farm\n1,24\n");
    let points = rows(
        &desk
            .run("apply @tests/stored/1/plan --measured now.csv")
            .ok()
            .out,
    );
    let [mean, std] = ["mean", "std"].map(|name| column(&plan, "generation", "2", name)[0]);
    assert_near(
        column(&points, "generation", "2", "mw")[0],
        mean - std,
        1e-6,
    );

    desk.run("merge @tests/stored/1/shard").ok();
    assert_eq!(desk.csv("out/results.csv").len(), 2);
    let printed = desk
        .run("inspect @tests/stored/1/fetched.csv --series BE~wind~offshore --csv")
        .ok()
        .out;
    assert_eq!(
        printed,
        "time,mw\n2024-01-01T00:00:00Z,1200.5\n2024-01-01T01:00:00Z,80\n"
    );
}

#[test]
fn a_backtests_shard_of_format_1_merges_into_its_own_result() {
    let desk = Desk::new();
    desk.run("merge @tests/stored/1/backtest-shard").ok();
    for name in ["days.csv", "forecasts.csv"] {
        let stored =
            std::fs::read_to_string(root().join("tests/stored/1/backtest-shard").join(name))
                .unwrap();
        assert_eq!(desk.read(&format!("out/{name}")), stored);
    }
}
