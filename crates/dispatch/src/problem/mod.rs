//! The problem, stated once, in MW.

mod outages;
mod sensitivity;
mod setup;

use std::sync::Arc;

use gustflow_grid::Case;
use ndarray::{ArrayView2, s};

pub(crate) use self::outages::OUTAGES_AT_ONCE;
pub(crate) use self::sensitivity::{Group, Pair, Sensitivity};
pub use self::setup::{Balancing, Setup};
use crate::device::{branch_label, outage_label};
use crate::error::{Error, require};
use crate::terms::{
    Declared, Form, Injector, Kind, Label, Limit, Physics, Picks, Quantity, Variable,
};

/// A chance-constrained dispatch, ready to [`solve`](Problem::solve).
#[derive(Debug, Clone)]
pub struct Problem {
    pub(crate) setup: Setup,
    pub(crate) case: Arc<Case>,
    pub(crate) grid: Arc<Sensitivity>,
    /// The rows of the policy: the devices, then the disturbances.
    pub(crate) injectors: Vec<Injector>,
    /// Sorted.
    pub(crate) quantities: Vec<Quantity>,
    /// Of each quantity.
    pub(crate) physics: Vec<Physics>,
    /// Of each quantity.
    pub(crate) limits: Vec<Limit>,
}

impl Problem {
    /// States the problem, with the limits of the devices and branches.
    pub fn new(case: &Case, setup: Setup) -> Result<Self, Error> {
        let declaration = setup.declare(case)?;
        let (injectors, declared) = (declaration.injectors, declaration.limits);
        let devices = injectors.len() - setup.uncertainty.buses().len();
        let grid = Sensitivity::new(case, &injectors, devices, setup.demand_mw.view())?;
        let mut problem = Self {
            case: Arc::new(case.clone()),
            grid: Arc::new(grid),
            injectors,
            quantities: declared.iter().map(|limit| limit.quantity).collect(),
            physics: declared.iter().map(|limit| limit.physics).collect(),
            limits: declared
                .iter()
                .map(|limit| limit_of(limit, setup.lambda))
                .collect(),
            setup,
        };
        problem.adjust_limits(|_, _| {})?;
        problem.check_islands()?;
        Ok(problem)
    }

    /// What the problem was made from.
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// Every quantity, whether limited or not, sorted by kind, index and step.
    pub fn quantities(&self) -> &[Quantity] {
        &self.quantities
    }

    /// The limit of each quantity.
    pub fn limits(&self) -> &[Limit] {
        &self.limits
    }

    /// The label of each row of a policy.
    pub fn injectors(&self) -> impl ExactSizeIterator<Item = &Label> {
        self.injectors.iter().map(|injector| &injector.label)
    }

    /// How many rows of a policy come before the disturbances.
    pub fn device_count(&self) -> usize {
        self.injectors.len() - self.setup.uncertainty.buses().len()
    }

    /// What users call the quantities of this kind and index, if there are any.
    pub fn label(&self, kind: Kind, index: usize) -> Option<Label> {
        let first = self
            .quantities
            .partition_point(|other| (other.kind, other.index) < (kind, index));
        self.quantities
            .get(first)
            .filter(|found| (found.kind, found.index) == (kind, index))?;
        let branches = &self.case.branches;
        let subject = match self.physics[first].form.injector() {
            Some(injector) => self.injectors[injector].label.clone(),
            None if kind == Kind::OutageFlow => outage_label(
                &branches[index / branches.len()],
                &branches[index % branches.len()],
            ),
            None => branch_label(&branches[index]),
        };
        Some(Label {
            kind: kind.name(),
            text: format!("{}{}", kind.aspect(), subject.text),
            ..subject
        })
    }

    /// A quantity's place in [`quantities`](Self::quantities).
    pub fn position(&self, kind: Kind, index: usize, step: usize) -> Option<usize> {
        self.quantities
            .binary_search(&Quantity { kind, index, step })
            .ok()
    }

    /// The part for one kind, by index and step, of a list with an entry a quantity.
    pub fn of_kind<'a, T>(&self, kind: Kind, entries: &'a [T]) -> &'a [T] {
        let first = self.quantities.partition_point(|other| other.kind < kind);
        let end = self.quantities.partition_point(|other| other.kind <= kind);
        entries.get(first..end).unwrap_or(&[])
    }

    /// Changes limits: ε by quantity, side and step, caps on σ, other bounds. After an error nothing has changed.
    ///
    /// A unit that is off stays at 0, one that does not respond keeps σ = 0, a start or a stop can pass the lowest
    /// output, and curtailment keeps its lowered λ.
    pub fn adjust_limits(
        &mut self,
        mut adjust: impl FnMut(Quantity, &mut Limit),
    ) -> Result<(), Error> {
        let mut limits = self.limits.clone();
        for (at, limit) in limits.iter_mut().enumerate() {
            adjust(self.quantities[at], limit);
            require(
                limit.is_valid(),
                "a limit is not a number, or λ is not positive",
            )?;
            self.keep_physics(at, limit);
            require(
                !self.is_switched(at) || (limit.high - limit.low).is_finite(),
                "a committable generator needs a finite range",
            )?;
        }
        self.limits = limits;
        Ok(())
    }

    fn is_switched(&self, at: usize) -> bool {
        matches!(self.physics[at].form, Form::Output(of) if self.injectors[of].switch.is_some())
    }

    fn keep_physics(&self, at: usize, limit: &mut Limit) {
        let physics = self.physics[at];
        limit.lambda_low = limit.lambda_low.min(physics.lambda_max);
        limit.lambda_high = limit.lambda_high.min(physics.lambda_max);
        if let Form::Change { of, .. } = physics.form {
            let jump = self.injectors[of].jumps.get(self.quantities[at].step);
            let span = jump.map_or(limit.span(), |jump| jump.over(limit.span()));
            limit.low = span.low;
            limit.high = span.high;
        }
        let Form::Output(of) = physics.form else {
            return;
        };
        if !self.injectors[of].is_on(self.quantities[at].step) {
            limit.low = 0.0;
            limit.high = 0.0;
        }
        if !self.injectors[of].responds {
            limit.std_max = 0.0;
        }
    }

    /// The same problem with every disturbance and initial level at its mean.
    pub fn without_uncertainty(&self) -> Self {
        let mut problem = self.clone();
        problem.setup.uncertainty = self
            .setup
            .uncertainty
            .certain(self.setup.uncertainty.mean_mw());
        for unit in &mut problem.setup.storage {
            unit.initial_std_mwh = 0.0;
        }
        for injector in &mut problem.injectors {
            if let Variable::Reservoir(reservoir) = &mut injector.variable {
                reservoir.initial_mwh.std = 0.0;
            }
        }
        problem
    }

    /// The same problem with the disturbances known to come as this: disturbance × step.
    pub(crate) fn knowing(&self, measured_mw: ArrayView2<f64>) -> Result<Self, Error> {
        let mut problem = self.clone();
        problem.setup.uncertainty = self.setup.uncertainty.certain(measured_mw);
        let before = self.setup.declare(&self.case)?.limits;
        let after = problem.setup.declare(&self.case)?.limits;
        // What can be cut follows the wind. Every other limit stays as it was adjusted.
        for (at, (before, after)) in before.iter().zip(after).enumerate() {
            problem.physics[at] = after.physics;
            if before.span != after.span {
                problem.limits[at] = limit_of(&after, self.setup.lambda);
            }
        }
        problem.check_islands()?;
        Ok(problem)
    }

    /// Whether the plan decides when some unit is on.
    pub fn has_commitment(&self) -> bool {
        self.injectors
            .iter()
            .any(|injector| injector.switch.is_some())
    }

    /// The same problem with that decided: injector × step.
    pub(crate) fn committed(&self, on: &[Vec<bool>]) -> Result<Self, Error> {
        let mut problem = self.clone();
        for (generator, on) in problem.setup.generators.iter_mut().zip(on) {
            if generator.is_undecided() {
                generator.on = Some(on.clone());
            }
        }
        let declaration = problem.setup.declare(&self.case)?;
        for (physics, declared) in problem.physics.iter_mut().zip(&declaration.limits) {
            *physics = declared.physics;
        }
        problem.injectors = declaration.injectors;
        problem.adjust_limits(|_, _| {})?;
        Ok(problem)
    }

    /// Whether the plan decides what a reservoir spills, or where it starts.
    pub(crate) fn has_open_reservoirs(&self) -> bool {
        let mut reservoirs = self.injectors.iter().filter_map(Injector::reservoir);
        reservoirs.any(|store| store.picks_initial || store.picks_spill)
    }

    /// The same problem with that decided, by injector.
    pub(crate) fn with_picks(&self, picks: &[Picks]) -> Result<Self, Error> {
        let mut problem = self.clone();
        let of_storage = picks.iter().skip(self.setup.generators.len());
        for (unit, picks) in problem.setup.storage.iter_mut().zip(of_storage) {
            unit.settle(picks);
        }
        let before = self.setup.declare(&self.case)?.limits;
        let after = problem.setup.declare(&self.case)?;
        for ((limit, before), after) in problem.limits.iter_mut().zip(before).zip(after.limits) {
            if before.span != after.span {
                limit.low = limit.low.max(after.span.low);
                limit.high = limit.high.min(after.span.high);
            }
        }
        problem.injectors = after.injectors;
        Ok(problem)
    }

    /// Injector × step: the position of its output. Empty for a disturbance.
    pub(crate) fn outputs(&self) -> Vec<Vec<usize>> {
        let mut outputs = vec![Vec::new(); self.injectors.len()];
        for (at, physics) in self.physics.iter().enumerate() {
            if let Form::Output(of) = physics.form {
                outputs[of].push(at);
            }
        }
        outputs
    }

    /// By step: the positions of its quantities.
    pub(crate) fn by_step(&self) -> Vec<Vec<usize>> {
        let mut positions = vec![Vec::new(); self.setup.steps()];
        for (at, quantity) in self.quantities.iter().enumerate() {
            positions[quantity.step].push(at);
        }
        positions
    }

    /// No solver sees an island without devices, so it must balance by itself.
    fn check_islands(&self) -> Result<(), Error> {
        let mut is_seen = vec![false; self.grid.network.island_count()];
        for &island in self.grid.groups.iter().flat_map(|group| &group.islands) {
            is_seen[island] = true;
        }
        for (bus, &island) in self.case.buses.iter().zip(self.grid.network.islands()) {
            if std::mem::replace(&mut is_seen[island], true) {
                continue;
            }
            let shares = self.grid.balance.slice(s![island, self.device_count()..]);
            for step in 0..self.setup.steps() {
                let injected_mw = shares.dot(&self.setup.uncertainty.mean_mw().column(step));
                let deviation = shares.dot(&self.setup.uncertainty.factor_at(step));
                let mw = (injected_mw - self.grid.demand_mw[[island, step]])
                    .hypot(deviation.dot(&deviation).sqrt());
                if mw > 1e-6 {
                    return Err(Error::Stranded {
                        bus: bus.id,
                        step,
                        mw,
                    });
                }
            }
        }
        Ok(())
    }
}

fn limit_of(declared: &Declared, lambda: f64) -> Limit {
    Limit {
        low: declared.span.low,
        high: declared.span.high,
        lambda_low: lambda,
        lambda_high: lambda,
        std_max: f64::INFINITY,
    }
}
