//! Limits that bind or break, as users name them.

use gustflow_dispatch::{Id, Outcome, Problem, Quantity, Side, Status};
use serde::{Serialize, Serializer};

/// One side of one limit at one step.
#[derive(Debug, Clone, Serialize)]
pub struct LimitReport {
    pub kind: &'static str,
    #[serde(serialize_with = "number_or_name")]
    pub id: Id,
    pub step: usize,
    pub side: &'static str,
    /// As in `line 3 (bus 2 to 3)`.
    pub label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shadow_price: Option<f64>,
    /// MWh for stored energy.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub missing_mw: Option<f64>,
    #[serde(skip)]
    unit: &'static str,
}

fn number_or_name<S: Serializer>(id: &Id, out: S) -> Result<S::Ok, S::Error> {
    match id.number() {
        Some(number) => number.serialize(out),
        None => out.collect_str(id),
    }
}

impl LimitReport {
    fn new(problem: &Problem, quantity: Quantity, side: Side) -> Option<Self> {
        let label = problem.label(quantity.kind, quantity.index)?;
        Some(Self {
            kind: label.kind,
            id: label.id,
            step: quantity.step + 1,
            side: side.name(),
            label: label.text,
            shadow_price: None,
            missing_mw: None,
            unit: quantity.kind.unit(),
        })
    }

    pub(super) fn violations(problem: &Problem, outcome: &Outcome) -> Vec<Self> {
        let all = outcome.violations.iter();
        all.filter_map(|broken| {
            Some(Self {
                missing_mw: Some(broken.missing),
                ..Self::new(problem, broken.quantity, broken.side)?
            })
        })
        .collect()
    }

    pub(super) fn binding(problem: &Problem, outcome: &Outcome) -> Vec<Self> {
        let all = outcome.plan.iter().flat_map(|plan| &plan.binding);
        all.filter_map(|limit| {
            Some(Self {
                shadow_price: Some(limit.shadow_price),
                ..Self::new(problem, limit.quantity, limit.side)?
            })
        })
        .collect()
    }
}

/// Reports of one side of one limit, in the order of their first.
fn grouped(reports: &[LimitReport]) -> Vec<Vec<&LimitReport>> {
    let mut groups = Vec::<Vec<&LimitReport>>::new();
    let mut places = std::collections::HashMap::new();
    for report in reports {
        let place = *places
            .entry((report.kind, &report.id, report.side))
            .or_insert(groups.len());
        groups.extend((place == groups.len()).then(Vec::new));
        groups[place].push(report);
    }
    groups
}

/// As in `steps 1–4, 7`.
fn steps(group: &[&LimitReport]) -> String {
    let mut steps: Vec<usize> = group.iter().map(|report| report.step).collect();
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
pub fn limit_lines(reports: &[LimitReport], most: usize) -> Vec<String> {
    let groups = grouped(reports);
    let line = |group: &Vec<&LimitReport>| {
        let first = group[0];
        let unit = first.unit;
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
pub fn trouble(status: Status, violations: &[LimitReport]) -> Option<String> {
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
        _ if !list.is_empty() => format!("no commitment, spill or cyclic level with a plan was found, though there may be one. The nearest lacks:{list}\n  Widen these limits, raise `risk.epsilon`, or set `risk.on_infeasible` to \"relax\""),
_ => "the solver did not converge; try another `solver.method`, or a larger `solver.tolerance`".into(),
    })
}
