//! Looks beyond the bulk for a tail that the draws have not shown.

mod evidence;
mod explorer;
mod reach;
mod view;

use super::shape::Shape;
use super::window::Window;
use crate::linalg::dot;
use crate::metric::Metric;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::transition::{Leap, Leaps, Line};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::tuning::start::probe_entry;
use crate::Result;
use evidence::Evidence;
use explorer::Explorer;
use view::{with_length, Probe, View};

#[derive(Default)]
pub struct Tails {
    /// Those that reach the straight tails.
    pub leaps: Leaps,
    /// The move from the centre to a point of a curved tail, if there is one.
    pub bend: Option<Vec<f64>>,
}

/// `None` if no tail was found.
pub fn search(
    posterior: &mut Posterior,
    window: &Window,
    shape: &Shape,
    metric: &Metric,
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Tails>> {
    let Some(view) = View::new(posterior, window, shape, metric, rules)? else {
        // Nothing has been shown of such a posterior.
        return Ok(Some(Tails::default()));
    };
    let explorer = Explorer { view, rules, known: Vec::new() };
    let mut search = TailSearch { explorer, lines: Vec::new(), has_tail: false, bend: None };
    let leads = search.along_parameters(window)?;
    if rules.uses(Rule::TailsAtRandom) {
        search.in_random_directions(rng)?;
    }
    search.along_ridges(leads)?;
    search.conclude()
}

struct TailSearch<'a, 'b> {
    explorer: Explorer<'a, 'b>,
    lines: Vec<Line>,
    has_tail: bool,
    bend: Option<Vec<f64>>,
}

impl TailSearch<'_, '_> {
    /// Takes first those whose draws have strayed furthest. Returns the points that may lie on ridges.
    fn along_parameters(&mut self, window: &Window) -> Result<Vec<Probe>> {
        let mut leads = Vec::new();
        for parameter in window.most_strayed().into_iter().take(POLICY.paths.parameters) {
            let direction = self.explorer.view.direction_of(parameter);
            for side in [1.0, -1.0] {
                let place = with_length(direction.clone(), side * POLICY.paths.parameter_distance);
                if self.explorer.rules.uses(Rule::TailsAlongRidges) {
                    leads.extend(self.explorer.lead(&place)?);
                }
                if self.explorer.rules.uses(Rule::TailsAlongParameters) {
                    self.set_out(place)?;
                }
            }
        }
        Ok(leads)
    }

    /// Goes on until a whole round shows nothing new.
    fn in_random_directions(&mut self, rng: &mut Rng) -> Result<()> {
        let dim = self.explorer.view.dim();
        loop {
            let known = self.explorer.known.len();
            for size in POLICY.paths.remote {
                let place: Vec<f64> = (0..dim).map(|_| probe_entry(rng)).collect();
                for side in [size, -size] {
                    self.set_out(place.iter().map(|entry| side * entry).collect())?;
                }
            }
            if self.explorer.known.len() == known {
                return Ok(());
            }
        }
    }

    /// Takes the flattest leads first, and skips those that point where another did.
    fn along_ridges(&mut self, mut leads: Vec<Probe>) -> Result<()> {
        leads.sort_by(|a, b| a.steepness().total_cmp(&b.steepness()));
        let mut followed: Vec<Vec<f64>> = Vec::new();
        for lead in leads {
            let axis = with_length(lead.place.clone(), 1.0);
            let mut earlier = followed.iter().chain(&self.explorer.known);
            if earlier.any(|other| dot(other, &axis) > POLICY.paths.same_direction) {
                continue;
            }
            if followed.len() == POLICY.paths.most_ridges || self.is_full() {
                break;
            }
            followed.push(axis);
            if let Some(probe) = self.explorer.along_ridge(lead)? {
                self.add(Evidence::Tail, probe)?;
            }
        }
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.explorer.known.len() >= POLICY.paths.most_tails.min(self.explorer.view.dim())
    }

    fn set_out(&mut self, place: Vec<f64>) -> Result<()> {
        if !self.is_full() {
            if let Some((evidence, probe)) = self.explorer.way_home(place)? {
                self.add(evidence, probe)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, evidence: Evidence, probe: Probe) -> Result<()> {
        if evidence == Evidence::Tail && self.bend.is_none() && self.explorer.curves(&probe)? {
            self.bend = Some(self.explorer.view.displacement(&probe.place));
        }
        let axis = with_length(self.explorer.far_end(probe)?.place, 1.0);
        let (line, share) = reach::along(&mut self.explorer.view, &axis)?;
        // A shelf may be the near end of a tail, or the far side of one.
        if evidence == Evidence::Tail || share > POLICY.evidence.least_share {
            self.has_tail = true;
            self.lines.extend(line);
        }
        self.explorer.known.push(axis);
        Ok(())
    }

    fn conclude(self) -> Result<Option<Tails>> {
        let Explorer { mut view, rules, known } = self.explorer;
        let mut each: Vec<Leap> = self.lines.into_iter().map(Leap::Along).collect();
        if view.dim() > 1 && rules.uses(Rule::WiderParts) {
            each.extend(reach::outwards(&mut view, None)?.map(Leap::Outwards));
        }
        if (2..view.dim()).contains(&known.len()) && rules.uses(Rule::WiderParts) {
            let axes = known.iter().map(|axis| view.axis(axis, 1.0)).collect();
            each.extend(
                reach::outwards(&mut view, Some(&known))?.map(|most| Leap::Within(axes, most)),
            );
        }
        let is_heavy = self.has_tail || !each.is_empty();
        if !each.is_empty() && !rules.uses(Rule::Leaps) {
            each.clear();
        }
        let leaps = Leaps { centre: view.centre().to_vec(), each };
        Ok(is_heavy.then_some(Tails { leaps, bend: self.bend }))
    }
}
