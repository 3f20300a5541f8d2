//! One island in per unit: every limit that a round may take into its [`Model`].

mod basis;
mod build;
mod model;

use faer::Mat;
use ndarray::{Array2, ArrayView2, s};

use self::basis::Basis;
pub(crate) use self::model::{Device, Item, Model, Row, Solution, Stop, Verdict};
use crate::field::{Field, GERMS, MEAN, REST, add_scaled, norm};
use crate::plan::Duals;
use crate::policy::product;
use crate::{Kind, Limit, Moments, Policy, Side};

/// In the plan of least violation, a MW past what a machine can do weighs this many MW on a line, ramp, band or cap.
const MACHINE_WEIGHT: f64 = 100.0;

/// A quantity with a limit or a kink in its cost.
#[derive(Debug, Clone)]
pub(crate) struct Candidate {
    pub quantity: usize,
    pub kind: Kind,
    pub step: usize,
    pub limit: Limit,
    /// A device of the program, or for a line its row in `ptdf`.
    source: usize,
    gain: f64,
    /// The mean and σ that are there without the devices and the answered germs.
    fixed: Moments,
    is_machine_limit: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct Program {
    island: usize,
    pub base_mw: f64,
    /// The currency in one unit of the objective.
    cost_scale: f64,
    widths: Vec<usize>,
    basis: Basis,
    devices: Vec<Device>,
    /// Each device's row in the policy.
    injectors: Vec<usize>,
    generators: usize,
    /// Of each generator's cost: where, and by how much the slope rises.
    kinks: Vec<Vec<(f64, f64)>>,
    /// Generators that cannot move: their row in the policy, and their output in MW.
    pinned: Vec<(usize, f64)>,
    constant_cost: f64,
    /// A row a disturbance: its answered germs.
    deviations: Field,
    imbalance: Field,
    /// Line × (devices, then disturbances).
    ptdf: Array2<f64>,
    /// Sorted by step.
    pub candidates: Vec<Candidate>,
}

impl Candidate {
    fn item(&self, variable: usize, offset: Vec<f64>, rows: std::ops::Range<usize>) -> Item {
        let is_change = matches!(self.kind, Kind::Ramp | Kind::StoragePower);
        Item {
            quantity: self.quantity,
            step: self.step,
            variable,
            is_change,
            gain: self.gain,
            offset,
            rows,
        }
    }

    fn rows(&self, is_elastic: bool) -> impl Iterator<Item = Row> {
        let limit = self.limit;
        let all = [
            (-1.0, limit.lambda_low, -limit.low, Side::Low),
            (1.0, limit.lambda_high, limit.high, Side::High),
            (0.0, 1.0, limit.std_max, Side::Std),
        ];
        all.into_iter().filter(|row| row.2.is_finite()).map(
            move |(on_mean, on_std, bound, side)| {
                let weight = if self.is_machine_limit && side != Side::Std {
                    MACHINE_WEIGHT
                } else {
                    1.0
                };
                Row {
                    on_mean,
                    on_std,
                    bound,
                    penalty: is_elastic.then_some(weight),
                    side: Some(side),
                }
            },
        )
    }
}

impl Program {
    pub fn has_germs(&self) -> bool {
        self.widths.last().is_some_and(|&width| width > GERMS)
    }

    /// The model with the chosen candidates.
    pub fn model(&self, active: &[bool], is_elastic: bool) -> Model {
        let n = self.devices.len();
        let (mut items, mut rows, mut lines) =
            (Vec::new(), Vec::new(), vec![Vec::new(); self.widths.len()]);
        for candidate in self
            .candidates
            .iter()
            .zip(active)
            .filter_map(|(c, &on)| on.then_some(c))
        {
            let (t, first) = (candidate.step, rows.len());
            rows.extend(candidate.rows(is_elastic));
            if candidate.kind == Kind::Generation && !is_elastic {
                let kink = |&(bound, rise)| Row {
                    on_mean: 1.0,
                    on_std: 0.0,
                    bound,
                    penalty: Some(rise),
                    side: None,
                };
                rows.extend(self.kinks[candidate.source].iter().map(kink));
            }
            let (mut variable, mut offset) = (
                candidate.source,
                vec![candidate.fixed.mean, candidate.fixed.std],
            );
            if candidate.kind == Kind::Line {
                offset.resize(self.widths[t], 0.0);
                for (j, &share) in self
                    .ptdf
                    .slice(s![candidate.source, n..])
                    .iter()
                    .enumerate()
                {
                    add_scaled(&mut offset, share, self.deviations.row(t, j));
                }
                variable = n + lines[t].len();
                lines[t].push(candidate.source);
            }
            if rows.len() > first {
                items.push(candidate.item(variable, offset, first..rows.len()));
            }
        }
        let coupling = |lines: &Vec<usize>| {
            Mat::from_fn(1 + lines.len(), n, |l, i| {
                if l == 0 {
                    1.0
                } else {
                    self.ptdf[[lines[l - 1], i]]
                }
            })
        };
        Model {
            widths: self.widths.clone(),
            devices: if is_elastic {
                vec![Device::default(); n]
            } else {
                self.devices.clone()
            },
            generators: self.generators,
            constant_cost: if is_elastic { 0.0 } else { self.constant_cost },
            imbalance: self.imbalance.clone(),
            coupling: lines.iter().map(coupling).collect(),
            items,
            rows,
            is_elastic,
        }
    }

    /// What the devices and then the disturbances inject at a step. The disturbances' means are left out.
    fn injections(&self, x: &Field, t: usize) -> Array2<f64> {
        let n = self.devices.len();
        Array2::from_shape_fn((self.ptdf.ncols(), self.widths[t]), |(i, column)| match i {
            _ if i >= n => self.deviations.row(t, i - n)[column],
            _ if i >= self.generators && t > 0 => {
                x.row(t, i)[column] - x.row(t - 1, i).get(column).unwrap_or(&0.0)
            }
            _ => x.row(t, i)[column],
        })
    }

    /// Of every candidate.
    pub fn moments(&self, x: &Field) -> Vec<Moments> {
        let mut moments = Vec::with_capacity(self.candidates.len());
        for group in self.candidates.chunk_by(|a, b| a.step == b.step) {
            let t = group[0].step;
            let flows = product(self.ptdf.view(), self.injections(x, t).view());
            let mut row = vec![0.0; self.widths[t]];
            for candidate in group {
                match candidate.kind {
                    Kind::Line => row
                        .iter_mut()
                        .zip(flows.row(candidate.source))
                        .for_each(|(out, &x)| *out = x),
                    _ => candidate
                        .item(candidate.source, Vec::new(), 0..0)
                        .gather(x, &mut row),
                }
                row[REST] = candidate.fixed.std;
                moments.push(Moments {
                    mean: row[MEAN] + candidate.fixed.mean,
                    std: norm(&row[REST..]),
                });
            }
        }
        moments
    }

    /// A cheap likeness in the means alone. Its lines keep the σ that they would have if the generators shared every
    /// deviation by their size, so its binding lines are nearly those of the whole problem.
    pub fn sketch(&self) -> Self {
        let mut room = vec![0.0; self.devices.len()];
        for candidate in self
            .candidates
            .iter()
            .filter(|c| c.kind == Kind::Generation && c.step == 0)
        {
            room[candidate.source] = (candidate.limit.high - candidate.limit.low).clamp(0.0, 1e3);
        }
        let total = room.iter().sum::<f64>().max(1e-9);
        let mut shared = Field::zeros(&self.widths, |_| room.len());
        for (t, i) in (0..self.widths.len()).flat_map(|t| (0..self.generators).map(move |i| (t, i)))
        {
            add_scaled(
                shared.row_mut(t, i),
                -room[i] / total,
                self.imbalance.row(t, 0),
            );
        }
        let mut sketch = self.clone();
        for (candidate, moments) in sketch.candidates.iter_mut().zip(self.moments(&shared)) {
            if candidate.kind == Kind::Line {
                // The real policy can steer σ off a weak line, so the likeness must leave that line room.
                candidate.fixed.std = moments
                    .std
                    .min(0.05 * (candidate.limit.high - candidate.limit.low))
                    .min(candidate.limit.std_max / 2.0);
            }
        }
        sketch.widths.fill(GERMS);
        sketch.deviations = Field::zeros(&sketch.widths, |t| self.deviations.rows(t));
        sketch.imbalance = Field::zeros(&sketch.widths, |_| 1);
        (0..self.widths.len())
            .for_each(|t| sketch.imbalance.row_mut(t, 0)[MEAN] = self.imbalance.row(t, 0)[MEAN]);
        sketch
    }

    /// Writes the island's devices into the policy, in MW.
    pub fn write_policy(&self, x: &Field, policy: &mut Policy) {
        for (t, step) in policy.steps.iter_mut().enumerate() {
            let injections = self.injections(x, t) * self.base_mw;
            let answered: ArrayView2<f64> = injections.slice(s![..self.devices.len(), GERMS..]);
            let coefficients = self.basis.lift(answered, step.ncols() - 1);
            for (i, &injector) in self.injectors.iter().enumerate() {
                step[[injector, 0]] = injections[[i, MEAN]];
                step.slice_mut(s![injector, 1..])
                    .assign(&coefficients.row(i));
            }
            self.pinned
                .iter()
                .for_each(|&(injector, mw)| step[[injector, 0]] = mw);
        }
    }

    /// Writes the island's multipliers, in currency per MW.
    pub fn write_duals(&self, model: &Model, solution: &Solution, duals: &mut Duals) {
        let scale = self.cost_scale / self.base_mw;
        duals
            .energy
            .row_mut(self.island)
            .iter_mut()
            .zip(&solution.energy_prices)
            .for_each(|(out, price)| *out = scale * price);
        for item in &model.items {
            let priced = item.rows.clone().filter_map(|j| {
                Some((
                    item.quantity,
                    model.rows[j].side?,
                    scale * solution.row_duals[j],
                ))
            });
            duals.limits.extend(priced);
        }
    }
}
