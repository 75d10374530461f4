//! The two products of a panel with a vector, in double or single precision.

use super::Simd;
use std::ops::AddAssign;

/// Rows in a panel.
pub const ROWS: usize = 32;
/// Partial sums kept apart: the widest vector.
pub const LANES: usize = 8;

/// A kind of floating-point number, with its vectors.
pub trait Real: Copy + Default + AddAssign + From<f32> + Into<f64> + Send + Sync {
    type Register<S: Simd>: Copy;
    /// As many as the widest vector holds.
    type Lanes: Copy + Default + Send + AsRef<[Self]> + AsMut<[Self]>;

    fn nearest(x: f64) -> Self;
    fn splat<S: Simd>(self, simd: S) -> Self::Register<S>;
    fn mul_add<S: Simd>(simd: S, terms: [Self::Register<S>; 3]) -> Self::Register<S>;
    fn vectors<S: Simd>(values: &[Self]) -> &[Self::Register<S>];
    fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [Self::Register<S>];
}

macro_rules! real {
    ($real:ty, $least:expr, $vector:ident, $splat:ident, $mul_add:ident, $as:ident, $as_mut:ident) => {
        impl Real for $real {
            type Register<S: Simd> = S::$vector;
            type Lanes = [$real; LANES * size_of::<f64>() / size_of::<$real>()];

            #[inline(always)]
            fn nearest(x: f64) -> Self {
                (if x.abs() < $least { 0.0 } else { x }) as $real
            }

            #[inline(always)]
            fn splat<S: Simd>(self, simd: S) -> S::$vector {
                simd.$splat(self)
            }

            #[inline(always)]
            fn mul_add<S: Simd>(simd: S, [a, b, c]: [S::$vector; 3]) -> S::$vector {
                simd.$mul_add(a, b, c)
            }

            #[inline(always)]
            fn vectors<S: Simd>(values: &[Self]) -> &[S::$vector] {
                S::$as(values).0
            }

            #[inline(always)]
            fn vectors_mut<S: Simd>(values: &mut [Self]) -> &mut [S::$vector] {
                S::$as_mut(values).0
            }
        }
    };
}

real!(f64, 0.0, f64s, splat_f64s, mul_add_e_f64s, as_simd_f64s, as_mut_simd_f64s);
// Tiny numbers become zero, because subnormal products are slow.
real!(f32, 1e-18, f32s, splat_f32s, mul_add_e_f32s, as_simd_f32s, as_mut_simd_f32s);

/// One column of a panel.
#[derive(Debug, Clone, Copy, PartialEq)]
#[repr(align(64))]
pub struct Strip<T = f64>(pub [T; ROWS]);

impl Strip {
    pub const ZERO: Self = Self([0.0; ROWS]);

    /// Pads with zeros.
    #[inline(always)]
    pub fn from_slice(values: &[f64]) -> Self {
        let mut strip = Self::ZERO;
        strip.0[..values.len()].copy_from_slice(values);
        strip
    }

    #[inline(always)]
    pub fn rounded<T: Real>(&self) -> Strip<T> {
        let mut strip = Strip([T::default(); ROWS]);
        for i in 0..ROWS {
            strip.0[i] = T::nearest(self.0[i]);
        }
        strip
    }
}

/// The sum of a panel's columns, each times its weight.
#[inline(always)]
pub fn combine<S: Simd, T: Real>(simd: S, panel: &[Strip<T>], weights: &[T]) -> Strip<T> {
    let mut sum = Strip([T::default(); ROWS]);
    for (strip, &weight) in panel.iter().zip(weights) {
        let weight = weight.splat(simd);
        for (sum, &part) in
            T::vectors_mut::<S>(&mut sum.0).iter_mut().zip(T::vectors::<S>(&strip.0))
        {
            *sum = T::mul_add(simd, [part, weight, *sum]);
        }
    }
    sum
}

/// Partial sums of a dot product.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
pub struct Sums<T: Real = f64>(T::Lanes);

impl<T: Real> Sums<T> {
    /// Halves are added to each other, which vectorises.
    #[inline(always)]
    pub fn total(mut self) -> f64 {
        let mut sums = self.0.as_mut();
        while sums.len() > 1 {
            let (low, high) = sums.split_at_mut(sums.len() / 2);
            low.iter_mut().zip(high).for_each(|(low, high)| *low += *high);
            sums = low;
        }
        sums[0].into()
    }
}

/// Adds each column's dot product with `strip` to its sums.
#[inline(always)]
pub fn project<S: Simd, T: Real>(
    simd: S,
    panel: &[Strip<T>],
    strip: Strip<T>,
    sums: &mut [Sums<T>],
) {
    let strip = T::vectors::<S>(&strip.0);
    // A wide panel's last columns are those that the nearest cache still holds.
    for (column, sums) in panel.iter().zip(sums).rev() {
        let mut local = *sums;
        let parts = T::vectors_mut::<S>(local.0.as_mut());
        for (i, (&a, &b)) in T::vectors::<S>(&column.0).iter().zip(strip).enumerate() {
            let lane = i % parts.len();
            parts[lane] = T::mul_add(simd, [a, b, parts[lane]]);
        }
        *sums = local;
    }
}
