use gustflow_series::{Error, ReadOptions, read_bytes};

use crate::{assert_reads, assert_refused};

/// A TimeSeries of wind offshore with one Period.
pub fn time_series(
    direction: &str,
    curve: &str,
    span: [&str; 2],
    minutes: u32,
    points: &[(usize, f64)],
) -> String {
    let point = |(at, mw): &(usize, f64)| {
        format!("<Point><position>{at}</position><quantity>{mw}</quantity></Point>\n")
    };
    format!(
        "<TimeSeries><{direction}BiddingZone_Domain.mRID>10YBE----------2</{direction}BiddingZone_Domain.mRID>\
         <curveType>{curve}</curveType><MktPSRType><psrType>B18</psrType></MktPSRType><Period><timeInterval>\
         <start>{}</start><end>{}</end></timeInterval><resolution>PT{minutes}M</resolution>{}</Period></TimeSeries>",
        span[0],
        span[1],
        points.iter().map(point).collect::<String>()
    )
}

pub fn document(series: &[String]) -> String {
    format!(
        "<?xml version=\"1.0\"?>\n<GL_MarketDocument><type>A75</type>{}</GL_MarketDocument>",
        series.concat()
    )
}

const NIGHT: [&str; 2] = ["2024-01-01T00:00Z", "2024-01-01T03:00Z"];

#[test]
fn a_missing_point_repeats_only_under_curve_type_a03() {
    let file = |curve| document(&[time_series("in", curve, NIGHT, 60, &[(1, 5.0), (2, 7.0)])]);
    let values = [
        ("2024-01-01T00:00", 5.0),
        ("2024-01-01T01:00", 7.0),
        ("2024-01-01T02:00", 7.0),
    ];
    assert_reads(file("A03"), "BE offshore", &values);
    assert_reads(file("A01"), "BE offshore", &values[..2]);
}

#[test]
fn pieces_join_across_a_hole_and_generation_wins_over_consumption() {
    let later = time_series(
        "in",
        "A01",
        ["2024-01-01T06:00Z", "2024-01-01T06:30Z"],
        15,
        &[(2, 9.0)],
    );
    let file = document(&[
        later,
        time_series("out", "A01", NIGHT, 60, &[(1, 1.0)]),
        time_series("in", "A01", NIGHT, 60, &[(1, 5.0)]),
    ]);
    assert_reads(
        &file,
        "offshore",
        &[("2024-01-01T00:00", 5.0), ("2024-01-01T06:15", 9.0)],
    );
    assert_reads(&file, "offshore consumption", &[("2024-01-01T00:00", 1.0)]);
}

#[test]
fn no_matching_data_is_no_fault_of_the_file() {
    let file = "<Acknowledgement_MarketDocument><Reason><code>999</code><text>No matching data</text></Reason></Acknowledgement_MarketDocument>";
    assert!(matches!(
        read_bytes(file.as_bytes(), None, &ReadOptions::default()),
        Err(Error::NoData { .. })
    ));
}

#[test]
fn entities_depth_and_endless_periods_are_refused() {
    assert_refused(
        "<!DOCTYPE a [<!ENTITY b \"c\">]><GL_MarketDocument>&b;</GL_MarketDocument>",
        &["DOCTYPE"],
    );
    assert_refused(
        "<GL_MarketDocument>&b;</GL_MarketDocument>",
        &["not expanded"],
    );
    assert_refused(
        format!("<GL_MarketDocument>{}", "<a>".repeat(100_000)),
        &["nested"],
    );
    let endless = time_series(
        "in",
        "A03",
        ["1950-01-01T00:00Z", "2150-01-01T00:00Z"],
        1,
        &[(1, 5.0)],
    );
    assert_refused(document(&[endless]), &["more than"]);
    assert_refused(
        document(&[time_series("in", "A01", NIGHT, 60, &[(4, 5.0)])]),
        &["outside its Period"],
    );
    assert_refused(
        &document(&[time_series("in", "A01", NIGHT, 60, &[(1, 5.0)])])[..300],
        &["again"],
    );
}
