//! Series and grids as people bring them. Each file in tests/inputs is invented, and has one trait of real ones.

use serde_json::Value;

use crate::support::*;

/// A case that expects no warning must get none with these words.
const WARNING_WORDS: [&str; 5] = ["angle", "dispatchable", "ramp", "storage", "switch"];

fn is_rightly_refused(ran: &Ran, word: &str) -> bool {
    ran.code == Some(2) && !word.is_empty() && ran.err.to_lowercase().contains(word)
}

#[test]
fn every_series_gives_its_values_or_a_refusal_that_names_the_cause() {
    let desk = Desk::new();
    let folder = root().join("tests/inputs/series");
    let expected = rows(&std::fs::read_to_string(folder.join("expected.csv")).unwrap());
    assert_eq!(expected.len(), 24);
    for row in expected {
        let mut inspect = desk.command("inspect --csv");
        inspect
            .arg(folder.join(row.text("file")))
            .args(["--series", row.text("series")]);
        if !row.text("timezone").is_empty() {
            inspect.args(["--timezone", row.text("timezone")]);
        }
        let ran = Ran::of(&mut inspect);
        if !is_rightly_refused(&ran, row.text("or_refusal_naming")) {
            assert_series(&rows(&ran.ok().out), &row);
        }
    }
}

#[test]
fn every_grid_gives_its_cost_and_its_warning_by_both_solvers() {
    let desk = Desk::new();
    let folders: Vec<_> = std::fs::read_dir(root().join("tests/inputs/grids"))
        .unwrap()
        .collect();
    assert_eq!(folders.len(), 14);
    for folder in folders {
        let folder = folder.unwrap().path();
        let expected: Value =
            serde_json::from_slice(&std::fs::read(folder.join("expected.json")).unwrap()).unwrap();
        for method in ["structured", "clarabel"] {
            println!("{} by {method}", folder.display());
            let ran = Ran::of(
                desk.command(&format!("run --set solver.method={method}"))
                    .arg(folder.join("study.toml")),
            );
            if !is_rightly_refused(&ran, expected["or_refusal_naming"].as_str().unwrap_or("")) {
                ran.ok();
                assert_plan(&desk, &expected);
            }
        }
    }
}

fn assert_plan(desk: &Desk, expected: &Value) {
    let summary = desk.json("out/summary.json");
    if let Some(cost) = expected["expected_cost"].as_f64() {
        let tolerance = expected["tolerance"].as_f64().unwrap_or(1e-6);
        assert_near(
            summary["expected_cost"].as_f64().unwrap(),
            cost,
            tolerance * cost,
        );
    }
    let prices = desk.csv("out/prices.csv");
    for (bus, price) in expected["prices"].as_object().into_iter().flatten() {
        let row = prices.iter().find(|row| row.text("bus") == bus).unwrap();
        assert_near(row.number("price_per_mwh"), price.as_f64().unwrap(), 1e-3);
    }
    // The path of the case has such words too.
    let warnings = summary["warnings"].as_array().unwrap().iter();
    let said: String = warnings
        .map(|warning| {
            warning
                .as_str()
                .unwrap()
                .split_once(": ")
                .unwrap()
                .1
                .to_lowercase()
        })
        .collect();
    match expected["warning_naming"].as_str() {
        Some(word) => assert!(said.contains(word), "{said}"),
        None => assert!(
            !WARNING_WORDS.iter().any(|word| said.contains(word)),
            "{said}"
        ),
    }
}

#[test]
fn shedding_at_any_huge_price_changes_nothing_until_it_is_needed() {
    let desk = Desk::new();
    let folder = root().join("tests/inputs/grids/shedding-at-1e9");
    let case = std::fs::read_to_string(folder.join("case.m")).unwrap();
    std::fs::copy(folder.join("study.toml"), desk.path("study.toml")).unwrap();
    assert!(case.contains("\t1e9\t"));
    for price in ["1e4", "3e6", "1e12"] {
        desk.write("case.m", case.replace("\t1e9", &format!("\t{price}")));
        assert_near(desk.cost("run study.toml"), 6233.232914, 0.01);
        assert!(
            desk.cost("run study.toml --set demand.scale=1.7")
                > 10.0 * price.parse::<f64>().unwrap()
        );
    }
}

#[test]
fn a_second_reference_bus_is_warned_of() {
    let desk = Desk::new();
    desk.write("case.m", TWO_BUSES.replace("2 1 100", "2 3 100"));
    desk.write("study.toml", ONE_STEP);
    desk.run("run study.toml")
        .fails(0, &["bus 2 is a second reference bus"]);
}

#[test]
fn an_unbounded_cost_is_a_fault_of_the_case() {
    let desk = Desk::new();
    desk.write(
        "case.m",
        TWO_BUSES
            .replace("200 0", "Inf -Inf")
            .replace("0.1 0 60", "0.1 0 0"),
    );
    desk.write("study.toml", ONE_STEP);
    desk.run("run study.toml").fails(2, &["unbounded"]);
}

#[test]
fn a_mat_file_is_named_as_such() {
    let desk = Desk::new();
    desk.write(
        "case.mat",
        b"MATLAB 5.0 MAT-file, Platform: GLNXA64\0\0\x01IM",
    );
    desk.run("inspect case.mat").fails(2, &["savecase"]);
}
