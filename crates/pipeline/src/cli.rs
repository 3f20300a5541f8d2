//! The command line.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use chrono::{NaiveDate, Utc};
use chrono_tz::Tz;
use clap::{CommandFactory, Parser, Subcommand};

use crate::base::clock::{Time, parse_date, parse_time};
use crate::base::error::{Error, Result};
use crate::base::progress::{LogFormat, start_logs};
use crate::base::share::Shard;
use crate::command::inspect::Inspect;
use crate::command::reading::{Reading, with_flags};
use crate::command::run::{RunOptions, run};
use crate::command::{apply, backtest, fetch, forecast, import, init, merge, sweep};
use crate::config::Override;
use crate::study::{Purpose, Study};

/// Forecasts wind, then plans generators and storage so that every grid limit holds with a chosen probability.
#[derive(Parser)]
#[command(name = "gustflow", version, after_help = EXIT_CODES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    set: Set,
    /// Stands in for the clock
    #[arg(long, global = true, value_name = "TIME", value_parser = |text: &str| parse_time(text, Tz::UTC))]
    now: Option<Time>,
    /// The form of the logs on standard error
    #[arg(long, global = true, value_enum, default_value = "auto")]
    log: LogFormat,
    /// Logs only warnings and errors
    #[arg(long, short, global = true)]
    quiet: bool,
}

const EXIT_CODES: &str = "Exit codes: 0 done, 1 a write or lock failed, 2 bad input, 3 infeasible, 4 not converged, \
                          5 data unavailable, too old or too patchy";

// Not a global flag, since clap would drop those before the command for those after it.
#[derive(clap::Args)]
struct Set {
    /// Overrides a key of the study, as in risk.epsilon=0.1 or storage.1.bus=4
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(clap::Args)]
struct Out {
    /// The output folder; for run and forecast, {date} in it stands for the day of the start
    #[arg(long, value_name = "DIR", default_value = "out")]
    out: PathBuf,
}

#[derive(Subcommand)]
enum Command {
    /// Forecasts and dispatches a study, or the built-in example
    Run {
        study: Option<PathBuf>,
        /// Reads the state, and leaves it as it is
        #[arg(long)]
        what_if: bool,
        #[command(flatten)]
        set: Set,
        #[command(flatten)]
        out: Out,
    },
    /// Stops after the forecast; needs no grid
    Forecast {
        study: PathBuf,
        #[command(flatten)]
        set: Set,
        #[command(flatten)]
        out: Out,
    },
    /// Says what a grid or series file holds
    Inspect(Inspect),
    /// Writes the example as a commented study with its data, to edit
    Init {
        dir: PathBuf,
        /// Writes a study of tomorrow's wind, sun and load in this country, such as be, from Energy-Charts
        #[arg(long, value_name = "CODE")]
        country: Option<String>,
    },
    /// Turns a PyPSA network into a study, to edit
    Import {
        /// A folder that PyPSA's export_to_csv_folder wrote
        network: PathBuf,
        /// The folder for study.toml and its files
        #[arg(long, value_name = "DIR")]
        out: PathBuf,
    },
    /// Replays past days, and measures the forecast and the real risk
    Backtest {
        study: PathBuf,
        #[command(flatten)]
        set: Set,
        /// The first day
        #[arg(long, value_name = "DATE", value_parser = parse_date)]
        from: NaiveDate,
        /// The last day
        #[arg(long, value_name = "DATE", value_parser = parse_date)]
        to: NaiveDate,
        /// Skips the dispatch
        #[arg(long)]
        forecast_only: bool,
        /// Takes share I of N: a run of whole weeks, or with --forecast-only every N-th day
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
        #[command(flatten)]
        out: Out,
    },
    /// Runs every combination of the study's sweep
    Sweep {
        study: PathBuf,
        #[command(flatten)]
        set: Set,
        /// Takes share I of N
        #[arg(long, value_name = "I/N")]
        shard: Option<Shard>,
        #[command(flatten)]
        out: Out,
    },
    /// Joins the shards of a sweep or a backtest
    Merge {
        /// The shards' output folders
        #[arg(required = true)]
        shards: Vec<PathBuf>,
        #[command(flatten)]
        out: Out,
    },
    /// Brings the study's series up to date from Energy-Charts, or from ENTSO-E with ENTSOE_API_TOKEN
    Fetch {
        study: PathBuf,
        /// Asks again for what is stored, in case the service has corrected it
        #[arg(long)]
        again: bool,
        #[command(flatten)]
        set: Set,
    },
    /// Prints set points from a stored plan and the measurements so far
    Apply {
        dir: PathBuf,
        /// A table with a time or step column, and one for each disturbance
        #[arg(long, value_name = "FILE")]
        measured: PathBuf,
        /// Keeps every machine's limit, and states what is then unserved, spilled or overloaded
        #[arg(long)]
        safe: bool,
        #[command(flatten)]
        reading: Reading,
    },
    /// Prints a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    let cli = Cli::parse();
    start_logs(cli.log, cli.quiet);
    // The readers of Parquet and workbooks turn a panic of their library into an error of their own.
    let usual = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| {
            ["polars", "calamine"]
                .iter()
                .any(|name| place.file().contains(name))
        }) {
            usual(panic);
        }
    }));
    let Err(error) = execute(&cli).and_then(|text| print(&text)) else {
        return ExitCode::SUCCESS;
    };
    if cli.log == LogFormat::Json {
        tracing::error!(exit_code = error.exit_code(), "{error}");
    } else {
        for line in error.to_string().lines() {
            let _ = writeln!(
                io::stderr(),
                "{}{line}",
                if line.starts_with(' ') { "" } else { "error: " }
            );
        }
    }
    ExitCode::from(error.exit_code())
}

fn print(text: &str) -> Result<()> {
    match io::stdout()
        .write_all(text.as_bytes())
        .and_then(|()| io::stdout().flush())
    {
        Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::unwritable("standard output".as_ref(), cause))
        }
        _ => Ok(()),
    }
}

/// Gives what is to be printed.
fn execute(cli: &Cli) -> Result<String> {
    let own = match &cli.command {
        Command::Run { set, .. }
        | Command::Forecast { set, .. }
        | Command::Backtest { set, .. } => &set.set[..],
        Command::Sweep { set, .. } | Command::Fetch { set, .. } => &set.set,
        _ => &[],
    };
    let overrides = Error::gather(
        cli.set
            .set
            .iter()
            .chain(own)
            .map(|text| Override::parse(text)),
    )?;
    let now = cli.now.unwrap_or_else(Utc::now);
    let open = |path: &PathBuf, purpose| Study::open(path, &overrides, purpose);
    match &cli.command {
        Command::Run {
            study,
            what_if,
            out,
            ..
        } => {
            let options = RunOptions {
                out: out.out.clone(),
                now,
                what_if: *what_if,
                is_example: study.is_none(),
            };
            if let Some(study) = study {
                return Ok(run(&open(study, Purpose::Dispatch)?, &options)?.text);
            }
            let folder = tempfile::tempdir()
                .map_err(|cause| Error::unwritable(&std::env::temp_dir(), cause))?;
            let example = init::write(folder.path())?;
            Ok(run(&open(&example, Purpose::Dispatch)?, &options)?.text)
        }
        Command::Forecast { study, out, .. } => {
            forecast::run(&open(study, Purpose::Forecast)?, &out.out, now)
        }
        Command::Backtest {
            study,
            from,
            to,
            forecast_only,
            shard,
            out,
            ..
        } => {
            let study = open(
                study,
                if *forecast_only {
                    Purpose::Forecast
                } else {
                    Purpose::Dispatch
                },
            )?;
            backtest::run(&study, *from..=*to, *shard, &out.out)
        }
        Command::Sweep {
            study, shard, out, ..
        } => sweep::run(study, &overrides, *shard, &out.out, now),
        Command::Fetch { study, again, .. } => {
            fetch::run(&open(study, Purpose::Fetch)?, now, *again)
        }
        _ if !overrides.is_empty() => Err(Error::Input(
            "--set: this command reads no study; leave it out".into(),
        )),
        Command::Inspect(inspect) => inspect.run().map_err(with_flags),
        Command::Init { dir, country } => init::run(dir, country.as_deref()),
        Command::Import { network, out } => import::run(network, out),
        Command::Merge { shards, out } => merge::run(shards, &out.out),
        Command::Apply {
            dir,
            measured,
            safe,
            reading,
        } => apply::run(dir, measured, reading.options(), *safe).map_err(with_flags),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Cli::command(), "gustflow", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
    }
}
