//! Metropolis moves that cross at once between the bulk and a thin tail. A trajectory enters such
//! a tail too seldom, because it must first gather the energy to climb there.

use super::Walker;
use crate::linalg::{add_scaled, dot};
use crate::posterior::Posterior;
use crate::random::{normal, signed_uniform, Interval, Rng};
use crate::Result;
use rand::Rng as _;
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// Far proposals along a line are about uniform within this many standard deviations of the centre,
/// and uniform in their logs beyond.
const CORE: f64 = 2.0;

/// A direction from the centre.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Axis {
    /// The move of one standard deviation of the bulk.
    pub direction: Vec<f64>,
    /// Its product with a move gives that move's standard deviations along the axis.
    pub gauge: Vec<f64>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Line {
    pub axis: Axis,
    /// The stretch that holds mass. Further out, a density is often no more than rounding noise.
    pub reach: Interval,
}

impl Line {
    fn range(&self) -> Interval {
        Interval::new((self.reach.lower / CORE).asinh(), (self.reach.upper / CORE).asinh())
    }

    /// Half of the places are in the bulk, so that a chain soon returns from the tail.
    fn draw(&self, rng: &mut Rng) -> f64 {
        if rng.random_bool(0.5) {
            normal(rng)
        } else {
            CORE * self.range().draw(rng).sinh()
        }
    }

    /// Twice the density of [`Self::draw`] within the reach.
    fn density(&self, place: f64) -> f64 {
        let Interval { lower, upper } = self.range();
        (-0.5 * place * place).exp() / TAU.sqrt() + 1.0 / ((upper - lower) * CORE.hypot(place))
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Leap {
    /// Draws the place along a line afresh.
    Along(Line),
    /// Scales the distance from the centre by up to this factor, in all directions together.
    Outwards(f64),
    /// The same within the span of orthogonal axes.
    Within(Vec<Axis>, f64),
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Leaps {
    pub centre: Vec<f64>,
    pub each: Vec<Leap>,
}

impl Leaps {
    /// Tries each leap once. The transition between them must not rotate.
    pub fn apply(&self, posterior: &mut Posterior, walker: &mut Walker) -> Result<()> {
        for leap in &self.each {
            let Walker { state, metric, proposal, ghost } = walker;
            let (here, there) = (&mut state.phase.point, &mut proposal.point);
            let offset = &mut ghost.point.position;
            offset.copy_from_slice(&here.position);
            add_scaled(offset, -1.0, &self.centre);
            there.position.copy_from_slice(&here.position);
            let Some(correction) = leap.propose(offset, &mut there.position, &mut state.rng) else {
                continue;
            };
            // A leap tries remote points, where a sound model may fail.
            posterior.forgiving(|posterior| posterior.evaluate(there))?;
            let log_ratio = there.log_density - here.log_density + correction;
            if signed_uniform(&mut state.rng).abs().ln() < log_ratio {
                here.assign(there);
                metric.force(&here.gradient, &mut state.phase.force);
            }
        }
        Ok(())
    }
}

impl Leap {
    /// Moves `position`, which lies at `offset` from the centre. Returns what the proposal adds to
    /// the log of the Metropolis ratio, or `None` if no leap could lead back.
    fn propose(&self, offset: &[f64], position: &mut [f64], rng: &mut Rng) -> Option<f64> {
        match self {
            Self::Along(line) => {
                let (from, to) = (dot(&line.axis.gauge, offset), line.draw(rng));
                let reach = line.reach.lower..=line.reach.upper;
                add_scaled(position, to - from, &line.axis.direction);
                (reach.contains(&from) && reach.contains(&to))
                    .then(|| (line.density(from) / line.density(to)).ln())
            }
            Self::Outwards(most) => {
                let log_factor = most.ln() * signed_uniform(rng);
                add_scaled(position, log_factor.exp_m1(), offset);
                Some(log_factor * offset.len() as f64)
            }
            Self::Within(axes, most) => {
                let log_factor = most.ln() * signed_uniform(rng);
                for axis in axes {
                    let from = dot(&axis.gauge, offset);
                    add_scaled(position, log_factor.exp_m1() * from, &axis.direction);
                }
                Some(log_factor * axes.len() as f64)
            }
        }
    }
}
