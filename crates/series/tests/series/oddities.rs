use chrono_tz::Tz;
use gustflow_series::{DateOrder, DecimalMark, ReadOptions, read_bytes};

use crate::{assert_reads, assert_refused, pairs};

const CLEAN: &str = "time,Süd\n2024-01-31T13:00:00Z,1200.5\n2024-01-31T14:00:00Z,80\n";
const VALUES: [(&str, f64); 2] = [("2024-01-31T13:00", 1200.5), ("2024-01-31T14:00", 80.0)];

#[test]
fn encodings_and_line_ends_change_nothing() {
    let marked = format!("\u{feff}{CLEAN}");
    let files: [Vec<u8>; 7] = [
        marked.clone().into(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
    ];
    files
        .iter()
        .for_each(|file| assert_reads(file, "süd", &VALUES));
}

#[test]
fn tables_as_people_save_them_give_the_clean_result() {
    let files = [
        "time;Süd\n2024-01-31T13:00Z;1200,5\n2024-01-31T14:00Z;80\n",
        "time\tSüd\n2024-01-31T13:00Z\t1 200.5\n2024-01-31T14:00Z\t80\n",
        "time,Süd\n2024-01-31T13:00Z,\"1,200.5\"\n2024-01-31T14:00Z,80\n",
        "time;Süd\n2024-01-31T13:00Z;1.200,5\n2024-01-31T14:00Z;80\n",
        "Wind report, made 2024-02-01\n\ntime,Süd\n2024-01-31T13:00Z,1200.5\n,\n\n2024-01-31T14:00Z,80\nTotal,1280.5\n",
        "sep=;\n TIME ; SÜD \n 2024-01-31T14:00Z ; 80 \n2024-01-31T13:00Z;1200.5",
        "time,Süd [kW]\n2024-01-31T13:00Z,1200500\n2024-01-31T14:00Z,80000\n",
        "time,Süd (GW)\n2024-01-31T13:00Z,1.2005\n2024-01-31T14:00Z,0.08\n",
        ",Süd\n2024-01-31 14:00:00+01:00,1200.5\n2024-01-31 15:00:00+01:00,80\n",
        "time（CET/CEST）,Süd\n2024-01-31 14:00,1200.5\n2024-01-31 15:00,80\n",
        "Date,Time,Süd\n31/01/2024,13:00,1200.5\n31/01/2024,14:00,80\n",
        "time,Süd\n1/31/2024 1:00 PM,1200.5\n1/31/2024 2:00 PM,80\n",
        "time,Süd\n31 Jan 2024 13:00,1200.5\n31 Jan 2024 14:00,80\n",
        "time,Süd\n1706706000,1200.5\n1706709600,80\n",
        "time,Süd\n45322.5416667,1200.5\n45322.5833333,80\n",
        "farm,time,mw\nNord,2024-01-31T13:00Z,1\nSüd,2024-01-31T13:00Z,1200.5\nSüd,2024-01-31T14:00Z,80\n",
        "time,Süd\n2024-01-31T12:00Z,n/e\n2024-01-31T13:00Z,7\n2024-01-31T13:00Z,1200.5\n2024-01-31T14:00Z,80\n",
    ];
    files
        .iter()
        .for_each(|file| assert_reads(file, "süd", &VALUES));
}

#[test]
fn what_is_ambiguous_names_the_key_that_settles_it() {
    let (mut dates, mut numbers, mut zone) = (
        ReadOptions::default(),
        ReadOptions::default(),
        ReadOptions::default(),
    );
    (dates.date_order, numbers.decimal) = (Some(DateOrder::MonthFirst), Some(DecimalMark::Point));
    zone.timezone = Some(Tz::Europe__Berlin);
    let cases = [
        (
            "time,mw\n01/02/2024 00:00,1\n01/02/2024 01:00,2\n",
            "`date_order`",
            dates,
            ("2024-01-02T01:00", 2.0),
        ),
        (
            "time;mw\n2024-01-01T00:00Z;1,234\n2024-01-01T01:00Z;2,345\n",
            "`decimal`",
            numbers,
            ("2024-01-01T01:00", 2345.0),
        ),
        (
            "time,mw\n2024-03-31 00:00,1\n2024-03-31 01:00,2\n2024-03-31 03:00,3\n",
            "`timezone`",
            zone,
            ("2024-03-31T01:00", 3.0),
        ),
    ];
    for (file, key, options, (time, mw)) in cases {
        assert_refused(file, &[key]);
        assert_eq!(
            pairs(&read_bytes(file.as_bytes(), None, &options).unwrap()).pop(),
            Some((time.to_owned(), mw))
        );
    }
}

#[test]
fn a_fault_names_its_line() {
    assert_refused(CLEAN.replace("80", "8O"), &[":3:", "`8O`"]);
    assert_refused(
        CLEAN.replace("01-31T14", "02-31T14"),
        &[":3:", "not a time"],
    );
    assert_refused(
        format!("{CLEAN}2024-01-31T15:00Z,1,5\n"),
        &[":4:", "3 cells"],
    );
    assert_refused(
        format!("{CLEAN}2024-01-31T15:00Z,\"1\n"),
        &[":4:", "never closed"],
    );
    assert_refused("", &["empty"]);
    assert_refused(
        "# gustflow series format 2\ntime,mw\n2024-01-31T15:00Z,1\n",
        &["upgrade"],
    );
}

#[test]
fn an_old_web_export_is_read_across_both_clock_changes() {
    let header = r#""Area","MTU","Wind Onshore  - Actual Aggregated [MW]","Wind Onshore  - Actual Consumption [MW]""#;
    let row = |day: &str, hour: u8, mw: &str| {
        format!(
            r#""BZN|BE","{day} 0{hour}:00 - {day} 0{}:00 (CET/CEST)","{mw}","9""#,
            hour + 1
        )
    };
    let spring = [(1, "1"), (2, ""), (3, "2")]
        .map(|(hour, mw)| row("28.03.2021", hour, mw).replace(r#""","9""#, r#""","""#));
    let autumn = [(1, "3"), (2, "4"), (2, "5"), (3, "N/A"), (4, "6")]
        .map(|(hour, mw)| row("31.10.2021", hour, mw));
    let lines = [&[header.to_owned()], &spring[..], &autumn[..]].concat();
    let expected = [
        ("2021-03-28T00:00", 1.0),
        ("2021-03-28T01:00", 2.0),
        ("2021-10-30T23:00", 3.0),
        ("2021-10-31T00:00", 4.0),
        ("2021-10-31T01:00", 5.0),
        ("2021-10-31T03:00", 6.0),
    ];
    assert_reads(lines.join("\n"), "wind onshore", &expected);
    let requoted: Vec<String> = lines
        .iter()
        .map(|line| format!("\"{}\"", line.replace('"', "\"\"")))
        .collect();
    assert_reads(requoted.join("\r\n"), "wind onshore", &expected);
}

#[test]
fn an_equal_name_wins_and_several_matches_are_listed() {
    let file = "time,BE offshore day-ahead,BE offshore,BE onshore\n2024-01-01T00:00Z,1,2,3\n";
    assert_reads(file, "be OFFSHORE", &[("2024-01-01T00:00", 2.0)]);
    assert_reads(file, "ahead day", &[("2024-01-01T00:00", 1.0)]);
    assert_refused(file, &["several", "BE offshore day-ahead", "BE onshore"]);
}
