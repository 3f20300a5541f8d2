//! A result in words, for people.

use gustflow_dispatch::Status;

use super::summary::{Mention, Summary};
use crate::clock::stamp;

/// Mentions of one side of one limit, in the order of their first.
fn grouped(mentions: &[Mention]) -> Vec<Vec<&Mention>> {
    let (mut groups, mut places) = (
        Vec::<Vec<&Mention>>::new(),
        std::collections::HashMap::new(),
    );
    for mention in mentions {
        let place = *places
            .entry((mention.kind, mention.id, mention.side))
            .or_insert(groups.len());
        groups.extend((place == groups.len()).then(Vec::new));
        groups[place].push(mention);
    }
    groups
}

/// As in `steps 1–4, 7`.
fn steps(group: &[&Mention]) -> String {
    let mut steps: Vec<usize> = group.iter().map(|mention| mention.step).collect();
    steps.sort_unstable();
    let run = |run: &[usize]| {
        if run.len() > 1 {
            format!("{}–{}", run[0], run[run.len() - 1])
        } else {
            run[0].to_string()
        }
    };
    let runs: Vec<String> = steps.chunk_by(|a, b| a + 1 == *b).map(run).collect();
    format!(
        "step{} {}",
        if steps.len() > 1 { "s" } else { "" },
        runs.join(", ")
    )
}

/// One line a limit, up to `most`.
pub fn limit_lines(mentions: &[Mention], most: usize) -> Vec<String> {
    let groups = grouped(mentions);
    let line = |group: &Vec<&Mention>| {
        let (first, unit) = (
            group[0],
            if group[0].kind == "storage_energy" {
                "MWh"
            } else {
                "MW"
            },
        );
        let side = if first.side == "std" {
            "cap on σ".to_owned()
        } else {
            format!("{} limit", first.side)
        };
        let amount = match first.missing_mw {
            Some(mw) => format!("up to {:.3} {unit} missing", (mw * 1e3).ceil() / 1e3),
            None => format!(
                "worth up to {:.2} per {unit}",
                first.shadow_price.unwrap_or(0.0)
            ),
        };
        format!("{}, {side}, {}: {amount}", first.label, steps(group))
    };
    let rest = (groups.len() > most)
        .then(|| format!("and {} more, listed in summary.json", groups.len() - most));
    groups.iter().take(most).map(line).chain(rest).collect()
}

/// Why there is no plan, or no plan within the limits.
pub fn trouble(status: Status, violations: &[Mention]) -> Option<String> {
    let list: String = limit_lines(violations, 10)
        .iter()
        .map(|line| format!("\n  {line}"))
        .collect();
    Some(match status {
        Status::Optimal => return None,
        Status::Relaxed => format!("no plan keeps every limit, so this is the plan of least violation:{list}"),
        Status::Infeasible if list.is_empty() => {
            "infeasible: no plan keeps every limit; widen limits or raise ε".into()
        }
        Status::Infeasible => format!(
            "infeasible: no plan keeps every limit. The least violation is:{list}\n  \
             Widen these limits, raise `risk.epsilon`, or set `risk.on_infeasible` to \"relax\""
        ),
        Status::OutOfTime => "the solver ran out of time; raise `solver.time_limit_s`".into(),
        _ => "the solver did not converge; try another `solver.method`, or a larger `solver.tolerance`".into(),
    })
}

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

/// What a run ends with.
pub fn closing(summary: &Summary) -> String {
    let (layout, risk, solver) = (&summary.layout, &summary.risk, &summary.solver);
    let from = layout
        .start
        .map(|start| format!(" from {}", stamp(start)))
        .unwrap_or_default();
    let mut text = format!(
        "Status         {}: {} × {} min{from}\n",
        summary.status, layout.steps, layout.step_minutes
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
        let (storage, generators) = (100.0 * shares.storage, 100.0 * shares.generators);
        text +=
            &format!("\nUncertainty    storage takes {storage:.0}%, generators {generators:.0}%");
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
