//! Parquet files of many rows, in row groups of any size.

use gustflow_series::{Error, ReadOptions, Series, read_bytes};
use polars::prelude::{DataType, NamedFrom, ParquetWriter, TimeUnit, df};

const HOURS: usize = 300_000;
const UNITS: [Option<&str>; 4] = [
    Some("North Bank"),
    Some("North Cape"),
    None,
    Some("Île du Nord"),
];

/// `mw` gives each row's value from its number, which counts from 1.
fn read(words: &str, group_rows: usize, mw: impl Fn(usize) -> f64) -> Result<Series, Error> {
    let rows = || 0..HOURS * UNITS.len();
    let times: Vec<i64> = rows()
        .map(|row| 3_600_000 * (row / UNITS.len()) as i64)
        .collect();
    let times = polars::prelude::Series::new("time".into(), times);
    let mut frame = df! {
        "time" => times.cast(&DataType::Datetime(TimeUnit::Milliseconds, None)).unwrap(),
        "__index_level_0__" => rows().map(|row| row as i64).collect::<Vec<_>>(),
        "area" => rows().map(|_| "BE").collect::<Vec<_>>(),
        "name" => rows().map(|row| UNITS[row % UNITS.len()]).collect::<Vec<_>>(),
        "checked" => rows().map(|row| row % 3 == 0).collect::<Vec<_>>(),
        "mw" => rows().map(|row| mw(row + 1)).collect::<Vec<_>>(),
    }
    .unwrap();
    let mut bytes = Vec::new();
    ParquetWriter::new(&mut bytes)
        .with_row_group_size(Some(group_rows))
        .finish(&mut frame)
        .unwrap();
    read_bytes(&bytes, Some(words), &ReadOptions::default())
}

#[test]
fn the_wanted_rows_keep_their_times_however_the_file_is_grouped() {
    for (words, unit, group_rows) in [("north CAPE be", 1, 9_999), ("ÎLE", 3, HOURS * UNITS.len())]
    {
        let series = read(words, group_rows, |row| row as f64).unwrap();
        let found = series
            .points()
            .iter()
            .map(|point| (point.start.timestamp(), point.mw));
        assert!(found.eq(
            (0..HOURS).map(|hour| (3600 * hour as i64, (hour * UNITS.len() + unit + 1) as f64))
        ));
    }
}

#[test]
fn a_bad_value_in_a_later_group_is_named_by_its_row() {
    let error = read("bank", 9_999, |row| {
        if row == 500_001 {
            f64::INFINITY
        } else {
            row as f64
        }
    })
    .unwrap_err();
    assert!(error.to_string().contains("500001"), "{error}");
}

#[test]
fn decimals_are_numbers() {
    use polars_arrow::array::{Array, Int128Array, Utf8ViewArray};
    use polars_arrow::datatypes::{ArrowDataType, ArrowSchema, Field};
    use polars_arrow::record_batch::RecordBatchT;
    use polars_parquet::write::*;

    let times = Utf8ViewArray::from_slice_values([
        "2024-01-01T00:00Z",
        "2024-01-01T01:00Z",
        "2024-01-01T02:00Z",
    ]);
    let mw = Int128Array::from([Some(15757), None, Some(-5)]).to(ArrowDataType::Decimal(9, 2));
    let fields = [("time", times.dtype()), ("mw", mw.dtype())];
    let schema = ArrowSchema::from_iter(
        fields.map(|(name, kind)| Field::new(name.into(), kind.clone(), true)),
    );
    let batch = RecordBatchT::new(3, schema.clone().into(), vec![times.boxed(), mw.boxed()]);
    let options = WriteOptions {
        statistics: StatisticsOptions::empty(),
        version: Version::V1,
        compression: CompressionOptions::Uncompressed,
        data_page_size: None,
    };
    let encodings = vec![vec![Encoding::Plain]; 2].into();
    let mut writer = FileWriter::try_new(Vec::new(), schema.clone(), options).unwrap();
    for group in
        RowGroupIterator::try_new([Ok(batch)].into_iter(), &schema, options, encodings).unwrap()
    {
        writer.write(3, group.unwrap()).unwrap();
    }
    writer.end(None).unwrap();
    let series = read_bytes(&writer.into_inner(), None, &ReadOptions::default()).unwrap();
    assert_eq!(
        series
            .points()
            .iter()
            .map(|point| point.mw)
            .collect::<Vec<_>>(),
        [157.57, -0.05]
    );
}
