//! The kicks and drifts of one step.

/// The coefficients of least error as the step tends to zero.
pub const ME2: f64 = 0.193_183;
pub const ME3: f64 = 0.108_991;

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
