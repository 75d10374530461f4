//! The default warm-up: GHMC with s-AIA3, tuned in a learned metric.

mod fisher;
mod frequencies;
mod ladder;
mod laplace;
mod options;
mod pace;
mod search;
mod selection;
mod shape;
mod tails;
mod warmup;
mod window;

use super::start::Arrival;
use super::{windows, Report};
use crate::chain::Chain;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::Result;
pub use options::Options;
use search::Search;
pub use selection::MetricKind;
use warmup::{Budget, Warmup};

/// The shares of the windows that each end with a new metric. The rest measures the last one.
const SHARES: [f64; 7] = [0.015, 0.025, 0.04, 0.07, 0.15, 0.25, 0.30];
const LAST_SHARE: f64 = 0.15;
/// The windows after which a warm-up's cost is first judged.
const PILOT: usize = 3;
/// How often it may look for better coordinates.
const SEARCHES: usize = 3;
/// How much cheaper other coordinates must be, for the chain to move to them.
const MARGIN: f64 = 1.15;
/// The iterations within which the metric of a regular posterior settles.
const SETTLES_WITHIN: usize = 500;

pub fn warm_up(
    posterior: &mut Posterior,
    options: &Options,
    arrival: Arrival,
    iterations: usize,
    rng: Rng,
    report: &mut Report,
) -> Result<Chain> {
    let lengths = windows((iterations as f64 * (1.0 - LAST_SHARE)) as usize, &SHARES, 10);
    let mut budget = Budget { done: 0, total: iterations, report };
    let mut current = Warmup::new(posterior, options, arrival, iterations > 0, rng)?;
    // The same posterior in other coordinates: learned ones, or its own.
    let mut rivals: Vec<Warmup> = Vec::new();
    let may_learn =
        options.learn_coordinates && !posterior.traits.unimodal && !posterior.traits.whitened;
    let mut search = Search { left: if may_learn { SEARCHES } else { 0 }, tried: Vec::new() };
    let (learning, pilot) = (lengths.iter().sum::<usize>(), &lengths[..PILOT.min(lengths.len())]);
    let (mut settled, mut may_straighten) = (false, may_learn);
    while budget.done + 10 <= learning {
        let length = lengths[current.windows.min(lengths.len() - 1)].min(learning - budget.done);
        settled = current.learn(posterior, length, &mut budget)?;
        if current.windows >= PILOT {
            if budget.done + 3 * pilot.iter().sum::<usize>() <= learning {
                rivals.extend(search.run(posterior, &mut current, pilot, &mut budget)?);
            }
            let best = rivals.iter_mut().min_by(|a, b| a.cost.total_cmp(&b.cost));
            if let Some(best) = best.filter(|best| MARGIN * best.cost < current.cost) {
                std::mem::swap(best, &mut current);
                continue;
            }
        }
        // A rotation that is accepted has proven the metric, which fewer draws can then measure.
        let (least, share) = if current.rotated { (13, 12) } else { (7, 5) };
        let may_end = settled && budget.done * least >= iterations && !current.is_wary();
        // The last time at which a curved tail leaves room for two trials, and for learning after them.
        let has_room = budget.done + 5 * pilot.iter().sum::<usize>() <= learning;
        let is_due = may_straighten && has_room && budget.done * 4 >= iterations;
        if !(may_end || is_due) {
            continue;
        }
        let drivers = current.search_tails(posterior)?;
        if may_end && !current.is_wary() {
            let last = (iterations / share).min(iterations - budget.done);
            return current.finish(posterior, last, &mut budget);
        }
        if std::mem::take(&mut may_straighten) && has_room {
            if let Some(straight) =
                search.straighten(posterior, &mut current, &drivers, pilot, &mut budget)?
            {
                (current, search.left, settled) = (straight, 0, false);
                rivals.clear();
            }
        }
    }
    current.search_tails(posterior)?;
    // A search shows little about a posterior that a whole warm-up could not learn.
    if !settled && iterations >= SETTLES_WITHIN && !posterior.traits.light_tailed {
        current.be_wary();
    }
    current.finish(posterior, iterations - budget.done, &mut budget)
}
