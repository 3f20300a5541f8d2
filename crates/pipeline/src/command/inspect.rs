//! `gustflow inspect`.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use gustflow_grid::{Cost, Network};
use gustflow_series::{Series, decode_text, expand, read, read_all};

use super::reading::Reading;
use crate::base::clock::stamp;
use crate::base::error::{Error, Result};
use crate::base::files::{CaseFile, case_error};

#[derive(clap::Args)]
pub struct Inspect {
    /// A MATPOWER case, or series: files, a folder or a glob
    #[arg(required = true)]
    file: Vec<PathBuf>,
    /// Words that pick a series
    #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
    series: Option<String>,
    /// Prints time,mw at the file's own resolution
    #[arg(long)]
    csv: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Inspect {
    pub fn run(&self) -> Result<String> {
        if let [path] = &self.file[..]
            && is_case(path)
        {
            if self.csv || self.series.is_some() {
                return Err(Error::Input(format!(
                    "{}: is a grid and has no series; leave out the options",
                    path.display()
                )));
            }
            return describe_case(&CaseFile::read(path)?);
        }
        let named = |path: &PathBuf| match path.is_file() {
            true => Ok(vec![path.clone()]),
            false => Ok(expand(Path::new(""), &path.to_string_lossy())?),
        };
        let (files, options) = (
            Error::gather(self.file.iter().map(named))?.concat(),
            self.reading.options(),
        );
        let mut all = if self.csv {
            Vec::new()
        } else {
            read_all(&files, self.series.as_deref(), &options)?
        };
        if all.is_empty() {
            all.push(read(&files, self.series.as_deref(), &options)?);
        }
        let notes: BTreeSet<&String> = all.iter().flat_map(Series::notes).collect();
        notes.iter().for_each(|note| tracing::warn!("{note}"));
        if self.csv {
            let rows = all[0]
                .points()
                .iter()
                .map(|point| format!("{},{}\n", stamp(point.start), point.mw + 0.0));
            return Ok(std::iter::once("time,mw\n".to_owned())
                .chain(rows)
                .collect());
        }
        Ok(std::iter::once(format!("{} series\n", all.len()))
            .chain(all.iter().map(describe_series))
            .collect())
    }
}

fn is_case(path: &Path) -> bool {
    let mut head = Vec::new();
    if path.is_file() {
        let _ =
            std::fs::File::open(path).and_then(|file| file.take(1 << 16).read_to_end(&mut head));
    }
    path.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("m"))
        || head.starts_with(b"MATLAB ")
        || decode_text(&head).contains(".baseMVA")
}

fn describe_series(series: &Series) -> String {
    let (name, points) = (
        series.name().replace(char::is_control, " "),
        series.points(),
    );
    let (Some(first), Some(last)) = (points.first(), points.last()) else {
        return format!("{name}\n    no values\n");
    };
    let steps: BTreeSet<u32> = points.iter().map(|point| point.seconds).collect();
    let steps: Vec<String> = steps
        .iter()
        .take(4)
        .map(|&seconds| (f64::from(seconds) / 60.0).to_string())
        .collect();
    let (low, high) = points
        .iter()
        .fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), p| {
            (a.min(p.mw), b.max(p.mw))
        });
    let (from, to, count, steps) = (
        stamp(first.start),
        stamp(last.end()),
        points.len(),
        steps.join(" and "),
    );
    let gaps = match series.gaps().max_by_key(|(start, end)| *end - *start) {
        Some((start, end)) => {
            format!(
                "gaps: {}, the longest from {} to {}",
                series.gaps().count(),
                stamp(start),
                stamp(end)
            )
        }
        None => "no gaps".to_owned(),
    };
    let duplicates = series.duplicates();
    format!(
        "{name}\n    {from} to {to}, {count} values, step {steps} min\n    {low} to {high} MW, {duplicates} duplicates, {gaps}\n"
    )
}

fn describe_case(CaseFile { case, path, .. }: &CaseFile) -> Result<String> {
    let network =
        Network::new(case).map_err(|cause| Error::Input(format!("{}: {cause}", path.display())))?;
    let [buses_out, generators_out, branches_out] = case.out_of_service;
    let demand_mw: f64 = case
        .buses
        .iter()
        .map(|bus| bus.demand_mw + bus.shunt_mw)
        .sum();
    let capacity_mw = case
        .generators
        .iter()
        .fold(0.0, |sum, generator| sum + generator.p_max_mw);
    let piecewise = case
        .generators
        .iter()
        .filter(|generator| matches!(generator.cost, Ok(Cost::Piecewise(_))))
        .count();
    let limited = case
        .branches
        .iter()
        .filter(|branch| branch.rating_mw.is_finite())
        .count();
    let shifters = case
        .branches
        .iter()
        .filter(|branch| branch.shift_rad != 0.0)
        .count();
    let areas: BTreeSet<u64> = case.buses.iter().map(|bus| bus.area).collect();
    let named = case
        .generators
        .iter()
        .filter(|generator| generator.name.is_some())
        .count();
    for field in &case.unapplied_fields {
        tracing::warn!("{}: mpc.{field} is not applied", path.display());
    }
    if let Some(cause) = case
        .generators
        .iter()
        .find_map(|generator| generator.cost.as_ref().err())
    {
        tracing::warn!("{}", case_error(path, cause));
    }
    Ok([
        format!("MATPOWER case on a base of {} MVA, islands: {}\n", case.base_mva, network.island_count()),
        format!("{} buses with {demand_mw:.1} MW of demand\n", case.buses.len()),
        format!(
            "{} generators with {capacity_mw:.1} MW, {piecewise} with piecewise-linear costs\n",
            case.generators.len()
        ),
        format!("{} branches, {limited} with a limit, {shifters} with a phase shift\n", case.branches.len()),
        format!("{} DC lines, {} areas, {} generators with a name\n", case.dc_lines.len(), areas.len(), named),
        format!("out of service: {buses_out} buses, {generators_out} generators, {branches_out} branches\n"),
    ]
    .concat())
}
