//! Tunes a chain for each of a plan's modes, and looks for modes that these leave out.

use super::policy::{Rule, Rules, POLICY};
use super::start::{self, StartBox};
use super::{auto, Report};
use crate::chain::{Chain, Draws};
use crate::coordinates::learned::Learned;
use crate::cover::{pick, Cover, Region};
use crate::jumps::Jumps;
use crate::normal::{moments, Normal};
use crate::posterior::{Point, Posterior};
use crate::random::Rng;
use crate::{Error, Result};
use rand::SeedableRng;

/// A start's number and its parameters.
type Start<'a> = (usize, &'a [f64]);

pub struct ModeTuner<'a> {
    options: &'a auto::AutoOptions,
    iterations: usize,
    rules: Rules,
    rng: Rng,
    /// For each mode so far: its start's number, its chain and its region.
    starts: Vec<usize>,
    chains: Vec<Chain>,
    regions: Vec<Region>,
    /// The largest standard deviation of the excess in any.
    roughness: f64,
}

/// A chain that has been tuned from one start, with its region.
struct Tuned {
    chain: Chain,
    region: Region,
    roughness: f64,
    report: Report,
}

impl<'a> ModeTuner<'a> {
    pub fn new(options: &'a auto::AutoOptions, iterations: usize, off: &[Rule], rng: Rng) -> Self {
        // These would carry a chain to the next mode, and its metric would then span both.
        let rules = Rules::without(&[off, &[Rule::Leaps, Rule::StraightenTails]].concat());
        let (starts, chains, regions) = Default::default();
        Self { options, iterations, rules, rng, starts, chains, regions, roughness: 0.0 }
    }

    /// The `starts` are on the bounded scale. The report has them and any new modes, for the caller to
    /// check that the draws reach them. It leaves out those that are too light for that.
    /// `None` if no chain could be tuned.
    pub fn run(
        mut self,
        posterior: &mut Posterior,
        starts: &[Vec<f64>],
        random: &StartBox,
    ) -> Result<Option<(Chain, Jumps, Report)>> {
        let mut reports = Vec::new();
        let starts = self.hopeful(posterior, starts)?;
        for &(number, start) in &starts {
            if self.regions.len() == POLICY.jumps.most_modes || self.covers(posterior, start)? {
                continue;
            }
            let brief = self.iterations / POLICY.jumps.briefer;
            let tuned = match self.tune(posterior, start, self.iterations)? {
                None => self.tune(posterior, start, brief)?,
                found => found,
            };
            let Some(Tuned { chain, region, roughness, report }) = tuned else { continue };
            self.starts.push(number);
            self.chains.push(chain);
            self.regions.push(region);
            self.roughness = self.roughness.max(roughness);
            reports.push(report);
        }
        let (mut left, mut strays) = (Vec::new(), Vec::new());
        let (doubts, is_sparse) = self.doubts(posterior, &starts, random)?;
        for mode in doubts {
            let weight = self.weight_at(posterior, &mode)?;
            strays.extend(weight.is_none().then(|| mode.clone()));
            left.extend(weight.is_none_or(|weight| weight >= POLICY.jumps.light).then_some(mode));
        }
        let is_full = self.regions.len() == POLICY.jumps.most_modes;
        let modes = self.starts.into_iter().zip(self.regions).zip(self.chains);
        let modes = modes.map(|((start, region), chain)| (start, region, chain)).collect();
        let Some((jumps, chain)) = Jumps::new(modes, self.rng) else { return Ok(None) };
        let report = Report {
            modes: left,
            strays,
            is_full,
            is_sparse,
            ..reports.swap_remove(jumps.current)
        };
        Ok(Some((chain, jumps, report)))
    }

    /// The starts that may have mass, with their numbers. A chain that is tuned in a hopeless mode
    /// soon falls into another, for which its tuning is wrong.
    fn hopeful<'s>(
        &mut self,
        posterior: &mut Posterior,
        starts: &'s [Vec<f64>],
    ) -> Result<Vec<Start<'s>>> {
        let numbered = starts.iter().map(Vec::as_slice).enumerate();
        // Summits say nothing of the mass of effects that have scales.
        if posterior.effects().is_some() {
            return Ok(numbered.collect());
        }
        let (rules, rng) = (&self.rules, &mut self.rng);
        let is_hopeless = posterior.forgiving(|posterior| {
            let points = starts.iter().map(|start| plain_point(posterior, start));
            let points = points.collect::<Result<_>>()?;
            start::hopeless(posterior, points, rules, rng)
        })?;
        Ok(numbered.filter(|start| !is_hopeless[start.0]).collect())
    }

    /// `None` if the start is of no use, or the chain does not move, or it soon leaves for a known mode.
    fn tune(
        &mut self,
        posterior: &mut Posterior,
        start: &[f64],
        iterations: usize,
    ) -> Result<Option<Tuned>> {
        let Some(point) = plain_point(posterior, start)? else { return Ok(None) };
        let arrival = start::stay(posterior, point, &mut self.rng)?;
        let (mut report, rng) = (Report::default(), Rng::from_rng(&mut self.rng));
        let (options, rules, begun) = (self.options, &self.rules, (arrival, false));
        let mut chain =
            match auto::warm_up(posterior, options, rules, begun, iterations, rng, &mut report) {
                Err(Error::Degenerate(_)) => return Ok(None),
                other => other?,
            };
        chain.adopt_coordinates(posterior)?;
        report.note_whitened(posterior);

        let points = self.pilot(posterior, &mut chain)?;
        if points.len() < POLICY.jumps.fewest_draws {
            return Ok(None);
        }
        let (fitted, fresh) = points.split_at(points.len() * 3 / 4);
        let Some(normal) = Normal::fit(&chain.walker.metric, fitted, true) else { return Ok(None) };
        let mut region = Region { normal, log_mass: 0.0, learned: chain.learned.clone() };
        let excess = |at: &Point| at.log_density - region.log_density(&at.position);
        // The mean lies above the log of the mass, so no mode is tried too seldom.
        let [fitted, fresh] =
            [fitted, fresh].map(|points| moments(&Vec::from_iter(points.iter().map(excess))));
        // A pilot that has strayed from its normal would give it any mass, and so hold the chain.
        let (log_mass, variance) =
            if fresh.0 > fitted.0 + POLICY.jumps.strayed { fitted } else { fresh };
        region.log_mass = log_mass;
        let roughness = variance.sqrt();
        Ok(log_mass.is_finite().then_some(Tuned { chain, region, roughness, report }))
    }

    /// The chain's points, but for those that the modes so far explain.
    fn pilot(&mut self, posterior: &mut Posterior, chain: &mut Chain) -> Result<Vec<Point>> {
        let mut points = Vec::new();
        for _ in 0..POLICY.jumps.pilot_draws {
            let mut draws = Draws::default();
            chain.resume(posterior);
            chain.draw(posterior, 1, &mut draws)?;
            if !self.covers(posterior, &draws.values)? {
                points.push(chain.walker.point().clone());
            }
        }
        Ok(points)
    }

    fn covers(&mut self, posterior: &mut Posterior, parameters: &[f64]) -> Result<bool> {
        Ok(self.weight_at(posterior, parameters)?.is_some())
    }

    /// That of the mode which explains the density at these parameters, if one does.
    fn weight_at(&mut self, posterior: &mut Posterior, parameters: &[f64]) -> Result<Option<f64>> {
        if self.regions.is_empty() {
            return Ok(None);
        }
        let mut cover = Cover::new(&self.regions, posterior);
        let region = pick(&cover.log_shares(parameters), &mut self.rng);
        self.chains[region].resume(posterior);
        let Some(position) = posterior.position(parameters) else { return Ok(None) };
        let log_density = posterior.forgiving(|posterior| posterior.value(&position))?;
        let allowed = POLICY.jumps.excess + POLICY.jumps.excess_in_spreads * self.roughness;
        let is_covered = cover.excess(posterior, region, &position, log_density) < allowed;
        Ok(is_covered.then(|| cover.log_weights()[region].exp()))
    }

    /// The starts, and the summits of comparable mass that new random starts lead to. The flag is that
    /// of [`start::further_modes`].
    fn doubts(
        &mut self,
        posterior: &mut Posterior,
        starts: &[Start],
        random: &StartBox,
    ) -> Result<(Vec<Vec<f64>>, bool)> {
        let mut known = Vec::new();
        for (_, start) in starts.iter().filter(|start| self.starts.contains(&start.0)) {
            known.extend(plain_point(posterior, start)?);
        }
        let (rules, rng) = (&self.rules, &mut self.rng);
        let (mut new, is_sparse) =
            posterior.forgiving(|it| start::further_modes(it, random, known, rules, rng))?;
        for chain in &self.chains {
            chain.resume(posterior);
            let bulk = chain.walker.point();
            posterior.forgiving(|it| start::confirm_modes(it, &mut new, bulk, rules, rng))?;
        }
        Ok((starts.iter().map(|start| start.1.to_vec()).chain(new).collect(), is_sparse))
    }
}

/// Gives the posterior its own coordinates. `None` if the density is not finite.
fn plain_point(posterior: &mut Posterior, parameters: &[f64]) -> Result<Option<Point>> {
    posterior.widths.clear();
    posterior.set_learned(&Learned::default());
    let mut point = Point::at(posterior.bounds.unconstrain(parameters));
    Ok(posterior.evaluate(&mut point)?.then_some(point))
}
