//! The DC model: flows are linear in the injections.

use std::collections::HashMap;

use faer::Mat;
use faer::linalg::solvers::Solve;
use faer::sparse::linalg::solvers::Lu;
use faer::sparse::{SparseColMat, Triplet};
use ndarray::{Array1, Array2, ArrayView2, Axis};

use crate::{BusId, Case};

/// Why a case has no DC model.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// The angles are not determined.
    #[error(
        "the reactances cancel, so the flows are not determined; check the branches with a negative x"
    )]
    Singular,
    /// A branch ends at a bus that is not in the case.
    #[error("a branch ends at bus {0}, which is not in service")]
    UnknownBus(BusId),
}

/// A case's buses and branches, in the case's order, with the susceptance matrix factored.
#[derive(Debug, Clone)]
pub struct Network {
    index: HashMap<BusId, usize>,
    ends: Vec<(usize, usize)>,
    susceptance_pu: Vec<f64>,
    island: Vec<usize>,
    /// One bus an island, whose angle is 0.
    references: Vec<usize>,
    lu: Lu<usize, f64>,
    shift_flow_mw: Array1<f64>,
}

impl Network {
    /// Finds the islands and factors the susceptance matrix.
    pub fn new(case: &Case) -> Result<Self, NetworkError> {
        let index: HashMap<_, _> = case
            .buses
            .iter()
            .enumerate()
            .map(|(i, bus)| (bus.id, i))
            .collect();
        let find = |id| index.get(&id).copied().ok_or(NetworkError::UnknownBus(id));
        let ends = case
            .branches
            .iter()
            .map(|b| Ok((find(b.from)?, find(b.to)?)))
            .collect::<Result<Vec<_>, _>>()?;
        let susceptance_pu: Vec<f64> = case.branches.iter().map(|b| b.susceptance_pu).collect();
        let (island, references) = islands(case, &ends);
        let lu = factor(&ends, &susceptance_pu, &island, &references)?;
        let mut network = Self {
            index,
            ends,
            susceptance_pu,
            island,
            references,
            lu,
            shift_flow_mw: Array1::zeros(0),
        };
        network.check_solvable()?;

        // A phase shifter is a fixed flow on its branch, less what the matching pair of injections causes.
        let fixed: Array1<f64> = case
            .branches
            .iter()
            .map(|b| -b.susceptance_pu * b.shift_rad * case.base_mva)
            .collect();
        let caused = network.flows_mw(network.outflows(fixed.view().insert_axis(Axis(1))).view());
        network.shift_flow_mw = &fixed - &caused.column(0);
        Ok(network)
    }

    /// The place of a bus in [`Case::buses`].
    pub fn bus_index(&self, id: BusId) -> Option<usize> {
        self.index.get(&id).copied()
    }

    /// The island of each bus, from 0.
    pub fn islands(&self) -> &[usize] {
        &self.island
    }

    /// How many parts the grid falls into.
    pub fn island_count(&self) -> usize {
        self.references.len()
    }

    /// The places of each branch's two buses.
    pub fn branch_ends(&self) -> &[(usize, usize)] {
        &self.ends
    }

    /// The flow on each branch that phase shifters cause by themselves.
    pub fn shift_flows_mw(&self) -> &Array1<f64> {
        &self.shift_flow_mw
    }

    /// PTDF · injections: bus × k → branch × k. Each island's reference bus takes what does not balance.
    ///
    /// # Panics
    /// If `injections_mw` does not have one row a bus.
    pub fn flows_mw(&self, injections_mw: ArrayView2<f64>) -> Array2<f64> {
        self.branch_flows(&self.angles(injections_mw))
    }

    /// The PTDF's columns for the buses at these places: branch × bus.
    ///
    /// # Panics
    /// If a place is past the last bus.
    pub fn ptdf(&self, buses: &[usize]) -> Array2<f64> {
        let unit = Array2::from_shape_fn((self.island.len(), buses.len()), |(i, j)| {
            f64::from(buses[j] == i)
        });
        self.flows_mw(unit.view())
    }

    /// PTDFᵀ · weights: branch × k → bus × k. It turns the prices of lines into prices at buses.
    ///
    /// # Panics
    /// If `weights` does not have one row a branch.
    pub fn ptdf_transposed(&self, weights: ArrayView2<f64>) -> Array2<f64> {
        let scaled = Array2::from_shape_fn(weights.dim(), |(l, j)| {
            weights[[l, j]] * self.susceptance_pu[l]
        });
        self.angles(self.outflows(scaled.view()).view())
    }

    fn branch_flows(&self, angles: &Array2<f64>) -> Array2<f64> {
        Array2::from_shape_fn((self.ends.len(), angles.ncols()), |(l, j)| {
            self.susceptance_pu[l] * (angles[[self.ends[l].0, j]] - angles[[self.ends[l].1, j]])
        })
    }

    fn outflows(&self, flows: ArrayView2<f64>) -> Array2<f64> {
        let mut net = Array2::zeros((self.island.len(), flows.ncols()));
        for (&(from, to), flow) in self.ends.iter().zip(flows.rows()) {
            net.row_mut(from).scaled_add(1.0, &flow);
            net.row_mut(to).scaled_add(-1.0, &flow);
        }
        net
    }

    /// Solves B·θ = p, refined once.
    fn angles(&self, injections: ArrayView2<f64>) -> Array2<f64> {
        let solve = |p: ArrayView2<f64>| {
            let mut x = Mat::from_fn(p.nrows(), p.ncols(), |i, j| {
                if self.is_reference(i) { 0.0 } else { p[[i, j]] }
            });
            if p.ncols() > 0 {
                self.lu.solve_in_place(x.as_mut());
            }
            Array2::from_shape_fn(p.dim(), |at| x[at])
        };
        let first = solve(injections);
        let left = &injections - &self.outflows(self.branch_flows(&first).view());
        first + solve(left.view())
    }

    fn is_reference(&self, bus: usize) -> bool {
        self.references[self.island[bus]] == bus
    }

    fn check_solvable(&self) -> Result<(), NetworkError> {
        let probe = Array2::from_shape_fn((self.island.len(), 1), |(i, _)| 2.0 + (i as f64).sin());
        let left = &probe - &self.outflows(self.flows_mw(probe.view()).view());
        let solved = left
            .iter()
            .enumerate()
            .all(|(i, x)| self.is_reference(i) || x.abs() < 1e-4);
        if solved {
            Ok(())
        } else {
            Err(NetworkError::Singular)
        }
    }
}

/// Each bus's island, and each island's reference: its first bus of type 3, or else its first bus.
fn islands(case: &Case, ends: &[(usize, usize)]) -> (Vec<usize>, Vec<usize>) {
    let count = case.buses.len();
    let mut neighbours = vec![Vec::new(); count];
    for &(from, to) in ends {
        neighbours[from].push(to);
        neighbours[to].push(from);
    }
    let (mut island, mut references) = (vec![usize::MAX; count], Vec::new());
    for seed in (0..count)
        .filter(|&i| case.buses[i].is_reference)
        .chain(0..count)
    {
        if island[seed] != usize::MAX {
            continue;
        }
        let mut open = vec![seed];
        while let Some(bus) = open.pop() {
            if island[bus] == usize::MAX {
                island[bus] = references.len();
                open.extend(&neighbours[bus]);
            }
        }
        references.push(seed);
    }
    (island, references)
}

/// LU, because reactances may be negative. A reference bus's row and column are those of the identity.
fn factor(
    ends: &[(usize, usize)],
    susceptance: &[f64],
    island: &[usize],
    references: &[usize],
) -> Result<Lu<usize, f64>, NetworkError> {
    let free = |bus: usize| references[island[bus]] != bus;
    let mut entries: Vec<_> = references
        .iter()
        .map(|&i| Triplet::new(i, i, 1.0))
        .collect();
    for (&(from, to), &b) in ends.iter().zip(susceptance) {
        for (i, j) in [(from, to), (to, from)]
            .into_iter()
            .filter(|&(i, _)| free(i))
        {
            // faer panics on a pivot of exactly 0. The nudge rules that out, and refinement takes it back.
            entries.push(Triplet::new(
                i,
                i,
                b + 1e-14 * b.abs() * (2.0 + (i as f64).cos()),
            ));
            if free(j) {
                entries.push(Triplet::new(i, j, -b));
            }
        }
    }
    let matrix = SparseColMat::try_new_from_triplets(island.len(), island.len(), &entries);
    matrix
        .ok()
        .and_then(|matrix| matrix.sp_lu().ok())
        .ok_or(NetworkError::Singular)
}
