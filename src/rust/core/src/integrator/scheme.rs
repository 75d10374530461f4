//! The nine integrators and their coefficients.

use super::saia;
use super::splitting::{Splitting, ME2, ME3};
use crate::random::Interval;
use serde::{Deserialize, Serialize};
use std::sync::LazyLock;

const BCSS2: f64 = 0.211_781;
const BCSS3: f64 = 0.118_880_109_665_48;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Integrator {
    Vv,
    Vv2,
    Bcss2,
    Me2,
    Saia2,
    Vv3,
    Bcss3,
    Me3,
    Saia3,
}

impl Integrator {
    pub const NAMED: [(&'static str, Self); 9] = [
        ("vv", Self::Vv),
        ("vv2", Self::Vv2),
        ("bcss2", Self::Bcss2),
        ("me2", Self::Me2),
        ("saia2", Self::Saia2),
        ("vv3", Self::Vv3),
        ("bcss3", Self::Bcss3),
        ("me3", Self::Me3),
        ("saia3", Self::Saia3),
    ];

    pub fn from_name(name: &str) -> Option<Self> {
        Self::NAMED.iter().find(|entry| entry.0 == name).map(|entry| entry.1)
    }

    pub fn stages(self) -> usize {
        self.at(0.0).stages()
    }

    /// The scheme for a dimensionless step h.
    pub fn at(self, h: f64) -> Splitting {
        match self {
            Self::Vv => Splitting::Verlet,
            Self::Vv2 => Splitting::TwoStage(0.25),
            Self::Bcss2 => Splitting::TwoStage(BCSS2),
            Self::Me2 => Splitting::TwoStage(ME2),
            Self::Saia2 => saia::TWO_STAGE.at(h),
            Self::Vv3 => Splitting::ThreeStage(1.0 / 6.0),
            Self::Bcss3 => Splitting::ThreeStage(BCSS3),
            Self::Me3 => Splitting::ThreeStage(ME3),
            Self::Saia3 => saia::THREE_STAGE.at(h),
        }
    }
}

/// From h_lower, by default the hump of rho for BCSS3, to the middle of the stability interval.
pub fn dimensionless_steps(h_lower: Option<f64>) -> Interval {
    static HUMP: LazyLock<f64> = LazyLock::new(|| saia::hump(Integrator::Bcss3.at(0.0), 50));
    Interval::new(h_lower.unwrap_or(*HUMP), 3.0)
}
