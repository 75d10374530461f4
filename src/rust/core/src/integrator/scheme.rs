//! The nine integrators and their coefficients.

use super::saia;
use serde::{Deserialize, Serialize};

pub const ME2: f64 = 0.193_183;
pub const ME3: f64 = 0.108_991;
const BCSS2: f64 = 0.211_781;
const BCSS3: f64 = 0.118_880_109_665_48;

/// A scheme with its coefficient b fixed.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Splitting {
    Verlet,
    TwoStage(f64),
    ThreeStage(f64),
}

impl Splitting {
    /// Gradients per step.
    pub fn stages(self) -> usize {
        match self {
            Self::Verlet => 1,
            Self::TwoStage(_) => 2,
            Self::ThreeStage(_) => 3,
        }
    }

    /// The weights of the kicks, and of the drifts between them. The first of each are b and a.
    pub fn weights(self) -> ([f64; 4], [f64; 3]) {
        match self {
            Self::Verlet => ([0.5, 0.5, 0.0, 0.0], [1.0, 0.0, 0.0]),
            Self::TwoStage(b) => ([b, 1.0 - 2.0 * b, b, 0.0], [0.5, 0.5, 0.0]),
            Self::ThreeStage(b) => {
                let a = (1.0 - 2.0 * b) / (4.0 * (1.0 - 3.0 * b));
                ([b, 0.5 - b, 0.5 - b, b], [a, 1.0 - 2.0 * a, a])
            }
        }
    }
}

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
