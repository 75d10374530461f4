//! One step, as the lengths of its kicks and of the drifts between them.

use super::Splitting;

#[derive(Debug, Clone, Copy)]
pub struct Step {
    pub kicks: [f64; 4],
    pub drifts: [f64; 3],
    /// Gradients per step.
    pub stages: usize,
    /// Whether a drift follows the standard normal's own motion, which is a rotation. The kicks
    /// then give only what is left of the force.
    pub rotates: bool,
}

impl Step {
    pub fn straight(splitting: Splitting, size: f64) -> Self {
        let (kicks, drifts) = splitting.weights();
        Self {
            kicks: kicks.map(|weight| weight * size),
            drifts: drifts.map(|weight| weight * size),
            stages: splitting.stages(),
            rotates: false,
        }
    }

    /// A rotation by less than pi, in one stage or two. The kicks are a quadrature of the work that
    /// the rest of the force does. Skewness, the first departure from a normal, does its work at
    /// the frequencies 1 and 3, so the weights of two stages are exact for those.
    pub fn rotation(stages: usize, angle: f64) -> Self {
        let (sin, cos) = (0.5 * angle).sin_cos();
        let end = sin / (3.0 * cos);
        let (kicks, drifts) = match stages {
            1 => ([0.5 * angle, 0.5 * angle, 0.0, 0.0], [angle, 0.0, 0.0]),
            _ => ([end, 4.0 * sin / 3.0, end, 0.0], [0.5 * angle, 0.5 * angle, 0.0]),
        };
        Self { kicks, drifts, stages: stages.clamp(1, 2), rotates: true }
    }
}
