//! Compiles a kernel for each instruction set, and runs the best.

use pulp::{Arch, Simd, WithSimd};

/// A computation to compile for each instruction set. `run` and all that it calls must be
/// `#[inline(always)]`, or they are compiled for the baseline alone.
pub trait Kernel {
    type Output;

    fn run<S: Simd>(self, simd: S) -> Self::Output;
}

struct Dispatched<K>(K);

impl<K: Kernel> WithSimd for Dispatched<K> {
    type Output = K::Output;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> K::Output {
        self.0.run(simd)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Instructions(Arch);

impl Instructions {
    pub fn best() -> Self {
        Self(Arch::new())
    }

    pub fn portable() -> Self {
        Self(Arch::Scalar)
    }

    #[inline]
    pub fn run<K: Kernel>(self, kernel: K) -> K::Output {
        self.0.dispatch(Dispatched(kernel))
    }
}

/// a b + c. Without the instruction, `mul_add` would be a slow library call.
#[inline(always)]
pub fn fma<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::IS_SCALAR {
        a * b + c
    } else {
        a.mul_add(b, c)
    }
}
