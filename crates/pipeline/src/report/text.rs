//! A result in words, for people.

use gustflow_dispatch::Progress;
use std::collections::BTreeMap;

use crate::backtest::{BacktestResult, COSTS, Comparison, Costs, Totals};
use crate::base::clock::stamp;
use crate::planning::limit_lines;
use crate::store::summary::Summary;

/// With thousands apart, as in `1,234,567.89`.
pub fn amount(value: f64) -> String {
    let mut text = format!("{:.2}", value.abs());
    (1..text.len().saturating_sub(1) / 3)
        .map(|k| 3 * k + 3)
        .for_each(|back| text.insert(text.len() - back - (back - 6) / 3, ','));
    if value <= -0.005 {
        format!("-{text}")
    } else {
        text
    }
}

pub fn percent(share: f64) -> String {
    format!("{}%", (share * 1e6).round() / 1e4)
}

pub fn progress_text(progress: Progress) -> String {
    let [cost, bound] =
        [progress.cost, progress.bound].map(|value| value.map_or("none yet".to_owned(), amount));
    let gap = progress
        .gap()
        .map(|gap| format!(", gap {:.2}%", 100.0 * gap));
    format!(
        "commitment: best plan {cost}, bound {bound}{}",
        gap.unwrap_or_default()
    )
}

/// What a run ends with.
pub fn run_text(summary: &Summary) -> String {
    let header = &summary.header;
    let risk = &summary.risk;
    let solver = &summary.solver;
    let from = header
        .start
        .map(|start| format!(" from {}", stamp(start)))
        .unwrap_or_default();
    let mut text = format!(
        "Status         {}: {} × {} min{from}\n",
        summary.status, header.steps, header.step_minutes
    );
    text += &format!(
        "Expected cost  {}",
        amount(summary.expected_cost.unwrap_or(f64::NAN))
    );
    if let Some(shares) = summary.uncertainty_shares {
        text.extend(
            summary
                .cost_of_uncertainty
                .map(|cost| format!(", of which the uncertainty costs {}", amount(cost))),
        );
        text += &format!(
            "\nRisk           ε = {} a limit, λ = {:.3}",
            percent(risk.epsilon),
            risk.lambda
        );
        text.extend(summary.calibrated.then(|| {
            format!(
                "; past errors add a margin of {:.2}, and {:.2} for lines and ramps",
                risk.lambda_margin, risk.line_and_ramp_margin
            )
        }));
        text.extend(risk.whole_day.map(|chance| {
            format!(
                "\n               {:.0}% that some limit breaks at some step",
                100.0 * chance
            )
        }));
        let (storage, generators) = (100.0 * shares.storage, 100.0 * shares.generators);
        text +=
            &format!("\nUncertainty    storage takes {storage:.0}%, generators {generators:.0}%");
        text.extend(
            shares
                .curtailment
                .map(|share| format!(", curtailment {:.0}%", 100.0 * share)),
        );
    }
    if let Some((bound, gap)) = summary.cost_bound.zip(solver.commitment_gap) {
        text += &format!(
            "\nCommitment     none costs less than {}, a gap of {:.2}%",
            amount(bound),
            100.0 * gap
        );
    }
    if !summary.skipped_outages.is_empty() {
        text += &format!(
            "\nOutages        {} would split the grid, and are skipped",
            summary.skipped_outages.len()
        );
    }
    let binding = limit_lines(&summary.binding, 5).join("\n               ");
    text += &format!(
        "\nBinding        {}\n",
        if binding.is_empty() {
            "no limit"
        } else {
            &binding
        }
    );
    text + &format!(
        "Solver         {}, {} iterations, {:.2} s\n",
        solver.method, solver.iterations, solver.seconds
    )
}

/// As in `3 infeasible, 5 optimal`.
pub fn counted(statuses: &BTreeMap<&str, usize>) -> String {
    let counts: Vec<String> = statuses
        .iter()
        .map(|(status, count)| format!("{count} {status}"))
        .collect();
    if counts.is_empty() {
        "none".into()
    } else {
        counts.join(", ")
    }
}

pub fn backtest_text(result: &BacktestResult) -> String {
    let mut text = format!("Days           {}\n", counted(&result.days_by_status()));
    if !result.forecast_only {
        text += &risk_text(&result.risk(), result.epsilon);
        text += &cost_text(&result.costs());
        text.extend(result.comparison().as_ref().map(comparison_text));
    }
    for series in result.skill() {
        let scores: Vec<_> = series
            .forecasts
            .iter()
            .map(|skill| format!("{} {:.2}", skill.forecast, skill.overall.crps_mw))
            .collect();
        text += &format!("CRPS in MW     {}: {}\n", series.name, scores.join(", "));
    }
    text
}

fn risk_text(Totals { all, by_kind }: &Totals, epsilon: f64) -> String {
    let share = |share: Option<f64>| {
        share.map_or("none".to_owned(), |share| format!("{:.1}%", 100.0 * share))
    };
    let mut text = format!(
        "Real risk      {} of {} binding limits broke, and {} was promised",
        share(all.share),
        all.binding,
        percent(epsilon)
    );
    if let Some((low, high)) = all.interval_95 {
        text += &format!(
            " (95% interval {} to {})",
            share(Some(low)),
            share(Some(high))
        );
    }
    let kinds = by_kind.iter().filter(|(_, risk)| risk.binding > 0);
    let kinds: Vec<String> = kinds
        .map(|(kind, risk)| format!("{kind} {}", share(risk.share)))
        .collect();
    format!("{text}\nBy kind        {}\n", kinds.join(", "))
}

fn comparison_text(comparison: &Comparison) -> String {
    let mut lines = Vec::new();
    for method in &comparison.methods {
        let mut line = format!(
            "{}: {}, with {:.1} MWh unserved",
            method.name,
            amount(method.totals.cost),
            method.totals.unserved_mwh
        );
        line.extend(
            method
                .saving
                .as_ref()
                .map(|saving| format!("; gustflow saves {:.2}%", 100.0 * saving.share)),
        );
        lines.push(line);
    }
    format!("Operated       {}\n", lines.join("\n               "))
}

fn cost_text(costs: &Costs) -> String {
    let [expected, realised, perfect, fixed] = COSTS.map(|name| amount(costs.sums[name]));
    format!(
        "Cost           {expected} expected, {realised} realised\n               {perfect} with perfect foresight, {fixed} with fixed shares\n"
    )
}

#[cfg(test)]
mod tests {
    #[test]
    fn thousands_stand_apart() {
        let shown = [0.0, 999.994, 1000.0, -123456.0, 1234567890.125].map(super::amount);
        assert_eq!(
            shown,
            [
                "0.00",
                "999.99",
                "1,000.00",
                "-123,456.00",
                "1,234,567,890.12"
            ]
        );
    }
}
