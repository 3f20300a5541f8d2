//! A reservoir's losses, linearised at the last pass's policy.
//!
//! |x| stands as sign·x + offset, and its rest adds to the level's σ. What that leaves out of E|x| is convex, and is
//! charged at the worth of stored energy. At a fixed point the charge has no slope, so the point is optimal. No plan
//! burns energy, since a step has one x.

use crate::math::gaussian::expected_size;
use crate::plan::{Duals, Plan, expected_sign, moments_of};
use crate::problem::Problem;
use crate::terms::{Form, Limit, Moments, Reservoir, Side};

/// The share of the σ that a level's limits allow which the rests may take.
const REST_SHARE: f64 = 0.8;
/// From this pass on, means are drawn to the last ones and the levels keep a margin.
const SETTLING: usize = 4;

#[derive(Debug, Clone, Copy)]
pub(super) struct StepLoss {
    /// The power at the last pass.
    pub power_mw: Moments,
    pub sign: f64,
    pub offset_mw: f64,
    pub rest_mwh: f64,
    /// Of one more stored MWh, without its sign.
    pub worth: f64,
    /// The rests grow with the power's σ and nothing prices them, so it is capped where they would crowd out a limit.
    pub std_max_mw: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Linearised {
    pub steps: Vec<StepLoss>,
    /// By which the level keeps off its limits, for what the next pass may miss.
    pub margin_mwh: f64,
    /// The cost of moving a mean by one MWh, as a share of the worth of its losses.
    pub drag: f64,
    /// How far the last pass's bands were from the true ones.
    pub mismatch_mwh: f64,
    injector: usize,
    reservoir: Reservoir,
    /// Of its level at each step.
    positions: Vec<usize>,
    usual_price: f64,
    passes: usize,
}

impl Linearised {
    /// None where the level is affine.
    pub fn new(problem: &Problem, injector: usize, usual_price: f64) -> Option<Self> {
        let reservoir = problem.injectors[injector]
            .reservoir()
            .filter(|store| store.losses.on_size > 0.0)?;
        let is_level = |at: &usize| problem.physics[*at].form == Form::Stored(injector);
        let step = StepLoss {
            power_mw: Moments::default(),
            sign: 0.0,
            offset_mw: 0.0,
            rest_mwh: 0.0,
            worth: usual_price,
            std_max_mw: f64::INFINITY,
        };
        Some(Self {
            steps: vec![step; problem.setup.steps()],
            margin_mwh: 0.0,
            drag: 0.0,
            mismatch_mwh: f64::INFINITY,
            injector,
            reservoir,
            positions: (0..problem.physics.len()).filter(is_level).collect(),
            usual_price,
            passes: 0,
        })
    }

    /// How much a MW of this step draws.
    pub fn slope(&self, step: usize) -> f64 {
        self.reservoir.losses.on_power + self.reservoir.losses.on_size * self.steps[step].sign
    }

    /// The most that the last pass can have lost by its mismatch and its margin.
    pub fn doubt(&self) -> f64 {
        self.usual_price * self.mismatch_mwh.max(self.margin_mwh)
    }

    /// Without an answer to any germ, the losses are piecewise linear and the passes end exactly.
    pub fn stop_responding(&mut self) {
        for step in &mut self.steps {
            *step = StepLoss {
                std_max_mw: 0.0,
                rest_mwh: 0.0,
                offset_mw: 0.0,
                sign: step.power_mw.mean.signum(),
                ..*step
            };
        }
        self.margin_mwh = 0.0;
    }

    /// `modelled` is the level as the pass had it. `duals` is None after a pass that was infeasible.
    pub fn update(
        &mut self,
        problem: &Problem,
        plan: &Plan,
        modelled: &[Moments],
        duals: Option<&Duals>,
    ) {
        self.passes += 1;
        let miss = |(&at, &modelled): (&usize, &Moments)| {
            let (low, high) = problem.limits[at].band(modelled);
            let (true_low, true_high) = problem.limits[at].band(plan.moments[at]);
            (low - true_low).abs().max((high - true_high).abs())
        };
        self.mismatch_mwh = self
            .positions
            .iter()
            .zip(modelled)
            .map(miss)
            .fold(0.0, f64::max);
        self.follow(problem, plan);
        self.cap_rests(problem);
        if let Some(duals) = duals {
            self.learn_worth(duals);
        }
        let is_settling = self.passes >= SETTLING && duals.is_some();
        self.margin_mwh = if is_settling && self.mismatch_mwh > 1e-5 {
            self.mismatch_mwh
        } else {
            0.0
        };
        if is_settling {
            self.drag = (2.0 * self.drag).clamp(0.005, 100.0);
        }
    }

    fn follow(&mut self, problem: &Problem, plan: &Plan) {
        let levels = problem.levels(self.injector, &plan.policy);
        for ((step, matrix), level) in self.steps.iter_mut().zip(plan.policy.steps()).zip(levels) {
            let power = moments_of(matrix.row(self.injector));
            // At rest every sign is right, and the last one says which way it leans.
            if power.mean.abs().max(power.std) > 1e-4 {
                step.sign = expected_sign(power);
            }
            step.offset_mw = expected_size(power.mean, power.std) - step.sign * power.mean;
            step.rest_mwh = level.rest_mwh;
            step.power_mw = power;
        }
    }

    fn cap_rests(&mut self, problem: &Problem) {
        let mut shrink: f64 = 1.0;
        for t in (0..self.steps.len()).rev() {
            let initial_mwh =
                self.reservoir.initial_mwh.std * self.reservoir.losses.retention.powi(t as i32 + 1);
            let room_mwh = (largest_std(&problem.limits[self.positions[t]]).powi(2)
                - initial_mwh.powi(2))
            .max(0.0)
            .sqrt();
            let step = &mut self.steps[t];
            if step.rest_mwh > REST_SHARE * room_mwh {
                shrink = shrink.min(REST_SHARE * room_mwh / step.rest_mwh);
            }
            if shrink < 1.0 {
                step.std_max_mw = step.std_max_mw.min(shrink * step.power_mw.std);
                step.rest_mwh *= shrink;
                step.offset_mw *= shrink;
            }
        }
    }

    /// A MWh stored at a step eases each later low limit, and tightens each later high one.
    fn learn_worth(&mut self, duals: &Duals) {
        let mut eased = vec![0.0; self.steps.len()];
        for &(at, side, price) in &duals.limits {
            if let Ok(t) = self.positions.binary_search(&at) {
                eased[t] += match side {
                    Side::Low => price,
                    Side::High => -price,
                    Side::Std => 0.0,
                };
            }
        }
        let mut worth: f64 = 0.0;
        let kept = if self.passes == 1 { 0.0 } else { 0.3 };
        for (step, eased) in self.steps.iter_mut().zip(eased).rev() {
            worth = self.reservoir.losses.retention * worth + eased;
            step.worth =
                kept * step.worth + (1.0 - kept) * worth.abs().max(0.02 * self.usual_price);
        }
    }
}

fn largest_std(limit: &Limit) -> f64 {
    ((limit.high - limit.low).max(0.0) / (limit.lambda_low + limit.lambda_high)).min(limit.std_max)
}
