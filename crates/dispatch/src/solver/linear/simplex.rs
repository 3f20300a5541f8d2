//! A program by HiGHS: by the simplex method, and by branch and cut where it has whole numbers.

use std::time::Instant;

use highs::{Col, HighsModelStatus, HighsSolutionStatus, Model, RowProblem, Sense, SolvedModel};

use super::program::{Answer, Deadline, Linear, Wholes};
use crate::terms::Span;

/// HiGHS with the program as it was when last solved. Rows and columns that came since are added, and it goes on.
#[derive(Default)]
pub(crate) struct Simplex {
    model: Option<Model>,
    columns: Vec<Col>,
    rows: usize,
}

impl Simplex {
    /// `wholes` must be the same at each call.
    pub fn solve(&mut self, program: &Linear, wholes: Wholes, deadline: Deadline) -> Answer {
        if program.is_contradicted {
            return Answer::INFEASIBLE;
        }
        let model = match self.model.take() {
            Some(model) => self.extended(model, program),
            None => self.loaded(program, wholes),
        };
        let Some(solved) =
            model.and_then(|model| limited(model, program, wholes, deadline)?.try_solve().ok())
        else {
            return Answer::UNKNOWN;
        };
        let answer = answer(&solved, program, wholes, &self.columns);
        self.model = Some(solved.into());
        answer
    }

    fn loaded(&mut self, program: &Linear, wholes: Wholes) -> Option<Model> {
        let mut problem = RowProblem::default();
        self.columns.clear();
        for (place, column) in program.columns.iter().enumerate() {
            let span = match wholes {
                Wholes::Fixed(point) if column.is_whole => Span::point(point[place].round()),
                _ => column.span,
            };
            let is_whole = column.is_whole && matches!(wholes, Wholes::Searched { .. });
            self.columns.push(problem.add_column_with_integrality(
                column.cost,
                span.low..=span.high,
                is_whole,
            ));
        }
        // The gap is relative to the whole cost.
        problem.add_column(program.constant_cost, 1.0..=1.0);
        for row in &program.rows {
            let weights: Vec<_> = row
                .weights
                .iter()
                .map(|&(column, weight)| (self.columns[column], weight))
                .collect();
            problem.add_row(row.span.low..=row.span.high, weights);
        }
        self.rows = program.rows.len();
        let mut model = problem.try_optimise(Sense::Minimise).ok()?;
        model.make_quiet();
        model.try_set_option("threads", 1).ok()?;
        Some(model)
    }

    fn extended(&mut self, mut model: Model, program: &Linear) -> Option<Model> {
        for column in &program.columns[self.columns.len()..] {
            self.columns.push(
                model
                    .try_add_column(column.cost, column.span.low..=column.span.high, [])
                    .ok()?,
            );
        }
        for row in &program.rows[self.rows..] {
            let weights = row
                .weights
                .iter()
                .map(|&(column, weight)| (self.columns[column], weight));
            model
                .try_add_row(row.span.low..=row.span.high, weights)
                .ok()?;
        }
        self.rows = program.rows.len();
        Some(model)
    }
}

fn limited(
    mut model: Model,
    program: &Linear,
    wholes: Wholes,
    deadline: Deadline,
) -> Option<Model> {
    if let Some(deadline) = deadline {
        let left = deadline.checked_duration_since(Instant::now())?;
        model
            .try_set_option("time_limit", left.as_secs_f64())
            .ok()?;
    }
    if let Wholes::Searched {
        gap,
        cutoff,
        most_nodes,
        start,
    } = wholes
    {
        model.try_set_option("mip_max_nodes", most_nodes).ok()?;
        model.try_set_option("mip_rel_gap", gap).ok()?;
        model.try_set_option("objective_bound", cutoff).ok()?;
        if let Some(start) = start {
            let mut point = start.to_vec();
            point.resize(program.columns.len(), 0.0);
            point.push(1.0);
            model
                .try_set_solution(Some(&point), None, None, None)
                .ok()?;
        }
    }
    Some(model)
}

fn answer(solved: &SolvedModel, program: &Linear, wholes: Wholes, columns: &[Col]) -> Answer {
    let is_feasible = solved.primal_solution_status() == HighsSolutionStatus::Feasible;
    let point = is_feasible.then(|| {
        let solution = solved.get_solution();
        columns
            .iter()
            .map(|&column| solution[column])
            .collect::<Vec<f64>>()
    });
    let bound = match (solved.status(), wholes) {
        (
            HighsModelStatus::Infeasible | HighsModelStatus::ObjectiveBound,
            Wholes::Searched { cutoff, .. },
        ) => cutoff,
        (HighsModelStatus::Infeasible, _) => f64::INFINITY,
        (
            HighsModelStatus::Optimal
            | HighsModelStatus::ReachedTimeLimit
            | HighsModelStatus::ReachedSolutionLimit,
            Wholes::Searched { cutoff, .. },
        ) => solved
            .double_info_value(c"mip_dual_bound")
            .map_or(f64::NEG_INFINITY, |bound| bound.min(cutoff)),
        (HighsModelStatus::Optimal, _) => point
            .as_ref()
            .map_or(f64::NEG_INFINITY, |point| program.cost(point)),
        _ => f64::NEG_INFINITY,
    };
    Answer { point, bound }
}
