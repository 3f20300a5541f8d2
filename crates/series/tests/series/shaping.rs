use gustflow_series::{ReadOptions, Regular, Rules, read_bytes};

fn hourly(mw: &[f64]) -> Regular {
    let mut regular = Regular::resample(&[], chrono::DateTime::UNIX_EPOCH, 3600, 0);
    regular.mw = mw.to_vec();
    regular
}

#[test]
fn resampling_averages_power_across_a_change_of_resolution() {
    let rows = [
        "00:00Z,10",
        "01:00Z,20",
        "02:00Z,30",
        "03:00Z,40",
        "04:00Z,1",
        "04:15Z,2",
        "04:30Z,3",
        "04:45Z,6",
        "05:00Z,9",
    ];
    let file = rows.iter().fold("time,mw\n".to_owned(), |file, row| {
        format!("{file}2024-01-01T{row}\n")
    });
    let series = read_bytes(file.as_bytes(), None, &ReadOptions::default()).unwrap();
    let at = |seconds, steps| {
        format!(
            "{:?}",
            Regular::resample(series.points(), series.points()[0].start, seconds, steps).mw
        )
    };
    assert_eq!(at(3600, 6), "[10.0, 20.0, 30.0, 40.0, 3.0, NaN]");
    assert_eq!(at(7200, 2), "[15.0, 35.0]");
    assert_eq!(at(1800, 3), "[10.0, 10.0, 20.0]");
}

#[test]
fn smoothing_looks_backwards_only() {
    assert_eq!(
        hourly(&[3.0, 6.0, 9.0, 30.0]).smoothed(3.0).scaled(2.0).mw,
        [6.0, 9.0, 12.0, 30.0]
    );
}

#[test]
fn a_short_gap_is_bridged_but_a_long_one_and_a_calm_stay() {
    let gap = f64::NAN;
    let mut regular = hourly(
        &[
            &[
                80.0, gap, 0.0, 0.0, 0.0, 0.0, 90.0, 0.0, 100.0, gap, gap, gap, gap, 1.0,
            ][..],
            &[0.0; 48],
        ]
        .concat(),
    );
    let quality = regular.clean(&Rules::default());
    assert_eq!(
        format!("{:?}", &regular.mw[..11]),
        "[80.0, 40.0, 0.0, 0.0, 0.0, 0.0, 90.0, 95.0, 100.0, NaN, NaN]"
    );
    assert_eq!(
        (
            quality.bridged,
            quality.missing,
            quality.false_zeros,
            quality.stuck
        ),
        (2, 4, 1, 0)
    );
}
