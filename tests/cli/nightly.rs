//! `fetch`, and plans from night to night.

use crate::server::*;
use crate::support::*;

pub const FETCHED: &str = r#"
[fetch]
history_days = 40
timeout_s = 3
retries = 2
retry_wait_s = 0.01

[[wind]]
name = "sea"
bus = 4
file = "data/be.csv"
capacity_mw = 2100.0
scale_to_mw = 200.0
entsoe = { area = "BE", type = "offshore" }
"#;

const NIGHTLY: &str = r#"day_ahead = {}

[horizon]
start = "tomorrow"
timezone = "Europe/Brussels"

[grid]
case = "case5.m"

[generators]
ramp_share = 0.2

[demand]
file = "data/load.csv"
entsoe = { area = "BE" }
nominal_mw = 10000.0

[state]
file = "state.json"

[[storage]]
bus = 2
energy_mwh = 300.0
power_mw = 75.0
initial_mwh = 150.0
terminal_mwh = [135.0, 165.0]
"#;

const NOW: &str = "2016-03-11T20:00:00Z";

fn fetching() -> (Desk, Server) {
    let desk = Desk::new();
    desk.write("study.toml", FETCHED);
    (desk, Server::start(NOW))
}

fn stored(desk: &Desk) -> Vec<(i64, f64)> {
    let printed = desk.run("inspect data/be.csv --csv").ok().out;
    rows(&printed)
        .iter()
        .map(|row| (hours(row.text("time")), row.number("mw")))
        .collect()
}

#[test]
fn a_fetch_asks_only_for_what_is_missing_or_may_be_revised() {
    let (desk, server) = fetching();
    server.run(&desk, "fetch study.toml").ok();
    let (first, now) = (hours("2016-01-31T00:00:00Z"), hours(NOW));
    assert_eq!(
        stored(&desk),
        (first..now)
            .map(|hour| (hour, wind_mw(hour)))
            .collect::<Vec<_>>()
    );
    {
        let mut state = server.state();
        (state.now, state.revision_mw, state.spans) = (now + 24, 7.0, Vec::new());
    }
    server.run(&desk, "fetch study.toml").ok();
    let spans = server.state().spans.clone();
    assert!(
        spans.len() == 1 && (now - 6 * 24..now - 48).contains(&spans[0].0),
        "{spans:?}"
    );
    let revised = |hour| {
        (
            hour,
            wind_mw(hour) + if hour >= spans[0].0 { 7.0 } else { 0.0 },
        )
    };
    assert_eq!(
        stored(&desk),
        (first..now + 24).map(revised).collect::<Vec<_>>()
    );
    assert!(!desk.read("data/be.csv").contains(TOKEN));
}

#[test]
fn a_passing_failure_is_retried_and_a_lasting_one_harms_nothing() {
    let (desk, server) = fetching();
    server.run(&desk, "fetch study.toml").ok();
    let before = desk.read("data/be.csv");
    let page = format!("<html><body>Service unavailable for {TOKEN}</body></html>");
    let failures = [
        Reply::Status(429, String::new()),
        Reply::Status(503, page.clone()),
        Reply::Status(200, page),
        Reply::Cut,
        Reply::Hang,
    ];
    for failure in failures {
        server.state().script = [failure.clone()].into();
        server.run(&desk, "fetch study.toml").ok();
        server.state().script = vec![failure; 3].into();
        server
            .run(&desk, "fetch study.toml --set fetch.timeout_s=1")
            .fails(5, &["3 attempts"]);
        assert_eq!(desk.read("data/be.csv"), before);
    }
    server.state().script = [
        Reply::Status(401, format!("<html>{TOKEN} is unknown</html>")),
        Reply::Cut,
    ]
    .into();
    server
        .run(&desk, "fetch study.toml")
        .fails(2, &["401", "ENTSOE_API_TOKEN"]);
    assert_eq!(
        server.state().script.len(),
        1,
        "a refused token is not tried again"
    );
    server.state().script = [Reply::Status(200, NO_DATA.into())].into();
    server.run(&desk, "fetch study.toml").ok();
    assert_eq!(desk.read("data/be.csv"), before);
}

#[test]
fn an_interrupted_fetch_goes_on_where_it_stopped() {
    let (desk, server) = fetching();
    server
        .run(&desk, "fetch study.toml --set fetch.history_days=10")
        .ok();
    server.state().script = vec![Reply::Cut; 3].into();
    server
        .run(&desk, "fetch study.toml")
        .fails(5, &["run fetch again"]);
    assert_eq!(stored(&desk).len(), 10 * 24 + 20);
    server.run(&desk, "fetch study.toml").ok();
    assert_eq!(stored(&desk).len(), 40 * 24 + 20);
}

#[test]
fn no_token_or_no_data_is_said_plainly() {
    let (desk, server) = fetching();
    desk.run("fetch study.toml")
        .fails(2, &["ENTSOE_API_TOKEN is not set"]);
    server.state().script = vec![Reply::Status(200, NO_DATA.into()); 2].into();
    server
        .run(&desk, "fetch study.toml")
        .fails(5, &["no matching data"]);
    desk.run("forecast study.toml")
        .fails(5, &["run `gustflow fetch`"]);
}

#[test]
fn thirty_nights_across_a_clock_change_join_up() {
    let (desk, server) = fetching();
    desk.write("study.toml", FETCHED.to_owned() + NIGHTLY);
    let mut plans: Vec<Vec<Row>> = Vec::new();
    for day in chrono::NaiveDate::from_ymd_opt(2016, 3, 12)
        .unwrap()
        .iter_days()
        .take(30)
    {
        server.run(&desk, "fetch study.toml").ok();
        server.run(&desk, "run study.toml --out plans/{date}").ok();
        plans.push(desk.csv(&format!("plans/{day}/schedule.csv")));
        server.state().now += 24;
    }
    let of = |night: usize, kind: &str, id: usize, name: &str| {
        column(&plans[night], kind, &id.to_string(), name)
    };
    let lengths: Vec<usize> = (0..30)
        .map(|night| of(night, "generation", 1, "mean").len())
        .collect();
    assert_eq!(
        lengths,
        (0..30)
            .map(|night| if night == 15 { 23 } else { 24 })
            .collect::<Vec<_>>()
    );
    for night in 1..30 {
        let (start, last) = (hours(plans[night][0].text("time")), lengths[night - 1] - 1);
        assert_eq!(start, hours(plans[night - 1][last].text("time")) + 1);
        let initial_mwh =
            of(night, "storage_energy", 1, "mean")[0] + of(night, "storage_power", 1, "mean")[0];
        assert_near(
            initial_mwh,
            of(night - 1, "storage_energy", 1, "mean")[last],
            1e-6,
        );
        let carried = of(night, "storage_energy", 1, "std")[0].powi(2)
            - of(night, "storage_power", 1, "std")[0].powi(2);
        let ended = of(night - 1, "storage_energy", 1, "std")[last];
        assert_near(carried.abs().sqrt(), ended, 0.05 * ended + 1e-3);
        for id in 1..=5 {
            let ramp = of(night, "generation", id, "mean")[0]
                - of(night - 1, "generation", id, "mean")[last];
            assert_near(of(night, "ramp", id, "mean")[0], ramp, 1e-6);
            assert!(ramp.abs() <= of(night, "ramp", id, "limit_high")[0] + 1e-3);
        }
        let injections = plans[night].iter().filter(|row| {
            ["generation", "storage_power", "disturbance"].contains(&row.text("kind"))
        });
        assert_near(
            injections
                .filter(|row| row.text("step") == "1")
                .map(|row| row.number("mean"))
                .sum(),
            load_mw(start) / 10.0,
            1e-4,
        );
    }

    server.state().now -= 24;
    server.run(&desk, "run study.toml").ok();
    assert_eq!(desk.csv("out/schedule.csv"), plans[29]);
    desk.run("run out/study.toml --out again").ok();
    assert_eq!(desk.csv("again/schedule.csv"), plans[29]);
    server
        .run(&desk, "run study.toml --set storage.1.measured_mwh=99")
        .ok();
    assert_eq!(
        desk.json("out/summary.json")["storage"][0],
        serde_json::json!({ "bus": 2, "initial_mwh": 99.0, "initial_std_mwh": 0.0 })
    );
    server.state().now += 4 * 24;
    server
        .run(&desk, "run study.toml")
        .fails(5, &["`sea` is too old"]);
}

#[test]
fn a_day_of_25_hours_repeats_the_hour_in_the_studys_lists() {
    let desk = Desk::new();
    let profile: Vec<f64> = (0..24).map(|hour| 0.7 + 0.01 * f64::from(hour)).collect();
    let keys = "--set horizon.start=tomorrow --set horizon.timezone=Europe/Berlin --now 2016-10-29T18:00:00Z";
    desk.write(
        "study.toml",
        WINDY.replace("scale = 0.9", &format!("profile = {profile:?}")),
    );
    desk.run(&format!("run study.toml {keys}")).ok();
    let mut demand_mw = [0.0; 25];
    for row in desk
        .csv("out/schedule.csv")
        .iter()
        .filter(|row| ["generation", "storage_power", "disturbance"].contains(&row.text("kind")))
    {
        demand_mw[row.number("step") as usize - 1] += row.number("mean");
    }
    assert_all_near(
        &[&demand_mw[..5], &demand_mw[24..]].concat(),
        &[700.0, 710.0, 720.0, 720.0, 730.0, 930.0],
        1e-4,
    );
}

#[test]
fn a_state_of_a_newer_format_or_a_damaged_one_is_kept_and_refused() {
    let desk = Desk::new();
    for (content, word) in [
        ("{\"format_version\": 2}", "upgrade"),
        ("{\"format_version\": 1, \"pla", "restore"),
    ] {
        desk.write("state.json", content);
        desk.run("run windy.toml --set state.file=state.json")
            .fails(2, &["state.json", word]);
        assert_eq!(desk.read("state.json"), content);
    }
}

#[test]
fn the_last_plans_spread_is_carried_as_far_as_the_terminal_band_has_room() {
    let (desk, line) = (
        Desk::new(),
        "run given.toml --set state.file=state.json --set horizon.start=2024-01-01T",
    );
    desk.run(&format!("{line}00:00Z")).ok();
    let mut state = desk.json("state.json");
    // The band is 20 MWh wide, and λ is 1.645.
    for (ended_mwh, carried_mwh, is_cut) in [(3.0, 3.0, false), (30.0, 10.0 / 1.644854, true)] {
        state["plans"][0]["level_std_mwh"][0][3] = ended_mwh.into();
        desk.write("state.json", state.to_string());
        assert_eq!(
            desk.run(&format!("{line}04:00Z"))
                .ok()
                .err
                .contains("is cut"),
            is_cut
        );
        assert_near(
            desk.json("out/summary.json")["storage"][0]["initial_std_mwh"]
                .as_f64()
                .unwrap(),
            carried_mwh,
            1e-3,
        );
        assert!(
            column(&desk.csv("out/schedule.csv"), "storage_energy", "1", "std")
                .iter()
                .all(|&std| std > carried_mwh - 1e-3)
        );
    }
    desk.run(&format!("{line}20:00Z"))
        .fails(0, &["the first ramp is free"]);
}
