//! Seeded random series in each layout, whole and garbled.

use chrono::{DateTime, TimeDelta, Utc};
use chrono_tz::Europe::Brussels;
use gustflow_series::{ReadOptions, read_bytes};
use polars::prelude::*;
use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::archives::{gzip, zip};
use crate::documents::{document, time_series};

struct Sample {
    minutes: u32,
    /// None is a gap.
    rows: Vec<(DateTime<Utc>, Option<f64>)>,
}

impl Sample {
    /// Two of three span a clock change.
    fn new(random: &mut ChaCha8Rng) -> Self {
        let day = [
            "2023-03-25T20:00:00Z",
            "2023-10-28T20:00:00Z",
            "2019-02-03T00:00:00Z",
        ][random.random_range(0..3)];
        let (start, minutes) = (
            day.parse::<DateTime<Utc>>().unwrap(),
            [15, 30, 60][random.random_range(0..3)],
        );
        let count = random.random_range(30..300);
        let row = |k: i64| {
            let mw = f64::from(random.random_range(-200..400_000)) / 100.0;
            (
                start + TimeDelta::minutes(k * i64::from(minutes)),
                (k == 0 || random.random_bool(0.9)).then_some(mw),
            )
        };
        Self {
            minutes,
            rows: (0..count).map(row).collect(),
        }
    }

    fn lines(&self, line: impl Fn(DateTime<Utc>, String) -> String) -> Vec<String> {
        self.rows
            .iter()
            .map(|&(time, mw)| line(time, mw.map_or(String::new(), |mw| mw.to_string())))
            .collect()
    }

    /// Each holds the series as wind offshore, beside another.
    fn layouts(&self, random: &mut ChaCha8Rng) -> Vec<Vec<u8>> {
        let step = TimeDelta::minutes(self.minutes.into());
        let interval = |time: DateTime<Utc>, format: &str| {
            let local = time.with_timezone(&Brussels).naive_local();
            format!(
                "{} - {}",
                local.format(format),
                (local + step).format(format)
            )
        };
        let table = |header: &str, lines: Vec<String>| {
            format!("{header}\n{}\n", lines.join("\n")).into_bytes()
        };
        let mut library = self.lines(|time, mw| {
            let row = |kind, mw| {
                format!(
                    "{}\tPT{}M\tBE\t{kind}\t{mw}\t\t2024-01-01 00:00:00",
                    time.format("%F %T%.3f"),
                    self.minutes
                )
            };
            row("Wind Offshore", mw) + "\n" + &row("Solar", "1".into())
        });
        library.shuffle(random);
        let wide = table(
            ",Solar,Wind Offshore",
            self.lines(|time, mw| {
                format!(
                    "{},1,{mw}",
                    time.with_timezone(&Brussels).format("%F %T%:z")
                )
            }),
        );
        vec![
            table(
                r#""MTU (CET/CEST)","Solar  - Actual Aggregated [MW]","Wind Offshore  - Actual Aggregated [MW]""#,
                self.lines(|time, mw| {
                    format!(r#""{}","n/e","{mw}""#, interval(time, "%d.%m.%Y %H:%M"))
                }),
            ),
            table(
                r#""MTU (CET/CEST)","Area","Production Type","Generation (MW)""#,
                self.lines(|time, mw| {
                    format!(
                        r#""{}","BZN|BE","Wind Offshore","{mw}""#,
                        interval(time, "%d/%m/%Y %H:%M:%S")
                    )
                }),
            ),
            table(
                "DateTime(UTC)\tResolutionCode\tAreaMapCode\tProductionType\tActualGenerationOutput[MW]\tActualConsumption[MW]\tUpdateTime(UTC)",
                library,
            ),
            table(
                "Zeit (UTC);Wind offshore",
                self.lines(|time, mw| {
                    format!("{};{}", time.format("%d.%m.%Y %H:%M"), mw.replace('.', ","))
                }),
            ),
            self.xml(step),
            self.parquet(),
            gzip(&wide),
            zip(&[("wind.csv", &wide)]),
            wide,
        ]
    }

    fn xml(&self, step: TimeDelta) -> Vec<u8> {
        let piece = |rows: &[(DateTime<Utc>, Option<f64>)]| {
            let span = [rows[0].0, rows[rows.len() - 1].0 + step]
                .map(|time| time.format("%FT%H:%MZ").to_string());
            let points: Vec<_> = (1..)
                .zip(rows)
                .filter_map(|(at, row)| Some((at, row.1?)))
                .collect();
            time_series("in", "A01", [&span[0], &span[1]], self.minutes, &points)
        };
        document(&self.rows.chunks(40).map(piece).collect::<Vec<_>>()).into()
    }

    fn parquet(&self) -> Vec<u8> {
        let twice = || {
            self.rows
                .iter()
                .flat_map(|&(time, mw)| [(time, "Wind Offshore", mw), (time, "Nuclear", Some(1.0))])
        };
        let times = Series::new(
            "DateTime".into(),
            twice()
                .map(|row| row.0.timestamp_millis())
                .collect::<Vec<_>>(),
        );
        let mut frame = df! {
            "DateTime" => times.cast(&DataType::Datetime(TimeUnit::Milliseconds, None)).unwrap(),
            "PowerSystemResourceName" => twice().map(|row| format!("{} unit", row.1.len())).collect::<Vec<_>>(),
            "ProductionTypeName" => twice().map(|row| row.1).collect::<Vec<_>>(),
            "ActualGenerationOutput" => twice().map(|row| row.2).collect::<Vec<_>>(),
            "InstalledGenCapacity" => twice().map(|_| 216.0).collect::<Vec<_>>(),
        }
        .unwrap();
        let mut bytes = Vec::new();
        ParquetWriter::new(&mut bytes).finish(&mut frame).unwrap();
        bytes
    }
}

#[test]
fn random_series_read_back_unchanged_from_each_layout() {
    for seed in 0..40 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        let sample = Sample::new(random);
        let expected: Vec<_> = sample
            .rows
            .iter()
            .filter_map(|&(time, mw)| Some((time, 60 * sample.minutes, mw?)))
            .collect();
        for (layout, file) in sample.layouts(random).iter().enumerate() {
            let series = read_bytes(file, Some("wind offshore"), &ReadOptions::default());
            let found: Result<Vec<_>, _> = series.map(|series| {
                series
                    .points()
                    .iter()
                    .map(|p| (p.start, p.seconds, p.mw))
                    .collect()
            });
            assert_eq!(
                found.as_ref(),
                Ok(&expected),
                "seed {seed}, layout {layout}"
            );
        }
    }
}

#[test]
fn a_cut_or_garbled_file_is_refused_or_gives_an_ordered_series() {
    let mut refused = 0;
    for seed in 0..100 {
        let random = &mut ChaCha8Rng::seed_from_u64(seed);
        for mut file in Sample::new(random).layouts(random) {
            file.truncate(if seed % 2 == 0 {
                random.random_range(1..file.len())
            } else {
                file.len()
            });
            for _ in 0..random.random_range(0..4) {
                let at = random.random_range(0..file.len());
                file[at] = random.random();
            }
            match read_bytes(&file, Some("wind offshore"), &ReadOptions::default()) {
                Ok(series) => {
                    assert!(
                        series
                            .points()
                            .windows(2)
                            .all(|p| p[0].end() <= p[1].start && p[0].mw.is_finite())
                    )
                }
                Err(_) => refused += 1,
            }
        }
    }
    assert!(refused > 450, "{refused}");
}
