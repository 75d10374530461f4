//! The parabolas that stand for what is not quadratic in one set of effects.

use serde::{Deserialize, Serialize};

/// A parabola is `slope` e - `curvature` e^2 / 2, in the value e of its form.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub curvatures: Vec<f64>,
    pub slopes: Vec<f64>,
}
