//! The map from standard normal coordinates z to effects v that have the sparse precision
//! Q = L D L' and the mean Q^-1 r. It is v = Q^-1 r + L^-T D^-1/2 z.
//!
//! Multilevel formulas and compiled programs fill in Q and r at each point, from their other
//! parameters. The map is one to one for any such Q, so a poor one costs time and never truth.

mod wide;

use crate::linalg::sparse::{eliminate, pull_eliminated, unrolled, Pattern, Scratch};
use crate::linalg::{add_scaled, all_finite, dot, log_product};
use crate::simd::{Instructions, Kernel, Simd, LANES};
use crate::watch::Watch;
use crate::Result;
use std::sync::Arc;
use wide::WideRows;

/// One thread's memory for the map. All vectors are in the order of the pattern's columns.
pub struct Whitening {
    pattern: Arc<Pattern>,
    /// Those of Q and r, until they become the factor's.
    pub entries: Vec<f64>,
    /// After [`Self::pull`], the gradient in those of Q and r.
    pub of_entries: Vec<f64>,
    pub z: Vec<f64>,
    /// The effects, and then a number for each carried row.
    pub v: Vec<f64>,
    /// The gradient in v, which [`Self::pull`] turns into that in z.
    pub gradient: Vec<f64>,
    /// D^-1/2.
    spreads: Vec<f64>,
    wide: WideRows,
    scratch: Scratch,
}

impl Whitening {
    /// Each of the pattern's carried rows u is a further term -(u'v - b)^2 / 2 of the log density,
    /// which would fill Q. Its b is the vector's entry in its column.
    pub fn new(pattern: Arc<Pattern>) -> Self {
        let zeros = |count: usize| vec![0.0; count];
        Self {
            entries: zeros(pattern.entries()),
            of_entries: zeros(pattern.entries()),
            z: zeros(pattern.side()),
            v: zeros(pattern.vector() + 1),
            gradient: zeros(pattern.vector() + 1),
            spreads: zeros(pattern.side()),
            wide: WideRows::new(&pattern),
            scratch: Scratch::new(&pattern),
            pattern,
        }
    }

    /// Returns whether Q is positive definite. If not, the other steps give NaN.
    pub fn factorise(&mut self, watch: &dyn Watch) -> Result<bool> {
        Instructions::best().run(Factorise(self, watch))?;
        Ok(self.wide.factorise(&self.pattern, &self.entries) && all_finite(&self.spreads))
    }

    /// The log Jacobian.
    pub fn volume(&self) -> f64 {
        self.wide.volume() + log_product(self.spreads.iter().copied())
    }

    /// Sets v from z.
    pub fn colour(&mut self) {
        Instructions::best().run(Colour(self));
    }

    #[inline(always)]
    fn solve(&mut self) {
        let Self { pattern, entries, z, v, spreads, wide, .. } = self;
        wide.colour(pattern, entries, spreads, z, &mut v[pattern.side()..]);
        v[pattern.vector()] = -1.0;
        for k in (0..pattern.side()).rev() {
            let (span, run) = (pattern.column(k), long_run(pattern, k));
            let mut value = z[k] * spreads[k];
            if run > 0 {
                value -= dot(&entries[span.end - run..span.end], &v[v.len() - run..]);
            }
            unrolled(
                span.len() - 1 - run,
                #[inline(always)]
                |count| {
                    let rows = &pattern.rows()[span.start + 1..][..count];
                    // The nearest row is the latest to be known, so it comes last.
                    for (entry, &row) in entries[span.start + 1..][..count].iter().zip(rows).rev() {
                        value -= entry * v[row as usize];
                    }
                },
            );
            v[k] = value;
        }
    }

    /// Sets z from v.
    pub fn whiten(&mut self) {
        let Self { pattern, entries, z, v, spreads, wide, .. } = self;
        v[pattern.side()..].fill(0.0);
        v[pattern.vector()] = -1.0;
        for k in 0..pattern.side() {
            let term = |place: usize| entries[place] * v[pattern.rows()[place] as usize];
            z[k] = (v[k] + pattern.column(k).skip(1).map(term).sum::<f64>()) / spreads[k];
        }
        wide.whiten(pattern, entries, spreads, z);
    }

    /// The reverse pass of the last [`Self::colour`], with the log Jacobian's gradient.
    pub fn pull(&mut self, watch: &dyn Watch) -> Result<()> {
        Instructions::best().run(Pull(self, watch))
    }

    /// The part that does not run through later columns.
    #[inline(always)]
    fn pull_colour(&mut self) {
        let Self { pattern, entries, of_entries, z, v, gradient, spreads, .. } = self;
        gradient[pattern.side()..].fill(0.0);
        for k in 0..pattern.side() {
            let (span, pull, spread) = (pattern.column(k), gradient[k], spreads[k]);
            let (variance, run) = (spread * spread, long_run(pattern, k));
            if run > 0 {
                let (places, first) = (span.end - run..span.end, v.len() - run);
                add_scaled(&mut gradient[first..], -pull, &entries[places.clone()]);
                of_entries[places]
                    .iter_mut()
                    .zip(&v[first..])
                    .for_each(|(out, v)| *out = -pull * variance * v);
            }
            unrolled(
                span.len() - 1 - run,
                #[inline(always)]
                |count| {
                    let rows = &pattern.rows()[span.start + 1..][..count];
                    let (below, of_column) = (
                        &entries[span.start + 1..][..count],
                        &mut of_entries[span.start..][..=count],
                    );
                    for i in 0..count {
                        gradient[rows[i] as usize] -= below[i] * pull;
                        of_column[i + 1] = -pull * variance * v[rows[i] as usize];
                    }
                    of_column[0] = variance * (pull * (0.5 * z[k] * spread - v[k]) - 0.5);
                },
            );
            gradient[k] = pull * spread;
        }
    }
}

/// The whole vectors in the run at a column's end.
#[inline(always)]
fn long_run(pattern: &Pattern, k: usize) -> usize {
    pattern.run(k) / LANES * LANES
}

struct Colour<'a>(&'a mut Whitening);

impl Kernel for Colour<'_> {
    type Output = ();

    #[inline(always)]
    fn run<S: Simd>(self, _: S) {
        self.0.solve();
    }
}

struct Factorise<'a>(&'a mut Whitening, &'a dyn Watch);

impl Kernel for Factorise<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Result<()> {
        let Self(Whitening { pattern, entries, spreads, scratch, .. }, watch) = self;
        eliminate::<S>(pattern, entries, spreads, scratch, watch)?;
        spreads.iter_mut().for_each(|variance| *variance = variance.sqrt());
        Ok(())
    }
}

struct Pull<'a>(&'a mut Whitening, &'a dyn Watch);

impl Kernel for Pull<'_> {
    type Output = Result<()>;

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> Result<()> {
        self.0.pull_colour();
        let Whitening { pattern, entries, of_entries, z, gradient, spreads, wide, scratch, .. } =
            self.0;
        wide.pull(pattern, (entries, spreads, z), gradient, of_entries);
        pull_eliminated::<S>(pattern, entries, of_entries, scratch, self.1)
    }
}
