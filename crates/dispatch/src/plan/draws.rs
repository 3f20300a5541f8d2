//! The chance that any limit breaks at any step, from Gaussian draws.

use std::collections::BTreeMap;

use ndarray::{Array1, Array2, ArrayView1, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Plan;
use super::policy::Policy;
use crate::math::product;
use crate::problem::Problem;
use crate::terms::{Form, Reservoir, Span};

/// Each draw comes with its mirror image.
const PAIRS_AT_ONCE: usize = 128;
/// Draws go on until the standard error is this small.
const ERROR: f64 = 0.005;
/// A limit that is more σ away than this is not looked at.
const FAR_STDS: f64 = 4.2;
const BROKEN_MW: f64 = 0.01;

impl Plan {
    /// The chance that some limit of its problem breaks at some step, if the errors are Gaussian. Its standard error is
    /// 0.005 or less. Wind below 0 cannot happen, so it breaks no limit of a cut. NaN for another problem's plan.
    pub fn whole_day_risk(&self, problem: &Problem) -> f64 {
        if self.policy.check(problem).is_err() {
            return f64::NAN;
        }
        let watch = Watch::new(problem, self);
        let coefficients = watch.coefficients();
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let (mut pairs, mut sum, mut squares) = (0.0, 0.0, 0.0);
        loop {
            let germs = Array2::from_shape_simple_fn((coefficients.ncols(), PAIRS_AT_ONCE), || {
                random.sample(StandardNormal)
            });
            let moves = product(coefficients.view(), germs.view());
            let [drawn, mirrored] = [1.0, -1.0]
                .map(|sign| watch.broken_days(moves.as_slice().unwrap_or(&[]), sign, &mut random));
            // A day and its mirror image often break together, so a pair is one draw.
            for (drawn, mirrored) in drawn.into_iter().zip(mirrored) {
                let share = (f64::from(drawn) + f64::from(mirrored)) / 2.0;
                pairs += 1.0;
                sum += share;
                squares += share * share;
            }
            let variance = (squares + 1.0) / pairs - (sum / pairs).powi(2);
            if variance / pairs <= ERROR * ERROR {
                return sum / pairs;
            }
        }
    }
}

/// The limits that may break. Each names its rows.
#[derive(Default)]
struct Watch {
    step_hours: f64,
    /// A mean, and then the coefficients on the germs so far.
    rows: Vec<Array1<f64>>,
    limits: Vec<Watched>,
    stores: Vec<WatchedStore>,
}

struct Watched {
    row: usize,
    allowed: Span,
    /// The disturbance that it cuts.
    farm_row: Option<usize>,
}

struct WatchedStore {
    reservoir: Reservoir,
    steps: Vec<StoreStep>,
}

struct StoreStep {
    /// Of its power.
    row: usize,
    inflow_mwh: f64,
    /// For its level.
    allowed: Span,
}

impl Watch {
    fn new(problem: &Problem, plan: &Plan) -> Self {
        let mut watch = Self {
            step_hours: problem.setup.step_hours,
            ..Self::default()
        };
        let mut cut_from = BTreeMap::new();
        for physics in &problem.physics {
            if let Form::Remainder {
                disturbance, cut, ..
            } = physics.form
            {
                cut_from.insert(cut, problem.device_count() + disturbance);
            }
        }
        let mut levels: BTreeMap<usize, Vec<Span>> = BTreeMap::new();
        for (at, (limit, moments)) in problem.limits.iter().zip(&plan.moments).enumerate() {
            let (form, step) = (problem.physics[at].form, problem.quantities[at].step);
            let allowed = Span::new(limit.low - BROKEN_MW, limit.high + BROKEN_MW);
            if (allowed.high - moments.mean).min(moments.mean - allowed.low)
                >= FAR_STDS * moments.std
            {
                continue;
            }
            if let Form::Stored(of) = form {
                levels
                    .entry(of)
                    .or_insert_with(|| vec![Span::ANY; problem.setup.steps()])[step] = allowed;
                continue;
            }
            let mut row = affine_row(problem, &plan.policy, form, step);
            row[0] = moments.mean;
            let farm = form.injector().and_then(|of| cut_from.get(&of));
            let farm_row =
                farm.map(|&farm| watch.add_row(plan.policy.steps[step].row(farm).to_owned()));
            let row = watch.add_row(row);
            watch.limits.push(Watched {
                row,
                allowed,
                farm_row,
            });
        }
        for (of, allowed) in levels {
            let at_step = |(t, allowed)| StoreStep {
                row: watch.add_row(Array2::row(&plan.policy.steps[t], of).to_owned()),
                inflow_mwh: problem.setup.step_hours * problem.injectors[of].inflow_mw(t),
                allowed,
            };
            let steps = allowed.into_iter().enumerate().map(at_step).collect();
            watch.stores.extend(
                problem.injectors[of]
                    .reservoir()
                    .map(|reservoir| WatchedStore { reservoir, steps }),
            );
        }
        watch
    }

    fn add_row(&mut self, row: Array1<f64>) -> usize {
        self.rows.push(row);
        self.rows.len() - 1
    }

    /// Row × germ.
    fn coefficients(&self) -> Array2<f64> {
        let germs = self.rows.iter().map(|row| row.len() - 1).max().unwrap_or(0);
        let mut coefficients = Array2::zeros((self.rows.len(), germs));
        for (mut padded, row) in coefficients.rows_mut().into_iter().zip(&self.rows) {
            padded
                .slice_mut(s![..row.len() - 1])
                .assign(&row.slice(s![1..]));
        }
        coefficients
    }

    /// `moves` is row × day: the deviation from the mean, but for its sign.
    fn broken_days(
        &self,
        moves: &[f64],
        sign: f64,
        random: &mut ChaCha8Rng,
    ) -> [bool; PAIRS_AT_ONCE] {
        let values = |row: usize| -> [f64; PAIRS_AT_ONCE] {
            let (mean, moves) = (
                self.rows[row][0],
                &moves[row * PAIRS_AT_ONCE..][..PAIRS_AT_ONCE],
            );
            std::array::from_fn(|day| mean + sign * moves[day])
        };
        let breaks = |allowed: Span, value: f64| (value < allowed.low) | (value > allowed.high);
        let mut is_broken = [false; PAIRS_AT_ONCE];
        for limit in &self.limits {
            let wind_mw = limit.farm_row.map_or([1.0; PAIRS_AT_ONCE], values);
            let found = values(limit.row);
            for day in 0..PAIRS_AT_ONCE {
                is_broken[day] |= (wind_mw[day] > 0.0) & breaks(limit.allowed, found[day]);
            }
        }
        for WatchedStore { reservoir, steps } in &self.stores {
            let initial = reservoir.initial_mwh;
            let mut levels_mwh: [f64; PAIRS_AT_ONCE] = std::array::from_fn(|_| {
                initial.mean + initial.std * random.sample::<f64, _>(StandardNormal)
            });
            for &StoreStep {
                row,
                inflow_mwh,
                allowed,
            } in steps
            {
                let powers_mw = values(row);
                for day in 0..PAIRS_AT_ONCE {
                    levels_mwh[day] = inflow_mwh
                        + reservoir.losses.level_after(
                            levels_mwh[day],
                            powers_mw[day],
                            self.step_hours,
                        );
                    is_broken[day] |= breaks(allowed, levels_mwh[day]);
                }
            }
        }
        is_broken
    }
}

/// Of any form but a level, and right but for its mean.
fn affine_row(problem: &Problem, policy: &Policy, form: Form, step: usize) -> Array1<f64> {
    let now = &policy.steps[step];
    match form {
        Form::Output(of) | Form::Stored(of) => now.row(of).to_owned(),
        Form::Change { of, .. } => {
            let before = step
                .checked_sub(1)
                .map_or(ArrayView1::from(&[]), |before| policy.steps[before].row(of));
            let mut row = now.row(of).to_owned();
            row.slice_mut(s![..before.len()]).scaled_add(-1.0, &before);
            row
        }
        Form::Remainder {
            disturbance,
            share,
            cut,
        } => &now.row(problem.device_count() + disturbance) * share - now.row(cut),
        Form::Flow(row) => problem.grid.ptdf.row(row).dot(now),
    }
}
