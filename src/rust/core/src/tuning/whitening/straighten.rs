//! Makes the marginals of the parameters that are no effects about standard normal.

use super::ridge::Ridge;
use crate::coordinates::effects::Effects;
use crate::coordinates::learned::Learned;
use crate::coordinates::straightener::Straightener;
use crate::linalg::Matrix;
use crate::posterior::Posterior;
use crate::profile::Profile;
use crate::smoothed::smoothed;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::tuning::start::Arrival;
use crate::Result;
use std::sync::Arc;

/// Gives the posterior's anchor its straighteners, and moves the `centre` to their coordinates.
pub fn others(
    posterior: &mut Posterior,
    effects: &Effects,
    centre: &mut Arrival,
    noise: Option<&[f64]>,
    rules: &Rules,
) -> Result<()> {
    let others = effects.others(posterior.dim());
    let Some(anchor) = posterior.learned().anchor.clone() else { return Ok(()) };
    if others.len() > POLICY.anchor.most_straightened {
        return Ok(());
    }
    let given = effects.given(posterior.dim());
    let straighteners =
        smoothed(posterior, noise, |smooth| profiles(smooth, &others, &given, centre, rules))?;
    for (place, straightener) in &straighteners {
        let y = straightener.inverse(centre.point.position[*place]);
        centre.point.position[*place] = y;
        centre.scales[*place] /= straightener.at(y).log_slope.exp();
    }
    let anchor = Some(Arc::new(anchor.straightened(straighteners)));
    posterior.set_learned(&Learned { anchor, ..Learned::default() });
    Ok(())
}

fn profiles(
    posterior: &mut Posterior,
    others: &[usize],
    given: &[usize],
    centre: &mut Arrival,
    rules: &Rules,
) -> Result<Vec<(usize, Straightener)>> {
    let mut straighteners = Vec::new();
    if !posterior.evaluate(&mut centre.point)? {
        return Ok(straighteners);
    }
    let mut covariance = None;
    if (2..=POLICY.anchor.most_followers).contains(&given.len()) && rules.uses(Rule::FollowProfiles)
    {
        let widths: Vec<f64> = given.iter().map(|&place| centre.scales[place]).collect();
        let curvature = posterior.curvature_among(&centre.point, given, &widths)?;
        covariance = curvature.and_then(Matrix::cholesky).map(|root| root.inverse());
    }
    for (k, &place) in given.iter().enumerate().filter(|(_, place)| others.contains(place)) {
        let spread = covariance.as_ref().map_or(centre.scales[place], |it| it[(k, k)].sqrt());
        let profile = Profile {
            centre: centre.point.position[place],
            top: centre.point.log_density,
            first_step: POLICY.anchor.first_step * spread,
            shortest_step: POLICY.anchor.shortest_step * spread,
            longest_step: POLICY.anchor.longest_step * spread,
        };
        let mut ridge = Ridge::new(&centre.point, given, k, covariance.as_ref());
        let straightener = profile.straightener(|value| ridge.height_at(posterior, value))?;
        straighteners
            .extend(straightener.filter(|it| holds(it, profile.centre)).map(|it| (place, it)));
    }
    Ok(straighteners)
}

/// A profile that rises again at its end puts all the mass there, and is of no use.
fn holds(straightener: &Straightener, mode: f64) -> bool {
    straightener.inverse(mode).abs() < POLICY.anchor.furthest_mode
}
