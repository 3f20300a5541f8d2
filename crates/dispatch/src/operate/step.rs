//! One step of operation as a small program: set points within their spans, and what is lost or overloaded.

use ndarray::{Array1, Array2, ArrayView1, Axis, s};

use crate::linear_day::FailureCosts;
use crate::problem::Problem;
use crate::solver::linear::{Linear, Term, Value, solve_interior};
use crate::terms::{Kind, Span};

/// A line gets its row once it is overloaded by more than this.
const BROKEN_MW: f64 = 1e-6;

#[derive(Debug, Clone, Copy)]
pub(super) enum Goal {
    LeastLost,
    LeastOverload,
    /// To what is asked, by the sum of squares.
    Nearest,
    /// A reservoir keeps to what is asked unless load would be lost.
    Cheapest(FailureCosts),
}

/// The most that may be unserved or spilled, and that lines may be overloaded, each in sum.
#[derive(Debug, Clone, Copy)]
pub(super) struct Allowed {
    pub lost_mw: f64,
    pub overload_mw: f64,
}

impl Allowed {
    pub const NOTHING: Self = Self {
        lost_mw: 0.0,
        overload_mw: 0.0,
    };
    pub const ANYTHING: Self = Self {
        lost_mw: f64::INFINITY,
        overload_mw: f64::INFINITY,
    };
}

#[derive(Debug, Clone)]
pub(super) struct SetPoints {
    /// By injector.
    pub injections_mw: Array1<f64>,
    /// By bus.
    pub unserved_mw: Array1<f64>,
    pub spilled_mw: Array1<f64>,
    /// By branch.
    pub overload_mw: Array1<f64>,
}

pub(super) struct Step<'a> {
    pub problem: &'a Problem,
    pub step: usize,
    /// By injector: what is asked of each device, and each disturbance as it was measured.
    pub asked_mw: ArrayView1<'a, f64>,
    /// By device.
    pub spans_mw: Vec<Span>,
    /// The lines that have a row.
    pub watched: Vec<usize>,
}

/// By injector, and by bus.
struct Variables {
    injections: Vec<Value>,
    unserved: Vec<Value>,
    spilled: Vec<Value>,
}

impl Step<'_> {
    /// What is asked, as far as each device's span allows, with nothing unserved or spilled.
    pub fn as_asked(&self) -> SetPoints {
        let mut injections_mw = self.asked_mw.to_owned();
        for (mw, span) in injections_mw.iter_mut().zip(&self.spans_mw) {
            *mw = span.clamp(*mw);
        }
        let none = Array1::zeros(self.problem.case.buses.len());
        self.set_points(injections_mw, none.clone(), none)
    }

    /// The largest of any island.
    pub fn imbalance_mw(&self, points: &SetPoints) -> f64 {
        let surplus_mw = self.problem.grid.balance.dot(&points.injections_mw)
            - self.problem.grid.demand_mw.column(self.step);
        surplus_mw.fold(0.0, |most, mw| most.max(mw.abs()))
    }

    /// None if no set points keep within what is allowed.
    pub fn solve(&mut self, goal: Goal, allowed: Allowed) -> Option<SetPoints> {
        loop {
            let mut program = Linear::default();
            let variables = self.add_variables(&mut program, goal, allowed);
            self.add_balances(&mut program, &variables);
            self.add_lines(&mut program, &variables, goal, allowed);
            let point = solve_interior(&program).point?;
            let at = |values: &[Value]| {
                values
                    .iter()
                    .map(|value| value.at(&point))
                    .collect::<Array1<f64>>()
            };
            let points = self.set_points(
                at(&variables.injections),
                at(&variables.unserved),
                at(&variables.spilled),
            );
            let is_new = |line: &usize| {
                points.overload_mw[*line] > BROKEN_MW && !self.watched.contains(line)
            };
            let more: Vec<usize> = (0..points.overload_mw.len()).filter(is_new).collect();
            if more.is_empty() || matches!(goal, Goal::LeastLost) {
                return Some(points);
            }
            self.watched.extend(more);
        }
    }

    fn line_span_mw(&self, line: usize) -> Span {
        self.problem.of_kind(Kind::Line, &self.problem.limits)
            [line * self.problem.setup.steps() + self.step]
            .span()
    }

    fn set_points(
        &self,
        injections_mw: Array1<f64>,
        unserved_mw: Array1<f64>,
        spilled_mw: Array1<f64>,
    ) -> SetPoints {
        let grid = &self.problem.grid;
        let relief_mw = grid
            .network
            .flows_mw((&unserved_mw - &spilled_mw).view().insert_axis(Axis(1)));
        let flows_mw = grid
            .ptdf
            .slice(s![..grid.branches(), ..])
            .dot(&injections_mw);
        let overload = |line: usize| {
            let flow_mw =
                flows_mw[line] + grid.fixed_flow_mw[[line, self.step]] + relief_mw[[line, 0]];
            (flow_mw - self.line_span_mw(line).clamp(flow_mw)).abs()
        };
        SetPoints {
            overload_mw: (0..grid.branches()).map(overload).collect(),
            injections_mw,
            unserved_mw,
            spilled_mw,
        }
    }

    fn add_variables(&self, program: &mut Linear, goal: Goal, allowed: Allowed) -> Variables {
        let injections = (0..self.asked_mw.len())
            .map(|i| self.add_injection(program, i, goal))
            .collect();
        let price = match goal {
            Goal::LeastLost => 1.0,
            Goal::Cheapest(costs) => costs.lost_load_per_mwh,
            Goal::LeastOverload | Goal::Nearest => 0.0,
        };
        let (taken_mw, given_mw) = self.forced_mw();
        let mut losses = |most_mw: Vec<f64>| -> Vec<Value> {
            most_mw
                .into_iter()
                .map(|mw| program.amount(if allowed.lost_mw > 0.0 { mw } else { 0.0 }, price))
                .collect()
        };
        let (unserved, spilled) = (losses(taken_mw), losses(given_mw));
        program.at_most(
            unserved.iter().chain(&spilled).map(|&lost| (1.0, lost)),
            allowed.lost_mw,
        );
        Variables {
            injections,
            unserved,
            spilled,
        }
    }

    fn add_injection(&self, program: &mut Linear, i: usize, goal: Goal) -> Value {
        let asked_mw = self.asked_mw[i];
        let Some(&span_mw) = self.spans_mw.get(i) else {
            return Value::Known(asked_mw);
        };
        let injector = &self.problem.injectors[i];
        let mw = program.variable(span_mw);
        let mut hinge = |direction: f64, at_mw: f64, price: f64| {
            let past = program.amount(f64::INFINITY, price);
            program.at_most([(direction, mw), (-1.0, past)], direction * at_mw);
        };
        match goal {
            _ if span_mw.low == span_mw.high => {}
            Goal::Nearest => {
                program.charge_square(mw, 1.0);
                program.charge(mw, -2.0 * asked_mw);
            }
            Goal::Cheapest(costs) if injector.reservoir().is_some() => {
                hinge(1.0, asked_mw, 0.9 * costs.lost_load_per_mwh);
                hinge(-1.0, asked_mw, 0.9 * costs.lost_load_per_mwh);
            }
            Goal::Cheapest(_) => {
                for kink in &injector.cost.kinks {
                    hinge(1.0, kink.at_mw, kink.rise_per_mwh);
                }
                program.charge_square(mw, injector.cost.c2);
                program.charge(mw, injector.c1(self.step));
            }
            Goal::LeastLost | Goal::LeastOverload => {}
        }
        mw
    }

    /// By bus: what it takes whatever the set points are, which may go unserved, and what it gives, which may be spilled.
    fn forced_mw(&self) -> (Vec<f64>, Vec<f64>) {
        let grid = &self.problem.grid;
        let demand_mw = grid.bus_demand_mw.column(self.step);
        let mut taken_mw: Vec<f64> = demand_mw.iter().map(|mw| mw.max(0.0)).collect();
        let mut given_mw: Vec<f64> = demand_mw.iter().map(|mw| (-mw).max(0.0)).collect();
        for (i, injector) in self.problem.injectors.iter().enumerate() {
            let least_mw = self
                .spans_mw
                .get(i)
                .map_or(self.asked_mw[i], |span| span.clamp(0.0));
            for port in &injector.ports {
                if let Some(bus) = grid.network.bus_index(port.bus) {
                    taken_mw[bus] += (-port.weight * least_mw).max(0.0);
                    given_mw[bus] += (port.weight * least_mw).max(0.0);
                }
            }
        }
        (taken_mw, given_mw)
    }

    fn add_balances(&self, program: &mut Linear, variables: &Variables) {
        let grid = &self.problem.grid;
        for (island, shares) in grid.balance.rows().into_iter().enumerate() {
            let is_here = grid
                .network
                .islands()
                .iter()
                .map(|&of_bus| f64::from(of_bus == island));
            program.equal(
                variables.weighted(shares, is_here),
                grid.demand_mw[[island, self.step]],
            );
        }
    }

    fn add_lines(&self, program: &mut Linear, variables: &Variables, goal: Goal, allowed: Allowed) {
        let price = match goal {
            Goal::LeastLost => return,
            Goal::LeastOverload => 1.0,
            Goal::Nearest => 0.0,
            Goal::Cheapest(costs) => costs.overload_per_mwh,
        };
        let grid = &self.problem.grid;
        let picked = Array2::from_shape_fn((grid.branches(), self.watched.len()), |(line, k)| {
            f64::from(self.watched[k] == line)
        });
        let by_bus = grid.network.ptdf_transposed(picked.view());
        let mut overloads = Vec::new();
        for (&line, by_bus) in self.watched.iter().zip(by_bus.columns()) {
            let mut flow = variables.weighted(grid.ptdf.row(line), by_bus.iter().copied());
            flow.push((grid.fixed_flow_mw[[line, self.step]], Value::ONE));
            for sign in [-1.0, 1.0] {
                let overload = program.amount(
                    if allowed.overload_mw > 0.0 {
                        f64::INFINITY
                    } else {
                        0.0
                    },
                    price,
                );
                flow.push((sign, overload));
                overloads.push((1.0, overload));
            }
            program.within(flow, self.line_span_mw(line));
        }
        program.at_most(overloads, allowed.overload_mw);
    }
}

impl Variables {
    fn weighted(
        &self,
        by_injector: ArrayView1<f64>,
        by_bus: impl Iterator<Item = f64>,
    ) -> Vec<Term> {
        let mut terms: Vec<Term> = by_injector
            .iter()
            .copied()
            .zip(self.injections.iter().copied())
            .collect();
        for (bus, weight) in by_bus.enumerate() {
            terms.extend([(weight, self.unserved[bus]), (-weight, self.spilled[bus])]);
        }
        terms
    }
}
