//! A problem's group of islands → the same in per unit, from its ports and forms.

use std::sync::Arc;

use ndarray::{Array2, Axis};

use super::approximation::Approximation;
use super::basis::Basis;
use super::candidate::{Candidate, Source};
use super::last_resort::HUGE;
use super::losses::Linearised;
use super::members::{Freedom, Members};
use super::scaled::ScaledGroup;
use super::units::{base_mw, merit_order, usual_price};
use crate::math::{CausalMatrix, GERMS, MEAN, Packed, add_scaled, product_norms};
use crate::problem::{Balancing, Group, Problem};
use crate::solver::program::{Chain, Fixed};
use crate::terms::{Form, Moments, Span};

/// In the plan of least violation, a MW past what a machine can do weighs this many MW on a line, ramp, band or cap.
const MACHINE_WEIGHT: f64 = 100.0;

/// What is there at a step without the variables and the answered germs.
struct Background {
    lines: Vec<Moments>,
    disturbances: Vec<Moments>,
}

struct Builder<'a> {
    problem: &'a Problem,
    approximation: &'a Approximation,
    /// Their places in the case.
    lines: Vec<usize>,
    /// By injector.
    chain_of: Vec<Option<usize>>,
    scaled: ScaledGroup,
}

impl ScaledGroup {
    pub fn new(problem: &Problem, group: &Group, approximation: &Approximation) -> Self {
        let (setup, grid) = (&problem.setup, &problem.grid);
        let members = Members::of(problem, group, approximation);
        let base_mw = base_mw(problem, group, &members.disturbances, members.moving.len());
        let own: Vec<usize> = members
            .disturbances
            .iter()
            .map(|j| j - problem.device_count())
            .collect();
        let factors: Vec<_> = (0..setup.steps())
            .map(|t| setup.uncertainty.factor_at(t).select(Axis(0), &own) / base_mw)
            .collect();
        let balance = grid.balance.select(Axis(0), &group.islands);
        let basis = match setup.balancing {
            Balancing::Global => Basis::global(
                &factors,
                balance.select(Axis(1), &members.disturbances).view(),
            ),
            Balancing::Local => Basis::local(&factors),
        };
        let widths: Vec<usize> = basis.known.iter().map(|known| GERMS + known).collect();
        let is_here = |line: &usize| {
            group
                .islands
                .binary_search(&grid.branch_island(*line))
                .is_ok()
        };
        let lines: Vec<usize> = (0..grid.ptdf.nrows()).filter(is_here).collect();
        let columns = [&members.moving[..], &members.disturbances].concat();
        let mut chain_of = vec![None; problem.device_count()];
        for (chain, &injector) in members.moving.iter().enumerate() {
            chain_of[injector] = Some(chain);
        }
        let scaled = Self {
            islands: group.islands.clone(),
            base_mw,
            cost_scale: unit_price(problem, group, &chain_of) * base_mw * setup.step_hours,
            chains: Vec::new(),
            linear: vec![Vec::new(); setup.steps()],
            fixed: Vec::new(),
            gains: Array2::ones((setup.steps(), members.moving.len())),
            constant_cost: 0.0,
            deviations: CausalMatrix::zeros(&widths, |_| own.len()),
            imbalance: CausalMatrix::zeros(&widths, |_| group.islands.len()),
            balance: balance.select(Axis(1), &members.moving),
            ptdf: Arc::new(Packed::from_fn(lines.len(), columns.len(), |l, i| {
                grid.ptdf[[lines[l], columns[i]]]
            })),
            candidates: Vec::new(),
            widths,
            basis,
            members,
        };
        let mut builder = Builder {
            problem,
            approximation,
            lines,
            chain_of,
            scaled,
        };
        builder.add_chains();
        builder.add_constant_cost(group);
        let backgrounds: Vec<_> = factors
            .iter()
            .enumerate()
            .map(|(t, factor)| builder.add_injections(group, t, factor))
            .collect();
        builder.add_candidates(&backgrounds);
        builder.scaled
    }
}

/// The price that counts as 1: the usual one, unless a unit that can move would then have a huge one.
fn unit_price(problem: &Problem, group: &Group, chain_of: &[Option<usize>]) -> f64 {
    let dearest = merit_order(problem, group)
        .into_iter()
        .rfind(|offer| chain_of[offer.injector].is_some());
    usual_price(problem, group).max(dearest.map_or(0.0, |offer| offer.price / HUGE))
}

impl Builder<'_> {
    /// From a price per MWh to one per unit and step.
    fn price_pu(&self, per_mwh: f64) -> f64 {
        per_mwh * self.scaled.base_mw * self.problem.setup.step_hours / self.scaled.cost_scale
    }

    fn add_chains(&mut self) {
        for (chain, i) in self.scaled.members.moving.clone().into_iter().enumerate() {
            let injector = &self.problem.injectors[i];
            self.scaled.chains.push(Chain {
                quadratic: self.price_pu(2.0 * injector.cost.c2 * self.scaled.base_mw),

                retention: injector
                    .reservoir()
                    .map_or(1.0, |store| store.losses.retention),
            });
            for (step, freedom) in self.scaled.members.freedom[i].iter().enumerate() {
                let price = self.price_pu(injector.c1(step));
                self.scaled.linear[step].push(price);
                let from_column = match freedom {
                    Freedom::Free => None,
                    Freedom::MeanOnly => Some(GERMS),
                    Freedom::Pinned(_) => Some(MEAN),
                };
                self.scaled
                    .fixed
                    .extend(from_column.map(|from_column| Fixed {
                        step,
                        chain,
                        from_column,
                    }));
                if let Some(losses) = self.approximation.losses.get(&i) {
                    self.scaled.gains[[step, chain]] = 1.0 / losses.slope(step);
                }
            }
        }
    }

    /// It sizes the relative gap, so what held units cost stays out of it.
    fn add_constant_cost(&mut self, group: &Group) {
        let mut hourly = 0.0;
        for &i in group
            .devices
            .iter()
            .filter(|i| !self.approximation.held.contains(i))
        {
            let injector = &self.problem.injectors[i];
            for t in (0..self.scaled.widths.len()).filter(|&t| injector.is_on(t)) {
                let pinned_mw = self.scaled.members.freedom[i][t].pinned_mw();
                hourly += pinned_mw.map_or(injector.cost.c0, |mw| {
                    injector.expected_cost(t, Moments::certain(mw))
                });
            }
        }
        self.scaled.constant_cost = hourly * self.problem.setup.step_hours / self.scaled.cost_scale;
    }

    /// Fills in a step's deviations and imbalances.
    fn add_injections(&mut self, group: &Group, t: usize, factor: &Array2<f64>) -> Background {
        let (problem, scaled) = (self.problem, &mut self.scaled);
        let answered = scaled.basis.project(t, factor.view());
        for (j, row) in answered.rows().into_iter().enumerate() {
            for (out, &x) in scaled.deviations.row_mut(t, j)[GERMS..].iter_mut().zip(row) {
                *out = x;
            }
        }
        let mean_mw =
            |j: usize| problem.setup.uncertainty.mean_mw()[[j - problem.device_count(), t]];
        let mut certain: Vec<(usize, f64)> = scaled
            .members
            .disturbances
            .iter()
            .map(|&j| (j, mean_mw(j)))
            .collect();
        certain.extend(
            group
                .devices
                .iter()
                .filter_map(|&i| Some((i, scaled.members.freedom[i][t].pinned_mw()?))),
        );
        certain.retain(|&(_, mw)| mw != 0.0);
        let injected_mw = |shares: &Array2<f64>, row: usize| {
            certain
                .iter()
                .map(|&(i, mw)| shares[[row, i]] * mw)
                .sum::<f64>()
        };
        for (k, &island) in group.islands.iter().enumerate() {
            let imbalance = scaled.imbalance.row_mut(t, k);
            for (row, &j) in scaled.members.disturbances.iter().enumerate() {
                add_scaled(
                    imbalance,
                    problem.grid.balance[[island, j]],
                    scaled.deviations.row(t, row),
                );
            }
            imbalance[MEAN] = (injected_mw(&problem.grid.balance, island)
                - problem.grid.demand_mw[[island, t]])
                / scaled.base_mw;
        }
        // Under global balancing, what cancels in the sum still loads the lines.
        let unanswered = match problem.setup.balancing {
            Balancing::Local => Array2::zeros((factor.nrows(), 0)),
            Balancing::Global => factor - &scaled.basis.lift(answered.view(), factor.ncols()),
        };
        let on_disturbance = |line, j| scaled.ptdf.at(line, scaled.chains.len() + j);
        let line_stds = product_norms(self.lines.len(), on_disturbance, unanswered.view());
        let moments = |mw: f64, std: f64| Moments {
            mean: mw / scaled.base_mw,
            std,
        };
        let flow_mw = |line: usize| {
            problem.grid.fixed_flow_mw[[line, t]] + injected_mw(&problem.grid.ptdf, line)
        };
        Background {
            lines: self
                .lines
                .iter()
                .zip(line_stds)
                .map(|(&line, std)| moments(flow_mw(line), std))
                .collect(),
            disturbances: scaled
                .members
                .disturbances
                .iter()
                .zip(unanswered.rows())
                .map(|(&j, rest)| moments(mean_mw(j), rest.dot(&rest).sqrt()))
                .collect(),
        }
    }

    fn add_candidates(&mut self, backgrounds: &[Background]) {
        let candidate =
            |at: usize| self.candidate(at, &backgrounds[self.problem.quantities[at].step]);
        let mut candidates: Vec<Candidate> = (0..self.problem.quantities.len())
            .filter_map(candidate)
            .collect();
        candidates.sort_by_key(|candidate| candidate.step);
        self.scaled.candidates = candidates;
    }

    /// None if it lies outside the group, or no variable moves it, or nothing holds it.
    fn candidate(&self, at: usize, background: &Background) -> Option<Candidate> {
        let (physics, t) = (self.problem.physics[at], self.problem.quantities[at].step);
        let (members, base_mw) = (&self.scaled.members, self.scaled.base_mw);
        let moves = |of: usize, t: usize| members.freedom[of][t].pinned_mw().is_none();
        let plain = |source, gain, fixed| Candidate {
            quantity: at,
            step: t,
            limit: self.problem.limits[at].in_units_of(base_mw),
            source,
            gain,
            fixed,
            machine: Span::new(
                physics.machine.low / base_mw,
                physics.machine.high / base_mw,
            ),
            weight: 1.0,
            machine_weight: MACHINE_WEIGHT,
            is_seldom_binding: false,
            hinges: Vec::new(),
        };
        let candidate = match physics.form {
            Form::Output(of) => {
                let chain = self.chain_of[of].filter(|_| moves(of, t))?;
                let source = if chain < members.first_reservoir {
                    Source::Level(chain)
                } else {
                    Source::Change(chain)
                };
                self.output(
                    of,
                    plain(source, self.scaled.gains[[t, chain]], Moments::default()),
                )
            }
            Form::Change { of, before_mw } => {
                let chain =
                    self.chain_of[of].filter(|_| moves(of, t) || moves(of, t.saturating_sub(1)))?;
                let before_mw = t
                    .checked_sub(1)
                    .map_or(before_mw, |before| members.pinned_mw(of, before));
                let fixed = Moments::certain((members.pinned_mw(of, t) - before_mw) / base_mw);
                Candidate {
                    is_seldom_binding: true,
                    ..plain(Source::Change(chain), 1.0, fixed)
                }
            }
            Form::Stored(of) => self.stored(
                of,
                plain(
                    Source::Level(self.chain_of[of]?),
                    -self.problem.setup.step_hours,
                    Moments::default(),
                ),
            )?,
            Form::Remainder {
                disturbance,
                share,
                cut,
            } => {
                let chain = self.chain_of[cut].filter(|_| moves(cut, t))?;
                let disturbance = members
                    .disturbances
                    .binary_search(&(self.problem.device_count() + disturbance))
                    .ok()?;
                let there = background.disturbances[disturbance];
                plain(
                    Source::Remainder {
                        chain,
                        disturbance,
                        share,
                    },
                    -1.0,
                    Moments {
                        mean: share * there.mean,
                        std: share * there.std,
                    },
                )
            }
            Form::Flow(branch) => {
                let line = self.lines.binary_search(&branch).ok()?;
                Candidate {
                    is_seldom_binding: true,
                    ..plain(Source::Line(line), 1.0, background.lines[line])
                }
            }
        };
        Some(candidate)
            .filter(|candidate| candidate.limit.exists() || matches!(physics.form, Form::Output(_)))
    }

    fn output(&self, of: usize, mut output: Candidate) -> Candidate {
        let is_free = self.scaled.members.freedom[of][output.step] == Freedom::Free;
        let is_random = is_free && self.scaled.widths[output.step] > GERMS;
        output.weight = MACHINE_WEIGHT;
        for (k, kink) in self.problem.injectors[of].cost.kinks.iter().enumerate() {
            let cells = is_random.then(|| self.approximation.cells(output.quantity, k));
            output.add_hinge(
                1.0,
                kink.at_mw / self.scaled.base_mw,
                self.price_pu(kink.rise_per_mwh),
                cells,
            );
        }
        if let Some(losses) = self.approximation.losses.get(&of) {
            self.charge_losses(of, losses, is_random, &mut output);
        }
        if !is_free {
            output.limit.std_max = f64::INFINITY;
        }
        output
    }

    /// E|x| − sign·μ = (1 − sign)·E x⁺ + (1 + sign)·E x⁻, at the worth of what is lost.
    fn charge_losses(
        &self,
        of: usize,
        losses: &Linearised,
        is_random: bool,
        power: &mut Candidate,
    ) {
        let step = losses.steps[power.step];
        let on_size = self.problem.injectors[of]
            .reservoir()
            .map_or(0.0, |store| store.losses.on_size);
        let price = self.price_pu(step.worth * on_size);
        let last = step.power_mw;
        for direction in [1.0, -1.0] {
            let cells = is_random.then(|| {
                self.approximation
                    .first_cells()
                    .finer_at(-direction * last.mean / last.std.max(1e-9))
            });
            power.add_hinge(
                direction,
                0.0,
                price * (1.0 - direction * step.sign),
                cells.as_ref(),
            );
            power.add_hinge(
                direction,
                direction * last.mean / self.scaled.base_mw,
                price * losses.drag,
                None,
            );
        }
        power.limit.std_max = power
            .limit
            .std_max
            .min(step.std_max_mw / self.scaled.base_mw);
    }

    fn stored(&self, of: usize, mut level: Candidate) -> Option<Candidate> {
        let reservoir = self.problem.injectors[of].reservoir()?;
        let (step_hours, base_mw) = (self.problem.setup.step_hours, self.scaled.base_mw);
        let kept = reservoir.losses.retention.powi(level.step as i32 + 1);
        let inflows_mw = self.problem.injectors[of]
            .inflows_mw
            .iter()
            .take(level.step + 1);
        let inflow_mwh = inflows_mw.fold(0.0, |sum, mw| {
            reservoir.losses.retention * sum + step_hours * mw
        });
        level.fixed = Moments {
            mean: (kept * reservoir.initial_mwh.mean + inflow_mwh) / base_mw,
            std: kept * reservoir.initial_mwh.std / base_mw,
        };
        // Energy that is not there weighs more than the power that it would save elsewhere.
        level.machine_weight = 2.0 * MACHINE_WEIGHT / step_hours.min(1.0);
        if let Some(losses) = self.approximation.losses.get(&of) {
            let offsets_mw = losses.steps[..=level.step].iter().fold(0.0, |sum, step| {
                reservoir.losses.retention * sum + step.offset_mw
            });
            level.fixed.mean -= step_hours * reservoir.losses.on_size * offsets_mw / base_mw;
            level.fixed.std = level
                .fixed
                .std
                .hypot(losses.steps[level.step].rest_mwh / base_mw);
            let (low, high) = level.limit.band(Moments {
                mean: 0.0,
                ..level.fixed
            });
            let room = (level.limit.high - level.limit.low) - (high - low);
            let margin = (losses.margin_mwh / base_mw).min(0.05 * room).max(0.0);
            level.limit.low += margin;
            level.limit.high -= margin;
        }
        Some(level)
    }
}
