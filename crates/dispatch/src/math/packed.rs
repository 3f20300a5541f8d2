//! Products with a tall matrix, such as a PTDF.

use ndarray::{Array2, ArrayView2};
use rayon::prelude::*;

use super::lanes::{Entry, LANES, Lanes, Panel, wide};

/// A matrix in panels of eight rows.
#[derive(Debug)]
pub(crate) struct Packed {
    panels: Vec<Panel>,
    rows: usize,
}

impl Packed {
    pub fn from_fn(
        rows: usize,
        columns: usize,
        entry: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Self {
        let columns = Vec::from_iter(0..columns);
        let panels =
            panel_places(rows, columns.len()).map(|panel| gathered(panel, rows, &columns, &entry));
        Self {
            panels: panels.collect(),
            rows,
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    #[inline]
    pub fn at(&self, row: usize, column: usize) -> f64 {
        self.panels[row / LANES][column].0[row % LANES]
    }

    /// With `right` filled up by rows of zeros.
    pub fn times(&self, right: ArrayView2<f64>) -> Array2<f64> {
        self.mapped_times(right, |entry| entry)
    }

    /// The same with the magnitudes of its entries.
    pub fn sizes_times(&self, right: ArrayView2<f64>) -> Array2<f64> {
        self.mapped_times(right, |entry| Lanes(entry.0.map(f64::abs)))
    }

    fn mapped_times(
        &self,
        right: ArrayView2<f64>,
        map: impl Fn(Lanes) -> Lanes + Sync,
    ) -> Array2<f64> {
        let Tiles { used, tiles } = Tiles::of(right);
        let of_panel = |panel: usize| {
            let mut left = vec![Lanes::ZERO; used.len()];
            let mut out = Vec::with_capacity(tiles.len());
            wide! {
                for (left, &column) in left.iter_mut().zip(&used) {
                    *left = map(self.panels[panel][column]);
                }
                for tile in &tiles {
                    out.push(Lanes::times(&left, tile));
                }
            }
            out
        };
        let blocks: Vec<_> = panel_places(self.rows, used.len() * tiles.len())
            .map(of_panel)
            .collect();
        Array2::from_shape_fn((self.rows, right.ncols()), |(i, j)| {
            blocks[i / LANES][j / LANES][i % LANES].0[j % LANES]
        })
    }
}

/// The norm of each row of left·right, where `left` gives an entry by row and column.
pub(crate) fn product_norms(
    rows: usize,
    left: impl Fn(usize, usize) -> f64 + Sync,
    right: ArrayView2<f64>,
) -> Vec<f64> {
    let Tiles { used, tiles } = Tiles::of(right);
    let of_panel = |panel: usize| {
        let left = gathered(panel, rows, &used, &left);
        wide! {
            let mut squares = [Lanes::ZERO; LANES];
            for tile in &tiles {
                for (square, entry) in squares.iter_mut().zip(Lanes::times(&left, tile)) {
                    *square += entry * entry;
                    super::lanes::by_rows();
                }
            }
            squares.map(|square| square.sum().sqrt())
        }
    };
    let norms: Vec<[f64; LANES]> = panel_places(rows, used.len() * tiles.len())
        .map(of_panel)
        .collect();
    norms.as_flattened()[..rows].to_vec()
}

/// The rows of a matrix that are not all zero, in tiles of eight columns.
struct Tiles {
    used: Vec<usize>,
    tiles: Vec<Vec<Lanes>>,
}

impl Tiles {
    fn of(matrix: ArrayView2<f64>) -> Self {
        let used = Vec::from_iter(
            (0..matrix.nrows()).filter(|&row| matrix.row(row).iter().any(|&x| x != 0.0)),
        );
        let tile = |tile| {
            gathered(tile, matrix.ncols(), &used, |column, row| {
                matrix[[row, column]]
            })
        };
        Self {
            tiles: (0..matrix.ncols().div_ceil(LANES)).map(tile).collect(),
            used,
        }
    }
}

fn gathered(
    panel: usize,
    rows: usize,
    columns: &[usize],
    entry: impl Fn(usize, usize) -> f64,
) -> Panel {
    let mut out = vec![Lanes::ZERO; columns.len()];
    for (lane, row) in (LANES * panel..rows).take(LANES).enumerate() {
        for (out, &column) in out.iter_mut().zip(columns) {
            out.0[lane] = entry(row, column);
        }
    }
    out
}

fn panel_places(rows: usize, work_a_panel: usize) -> impl IndexedParallelIterator<Item = usize> {
    (0..rows.div_ceil(LANES))
        .into_par_iter()
        .with_min_len(10_000 / (1 + work_a_panel))
}
