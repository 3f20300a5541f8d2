//! The chance that any limit breaks at any step, from Gaussian draws.

use ndarray::{Array1, Array2, Axis, concatenate, s};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::Plan;
use crate::math::product;
use crate::problem::Problem;
use crate::terms::Form;

/// Each draw comes with its mirror image.
const PAIRS_AT_ONCE: usize = 100;
/// Draws go on until the standard error is this small.
const ERROR: f64 = 0.0055;
/// A limit that is more σ away than this is not looked at.
const FAR_STDS: f64 = 4.5;
const BROKEN_MW: f64 = 0.01;

impl Plan {
    /// The chance that some limit of its problem breaks at some step, if the errors are Gaussian. Its standard error is
    /// below 0.006. Wind below 0 cannot happen, so it breaks no limit of a cut.
    pub fn whole_day_risk(&self, problem: &Problem) -> f64 {
        let is_near = |at: &usize| {
            let (limit, moments) = (problem.limits[*at], self.moments[*at]);
            (limit.high - moments.mean).min(moments.mean - limit.low) + BROKEN_MW
                < FAR_STDS * moments.std
        };
        let mut watched = problem.by_step();
        for positions in &mut watched {
            positions.retain(|at| *at < self.moments.len() && is_near(at));
        }
        if watched.iter().all(Vec::is_empty) || self.policy.check(problem).is_err() {
            return 0.0;
        }
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let (mut draws, mut broken) = (0.0, 0.0);
        loop {
            broken += Days::new(problem, self, &mut random).count_broken(&watched) as f64;
            draws += 2.0 * PAIRS_AT_ONCE as f64;
            let share = (broken + 1.0) / (draws + 2.0);
            if share * (1.0 - share) / draws <= ERROR * ERROR {
                return broken / draws;
            }
        }
    }
}

/// Drawn days, a column each.
struct Days<'a> {
    problem: &'a Problem,
    plan: &'a Plan,
    /// A row a germ, for one day of each pair.
    germs: Array2<f64>,
    /// Injector × day, for those with a reservoir.
    levels_mwh: Array2<f64>,
    /// By injector: the disturbance that it cuts.
    cut_from: Vec<Option<usize>>,
}

impl<'a> Days<'a> {
    fn new(problem: &'a Problem, plan: &'a Plan, random: &mut ChaCha8Rng) -> Self {
        let mut normal = || random.sample::<f64, _>(StandardNormal);
        let germs = Array2::from_shape_simple_fn(
            (problem.setup.uncertainty.mean_mw().len(), PAIRS_AT_ONCE),
            &mut normal,
        );
        let levels_mwh =
            Array2::from_shape_fn((problem.device_count(), 2 * PAIRS_AT_ONCE), |(i, _)| {
                problem.injectors[i].reservoir().map_or(0.0, |store| {
                    store.initial_mwh.mean + store.initial_mwh.std * normal()
                })
            });
        let mut cut_from = vec![None; problem.device_count()];
        for physics in &problem.physics {
            if let Form::Remainder {
                disturbance, cut, ..
            } = physics.form
            {
                cut_from[cut] = Some(problem.device_count() + disturbance);
            }
        }
        Self {
            problem,
            plan,
            germs,
            levels_mwh,
            cut_from,
        }
    }

    /// Injector × day.
    fn injections_mw(&self, step: usize) -> Array2<f64> {
        let policy = &self.plan.policy.steps[step];
        let moves_mw = product(
            policy.slice(s![.., 1..]),
            self.germs.slice(s![..policy.ncols() - 1, ..]),
        );
        let means_mw = policy.slice(s![.., ..1]);
        concatenate![Axis(1), &means_mw + &moves_mw, &means_mw - &moves_mw]
            .as_standard_layout()
            .into_owned()
    }

    fn count_broken(mut self, watched: &[Vec<usize>]) -> usize {
        let mut is_broken = vec![false; 2 * PAIRS_AT_ONCE];
        let mut before_mw = None;
        for (step, positions) in watched.iter().enumerate() {
            let now_mw = self.injections_mw(step);
            self.draw_on_levels(&now_mw);
            for &at in positions {
                let (form, limit) = (self.problem.physics[at].form, self.problem.limits[at]);
                let cut_from = form.injector().and_then(|of| self.cut_from[of]);
                for (day, value) in self
                    .values(form, step, &now_mw, before_mw.as_ref())
                    .into_iter()
                    .enumerate()
                {
                    let is_real = cut_from.is_none_or(|farm| now_mw[[farm, day]] > 0.0);
                    is_broken[day] |= is_real
                        && (value < limit.low - BROKEN_MW || value > limit.high + BROKEN_MW);
                }
            }
            before_mw = Some(now_mw);
        }
        is_broken.into_iter().filter(|&is_broken| is_broken).count()
    }

    fn draw_on_levels(&mut self, now_mw: &Array2<f64>) {
        let step_hours = self.problem.setup.step_hours;
        for (i, mut levels_mwh) in self.levels_mwh.rows_mut().into_iter().enumerate() {
            if let Some(store) = self.problem.injectors[i].reservoir() {
                levels_mwh.zip_mut_with(&now_mw.row(i), |mwh, &mw| {
                    *mwh = store.losses.level_after(*mwh, mw, step_hours)
                });
            }
        }
    }

    fn values(
        &self,
        form: Form,
        step: usize,
        now_mw: &Array2<f64>,
        last_mw: Option<&Array2<f64>>,
    ) -> Array1<f64> {
        let grid = &self.problem.grid;
        match (form, last_mw) {
            (Form::Output(of), _) => now_mw.row(of).to_owned(),
            (Form::Change { of, .. }, Some(last_mw)) => &now_mw.row(of) - &last_mw.row(of),
            (Form::Change { of, before_mw }, None) => &now_mw.row(of) - before_mw,
            (Form::Stored(of), _) => self.levels_mwh.row(of).to_owned(),
            (
                Form::Remainder {
                    disturbance,
                    share,
                    cut,
                },
                _,
            ) => &now_mw.row(self.problem.device_count() + disturbance) * share - now_mw.row(cut),
            (Form::Flow(row), _) => {
                let mut flows_mw =
                    Array1::from_elem(now_mw.ncols(), grid.fixed_flow_mw[[row, step]]);
                for (&share, injected_mw) in grid.ptdf.row(row).iter().zip(now_mw.rows()) {
                    flows_mw.scaled_add(share, &injected_mw);
                }
                flows_mw
            }
        }
    }
}
