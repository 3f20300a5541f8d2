//! A real power system: units of its own, profiles, curtailment, losses, DC lines and solar.

use crate::support::*;

const TWO_STEPS: &str = "horizon.steps = 2\ngrid.case = 'case.m'\n";
const WIND: &str = "[[disturbance]]\nname = 'wind'\nbus = 1\nmean_mw = [90, 20]\n";

fn on_two_buses(keys: &str) -> Desk {
    let desk = Desk::new();
    desk.write("case.m", TWO_BUSES);
    desk.write("study.toml", format!("{TWO_STEPS}{keys}"));
    desk
}

fn profile(file: &str, sets: &str) -> String {
    format!("[[profile]]\nfile = '{file}'\nsets = '{sets}'\n")
}

#[test]
fn an_entry_wins_over_the_table_and_the_table_over_the_case() {
    let desk = on_two_buses(
        "generators.table = 'units.csv'\n[[generator]]\nnames = ['*_gas']\ncost = [0, 20, 5]\n",
    );
    desk.write(
        "units.csv",
        "Name;p_max_mw;cost;Remarks\r\nfar_coal;50,5;;derated\r\nnear_gas;;[0 99 0];\r\n",
    );
    let cost = desk.cost("run study.toml");
    assert_near(cost, 2.0 * (505.0 + 49.5 * 20.0 + 5.0), 1e-3);
    assert!(
        desk.json("out/summary.json")["inputs"]
            .to_string()
            .contains("units.csv")
    );
    desk.run("run out/study.toml --out far/away").ok();
    assert_eq!(desk.cost("run far/away/study.toml"), cost);
}

#[test]
fn profiles_set_limits_and_demand_by_step_or_by_time() {
    let desk = on_two_buses(&format!(
        "horizon.start = '2024-01-01'\n{}{}",
        profile("p.csv", "p_max_mw"),
        profile("d.csv", "bus_demand_mw")
    ));
    desk.write("p.csv", "step,far_coal\n1,10\n2,200\n");
    desk.write(
        "d.csv",
        "time,2\n2024-01-01T00:00Z,80\n2024-01-01T01:00Z,50\n2024-01-01T02:00Z,70\n",
    );
    assert_near(
        desk.cost("run study.toml"),
        100.0 + 70.0 * 30.0 + 500.0,
        1e-3,
    );
}

#[test]
fn a_unit_that_is_off_gives_nothing_and_pays_for_its_start() {
    let unit = "[[generator]]\nids = [1]\ncost = [0, 10, 7]\np_min_mw = 25\nramp_mw_per_hour = 5\nstart_cost = 100\n";
    let desk = on_two_buses(&format!("{unit}{}", profile("on.csv", "on")));
    desk.write("on.csv", "step,1\n1,0\n2,1\n");
    assert_near(
        desk.cost("run study.toml"),
        3000.0 + 100.0 + 7.0 + 250.0 + 75.0 * 30.0,
        1e-2,
    );
    let on: Vec<f64> = desk
        .csv("out/commitment.csv")
        .iter()
        .map(|row| row.number("on"))
        .collect();
    assert_eq!(on, [0.0, 1.0, 1.0, 1.0]);
}

#[test]
fn wind_that_no_line_can_carry_is_cut_at_its_price() {
    let desk = on_two_buses(&format!("{WIND}curtail = true\ncurtail_cost = 2\n"));
    assert_near(
        desk.cost("run study.toml"),
        30.0 * 2.0 + 400.0 + 2.0 * 1200.0,
        1e-3,
    );
    assert_all_near(
        &column(&desk.csv("out/schedule.csv"), "curtailment", "wind", "mean"),
        &[30.0, 0.0],
        1e-4,
    );
    desk.write("now.csv", "step,wind\n1,90\n");
    let points = rows(&desk.run("apply out --measured now.csv").ok().out);
    assert_all_near(&column(&points, "curtailment", "wind", "mw"), &[30.0], 1e-4);
}

#[test]
fn a_fleet_is_spread_over_buses_or_takes_the_place_of_units() {
    let spread = on_two_buses(&WIND.replace("bus = 1", "buses = [1, 2]\nshares = [2, 1]"));
    assert_near(
        spread.cost("run study.toml"),
        10.0 * 30.0 + (60.0 - 40.0 / 3.0) * 10.0 + (40.0 - 20.0 / 3.0) * 30.0,
        1e-3,
    );
    let replacing = on_two_buses(
        &WIND
            .replace("bus = 1", "generators = ['far_*']")
            .replace("90", "50"),
    );
    assert_near(replacing.cost("run study.toml"), (50.0 + 80.0) * 30.0, 1e-3);
}

#[test]
fn storage_loses_energy_on_the_way_in_while_it_waits_and_on_the_way_out() {
    let losses = "charge_efficiency = 0.9\ndischarge_efficiency = 0.8\nloss_per_hour = 0.1\ncost_per_mwh = 1\n";
    let storage =
        "[[storage]]\nbus = 2\nenergy_mwh = 99\npower_mw = 50\ncharge_mw = 10\ninitial_mwh = 0\n";
    let desk = on_two_buses(&format!("demand.profile = [0.4, 1]\n{storage}{losses}"));
    let given_mwh = 10.0 * 0.9 * 0.9 * 0.8;
    assert_near(
        desk.cost("run study.toml"),
        500.0 + 600.0 + (40.0 - given_mwh) * 30.0 + given_mwh,
        1e-2,
    );
}

#[test]
fn a_dc_line_joins_two_islands_and_loses_its_share() {
    let desk = on_two_buses("");
    let link = "mpc.dcline = [1 2 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.1];\n";
    desk.write(
        "case.m",
        TWO_BUSES.replace("60 0 0 0 0 1", "60 0 0 0 0 0") + link,
    );
    assert_near(
        desk.cost("run study.toml"),
        2.0 * (500.0 + (100.0 - 44.0) * 30.0),
        1e-3,
    );
    assert_all_near(
        &column(&desk.csv("out/schedule.csv"), "dc_line", "1", "mean"),
        &[50.0; 2],
        1e-4,
    );
}

#[test]
fn an_angle_limit_holds_when_asked_for() {
    let desk = on_two_buses("grid.angle_limits = true\n");
    desk.write(
        "case.m",
        TWO_BUSES.replace("60 0 0 0 0 1", "60 0 0 0 0 1 -2 2"),
    );
    let flow_mw = 1000.0 * 2f64.to_radians();
    assert_near(
        desk.cost("run study.toml"),
        2.0 * (3000.0 - 20.0 * flow_mw),
        1e-3,
    );
}

#[test]
fn bad_input_is_named_with_its_file_and_line() {
    let storage = "[[storage]]\ncharge_efficiency = 1.1\nbus = 2\nenergy_mwh = 9\npower_mw = 5\ninitial_mwh = 0\n";
    let cases = [
        (
            "[[generator]]\nnames = ['far_cole']\n",
            ["study.toml:4", "did you mean `far_coal`"],
        ),
        (
            "[[generator]]\np_min_mw = 300\nids = [1]\n",
            ["study.toml:4", "above Pmax"],
        ),
        (storage, ["study.toml:4", "write 90% as 0.9"]),
        (
            &profile("short.csv", "p_max_mw"),
            ["study.toml:4", "no value for step 2"],
        ),
        (
            "generators.table = 'units.csv'\n",
            ["units.csv:3", "`p_max_mw` is `lots`"],
        ),
    ];
    for (keys, words) in cases {
        let desk = on_two_buses(keys);
        desk.write("short.csv", "step,1\n1,50\n");
        desk.write("units.csv", "id,p_max_mw\n1,50\n2,lots\n");
        desk.run("run study.toml").fails(2, &words);
    }
}

#[test]
fn the_shipped_system_runs_and_its_solar_is_certain_to_be_0_at_night() {
    let desk = Desk::new();
    desk.run("run @configs/system.toml").ok();
    assert_eq!(
        desk.json("out/summary.json")["solver"]["method"],
        "structured"
    );
    let schedule = desk.csv("out/schedule.csv");
    let [mean, std] = ["mean", "std"].map(|name| column(&schedule, "disturbance", "sun", name));
    assert_eq!([mean[0], std[0], mean[23], std[23]], [0.0; 4]);
    assert!(mean[11] > 10.0 && std[11] > 1.0);
}

#[test]
fn the_shipped_system_is_backtested() {
    let desk = Desk::new();
    desk.run("backtest @configs/system.toml --from 2016-06-01 --to 2016-06-02")
        .ok();
    let days = desk.csv("out/days.csv");
    assert!(
        days.iter()
            .all(|day| day.text("status") == "optimal" && day.number("realised_cost") > 0.0)
    );
    assert_eq!(
        days[0].text("storage_end_mwh"),
        days[1].text("storage_start_mwh")
    );
}

/// The cheap unit is behind a 60 MW line.
fn two_steps(keys: &str) -> Desk {
    let desk = Desk::new();
    desk.write("case.m", TWO_BUSES);
    desk.write(
        "study.toml",
        format!("horizon.steps = 2\ngrid.case = 'case.m'\n{keys}"),
    );
    desk
}

#[test]
fn a_ramp_may_differ_by_its_direction() {
    let desk = two_steps(
        "demand.profile = [1.0, 0.1]\n[[generator]]\nids = [1]\nprevious_mw = 0\nramp_up_mw_per_hour = 45\nramp_down_mw_per_hour = 99",
    );
    assert_near(
        desk.cost("run study.toml"),
        450.0 + 55.0 * 30.0 + 100.0,
        1e-3,
    );
    assert_near(
        desk.cost("run study.toml --set generator.1.ramp_down_mw_per_hour=20"),
        300.0 + 70.0 * 30.0 + 100.0,
        1e-3,
    );
}

#[test]
fn a_cost_may_change_with_time() {
    let desk = two_steps("[[profile]]\nfile = 'cost.csv'\nsets = 'cost_per_mwh'");
    desk.write("cost.csv", "step,far_coal\n1,20\n2,50\n");
    for method in ["structured", "clarabel"] {
        assert_near(
            desk.cost(&format!("run study.toml --set solver.method={method}")),
            1200.0 + 1200.0 + 3000.0,
            1e-3,
        );
    }
}

#[test]
fn a_reservoir_spills_the_inflow_that_it_cannot_use() {
    let desk = two_steps(
        "[[storage]]\nbus = 2\nenergy_mwh = 5\npower_mw = 10\ninitial_mwh = 0\ninflow_mw = 30",
    );
    assert_near(
        desk.cost("run study.toml"),
        2.0 * (600.0 + 30.0 * 30.0),
        1e-3,
    );
}

#[test]
fn a_cyclic_level_ends_where_the_plan_starts_it() {
    let desk = two_steps(
        "demand.profile = [1.0, 0.3]\n[[storage]]\nbus = 2\nenergy_mwh = 20\npower_mw = 50\ncyclic = true",
    );
    assert_near(
        desk.cost("run study.toml"),
        600.0 + 20.0 * 30.0 + 500.0,
        1e-3,
    );
    assert_all_near(
        &column(&desk.csv("out/schedule.csv"), "storage_energy", "1", "mean"),
        &[0.0, 20.0],
        1e-3,
    );
}
