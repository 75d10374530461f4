//! Coordinates for the covariances of slopes whose predictor lies far from zero, such as a year.
//! The data then fix the spread of the groups where the predictor lies, and the priors apply where
//! it is zero. In plain coordinates that leaves a thin, curved posterior.

use crate::special::Dual;

/// A map of some parameters, which are given by their places.
pub enum Bend {
    /// Uncorrelated effects that all shift a group's level, each by its size. The coordinates are
    /// the log of their joint standard deviation, and the log ratios of the others to the first.
    Pool { places: Vec<usize>, log_sizes: Vec<f64> },
    /// The intercept at zero, `distance` times the slope, and the intercept at the data form a
    /// triangle, with their standard deviations as its sides. Uniform correlations at zero make its
    /// angles uniform, so the log ratio of two angles stands for the slope's standard deviation.
    /// The places are those of two log standard deviations and their correlation's coordinate.
    Angle { intercept: usize, slope: usize, correlation: usize, distance: f64 },
}

impl Bend {
    /// From `coordinates` to the same places of `values`. Returns the log Jacobian.
    pub fn apply(&self, coordinates: &[f64], values: &mut [f64]) -> f64 {
        match *self {
            Self::Pool { ref places, ref log_sizes } => {
                let first = coordinates[places[0]] - 0.5 * pooled(places, coordinates).ln();
                for (k, (&place, size)) in places.iter().zip(log_sizes).enumerate() {
                    values[place] = first - size + if k == 0 { 0.0 } else { coordinates[place] };
                }
                0.0
            }
            Self::Angle { intercept, slope, correlation, distance } => {
                let [ratio, volume] =
                    side_ratio(coordinates[slope], distance.signum() * coordinates[correlation]);
                values[slope] = coordinates[intercept] + ratio.value() - distance.abs().ln();
                volume.value()
            }
        }
    }

    /// Turns the gradient in the values into that in the coordinates, with the log Jacobian's.
    pub fn pull(&self, coordinates: &[f64], gradient: &mut [f64]) {
        match *self {
            Self::Pool { ref places, .. } => {
                let sum: f64 = places.iter().map(|&place| gradient[place]).sum();
                let total = pooled(places, coordinates);
                gradient[places[0]] = sum;
                for &place in &places[1..] {
                    gradient[place] -= sum * (2.0 * coordinates[place]).exp() / total;
                }
            }
            Self::Angle { intercept, slope, correlation, distance } => {
                let [ratio, volume] =
                    side_ratio(coordinates[slope], distance.signum() * coordinates[correlation]);
                let [of_slope, of_correlation, _] = (ratio * gradient[slope] + volume).slopes();
                gradient[intercept] += gradient[slope];
                gradient[correlation] += distance.signum() * of_correlation;
                gradient[slope] = of_slope;
            }
        }
    }

    /// Turns values into coordinates.
    pub fn invert(&self, x: &mut [f64]) {
        match *self {
            Self::Pool { ref places, ref log_sizes } => {
                let first = x[places[0]] + log_sizes[0];
                places.iter().zip(log_sizes).for_each(|(&place, size)| x[place] += size - first);
                x[places[0]] = first + 0.5 * pooled(places, x).ln();
            }
            Self::Angle { intercept, slope, correlation, distance } => {
                let ratio = distance.abs() * (x[slope] - x[intercept]).exp();
                let y = distance.signum() * x[correlation];
                let (sine, cosine) = (y.cosh().recip(), y.tanh());
                let facing_slope = (ratio * sine).atan2(1.0 - ratio * cosine);
                let facing_intercept = sine.atan2(ratio - cosine);
                x[slope] = (facing_slope / facing_intercept * sine
                    / angle(Dual::constant(-y)).value())
                .ln();
            }
        }
    }
}

/// A pool's variance over that of its first effect.
fn pooled(places: &[usize], coordinates: &[f64]) -> f64 {
    1.0 + places[1..].iter().map(|&place| (2.0 * coordinates[place]).exp()).sum::<f64>()
}

/// The angle whose cosine is tanh(y).
fn angle(y: Dual) -> Dual {
    y.through(2.0 * (-y.value()).exp().atan(), -y.value().cosh().recip())
}

/// The log sine of `x`. Near pi, the `rest` that makes it up to pi has more digits.
fn log_sine(x: Dual, rest: Dual) -> Dual {
    let x = if x.value() < rest.value() { x } else { rest };
    x.through(x.value().sin().ln(), x.value().tan().recip())
}

/// The log of the slope's side over the side of the intercept at the data, and the log of its
/// derivative in `u`. Those sides have the correlation tanh(y). Where the slope's is far longer, as
/// it is when the data show that slopes differ, the result is `u` itself. Both have slopes in `u`
/// and `y`.
fn side_ratio(u: f64, y: f64) -> [Dual; 2] {
    let (u, y) = (Dual::variable(u, 1), Dual::variable(y, 2));
    let (between, others) = (angle(y), angle(-y));
    let shift = others.ln() - log_sine(others, between);
    let log_odds = u + shift;
    let facing_slope = others * (-(-log_odds).softplus()).exp();
    let facing_intercept = others * (-log_odds.softplus()).exp();
    let above = log_sine(facing_slope, between + facing_intercept);
    let below = log_sine(facing_intercept, between + facing_slope);
    [above - below, facing_slope.ln() + facing_intercept.ln() - above - below - shift]
}
