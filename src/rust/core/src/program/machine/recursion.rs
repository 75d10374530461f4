//! A linear recursion over neighbouring slots. Its state stays in a register, where single operations
//! would wait for memory at each step.

use super::steps::Recursion;
use super::tiles::{Buffers, TILE};
use crate::simd::{fma, Simd};
use crate::special::chained;

impl Recursion {
    fn tiles(&self) -> impl DoubleEndedIterator<Item = std::ops::Range<usize>> {
        let length = self.weights.len();
        (0..length).step_by(TILE).map(move |first| first..(first + TILE).min(length))
    }

    #[inline(always)]
    pub fn forward<S: Simd>(&self, arena: &mut [f64], buffers: &mut Buffers) {
        let (values, states) = arena.split_at_mut(self.out);
        let mut state = values[self.out - 1];
        for tile in self.tiles() {
            let factors = self.factors.load(values, &tile, &mut buffers.0[0]);
            let steps = factors.iter().zip(&self.weights[tile.clone()]);
            for (slot, (factor, weight)) in states[tile].iter_mut().zip(steps) {
                state = fma::<S>(weight * factor, state, *slot);
                *slot = state;
            }
        }
    }

    /// If it `skips_cusps`, an infinite adjoint counts as zero.
    #[inline(always)]
    pub fn reverse<S: Simd>(
        &self,
        values: &[f64],
        adjoints: &mut [f64],
        buffers: &mut Buffers,
        skips_cusps: bool,
    ) {
        let (adjoints, pulls) = adjoints.split_at_mut(self.out);
        let [loaded, pulled, ..] = &mut buffers.0;
        // The next step's adjoint, and its slope in this one.
        let (mut later, mut slope) = (0.0, 0.0);
        for tile in self.tiles().rev() {
            let factors = self.factors.load(values, &tile, loaded);
            let (weights, pulls) = (&self.weights[tile.clone()], &mut pulls[tile.clone()]);
            let steps = factors.iter().zip(weights);
            for (pull, (factor, weight)) in pulls.iter_mut().zip(steps).rev() {
                let mut whole = fma::<S>(slope, later, *pull);
                if !whole.is_finite() {
                    whole = at_edge(*pull + chained(slope, later), skips_cusps);
                }
                (*pull, later, slope) = (whole, whole, weight * factor);
            }
            let steps = weights.iter().zip(&values[self.out - 1 + tile.start..]);
            for (pulled, (pull, (weight, before))) in pulled.iter_mut().zip(pulls.iter().zip(steps))
            {
                *pulled = chained(pull * weight, *before);
            }
            self.factors.accumulate(adjoints, &tile, pulled);
        }
        adjoints[self.out - 1] += chained(slope, later);
    }
}

/// A call keeps this off the path from one step to the next.
#[cold]
#[inline(never)]
fn at_edge(pull: f64, skips_cusps: bool) -> f64 {
    if skips_cusps && pull.is_infinite() {
        0.0
    } else {
        pull
    }
}
