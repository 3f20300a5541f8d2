//! Checks against the references, benchmarks and measured data in ../shared.

use serde_json::Value;

use crate::browser::Browser;
use crate::server::{Reply, Server};
use crate::support::*;

fn read(path: &str) -> String {
    std::fs::read_to_string(root().join("../shared").join(path))
        .expect("../shared must be beside the project")
}

/// Each study's path, and what is expected of it.
fn studies(folder: &str) -> Vec<(String, Value)> {
    let entries = std::fs::read_dir(root().join("../shared").join(folder))
        .unwrap()
        .map(|entry| entry.unwrap());
    let names = entries
        .filter(|entry| entry.path().is_dir())
        .map(|entry| format!("{folder}/{}", entry.file_name().display()));
    let all: Vec<_> = names
        .map(|name| {
            (
                format!("../shared/{name}/study.toml"),
                serde_json::from_str(&read(&format!("{name}/expected.json"))).unwrap(),
            )
        })
        .collect();
    assert!(all.len() >= 7);
    all
}

fn assert_peer_accepts(desk: &Desk, study: &str) {
    assert_script_accepts(desk, "check.py", study);
}

fn assert_script_accepts(desk: &Desk, script: &str, study: &str) {
    Ran::of(
        python(desk)
            .arg(root().join("../shared/peer").join(script))
            .arg(root().join(study))
            .arg("out"),
    )
    .ok();
}

/// `PYTHON` names an interpreter that has the peer's packages.
fn python(desk: &Desk) -> std::process::Command {
    let mut python = desk.program(&std::env::var("PYTHON").unwrap_or("python3".into()));
    python.arg("-B");
    python
}

#[test]
#[ignore = "reads ../shared"]
fn every_reference_study_gives_its_status_and_cost_by_each_method() {
    let desk = Desk::new();
    for (study, expected) in studies("reference") {
        for method in ["auto", "structured", "clarabel"] {
            let ran = desk.run(&format!("run @{study} --set solver.method={method}"));
            let summary = desk.json("out/summary.json");
            assert_eq!(summary["status"], expected["status"], "{study} by {method}");
            let Some(cost) = expected["expected_cost"].as_f64() else {
                ran.fails(3, &[]);
                continue;
            };
            assert_near(
                summary["expected_cost"].as_f64().unwrap(),
                cost,
                1e-6 * cost,
            );
            let schedule = desk.csv("out/schedule.csv");
            for (key, name) in [("generation_mean_mw", "mean"), ("generation_std_mw", "std")] {
                for (id, values) in expected[key].as_object().into_iter().flatten() {
                    assert_all_near(
                        &column(&schedule, "generation", id, name),
                        &numbers(values),
                        0.1,
                    );
                }
            }
            assert_peer_accepts(&desk, &study);
        }
    }
}

#[test]
#[ignore = "reads ../shared and needs Chromium"]
fn every_benchmark_gives_its_cost_and_a_report_that_opens() {
    let desk = Desk::new();
    for (study, expected) in studies("bench") {
        let cost = desk.cost(&format!("run @{study}"));
        match expected["expected_cost"].as_f64() {
            Some(known) => assert_near(cost, known, 1e-5 * known),
            None => assert!(
                expected["cost_above"].as_f64().unwrap() <= cost
                    && cost <= expected["cost_below"].as_f64().unwrap()
            ),
        }
        assert_peer_accepts(&desk, &study);
        assert!(desk.read("out/report.html").len() < 10_000_000);
        Browser::open(&desk.path("out/report.html"), 1280).assert_sound();
    }
}

#[test]
#[ignore = "reads ../shared"]
fn one_certain_step_gives_pypowers_cost() {
    let (desk, cases) = (Desk::new(), rows(&read("data/grids/dc_opf.csv")));
    assert!(cases.len() >= 10);
    for row in cases {
        desk.write("case.m", read(&format!("data/grids/{}", row.text("case"))));
        desk.write("study.toml", "horizon.steps = 1\ngrid.case = 'case.m'");
        assert_near(
            desk.cost("run study.toml"),
            row.number("cost"),
            1e-6 * row.number("cost"),
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn weak_lines_are_named_and_solve_when_widened() {
    assert_solves_when_widened(
        &Desk::new(),
        "run @../shared/reference/case39-lines-too-weak/study.toml",
    );
}

#[test]
#[ignore = "reads ../shared"]
fn real_exports_give_their_expected_values() {
    let (desk, expected) = (Desk::new(), rows(&read("data/entsoe/expected.csv")));
    assert!(expected.len() >= 15);
    for row in expected {
        let line = format!(
            "inspect @../shared/data/entsoe/{} --csv --series {}",
            row.text("file"),
            row.text("series").replace(' ', "~")
        );
        assert_series(&rows(&desk.run(&line).ok().out), &row);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn real_replies_are_fetched_as_they_are_read() {
    let cases = [
        (
            "api_A75_NL.xml",
            "wind~offshore",
            "[[wind]]\nentsoe = { area = 'NL', type = 'offshore' }",
        ),
        (
            "api_A65_NL.xml",
            "load",
            "[[load]]\nentsoe = { area = 'NL' }",
        ),
        (
            "api_A69_NL.xml",
            "wind~onshore",
            "[[wind]]\nentsoe = { area = 'NL', type = 'onshore' }\nday_ahead.file = 'got.csv'",
        ),
    ];
    for (file, words, entry) in cases {
        let desk = Desk::new();
        let direct = desk
            .run(&format!(
                "inspect @../shared/data/entsoe/{file} --csv --series {words}"
            ))
            .ok()
            .out;
        let last = chrono::DateTime::parse_from_rfc3339(rows(&direct).last().unwrap().text("time"))
            .unwrap();
        let server = Server::start(&(last + chrono::TimeDelta::hours(2)).to_rfc3339());
        let is_forecast = file.contains("A69");
        desk.write(
            "study.toml",
            format!(
                "fetch.history_days = 20\n{entry}\nfile = '{}.csv'",
                if is_forecast { "other" } else { "got" }
            ),
        );
        let [reply, nothing] = [file, "api_no_matching_data.xml"]
            .map(|name| Reply::Status(200, read(&format!("data/entsoe/{name}"))));
        server.state().script = is_forecast
            .then(|| nothing.clone())
            .into_iter()
            .chain([reply])
            .collect();
        server
            .run(&desk, "fetch study.toml")
            .fails(if is_forecast { 5 } else { 0 }, &[]);
        assert_eq!(desk.run("inspect got.csv --csv").ok().out, direct);
    }
}

#[test]
#[ignore = "reads ../shared"]
fn measured_wind_runs_with_the_papers_model_and_cutting_it_changes_nothing() {
    let (desk, study) = (Desk::new(), "../shared/backtest/belgium-history-only.toml");
    let line =
        format!("run @{study} --set forecast.model=paper --set horizon.start=2021-10-20T00:00:00Z");
    desk.run(&line).ok();
    assert_peer_accepts(&desk, study);
    let (whole, wind) = (
        desk.read("out/forecast.json"),
        read("data/wind/entsoe_belgium_day_ahead_2020-2021.csv"),
    );
    desk.write("cut.csv", &wind[..wind.find("2021-10-20T00").unwrap()]);
    Ran::of(
        desk.command(&line)
            .arg("--set")
            .arg(format!("wind.*.file={}", desk.path("cut.csv").display())),
    )
    .ok();
    assert_eq!(desk.read("out/forecast.json"), whole);
}

#[test]
#[ignore = "reads ../shared"]
fn the_promised_risk_holds_over_a_year_of_measured_wind() {
    let desk = Desk::new();
    for (study, lag_crps, most) in [
        ("belgium", [6.85, 3.55], 0.95),
        ("belgium-history-only", [13.82, 8.29], 0.99),
    ] {
        desk.run(&format!(
            "backtest @../shared/backtest/{study}.toml --from 2021-01-01 --to 2021-12-31"
        ))
        .ok();
        let found = desk.json("out/backtest.json");
        assert_near(found["risk"]["share"].as_f64().unwrap(), 0.045, 0.015);
        found["risk"]["by_kind"]
            .as_object()
            .unwrap()
            .values()
            .for_each(|kind| assert!(kind["share"].as_f64().unwrap() <= 0.08, "{kind}"));
        found["coverage_90"]
            .as_object()
            .unwrap()
            .values()
            .for_each(|share| assert_near(share.as_f64().unwrap(), 0.905, 0.035));
        for (series, lag) in found["series"].as_array().unwrap().iter().zip(lag_crps) {
            let crps = 100.0 * series["forecasts"][0]["crps_mw"].as_f64().unwrap()
                / series["peak_mw"].as_f64().unwrap();
            assert!(crps <= most * lag, "{study}: {crps} against {lag}");
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn the_promised_risk_holds_in_the_next_year_too() {
    let (desk, file) = (Desk::new(), "../data/wind/entsoe_zones_2020-2022.csv");
    desk.run(&format!(
        "backtest @../shared/backtest/belgium-history-only.toml --from 2022-01-01 --to 2022-10-31 \
         --set wind.1.file={file} --set wind.2.file={file}"
    ))
    .ok();
    assert_near(
        desk.json("out/backtest.json")["risk"]["share"]
            .as_f64()
            .unwrap(),
        0.045,
        0.015,
    );
}

#[test]
#[ignore = "reads ../shared"]
fn every_study_costs_what_it_cost_in_the_first_release() {
    let desk = Desk::new();
    let pinned = rows(&std::fs::read_to_string(root().join("tests/stored/1/costs.csv")).unwrap());
    assert!(pinned.len() >= 14);
    for row in pinned {
        let cost = row.number("expected_cost");
        println!("{}", row.text("study"));
        assert_near(
            desk.cost(&format!("run @../shared/{}", row.text("study"))),
            cost,
            1e-7 * cost,
        );
    }
}

/// Plays the policy and the safe set points on the physical system, and gives the summary.
fn assert_system_is_planned(desk: &Desk, name: &str, keys: &str) -> Value {
    println!("{name}");
    let study = format!("../shared/system/{name}/study.toml");
    let expected: Value =
        serde_json::from_str(&read(&format!("system/{name}/expected.json"))).unwrap();
    let [cost, tolerance] =
        ["expected_cost", "tolerance"].map(|key| expected[key].as_f64().unwrap());
    let found = desk.cost(&format!("run @{study} {keys}"));
    assert!(found <= cost * (1.0 + tolerance), "{found} against {cost}");
    assert_script_accepts(desk, "play.py", &study);
    if read(&format!("system/{name}/study.toml")).contains("[[disturbance]]") {
        Ran::of(
            python(desk)
                .arg(root().join("tests/replay_safe.py"))
                .arg(BINARY)
                .arg(root().join(&study))
                .arg("out"),
        )
        .ok();
    }
    desk.json("out/summary.json")
}

#[test]
#[ignore = "reads ../shared and needs Chromium"]
fn real_systems_pass_their_replay_at_their_cost_without_clarabel() {
    let desk = Desk::new();
    for name in [
        "own-units",
        "piecewise-costs",
        "spread-fleets",
        "too-much-wind",
        "calm-and-curtailable",
        "lossy-storage",
        "dc-lines",
        "rts-given-units",
    ] {
        assert_eq!(
            assert_system_is_planned(&desk, name, "")["solver"]["method"],
            "structured"
        );
        Browser::open(&desk.path("out/report.html"), 1280).assert_sound();
    }
}

#[test]
#[ignore = "reads ../shared"]
fn belgiums_solar_is_covered_by_day_and_beats_the_day_ahead_forecast() {
    let desk = Desk::new();
    desk.write(
        "solar.csv",
        read("data/wind/entsoe_belgium_solar_2020-2021.csv"),
    );
    desk.write("study.toml", "[[solar]]\nfile = 'solar.csv'\nseries = 'BE solar'\nday_ahead.series = 'BE solar day-ahead'\n");
    desk.run("backtest study.toml --from 2021-01-01 --to 2021-12-31 --forecast-only")
        .ok();
    let found = desk.json("out/backtest.json");
    let forecasts = found["series"][0]["forecasts"].as_array().unwrap();
    let score = |name: &str, key: &str| {
        forecasts
            .iter()
            .find(|one| one["forecast"] == name)
            .unwrap()[key]
            .as_f64()
            .unwrap()
    };
    assert_near(score("gustflow", "coverage_90"), 0.9, 0.03);
    assert!(score("gustflow", "rmse_mw") < score("day_ahead", "rmse_mw"));
}

#[test]
#[ignore = "reads ../shared"]
fn a_secure_plan_passes_its_replay_on_each_outages_own_network() {
    assert_system_is_planned(&Desk::new(), "outages", "");
}

#[test]
#[cfg(feature = "highs")]
#[ignore = "reads ../shared"]
fn commitments_pass_their_replay_above_their_bound() {
    let desk = Desk::new();
    for (name, gap, proved) in [
        ("commitment", 0.001, 0.001),
        ("rts-winter", 0.001, 0.001),
        ("rts-uncertain", 0.01, 0.025),
    ] {
        let summary =
            assert_system_is_planned(&desk, name, &format!("--set solver.commitment_gap={gap}"));
        let known: Value =
            serde_json::from_str(&read(&format!("system/{name}/expected.json"))).unwrap();
        assert!(
            summary["cost_bound"].as_f64().unwrap() <= known["expected_cost"].as_f64().unwrap()
        );
        assert!(summary["solver"]["commitment_gap"].as_f64().unwrap() <= proved + 1e-6);
    }
}
