//! `fetch` against what the real service is known to do.

use crate::nightly::FETCHED;
use crate::server::*;
use crate::support::*;

const NOW: &str = "2016-03-11T20:00:00Z";

fn acknowledgement(status: u16, reason: &str) -> Reply {
    Reply::Status(status, NO_DATA.replace("No matching data found", reason))
}

fn fetching(study: &str) -> (Desk, Server) {
    let desk = Desk::new();
    desk.write("study.toml", study);
    (desk, Server::start(NOW))
}

fn unit(area: &str, name: &str) -> String {
    let request = format!("area = \"{area}\", unit = \"{name}\"");
    FETCHED
        .replace("area = \"BE\", type = \"offshore\"", &request)
        .replace("history_days = 40", "history_days = 7")
}

fn stored_values(desk: &Desk) -> usize {
    rows(&desk.run("inspect data/be.csv --csv").ok().out).len()
}

#[test]
fn the_services_own_faults_are_retried_and_a_wrong_request_is_not() {
    let (desk, server) = fetching(FETCHED);
    let passing = [
        acknowledgement(200, "Unexpected error occurred"),
        acknowledgement(400, "I/O error on GET request"),
        Reply::Status(404, "404 page not found".into()),
    ];
    for fault in passing {
        server.state().script = [fault.clone()].into();
        server.run(&desk, "fetch study.toml").ok();
        server.state().script = vec![fault; 3].into();
        server
            .run(&desk, "fetch study.toml")
            .fails(5, &["3 attempts"]);
    }
    server.state().script = [acknowledgement(
        400,
        "The combination of parameters is not valid",
    )]
    .into();
    server
        .run(&desk, "fetch study.toml")
        .fails(2, &["check the area"]);
}

#[test]
fn a_slow_reply_names_the_key_that_allows_it_more_time() {
    let (desk, server) = fetching(FETCHED);
    server.state().script = [Reply::Hang].into();
    server
        .run(
            &desk,
            "fetch study.toml --set fetch.retries=0 --set fetch.timeout_s=0.2",
        )
        .fails(5, &["timeout_s"]);
    assert_eq!(
        gustflow_series::entsoe::ClientSettings::default()
            .timeout
            .as_secs(),
        300
    );
}

#[test]
fn a_ban_is_waited_out_until_the_time_that_its_page_gives() {
    let (desk, server) = fetching(FETCHED);
    let end = chrono::Utc::now() + chrono::TimeDelta::seconds(3);
    let page = format!(
        "<html><body>Banned until {}.</body></html>",
        end.format("%Y-%m-%dT%H:%M:%SZ")
    );
    server.state().script = [Reply::Status(429, page)].into();
    server.run(&desk, "fetch study.toml").ok();
    assert!(chrono::Utc::now() >= end);
}

#[test]
fn replies_are_asked_for_packed() {
    let (desk, server) = fetching(FETCHED);
    server.run(&desk, "fetch study.toml").ok();
    assert!(
        server.state().heads[0]
            .to_lowercase()
            .contains("accept-encoding: gzip")
    );
}

#[test]
fn a_unit_is_asked_for_in_its_control_area() {
    let (desk, server) = fetching(&unit("DK1", "Northwind"));
    server.run(&desk, "fetch study.toml").ok();
    assert!(
        server
            .state()
            .heads
            .iter()
            .all(|head| head.contains("in_Domain=10Y1001A1001A796"))
    );
}

#[test]
fn a_request_for_too_many_units_is_narrowed() {
    let (desk, server) = fetching(&unit("FR", "Northwind"));
    server.state().script = [acknowledgement(
        400,
        "The amount of requested data exceeds the allowed limit",
    )]
    .into();
    server.run(&desk, "fetch study.toml").ok();
    assert!(server.state().heads[1].contains("psrType=B18"));
    assert!(stored_values(&desk) >= 48);
}

#[test]
fn a_unit_never_takes_the_values_of_one_with_a_longer_name() {
    let (desk, server) = fetching(&unit("BE", "Gull Bank"));
    server.state().unit = Some("Gull Bank 2");
    server
        .run(&desk, "fetch study.toml")
        .fails(5, &["no matching data", "whole name"]);
    assert!(!desk.path("data/be.csv").exists());
}

#[test]
fn an_empty_reply_for_an_old_span_is_not_final() {
    let (desk, server) = fetching(&FETCHED.replace("history_days = 40", "history_days = 70"));
    server.state().script = [Reply::Status(200, NO_DATA.into())].into();
    server.run(&desk, "fetch study.toml").ok();
    assert_eq!(stored_values(&desk), 42 * 24 + 20);
    server.run(&desk, "fetch study.toml").ok();
    assert_eq!(stored_values(&desk), 70 * 24 + 20);
}

#[test]
fn a_reply_that_stops_early_is_continued() {
    let (desk, server) = fetching(FETCHED);
    server.state().most_hours = Some(250);
    server.run(&desk, "fetch study.toml").ok();
    assert_eq!(stored_values(&desk), 40 * 24 + 20);
}

#[test]
fn a_late_correction_is_fetched_on_request() {
    let (desk, server) = fetching(FETCHED);
    let oldest_mw = |line: &str| {
        server.run(&desk, line).ok();
        rows(&desk.run("inspect data/be.csv --csv").ok().out)[0].number("mw")
    };
    let first_mw = oldest_mw("fetch study.toml");
    server.state().revision_mw = 7.0;
    assert_eq!(oldest_mw("fetch study.toml"), first_mw);
    assert_eq!(oldest_mw("fetch study.toml --again"), first_mw + 7.0);
}

#[test]
fn one_series_failure_does_not_stop_the_others() {
    let load = "[[load]]\nfile = 'data/load.csv'\nentsoe = { area = 'BE' }\n";
    let (desk, server) = fetching(&format!("{FETCHED}{load}"));
    server.state().script = vec![Reply::Status(503, String::new()); 3].into();
    server
        .run(&desk, "fetch study.toml")
        .fails(5, &["Wind Offshore"]);
    assert_eq!(
        rows(&desk.run("inspect data/load.csv --csv").ok().out).len(),
        40 * 24 + 20
    );
}

#[test]
fn great_britain_is_said_to_have_left() {
    let (desk, server) = fetching(&FETCHED.replace("\"BE\"", "\"GB\""));
    server.state().script = vec![Reply::Status(200, NO_DATA.into()); 2].into();
    server
        .run(&desk, "fetch study.toml")
        .fails(5, &["since mid 2021"]);
}

#[test]
fn the_certificates_are_those_of_ssl_cert_file() {
    let (desk, server) = fetching(FETCHED);
    desk.write("roots.pem", "no certificate");
    let mut fetch = desk.command("fetch study.toml");
    server
        .reach(&mut fetch)
        .env("ENTSOE_API_URL", server.url.replace("http:", "https:"))
        .env("SSL_CERT_FILE", "roots.pem");
    Ran::of(&mut fetch).fails(2, &["SSL_CERT_FILE", "PEM"]);
}
