use std::io::{Cursor, Write};

use gustflow_series::{ReadOptions, expand, read};

use crate::{assert_reads, assert_refused, pairs};

const OLD: &str = "time,mw\n2024-01-01T00:00Z,1\n2024-01-01T01:00Z,2\n";
const NEW: &str = "time,mw\n2024-01-01T01:00Z,20\n2024-01-01T02:00Z,30\n";
const JOINED: [(&str, f64); 3] = [
    ("2024-01-01T00:00", 1.0),
    ("2024-01-01T01:00", 20.0),
    ("2024-01-01T02:00", 30.0),
];

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
    packer
        .write_all(bytes)
        .and_then(|()| packer.finish())
        .unwrap()
}

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut packer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        packer
            .start_file(*name, zip::write::SimpleFileOptions::default())
            .unwrap();
        packer.write_all(bytes).unwrap();
    }
    packer.finish().unwrap().into_inner()
}

#[test]
fn in_a_folder_a_glob_or_an_archive_the_newer_value_wins() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in [
        ("a.csv.gz", gzip(NEW.as_bytes())),
        ("b.csv", OLD.into()),
        ("README.txt", "Wind".into()),
    ] {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    for pattern in [".", "*.csv*"] {
        let series = read(
            &expand(folder.path(), pattern).unwrap(),
            None,
            &ReadOptions::default(),
        )
        .unwrap();
        assert_eq!(
            (pairs(&series), series.duplicates()),
            (JOINED.map(|(time, mw)| (time.to_owned(), mw)).to_vec(), 1)
        );
    }
    assert_reads(
        zip(&[
            ("x/a.csv", NEW.as_bytes()),
            ("b.csv", OLD.as_bytes()),
            ("__MACOSX/._b.csv", &[0, 5]),
        ]),
        "",
        &JOINED,
    );
}

#[test]
fn archives_past_a_limit_and_other_office_files_are_refused() {
    assert_refused(gzip(&gzip(&gzip(OLD.as_bytes()))), &["too deep"]);
    assert_refused(
        zip(&[("[Content_Types].xml", b"<a/>")]),
        &["save its sheet as CSV"],
    );
    let rows = gzip(format!("{}\n", " ".repeat(1 << 19)).repeat(8).as_bytes());
    assert_refused(
        [gzip(OLD.as_bytes()), rows.repeat(70)].concat(),
        &["unpacks to more than"],
    );
    assert_refused("1,".repeat(2 << 20), &["longer than"]);
}

#[test]
fn a_workbook_reads_as_its_sheet_would() {
    let text = |cell: &str, text: &str| {
        format!(r#"<c r="{cell}" t="inlineStr"><is><t>{text}</t></is></c>"#)
    };
    let number = |cell: &str, number: f64| format!(r#"<c r="{cell}"><v>{number}</v></c>"#);
    let rows = [
        text("A1", "time (UTC)") + &text("B1", "wind [kW]"),
        number("A2", 45292.0) + &number("B2", 1234.0),
        number("A3", 45292.5) + &number("B3", 1.234),
    ];
    let sheet = format!(
        "<worksheet><sheetData><row>{}</row></sheetData></worksheet>",
        rows.join("</row><row>")
    );
    let book = r#"<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships">
<sheets><sheet name="Data" sheetId="1" r:id="a"/></sheets></workbook>"#;
    let link = |kind: &str, target: &str| {
        let kind =
            format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!(
            r#"<Relationships><Relationship Id="a" Type="{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let workbook = zip(&[
        ("[Content_Types].xml", b"<Types/>"),
        (
            "_rels/.rels",
            link("officeDocument", "xl/workbook.xml").as_bytes(),
        ),
        ("xl/workbook.xml", book.as_bytes()),
        (
            "xl/_rels/workbook.xml.rels",
            link("worksheet", "worksheets/sheet1.xml").as_bytes(),
        ),
        ("xl/worksheets/sheet1.xml", sheet.as_bytes()),
    ]);
    assert_reads(
        workbook,
        "wind",
        &[("2024-01-01T00:00", 1.234), ("2024-01-01T12:00", 0.001234)],
    );
}
