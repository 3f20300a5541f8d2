//! backtest.json, days.csv, forecasts.csv and the closing lines.

use std::collections::BTreeMap;
use std::io::{self, Write};

use gustflow_dispatch::Kind;
use serde::Serialize;
use serde_json::json;

use super::Replay;
use super::day::{Day, SHAPES};
use super::play::Played;
use super::risk::{Count, Risk};
use super::skill::SeriesSkill;
use crate::clock::stamp;
use crate::error::{Error, Result};
use crate::files::{FORMAT_VERSION, VERSION};
use crate::output::folder::Folder;
use crate::output::table::Cell::{Number, Text, Whole};
use crate::output::table::Table;
use crate::output::words::{amount, percent};
use crate::report;
use crate::shard::{self, Shard, Work};
use crate::study::Model;

const COSTS: [&str; 4] = [
    "expected_cost",
    "realised_cost",
    "perfect_foresight_cost",
    "fixed_shares_cost",
];

fn costs(played: &Played) -> [Option<f64>; 4] {
    [
        played.expected_cost,
        played.realised_cost,
        played.perfect_foresight_cost,
        played.fixed_shares_cost,
    ]
}

fn status(day: &Day) -> &str {
    day.dispatch.as_ref().map_or(
        if day.skipped.is_some() {
            "skipped"
        } else {
            "forecast"
        },
        |played| &played.status,
    )
}

#[derive(Serialize)]
struct Totals {
    #[serde(flatten)]
    all: Risk,
    by_kind: BTreeMap<&'static str, Risk>,
}

/// Summed over the days that have all four.
#[derive(Serialize)]
struct Costs {
    days: usize,
    #[serde(flatten)]
    sums: BTreeMap<&'static str, f64>,
    fixed_shares_infeasible_days: usize,
}

impl Replay {
    pub fn publish(mut self, folder: &Folder, shard: Option<(Shard, String)>) -> Result<String> {
        self.days.sort_by_key(|day| day.date);
        if shard.is_none() && self.days.iter().all(|day| day.skipped.is_some()) {
            return Err(Error::Data(
                self.days
                    .last()
                    .and_then(|day| day.skipped.clone())
                    .unwrap_or_default(),
            ));
        }
        let (warnings, mut statuses) = (self.all_warnings(), BTreeMap::new());
        warnings
            .iter()
            .for_each(|warning| tracing::warn!("{warning}"));
        self.days
            .iter()
            .for_each(|day| *statuses.entry(status(day)).or_insert(0) += 1);
        let skill: Vec<_> = self
            .names
            .iter()
            .zip(0..)
            .map(|(name, j)| SeriesSkill::of(name, j, &self.days))
            .collect();
        let covered = |k: usize| {
            self.days
                .iter()
                .map(|day| day.covered[k])
                .sum::<Count>()
                .share()
        };
        let dispatch = (!self.forecast_only).then(|| (self.risk(), self.costs()));
        let summary = json!({
            "format_version": FORMAT_VERSION,
            "from": self.from,
            "to": self.to,
            "days": self.days.len(),
            "days_by_status": statuses,
            "model": self.model,
            "epsilon": self.epsilon,
            "step_minutes": self.step_minutes,
            "warnings": warnings,
            "risk": dispatch.as_ref().map(|dispatch| &dispatch.0),
            "cost": dispatch.as_ref().map(|dispatch| &dispatch.1),
            "coverage_90": SHAPES.iter().zip(0..).map(|(shape, k)| (shape, covered(k))).collect::<BTreeMap<_, _>>(),
            "series": skill,
            "version": VERSION,
            "inputs": self.inputs,
        });
        let mut draft = folder.draft()?;
        draft.text("study.toml", &self.study)?;
        draft.write("days.csv", |file| self.write_days(file))?;
        draft.write("forecasts.csv", |file| self.write_forecasts(file))?;
        let daily = |day: &Day| json!({ "date": day.date, "costs": day.dispatch.as_ref().map(costs), "broken": broken(day) });
        let view = json!({ "title": self.title, "summary": summary, "days": self.days.iter().map(daily).collect::<Vec<_>>() });
        report::write(&mut draft, report::Page::Backtest, &view)?;
        if let Some((shard, job)) = shard {
            shard::write(&mut draft, shard, job, Work::Backtest(self.clone()))?;
        }
        draft.json("backtest.json", &summary)?;
        draft.publish()?;
        let statuses: Vec<String> = statuses
            .iter()
            .map(|(status, days)| format!("{days} {status}"))
            .collect();
        Ok(format!(
            "Days           {}\n{}{}",
            statuses.join(", "),
            self.closing(dispatch, &skill),
            folder.closing()
        ))
    }

    fn played(&self) -> impl Iterator<Item = &Played> {
        self.days.iter().filter_map(|day| day.dispatch.as_ref())
    }

    fn all_warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        let skipped: Vec<&String> = self
            .days
            .iter()
            .filter_map(|day| day.skipped.as_ref())
            .collect();
        warnings.extend(
            skipped
                .first()
                .map(|cause| format!("{} days are skipped; the first: {cause}", skipped.len())),
        );
        let fell_back = self
            .days
            .iter()
            .filter(|day| day.skipped.is_none() && !day.is_calibrated)
            .count();
        if self.model == Model::Calibrated && fell_back > 0 {
            warnings.push(format!(
                "{fell_back} days have too little history to calibrate, and fall back to the plain process"
            ));
        }
        let planless = self
            .played()
            .filter(|played| played.expected_cost.is_none())
            .count();
        warnings.extend(
            (planless > 0).then(|| {
                format!("{planless} days have no plan and count in neither risk nor cost")
            }),
        );
        warnings
    }

    fn risk(&self) -> Totals {
        let of_kind = |k: usize| {
            Risk::of(
                &self
                    .played()
                    .filter_map(|day| day.broken.get(k).copied())
                    .collect::<Vec<_>>(),
            )
        };
        Totals {
            all: Risk::of(&self.days.iter().filter_map(broken).collect::<Vec<_>>()),
            by_kind: Kind::ALL
                .iter()
                .zip(0..)
                .map(|(kind, k)| (kind.name(), of_kind(k)))
                .collect(),
        }
    }

    fn costs(&self) -> Costs {
        let whole: Vec<&Played> = self
            .played()
            .filter(|played| costs(played).iter().all(Option::is_some))
            .collect();
        let sum = |k: usize| {
            whole
                .iter()
                .filter_map(|played| costs(played)[k])
                .fold(0.0, |sum, cost| sum + cost)
        };
        Costs {
            days: whole.len(),
            sums: COSTS
                .into_iter()
                .zip(0..)
                .map(|(name, k)| (name, sum(k)))
                .collect(),
            fixed_shares_infeasible_days: whole
                .iter()
                .filter(|played| !played.fixed_shares_feasible)
                .count(),
        }
    }

    fn closing(&self, dispatch: Option<(Totals, Costs)>, skill: &[SeriesSkill]) -> String {
        let mut text = String::new();
        if let Some((Totals { all, by_kind }, costs)) = dispatch {
            let share = |share: Option<f64>| {
                share.map_or("none".to_owned(), |share| format!("{:.1}%", 100.0 * share))
            };
            let (real, promised) = (share(all.share), percent(self.epsilon));
            text += &format!(
                "Real risk      {real} of {} binding limits broke, and {promised} was promised",
                all.binding
            );
            text.extend(all.interval_95.map(|(low, high)| {
                format!(
                    " (95% interval {} to {})",
                    share(Some(low)),
                    share(Some(high))
                )
            }));
            let kinds = by_kind.iter().filter(|(_, risk)| risk.binding > 0);
            let kinds: Vec<String> = kinds
                .map(|(kind, risk)| format!("{kind} {}", share(risk.share)))
                .collect();
            let [expected, realised, perfect, fixed] = COSTS.map(|name| amount(costs.sums[name]));
            text += &format!(
                "\nBy kind        {}\nCost           {expected} expected, {realised} realised\n",
                kinds.join(", ")
            );
            text += &format!(
                "               {perfect} with perfect foresight, {fixed} with fixed shares\n"
            );
        }
        for series in skill {
            let scores: Vec<_> = series
                .forecasts
                .iter()
                .map(|s| format!("{} {:.2}", s.forecast, s.overall.crps_mw))
                .collect();
            text += &format!("CRPS in MW     {}: {}\n", series.name, scores.join(", "));
        }
        text
    }

    fn write_days(&self, out: impl Write) -> io::Result<()> {
        let counts = Kind::ALL
            .iter()
            .flat_map(|kind| ["binding", "broken"].map(|what| format!("{}_{what}", kind.name())));
        let counts: Vec<String> = counts.collect();
        let others = [
            "storage_start_mwh",
            "storage_end_mwh",
            "largest_excess_mw",
            "lambda_margin",
            "binding",
            "broken",
        ];
        let header = ["date", "status"]
            .into_iter()
            .chain(COSTS)
            .chain(others)
            .chain(counts.iter().map(String::as_str));
        let mut table = Table::new(out, header.chain(["note"]))?;
        for day in &self.days {
            let (date, played) = (day.date.to_string(), day.dispatch.as_ref());
            let amounts = played.map_or([None; 3], |p| {
                [p.storage_mwh.0, p.storage_mwh.1, p.largest_excess_mw].map(Some)
            });
            let numbers = played
                .map_or([None; 4], costs)
                .into_iter()
                .chain(amounts)
                .chain([day.margin]);
            let by_kind = (0..Kind::ALL.len())
                .map(|k| played.and_then(|played| played.broken.get(k).copied()));
            let pair = |count: Option<Count>| {
                count.map_or([Text(""), Text("")], |count| {
                    [Whole(count.cases), Whole(count.hits)]
                })
            };
            let cells = [Text(&date), Text(status(day))]
                .into_iter()
                .chain(numbers.map(|x| Number(x.unwrap_or(f64::NAN))));
            let cells = cells.chain(std::iter::once(broken(day)).chain(by_kind).flat_map(pair));
            table.row(cells.chain([Text(day.skipped.as_deref().unwrap_or(""))]))?;
        }
        table.finish()
    }

    fn write_forecasts(&self, out: impl Write) -> io::Result<()> {
        let mut table = Table::new(
            out,
            ["origin", "farm", "step", "mean_mw", "std_mw", "actual_mw"],
        )?;
        for day in &self.days {
            let origin = day.origin.map(stamp).unwrap_or_default();
            for (series, name) in day.series.iter().zip(&self.names) {
                for ((forecast, actual), step) in series
                    .forecasts
                    .iter()
                    .take(1)
                    .flatten()
                    .zip(&series.actual_mw)
                    .zip(1..)
                {
                    let ((mean, std), actual) = (
                        forecast.unwrap_or((f64::NAN, f64::NAN)),
                        actual.unwrap_or(f64::NAN),
                    );
                    table.row([
                        Text(&origin),
                        Text(name),
                        Whole(step),
                        Number(mean),
                        Number(std),
                        Number(actual),
                    ])?;
                }
            }
        }
        table.finish()
    }
}

fn broken(day: &Day) -> Option<Count> {
    day.dispatch
        .as_ref()
        .map(|played| played.broken.iter().copied().sum())
}
