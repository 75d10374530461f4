//! A number with its derivatives, for forward sensitivities.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// The value, then N - 1 derivatives.
#[derive(Debug, Clone, Copy)]
pub struct Dual<const N: usize>(pub [f64; N]);

impl<const N: usize> Dual<N> {
    #[inline(always)]
    pub fn constant(value: f64) -> Self {
        Self(from_fn(|lane| if lane == 0 { value } else { 0.0 }))
    }

    /// The variable of a lane, or a constant if there is no such lane.
    #[inline(always)]
    pub fn variable(value: f64, lane: usize) -> Self {
        Self(from_fn(|i| if i == 0 { value } else { f64::from(i == lane) }))
    }

    #[inline(always)]
    pub fn value(self) -> f64 {
        self.0[0]
    }

    /// A function of this number, from its value and slope here.
    #[inline(always)]
    pub fn chain(self, value: f64, slope: f64) -> Self {
        Self(from_fn(|lane| if lane == 0 { value } else { slope * self.0[lane] }))
    }
}

impl<const N: usize> Add for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] + other.0[lane]))
    }
}

impl<const N: usize> Sub for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(from_fn(|lane| self.0[lane] - other.0[lane]))
    }
}

impl<const N: usize> Mul<f64> for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        Self(from_fn(|lane| self.0[lane] * factor))
    }
}

impl<const N: usize> Mul for Dual<N> {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        self * other.value() + other.chain(0.0, self.value())
    }
}
