//! A program without whole numbers, by Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use super::program::{Answer, Linear};
use crate::terms::Span;

/// The rows of Ax ≤ b or Ax = b.
#[derive(Default)]
struct Constraints {
    rows: Vec<usize>,
    columns: Vec<usize>,
    weights: Vec<f64>,
    b: Vec<f64>,
}

impl Constraints {
    fn push(&mut self, weights: &[(usize, f64)], sign: f64, bound: f64) {
        for &(column, weight) in weights {
            self.rows.push(self.b.len());
            self.columns.push(column);
            self.weights.push(sign * weight);
        }
        self.b.push(sign * bound);
    }

    fn push_sides(&mut self, weights: &[(usize, f64)], span: Span) {
        for (sign, bound) in [(-1.0, span.low), (1.0, span.high)] {
            if bound.is_finite() {
                self.push(weights, sign, bound);
            }
        }
    }
}

pub(crate) fn solve_interior(program: &Linear) -> Answer {
    if program.is_contradicted {
        return Answer::INFEASIBLE;
    }
    let size = program.columns.len();
    if size == 0 {
        return Answer {
            point: Some(Vec::new()),
            bound: program.constant_cost,
        };
    }
    let mut constraints = Constraints::default();
    let (equal, unequal): (Vec<_>, Vec<_>) = program
        .rows
        .iter()
        .partition(|row| row.span.low == row.span.high);
    for row in &equal {
        constraints.push(&row.weights, 1.0, row.span.high);
    }
    for row in unequal {
        constraints.push_sides(&row.weights, row.span);
    }
    for (place, column) in program.columns.iter().enumerate() {
        constraints.push_sides(&[(place, 1.0)], column.span);
    }
    let Constraints {
        rows,
        columns,
        weights,
        b,
    } = constraints;
    let a = CscMatrix::new_from_triplets(b.len(), size, rows, columns, weights);
    let cones = [
        SupportedConeT::ZeroConeT(equal.len()),
        SupportedConeT::NonnegativeConeT(b.len() - equal.len()),
    ];
    let squares = program.columns.iter().map(|column| 2.0 * column.quadratic);
    let p = CscMatrix::new_from_triplets(
        size,
        size,
        (0..size).collect(),
        (0..size).collect(),
        squares.collect(),
    );
    let q: Vec<f64> = program.columns.iter().map(|column| column.cost).collect();
    let Ok(mut solver) = DefaultSolver::new(&p, &q, &a, &b, &cones, settings()) else {
        return Answer::UNKNOWN;
    };
    solver.solve();
    match solver.solution.status {
        SolverStatus::Solved | SolverStatus::AlmostSolved => {
            let within = program
                .columns
                .iter()
                .zip(&solver.solution.x)
                .map(|(column, &x)| column.span.clamp(x));
            Answer {
                point: Some(within.collect()),
                bound: program.constant_cost + solver.solution.obj_val_dual,
            }
        }
        SolverStatus::PrimalInfeasible => Answer::INFEASIBLE,
        _ => Answer::UNKNOWN,
    }
}

fn settings() -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        direct_solve_method: "qdldl".into(),
        tol_gap_abs: 1e-9,
        tol_gap_rel: 1e-10,
        tol_feas: 1e-10,
        reduced_tol_feas: 1e-7,
        ..DefaultSettings::default()
    }
}
