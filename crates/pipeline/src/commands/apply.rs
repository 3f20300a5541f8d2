//! `gustflow apply`: set points from a stored plan and the measurements so far.

use std::collections::HashMap;
use std::path::Path;

use gustflow_dispatch::Kind;
use gustflow_grid::{BusId, Case, Network};
use gustflow_series::ReadOptions;
use ndarray::{Array2, Axis, s};
use serde::Deserialize;

use crate::clock::Horizon;
use crate::error::{Error, Result};
use crate::files::{CaseFile, read_json};
use crate::output::policy::{self, Injector};
use crate::output::schedule::{DISTURBANCE, id};
use crate::output::summary::Layout;
use crate::output::table::Cell::{Number, Text, Whole};
use crate::output::table::Table;
use crate::response::Response;

/// A limit counts as broken from here on, as in the check of a plan.
const TOLERANCE_MW: f64 = 1e-3;

#[derive(Deserialize)]
struct Row {
    step: usize,
    kind: String,
    id: String,
    mean: f64,
    limit_low: Option<f64>,
    limit_high: Option<f64>,
}

/// A run's outputs, read back.
struct Stored {
    layout: Layout,
    case: Case,
    network: Network,
    injectors: Vec<Injector>,
    /// Each injector's place among the buses.
    buses: Vec<usize>,
    schedule: Vec<Row>,
    policy: Vec<Array2<f64>>,
}

pub fn run(folder: &Path, measured: &Path, options: ReadOptions) -> Result<String> {
    let stored = Stored::read(folder)?;
    let measured_mw = super::measurements::read(measured, &stored.layout, options)?;
    let devices = stored.injectors.len() - stored.layout.disturbances.len();
    let islands = stored
        .buses
        .iter()
        .map(|&bus| stored.network.islands()[bus])
        .collect();
    let ranges = stored
        .case
        .generators
        .iter()
        .map(|generator| generator.p_max_mw - generator.p_min_mw);
    let range_mw: Vec<f64> = ranges.chain(std::iter::repeat(0.0)).take(devices).collect();
    let injections_mw =
        Response::new(&stored.policy, islands, &range_mw).injections_mw(measured_mw.view());
    stored.warn_of_limits(&injections_mw);

    let (layout, mut text) = (&stored.layout, Vec::new());
    let stamps = Horizon::new(layout.start, layout.steps, layout.step_minutes).stamps();
    let write =
        Table::new(&mut text, ["step", "time", "kind", "id", "mw"]).and_then(|mut table| {
            for ((t, i), &mw) in injections_mw.slice(s![..devices, ..]).t().indexed_iter() {
                let (kind, id) = &stored.injectors[i];
                table.row([
                    Whole(t + 1),
                    Text(&stamps[t]),
                    Text(kind),
                    Text(id),
                    Number(mw),
                ])?;
            }
            table.finish()
        });
    write.map_err(|cause| Error::System(cause.to_string()))?;
    Ok(String::from_utf8_lossy(&text).into_owned())
}

impl Stored {
    /// A run may replace the folder meanwhile, and then it is read again.
    fn read(folder: &Path) -> Result<Self> {
        let summary = || std::fs::read(folder.join("summary.json")).ok();
        loop {
            let (before, stored) = (summary(), Self::read_once(folder));
            if before == summary() {
                return stored;
            }
        }
    }

    fn read_once(folder: &Path) -> Result<Self> {
        let (schedule_path, policy_path) =
            (folder.join("schedule.csv"), folder.join("policy.parquet"));
        if !policy_path.exists() {
            return Err(Error::Input(format!(
                "{}: holds no plan; name the --out of a run that gave one",
                folder.display()
            )));
        }
        let mixed = || {
            Error::Input(format!(
                "{}: its files are not those of one plan; run the study again",
                folder.display()
            ))
        };
        let (layout, case): (Layout, _) = (
            read_json(&folder.join("summary.json"))?,
            CaseFile::read(&folder.join("grid.m"))?.case,
        );
        let network = Network::new(&case).map_err(|_| mixed())?;
        let others = layout
            .storage
            .iter()
            .map(|unit| unit.bus)
            .chain(layout.disturbances.iter().map(|d| d.bus));
        let buses = case
            .generators
            .iter()
            .map(|generator| generator.bus)
            .chain(others.map(BusId));
        let buses = buses
            .map(|bus| network.bus_index(bus))
            .collect::<Option<_>>()
            .ok_or_else(mixed)?;
        let schedule = csv::Reader::from_path(&schedule_path)
            .and_then(|mut reader| reader.deserialize().collect());
        let schedule: Vec<Row> =
            schedule.map_err(|cause| Error::unreadable(&schedule_path, cause))?;

        let injectors = crate::run::injectors(&case, &layout);
        let is_injection = |row: &&Row| injectors.iter().any(|injector| injector.0 == row.kind);
        let means: Vec<&Row> = schedule.iter().filter(is_injection).collect();
        if layout.steps == 0
            || layout.step_minutes == 0
            || Some(means.len()) != injectors.len().checked_mul(layout.steps)
        {
            return Err(mixed());
        }
        let mut policy = policy::read(
            &policy_path,
            &injectors,
            layout.disturbances.len(),
            layout.steps,
        )?;
        for (k, row) in means.into_iter().enumerate() {
            let ((kind, id), t) = (&injectors[k / layout.steps], k % layout.steps);
            if row.kind != *kind || row.step != t + 1 || (*kind != DISTURBANCE && row.id != *id) {
                return Err(mixed());
            }
            policy[t][[k / layout.steps, 0]] = row.mean;
        }
        Ok(Self {
            layout,
            case,
            network,
            injectors,
            buses,
            schedule,
            policy,
        })
    }

    /// Every quantity is its mean plus a linear function of the injections' changes.
    fn warn_of_limits(&self, injections_mw: &Array2<f64>) {
        let change = Array2::from_shape_fn(injections_mw.dim(), |(i, t)| {
            injections_mw[[i, t]] - self.policy[t][[i, 0]]
        });
        let generators = self.case.generators.len();
        let generation = change.slice(s![..generators, ..]).to_owned();
        let power = change
            .slice(s![generators..generators + self.layout.storage.len(), ..])
            .to_owned();
        let (mut ramps, mut energy) = (
            generation.clone(),
            &power * (-f64::from(self.layout.step_minutes) / 60.0),
        );
        ramps
            .slice_mut(s![.., 1..])
            .scaled_add(-1.0, &generation.slice(s![.., ..-1]));
        energy.accumulate_axis_inplace(Axis(1), |before, sum| *sum += before);
        let flows = self.network.ptdf(&self.buses).dot(&change);
        let mut changes = HashMap::new();
        for (&kind, table) in Kind::ALL
            .iter()
            .zip([&generation, &ramps, &power, &energy, &flows])
        {
            let keyed = |(index, row)| {
                (
                    (kind.name(), id(&self.case, kind, index).to_string()),
                    (kind, row),
                )
            };
            changes.extend(table.rows().into_iter().enumerate().map(keyed));
        }
        for row in &self.schedule {
            let Some((kind, by_step)) = changes.get(&(row.kind.as_str(), row.id.clone())) else {
                continue;
            };
            let Some(value) = by_step
                .get(row.step.wrapping_sub(1))
                .map(|change| row.mean + change)
            else {
                continue;
            };
            let above = row
                .limit_high
                .filter(|high| value > high + TOLERANCE_MW)
                .map(|high| ("above", high));
            if let Some((side, limit)) = above.or(row
                .limit_low
                .filter(|low| value < low - TOLERANCE_MW)
                .map(|low| ("below", low)))
            {
                let (step, name, id, unit) = (row.step, kind.name(), &row.id, kind.unit());
                tracing::warn!(
                    "step {step}: {name} {id} is at {value:.3} {unit}, {side} its limit of {limit:.3} {unit}"
                );
            }
        }
    }
}
