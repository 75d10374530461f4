//! Climbs from further starts, to find the summits that a chain's own start does not lead to.

use super::artefacts::{self, is_like_penalty};
use super::climb::{climb_or_join, Ending, Ground, Summit};
use super::first::{self, StartBox};
use super::scales;
use crate::linalg::{add_scaled, dot};
use crate::posterior::{Point, Posterior};
use crate::random::{Interval, Rng};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::{Error, Result};

pub fn hopeless_gap(posterior: &Posterior) -> f64 {
    POLICY.modes.hopeless + (posterior.dim() as f64).sqrt()
}

pub fn highest(summits: &[Summit]) -> usize {
    (0..summits.len()).max_by(|&a, &b| summits[a].mass.total_cmp(&summits[b].mass)).unwrap_or(0)
}

pub struct ModeSearch<'a> {
    pub start: &'a StartBox,
    pub rules: &'a Rules,
    pub rng: &'a mut Rng,
    /// The first is the one that the chain's own start led to.
    pub summits: &'a mut Vec<Summit>,
}

impl ModeSearch<'_> {
    /// Adds the summits that it finds.
    pub fn run(&mut self, posterior: &mut Posterior, own_start: Point) -> Result<()> {
        artefacts::survey(posterior, &mut self.summits[0], &self.start.centre, self.rules)?;
        self.climb_beside_plateau(posterior, own_start)?;
        if self.rules.uses(Rule::MoreStarts) {
            self.climb_from_more_starts(posterior)?;
        }
        self.leave_penalty(posterior)?;
        if self.rules.uses(Rule::Scouts) {
            self.send_scouts(posterior, highest(self.summits))?;
        }
        if self.heavy().len() > 1 && self.rules.uses(Rule::MoreStarts) {
            self.climb_from_wide_starts(posterior)?;
        }
        Ok(())
    }

    /// Two summits that matter suggest more, even if no valley lies between those two.
    fn climb_from_wide_starts(&mut self, posterior: &mut Posterior) -> Result<()> {
        // If they find nothing, the chain's draws stay as they would have been.
        let (heavy, before) = (self.heavy(), self.rng.clone());
        for attempt in 0..POLICY.modes.wide_starts {
            let mut point = self.among(&heavy, attempt % 2 == 0);
            if posterior.evaluate(&mut point)? {
                self.add_summit(posterior, point)?;
            }
        }
        *self.rng = before;
        Ok(())
    }

    /// Where there are several modes there are often more, so this search is long. It sends scouts
    /// from each summit that matters. It ends once many starts in a row have found no new one, and
    /// each has been reached a few times. Returns whether some were reached too seldom for that.
    pub fn run_at_length(&mut self, posterior: &mut Posterior) -> Result<bool> {
        let policy = POLICY.jumps;
        let (mut scouted, mut fruitless, mut reached) = (Vec::new(), 0, Vec::new());
        let fewest = |search: &Self, reached: &[usize]| {
            let peaks = search.heavy().into_iter().filter(|&k| search.summits[k].converged);
            peaks.map(|k| reached.iter().filter(|&&place| place == k).count()).min()
        };
        // Summits say nothing of the mass of effects that have scales.
        let wanted = if posterior.effects().is_some() { 0 } else { policy.least_arrivals };
        for attempt in 0..policy.most_starts {
            let heavy = self.heavy();
            let is_settled = fruitless >= policy.fruitless_starts
                && fewest(self, &reached).is_none_or(|count| count >= wanted);
            if is_settled || heavy.len() > 2 * policy.most_modes {
                return Ok(false);
            }
            if let Some(&summit) = heavy.iter().find(|summit| !scouted.contains(*summit)) {
                scouted.push(summit);
                self.send_scouts(posterior, summit)?;
            }
            // Starts near the known modes favour those, so their arrivals do not count.
            let is_wide = attempt % policy.near_one_in != 0;
            let mut point = self.among(&heavy, is_wide);
            if posterior.evaluate(&mut point)? {
                reached.extend(self.reach_summit(posterior, point)?.filter(|_| is_wide));
            }
            fruitless = if self.heavy() == heavy { fruitless + 1 } else { 0 };
        }
        Ok(fewest(self, &reached).is_some_and(|count| 2 * count < wanted))
    }

    /// The places of the summits that matter beside the best, which is always among them.
    pub fn heavy(&self) -> Vec<usize> {
        let best = highest(self.summits);
        let matters = |it: &Summit| it.converged && it.matters_beside(&self.summits[best]);
        (0..self.summits.len()).filter(|&k| k == best || matters(&self.summits[k])).collect()
    }

    /// A random point in a box about these summits. If it `is_wide`, it holds a box of starts of
    /// twice the usual size too.
    fn among(&mut self, summits: &[usize], is_wide: bool) -> Point {
        let coordinate = |i: usize| {
            let values = summits.iter().map(|&k| self.summits[k].point.position[i]);
            let (low, high) =
                values.fold((f64::MAX, f64::MIN), |ends, x| (ends.0.min(x), ends.1.max(x)));
            let margin = POLICY.jumps.margin * (high - low);
            let (mut low, mut high) = (low - margin, high + margin);
            if is_wide {
                let (centre, reach) = (self.start.centre[i], 2.0 * self.start.radius[i]);
                (low, high) = (low.min(centre - reach), high.max(centre + reach));
            }
            Interval::new(low, high).draw(self.rng)
        };
        Point::at((0..self.summits[0].scales.len()).map(coordinate).collect())
    }

    fn best(&self) -> &Summit {
        &self.summits[highest(self.summits)]
    }

    /// Adds the summit that a point leads to, unless it is known.
    fn add_summit(&mut self, posterior: &mut Posterior, point: Point) -> Result<()> {
        self.reach_summit(posterior, point).map(drop)
    }

    /// The same, and it returns that summit's place.
    fn reach_summit(&mut self, posterior: &mut Posterior, point: Point) -> Result<Option<usize>> {
        let mut summit = match climb_or_join(posterior, point, self.summits, self.rules, self.rng)?
        {
            Ending::Joined(place) => return Ok(Some(place)),
            Ending::Alone(None) => return Ok(None),
            Ending::Alone(Some(summit)) => summit,
        };
        artefacts::survey(posterior, &mut summit, &self.start.centre, self.rules)?;
        self.summits.push(summit);
        artefacts::sink_plateaus(self.summits, self.rules);
        Ok(Some(self.summits.len() - 1))
    }

    /// A start can lie below a plateau, and a long step then lands on that. This climbs from the
    /// `point` again, and takes the plateau for outside the support.
    fn climb_beside_plateau(&mut self, posterior: &mut Posterior, point: Point) -> Result<()> {
        if self.summits[0].ground != Ground::Level
            || artefacts::plateau(posterior, &point.position)?.is_some()
            || !self.rules.uses(Rule::ClimbBesidePlateau)
        {
            return Ok(());
        }
        let height = posterior.own_value(&self.summits[0].point.position)?;
        posterior.shunning(height, |posterior| self.add_summit(posterior, point))
    }

    fn climb_from_more_starts(&mut self, posterior: &mut Posterior) -> Result<()> {
        for count in 0..POLICY.modes.most_starts {
            if count >= POLICY.modes.least_starts && self.climbs_agree(posterior) {
                break;
            }
            let points = (0..POLICY.first_point.box_tries).map(|k| self.start.draw(k, self.rng));
            let point = if self.summits.iter().any(|summit| summit.ground == Ground::Level) {
                first::sloping(posterior, points, false)
            } else {
                first::first_finite(posterior, points, false)
            };
            match point {
                Ok(point) => self.add_summit(posterior, point)?,
                Err(Error::NoStart(_)) => break,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    /// Whether all have led to one sound summit. In a funnel no climb ends, and there two agree if
    /// they reach about the same mass.
    fn climbs_agree(&self, posterior: &Posterior) -> bool {
        let floor = self.best().mass - hopeless_gap(posterior);
        let near_best = self.summits.iter().filter(|summit| summit.mass > floor).count();
        let is_one_funnel = near_best > 1 && !self.any_climb_ended();
        (self.summits.len() == 1 || is_one_funnel) && self.best().ground == Ground::Smooth
    }

    fn any_climb_ended(&self) -> bool {
        self.summits.iter().any(|summit| summit.converged)
    }

    /// A penalty with a prior added to it has a summit like any other, and every start may lead there.
    fn leave_penalty(&mut self, posterior: &mut Posterior) -> Result<()> {
        let height = posterior.own_value(&self.best().point.position)?;
        if !is_like_penalty(height) || !self.rules.uses(Rule::LeavePenalty) {
            return Ok(());
        }
        let (mut to_beat, mut best) = (POLICY.artefacts.above_penalty * height, None);
        for attempt in 0..POLICY.artefacts.penalty_tries {
            let point = self.start.draw(attempt, self.rng);
            let value = posterior.own_value(&point.position)?;
            if value > to_beat {
                (to_beat, best) = (value, Some(point));
            }
        }
        match first::sloping(posterior, best.into_iter(), false) {
            Ok(point) => self.add_summit(posterior, point),
            Err(Error::NoStart(_)) => Ok(()),
            Err(error) => Err(error),
        }
    }

    /// Looks for a mode whose basin lies outside the box, along both arms of a cross.
    fn send_scouts(&mut self, posterior: &mut Posterior, from: usize) -> Result<()> {
        let policy = POLICY.modes;
        let centre = self.summits[from].point.position.clone();
        let length = |scale: &f64| (policy.arm_in_scales * scale).max(policy.least_arm);
        let mut arm: Vec<f64> = self.summits[from].scales.iter().map(length).collect();
        for &i in posterior.bounds.bounded() {
            arm[i] = arm[i].min(policy.bounded_arm);
        }
        arm.iter_mut().for_each(|length| *length *= scales::probe_entry(self.rng));
        // Where no climb ends, one from the end of an arm is long and proves nothing.
        let to_end = self.any_climb_ended();
        for _ in 0..centre.len().min(2) {
            for side in [1.0, -1.0] {
                if let Some(scout) = walk_out(posterior, &centre, &arm, side, to_end)? {
                    self.add_summit(posterior, scout)?;
                }
            }
            arm.iter_mut().step_by(2).for_each(|length| *length = -*length);
        }
        Ok(())
    }
}

/// Walks along an arm until the density rises again, and else, if `to_end`, to its last finite point.
fn walk_out(
    posterior: &mut Posterior,
    centre: &[f64],
    arm: &[f64],
    side: f64,
    to_end: bool,
) -> Result<Option<Point>> {
    let (stops, stride) = (POLICY.modes.scout_stops, POLICY.modes.scout_stride);
    let mut last: Option<Point> = None;
    for stop in 1..=stops {
        let mut point = Point::at(centre.to_vec());
        add_scaled(&mut point.position, side * stride.powi(stop - stops), arm);
        if posterior.evaluate(&mut point)? {
            let risen = last.is_some_and(|last| point.log_density > last.log_density);
            if risen || side * dot(&point.gradient, arm) > 0.0 {
                return Ok(Some(point));
            }
            last = Some(point);
        }
    }
    Ok(last.filter(|_| to_end))
}
