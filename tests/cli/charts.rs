//! Real data without a token: `init --country`, and `fetch` from Energy-Charts.

use crate::server::{Reply, Server, hours, wind_mw};
use crate::support::*;

fn without_token(server: &Server, desk: &Desk, line: &str) -> Ran {
    let mut command = desk.command(&format!("{line} --now {}", server.now()));
    Ran::of(server.reach(&mut command).env_remove("ENTSOE_API_TOKEN"))
}

#[test]
fn a_country_gets_tomorrows_plan_through_a_429_a_gap_and_a_clock_change() {
    for (now, start, steps) in [
        ("2026-10-24T16:00:00Z", "2026-10-24T22:00:00Z", 25),
        ("2026-03-28T16:00:00Z", "2026-03-28T23:00:00Z", 23),
    ] {
        let (desk, server) = (Desk::new(), Server::start(now));
        server.state().gap = hours(now) - 30..hours(now) - 24;
        server.state().script.push_back(Reply::Wait(1));
        desk.run("init be --country BE").ok();
        without_token(&server, &desk, "fetch be/study.toml").ok();
        // The refused one, all measurements, and four forecasts.
        assert_eq!(server.state().heads.len(), 6);
        without_token(&server, &desk, "run be/study.toml").ok();
        let summary = desk.json("out/summary.json");
        assert_eq!(
            (&summary["status"], &summary["start"], &summary["steps"]),
            (&"optimal".into(), &start.into(), &steps.into())
        );
        assert_eq!(
            desk.json("out/forecast.json")["names"]
                .as_array()
                .unwrap()
                .len(),
            4
        );

        let stored = rows(
            &desk
                .run("inspect be/fetched.csv --series BE~Wind~offshore --csv")
                .ok()
                .out,
        );
        for row in &stored {
            let hour = hours(row.text("time"));
            assert!(!server.state().gap.contains(&hour));
            assert_eq!(row.number("mw"), wind_mw(hour));
        }
        assert!(stored.len() > 4 * 24 * 360);
    }
}

#[test]
fn the_token_of_entsoe_never_goes_to_energy_charts() {
    let (desk, server) = (Desk::new(), Server::start("2026-06-01T12:00:00Z"));
    desk.run("init be --country be").ok();
    server
        .run(&desk, "fetch be/study.toml --set fetch.history_days=3")
        .ok();
    assert!(!server.state().heads.is_empty());
}

#[test]
fn a_service_that_is_down_leaves_what_was_fetched() {
    let (desk, server) = (Desk::new(), Server::start("2026-06-01T12:00:00Z"));
    let fetch = "fetch be/study.toml --set fetch.history_days=3 --set fetch.retries=0";
    desk.run("init be --country be").ok();
    server.run(&desk, fetch).ok();
    let before = desk.read("be/fetched.csv");
    server
        .state()
        .script
        .extend([Reply::Cut, Reply::Status(200, "<html>".into())]);
    server
        .state()
        .script
        .extend(vec![Reply::Status(503, String::new()); 8]);
    server.run(&desk, fetch).fails(5, &["Energy-Charts"]);
    assert_eq!(desk.read("be/fetched.csv"), before);
}

#[test]
fn an_unknown_country_is_refused_with_the_known_ones() {
    Desk::new()
        .run("init x --country belgium")
        .fails(2, &["--country belgium", "be, "]);
}

#[test]
#[ignore = "reads ../shared"]
fn a_recorded_reply_is_a_series_file() {
    let path = "../shared/data/services/energy_charts_v1_public_power_de.json";
    let reply: serde_json::Value =
        serde_json::from_slice(&std::fs::read(root().join(path)).unwrap()).unwrap();
    for name in ["Wind onshore", "Solar", "Load"] {
        let listed = reply["production_types"]
            .as_array()
            .unwrap()
            .iter()
            .find(|kind| kind["name"] == name)
            .unwrap();
        let read = rows(
            &Desk::new()
                .run(&format!(
                    "inspect @{path} --series {} --csv",
                    name.replace(' ', "~")
                ))
                .ok()
                .out,
        );
        assert_all_near(
            &Vec::from_iter(read.iter().map(|row| row.number("mw"))),
            &numbers(&listed["data"]),
            1e-9,
        );
    }
}
