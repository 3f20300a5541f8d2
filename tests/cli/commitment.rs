//! Deciding which units run, and surviving outages.

use crate::support::*;

/// The dear unit is needed at steps 2 and 4 alone.
const PEAKS: &str = "horizon.steps = 4
grid.case = 'case.m'
demand.profile = [0.5, 1, 0.5, 1]
[[generator]]
names = ['near_gas']
committable = true
p_min_mw = 10
start_cost = 50
previous_hours = -9
";

fn peaking() -> Desk {
    let desk = Desk::new();
    desk.write("case.m", TWO_BUSES);
    desk.write("study.toml", PEAKS);
    desk
}

#[test]
#[cfg(not(feature = "highs"))]
fn a_build_without_highs_gives_the_command_that_has_it() {
    peaking()
        .run("run study.toml")
        .fails(2, &["study.toml:4", "--features highs"]);
}

#[cfg(feature = "highs")]
mod with_highs {
    use super::*;

    fn dear_unit_is_on(desk: &Desk) -> Vec<f64> {
        desk.csv("out/commitment.csv")
            .iter()
            .filter(|row| row.text("id") == "2")
            .map(|row| row.number("on"))
            .collect()
    }

    #[test]
    fn a_unit_stops_between_two_peaks_unless_it_must_run_or_rest_longer() {
        let desk = peaking();
        let ran = desk
            .run("run study.toml")
            .fails(0, &["commitment: best plan 4,700.00"]);
        assert!(ran.out.contains("none costs less than"));
        assert_eq!(dear_unit_is_on(&desk), [0.0, 1.0, 0.0, 1.0]);
        assert_near(
            desk.json("out/summary.json")["cost_bound"]
                .as_f64()
                .unwrap(),
            4700.0,
            47.0,
        );
        let prices: Vec<f64> = desk
            .csv("out/prices.csv")
            .iter()
            .map(|row| row.number("price_per_mwh"))
            .collect();
        assert_all_near(&prices[..4], &[10.0, 10.0, 10.0, 30.0], 1e-3);
        for key in ["min_up_hours", "min_down_hours"] {
            assert_near(
                desk.cost(&format!("run study.toml --set generator.1.{key}=2")),
                4850.0,
                1e-2,
            );
            assert_eq!(dear_unit_is_on(&desk), [0.0, 1.0, 1.0, 1.0]);
        }
    }

    #[test]
    fn a_minimum_time_carries_into_the_next_night() {
        let desk = peaking();
        let night = "run study.toml --set state.file=state.json --set generator.1.min_up_hours=3 --set horizon.start=2024-01-01T";
        desk.run(&format!(
            "{night}00:00Z --set demand.profile=[0.5,0.5,0.5,1]"
        ))
        .ok();
        let cost = desk.cost(&format!(
            "{night}04:00Z --set demand.profile=[0.5,0.5,0.5,0.5]"
        ));
        assert_eq!(dear_unit_is_on(&desk), [1.0, 1.0, 0.0, 0.0]);
        assert_eq!(desk.cost("run out/study.toml"), cost);
    }

    #[test]
    fn an_infeasible_study_names_the_minimum_time_or_the_capacity() {
        let desk = peaking();
        desk.run("run study.toml --set generator.1.min_down_hours=11")
            .fails(3, &["minimum time of generator 2 (near_gas)"]);
        let ran = desk
            .run("run study.toml --set demand.scale=5")
            .fails(3, &["generator", "high limit", "MW missing"]);
        assert!(!ran.err.contains("minimum time"));
        desk.run("run study.toml --set demand.scale=5 --set risk.on_infeasible=relax")
            .ok();
        assert_eq!(desk.json("out/summary.json")["status"], "relaxed");
    }

    #[test]
    #[ignore = "needs Chromium"]
    fn the_report_shows_which_unit_is_on_when() {
        let desk = peaking();
        desk.run("run study.toml").ok();
        let mut page = crate::browser::Browser::open(&desk.path("out/report.html"), 380);
        let cells = page.eval("echarts.getInstanceByDom(document.querySelector('[data-chart=commitment]')).getOption().series[0].data");
        assert_eq!(cells, serde_json::json!([[1, 0], [3, 0]]));
        page.assert_sound();
    }
}

#[test]
fn an_outage_that_binds_or_rules_out_a_plan_is_named() {
    let desk = peaking();
    let lines = "60 0 0 0 0 1; 1 2 0 0.1 0 70 0 0 0 0 1; 2 3 0 0.1 0 9 0 0 0 0 1]";
    desk.write(
        "case.m",
        TWO_BUSES
            .replace("2 1 100 0 0]", "2 1 100 0 0; 3 1 0 0 0]")
            .replace("60 0 0 0 0 1]", lines),
    );
    desk.write(
        "study.toml",
        format!("{ONE_STEP}[security]\noutages = 'all'\nrating_scale = 1.25\n"),
    );
    assert_near(desk.cost("run study.toml"), 750.0 + 750.0, 1e-3);
    let summary = desk.json("out/summary.json");
    assert_eq!(
        (&summary["binding"][0]["id"], &summary["skipped_outages"]),
        (&"1/2".into(), &serde_json::json!([3]))
    );
    let schedule = desk.csv("out/schedule.csv");
    assert_all_near(
        &column(&schedule, "outage_flow", "1/2", "mean"),
        &[75.0],
        1e-4,
    );
    assert_eq!(column(&schedule, "outage_flow", "2/1", "mean"), [0.0; 0]);
    assert!(desk.read("out/report.html").contains("without line 2"));
    let short = "--set generator.1.ids=[2] --set generator.1.p_max_mw=20";
    desk.run(&format!("run study.toml {short}"))
        .fails(3, &["line 1 (bus 1 to 2) without line 2", "5.00"]);
    desk.run("run study.toml --set security.outages=[4]")
        .fails(2, &["no branch 4"]);
}
