//! A policy, and the quantities that follow from it.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, s};

use crate::error::{Error, require};
use crate::setup::curvature;
use crate::{Kind, Moments, Problem};

/// Every injection as an affine function of the germs so far, in MW.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    pub(crate) steps: Vec<Array2<f64>>,
}

impl Policy {
    /// One matrix a step. The rows are the generators, then the storage units, then the disturbances. Column 0 is
    /// the mean, and column 1 + k·disturbances + m is germ m of step k.
    pub fn steps(&self) -> &[Array2<f64>] {
        &self.steps
    }

    /// Devices at rest, and the problem's disturbances.
    pub(crate) fn idle(problem: &Problem) -> Self {
        let (devices, uncertainty) = (problem.device_count(), &problem.setup.uncertainty);
        let step = |t| {
            let factor = uncertainty.factor_at(t);
            let mut matrix = Array2::zeros((devices + factor.nrows(), 1 + factor.ncols()));
            matrix
                .slice_mut(s![devices.., 0])
                .assign(&uncertainty.mean_mw().column(t));
            matrix.slice_mut(s![devices.., 1..]).assign(&factor);
            matrix
        };
        Self {
            steps: (0..problem.setup.steps()).map(step).collect(),
        }
    }
}

impl Problem {
    /// The value of every quantity when the injectors (rows, as in a [`Policy`]) inject this at each step (columns).
    pub fn realise(&self, injections_mw: ArrayView2<f64>) -> Result<Vec<f64>, Error> {
        let shape = (self.grid.injector_island.len(), self.setup.steps());
        require(
            injections_mw.dim() == shape,
            "the injections need a row an injector and a column a step",
        )?;
        let steps = (0..shape.1)
            .map(|t| injections_mw.slice(s![.., t..=t]).to_owned())
            .collect();
        Ok(self
            .moments(&Policy { steps })
            .iter()
            .map(|m| m.mean)
            .collect())
    }

    /// The cost of all steps, if each quantity has these moments.
    pub fn cost(&self, moments: &[Moments]) -> f64 {
        let generation = self
            .quantities
            .iter()
            .zip(moments)
            .filter(|(q, _)| q.kind == Kind::Generation);
        let hourly = generation.map(|(q, m)| {
            let cost = &self.setup.generators[q.index].cost;
            cost.at(m.mean) + curvature(cost) * m.std * m.std
        });
        self.setup.step_hours * hourly.sum::<f64>()
    }

    pub(crate) fn moments(&self, policy: &Policy) -> Vec<Moments> {
        let of = |row: ArrayView1<f64>| {
            let germs = row.slice(s![1..]);
            Moments {
                mean: row[0],
                std: germs.dot(&germs).sqrt(),
            }
        };
        let add = |sum: &mut Array1<f64>, weight: f64, row: ArrayView1<f64>| {
            sum.slice_mut(s![..row.len()]).scaled_add(weight, &row)
        };
        let flows: Vec<Vec<Moments>> = policy
            .steps
            .iter()
            .map(|step| {
                product(self.grid.ptdf.view(), step.view())
                    .rows()
                    .into_iter()
                    .map(of)
                    .collect()
            })
            .collect();
        let first_unit = self.setup.generators.len();
        let mut discharged = Array1::zeros(policy.steps.last().map_or(1, Array2::ncols));
        let mut moments = Vec::with_capacity(self.quantities.len());
        for quantity in &self.quantities {
            let (i, t) = (quantity.index, quantity.step);
            moments.push(match quantity.kind {
                Kind::Generation => of(policy.steps[t].row(i)),
                Kind::Ramp => {
                    let mut change = policy.steps[t].row(i).to_owned();
                    match t.checked_sub(1) {
                        Some(before) => add(&mut change, -1.0, policy.steps[before].row(i)),
                        None => change[0] -= self.setup.generators[i].previous_mw.unwrap_or(0.0),
                    }
                    of(change.view())
                }
                Kind::StoragePower => of(policy.steps[t].row(first_unit + i)),
                Kind::StorageEnergy => {
                    if t == 0 {
                        discharged.fill(0.0);
                    }
                    add(
                        &mut discharged,
                        self.setup.step_hours,
                        policy.steps[t].row(first_unit + i),
                    );
                    let (unit, used) = (&self.setup.storage[i], of(discharged.view()));
                    Moments {
                        mean: unit.initial_mwh - used.mean,
                        std: used.std.hypot(unit.initial_std_mwh),
                    }
                }
                Kind::Line => Moments {
                    mean: flows[t][i].mean + self.grid.fixed_flow_mw[[i, t]],
                    std: flows[t][i].std,
                },
            });
        }
        moments
    }

    /// The largest mean or coefficient that an island fails to balance.
    pub(crate) fn imbalance_mw(&self, policy: &Policy) -> f64 {
        let step = |(t, matrix): (usize, &Array2<f64>)| {
            let mut sums = Array2::<f64>::zeros((self.grid.demand_mw.nrows(), matrix.ncols()));
            sums.column_mut(0)
                .scaled_add(-1.0, &self.grid.demand_mw.column(t));
            for (row, &island) in matrix.rows().into_iter().zip(&self.grid.injector_island) {
                sums.row_mut(island).scaled_add(1.0, &row);
            }
            sums.fold(0.0, |most: f64, x| {
                if x.is_nan() {
                    f64::INFINITY
                } else {
                    most.max(x.abs())
                }
            })
        };
        policy
            .steps
            .iter()
            .enumerate()
            .map(step)
            .fold(0.0, f64::max)
    }
}

/// a·b on faer's kernels.
pub(crate) fn product(a: ArrayView2<f64>, b: ArrayView2<f64>) -> Array2<f64> {
    let mut out = Array2::zeros((a.nrows(), b.ncols()));
    let (a, b) = (a.as_standard_layout(), b.as_standard_layout());
    if let (Some(left), Some(right), Some(data)) = (a.as_slice(), b.as_slice(), out.as_slice_mut())
    {
        faer::linalg::matmul::matmul(
            faer::MatMut::from_row_major_slice_mut(data, a.nrows(), b.ncols()),
            faer::Accum::Replace,
            faer::MatRef::from_row_major_slice(left, a.nrows(), a.ncols()),
            faer::MatRef::from_row_major_slice(right, b.nrows(), b.ncols()),
            1.0,
            faer::Par::Seq,
        );
    }
    out
}
