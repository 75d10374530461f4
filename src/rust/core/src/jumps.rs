//! A chain for each separate mode, and the exact moves between them.
//!
//! The state is a point and a label. Its density is the posterior's times the label's share of a
//! [`Cover`], so the points alone follow the posterior. The labelled mode's own chain makes the local
//! moves. Before each draw the label is drawn afresh from the shares. A jump then proposes the point
//! that has the same normal scores in another mode. The idea is that of Pompe, Holmes and
//! Łatuszyński (2020).

use crate::chain::{Chain, Draws};
use crate::cover::{pick, Cover, Region};
use crate::posterior::{Point, Posterior};
use crate::random::{open_uniform, Rng};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub struct Jumps {
    pub regions: Vec<Region>,
    /// For each region, the number of the plan's start that it grew from.
    pub starts: Vec<usize>,
    pub current: usize,
    rng: Rng,
    /// Whether the draw that comes next has had its jump.
    has_jumped: bool,
    /// A chain for each region, but for the current one, which the caller holds.
    #[serde(skip)]
    parked: Vec<Option<Chain>>,
}

impl Jumps {
    /// Also returns the chain of the heaviest region, in which it begins.
    pub fn new(modes: Vec<(usize, Region, Chain)>, rng: Rng) -> Option<(Self, Chain)> {
        let mass = |k: &usize| modes[*k].1.log_mass;
        let current = (0..modes.len()).max_by(|a, b| mass(a).total_cmp(&mass(b)))?;
        let (mut starts, mut regions, mut parked) = (Vec::new(), Vec::new(), Vec::new());
        for (start, region, chain) in modes {
            starts.push(start);
            regions.push(region);
            parked.push(Some(chain));
        }
        let chain = parked[current].take()?;
        Some((Self { regions, starts, current, rng, has_jumped: false, parked }, chain))
    }

    /// That of a region, given the `current` one.
    pub fn chain<'a>(&'a self, region: usize, current: &'a Chain) -> &'a Chain {
        self.parked[region].as_ref().unwrap_or(current)
    }

    /// See [`Chain::suits`].
    pub fn suit(&self, posterior: &mut Posterior) -> bool {
        self.parked.iter().flatten().all(|chain| chain.suits(posterior))
    }

    /// As [`Chain::draw`], for the `chain` of the current region, which it may exchange.
    pub fn draw(
        &mut self,
        chain: &mut Chain,
        posterior: &mut Posterior,
        thin: u32,
        draws: &mut Draws,
    ) -> Result<()> {
        let before = posterior.gradients;
        if !self.has_jumped {
            let mut rng = self.rng.clone();
            let landing = posterior.forgiving(|posterior| self.jump(chain, posterior, &mut rng))?;
            if let Some((region, point)) = landing {
                self.land(chain, posterior, region, point)?;
            }
            (self.rng, self.has_jumped) = (rng, true);
        }
        let spent = posterior.gradients - before;
        chain.resume(posterior);
        let (mut cover, region) = (Cover::new(&self.regions, posterior), self.current);
        let mut fence =
            |posterior: &mut Posterior, at: &[f64]| cover.log_share(posterior, region, at);
        chain.draw_within(posterior, thin, draws, Some(&mut fence))?;
        draws.stats.last_mut().expect("it has just drawn").gradients += spent as f64;
        draws.modes.push(self.starts[region]);
        self.has_jumped = false;
        Ok(())
    }

    /// The region and point after a new label and a jump. `None` if they are as before.
    fn jump(
        &self,
        chain: &Chain,
        posterior: &mut Posterior,
        rng: &mut Rng,
    ) -> Result<Option<(usize, Point)>> {
        let mut cover = Cover::new(&self.regions, posterior);
        chain.resume(posterior);
        let (mut region, mut point) = (self.current, chain.walker.point().clone());
        let parameters = posterior.parameters(&point.position).0.to_vec();
        let label = pick(&cover.log_shares(&parameters), rng);
        if label != region {
            self.chain(label, chain).resume(posterior);
            let mut same = Point::at(posterior.position(&parameters).unwrap_or_default());
            if !same.position.is_empty() && posterior.evaluate(&mut same)? {
                (region, point) = (label, same);
            }
        }

        let mut has_moved = region != self.current;
        let goal = pick(&cover.log_weights(), rng);
        if goal != region {
            self.chain(region, chain).resume(posterior);
            let here = cover.excess(posterior, region, &point.position, point.log_density);
            let scores = self.regions[region].normal.scores(&point.position);
            let mut there = Point::at(self.regions[goal].normal.position(&scores));
            self.chain(goal, chain).resume(posterior);
            posterior.evaluate(&mut there)?;
            let gain = cover.excess(posterior, goal, &there.position, there.log_density) - here;
            if open_uniform(rng).ln() < gain {
                (region, point, has_moved) = (goal, there, true);
            }
        }
        // An alarm may have cut a map short.
        posterior.watch.check()?;
        Ok(has_moved.then_some((region, point)))
    }

    fn land(
        &mut self,
        chain: &mut Chain,
        posterior: &mut Posterior,
        region: usize,
        point: Point,
    ) -> Result<()> {
        let normal = &self.regions[region].normal;
        let arriving = self.parked[region].as_mut().unwrap_or(chain);
        arriving.move_to(posterior, point, |way| normal.in_metric(way))?;
        if let Some(arrived) = self.parked[region].take() {
            self.parked[self.current] = Some(std::mem::replace(chain, arrived));
        }
        self.current = region;
        Ok(())
    }

    pub fn save(mut self) -> Vec<u8> {
        let parked = std::mem::take(&mut self.parked).into_iter().map(|it| it.map(Chain::save));
        crate::saved::to_bytes(&(Vec::from_iter(parked), self))
    }

    pub fn load(bytes: &[u8], current: &Chain, dim: usize) -> Result<Self> {
        let (parked, mut jumps): (Vec<Option<Vec<u8>>>, Self) = crate::saved::from_bytes(bytes)?;
        let load = |bytes: Option<Vec<u8>>| bytes.map(|bytes| Chain::load(&bytes, dim)).transpose();
        jumps.parked = parked.into_iter().map(load).collect::<Result<_>>()?;
        if jumps.parked.len() != jumps.regions.len() {
            return Err(Error::Damaged);
        }
        for (region, parked) in jumps.regions.iter_mut().zip(&jumps.parked) {
            region.learned = parked.as_ref().unwrap_or(current).learned.clone();
        }
        Ok(jumps)
    }
}
