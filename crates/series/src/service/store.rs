//! The file that keeps what was fetched: a long CSV, with comment lines for its version and the settled spans.

use crate::format::stored::{FORMAT_VERSION, MARK};
use std::collections::BTreeMap;
use std::fmt::Write as _;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};

use chrono::{DateTime, SecondsFormat};

use crate::error::{Error, Fault};
use crate::format::read::read_all;
use crate::series::time;
use crate::{ReadOptions, Series};

const SETTLED: &str = "# settled ";
const UNANSWERED: &str = "# unanswered since ";
/// The header of the values, which the reader puts before each series' own name.
const VALUES: &str = "MW";

#[derive(Default)]
pub(super) struct Store {
    /// Named as in the file's `series` column.
    pub series: Vec<Series>,
    /// Spans of a named series that were fetched late enough to be final.
    pub settled: Vec<(String, i64, i64)>,
    /// By name: since when the service has had nothing for a span that should be final.
    pub unanswered: BTreeMap<String, i64>,
    /// Whether the file is someone else's.
    pub is_foreign: bool,
}

impl Store {
    pub fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        if !path.exists() {
            return Ok(Self::default());
        }
        let unreadable = |cause: io::Error| Fault::unreadable(cause).in_file(path);
        let lines =
            BufReader::new(std::fs::File::open(path).map_err(unreadable)?.take(1 << 24)).lines();
        let comments: Vec<String> = lines
            .map_while(Result::ok)
            .take_while(|line| line.starts_with('#'))
            .collect();
        let mut store = Self {
            is_foreign: !comments.first().is_some_and(|line| line.starts_with(MARK)),
            ..Self::default()
        };
        let own = ReadOptions::default();
        store.series = read_all(
            &[path.to_owned()],
            None,
            if store.is_foreign { options } else { &own },
        )?;
        for series in store.series.iter_mut().filter(|_| !store.is_foreign) {
            let name = series
                .name
                .strip_prefix(VALUES)
                .unwrap_or(&series.name)
                .trim_start_matches(", ");
            series.name = name.strip_prefix('\'').unwrap_or(name).to_owned();
        }
        let span = |line: &String| {
            let mut parts = line.strip_prefix(SETTLED)?.splitn(3, ' ');
            let mut time = || {
                Some(
                    DateTime::parse_from_rfc3339(parts.next()?)
                        .ok()?
                        .timestamp(),
                )
            };
            let (from, to) = (time()?, time()?);
            Some((parts.next()?.to_owned(), from, to))
        };
        let since = |line: &String| {
            let (time, name) = line.strip_prefix(UNANSWERED)?.split_once(' ')?;
            Some((
                name.to_owned(),
                DateTime::parse_from_rfc3339(time).ok()?.timestamp(),
            ))
        };
        store.settled = comments.iter().filter_map(span).collect();
        store.unanswered = comments.iter().filter_map(since).collect();
        Ok(store)
    }

    /// Replaces the file at once. Someone else's file is first copied to a name beside it.
    pub fn save(&mut self, path: &Path) -> io::Result<()> {
        if self.is_foreign {
            let unused = (1..)
                .map(|n| beside(path, "", &format!(".original-{n}")))
                .find(|copy| !copy.exists())
                .unwrap_or_default();
            replace(&unused, &std::fs::read(path)?)?;
            self.is_foreign = false;
        }
        let stamp = |seconds| time(seconds).to_rfc3339_opts(SecondsFormat::Secs, true);
        let mut text = format!("{MARK}{FORMAT_VERSION}\n");
        self.settled.iter().for_each(|(name, from, to)| {
            text += &format!("{SETTLED}{} {} {name}\n", stamp(*from), stamp(*to))
        });
        for (name, since) in &self.unanswered {
            text += &format!("{UNANSWERED}{} {name}\n", stamp(*since));
        }
        text += &format!("time,resolution,name,{VALUES}\n");
        for series in &self.series {
            let guard = if series.name.starts_with(['=', '+', '-', '@', '\'']) {
                "'"
            } else {
                ""
            };
            let name = format!("{guard}{}", series.name);
            let name = if name.contains([',', '"']) {
                format!("\"{}\"", name.replace('"', "\"\""))
            } else {
                name
            };
            for point in &series.points {
                let resolution = if point.seconds % 60 == 0 {
                    format!("{}M", point.seconds / 60)
                } else {
                    format!("{}S", point.seconds)
                };
                // The decimal point is always written, so that the file settles its own decimal mark.
                writeln!(
                    text,
                    "{},PT{resolution},{name},{:?}",
                    stamp(point.start.timestamp()),
                    point.mw
                )
                .map_err(io::Error::other)?;
            }
        }
        replace(path, text.as_bytes())
    }
}

pub(super) fn beside(path: &Path, before: &str, after: &str) -> PathBuf {
    path.with_file_name(format!(
        "{before}{}{after}",
        path.file_name().unwrap_or_default().to_string_lossy()
    ))
}

/// The caller holds the file's lock, so the draft's name is free to reuse.
fn replace(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let (path, draft) = (
        path.canonicalize().unwrap_or_else(|_| path.to_owned()),
        |path: &Path| beside(path, ".", ".gustflow-draft"),
    );
    let write = || {
        let mut file = std::fs::File::create(draft(&path))?;
        file.write_all(bytes)?;
        if let Ok(old) = path.metadata() {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()?;
        std::fs::rename(draft(&path), &path)
    };
    write().inspect_err(|_| drop(std::fs::remove_file(draft(&path))))
}
