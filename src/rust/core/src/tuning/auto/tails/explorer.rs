//! The paths on which a tail is sought and followed.

use super::evidence::{log_share, weigh, Evidence};
use super::view::{length, with_length, Probe, View};
use crate::linalg::{add_scaled, dot};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

pub struct Explorer<'a, 'b> {
    pub view: View<'a, 'b>,
    pub rules: &'a Rules,
    /// The directions of the tails and shelves so far, which are orthonormal. Paths keep out of them.
    pub known: Vec<Vec<f64>>,
}

impl Explorer<'_, '_> {
    /// From a remote point, the gradient leads back quickly in the light directions and slowly in a
    /// heavy one. So the way home passes along the heaviest tail, in whatever direction that lies.
    /// Returns the best evidence on the way, at the heaviest point that gives it.
    pub fn way_home(&mut self, start: Vec<f64>) -> Result<Option<(Evidence, Probe)>> {
        let rank = |(evidence, probe): &(Evidence, Probe)| {
            (*evidence, log_share(length(&probe.place), probe.fall))
        };
        let mut best: Option<(Evidence, Probe)> = None;
        let (mut place, mut longest_step, mut last_fall) =
            (self.unknown(start), 1.0, f64::INFINITY);
        while length(&place) > POLICY.evidence.bulk {
            let (probe, nearer) =
                (self.view.probe(place.clone())?, POLICY.paths.shrink * length(&place));
            if probe.fall.is_finite() {
                if probe.fall > last_fall {
                    longest_step *= 0.5;
                }
                last_fall = probe.fall;
                // On a normal, this step would lead to the centre.
                let force = self.unknown(probe.force.clone());
                let step = (2.0 * probe.fall / dot(&force, &force)).max(0.0).min(longest_step);
                add_scaled(&mut place, step, &force);
                let found = (weigh(&mut self.view, &probe, self.rules)?, probe);
                let is_better = best.as_ref().is_none_or(|best| rank(&found) > rank(best));
                if found.0 > Evidence::None && is_better {
                    best = Some(found);
                }
            }
            if length(&place) > nearer {
                place = with_length(place, nearer);
            }
        }
        Ok(best)
    }

    /// A point near this direction, at the edge of the bulk, from which a ridge may lead out.
    pub fn lead(&mut self, direction: &[f64]) -> Result<Option<Probe>> {
        let probe =
            self.highest_at(direction, POLICY.paths.lead_distance, POLICY.paths.lead_corrections)?;
        Ok((probe.fall.is_finite() && probe.steepness() < POLICY.paths.gentle).then_some(probe))
    }

    /// The gradient leads across a narrow ridge, so the way home can miss it. This follows one
    /// outwards, and returns the point at which it proves to be a tail.
    pub fn along_ridge(&mut self, mut probe: Probe) -> Result<Option<Probe>> {
        for distance in POLICY.paths.ridge {
            probe = self.highest_at(&probe.place, distance, POLICY.paths.corrections)?;
            if probe.fall > POLICY.paths.ridge_ends {
                break;
            }
            if weigh(&mut self.view, &probe, self.rules)? == Evidence::Tail {
                return Ok(Some(probe));
            }
            if probe.steepness() > POLICY.paths.gentle {
                break;
            }
        }
        Ok(None)
    }

    /// Goes outwards for as long as the tail holds more there. A long tail needs its direction from
    /// its far end, since a small error would lead off its side.
    pub fn far_end(&mut self, mut probe: Probe) -> Result<Probe> {
        if !self.rules.uses(Rule::AimAtFarEnd) {
            return Ok(probe);
        }
        loop {
            let distance = length(&probe.place);
            let next = self.highest_at(&probe.place, 2.0 * distance, POLICY.paths.corrections)?;
            let gains = log_share(2.0 * distance, next.fall) > log_share(distance, probe.fall);
            if !gains || next.fall < 0.0 || distance > POLICY.reach.far {
                return Ok(probe);
            }
            probe = next;
        }
    }

    /// Whether a straight line through a point of a tail soon leaves that tail.
    pub fn curves(&mut self, probe: &Probe) -> Result<bool> {
        let distance = length(&probe.place);
        let here = self.highest_at(&probe.place, distance, POLICY.paths.corrections)?;
        let further = POLICY.paths.curve_distance * distance;
        let straight = self.highest_at(&here.place, further, 0)?;
        let followed = self.highest_at(&here.place, further, 2 * POLICY.paths.corrections)?;
        Ok(straight.fall > followed.fall + POLICY.paths.curve_fall)
    }

    /// Climbs from a direction to about the highest point near it at this distance.
    fn highest_at(&mut self, direction: &[f64], distance: f64, steps: usize) -> Result<Probe> {
        let mut best = self.view.probe(with_length(self.unknown(direction.to_vec()), distance))?;
        let mut step = 1.0;
        for _ in 0..steps {
            let mut across = self.unknown(best.force.clone());
            add_scaled(&mut across, best.tangent() / (distance * distance), &best.place);
            // Half of this is what a step gains, if the density is normal across the tail.
            let slope = dot(&across, &across);
            if !best.fall.is_finite() || slope < POLICY.paths.least_slope {
                break;
            }
            let mut place = best.place.clone();
            add_scaled(&mut place, step, &across);
            let trial = self.view.probe(with_length(place, distance))?;
            step *= better_step(step * slope, best.fall - trial.fall);
            if trial.fall < best.fall {
                best = trial;
            }
        }
        Ok(best)
    }

    /// What is left of a vector without the known directions.
    fn unknown(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for axis in &self.known {
            let along = dot(axis, &vector);
            add_scaled(&mut vector, -along, axis);
        }
        vector
    }
}

/// The factor that takes a step to the top of a parabola, from the gain that its slope `promised`
/// and the one that it made.
fn better_step(promised: f64, gain: f64) -> f64 {
    let (least, most) = POLICY.paths.step_change;
    if gain >= promised {
        most
    } else {
        (0.5 * promised / (promised - gain)).clamp(least, most)
    }
}
