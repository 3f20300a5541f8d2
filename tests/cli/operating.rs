//! `apply --safe`, the whole day's risk, and operated backtests.

use std::collections::BTreeMap;

use polars::prelude::*;

use crate::support::*;

const WEEK: &str = "backtest windy.toml --from 2016-06-01 --to 2016-06-06 --set backtest.reserve_rules=[[0.03,0.05],[0.1,0.5]] \
--set generators.ramp_share=0.05 --set risk.on_infeasible=relax";

fn total_mw(points: &[Row], kind: &str, step: &str) -> f64 {
    points
        .iter()
        .filter(|row| row.text("kind") == kind && row.text("step") == step)
        .map(|row| row.number("mw"))
        .sum()
}

#[test]
fn safe_set_points_are_the_policys_until_it_breaks_a_limit_and_then_state_the_loss() {
    let desk = Desk::new();
    desk.run("run given.toml").ok();
    desk.write("now.csv", "step,north\n1,61\n2,-900\n3,50\n");
    let policy = rows(&desk.run("apply out --measured now.csv").ok().out);
    let safe = rows(
        &desk
            .run("apply out --measured now.csv --safe")
            .fails(0, &["step 2: ", "MW unserved"])
            .out,
    );
    for (policy, safe) in policy.iter().zip(&safe).take(6) {
        assert_near(safe.number("mw"), policy.number("mw"), 1e-4);
    }
    for (step, demand_mw) in [
        ("1", 900.0 - 61.0),
        ("2", 1000.0 + 900.0),
        ("3", 1050.0 - 50.0),
    ] {
        let [generated, stored, unserved, spilled] =
            ["generation", "storage_power", "unserved", "spilled"]
                .map(|kind| total_mw(&safe, kind, step));
        assert_near(generated + stored + unserved - spilled, demand_mw, 1e-3);
    }
    for (p_max_mw, id) in [40.0, 170.0, 520.0, 200.0, 600.0].into_iter().zip(1..) {
        let mw = column(&safe, "generation", &id.to_string(), "mw");
        assert_near(mw[1], f64::min(p_max_mw, mw[0] + 0.3 * p_max_mw), 1e-3);
        assert!(mw[1] <= p_max_mw && mw[1] - mw[2] <= 0.3 * p_max_mw + 1e-9);
    }
}

#[test]
fn a_plan_of_format_1_gives_safe_set_points() {
    let desk = Desk::new();
    desk.write("now.csv", "step,farm\n1,24\n2,9000\n");
    let line = "apply @tests/stored/1/plan --measured now.csv";
    let [policy, safe] =
        ["", "--safe"].map(|flag| rows(&desk.run(&format!("{line} {flag}")).ok().out));
    let given_mw = |points: &[Row], step| {
        total_mw(points, "generation", step) + total_mw(points, "storage_power", step)
            - total_mw(points, "spilled", step)
    };
    assert!(total_mw(&safe, "spilled", "2") > 8000.0);
    for step in ["1", "2"] {
        assert_near(given_mw(&safe, step), given_mw(&policy, step), 1e-3);
    }
}

#[test]
fn a_chance_for_the_whole_day_decides_epsilon() {
    let desk = Desk::new();
    let risk = |keys: &str| {
        desk.run(&format!("run windy.toml {keys}")).ok();
        let risk = desk.json("out/summary.json")["risk"].clone();
        ["epsilon", "whole_day"].map(|key| risk[key].as_f64().unwrap())
    };
    assert!(risk("")[1] > 0.3);
    let [epsilon, chance] = risk("--set risk.whole_day=0.2");
    assert!((0.17..=0.2).contains(&chance), "{chance}");
    assert_eq!(
        risk(&format!("--set risk.epsilon={epsilon:?}")),
        [epsilon, chance]
    );
}

#[test]
fn bounded_wind_buys_room_for_a_standstill_and_no_more() {
    let desk = Desk::new();
    let one_farm = WINDY
        .split("[[wind]]")
        .take(2)
        .collect::<Vec<_>>()
        .join("[[wind]]");
    desk.write("one.toml", one_farm);
    let line = "run one.toml --set risk.epsilon=0.002 --set storage=[]";
    let gaussian = desk.cost(line);
    assert!(desk.cost(&format!("{line} --set risk.bounded_wind=true")) <= gaussian * (1.0 + 1e-7));
    let schedule = desk.csv("out/schedule.csv");
    let lambda = desk.json("out/summary.json")["risk"]["lambda"]
        .as_f64()
        .unwrap();
    let [wind_mw, wind_std_mw] =
        ["mean", "std"].map(|name| column(&schedule, "disturbance", "east", name));
    let mut bounded = 0;
    for row in schedule
        .iter()
        .filter(|row| row.text("kind") == "generation" && row.number("std") > 1.0)
    {
        let t = row.number("step") as usize - 1;
        let to_standstill = wind_mw[t] / wind_std_mw[t];
        let kept = (row.number("band_high") - row.number("mean")) / row.number("std");
        assert_near(kept, to_standstill.clamp(0.05, lambda), 1e-6);
        bounded += usize::from(to_standstill < lambda);
    }
    assert!(bounded > 10);
}

/// By method, kind and id: the values in the order of time.
fn operation(desk: &Desk) -> BTreeMap<[String; 3], Vec<f64>> {
    let frame =
        ParquetReader::new(std::fs::File::open(desk.path("out/operation.parquet")).unwrap())
            .finish()
            .unwrap();
    let mut courses: BTreeMap<_, Vec<f64>> = BTreeMap::new();
    let texts =
        ["method", "kind", "id"].map(|name| frame[name].str().unwrap().iter().collect::<Vec<_>>());
    for (row, mw) in frame["mw"].f64().unwrap().iter().enumerate() {
        courses
            .entry(texts.each_ref().map(|all| all[row].unwrap().to_owned()))
            .or_default()
            .push(mw.unwrap());
    }
    courses
}

#[test]
fn the_costs_add_up_again_from_the_set_points() {
    let usual = operated_and_added_up(200.0);
    let cost = |method: &str| usual[method]["cost"].as_f64().unwrap();
    assert!(cost("perfect_foresight") < cost("gustflow").min(cost("best_reserve_rule")));
    assert!(cost("best_reserve_rule") <= cost("reserve_rule"));
    let gusty = operated_and_added_up(300.0);
    assert!(gusty["reserve_rule"]["lost_load_cost"].as_f64().unwrap() > 0.0);
}

fn operated_and_added_up(farm_mw: f64) -> serde_json::Value {
    let desk = Desk::new();
    let peaker = "[[generator]]\nids = [4]\ncost = [0, 25, 300]\np_min_mw = 8\nstart_cost = 70\nstop_cost = 5\n";
    let switching = if cfg!(feature = "highs") {
        "committable = true\n"
    } else {
        ""
    };
    desk.write("windy.toml", format!("{WINDY}{peaker}{switching}"));
    desk.run(&format!(
        "{WEEK} --set backtest.lost_load_cost=5000 --set wind.1.scale_to_mw={farm_mw}"
    ))
    .ok();
    let operated = desk.json("out/backtest.json")["operated"].clone();
    let courses = operation(&desk);
    let mut costs: BTreeMap<&str, f64> = BTreeMap::new();
    for ([method, kind, id], mw) in &courses {
        let (mwh, id) = (mw.iter().sum::<f64>(), id.parse::<usize>().unwrap());
        let switches = |rise: f64| {
            mw.windows(2)
                .filter(|pair| pair[1] - pair[0] == rise)
                .count() as f64
        };
        *costs.entry(method).or_default() += match kind.as_str() {
            "generation" if id == 4 && switching.is_empty() => 25.0 * mwh + 300.0 * mw.len() as f64,
            "generation" => [14.0, 15.0, 30.0, 25.0, 10.0][id - 1] * mwh,
            "on" => 300.0 * mwh + 70.0 * switches(1.0) + 5.0 * switches(-1.0),
            "unserved" | "spilled" => 5000.0 * mwh,
            "overload" => 1000.0 * mwh,
            _ => 0.0,
        };
        // Each method ramps from its own last set point, across midnight too.
        if kind == "generation" {
            let ramp_mw = 0.05 * [40.0, 170.0, 520.0, 200.0, 600.0][id - 1];
            assert!(
                mw.len() == 6 * 24
                    && mw
                        .windows(2)
                        .all(|pair| (pair[1] - pair[0]).abs() <= ramp_mw + 1e-9)
            );
        }
    }
    assert_eq!(costs.len(), 4);
    for (method, cost) in &costs {
        assert_near(
            operated[method]["cost"].as_f64().unwrap(),
            *cost,
            1e-9 * cost,
        );
    }
    operated
}

#[test]
fn a_backtest_goes_on_from_its_last_day_and_reruns_what_is_outdated() {
    let desk = Desk::new();
    desk.run(WEEK).ok();
    let (whole, journal) = (
        desk.read("out/backtest.json"),
        desk.read("out/.gustflow-journal"),
    );
    let entries = || desk.read("out/.gustflow-journal").lines().skip(1).count();
    assert_eq!(entries(), 4 * 6);
    desk.write("out/.gustflow-journal", &journal[..journal.len() / 2]);
    desk.run(WEEK).ok();
    assert!(desk.read("out/backtest.json") == whole && entries() <= 4 * 6 + 1);
    let before = entries();
    desk.run(&format!("{WEEK} --set risk.epsilon=0.1")).ok();
    assert!(desk.read("out/backtest.json") != whole && entries() == before + 6);
}

#[test]
#[ignore = "needs Chromium"]
fn a_backtests_report_opens_with_the_costs_by_cause() {
    let desk = Desk::new();
    desk.run(WEEK).ok();
    let operated = desk.json("out/backtest.json")["operated"].clone();
    let mut page = crate::browser::Browser::open(&desk.path("out/report.html"), 380);
    let causes = page.eval("echarts.getInstanceByDom(document.querySelector('.chart')).getOption().series.map(cause => cause.data[1])");
    let [rule, foresight] = ["reserve_rule", "perfect_foresight"]
        .map(|method| operated[method]["cost"].as_f64().unwrap());
    assert_near(numbers(&causes).iter().sum(), rule - foresight, 1e-3);
    page.assert_sound();
}
