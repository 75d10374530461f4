//! Split R-hat and effective sample size, in time proportional to the number of draws.

use crate::linalg::{dot, largest_size, mean};
use crate::simd::{Instructions, Kernel, Simd};

/// Beyond this lag, the series is averaged in blocks of [`BLOCK`] and examined again.
const MOST_LAGS: usize = 64;
const BLOCK: usize = 8;

/// Both are NaN for a series that is constant, not finite or too short.
#[derive(Debug, Clone, Copy)]
pub struct Mixing {
    pub rhat: f64,
    pub ess: f64,
}

/// The mixing of one variable and of its squared deviations. The chains have equal length.
pub fn examine(chains: &[&[f64]]) -> [Mixing; 2] {
    Instructions::best().run(Examination(chains))
}

struct Examination<'a>(&'a [&'a [f64]]);

impl Kernel for Examination<'_> {
    type Output = [Mixing; 2];

    #[inline(always)]
    fn run<S: Simd>(self, _: S) -> [Mixing; 2] {
        let half = self.0[0].len() / 2;
        if half < 2 {
            return [Mixing { rhat: f64::NAN, ess: f64::NAN }; 2];
        }
        let origin = self.0[0][0];
        let mut values = Vec::with_capacity(2 * half * self.0.len());
        for chain in self.0 {
            values.extend(chain[..half].iter().map(|x| x - origin));
            values.extend(chain[chain.len() - half..].iter().map(|x| x - origin));
        }
        // Unit size keeps fourth powers from overflowing.
        let factor = largest_size(&values).recip();
        let centre = mean(&values);
        values.iter_mut().for_each(|x| *x = (*x - centre) * factor);
        let squares = values.iter().map(|x| x * x).collect();
        [mixing(values, half), mixing(squares, half)]
    }
}

/// `values` holds sequences of `length`, one after another.
#[inline(always)]
fn mixing(mut values: Vec<f64>, mut length: usize) -> Mixing {
    let count = values.len() as f64;
    let mut series = Series::new(&mut values, length);
    let (rhat, variance) = ((series.pooled / series.within).sqrt(), series.pooled);
    let mut block = 1.0;
    loop {
        let (time, complete) = series.correlation_time(&values, length);
        if complete || length < 8 * BLOCK {
            let time = (time * block * series.pooled / variance).max(count.log10().recip());
            return Mixing { rhat, ess: if rhat.is_nan() { f64::NAN } else { count / time } };
        }
        let sequences = values.chunks_exact(length).zip(&series.means);
        values = sequences
            .flat_map(|(x, centre)| x.chunks_exact(BLOCK).map(move |x| mean(x) + centre))
            .collect();
        length /= BLOCK;
        block *= BLOCK as f64;
        series = Series::new(&mut values, length);
    }
}

struct Series {
    means: Vec<f64>,
    within: f64,
    pooled: f64,
}

impl Series {
    /// Centres each sequence in place.
    #[inline(always)]
    fn new(values: &mut [f64], length: usize) -> Self {
        let mut means = Vec::with_capacity(values.len() / length);
        for sequence in values.chunks_exact(length) {
            means.push(mean(sequence));
        }
        for (sequence, centre) in values.chunks_exact_mut(length).zip(&means) {
            sequence.iter_mut().for_each(|x| *x -= centre);
        }
        let (count, n, grand) = (means.len() as f64, length as f64, mean(&means));
        let between = means.iter().map(|m| (m - grand).powi(2)).sum::<f64>() / (count - 1.0);
        let within = dot(values, values) / (count * (n - 1.0));
        Self { means, within, pooled: within * (n - 1.0) / n + between }
    }

    #[inline(always)]
    fn correlation(&self, values: &[f64], length: usize, lag: usize) -> f64 {
        let mut sum = 0.0;
        for sequence in values.chunks_exact(length) {
            sum += dot(&sequence[lag..], sequence);
        }
        1.0 - (self.within - sum / values.len() as f64) / self.pooled
    }

    /// Geyer's initial monotone sequence, and whether it ended within the lags examined.
    #[inline(always)]
    fn correlation_time(&self, values: &[f64], length: usize) -> (f64, bool) {
        let mut previous = 1.0 + self.correlation(values, length, 1);
        let mut time = 2.0 * previous - 1.0;
        for lag in (2..MOST_LAGS.min(length - 1)).step_by(2) {
            let even = self.correlation(values, length, lag);
            let pair = even + self.correlation(values, length, lag + 1);
            if pair.is_nan() || pair <= 0.0 {
                return (time + even.max(0.0), true);
            }
            previous = previous.min(pair);
            time += 2.0 * previous;
        }
        (time, false)
    }
}
