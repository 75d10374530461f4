//! Random streams and the draws that samplers take from them.

use rand::{Rng as _, SeedableRng};
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

pub type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// The stream of one chain: it depends on nothing but the seed and the chain's number.
pub fn stream(seed: u32, chain: u32) -> Rng {
    Rng::seed_from_u64(u64::from(seed) << 32 | u64::from(chain))
}

/// The stream of what is drawn afterwards for one draw of a chain.
pub fn stream_of_draw(seed: u32, chain: u32, draw: u64) -> Rng {
    Rng::seed_from_u64(stream(seed, !chain).random::<u64>().wrapping_add(draw))
}

/// Uniform on (0, 1).
pub fn open_uniform(rng: &mut Rng) -> f64 {
    rng.sample(rand_distr::Open01)
}

#[inline]
pub fn normal(rng: &mut Rng) -> f64 {
    rng.sample(StandardNormal)
}

pub fn normals(rng: &mut Rng, count: usize) -> Vec<f64> {
    (0..count).map(|_| normal(rng)).collect()
}

/// Uniform on (-1, 1).
pub fn signed_uniform(rng: &mut Rng) -> f64 {
    2.0 * open_uniform(rng) - 1.0
}

/// The ends of a uniform distribution. Equal ends give a constant.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper }
    }

    pub const fn constant(value: f64) -> Self {
        Self::new(value, value)
    }

    pub fn draw(self, rng: &mut Rng) -> f64 {
        self.lower + (self.upper - self.lower) * rng.random::<f64>()
    }

    pub fn mean(self) -> f64 {
        0.5 * (self.lower + self.upper)
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self::new(self.lower * factor, self.upper * factor)
    }
}
