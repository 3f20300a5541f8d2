//! `forecast`, `inspect`, and what becomes of a series on its way.

use crate::support::*;

const START: &str = "2016-06-01T00:00Z";

/// Changes each row of the wind by a function of its place relative to the start.
fn rewrite(desk: &Desk, change: impl Fn(i64, &str) -> Option<String>) {
    let whole = std::fs::read_to_string(root().join("data/wind/simbench_2016.csv")).unwrap();
    let start = whole
        .lines()
        .position(|line| line.starts_with(START))
        .unwrap() as i64;
    let row = |(line, at): (&str, i64)| {
        if at < 2 {
            Some(line.to_owned())
        } else {
            change(at - start, line)
        }
    };
    desk.write(
        "wind.csv",
        whole
            .lines()
            .zip(0..)
            .filter_map(row)
            .map(|line| line + "\n")
            .collect::<String>(),
    );
}

fn all_at(line: &str, value: f64) -> String {
    line[..START.len()].to_owned() + &format!(",{value:?}").repeat(12)
}

#[test]
fn nothing_from_the_start_on_reaches_a_forecast_its_scaling_or_its_calibration() {
    let desk = Desk::new();
    for model in ["paper", "calibrated"] {
        let forecast = |change: &dyn Fn(i64, &str) -> Option<String>| {
            rewrite(&desk, change);
            desk.run(&format!("forecast windy.toml --set forecast.model={model}"))
                .ok();
            desk.read("out/forecast.json")
        };
        let whole = forecast(&|_, line| Some(line.into()));
        assert_eq!(whole, forecast(&|at, line| (at < 0).then(|| line.into())));
        assert_eq!(
            whole,
            forecast(&|at, line| Some(if at < 0 {
                line.into()
            } else {
                all_at(line, 50.0)
            }))
        );
        assert_ne!(
            whole,
            forecast(&|at, line| Some(if at == -1 {
                all_at(line, 0.5)
            } else {
                line.into()
            }))
        );
    }
}

#[test]
fn the_latest_start_follows_the_newest_measurement_and_a_later_one_is_less_sure() {
    let desk = Desk::new();
    rewrite(&desk, |at, line| (at < 0).then(|| line.into()));
    let first_variance = |start: &str| {
        desk.run(&format!("forecast windy.toml --set horizon.start={start}"))
            .ok();
        desk.json("out/forecast.json")["covariance_mw2"][0][0]
            .as_f64()
            .unwrap()
    };
    let near = first_variance("latest");
    assert_eq!(
        desk.json("out/forecast.json")["start"],
        "2016-06-01T00:00:00Z"
    );
    assert!(first_variance("2016-06-01T10:00:00Z") > 4.0 * near);
}

#[test]
fn old_or_patchy_data_exits_with_5_and_names_the_series() {
    let desk = Desk::new();
    rewrite(&desk, |at, line| (at < -60).then(|| line.into()));
    desk.run("run windy.toml").fails(
        5,
        &["`east` is too old", "`west`", "60.0 hours", "max_age_hours"],
    );
    desk.run("run windy.toml --set forecast.max_age_hours=72")
        .ok();
    rewrite(&desk, |at, line| {
        (!(-200..-10).contains(&at)).then(|| line.into())
    });
    desk.run("run windy.toml")
        .fails(5, &["`east` is too patchy", "50 of its last 240"]);
}

#[test]
fn a_short_history_falls_back_and_says_so() {
    let desk = Desk::new();
    rewrite(&desk, |at, line| (at > -200).then(|| line.into()));
    desk.run("run windy.toml")
        .fails(0, &["too little history to calibrate"]);
    let summary = desk.json("out/summary.json");
    assert_eq!(
        (&summary["calibrated"], &summary["risk"]["lambda_margin"]),
        (&false.into(), &1.0.into())
    );
}

#[test]
fn the_margin_shows_in_the_band_and_the_summary() {
    let desk = Desk::new();
    desk.run("run windy.toml --set risk.epsilon=0.01").ok();
    let margin = desk.json("out/summary.json")["risk"]["line_and_ramp_margin"]
        .as_f64()
        .unwrap();
    let row = desk
        .csv("out/schedule.csv")
        .into_iter()
        .find(|row| row.text("kind") == "line")
        .unwrap();
    assert!(margin > 1.05);
    assert_near(
        (row.number("band_high") - row.number("mean")) / row.number("std"),
        margin * 2.326348,
        1e-5,
    );
}

#[test]
fn faults_of_a_meter_are_counted() {
    let desk = Desk::new();
    rewrite(&desk, |at, line| match at {
        -100..=-99 | -90..=-81 => None,
        -70..=-51 => Some(all_at(line, 0.4321)),
        -40 => Some(all_at(line, 1.1)),
        -30 => Some(all_at(line, -0.01)),
        -31 | -29 => Some(all_at(line, 0.05)),
        -20 => Some(format!("{line}\n{line}")),
        _ => Some(line.into()),
    });
    desk.run("run windy.toml --set forecast.model=paper --set wind.1.capacity_mw=1")
        .fails(0, &["19 stuck"]);
    let found = &desk.json("out/summary.json")["data_quality"][0];
    let counts = [
        "gaps_bridged",
        "gaps_left",
        "stuck",
        "above_capacity",
        "negative",
        "duplicates",
    ]
    .map(|key| found[key].as_u64());
    assert_eq!(counts, [2, 29, 19, 1, 1, 1].map(Some));
}

#[test]
fn a_load_is_positive_in_the_forecast_and_negative_as_an_injection() {
    let desk = Desk::new();
    desk.write(
        "study.toml",
        WINDY.replace("[[wind]]\nname = \"west\"", "[[load]]\nname = \"west\""),
    );
    desk.run("run study.toml --set load.1.scale_to_mw=40").ok();
    let (forecast, schedule) = (desk.json("out/forecast.json"), desk.csv("out/schedule.csv"));
    let injected: Vec<f64> = column(&schedule, "disturbance", "west", "mean")
        .iter()
        .map(|mw| -mw)
        .collect();
    assert_all_near(&injected, &numbers(&forecast["mean_mw"][1]), 1e-9);
    let stds: Vec<f64> = (0..24)
        .map(|t| {
            forecast["covariance_mw2"][2 * t + 1][2 * t + 1]
                .as_f64()
                .unwrap()
                .sqrt()
        })
        .collect();
    assert_all_near(
        &column(&schedule, "disturbance", "west", "std"),
        &stds,
        1e-6,
    );
}

#[test]
fn inspect_describes_a_grid_and_prints_a_series() {
    let desk = Desk::new();
    assert!(
        desk.run("inspect case5.m")
            .ok()
            .out
            .contains("5 buses with 1000.0 MW")
    );
    desk.write(
        "a.csv",
        "Zeit;Nord [kW];Süd [kW]\n01.07.2024 00:00;1500,5;1\n01.07.2024 01:00;;2\n01.07.2024 02:00;2000;3\n",
    );
    assert!(desk.run("inspect a.csv").ok().out.contains("gaps: 1"));
    let printed = desk
        .run("inspect a.csv --series nord --csv --timezone Europe/Berlin")
        .ok()
        .out;
    assert_eq!(
        printed,
        "time,mw\n2024-06-30T22:00:00Z,1.5005\n2024-07-01T00:00:00Z,2\n"
    );
    desk.run("inspect a.csv --csv")
        .fails(2, &["Nord", "Süd", "--series"]);
}

#[test]
fn forecast_stops_where_run_goes_on() {
    let (desk, study) = (
        Desk::new(),
        "windy.toml --set placement.farms=3 --set placement.farm_share=0.05",
    );
    desk.run(&format!("run {study}")).ok();
    desk.run(&format!("forecast {study} --out early")).ok();
    assert!(
        desk.read("early/forecast.json") == desk.read("out/forecast.json")
            && !desk.path("early/schedule.csv").exists()
    );
}
