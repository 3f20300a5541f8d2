//! `run`, `init` and what they write.

use crate::support::*;

#[test]
fn the_example_runs_in_an_empty_folder_and_init_writes_the_same_study() {
    let desk = Desk::new();
    let ran = desk.run("run").ok();
    assert!(
        [
            "optimal",
            "Expected cost",
            "storage takes",
            "Binding",
            "report.html"
        ]
        .iter()
        .all(|word| ran.out.contains(word))
    );
    let summary = desk.json("out/summary.json");
    assert!(summary["max_violation_mw"].as_f64().unwrap() < 1e-3 && summary["calibrated"] == true);
    assert_eq!(
        desk.json("out/forecast.json")["names"]
            .as_array()
            .unwrap()
            .len(),
        7
    );
    desk.run("init mine").ok();
    for study in ["out/study.toml", "mine/study.toml"] {
        assert_eq!(
            desk.cost(&format!("run {study}")),
            summary["expected_cost"].as_f64().unwrap()
        );
    }
    desk.write("mine/study.toml", "# edited");
    desk.run("init mine")
        .fails(2, &["study.toml", "another folder"]);
    assert_eq!(desk.read("mine/study.toml"), "# edited");
}

#[test]
fn the_papers_five_bus_costs_are_reproduced_by_both_solvers() {
    let desk = Desk::new();
    for (scenario, cost) in [(1, 92605.66), (2, 89020.88), (3, 89458.55)] {
        for method in ["structured", "clarabel"] {
            let found = desk.cost(&format!(
                "run @configs/paper/case5-s{scenario}.toml --set solver.method={method}"
            ));
            assert_near(found, cost, 1e-6 * cost);
            assert_eq!(desk.json("out/summary.json")["solver"]["method"], method);
        }
    }
}

#[test]
fn the_written_study_reruns_with_its_overrides_from_another_folder() {
    let desk = Desk::new();
    let changed = desk.cost(
        "run given.toml --set risk.epsilon=0.01 --set storage.1.bus=4 --set storage.*.power_mw=20",
    );
    assert_ne!(changed, desk.cost("run given.toml"));
    desk.run("run given.toml --set risk.epsilon=0.01 --set storage.1.bus=4 --set storage.1.power_mw=20 --out a/b").ok();
    assert_eq!(changed, desk.cost("run a/b/study.toml"));
}

#[test]
fn a_limit_entry_changes_only_its_quantities_and_the_later_one_wins() {
    let desk = Desk::new();
    let rules = "[[limit]]\nkind = 'line'\nepsilon = 0.2\n\
                 [[limit]]\nkind = 'line'\nids = [4]\nsteps = [2, 3]\nside = 'high'\nepsilon = 0.01\nmax = 300\n\
                 [[limit]]\nkind = 'storage_power'\nstd_max = 0.5\n";
    desk.write("study.toml", format!("{GIVEN}{rules}"));
    desk.run("run study.toml").ok();
    let schedule = desk.csv("out/schedule.csv");
    let [mean, std, low, high] =
        ["mean", "std", "band_low", "band_high"].map(|name| column(&schedule, "line", "4", name));
    let lambdas = |edge: &[f64]| {
        (0..4)
            .map(|t| (edge[t] - mean[t]).abs() / std[t])
            .collect::<Vec<_>>()
    };
    assert_all_near(
        &lambdas(&high),
        &[0.841621, 2.326348, 2.326348, 0.841621],
        1e-5,
    );
    assert_all_near(&lambdas(&low), &[0.841621; 4], 1e-5);
    assert_eq!(
        column(&schedule, "line", "4", "limit_high"),
        [426.0, 300.0, 300.0, 426.0]
    );
    assert!(
        column(&schedule, "storage_power", "1", "std")
            .iter()
            .all(|&std| std < 0.501)
    );
}

#[test]
fn an_infeasible_study_names_what_is_missing_and_leaves_no_schedule() {
    let desk = Desk::new();
    desk.run("run given.toml").ok();
    desk.run("run given.toml --set grid.line_limit_scale=0.2")
        .fails(3, &["infeasible"]);
    assert_eq!(desk.json("out/summary.json")["status"], "infeasible");
    assert!(
        ["schedule.csv", "policy.parquet", "prices.csv"]
            .iter()
            .all(|name| !desk.path("out").join(name).exists())
    );
    assert_solves_when_widened(&desk, "run given.toml --set grid.line_limit_scale=0.2");
}

#[test]
fn a_time_limit_ends_with_exit_4_and_a_summary() {
    let desk = Desk::new();
    desk.run("run given.toml --set solver.time_limit_s=1e-9")
        .fails(4, &["time_limit_s"]);
    assert_eq!(desk.json("out/summary.json")["status"], "not_converged");
    assert!(!desk.path("out/schedule.csv").exists());
}

#[test]
fn prices_are_the_finite_differences_of_the_cost() {
    let desk = Desk::new();
    let line = "run study.toml --set generators.cost=[0.01,10,0] --set grid.line_limit_scale=0.6 --set horizon.step_minutes=30";
    desk.write("study.toml", GIVEN);
    desk.run(line).ok();
    let prices = desk.csv("out/prices.csv");
    let at = |bus: usize, step: usize| prices[(step - 1) * 5 + bus - 1].number("price_per_mwh");
    assert!(
        (at(3, 3) - at(5, 3)).abs() > 0.5,
        "the study must be congested"
    );
    for (bus, step) in [(1, 1), (2, 2), (3, 3), (4, 3), (5, 3), (4, 4)] {
        let cost = |demand_mw: f64| {
            let injection: Vec<f64> = (1..=4)
                .map(|t| if t == step { -demand_mw } else { 0.0 })
                .collect();
            desk.write(
                "study.toml",
                format!("{GIVEN}[[disturbance]]\nbus = {bus}\nmean_mw = {injection:?}\n"),
            );
            desk.cost(line)
        };
        assert_near(
            (cost(0.25) - cost(-0.25)) / (0.5 * 0.5),
            at(bus, step),
            2e-3 * at(bus, step),
        );
    }
}

#[test]
fn the_cost_of_uncertainty_is_what_a_certain_study_saves() {
    let desk = Desk::new();
    let certain = desk.cost(
        "run given.toml --set generators.cost=[0.1,1,0] --set disturbance.1.factor_mw=[[0],[0,0],[0,0,0],[0,0,0,0]]",
    );
    let uncertain = desk.cost("run given.toml --set generators.cost=[0.1,1,0]");
    let summary = desk.json("out/summary.json");
    assert!(uncertain > certain + 1.0);
    assert_near(
        summary["cost_of_uncertainty"].as_f64().unwrap(),
        uncertain - certain,
        1e-2,
    );
    let worth: Vec<f64> = summary["binding"]
        .as_array()
        .unwrap()
        .iter()
        .map(|b| b["shadow_price"].as_f64().unwrap())
        .collect();
    assert!(worth.len() > 3 && worth.is_sorted_by(|a, b| a >= b));
}

#[test]
fn a_study_and_a_case_read_the_same_in_other_encodings() {
    let desk = Desk::new();
    let (cost, case) = (desk.cost("run given.toml"), desk.read("case5.m"));
    let encodings: [fn(&str) -> Vec<u8>; 5] = [
        |text| format!("\u{feff}{text}").replace('\n', "\r\n").into_bytes(),
        |text| text.replace("bus =", "bus\u{a0}=").into_bytes(),
        |text| text.replace('\n', "\r").into_bytes(),
        |text| {
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| {
            text.chars()
                .map(|c| u8::try_from(c).unwrap_or(b'?'))
                .collect()
        },
    ];
    for encode in encodings {
        desk.write("given.toml", encode(&GIVEN.replace("north", "Süd")));
        desk.write("case5.m", encode(&case));
        assert_eq!(desk.cost("run given.toml"), cost);
        assert_eq!(
            desk.json("out/summary.json")["disturbances"][0]["name"],
            "Süd"
        );
    }
}

#[test]
fn a_name_is_no_formula_in_a_spreadsheet() {
    let desk = Desk::new();
    for name in ["=1+1", "+a", "-a", "@a"] {
        desk.write("study.toml", GIVEN.replace("north", name));
        desk.run("run study.toml").ok();
        assert_eq!(
            column(
                &desk.csv("out/schedule.csv"),
                "disturbance",
                &format!("'{name}"),
                "mean"
            ),
            [60.0, 70.0, 50.0, 40.0]
        );
        desk.write("now.csv", format!("step,{name}\n1,61\n"));
        desk.run("apply out --measured now.csv").ok();
    }
}

#[test]
fn logs_are_json_on_request_and_completions_name_the_commands() {
    let desk = Desk::new();
    let ran = desk
        .run("run given.toml --log json --set grid.line_limit_scale=0.2")
        .fails(3, &[]);
    let events: Vec<serde_json::Value> = ran
        .err
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    assert_eq!(
        (&events[0]["stage"], &events[events.len() - 1]["exit_code"]),
        (&"ingest".into(), &3.into())
    );
    assert!(desk.run("completions bash").ok().out.contains("backtest"));
}
