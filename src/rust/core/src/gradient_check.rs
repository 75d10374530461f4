//! Compares a gradient with finite differences, whatever the parameter's scale.

use crate::coordinates::bounds::Bound;
use crate::target::Target;
use crate::Result;

/// Powers of ten for the step, relative to the parameter's size, likeliest first.
const POWERS: [i32; 15] = [-5, -6, -4, -7, -3, -8, -2, -9, -1, -10, 0, -11, 1, -12, -13];

#[derive(Debug, Clone, Copy)]
pub struct Slope {
    pub value: f64,
    /// The estimated error of `value`. Infinite if no step gave a finite difference.
    pub error: f64,
}

impl Slope {
    /// False only if the differences are sure that `claimed` is wrong.
    pub fn allows(self, claimed: f64) -> bool {
        claimed.is_finite()
            && (self.error == f64::INFINITY
                || (claimed - self.value).abs() <= 10.0 * self.error + 1e-3 * self.value.abs())
    }
}

/// The slope along coordinate `i`, at the step where differences agree best with those at half
/// the step. The search ends early at a step that confirms `claimed`.
pub fn slope(
    target: &mut dyn Target,
    x: &[f64],
    i: usize,
    bound: Bound,
    claimed: f64,
) -> Result<Slope> {
    let (mut shifted, mut scratch) = (x.to_vec(), x.to_vec());
    let mut central = |step: f64| -> Result<Slope> {
        shifted[i] = x[i] + step;
        let above = target.value(&shifted, &mut scratch)?;
        shifted[i] = x[i] - step;
        let below = target.value(&shifted, &mut scratch)?;
        let width = (x[i] + step) - (x[i] - step);
        let error = 4.0 * f64::EPSILON * (above.abs() + below.abs()) / width;
        Ok(Slope { value: (above - below) / width, error })
    };
    let room = (x[i] - bound.lower).min(bound.upper - x[i]);
    let size = x[i].abs().max(1.0).min(room);
    let mut best = Slope { value: f64::NAN, error: f64::INFINITY };
    for step in POWERS.iter().map(|&power| size * 10f64.powi(power)).filter(|&step| step < room) {
        let long = central(step)?;
        if (long.value - claimed).abs() <= 1e-6 * claimed.abs() {
            return Ok(long);
        }
        let short = central(0.5 * step)?;
        let error = (long.value - short.value).abs() + short.error;
        if error < best.error {
            best = Slope { value: short.value, error };
        }
        if claimed.is_nan() && best.error <= 1e-8 * best.value.abs() {
            break;
        }
    }
    Ok(best)
}
