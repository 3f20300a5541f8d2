//! `apply`.

use polars::prelude::*;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::*;

fn apply(desk: &Desk, header: &str, lines: &[String]) -> (Vec<Row>, String) {
    desk.write("now.csv", format!("{header}\n{}\n", lines.join("\n")));
    let ran = desk.run("apply out --measured now.csv").ok();
    (rows(&ran.out), ran.err)
}

fn by_step(values: &[f64]) -> Vec<String> {
    values
        .iter()
        .zip(1..)
        .map(|(mw, step)| format!("{step},{mw:?}"))
        .collect()
}

#[test]
fn set_points_are_the_policy_at_the_germs_behind_the_measurements() {
    let (desk, germs) = (Desk::new(), [0.7, -1.1, 0.4, 1.3]);
    desk.run("run given.toml").ok();
    let policy = ParquetReader::new(std::fs::File::open(desk.path("out/policy.parquet")).unwrap())
        .finish()
        .unwrap();
    let schedule = desk.csv("out/schedule.csv");
    let played = |kind: &str, id: &str| {
        let mut mw = column(&schedule, kind, id, "mean");
        let whole = |name: &str, row| policy[name].i32().unwrap().get(row).unwrap() as usize - 1;
        let text = |name: &str, row| policy[name].str().unwrap().get(row).unwrap();
        for row in
            (0..policy.height()).filter(|&row| text("kind", row) == kind && text("id", row) == id)
        {
            mw[whole("step", row)] += policy["coefficient"].f64().unwrap().get(row).unwrap()
                * germs[whole("germ_step", row)];
        }
        mw
    };
    let points = apply(
        &desk,
        "step,north",
        &by_step(&played("disturbance", "north")),
    )
    .0;
    for (kind, id) in [
        ("generation", "3"),
        ("generation", "5"),
        ("storage_power", "1"),
    ] {
        assert_all_near(&column(&points, kind, id, "mw"), &played(kind, id), 1e-6);
    }
}

#[test]
fn set_points_balance_any_measurements_and_never_look_ahead() {
    let (desk, mut random) = (Desk::new(), ChaCha8Rng::seed_from_u64(1));
    let twins = "--set wind.2.series=WP1 --set forecast.jitter=0";
    for options in [
        "",
        "--set forecast.model=paper",
        "--set policy.balancing=global",
        twins,
    ] {
        desk.run(&format!(
            "run windy.toml --set wind.*.capacity_mw=1 {options}"
        ))
        .ok();
        let shares: Vec<[f64; 2]> = (0..24)
            .map(|_| [random.random(), random.random()])
            .collect();
        let lines: Vec<String> = shares
            .iter()
            .zip(0..)
            .map(|([a, b], h)| format!("2016-06-01T{h:02}:00:00Z,{b},{a}"))
            .collect();
        let (points, warnings) = apply(&desk, "time,West,east", &lines);
        for (step, [east, west]) in points.chunks(6).zip(&shares) {
            assert_near(
                step.iter().map(|row| row.number("mw")).sum::<f64>() + 200.0 * east + 150.0 * west,
                900.0,
                1e-6,
            );
        }
        assert!(points.len() == 6 * 24 && warnings.contains("its limit"));
        for steps in [1, 7] {
            assert_eq!(
                apply(&desk, "time,West,east", &lines[..steps]).0,
                points[..6 * steps]
            );
        }
    }
}

#[test]
fn a_smooth_factor_does_not_blow_up_a_small_error() {
    let desk = Desk::new();
    desk.run("run @configs/paper/case5-s3.toml").ok();
    let schedule = desk.csv("out/schedule.csv");
    let mean = column(&schedule, "disturbance", "bus 4", "mean");
    let shaken: Vec<f64> = mean
        .iter()
        .zip([0.1, -0.1].iter().cycle())
        .map(|(mw, error)| mw + error)
        .collect();
    let points = apply(&desk, "step,bus 4", &by_step(&shaken)).0;
    for (kind, id) in [
        ("generation", "1"),
        ("generation", "2"),
        ("storage_power", "1"),
    ] {
        assert_all_near(
            &column(&points, kind, id, "mw"),
            &column(&schedule, kind, id, "mean"),
            2.0,
        );
    }
}

#[test]
fn only_a_broken_limit_is_warned_of() {
    let desk = Desk::new();
    desk.run("run given.toml").ok();
    assert_eq!(
        apply(&desk, "step,north", &by_step(&[60.0, 70.0, 50.0, 40.0])).1,
        ""
    );
    let warnings = apply(&desk, "step,north", &by_step(&[60.0, -400.0])).1;
    assert!(
        warnings.contains("step 2: ") && !warnings.contains("step 1: "),
        "{warnings}"
    );
}

#[test]
fn measurements_that_do_not_fit_the_plan_are_refused() {
    let desk = Desk::new();
    desk.run("run given.toml").ok();
    let cases = [
        ("step,south\n1,5\n", "no column `north`"),
        ("step,north\n1,5\n3,5\n", "no value for step 2"),
        ("step,north\n1,5\n1,6\n", "now.csv:3"),
        ("step,north\n0,5\n", "from 1"),
        ("step,north\n5,5\n", "ends with step 4"),
        ("step;north\n1;1,234\n", "--decimal"),
        ("time,north\n2024-01-01T00:00Z,5\n", "`step` column"),
    ];
    for (file, word) in cases {
        desk.write("now.csv", file);
        desk.run("apply out --measured now.csv").fails(2, &[word]);
    }
}
