//! When a warm-up looks for better coordinates, and how it tries them.

use super::warmup::{Budget, Warmup};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::tuning::funnel::{self, Outline};
use crate::tuning::start::{self, Arrival};
use crate::Result;

/// A draw of an easy posterior costs three to five gradients, without its warm-up.
const SLOW: f64 = 5.0;
/// Once coordinates have been tried: the cost that is worth other drivers, and the same ones again.
const STILL_SLOW: (f64, f64) = (10.0, 100.0);

/// Coordinates that straighten a tail may cost so many times more, since the others miss that tail.
const TOLERATED: f64 = 2.0;

pub struct Search {
    pub left: usize,
    /// The sets of drivers so far.
    pub tried: Vec<Vec<usize>>,
}

impl Search {
    /// Learns coordinates from what `current` has seen, and runs windows of these `lengths` in them.
    pub fn run<'a>(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        lengths: &[usize],
        budget: &mut Budget,
    ) -> Result<Option<Warmup<'a>>> {
        if self.left == 0
            || current.straight_cost < if self.tried.is_empty() { SLOW } else { STILL_SLOW.0 }
        {
            return Ok(None);
        }
        self.left -= 1;
        self.trial(posterior, current, None, lengths, budget)
    }

    /// No leap follows a curved tail, and a trajectory seldom does. But the coordinates that one of
    /// these `drivers` learns may straighten it. Returns the best that are not much slower.
    pub fn straighten<'a>(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        drivers: &[usize],
        lengths: &[usize],
        budget: &mut Budget,
    ) -> Result<Option<Warmup<'a>>> {
        let mut best: Option<((bool, bool, f64), Warmup)> = None;
        for &driver in drivers {
            let Some(mut trial) = self.trial(posterior, current, Some(driver), lengths, budget)?
            else {
                continue;
            };
            let still_curves = !trial.search_tails(posterior)?.is_empty();
            let rank = (still_curves, trial.is_wary(), trial.cost);
            let is_better = best.as_ref().is_none_or(|best| rank < best.0);
            if is_better && trial.cost < TOLERATED * current.straight_cost {
                best = Some((rank, trial));
            }
        }
        Ok(best.map(|(_, warmup)| warmup))
    }

    /// Without a given `driver`, the drivers are sought.
    fn trial<'a>(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        driver: Option<usize>,
        lengths: &[usize],
        budget: &mut Budget,
    ) -> Result<Option<Warmup<'a>>> {
        let mut rng = current.split_rng();
        let Some(arrival) =
            posterior.forgiving(|posterior| self.learn(posterior, current, driver, &mut rng))?
        else {
            return Ok(None);
        };
        let mut trial = Warmup::new(posterior, current.options, arrival, true, rng)?;
        for &length in lengths {
            trial.learn(posterior, length, budget)?;
        }
        Ok(Some(trial))
    }

    fn learn(
        &mut self,
        posterior: &mut Posterior,
        current: &Warmup,
        driver: Option<usize>,
        rng: &mut Rng,
    ) -> Result<Option<Arrival>> {
        posterior.set_layers(&[].into());
        posterior.widths.clear();
        let (centre, spreads) = current.moments();
        let mut point = Point::at(centre);
        if !posterior.evaluate(&mut point)? {
            return Ok(None);
        }
        let Arrival { point, scales } = start::stay(posterior, point, rng)?;
        posterior.widths.clone_from(&scales);
        let outline = Outline { centre: point.position, spreads, scales };
        let drivers = match driver {
            Some(driver) => vec![driver],
            None => funnel::find_drivers(posterior, &outline, rng)?,
        };
        let is_new = driver.is_some()
            || !self
                .tried
                .iter()
                .any(|earlier| drivers.iter().all(|driver| earlier.contains(driver)));
        if drivers.is_empty() || !(is_new || current.cost > STILL_SLOW.1) {
            return Ok(None);
        }
        self.tried.push(drivers.clone());
        let Some(Outline { centre, scales, .. }) =
            funnel::learn(posterior, outline, &drivers, rng)?
        else {
            return Ok(None);
        };
        let mut point = Point::at(centre);
        posterior.widths.clone_from(&scales);
        Ok(posterior.evaluate(&mut point)?.then_some(Arrival { point, scales }))
    }
}
