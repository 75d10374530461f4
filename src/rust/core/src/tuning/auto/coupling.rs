//! How whitened effects still follow the parameters that they were whitened for.
//!
//! Where the effects are not quite normal, each shifts a little with their scale. Together they form
//! a ridge, which the draws of a window are too few to show. Differences of the gradient do show it.

use super::window::Window;
use crate::linalg::{add_scaled, difference, Matrix};
use crate::posterior::Posterior;
use crate::tuning::policy::POLICY;
use crate::Result;

/// For each of the `given` parameters, a column with its axis and one with the mean change of the
/// gradient along that. `scales` are the posterior's widths.
pub fn lines(
    posterior: &mut Posterior,
    window: &Window,
    given: &[usize],
    scales: &[f64],
) -> Result<Matrix> {
    let mut lines = Matrix::zeros(posterior.dim(), 2 * given.len());
    let stride = window.draws().div_ceil(POLICY.fit.coupling_draws);
    for (k, &place) in given.iter().enumerate() {
        lines[(place, k)] = 1.0;
        for (draw, side) in (0..window.draws()).step_by(stride).zip([1.0, -1.0].into_iter().cycle())
        {
            let at = window.point(draw);
            let mut beside = at.clone();
            beside.position[place] += side * POLICY.fit.coupling_step * scales[place];
            if posterior.gradient(&mut beside)? {
                let change = difference(&beside.gradient, &at.gradient);
                add_scaled(lines.column_mut(given.len() + k).as_mut_slice(), side, &change);
            }
        }
    }
    Ok(lines)
}
