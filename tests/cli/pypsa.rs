//! `import`, against the costs that PyPSA 1.4 found. tests/python compares it with PyPSA itself.

use crate::support::*;

fn copy(desk: &Desk, network: &str) {
    for file in std::fs::read_dir(root().join("tests/inputs/pypsa").join(network))
        .unwrap()
        .flatten()
    {
        desk.write(
            &format!("network/{}", file.file_name().display()),
            std::fs::read(file.path()).unwrap(),
        );
    }
}

/// Gives every row of a table one more column.
fn add_column(desk: &Desk, file: &str, name: &str, value: &str) {
    let cells = std::iter::once(name).chain(std::iter::repeat(value));
    let text: String = desk
        .read(file)
        .lines()
        .zip(cells)
        .map(|(line, cell)| format!("{line},{cell}\n"))
        .collect();
    desk.write(file, text);
}

fn uncertain(study: &str) -> String {
    let (certain, entries) = study.split_at(study.find("# [[disturbance]]").unwrap());
    certain.to_owned() + &entries.replace("\n# ", "\n").replacen("# ", "", 1)
}

#[test]
fn networks_run_to_pypsas_cost() {
    let networks = [
        ("meshed", 180_713.733),
        ("links", 189_390.25),
        ("storage", 117_620.09),
        ("commitment", 135_691.94),
    ];
    for (network, cost) in networks
        .into_iter()
        .filter(|(name, _)| cfg!(feature = "highs") || *name != "commitment")
    {
        let desk = Desk::new();
        desk.run(&format!("import @tests/inputs/pypsa/{network} --out study"))
            .ok();
        assert_near(desk.cost("run study/study.toml"), cost, 1e-4 * cost);
    }
}

#[test]
fn a_header_in_words_is_the_same_attribute() {
    let desk = Desk::new();
    copy(&desk, "storage");
    desk.write(
        "network/storage_units.csv",
        desk.read("network/storage_units.csv")
            .replacen("p_nom", "P Nom", 1),
    );
    desk.run("import network --out study").ok();
    assert_near(desk.cost("run study/study.toml"), 117_620.09, 1.0);
}

#[test]
fn the_comment_makes_the_wind_uncertain() {
    let desk = Desk::new();
    desk.run("import @tests/inputs/pypsa/meshed --out study")
        .ok();
    let certain = desk.cost("run study/study.toml");
    desk.write(
        "study/study.toml",
        uncertain(&desk.read("study/study.toml")),
    );
    assert!(desk.cost("run study/study.toml") >= certain * (1.0 - 1e-4));
    assert!(
        desk.csv("out/schedule.csv")
            .iter()
            .any(|row| row.text("kind") == "disturbance" && row.number("std") > 1.0)
    );
    desk.run("import @tests/inputs/pypsa/meshed --out study")
        .fails(2, &["study.toml: is there already"]);
}

#[test]
fn what_is_not_modelled_is_refused_by_name() {
    let refused = [
        ("generators", "p_nom_extendable", "True"),
        ("generators", "e_sum_max", "100"),
        ("lines", "s_nom_extendable", "True"),
        ("links", "bus2", "somewhere"),
        ("links", "committable", "True"),
    ];
    for (list, attribute, value) in refused {
        let desk = Desk::new();
        copy(&desk, "links");
        add_column(&desk, &format!("network/{list}.csv"), attribute, value);
        desk.run("import network --out study")
            .fails(2, &[&format!("{list}.csv:2"), attribute]);
        assert!(!desk.path("study").exists());
    }
    let desk = Desk::new();
    copy(&desk, "meshed");
    desk.write(
        "network/global_constraints.csv",
        "name,constant\nco2_cap,100\n",
    );
    desk.run("import network --out study")
        .fails(2, &["global constraint `co2_cap`"]);
}

#[test]
#[ignore = "reads ../shared"]
fn germanys_grid_runs_to_pypsas_cost() {
    let desk = Desk::new();
    desk.run("import @../shared/data/pypsa/scigrid-de --out study")
        .ok();
    assert_near(
        desk.cost("run study/study.toml"),
        6_684_817.32,
        1e-4 * 6.7e6,
    );
}
