//! Diagonal scales from a few gradient differences, in any dimension.

use crate::posterior::{Point, Posterior};
use crate::random::{signed_uniform, Rng};
use crate::tuning::policy::POLICY;
use crate::Result;

/// Of either sign and about unit size. Unequal sizes keep collinear coordinates from cancelling.
pub fn probe_entry(rng: &mut Rng) -> f64 {
    let u = signed_uniform(rng);
    u + 0.5 * u.signum()
}

/// Rescales until each row of the scaled Hessian has about unit length. The probes are as long
/// as the scales themselves, so a kink or a flat stretch is measured by its width.
pub fn equilibrate(
    posterior: &mut Posterior,
    point: &Point,
    scales: &mut [f64],
    rng: &mut Rng,
) -> Result<()> {
    let (policy, dim) = (POLICY.scales, scales.len());
    let mut probes: Vec<f64> =
        (0..dim * policy.probes.min(dim + 1)).map(|_| probe_entry(rng)).collect();
    // Every coordinate is probed on both sides, since one side of a kink may be flat.
    for i in 0..dim {
        probes[dim + i] = probes[dim + i].copysign(-probes[i]);
    }
    // Changes are in logs. Each coordinate's limit halves when it turns round.
    let (mut limits, mut last) = (vec![policy.most_change.ln(); dim], vec![0.0; dim]);
    for _ in 0..policy.rounds {
        let rows =
            posterior.forgiving(|posterior| row_lengths(posterior, point, scales, &probes))?;
        let grew = last.iter().any(|&change| change > 0.0);
        let mut largest: f64 = 0.0;
        for i in 0..dim {
            let wanted = match &rows {
                Some(rows) => -0.5 * rows[i].ln(),
                None if grew && last[i] <= 0.0 => 0.0,
                None => f64::NEG_INFINITY,
            };
            if wanted * last[i] < 0.0 {
                limits[i] *= 0.5;
            }
            last[i] = wanted.clamp(-limits[i], limits[i]);
            let floor = 1e-14 * point.position[i].abs() + 1e-100;
            scales[i] = (scales[i] * last[i].exp()).min(1e30).max(floor);
            largest = largest.max(last[i].abs());
        }
        if largest < policy.tolerance {
            break;
        }
    }
    Ok(())
}

fn row_lengths(
    posterior: &mut Posterior,
    point: &Point,
    scales: &[f64],
    probes: &[f64],
) -> Result<Option<Vec<f64>>> {
    let mut squares = vec![0.0; scales.len()];
    let count = (probes.len() / scales.len()) as f64;
    let mut shifted = point.clone();
    for probe in probes.chunks_exact(scales.len()) {
        for (i, u) in shifted.position.iter_mut().enumerate() {
            *u = point.position[i] + scales[i] * probe[i];
        }
        if !posterior.evaluate(&mut shifted)? {
            return Ok(None);
        }
        for (i, sum) in squares.iter_mut().enumerate() {
            let change = shifted.gradient[i] - point.gradient[i];
            // A change that is lost in rounding says only that the curvature is not larger.
            let rounding = 1e-15 * point.gradient[i].abs();
            *sum += (scales[i] * change.abs().max(rounding)).powi(2) / count;
        }
    }
    Ok(Some(squares.into_iter().map(f64::sqrt).collect()))
}
