//! `backtest`.

use crate::support::*;

#[test]
fn a_day_is_the_single_run_played_against_the_unsmoothed_wind() {
    let desk = Desk::new();
    let keys = "--set wind.*.capacity_mw=1 --set forecast.smoothing_hours=2";
    desk.run(&format!(
        "backtest windy.toml --from 2016-06-01 --to 2016-06-06 --out past {keys}"
    ))
    .ok();
    let (days, forecasts) = (desk.csv("past/days.csv"), desk.csv("past/forecasts.csv"));
    assert_eq!((days.len(), forecasts.len()), (6, 6 * 2 * 24));
    assert!(
        days.windows(2)
            .all(|pair| pair[0].text("storage_end_mwh") == pair[1].text("storage_start_mwh"))
    );

    let (day, level) = (&days[1], days[1].text("storage_start_mwh"));
    let measured = desk
        .read("wind.csv")
        .replacen("WP1,", "east,", 1)
        .replacen("WP5", "west", 1);
    desk.write("now.csv", &measured);

    // The second day ramps from where the first one ended.
    desk.run(&format!("run windy.toml {keys}")).ok();
    let first_day = rows(&desk.run("apply out --measured now.csv --safe").ok().out);
    let ended = |id: usize| column(&first_day, "generation", &id.to_string(), "mw")[23];
    let previous_mw: Vec<f64> = (1..=5).map(ended).collect();
    let start =
        format!("--set storage.1.initial_mwh={level} --set generators.previous_mw={previous_mw:?}")
            .replace(", ", ",");
    let cost = desk.cost(&format!(
        "run windy.toml --set horizon.start=2016-06-02 {start} {keys}"
    ));
    assert_near(day.number("expected_cost"), cost, 1e-7 * cost);
    let east: Vec<f64> = rows(measured.split_once('\n').unwrap().1)
        .iter()
        .filter(|row| row.text("time").starts_with("2016-06-02"))
        .map(|row| 200.0 * row.number("east"))
        .collect();
    assert_all_near(
        &forecasts[48..72]
            .iter()
            .map(|row| row.number("actual_mw"))
            .collect::<Vec<_>>(),
        &east,
        1e-9,
    );

    // The same day through `apply`: its cost, its last level and its broken limits on generation.
    let (points, schedule) = (
        rows(&desk.run("apply out --measured now.csv").ok().out),
        desk.csv("out/schedule.csv"),
    );
    let output = |id: usize| column(&points, "generation", &id.to_string(), "mw");
    let realised: f64 = [14.0, 15.0, 30.0, 40.0, 10.0]
        .iter()
        .zip(1..)
        .map(|(c1, id)| c1 * output(id).iter().sum::<f64>())
        .sum();
    assert_near(day.number("realised_cost"), realised, 1e-6 * realised);
    let safe = rows(&desk.run("apply out --measured now.csv --safe").ok().out);
    let discharged: f64 = column(&safe, "storage_power", "1", "mw").iter().sum();
    assert_near(
        day.number("storage_end_mwh"),
        day.number("storage_start_mwh") - discharged,
        1e-3,
    );
    let (mut binding, mut broken) = (0.0, 0.0);
    for row in schedule
        .iter()
        .filter(|row| row.text("kind") == "generation" && row.number("std") > 0.1)
    {
        let mw = output(row.number("id") as usize)[row.number("step") as usize - 1];
        for (band, limit, sign) in [
            ("band_low", "limit_low", -1.0),
            ("band_high", "limit_high", 1.0),
        ] {
            if (row.number(band) - row.number(limit)).abs() <= 0.01 {
                (binding, broken) = (
                    binding + 1.0,
                    broken + f64::from(sign * (mw - row.number(limit)) > 0.0),
                );
            }
        }
    }
    assert!(binding > 0.0);
    assert_eq!(
        (
            day.number("generation_binding"),
            day.number("generation_broken")
        ),
        (binding, broken)
    );

    let summary = desk.json("past/backtest.json");
    let squares: f64 = (forecasts.iter().filter(|row| row.text("farm") == "east"))
        .map(|row| (row.number("actual_mw") - row.number("mean_mw")).powi(2))
        .sum();
    assert_near(
        summary["series"][0]["forecasts"][0]["rmse_mw"]
            .as_f64()
            .unwrap(),
        (squares / 144.0).sqrt(),
        1e-9,
    );
    assert_eq!(
        summary["risk"]["broken"].as_f64(),
        Some(days.iter().map(|day| day.number("broken")).sum())
    );
    assert!(
        summary["cost"]["perfect_foresight_cost"].as_f64().unwrap()
            < summary["cost"]["realised_cost"].as_f64().unwrap()
    );
}

#[test]
fn shards_of_a_forecast_backtest_merge_into_the_whole() {
    let desk = Desk::new();
    let line = "backtest windy.toml --from 2016-12-27 --to 2017-01-02 --forecast-only --set forecast.model=paper";
    desk.run(line).fails(0, &["2 days are skipped"]);
    (1..=3).for_each(|i| drop(desk.run(&format!("{line} --shard {i}/3 --out s{i}")).ok()));
    desk.run("merge s1 s3 --out all")
        .fails(2, &["2/3 is missing"]);
    desk.run("merge s3 s1 s2 --out all").ok();
    for name in ["backtest.json", "days.csv", "forecasts.csv"] {
        assert_eq!(
            desk.read(&format!("all/{name}")),
            desk.read(&format!("out/{name}"))
        );
    }
}

#[test]
fn an_operated_backtest_shards_into_weeks_that_each_start_afresh() {
    let desk = Desk::new();
    let line = |from, to| {
        format!(
            "backtest windy.toml --from 2016-06-0{from} --to 2016-06-0{to} --set horizon.steps=4 --set horizon.step_minutes=360"
        )
    };
    for shard in [1, 2] {
        desk.run(&format!("{} --shard {shard}/2 --out s{shard}", line(1, 9)))
            .ok();
    }
    desk.run("merge s2 s1 --out all").ok();
    desk.run(&format!("{} --out week", line(1, 7))).ok();
    desk.run(&format!("{} --out rest", line(8, 9))).ok();
    assert_eq!(
        desk.csv("all/days.csv"),
        [desk.csv("week/days.csv"), desk.csv("rest/days.csv")].concat()
    );
    assert!(
        desk.read("all/backtest.json")
            .contains("on 2016-06-08 a shard begins")
    );
}

#[test]
fn days_without_data_or_in_the_wrong_order_are_refused() {
    let desk = Desk::new();
    desk.run("backtest windy.toml --from 2019-01-01 --to 2019-01-02")
        .fails(5, &["nothing was measured"]);
    desk.run("backtest windy.toml --from 2016-06-02 --to 2016-06-01")
        .fails(2, &["--from"]);
    desk.run("backtest given.toml --from 2016-06-01 --to 2016-06-01")
        .fails(2, &["[[wind]]"]);
}

#[test]
fn steps_past_midnight_count_in_the_next_day_alone() {
    let desk = Desk::new();
    let realised = |steps: usize| {
        desk.run(&format!("backtest windy.toml --from 2016-06-01 --to 2016-06-02 --set storage=[] --set horizon.steps={steps}")).ok();
        desk.json("out/backtest.json")["cost"]["realised_cost"]
            .as_f64()
            .unwrap()
    };
    assert_near(realised(36) / realised(24), 1.0, 0.03);
}

#[test]
fn perfect_foresight_is_never_a_relaxed_plan() {
    let desk = Desk::new();
    desk.run("backtest windy.toml --from 2016-06-01 --to 2016-06-01 --set risk.on_infeasible=relax --set grid.line_limit_scale=0.1")
.fails(0, &["not even perfect foresight"]);
    let day = &desk.csv("out/days.csv")[0];
    assert_eq!(
        (day.text("status"), day.text("perfect_foresight_cost")),
        ("relaxed", "")
    );
}
