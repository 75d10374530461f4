//! A whole panel of the logit's rows at once, which is faster than row by row.

use crate::simd::math::{decays, ln, rough_logistic};
use crate::simd::{Real, Simd, Strip, ROWS};

/// A panel's offsets, responses and weights.
pub type PanelData<'a> = [&'a Strip; 3];

/// The log likelihood so far, by lane: these sums, less the logarithms of these products.
/// A factor is at most two, so a chunk's cannot overflow.
pub struct RunningValue {
    sums: Strip,
    products: Strip,
}

impl RunningValue {
    pub const ZERO: Self = Self { sums: Strip::ZERO, products: Strip([1.0; ROWS]) };

    #[inline(always)]
    pub fn lanes<S: Simd>(mut self) -> Strip {
        for i in 0..ROWS {
            self.sums.0[i] -= ln::<S>(self.products.0[i]);
        }
        self.sums
    }
}

/// The weighted scores. With `VALUE` it adds to `values`, and each weight must be zero or one.
#[inline(always)]
pub fn scores<S: Simd, T: Real, const VALUE: bool>(
    predictors: &Strip<T>,
    [offsets, y, weights]: PanelData,
    values: &mut RunningValue,
) -> Strip {
    let (mut eta, mut scores) = ([0.0; ROWS], Strip::ZERO);
    for (i, eta) in eta.iter_mut().enumerate() {
        *eta = predictors.0[i].into() + offsets.0[i];
    }
    let small = decays::<S>(&eta);
    for i in 0..ROWS {
        let (base, top) = if eta[i] > 0.0 { (eta[i], 1.0) } else { (0.0, small[i]) };
        scores.0[i] = weights.0[i] * (y.0[i] - top / (1.0 + small[i]));
        if VALUE {
            values.sums.0[i] += weights.0[i] * (y.0[i] * eta[i] - base);
            values.products.0[i] *= 1.0 + weights.0[i] * small[i];
        }
    }
    scores
}

/// The same scores, in single precision throughout.
#[inline(always)]
pub fn rough_scores<S: Simd, T: Real>(
    predictors: &Strip<T>,
    [offsets, y, weights]: PanelData,
) -> Strip<T> {
    let mut scores = *predictors;
    for i in 0..ROWS {
        let probability = rough_logistic::<S>(predictors.0[i].into() as f32 + offsets.0[i] as f32);
        scores.0[i] = T::from(weights.0[i] as f32 * (y.0[i] as f32 - probability));
    }
    scores
}
