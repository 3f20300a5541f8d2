//! The tail of a vector in each cone: its coefficients, which follow its head σ.

use rayon::prelude::*;

use super::frame::Frame;
use super::space::{Parts, Space, Tile};
use crate::math::{Entry, Lanes, by_rows, in_tasks, wide};

#[derive(Debug, Clone)]
pub(super) struct Tails {
    /// By cone: on the deviation that no device can answer.
    pub unanswered: Vec<f64>,
    /// By tile: of the last cones, from its first on.
    pub tiles: Vec<Vec<Lanes>>,
}

/// own·(a tail) + Σ others·(other tails).
#[derive(Debug, Clone, Copy)]
pub(super) struct Blend<const N: usize> {
    pub own: f64,
    pub others: [f64; N],
}

impl Tails {
    pub fn zeros(space: &Space) -> Self {
        let cones = space.coned.len();
        Self {
            unanswered: vec![0.0; cones],
            tiles: in_tasks(&space.tiles)
                .map(|tile| vec![Lanes::ZERO; cones - tile.first_cone])
                .collect(),
        }
    }

    /// Becomes what these variables give to each cone's item.
    pub fn gather(&mut self, space: &Space, variables: &Parts) {
        self.unanswered.fill(0.0);
        in_tasks((&mut self.tiles, &space.tiles, &variables.germs)).for_each(
            |(out, tile, part)| {
                let first = space.germs.first_variable(tile.step);
                wide! {
                    for (out, tap) in out.iter_mut().zip(&space.germs.taps[tile.first_cone..]) {
                        *out = tap.read(&part.x, first);
                    }
                }
            },
        );
    }

    /// By cone.
    pub fn blend<const N: usize>(&mut self, others: [&Self; N], blends: &[Blend<N>]) {
        mix(
            &mut self.unanswered,
            others.map(|other| &other.unanswered[..]),
            blends,
        );
        in_tasks(&mut self.tiles)
            .enumerate()
            .for_each(|(tile, own)| {
                let first = blends.len() - own.len();
                mix(
                    own,
                    others.map(|other| &other.tiles[tile][..]),
                    &blends[first..],
                );
            });
    }

    pub fn add(&mut self, weight: f64, other: &Self) {
        let blend = Blend {
            own: 1.0,
            others: [weight],
        };
        self.blend([other], &vec![blend; self.unanswered.len()]);
    }

    /// By cone: the product of each pair.
    pub fn dots<const N: usize>(pairs: [(&Self, &Self); N]) -> Vec<[f64; N]> {
        let mut sums = products(pairs.map(|(a, b)| (&a.unanswered[..], &b.unanswered[..])));
        let of_tile =
            |tile: usize| products(pairs.map(|(a, b)| (&a.tiles[tile][..], &b.tiles[tile][..])));
        let by_tile: Vec<_> = in_tasks(0..pairs[0].0.tiles.len()).map(of_tile).collect();
        for last in &by_tile {
            add_to_last(sums.as_flattened_mut(), last.as_flattened());
        }
        sums
    }
}

/// A tile's term of direction·coefficients under these variables, for each of its cones.
pub(super) fn alongs(frame: &Frame, tile: &Tile, x: &[Lanes], directions: &[Lanes]) -> Vec<f64> {
    let (first, mut alongs) = (frame.first_variable(tile.step), vec![0.0; directions.len()]);
    wide! {
        for ((along, tap), &u) in alongs
            .iter_mut()
            .zip(&frame.taps[tile.first_cone..])
            .zip(directions)
        {
            *along = (u * tap.read(x, first)).sum();
        }
    }
    alongs
}

/// The same for those that it has of some falling cones.
pub(super) fn alongs_of(
    frame: &Frame,
    tile: &Tile,
    cones: &[usize],
    x: &[Lanes],
    directions: &[Lanes],
) -> Vec<f64> {
    let (first, mut alongs) = (
        frame.first_variable(tile.step),
        vec![0.0; tile.count_of(cones)],
    );
    wide! {
        for (along, &cone) in alongs.iter_mut().zip(cones) {
            *along = (directions[cone - tile.first_cone] * frame.taps[cone].read(x, first)).sum();
        }
    }
    alongs
}

/// A tile has terms for the last entries alone.
pub(super) fn add_to_last(sums: &mut [f64], terms: &[f64]) {
    let first = sums.len() - terms.len();
    for (sum, term) in sums[first..].iter_mut().zip(terms) {
        *sum += term;
    }
}

fn mix<T: Entry, const N: usize>(own: &mut [T], others: [&[T]; N], blends: &[Blend<N>]) {
    wide! {
        for (cone, (own, blend)) in own.iter_mut().zip(blends).enumerate() {
            let mut sum = *own * blend.own;
            for k in 0..N {
                sum += others[k][cone] * blend.others[k];
            }
            *own = sum;
            by_rows();
        }
    }
}

fn products<T: Entry, const N: usize>(pairs: [(&[T], &[T]); N]) -> Vec<[f64; N]> {
    let mut out = vec![[0.0; N]; pairs[0].0.len()];
    wide! {
        for (cone, out) in out.iter_mut().enumerate() {
            for k in 0..N {
                out[k] = (pairs[k].0[cone] * pairs[k].1[cone]).sum();
                by_rows();
            }
        }
    }
    out
}
