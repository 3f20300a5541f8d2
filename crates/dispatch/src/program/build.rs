//! A problem's island → its program.

use gustflow_grid::Cost;
use ndarray::{Array2, Axis, s};

use super::{Basis, Candidate, Device, Program};
use crate::field::{Field, GERMS, MEAN, add_scaled};
use crate::policy::product;
use crate::setup::{curvature, slopes};
use crate::{Balancing, Kind, Moments, Problem, Quantity};

/// The injectors of one island, by their rows in the policy.
struct Members {
    generators: Vec<usize>,
    pinned: Vec<(usize, f64)>,
    storage: Vec<usize>,
    disturbances: Vec<usize>,
}

impl Program {
    /// One program for each island with a device. Islands share nothing, so each is solved alone.
    pub fn all(problem: &Problem) -> Vec<Program> {
        let mut islands = problem.grid.injector_island[..problem.device_count()].to_vec();
        islands.sort_unstable();
        islands.dedup();
        islands
            .into_iter()
            .map(|island| Self::new(problem, island))
            .collect()
    }

    fn new(problem: &Problem, island: usize) -> Self {
        let (setup, grid) = (&problem.setup, &problem.grid);
        let members = Members::of(problem, island);
        let injectors = [&members.generators[..], &members.storage].concat();
        let own: Vec<usize> = members
            .disturbances
            .iter()
            .map(|j| j - problem.device_count())
            .collect();
        let base_mw = base_mw(problem, island, &own, injectors.len());
        let factors: Vec<_> = (0..setup.steps())
            .map(|t| setup.uncertainty.factor_at(t).select(Axis(0), &own) / base_mw)
            .collect();
        let basis = if setup.balancing == Balancing::Global {
            Basis::global(&factors)
        } else {
            Basis::local(&factors)
        };
        let widths: Vec<usize> = basis.known.iter().map(|known| GERMS + known).collect();
        let lines: Vec<usize> = (0..grid.ptdf.nrows())
            .filter(|&l| grid.branch_island(l) == island)
            .collect();
        let columns = [&injectors[..], &members.disturbances].concat();
        let mut program = Self {
            island,
            base_mw,
            cost_scale: typical_price(problem, &members.generators) * base_mw * setup.step_hours,
            deviations: Field::zeros(&widths, |_| own.len()),
            imbalance: Field::zeros(&widths, |_| 1),
            ptdf: Array2::from_shape_fn((lines.len(), columns.len()), |(l, i)| {
                grid.ptdf[[lines[l], columns[i]]]
            }),
            generators: members.generators.len(),
            pinned: members.pinned.clone(),
            devices: vec![Device::default(); injectors.len()],
            kinks: Vec::new(),
            constant_cost: 0.0,
            candidates: Vec::new(),
            injectors,
            widths,
            basis,
        };
        program.add_costs(problem);
        let flows: Vec<_> = factors
            .iter()
            .enumerate()
            .map(|(t, f)| program.add_injections(problem, &members, &lines, t, f))
            .collect();
        program.add_candidates(problem, &lines, &flows);
        program
    }

    fn add_costs(&mut self, problem: &Problem) {
        let (base, per_step) = (self.base_mw, problem.setup.step_hours / self.cost_scale);
        let cost = |i: usize| &problem.setup.generators[i].cost;
        let mut constant: f64 = self.pinned.iter().map(|&(i, mw)| cost(i).at(mw)).sum();
        for (device, &i) in self
            .devices
            .iter_mut()
            .zip(&self.injectors[..self.generators])
        {
            let (mut slope, mut kinks) = (0.0, Vec::new());
            if let Cost::Polynomial { c1, c0, .. } = cost(i) {
                (slope, constant) = (*c1, constant + c0);
            } else if let Cost::Piecewise(points) = cost(i) {
                let slopes: Vec<f64> = slopes(points).collect();
                (slope, constant) = (slopes[0], constant + points[0].1 - slopes[0] * points[0].0);
                let all = slopes
                    .windows(2)
                    .zip(&points[1..])
                    .map(|(s, point)| (point.0 / base, (s[1] - s[0]) * base * per_step));
                kinks.extend(all.filter(|&(_, rise)| rise > 1e-10));
            }
            *device = Device {
                quadratic: 2.0 * curvature(cost(i)) * base * base * per_step,
                linear: slope * base * per_step,
            };
            self.kinks.push(kinks);
        }
        self.constant_cost = constant * per_step * self.widths.len() as f64;
    }

    /// Fills in a step's deviations and imbalance. Returns what each line carries besides.
    fn add_injections(
        &mut self,
        problem: &Problem,
        members: &Members,
        lines: &[usize],
        t: usize,
        factor: &Array2<f64>,
    ) -> Vec<Moments> {
        let grid = &problem.grid;
        let answered = self.basis.project(t, factor.view());
        for (j, row) in answered.rows().into_iter().enumerate() {
            self.deviations.row_mut(t, j)[GERMS..]
                .iter_mut()
                .zip(row)
                .for_each(|(out, &x)| *out = x);
            add_scaled(self.imbalance.row_mut(t, 0), 1.0, self.deviations.row(t, j));
        }
        let mean_mw = |&j: &usize| {
            (
                j,
                problem.setup.uncertainty.mean_mw()[[j - problem.device_count(), t]],
            )
        };
        let certain: Vec<(usize, f64)> = members
            .disturbances
            .iter()
            .map(mean_mw)
            .chain(self.pinned.iter().copied())
            .collect();
        let injected: f64 = certain.iter().map(|(_, mw)| mw).sum();
        self.imbalance.row_mut(t, 0)[MEAN] =
            (injected - grid.demand_mw[[self.island, t]]) / self.base_mw;

        // Under global balancing, what cancels in the sum still loads the lines.
        let unanswered = match problem.setup.balancing {
            Balancing::Local => Array2::zeros((factor.nrows(), 0)),
            Balancing::Global => factor - &self.basis.lift(answered.view(), factor.ncols()),
        };
        let rest = product(
            self.ptdf.slice(s![.., self.devices.len()..]),
            unanswered.view(),
        );
        let line = |(&l, rest): (&usize, ndarray::ArrayView1<f64>)| {
            let flow_mw = grid.fixed_flow_mw[[l, t]]
                + certain
                    .iter()
                    .map(|&(i, mw)| grid.ptdf[[l, i]] * mw)
                    .sum::<f64>();
            Moments {
                mean: flow_mw / self.base_mw,
                std: rest.dot(&rest).sqrt(),
            }
        };
        lines.iter().zip(rest.rows()).map(line).collect()
    }

    fn add_candidates(&mut self, problem: &Problem, lines: &[usize], flows: &[Vec<Moments>]) {
        let (setup, base) = (&problem.setup, self.base_mw);
        for (quantity, (&Quantity { kind, index, step }, limit)) in
            problem.quantities.iter().zip(&problem.limits).enumerate()
        {
            let source = match kind {
                Kind::Generation | Kind::Ramp => self.injectors.binary_search(&index),
                Kind::StoragePower | Kind::StorageEnergy => self
                    .injectors
                    .binary_search(&(setup.generators.len() + index)),
                Kind::Line => lines.binary_search(&index),
            };
            let (Ok(source), true) = (source, limit.exists() || kind == Kind::Generation) else {
                continue;
            };
            let (mut gain, mut fixed) = (1.0, Moments::default());
            let mut is_machine_limit = matches!(kind, Kind::Generation | Kind::StoragePower);
            match kind {
                Kind::Ramp if step == 0 => {
                    fixed.mean = -setup.generators[index].previous_mw.unwrap_or(0.0) / base
                }
                Kind::StorageEnergy => {
                    let unit = &setup.storage[index];
                    gain = -setup.step_hours;
                    fixed = Moments {
                        mean: unit.initial_mwh / base,
                        std: unit.initial_std_mwh / base,
                    };
                    is_machine_limit = limit.low <= 0.0 && limit.high >= unit.energy_mwh;
                }
                Kind::Line => fixed = flows[step][source],
                _ => {}
            }
            let limit = limit.in_units_of(base);
            self.candidates.push(Candidate {
                quantity,
                kind,
                step,
                limit,
                source,
                gain,
                fixed,
                is_machine_limit,
            });
        }
        self.candidates.sort_by_key(|candidate| candidate.step);
    }
}

impl Members {
    fn of(problem: &Problem, island: usize) -> Self {
        let here = |range: std::ops::Range<usize>| {
            range
                .filter(|&i| problem.grid.injector_island[i] == island)
                .collect::<Vec<_>>()
        };
        let (first_unit, devices) = (problem.setup.generators.len(), problem.device_count());
        let (mut generators, storage) = (here(0..first_unit), here(first_unit..devices));
        let mut pinned: Vec<_> = generators
            .iter()
            .filter_map(|&i| Some((i, pinned_output_mw(problem, i)?)))
            .collect();
        if pinned.len() == generators.len() && storage.is_empty() {
            // The balance needs a variable.
            pinned.pop();
        }
        generators.retain(|i| pinned.binary_search_by_key(i, |p| p.0).is_err());
        Self {
            generators,
            pinned,
            storage,
            disturbances: here(devices..problem.grid.injector_island.len()),
        }
    }
}

/// The one output that a generator's limits allow at every step, if its ramps allow it too.
fn pinned_output_mw(problem: &Problem, generator: usize) -> Option<f64> {
    let limit = |kind, t| {
        problem
            .position(kind, generator, t)
            .map(|at| problem.limits[at])
    };
    let mw = limit(Kind::Generation, 0)?.high;
    let holds = |t: usize| {
        let ramp = if t == 0 {
            mw - problem.setup.generators[generator]
                .previous_mw
                .unwrap_or(mw)
        } else {
            0.0
        };
        limit(Kind::Generation, t).is_some_and(|l| l.low == mw && l.high == mw)
            && limit(Kind::Ramp, t).is_none_or(|l| (l.low..=l.high).contains(&ramp))
    };
    (0..problem.setup.steps()).all(holds).then_some(mw)
}

/// The power that counts as 1: about what a device injects, whatever base the case has.
fn base_mw(problem: &Problem, island: usize, disturbances: &[usize], devices: usize) -> f64 {
    let peak = |row: ndarray::ArrayView1<f64>| row.fold(0.0, |most: f64, x| most.max(x.abs()));
    let uncertain: f64 = disturbances
        .iter()
        .map(|&j| peak(problem.setup.uncertainty.mean_mw().row(j)))
        .sum();
    let total = peak(problem.grid.demand_mw.row(island)).max(uncertain);
    if total > 1e-6 {
        total / devices as f64
    } else {
        100.0
    }
}

/// The price that counts as 1: the median marginal cost at half output.
fn typical_price(problem: &Problem, generators: &[usize]) -> f64 {
    let marginal = |&i: &usize| {
        let generator = &problem.setup.generators[i];
        let mw = (generator.p_min_mw.max(-1e3) + generator.p_max_mw.min(1e3)) / 2.0;
        (generator.cost.at(mw + 0.5) - generator.cost.at(mw - 0.5)).abs()
    };
    let mut prices: Vec<f64> = generators
        .iter()
        .map(marginal)
        .filter(|&price| price > 1e-9)
        .collect();
    prices.sort_by(f64::total_cmp);
    prices.get(prices.len() / 2).copied().unwrap_or(1.0)
}
