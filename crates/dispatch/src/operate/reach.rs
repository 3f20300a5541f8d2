//! Where each device may go at a step: within its machine, from where it is, and able to reach its later limits.

use ndarray::ArrayView1;

use crate::problem::Problem;
use crate::terms::{Form, Losses, Span};

/// One device's limits, by step.
struct Machine {
    range_mw: Vec<Span>,
    /// Any where there is none.
    ramp_mw: Vec<Span>,
    /// The outputs from which every later range can be reached.
    onward_mw: Vec<Span>,
    /// The disturbance that it cuts, with its share.
    cuts: Option<(usize, f64)>,
    store: Option<Store>,
    last_mw: f64,
}

struct Store {
    losses: Losses,
    level_mwh: f64,
    /// By step.
    inflows_mwh: Vec<f64>,
    /// The levels from which every later capacity can be kept, and the same with the bands of the study.
    capacity_mwh: Vec<Span>,
    band_mwh: Vec<Span>,
}

/// What a device can do, and the part of that which also keeps a reservoir able to reach its band.
#[derive(Debug, Clone, Copy)]
pub(super) struct Freedom {
    pub possible_mw: Span,
    pub proper_mw: Span,
}

pub(super) struct Fleet<'a> {
    problem: &'a Problem,
    machines: Vec<Machine>,
}

impl<'a> Fleet<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let any = vec![Span::ANY; problem.setup.steps()];
        let machine = |i: usize| Machine {
            range_mw: any.clone(),
            ramp_mw: any.clone(),
            onward_mw: Vec::new(),
            cuts: None,
            store: problem.injectors[i].reservoir().map(|store| Store {
                losses: store.losses,
                level_mwh: store.initial_mwh.mean,
                inflows_mwh: (0..any.len())
                    .map(|step| problem.setup.step_hours * problem.injectors[i].inflow_mw(step))
                    .collect(),
                capacity_mwh: any.clone(),
                band_mwh: any.clone(),
            }),
            last_mw: 0.0,
        };
        let mut machines: Vec<Machine> = (0..problem.device_count()).map(machine).collect();
        for (at, physics) in problem.physics.iter().enumerate() {
            let (step, span) = (problem.quantities[at].step, problem.limits[at].span());
            match physics.form {
                Form::Output(of) => machines[of].range_mw[step] = span,
                Form::Change { of, before_mw } => {
                    machines[of].ramp_mw[step] = span;
                    machines[of].last_mw = before_mw;
                }
                Form::Stored(of) => {
                    if let Some(store) = &mut machines[of].store {
                        store.capacity_mwh[step] = Span::new(
                            physics.machine.low.min(span.low),
                            physics.machine.high.max(span.high),
                        );
                        store.band_mwh[step] = span;
                    }
                }
                Form::Remainder {
                    disturbance,
                    share,
                    cut,
                } => machines[cut].cuts = Some((disturbance, share)),
                Form::Flow(_) => {}
            }
        }
        for machine in &mut machines {
            machine.look_ahead(problem.setup.step_hours);
        }
        Self { problem, machines }
    }

    /// `asked_mw` has the set point that is asked of each device, and then each disturbance as it was measured.
    pub fn freedoms(&self, step: usize, asked_mw: ArrayView1<f64>) -> Vec<Freedom> {
        let step_hours = self.problem.setup.step_hours;
        let freedom = |(i, machine): (usize, &Machine)| {
            let mut possible_mw = machine.within_ramp_mw(step).toward(machine.onward_mw[step]);
            if let Some((disturbance, share)) = machine.cuts {
                let there_mw = Span::new(
                    0.0,
                    (share * asked_mw[self.machines.len() + disturbance]).max(0.0),
                );
                // The plan holds a cut at 0 where it expects a calm, but wind that comes can be cut.
                possible_mw = if possible_mw == Span::ZERO {
                    there_mw
                } else {
                    there_mw.toward(possible_mw)
                };
            }
            if !self.problem.injectors[i].responds {
                possible_mw = Span::point(possible_mw.clamp(asked_mw[i]));
            }
            let Some(store) = &machine.store else {
                return Freedom {
                    possible_mw,
                    proper_mw: possible_mw,
                };
            };
            let possible_mw =
                possible_mw.toward(store.powers_mw(step, store.capacity_mwh[step], step_hours));
            Freedom {
                possible_mw,
                proper_mw: possible_mw.toward(store.powers_mw(
                    step,
                    store.band_mwh[step],
                    step_hours,
                )),
            }
        };
        self.machines.iter().enumerate().map(freedom).collect()
    }

    pub fn carry_out(&mut self, step: usize, set_points_mw: &[f64]) {
        for (machine, &mw) in self.machines.iter_mut().zip(set_points_mw) {
            machine.last_mw = mw;
            if let Some(store) = &mut machine.store {
                store.level_mwh = store.inflows_mwh[step]
                    + store
                        .losses
                        .level_after(store.level_mwh, mw, self.problem.setup.step_hours);
            }
        }
    }
}

impl Machine {
    fn within_ramp_mw(&self, step: usize) -> Span {
        let ramp_mw = self.ramp_mw[step];
        self.range_mw[step].toward(Span::new(
            self.last_mw + ramp_mw.low,
            self.last_mw + ramp_mw.high,
        ))
    }

    fn look_ahead(&mut self, step_hours: f64) {
        self.onward_mw = self.range_mw.clone();
        for next in (1..self.range_mw.len()).rev() {
            let (onward_mw, ramp_mw) = (self.onward_mw[next], self.ramp_mw[next]);
            self.onward_mw[next - 1] = self.range_mw[next - 1].toward(Span::new(
                onward_mw.low - ramp_mw.high,
                onward_mw.high - ramp_mw.low,
            ));
            let Some(store) = &mut self.store else {
                continue;
            };
            let (losses, power_mw) = (store.losses, self.range_mw[next]);
            let inflow_mwh = store.inflows_mwh[next];
            let level_before = |mwh: f64, mw: f64| {
                (mwh - inflow_mwh - losses.level_after(0.0, mw.clamp(-1e12, 1e12), step_hours))
                    / losses.retention
            };
            for levels_mwh in [&mut store.capacity_mwh, &mut store.band_mwh] {
                let before_mwh = Span::new(
                    level_before(levels_mwh[next].low, power_mw.low),
                    level_before(levels_mwh[next].high, power_mw.high),
                );
                levels_mwh[next - 1] = levels_mwh[next - 1].toward(before_mwh);
            }
        }
    }
}

impl Store {
    /// Those that end the step at one of these levels.
    fn powers_mw(&self, step: usize, levels_mwh: Span, step_hours: f64) -> Span {
        let to = |mwh: f64| {
            self.losses
                .power_between(self.level_mwh, mwh - self.inflows_mwh[step], step_hours)
        };
        Span::new(to(levels_mwh.high), to(levels_mwh.low))
    }
}
