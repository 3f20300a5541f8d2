//! Tiny cases with one oddity each.

use gustflow_grid::{BusId, Case, Cost, Network, NetworkError};
use ndarray::{Array2, array};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

const TRIANGLE: &str = "function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3 0 0 0;
  20 1 90 0 2;
  35 1 -5 0 0;
];
mpc.gen = [
  10 0 0 0 0 1 100 1 200 0;
];
mpc.branch = [
  10 20 0 0.1 0 50 0 0 0 0 1;
  10 35 0 0.1 0 0 0 0 0 0 1;
  35 20 0 0.1 0 70 0 0 0 0 1;
];
mpc.gencost = [
  2 0 0 3 0.01 20 5;
];
";

fn changed(from: &str, to: &str) -> String {
    assert!(TRIANGLE.contains(from));
    TRIANGLE.replacen(from, to, 1)
}

fn flows(text: &str) -> Vec<f64> {
    let network = Network::new(&Case::parse(text).unwrap()).unwrap();
    (&network
        .flows_mw(array![[90.0], [-90.0], [0.0]].view())
        .column(0)
        + network.shift_flows_mw())
    .to_vec()
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    assert!(
        found
            .iter()
            .zip(expected)
            .all(|(a, b)| (a - b).abs() < 1e-9),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn flows_split_by_reactance() {
    assert_close(&flows(TRIANGLE), &[60.0, 30.0, 30.0]);
    assert_close(
        &flows(&changed("50 0 0 0 0", "50 0 0 2 0")),
        &[45.0, 45.0, 45.0],
    );
    assert_close(
        &flows(&changed("35 20 0 0.1", "35 20 0 -0.05")),
        &[30.0, 60.0, 60.0],
    );
    assert_close(&flows(&changed("10 3 0", "10 1 0")), &[60.0, 30.0, 30.0]);
}

#[test]
fn a_phase_shifter_drives_a_loop_flow() {
    let around = 100.0 * 3f64.to_radians() / 0.3;
    assert_close(
        &flows(&changed("50 0 0 0 0", "50 0 0 0 3")),
        &[60.0 - around, 30.0 + around, 30.0 + around],
    );
}

#[test]
fn cancelling_reactances_are_refused() {
    let case = Case::parse(&changed("35 20 0 0.1", "35 20 0 -0.2")).unwrap();
    assert_eq!(Network::new(&case).unwrap_err(), NetworkError::Singular);
}

#[test]
fn the_transposed_ptdf_is_the_transpose() {
    let network =
        Network::new(&Case::parse(&changed("10 35 0 0.1", "10 35 0 0.27")).unwrap()).unwrap();
    let difference = network.ptdf_transposed(Array2::eye(3).view()) - network.ptdf(&[0, 1, 2]).t();
    assert!(difference.iter().all(|x| x.abs() < 1e-12));
}

#[test]
fn parts_out_of_service_are_left_out_and_islands_found() {
    let case = Case::parse(&changed("35 1 -5", "35 4 -5")).unwrap();
    assert_eq!(
        (case.buses.len(), case.branches.len(), case.out_of_service),
        (2, 1, [1, 0, 2])
    );
    let case = Case::parse(
        &changed("0 0 0 0 0 0 1", "0 0 0 0 0 0 0").replace("70 0 0 0 0 1", "70 0 0 0 0 0"),
    )
    .unwrap();
    assert_eq!(Network::new(&case).unwrap().islands(), [0, 0, 1]);
}

#[test]
fn other_spellings_give_the_same_case() {
    let plain = Case::parse(TRIANGLE).unwrap();
    assert_eq!(
        (plain.buses[2].id, plain.branches[1].rating_mw),
        (BusId(35), f64::INFINITY)
    );
    for text in [
        TRIANGLE.replace('\n', "\r\n"),
        TRIANGLE.replace('\n', "\r"),
        TRIANGLE.replace("mpc", "grid"),
        format!("\u{feff}{TRIANGLE}mpc.bus_name = {{\n'a%b';\n'it''s ]';\n}};\nend\n"),
        format!("{TRIANGLE}%{{\nmpc.baseMVA = 1;\n%}}\nfixed = 0;\nif fixed\n  k = find(1);\nend"),
        changed(
            "20 1 90 0 2;",
            "20, 1, ... demand\n 180/2, 0, 2 % no semicolon",
        ),
        changed("10 35 0 0.1 0 0", "10 35 0 1e-1 0 Inf"),
        changed("20 5;", "20 5 0 0;\n 2 0 0 1 7"),
        changed("90 0 2", "90e3 0 2").replace("-5", "-5e3")
            + "[PQ, PV] = idx_bus;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 10^3;",
    ] {
        assert_eq!(Case::parse(&text).as_ref(), Ok(&plain), "{text}");
    }
}

#[test]
fn costs_take_every_convex_form() {
    let cost = |row: &str| {
        Case::parse(&changed("2 0 0 3 0.01 20 5", row))
            .unwrap()
            .generators
            .remove(0)
            .cost
    };
    assert_eq!(
        cost("2 0 0 2 20 5 0"),
        Ok(Cost::Polynomial {
            c2: 0.0,
            c1: 20.0,
            c0: 5.0
        })
    );
    assert_eq!(cost("1 0 0 3 0 0 10 100 20 300").unwrap().at(25.0), 400.0);
    for (row, cause) in [
        ("1 0 0 3 0 0 10 200 20 300", "not convex"),
        ("2 0 0 4 1 1 1 1", "degree"),
        ("2 0 0 3 1", "NCOST"),
    ] {
        let error = cost(row).unwrap_err();
        assert!(error.line == 18 && error.message.contains(cause), "{error}");
    }
}

#[test]
fn faults_name_their_line() {
    for (text, line, cause) in [
        (changed("35 20 0 0.1", "35 20 0 0"), 15, "x = 0"),
        (changed("35 20 0", "36 20 0"), 15, "bus 36"),
        (changed("35 1 -5", "20 1 -5"), 7, "repeats"),
        (changed("90 0 2", "9O 0 2"), 6, "`9O`"),
        (changed("90 0 2", "90,5 0 2"), 6, "6 columns"),
        (changed("90 0 2", "NaN 0 2"), 6, "NaN"),
        (changed("200 0", "200 300"), 10, "Pmin"),
        (
            format!("{TRIANGLE}mpc = scale_load(2, mpc);"),
            20,
            "scale_load",
        ),
        (format!("{TRIANGLE}mpc.bus(9, PD) = 1;"), 20, "index 9"),
        (
            format!("{TRIANGLE}mpc.dcline = [\n10 20 1 10 9];"),
            21,
            "dcline",
        ),
        (
            format!("{TRIANGLE}x = {}1{};", "(".repeat(9999), ")".repeat(9999)),
            20,
            "nested",
        ),
        (
            TRIANGLE[..TRIANGLE.find("35 20").unwrap()].to_owned(),
            12,
            "cut short",
        ),
    ] {
        let error = Case::parse(&text).unwrap_err();
        assert!(
            error.line == line && error.message.contains(cause),
            "{error}, not line {line}: {cause}"
        );
    }
}

#[test]
fn random_grids_read_back_and_keep_kirchhoffs_law() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..100 {
        let count = rng.random_range(2..12);
        let (comma, end) = (
            [" ", "\t", ", "][rng.random_range(0..3)],
            [";\n", "\r\n", ";"][rng.random_range(0..3)],
        );
        let table = |rows: &[Vec<f64>]| {
            let rows: Vec<_> = rows
                .iter()
                .map(|r| r.iter().map(f64::to_string).collect::<Vec<_>>().join(comma))
                .collect();
            rows.join(end)
        };
        let bus: Vec<_> = (0..count)
            .map(|i| {
                vec![
                    3.0 * f64::from(i) + 1.0,
                    1.0,
                    rng.random_range(-9.0..99.0),
                    0.0,
                    0.0,
                ]
            })
            .collect();
        let mut branch = Vec::new();
        for to in (1..count as usize).chain(1..count as usize) {
            let (from, x) = (bus[rng.random_range(0..to)][0], rng.random_range(0.01..0.5));
            branch.push(vec![
                from, bus[to][0], 0.0, x, 0.0, 9.0, 0.0, 0.0, 0.0, 0.0, 1.0,
            ]);
        }
        let text = format!(
            "mpc.baseMVA=100;mpc.bus=[{}];mpc.gen=[];mpc.branch=[{}];",
            table(&bus),
            table(&branch)
        );
        let case = Case::parse(&text).unwrap();
        assert!(
            case.buses
                .iter()
                .map(|b| b.demand_mw)
                .eq(bus.iter().map(|b| b[2]))
        );
        assert!(
            case.branches
                .iter()
                .map(|b| b.susceptance_pu)
                .eq(branch.iter().map(|b| 1.0 / b[3]))
        );

        let network = Network::new(&case).unwrap();
        let mut left = Array2::from_shape_fn((bus.len(), 1), |(i, _)| bus[i][2]);
        for (&(from, to), flow) in network
            .branch_ends()
            .iter()
            .zip(network.flows_mw(left.view()))
        {
            left[[from, 0]] -= flow;
            left[[to, 0]] += flow;
        }
        assert!(left.iter().skip(1).all(|x| x.abs() < 1e-9));
    }
}

#[test]
fn a_garbled_case_is_read_or_refused_by_a_line_that_exists() {
    let mut rng = ChaCha8Rng::seed_from_u64(2);
    let sample =
        format!("{TRIANGLE}k = 2;\nmpc.bus(1:2, [PD GS]) = -mpc.bus(1:k, [3 5]) .^ 2 * sqrt(4);");
    let alphabet: Vec<char> = "[](){};,.'\"%=:-^eé0 \n".chars().collect();
    let mut refused = 0;
    for _ in 0..5000 {
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..text.len());
            text[at] = alphabet[rng.random_range(0..alphabet.len())];
        }
        let text: String = text.into_iter().collect();
        match Case::parse(&text) {
            Ok(case) => drop(Network::new(&case)),
            Err(error) => {
                assert!((1..=text.lines().count()).contains(&error.line), "{error}");
                refused += 1;
            }
        }
    }
    assert!(refused > 1000);
}

#[test]
fn dc_lines_names_areas_and_spare_units_are_kept() {
    let text = changed("200 0;", "200 0;\n20 0 0 0 0 1 100 0 40 5;")
        .replace("2 0 0 3 0.01 20 5;", "2 70 9 3 0.01 20 5;\n2 0 0 3 0 1 0;")
        + "mpc.gen_name = {\n'it''s' 'CT' 'Oil';\n'B' 'PV' 'Solar';\n};\n"
        + "mpc.dcline = [10 20 0 0 0 0 0 1 1 0 1 0 0 0 0 0 0; 20 35 1 0 0 0 0 1 1 -8 9 0 0 0 0 2 0.03];";
    let case = Case::parse(&text).unwrap();
    let (unit, spare, line) = (
        &case.generators[0],
        &case.spare_generators[0],
        &case.dc_lines[0],
    );
    assert_eq!(
        (unit.name.as_deref(), unit.fuel.as_deref()),
        (Some("it's"), Some("Oil"))
    );
    assert_eq!((unit.start_cost, unit.stop_cost), (70.0, 9.0));
    assert_eq!(
        (spare.row, spare.name.as_deref(), spare.p_min_mw),
        (2, Some("B"), 5.0)
    );
    assert_eq!((case.dc_lines.len(), line.row, line.to), (1, 2, BusId(35)));
    assert_eq!(
        [line.min_mw, line.max_mw, line.loss_mw, line.loss_share],
        [-8.0, 9.0, 2.0, 0.03]
    );
}

#[test]
fn ordinary_oddities_are_read() {
    let cost = |row: &str| {
        let text = changed("2 0 0 3 0.01 20 5", row).replace("200 0", "200 50");
        Case::parse(&text).unwrap().generators.remove(0).cost
    };
    for (row, at_100_mw) in [
        ("2 0 0 3 -4e-16 20 5", 2005.0),
        ("2 0 0 4 1e-19 0 20 5", 2005.0),
        ("1 0 0 4 0 0 50 4000 100 5000 200 8000", 5000.0),
        ("1 0 0 4 50 0 100 100 200 400 300 410", 100.0),
        ("1 0 0 4 50 33 100 67 150 100 200 133", 66.333),
    ] {
        assert!(
            (cost(row).unwrap().at(100.0) - at_100_mw).abs() < 1e-3,
            "{row}"
        );
    }
    assert!(cost("2 0 0 3 -1e-4 20 5").is_err());
    assert!(cost("1 0 0 3 0 0 60 4000 200 8000").is_err());

    let more = "mpc.gen = [mpc.gen\n 20 0 0 0 0 1 100 1 9 0];\nmpc.gencost = [mpc.gencost; 2 0 0 3 0 7 0];\n\
                mpc.bus_name = [\n 'a ';\n 'bb'];\nmpc.switch = [10 20 0 0 1 5 'closed'];";
    let case = Case::parse(&format!("{TRIANGLE}{more}")).unwrap();
    assert_eq!(case.generators[1].cost.as_ref().unwrap().at(2.0), 14.0);
    assert_eq!(case.unapplied_fields, ["switch"]);
    let refusal = |text: &str| Case::parse(text).unwrap_err().message;
    assert!(refusal(&format!("{TRIANGLE}mpc.gen = [mpc.gen, zeros(1, 3)];")).contains("statement"));
    assert!(refusal("MATLAB 5.0 MAT-file, Platform: GLNXA64").contains("savecase"));
}
