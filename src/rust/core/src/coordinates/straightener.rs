//! A rising map of one coordinate that takes a standard normal to a given distribution.

use super::spline::Spline;
use serde::{Deserialize, Serialize};

/// The knots are this far apart, and there are this many on either side of zero.
const SPACING: f64 = 0.125;
const REACH: usize = 28;

/// The log of its slope is linear between the knots and constant beyond them.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Straightener {
    values: Vec<f64>,
    log_slopes: Vec<f64>,
}

pub struct Straightened {
    pub value: f64,
    pub log_slope: f64,
    /// The slope of `log_slope`.
    pub turn: f64,
}

fn knot(k: usize) -> f64 {
    (k as f64 - REACH as f64) * SPACING
}

/// (exp(x) - 1) / x.
fn secant(x: f64) -> f64 {
    if x == 0.0 {
        1.0
    } else {
        x.exp_m1() / x
    }
}

impl Straightener {
    pub fn identity() -> Self {
        Self { values: (0..=2 * REACH).map(knot).collect(), log_slopes: vec![0.0; 2 * REACH + 1] }
    }

    /// From a log density at a few ascending places.
    pub fn through(places: Vec<f64>, log_density: &[f64]) -> Self {
        const GRID: usize = 400;
        // The grid runs on past the ends, so that cutting it does not bend the tails.
        let span = places[places.len() - 1] - places[0];
        let (first, step) = (places[0] - 0.25 * span, 1.5 * span / GRID as f64);
        let spline = Spline::new(places, log_density.iter().map(|&height| vec![height]).collect());
        let height = |k: usize| {
            let (mut value, mut slope) = ([0.0], [0.0]);
            spline.at(first + step * k as f64, &mut value, &mut slope);
            value[0]
        };
        Self::new(first, step, &(0..=GRID).map(height).collect::<Vec<_>>())
    }

    /// From a log density, up to a constant, at points that are `step` apart from `first` on.
    pub fn new(first: f64, step: f64, log_density: &[f64]) -> Self {
        let top = log_density.iter().copied().fold(f64::MIN, f64::max);
        let mut below = vec![0.0];
        for pair in log_density.windows(2) {
            let mass = step * (pair[0] - top).exp() * secant(pair[1] - pair[0]);
            below.push(below[below.len() - 1] + mass);
        }
        let total = below[below.len() - 1];
        // A quantile, and the log density there.
        let quantile = |y: f64| {
            let mass = total * 0.5 * libm::erfc(-y / 2f64.sqrt());
            let k = below.partition_point(|&sum| sum < mass).clamp(1, below.len() - 1) - 1;
            let share = (mass - below[k]) / (below[k + 1] - below[k]);
            let height = log_density[k] + share * (log_density[k + 1] - log_density[k]);
            (first + step * (k as f64 + share), height - top - total.ln())
        };
        let log_slope =
            |k| -0.5 * (knot(k).powi(2) + std::f64::consts::TAU.ln()) - quantile(knot(k)).1;
        let log_slopes: Vec<f64> = (0..=2 * REACH).map(log_slope).collect();
        let mut values = vec![0.0];
        for pair in log_slopes.windows(2) {
            values.push(
                values[values.len() - 1] + SPACING * pair[0].exp() * secant(pair[1] - pair[0]),
            );
        }
        let shift = quantile(0.0).0 - values[REACH];
        Self { values: values.into_iter().map(|value| value + shift).collect(), log_slopes }
    }

    /// The knot at or before a place, and the slope of the log slope after it.
    fn piece(&self, after: usize) -> (usize, f64) {
        match after {
            0 => (0, 0.0),
            k if k > 2 * REACH => (2 * REACH, 0.0),
            k => (k - 1, (self.log_slopes[k] - self.log_slopes[k - 1]) / SPACING),
        }
    }

    pub fn at(&self, y: f64) -> Straightened {
        let (k, turn) = self.piece((y / SPACING + REACH as f64 + 1.0) as usize);
        let along = y - knot(k);
        Straightened {
            value: self.values[k] + along * self.log_slopes[k].exp() * secant(turn * along),
            log_slope: self.log_slopes[k] + turn * along,
            turn,
        }
    }

    pub fn inverse(&self, value: f64) -> f64 {
        let (k, turn) = self.piece(self.values.partition_point(|&knot| knot <= value));
        let straight = (value - self.values[k]) / self.log_slopes[k].exp();
        knot(k) + if turn == 0.0 { straight } else { (turn * straight).ln_1p() / turn }
    }
}
