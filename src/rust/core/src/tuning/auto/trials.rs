//! Starts a rival to a warm-up in other coordinates, and runs its first windows.

use super::schedule::Schedule;
use super::warmup::Warmup;
use crate::coordinates::effects::Effects;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::tuning::start::Arrival;
use crate::tuning::whitening::{self, Anchored};
use crate::Result;

/// `learn` leaves the posterior in the new coordinates, and returns their centre if it finds any.
pub fn run<'a>(
    posterior: &mut Posterior,
    current: &mut Warmup<'a>,
    schedule: &mut Schedule,
    learn: impl FnOnce(&mut Posterior, &Warmup, &mut Rng) -> Result<Option<Arrival>>,
) -> Result<Option<Warmup<'a>>> {
    let mut rng = current.split_rng();
    current.resume(posterior);
    let Some(arrival) = posterior.forgiving(|posterior| learn(posterior, current, &mut rng))?
    else {
        return Ok(None);
    };
    let mut trial = Warmup::new(posterior, current.options, current.rules, arrival, true, rng)?;
    for length in schedule.pilot() {
        trial.learn(posterior, length, schedule)?;
    }
    Ok(Some(trial))
}

pub fn whitened<'a>(
    posterior: &mut Posterior,
    effects: &Effects,
    anchored: Anchored,
    current: &mut Warmup<'a>,
    schedule: &mut Schedule,
) -> Result<Option<Warmup<'a>>> {
    run(posterior, current, schedule, |posterior, current, rng| {
        whitening::learn(posterior, effects, anchored, current.rules, rng)
    })
}

/// Its anchor is fitted to the last draws of one that is `whitened` already.
pub fn anchored_again<'a>(
    posterior: &mut Posterior,
    effects: &Effects,
    whitened: &mut Warmup<'a>,
    schedule: &mut Schedule,
) -> Result<Option<Warmup<'a>>> {
    run(posterior, whitened, schedule, |posterior, whitened, rng| {
        posterior.set_layers(&[].into());
        whitening::learn_from_draws(posterior, effects, &whitened.draws_past_layers(), rng)
    })
}
