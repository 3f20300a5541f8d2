//! The readers, on small files with one oddity each and on random ones.

mod archives;
mod documents;
mod oddities;
mod parquet;
mod random;
mod shaping;

use gustflow_series::{ReadOptions, Series, read_bytes};

fn pairs(series: &Series) -> Vec<(String, f64)> {
    series
        .points()
        .iter()
        .map(|point| (point.start.format("%Y-%m-%dT%H:%M").to_string(), point.mw))
        .collect()
}

#[track_caller]
fn assert_reads(file: impl AsRef<[u8]>, words: &str, expected: &[(&str, f64)]) {
    let text = String::from_utf8_lossy(file.as_ref());
    let series = read_bytes(file.as_ref(), Some(words), &ReadOptions::default())
        .unwrap_or_else(|e| panic!("{e}\n{text}"));
    assert_eq!(
        pairs(&series),
        expected
            .iter()
            .map(|&(time, mw)| (time.to_owned(), mw))
            .collect::<Vec<_>>(),
        "{text}"
    );
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, parts: &[&str]) {
    let message = read_bytes(file.as_ref(), None, &ReadOptions::default())
        .map(|s| pairs(&s))
        .unwrap_err()
        .to_string();
    parts
        .iter()
        .for_each(|part| assert!(message.contains(part), "no `{part}` in: {message}"));
}
