//! Progress bars in a terminal, and plain or JSON logs elsewhere. All of it goes to standard error.

use std::io::{self, IsTerminal, Write};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use tracing::Level;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum LogFormat {
    /// Progress bars in a terminal, plain lines elsewhere
    Auto,
    /// One line an event, with its time
    Plain,
    /// One JSON object an event
    Json,
}

/// Set only in a terminal.
static BARS: OnceLock<MultiProgress> = OnceLock::new();

/// Writes above the bars. A log that cannot be written does not fail a run.
struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let write = || drop(io::stderr().write_all(bytes));
        BARS.get().map_or_else(write, |bars| bars.suspend(write));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn start_logs(format: LogFormat, quiet: bool) {
    let is_terminal = format == LogFormat::Auto && io::stderr().is_terminal();
    if is_terminal && !quiet {
        BARS.get_or_init(MultiProgress::new);
    }
    let level = if quiet || is_terminal {
        Level::WARN
    } else {
        Level::INFO
    };
    let logs = tracing_subscriber::fmt()
        .with_writer(|| AboveBars)
        .with_target(false)
        .with_max_level(level);
    let _ = match format {
        LogFormat::Json => logs.json().flatten_event(true).try_init(),
        _ if is_terminal => logs.without_time().try_init(),
        _ => logs.try_init(),
    };
}

fn shown(bar: ProgressBar, template: &str) -> ProgressBar {
    let Some(bars) = BARS.get() else {
        return ProgressBar::hidden();
    };
    let bar = bars.add(bar.with_style(
        ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
    ));
    bar.enable_steady_tick(Duration::from_millis(100));
    bar.with_finish(indicatif::ProgressFinish::AndClear)
}

/// Counts finished pieces of work, and logs each tenth of them.
pub struct Counter {
    bar: ProgressBar,
    what: &'static str,
    total: u64,
}

impl Counter {
    pub fn new(what: &'static str, total: usize) -> Self {
        let bar = shown(
            ProgressBar::new(total as u64),
            "{bar:40} {pos}/{len} {msg}, {eta} left",
        )
        .with_message(what);
        Self {
            bar,
            what,
            total: total as u64,
        }
    }

    pub fn count(&self) {
        self.bar.inc(1);
        let done = self.bar.position();
        if done.is_multiple_of(self.total.div_ceil(10)) {
            tracing::info!("{done} of {} {} done", self.total, self.what);
        }
    }
}

/// One line that is rewritten in a terminal, and logged elsewhere.
#[derive(Default)]
pub struct Line(Option<ProgressBar>);

impl Line {
    pub fn say(&mut self, text: String) {
        tracing::info!("{text}");
        self.0
            .get_or_insert_with(|| shown(ProgressBar::new_spinner(), "  {msg}"))
            .set_message(text);
    }
}

/// The stages of a command, with their times.
#[derive(Default)]
pub struct Stages(serde_json::Map<String, serde_json::Value>);

impl Stages {
    pub fn time<T, E>(
        &mut self,
        stage: &'static str,
        work: impl FnOnce() -> Result<T, E>,
    ) -> Result<T, E> {
        let (_spinner, began) = (
            shown(ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}").with_message(stage),
            Instant::now(),
        );
        let result = work()?;
        let seconds = began.elapsed().as_micros() as f64 / 1e6;
        tracing::info!(stage, seconds, "done");
        self.0.insert(stage.to_owned(), seconds.into());
        Ok(result)
    }

    pub fn seconds(self) -> serde_json::Map<String, serde_json::Value> {
        self.0
    }
}
