//! When a warm-up looks for better coordinates, and how it tries them.

use super::schedule::Schedule;
use super::trials;
use super::warmup::Warmup;
use super::whitening::WhiteningSearch;
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::tuning::funnel::{self, Outline};
use crate::tuning::policy::{Rule, POLICY};
use crate::tuning::start::{self, Arrival};
use crate::Result;

pub struct CoordinateSearch<'a> {
    searches_left: usize,
    may_straighten: bool,
    /// The sets of drivers so far.
    tried: Vec<Vec<usize>>,
    /// The last set that a search has found.
    found: Vec<usize>,
    /// Warm-ups of the same posterior in other coordinates: learned ones, or its own.
    rivals: Vec<Warmup<'a>>,
    /// `None` if no effects may be whitened.
    whitening: Option<WhiteningSearch>,
}

impl<'a> CoordinateSearch<'a> {
    pub fn new(posterior: &Posterior, may_learn: bool, may_move: bool) -> Self {
        Self {
            searches_left: if may_learn { POLICY.trials.searches } else { 0 },
            may_straighten: may_learn,
            tried: Vec::new(),
            found: Vec::new(),
            rivals: Vec::new(),
            whitening: WhiteningSearch::new(posterior, may_move).filter(|_| may_learn),
        }
    }

    /// Tries new coordinates if `current` is slow. If any that have been tried are clearly cheaper,
    /// they take its place, and this returns true.
    pub fn move_if_cheaper(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        schedule: &mut Schedule,
    ) -> Result<bool> {
        if let Some(whitening) = &mut self.whitening {
            if whitening.rules_out_layers(current) {
                (self.searches_left, self.may_straighten) = (0, false);
            }
            let has_sought_drivers = self.searches_left < POLICY.trials.searches;
            let mut rivals = whitening.rivals(posterior, current, has_sought_drivers, schedule)?;
            let has_new = !rivals.is_empty();
            if std::mem::take(&mut whitening.has_moved) {
                *current = rivals.remove(0);
                self.rivals = rivals;
                return Ok(true);
            }
            self.rivals.extend(rivals);
            if has_new && self.move_to_cheapest(current) {
                return Ok(true);
            }
        }
        if current.windows() < POLICY.schedule.pilot_windows {
            return Ok(false);
        }
        if schedule.has_room_to_search() && self.is_worth_searching(current) {
            self.searches_left -= 1;
            let trial = self.trial(posterior, current, None, schedule)?;
            self.rivals.extend(trial);
        }
        Ok(self.move_to_cheapest(current))
    }

    /// The parameters at the other modes that it has found.
    pub fn modes(&mut self) -> Vec<Vec<f64>> {
        self.whitening.as_mut().map_or(Vec::new(), |it| std::mem::take(&mut it.modes))
    }

    fn move_to_cheapest(&mut self, current: &mut Warmup<'a>) -> bool {
        let least_time = |it: &Warmup| self.whitening.as_ref().map_or(1.0, |by| by.least_time(it));
        let work = |it: &Warmup| it.work(least_time(it));
        let rivals = self.rivals.iter_mut().map(|rival| (work(rival), rival));
        match rivals.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((least, best)) if POLICY.trials.margin * least < work(current) => {
                std::mem::swap(best, current);
                // The cost that a funnel has shown so far is too low, so there is no way back to it.
                self.rivals.retain(|rival| rival.is_whitened() || !current.is_whitened());
                true
            }
            _ => false,
        }
    }

    fn is_worth_searching(&self, current: &Warmup) -> bool {
        let policy = POLICY.trials;
        let mut slow = if self.tried.is_empty() { policy.slow } else { policy.still_slow };
        if current.is_whitened() {
            slow = policy.slow_when_whitened;
        }
        if self.searches_left == 0 || current.straight_cost() < slow {
            return false;
        }
        let is_first = self.searches_left == policy.searches;
        current.rules.uses(Rule::LearnCoordinates)
            && (is_first || current.rules.uses(Rule::SearchAgain))
    }

    /// A warm-up has one chance to straighten a tail.
    pub fn may_straighten(&self) -> bool {
        self.may_straighten
    }

    /// No leap follows a curved tail, and a trajectory seldom does. But the coordinates that one of
    /// these `drivers` learns may straighten it. The best that are not much slower take the place of
    /// `current` for good, and this then returns true.
    pub fn straighten(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        drivers: &[usize],
        schedule: &mut Schedule,
    ) -> Result<bool> {
        let has_chance = self.may_straighten && schedule.has_room_to_straighten();
        self.may_straighten = false;
        if !has_chance || drivers.is_empty() || !current.rules.uses(Rule::StraightenTails) {
            return Ok(false);
        }
        let mut best: Option<((bool, bool, f64), Warmup)> = None;
        for &driver in drivers {
            let Some(mut trial) = self.trial(posterior, current, Some(driver), schedule)? else {
                continue;
            };
            // Best is no tail at all, then a straight one. The cost decides only between equals.
            let still_curves = !trial.search_tails(posterior)?.is_empty();
            let rank = (still_curves, trial.is_wary(), trial.cost());
            let is_better = best.as_ref().is_none_or(|best| rank < best.0);
            if is_better && trial.cost() < POLICY.trials.tolerated * current.straight_cost() {
                best = Some((rank, trial));
            }
        }
        let Some((_, straight)) = best else { return Ok(false) };
        *current = straight;
        self.searches_left = 0;
        self.rivals.clear();
        Ok(true)
    }

    /// Learns coordinates from what `current` has seen, and runs the pilot's windows in them. A given
    /// `driver` leads those that were found before. Without one, the drivers are sought.
    fn trial(
        &mut self,
        posterior: &mut Posterior,
        current: &mut Warmup<'a>,
        driver: Option<usize>,
        schedule: &mut Schedule,
    ) -> Result<Option<Warmup<'a>>> {
        trials::run(posterior, current, schedule, |posterior, current, rng| {
            self.learn(posterior, current, driver, rng)
        })
    }

    /// Leaves the posterior in the new coordinates, and returns their centre.
    fn learn(
        &mut self,
        posterior: &mut Posterior,
        current: &Warmup,
        driver: Option<usize>,
        rng: &mut Rng,
    ) -> Result<Option<Arrival>> {
        let Some(outline) = outline(posterior, current, rng)? else { return Ok(None) };
        let drivers = match driver {
            // The funnels of the others are still there.
            Some(driver) => {
                let others = self.found.iter().copied().filter(|&other| other != driver);
                std::iter::once(driver).chain(others).take(POLICY.drivers.most).collect()
            }
            None => funnel::find_drivers(posterior, &outline, current.rules, rng)?,
        };
        if driver.is_none() {
            if !self.are_worth_trying(&drivers, current) {
                return Ok(None);
            }
            self.found.clone_from(&drivers);
        }
        self.tried.push(drivers.clone());
        let Some(Outline { centre, scales, .. }) =
            funnel::learn(posterior, outline, &drivers, current.rules, rng)?
        else {
            return Ok(None);
        };
        let mut point = Point::at(centre);
        posterior.widths.clone_from(&scales);
        Ok(posterior.evaluate(&mut point)?.then_some(Arrival { point, scales }))
    }

    fn are_worth_trying(&self, drivers: &[usize], current: &Warmup) -> bool {
        let holds_all =
            |earlier: &Vec<usize>| drivers.iter().all(|driver| earlier.contains(driver));
        let is_new = !self.tried.iter().any(holds_all);
        let is_very_slow = current.cost() > POLICY.trials.very_slow;
        !drivers.is_empty() && (is_new || (is_very_slow && current.rules.uses(Rule::RepeatDrivers)))
    }
}

/// Takes the layers of `current` off the posterior, and pictures it from the last window. `None` if
/// the draws' mean lies outside the support.
fn outline(posterior: &mut Posterior, current: &Warmup, rng: &mut Rng) -> Result<Option<Outline>> {
    posterior.set_layers(&[].into());
    posterior.widths.clear();
    let (centre, spreads) = current.moments();
    let mut point = Point::at(centre);
    if !posterior.evaluate(&mut point)? {
        return Ok(None);
    }
    let Arrival { point, scales } = start::stay(posterior, point, rng)?;
    posterior.widths.clone_from(&scales);
    Ok(Some(Outline { centre: point.position, spreads, scales }))
}
