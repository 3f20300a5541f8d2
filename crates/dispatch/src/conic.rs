//! A model in Clarabel's form: minimise ½xᵀPx + qᵀx with b − Ax in a product of cones.

use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::field::{Field, GERMS, MEAN, REST};
use crate::program::{Item, Model, Solution, Stop, Verdict};

/// The dual objective of an elastic model above which it counts as proof, in per unit.
const PROOF: f64 = 1e-7;

struct Builder<'a> {
    model: &'a Model,
    /// The first variable of each step; then of the σs, which the excesses follow.
    starts: Vec<usize>,
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    b: Vec<f64>,
    q: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

pub(crate) fn solve(model: &Model, stop: &Stop) -> Solution {
    let mut builder = Builder::new(model);
    let balances = builder.balance();
    let first_limit = builder.limits();
    builder.deviations();
    let p = builder.cost();
    let (rows, columns, values) = std::mem::take(&mut builder.entries);
    let a = CscMatrix::new_from_triplets(builder.b.len(), builder.q.len(), rows, columns, values);

    let mut solution = Solution {
        verdict: if stop.is_late() {
            Verdict::OutOfTime
        } else {
            Verdict::Stalled
        },
        variables: Field::zeros(&model.widths, |_| model.devices.len()),
        energy_prices: Vec::new(),
        row_duals: Vec::new(),
        relative_gap: f64::INFINITY,
        iterations: 0,
        proves_infeasible: false,
    };
    if stop.is_late() {
        return solution;
    }
    let Ok(mut solver) = DefaultSolver::new(
        &p,
        &builder.q,
        &a,
        &builder.b,
        &builder.cones,
        settings(stop),
    ) else {
        return solution;
    };
    solver.solve();
    let found = &solver.solution;
    for (t, i) in
        (0..model.widths.len()).flat_map(|t| (0..model.devices.len()).map(move |i| (t, i)))
    {
        builder.columns(t).for_each(|column| {
            solution.variables.row_mut(t, i)[column] = found.x[builder.variable(t, i, column)]
        });
    }
    solution.energy_prices = balances.iter().map(|&row| -found.z[row]).collect();
    solution.row_duals = found.z[first_limit..][..model.rows.len()].to_vec();
    solution.relative_gap = (found.obj_val - found.obj_val_dual).abs()
        / (found.obj_val + model.constant_cost).abs().max(1.0);
    solution.iterations = found.iterations as usize;
    solution.verdict = match found.status {
        SolverStatus::Solved => Verdict::Solved,
        SolverStatus::AlmostSolved if solution.relative_gap <= stop.acceptable_gap() => {
            Verdict::Solved
        }
        SolverStatus::PrimalInfeasible => Verdict::Infeasible,
        SolverStatus::MaxTime => Verdict::OutOfTime,
        _ => Verdict::Stalled,
    };
    solution.proves_infeasible =
        model.is_elastic && solution.verdict == Verdict::Solved && found.obj_val_dual > PROOF;
    solution
}

fn settings(stop: &Stop) -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        direct_solve_method: "faer".into(),
        max_threads: u32::try_from(stop.threads).unwrap_or(1),
        time_limit: stop.deadline.map_or(f64::INFINITY, |end| {
            end.saturating_duration_since(Instant::now()).as_secs_f64()
        }),
        tol_gap_abs: stop.tolerance,
        tol_gap_rel: stop.tolerance,
        tol_feas: stop.tolerance.min(1e-8),
        ..DefaultSettings::default()
    }
}

impl<'a> Builder<'a> {
    fn new(model: &'a Model) -> Self {
        let mut starts = vec![0];
        for (t, width) in model.widths.iter().enumerate() {
            starts.push(starts[t] + model.devices.len() * (width - 1));
        }
        let q = vec![0.0; starts[model.widths.len()] + model.items.len()];
        Self {
            model,
            starts,
            entries: Default::default(),
            b: Vec::new(),
            q,
            cones: Vec::new(),
        }
    }

    fn columns(&self, step: usize) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(MEAN).chain(GERMS..self.model.widths[step])
    }

    fn variable(&self, step: usize, device: usize, column: usize) -> usize {
        self.starts[step] + device * (self.model.widths[step] - 1) + column.saturating_sub(1)
    }

    fn sigma(&self, item: usize) -> usize {
        self.starts[self.model.widths.len()] + item
    }

    /// Adds a term to the row of A that the next entry of b will close.
    fn term(&mut self, variable: usize, weight: f64) {
        if weight != 0.0 {
            self.entries.0.push(self.b.len());
            self.entries.1.push(variable);
            self.entries.2.push(weight);
        }
    }

    fn device_terms(
        &mut self,
        step: usize,
        device: usize,
        is_change: bool,
        column: usize,
        weight: f64,
    ) {
        self.term(self.variable(step, device, column), weight);
        if is_change && step > 0 && column < self.model.widths[step - 1] {
            self.term(self.variable(step - 1, device, column), -weight);
        }
    }

    fn coupling_terms(&mut self, step: usize, row: usize, column: usize, weight: f64) {
        for i in 0..self.model.devices.len() {
            self.device_terms(
                step,
                i,
                i >= self.model.generators,
                column,
                weight * self.model.coupling[step][(row, i)],
            );
        }
    }

    fn item_terms(&mut self, item: &Item, column: usize, weight: f64) {
        match item.variable.checked_sub(self.model.devices.len()) {
            Some(line) => self.coupling_terms(item.step, 1 + line, column, weight * item.gain),
            None => self.device_terms(
                item.step,
                item.variable,
                item.is_change,
                column,
                weight * item.gain,
            ),
        }
    }

    /// Returns the row of each step's mean.
    fn balance(&mut self) -> Vec<usize> {
        let mut means = Vec::new();
        for t in 0..self.model.widths.len() {
            means.push(self.b.len());
            for column in self.columns(t) {
                self.coupling_terms(t, 0, column, 1.0);
                self.b.push(-self.model.imbalance.row(t, 0)[column]);
            }
        }
        self.cones.push(SupportedConeT::ZeroConeT(self.b.len()));
        means
    }

    /// Returns the first row.
    fn limits(&mut self) -> usize {
        let (model, first, first_excess) = (self.model, self.b.len(), self.q.len());
        for (index, item) in model.items.iter().enumerate() {
            for row in &model.rows[item.rows.clone()] {
                self.item_terms(item, MEAN, row.on_mean);
                self.term(self.sigma(index), row.on_std);
                if let Some(penalty) = row.penalty {
                    self.term(self.q.len(), -1.0);
                    self.q.push(penalty);
                }
                self.b.push(row.bound - row.on_mean * item.offset[MEAN]);
            }
        }
        for excess in first_excess..self.q.len() {
            self.term(excess, -1.0);
            self.b.push(0.0);
        }
        self.cones
            .push(SupportedConeT::NonnegativeConeT(self.b.len() - first));
        first
    }

    /// ‖coefficients‖ ≤ σ for each item.
    fn deviations(&mut self) {
        let model = self.model;
        for (index, item) in model.items.iter().enumerate() {
            let first = self.b.len();
            self.term(self.sigma(index), -1.0);
            self.b.push(0.0);
            if item.offset[REST] != 0.0 {
                self.b.push(item.offset[REST]);
            }
            for column in GERMS..model.widths[item.step] {
                self.item_terms(item, column, -1.0);
                self.b.push(item.offset.get(column).copied().unwrap_or(0.0));
            }
            self.cones.push(match self.b.len() - first {
                1 => SupportedConeT::NonnegativeConeT(1),
                size => SupportedConeT::SecondOrderConeT(size),
            });
        }
    }

    /// Fills in q and returns P.
    fn cost(&mut self) -> CscMatrix<f64> {
        let (mut places, mut values) = (Vec::new(), Vec::new());
        for t in 0..self.model.widths.len() {
            for (i, device) in self.model.devices.iter().enumerate() {
                let mean = self.variable(t, i, MEAN);
                self.q[mean] = device.linear;
                if device.quadratic > 0.0 {
                    places.extend(self.columns(t).map(|column| self.variable(t, i, column)));
                    values.resize(places.len(), device.quadratic);
                }
            }
        }
        match values.is_empty() {
            true => CscMatrix::zeros((self.q.len(), self.q.len())),
            false => CscMatrix::new_from_triplets(
                self.q.len(),
                self.q.len(),
                places.clone(),
                places,
                values,
            ),
        }
    }
}
