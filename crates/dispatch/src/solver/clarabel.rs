//! A program in Clarabel's form: minimise ½xᵀPx + qᵀx with b − Ax in a product of cones.

use std::time::Instant;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::math::{GERMS, MEAN, UNANSWERED};
use crate::solver::program::{Budget, ConeProgram, Item, Solution, Verdict};

/// The dual objective of an elastic program above which it counts as proof, in per unit.
const PROOF: f64 = 1e-7;

/// A bound beyond this stands for none, and would spoil the scaling. The check of the plan still holds it.
const FAR: f64 = 1e5;

struct Builder<'a> {
    program: &'a ConeProgram,
    /// The first variable of each chain at each step; then of the σs, which the excesses follow.
    starts: Vec<usize>,
    entries: (Vec<usize>, Vec<usize>, Vec<f64>),
    b: Vec<f64>,
    q: Vec<f64>,
    cones: Vec<SupportedConeT<f64>>,
}

pub(crate) fn solve(program: &ConeProgram, budget: &Budget) -> Solution {
    let mut builder = Builder::new(program);
    let balances = builder.balance();
    let first_limit = builder.limits();
    builder.deviations();
    let p = builder.cost();
    let (rows, columns, values) = std::mem::take(&mut builder.entries);
    let a = CscMatrix::new_from_triplets(builder.b.len(), builder.q.len(), rows, columns, values);

    if budget.is_late() {
        return Solution::none(program, Verdict::OutOfTime);
    }
    let mut solution = Solution::none(program, Verdict::Stalled);
    let Ok(mut solver) = DefaultSolver::new(
        &p,
        &builder.q,
        &a,
        &builder.b,
        &builder.cones,
        settings(budget),
    ) else {
        return solution;
    };
    solver.solve();
    let found = &solver.solution;
    for (t, i) in
        (0..program.widths.len()).flat_map(|t| (0..program.chains.len()).map(move |i| (t, i)))
    {
        for column in builder.columns(t) {
            if let Some(variable) = builder.variable(t, i, column) {
                solution.variables.row_mut(t, i)[column] = found.x[variable];
            }
        }
    }
    solution.energy_prices = balances.iter().map(|&row| -found.z[row]).collect();
    solution.row_duals = found.z[first_limit..][..program.rows.len()].to_vec();
    solution.relative_gap = (found.obj_val - found.obj_val_dual).abs()
        / (found.obj_val + program.constant_cost).abs().max(1.0);
    solution.iterations = found.iterations as usize;
    solution.verdict = match found.status {
        SolverStatus::Solved => Verdict::Solved,
        SolverStatus::AlmostSolved if solution.relative_gap <= budget.acceptable_gap() => {
            Verdict::Solved
        }
        SolverStatus::PrimalInfeasible => Verdict::Infeasible,
        SolverStatus::DualInfeasible => Verdict::Unbounded,
        SolverStatus::MaxTime => Verdict::OutOfTime,
        _ => Verdict::Stalled,
    };
    solution.proves_infeasible =
        program.is_elastic && solution.verdict == Verdict::Solved && found.obj_val_dual > PROOF;
    solution
}

fn settings(budget: &Budget) -> DefaultSettings<f64> {
    DefaultSettings {
        verbose: false,
        direct_solve_method: "faer".into(),
        max_threads: u32::try_from(budget.threads).unwrap_or(1),
        time_limit: budget.deadline.map_or(f64::INFINITY, |end| {
            end.saturating_duration_since(Instant::now()).as_secs_f64()
        }),
        tol_gap_abs: budget.tolerance,
        tol_gap_rel: budget.tolerance,
        tol_feas: budget.feasibility.min(1e-8),
        ..DefaultSettings::default()
    }
}

impl<'a> Builder<'a> {
    fn new(program: &'a ConeProgram) -> Self {
        let chains = program.chains.len();
        let mut counts: Vec<usize> = program
            .widths
            .iter()
            .flat_map(|width| vec![width - 1; chains])
            .collect();
        for fixed in &program.fixed {
            counts[fixed.step * chains + fixed.chain] = fixed.from_column.saturating_sub(1);
        }
        let mut starts = vec![0];
        for (k, count) in counts.iter().enumerate() {
            starts.push(starts[k] + count);
        }
        let q = vec![0.0; starts[counts.len()] + program.items.len()];
        Self {
            program,
            starts,
            entries: Default::default(),
            b: Vec::new(),
            q,
            cones: Vec::new(),
        }
    }

    fn columns(&self, step: usize) -> impl Iterator<Item = usize> + use<> {
        std::iter::once(MEAN).chain(GERMS..self.program.widths[step])
    }

    /// None if it is fixed.
    fn variable(&self, step: usize, chain: usize, column: usize) -> Option<usize> {
        let k = step * self.program.chains.len() + chain;
        Some(self.starts[k] + column.saturating_sub(1))
            .filter(|&variable| variable < self.starts[k + 1])
    }

    fn sigma(&self, item: usize) -> usize {
        self.starts[self.starts.len() - 1] + item
    }

    /// Adds a term to the row of A that the next entry of b will close.
    fn term(&mut self, variable: usize, weight: f64) {
        if weight != 0.0 {
            self.entries.0.push(self.b.len());
            self.entries.1.push(variable);
            self.entries.2.push(weight);
        }
    }

    fn chain_terms(
        &mut self,
        step: usize,
        chain: usize,
        is_change: bool,
        column: usize,
        weight: f64,
    ) {
        if let Some(variable) = self.variable(step, chain, column) {
            self.term(variable, weight);
        }
        if is_change
            && step > 0
            && let Some(before) = self.variable(step - 1, chain, column)
        {
            self.term(before, -weight * self.program.chains[chain].retention);
        }
    }

    fn coupling_terms(&mut self, step: usize, row: usize, column: usize, weight: f64) {
        for i in 0..self.program.chains.len() {
            self.chain_terms(
                step,
                i,
                i >= self.program.first_sum,
                column,
                weight * self.program.coupling[step][(row, i)],
            );
        }
    }

    fn item_terms(&mut self, item: &Item, column: usize, weight: f64) {
        match self.program.coupling_row(item) {
            Some(row) => self.coupling_terms(item.step, row, column, weight * item.gain),
            None => self.chain_terms(
                item.step,
                item.variable,
                item.is_change,
                column,
                weight * item.gain,
            ),
        }
    }

    /// Returns the row of each balance's mean.
    fn balance(&mut self) -> Vec<usize> {
        let mut means = Vec::new();
        for t in 0..self.program.widths.len() {
            for balance in 0..self.program.balances {
                means.push(self.b.len());
                for column in self.columns(t) {
                    self.coupling_terms(t, balance, column, 1.0);
                    self.b.push(-self.program.imbalance.row(t, balance)[column]);
                }
            }
        }
        self.cones.push(SupportedConeT::ZeroConeT(self.b.len()));
        means
    }

    /// Returns the first row.
    fn limits(&mut self) -> usize {
        let (program, first, first_excess) = (self.program, self.b.len(), self.q.len());
        for (index, item) in program.items.iter().enumerate() {
            for row in &program.rows[item.rows.clone()] {
                if row.bound > FAR {
                    self.b.push(1.0);
                    continue;
                }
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
        let program = self.program;
        for (index, item) in program.items.iter().enumerate() {
            let first = self.b.len();
            self.term(self.sigma(index), -1.0);
            self.b.push(0.0);
            if item.offset[UNANSWERED] != 0.0 {
                self.b.push(item.offset[UNANSWERED]);
            }
            for column in GERMS..program.widths[item.step] {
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
        for t in 0..self.program.widths.len() {
            for (i, chain) in self.program.chains.iter().enumerate() {
                let Some(mean) = self.variable(t, i, MEAN) else {
                    continue;
                };
                self.q[mean] = self.program.linear[t][i];
                if chain.quadratic > 0.0 {
                    places.extend(
                        self.columns(t)
                            .filter_map(|column| self.variable(t, i, column)),
                    );
                    values.resize(places.len(), chain.quadratic);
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
