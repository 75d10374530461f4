//! A tuned chain: how it draws, what it reports, and how it is saved.

use crate::alarm;
use crate::coordinates::effects::Anchor;
use crate::coordinates::layer::Layer;
use crate::coordinates::learned::Learned;
use crate::linalg::difference;
use crate::metric::Metric;
use crate::posterior::{Point, Posterior};
use crate::random::{open_uniform, Interval};
use crate::rejections::Rejections;
use crate::transition::{Ghmc, Leaps, Noise, Outcome, State, Transition, Walker};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use std::sync::Arc;

/// The facts of one draw, over all transitions since the one before.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Stats {
    /// The model's own, without the Jacobian.
    pub log_density: f64,
    /// The mean probability of accepting a first proposal.
    pub acceptance: f64,
    /// The fraction of transitions that moved.
    pub accepted: f64,
    /// The one largest in size.
    pub energy_error: f64,
    pub divergences: f64,
    pub retries: f64,
    pub gradients: f64,
    pub step_size: f64,
    pub energy: f64,
}

impl Stats {
    /// What is reported as a mean is summed here.
    fn add(&mut self, outcome: &Outcome) {
        self.acceptance += outcome.acceptance;
        self.accepted += f64::from(outcome.accepted);
        self.step_size += outcome.step_size;
        self.divergences += f64::from(outcome.divergent);
        self.retries += f64::from(outcome.retries);
        if outcome.energy_error.abs() > self.energy_error.abs() {
            self.energy_error = outcome.energy_error;
        }
    }

    pub fn named(&self) -> [(&'static str, f64); 9] {
        [
            ("log_density", self.log_density),
            ("acceptance", self.acceptance),
            ("accepted", self.accepted),
            ("energy_error", self.energy_error),
            ("divergences", self.divergences),
            ("retries", self.retries),
            ("gradients", self.gradients),
            ("step_size", self.step_size),
            ("energy", self.energy),
        ]
    }
}

/// Draws on the bounded scale, one after another, with their statistics.
#[derive(Debug, Default)]
pub struct Draws {
    pub values: Vec<f64>,
    pub stats: Vec<Stats>,
    pub failed_solves: u64,
    pub rejections: Rejections,
    /// If the chain jumps between modes, the number of each draw's.
    pub modes: Vec<usize>,
}

/// The log of a factor of the density, at a position. Transitions are accepted by it in a second stage.
pub type Fence<'a> = &'a mut dyn FnMut(&mut Posterior, &[f64]) -> f64;

pub struct Chain {
    pub walker: Walker,
    pub transition: Transition,
    pub transitions_per_draw: u32,
    /// What each draw begins with, if warm-up took the posterior to have heavy tails.
    pub leaps: Option<Leaps>,
    /// See [`Posterior::widths`].
    pub widths: Vec<f64>,
    pub learned: Learned,
    /// If it has an anchor, the parameters at the checkpoint.
    pub parameters: Vec<f64>,
    /// The state after the last whole draw.
    checkpoint: State,
}

/// The saved form. Its field and variant names, and those of its parts, are part of the format
/// of a fit: add only fields that have a default.
#[derive(Serialize, Deserialize)]
struct Saved {
    state: State,
    metric: Metric,
    transition: Transition,
    transitions_per_draw: u32,
    widths: Vec<f64>,
    #[serde(default)]
    layers: Vec<Layer>,
    #[serde(default)]
    leaps: Option<Leaps>,
    #[serde(default)]
    anchor: Option<Arc<Anchor>>,
    #[serde(default)]
    parameters: Vec<f64>,
}

impl Chain {
    pub fn new(walker: Walker, transition: Transition, transitions_per_draw: u32) -> Self {
        let checkpoint = walker.state.clone();
        Self {
            walker,
            transition,
            transitions_per_draw,
            leaps: None,
            widths: Vec::new(),
            learned: Learned::default(),
            parameters: Vec::new(),
            checkpoint,
        }
    }

    /// Takes the coordinates that the posterior has now.
    pub fn adopt_coordinates(&mut self, posterior: &mut Posterior) -> Result<()> {
        self.widths.clone_from(&posterior.widths);
        self.learned = posterior.learned().clone();
        if self.learned.anchor.is_some() {
            self.parameters = self.parameters_in(posterior)?.0.to_vec();
        }
        Ok(())
    }

    /// Its parameters, and the log Jacobian. An alarm may have cut a solve within the map short.
    fn parameters_in<'p>(&self, posterior: &'p mut Posterior) -> Result<(&'p [f64], f64)> {
        let found = posterior.parameters(&self.walker.point().position);
        if self.learned.anchor.is_some() && alarm::has_rung() {
            return Err(Error::Stopped);
        }
        Ok(found)
    }

    /// Gives the posterior this chain's coordinates.
    pub fn resume(&self, posterior: &mut Posterior) {
        posterior.widths.clone_from(&self.widths);
        posterior.set_learned(&self.learned);
    }

    /// Whether its coordinates still mean what they did when it was saved. The compiler finds a
    /// program's effects anew, and another release or another text may lead it to others.
    pub fn suits(&self, posterior: &mut Posterior) -> bool {
        let Some(anchor) = &self.learned.anchor else { return true };
        if !posterior.effects().is_some_and(|effects| anchor.suits(&effects)) {
            return false;
        }
        self.resume(posterior);
        let now = posterior.parameters(&self.walker.point().position).0;
        let size = self.parameters.iter().map(|x| x.abs()).sum::<f64>() / now.len() as f64;
        now.iter().zip(&self.parameters).all(|(a, b)| (a - b).abs() <= 1e-7 * (b.abs() + size))
    }

    /// Adds one draw. After a failure the chain is as it was before the call, so that it
    /// continues exactly as if it had never stopped.
    pub fn draw(&mut self, posterior: &mut Posterior, thin: u32, draws: &mut Draws) -> Result<()> {
        self.draw_within(posterior, thin, draws, None)
    }

    /// The same. With a `fence`, the chain must use GHMC and have no leaps.
    pub fn draw_within(
        &mut self,
        posterior: &mut Posterior,
        thin: u32,
        draws: &mut Draws,
        fence: Option<Fence>,
    ) -> Result<()> {
        let advanced = self.advance(posterior, thin, &mut draws.rejections, fence);
        let whole = advanced.and_then(|stats| Ok((stats, self.parameters_in(posterior)?)));
        let ((mut stats, failed_solves), (parameters, log_jacobian)) =
            whole.inspect_err(|_| self.walker.state.assign(&self.checkpoint))?;
        self.checkpoint.assign(&self.walker.state);
        stats.log_density = self.walker.point().log_density - log_jacobian;
        draws.values.extend_from_slice(parameters);
        if self.learned.anchor.is_some() {
            self.parameters.copy_from_slice(parameters);
        }
        draws.stats.push(stats);
        draws.failed_solves += failed_solves;
        Ok(())
    }

    /// Also returns the failed solves of its trajectories. Those of leaps say nothing of the bulk.
    fn advance(
        &mut self,
        posterior: &mut Posterior,
        thin: u32,
        rejections: &mut Rejections,
        fence: Option<Fence>,
    ) -> Result<(Stats, u64)> {
        let mut fence = fence.map(|fence| (fence(posterior, &self.walker.point().position), fence));
        let before = posterior.gradients;
        let (mut stats, mut failed_solves) = (Stats::default(), 0);
        for _ in 0..thin {
            if let Some(leaps) = &self.leaps {
                leaps.apply(posterior, &mut self.walker)?;
            }
            let failed = posterior.failed_solves();
            for _ in 0..self.transitions_per_draw {
                let mut outcome = self.transition.apply(posterior, &mut self.walker)?;
                if let Some((here, fence)) = fence.as_mut().filter(|_| outcome.accepted) {
                    let there = fence(posterior, &self.walker.point().position);
                    // An alarm may have cut one of its maps short.
                    if alarm::has_rung() {
                        return Err(Error::Stopped);
                    }
                    if open_uniform(&mut self.walker.state.rng).ln() < there - *here {
                        *here = there;
                    } else {
                        self.walker.take_back(&mut outcome);
                    }
                }
                stats.add(&outcome);
                let point = self.walker.rejected();
                if !outcome.accepted && rejections.wants(point.is_finite()) {
                    rejections.push(posterior.parameters(&point.position).0, point.is_finite());
                }
            }
            failed_solves += posterior.failed_solves() - failed;
        }
        let transitions = u64::from(self.transitions_per_draw) * u64::from(thin);
        for sum in [&mut stats.acceptance, &mut stats.accepted, &mut stats.step_size] {
            *sum /= transitions as f64;
        }
        stats.gradients = (posterior.gradients - before) as f64;
        stats.energy = match self.transition {
            Transition::Ghmc(_) => self.walker.state.phase.energy(),
            Transition::RandomWalk(_) => -self.walker.point().log_density,
        };
        Ok((stats, failed_solves))
    }

    /// Puts it at a point in its own coordinates. `in_metric` whitens a move.
    pub fn move_to(
        &mut self,
        posterior: &mut Posterior,
        point: Point,
        in_metric: impl Fn(&[f64]) -> Vec<f64>,
    ) -> Result<()> {
        if let Transition::Ghmc(Ghmc { rotation: Some(rotation), .. }) = &self.transition {
            self.walker.state.phase.offset =
                in_metric(&difference(&point.position, &rotation.centre));
        }
        self.walker.move_to(point);
        self.resume(posterior);
        self.adopt_coordinates(posterior)
            .inspect_err(|_| self.walker.state.assign(&self.checkpoint))?;
        self.checkpoint.assign(&self.walker.state);
        Ok(())
    }

    pub fn uses_gradients(&self) -> bool {
        matches!(self.transition, Transition::Ghmc(_))
    }

    /// A transition that is its own reverse, and how many of it move about as far as a draw.
    pub fn reversible(&self) -> (Transition, u32) {
        let Transition::Ghmc(ghmc) = &self.transition else {
            return (self.transition.clone(), self.transitions_per_draw);
        };
        let plain = Ghmc {
            steps: ghmc.steps.iter().map(|steps| steps * self.transitions_per_draw).collect(),
            noise: Noise::Uniform(Interval::constant(1.0)),
            uniform_drift: None,
            rotation: None,
            rough: false,
            ..ghmc.clone()
        };
        (Transition::Ghmc(plain), 1)
    }

    pub fn save(self) -> Vec<u8> {
        let Self {
            walker,
            transition,
            transitions_per_draw,
            leaps,
            widths,
            learned,
            parameters,
            checkpoint: state,
        } = self;
        let saved = Saved {
            state,
            metric: walker.metric,
            transition,
            transitions_per_draw,
            widths,
            layers: learned.layers.to_vec(),
            leaps,
            anchor: learned.anchor,
            parameters,
        };
        crate::saved::to_bytes(&saved)
    }

    pub fn load(bytes: &[u8], dim: usize) -> Result<Self> {
        let saved: Saved = crate::saved::from_bytes(bytes)?;
        if saved.state.phase.momentum.len() != dim {
            return Err(Error::Damaged);
        }
        let walker = Walker::new(saved.state, saved.metric);
        let chain = Self::new(walker, saved.transition, saved.transitions_per_draw);
        let Saved { widths, layers, leaps, anchor, parameters, .. } = saved;
        let learned = Learned { layers: layers.into(), anchor };
        Ok(Self { widths, learned, parameters, leaps, ..chain })
    }
}
