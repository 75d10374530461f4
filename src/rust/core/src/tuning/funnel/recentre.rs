//! Undoes a non-centred form. There a scale multiplies its effects inside the likelihood, which
//! turns the basis as the scale moves. In the centred form one basis serves all along.

use super::drivers::{gradient_at, Outline};
use crate::coordinates::basis::Basis;
use crate::coordinates::layer::Layer;
use crate::coordinates::spline::Spline;
use crate::coordinates::straightener::Straightener;
use crate::linalg::{add_scaled, difference};
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

/// The layer u = w exp(-c h) for the effects that the driver multiplies, if there are any.
pub fn undo(
    posterior: &mut Posterior,
    outline: &Outline,
    driver: usize,
    held: &[usize],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Layer>> {
    let probes = outline.probes(POLICY.drivers.probes, held, rng);
    for side in [-1.0, 1.0] {
        let mut powers = powers(posterior, &outline.centre, &probes, driver, side)?;
        held.iter().for_each(|&i| powers[i] = 0.0);
        if powers.iter().any(|&power| power != 0.0)
            && spares_the_rest(posterior, outline, &probes[0], driver, &powers)?
            && rules.uses(Rule::Recentre)
        {
            let (h, dim) = (outline.centre[driver], powers.len());
            let next = powers.iter().map(|power| -power).chain(vec![0.0; dim]).collect();
            return Ok(Some(Layer {
                solver: Default::default(),
                driver,
                straightener: Straightener::identity(),
                origin: vec![0.0; dim],
                basis: Basis::Arrow(Vec::new()),
                curves: Spline::new(vec![h, h + 1.0], vec![vec![0.0; 2 * dim], next]),
            }));
        }
    }
    Ok(None)
}

/// As a scale vanishes, its effects are left with their prior, whose gradient is in proportion to
/// each. The rest of their gradient fades as exp(c h), with c a multiple of a half.
fn powers(
    posterior: &mut Posterior,
    centre: &[f64],
    probes: &[Vec<f64>],
    driver: usize,
    side: f64,
) -> Result<Vec<f64>> {
    let policy = POLICY.recentring;
    let mut rests = Vec::new();
    for depth in policy.depths {
        let mut far = centre.to_vec();
        far[driver] += side * depth;
        let mut sizes = vec![0.0; centre.len()];
        for probe in probes {
            let ends = (
                gradient_at(posterior, &far, -1.0, probe)?,
                gradient_at(posterior, &far, 1.0, probe)?,
            );
            let (Some(below), Some(above)) = ends else { return Ok(vec![0.0; centre.len()]) };
            for (i, size) in sizes.iter_mut().enumerate() {
                *size +=
                    (below[i] * (centre[i] + probe[i]) - above[i] * (centre[i] - probe[i])).abs();
            }
        }
        rests.push(sizes);
    }
    let power = |(near, far): (&f64, &f64)| {
        let rate = (near / far).ln() / (policy.depths[1] - policy.depths[0]);
        if rate > policy.least_rate {
            rate
        } else {
            f64::NAN
        }
    };
    let rates: Vec<f64> = rests[0].iter().zip(&rests[1]).map(power).collect();
    let mut fading: Vec<f64> = rates.iter().copied().filter(|rate| !rate.is_nan()).collect();
    fading.sort_by(f64::total_cmp);
    let typical = fading
        .get(fading.len() / 2)
        .map_or(0.0, |rate| ((2.0 * rate).round() / 2.0).min(policy.most_rate));
    Ok(rates.iter().map(|rate| if rate.is_nan() { 0.0 } else { -side * typical }).collect())
}

/// Whether the other coordinates feel nothing when the driver moves and its effects give way.
fn spares_the_rest(
    posterior: &mut Posterior,
    outline: &Outline,
    probe: &[f64],
    driver: usize,
    powers: &[f64],
) -> Result<bool> {
    let policy = POLICY.recentring;
    let mut start = outline.centre.clone();
    add_scaled(&mut start, 1.0, probe);
    let mut alone = start.clone();
    alone[driver] += policy.step;
    let together: Vec<f64> =
        alone.iter().zip(powers).map(|(u, power)| u * (-power * policy.step).exp()).collect();
    let Some(base) = gradient_at(posterior, &start, 0.0, &[])? else { return Ok(false) };
    let mut felt = |position: &[f64]| -> Result<f64> {
        let Some(moved) = gradient_at(posterior, position, 0.0, &[])? else { return Ok(f64::NAN) };
        let changes = difference(&moved, &base);
        let others = (0..start.len()).filter(|&i| i != driver && powers[i] == 0.0);
        Ok(others.map(|i| (changes[i] * outline.scales[i]).powi(2)).sum())
    };
    Ok(felt(&together)? < policy.most_felt * felt(&alone)?)
}
