//! The default warm-up: GHMC with s-AIA3, tuned in a learned metric.

mod coupling;
mod estimate;
mod fisher;
mod frequencies;
mod ladder;
mod laplace;
mod options;
mod pace;
mod schedule;
mod search;
mod selection;
mod shape;
mod step;
mod tails;
mod trials;
mod warmup;
mod whitening;
mod window;
mod yardstick;

use super::policy::{Rule, Rules, POLICY};
use super::start::Arrival;
use super::Report;
use crate::chain::Chain;
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::Result;
pub use options::AutoOptions;
use schedule::Schedule;
use search::CoordinateSearch;
pub use selection::MetricKind;
use warmup::Warmup;

/// A chain `may_move` to a far heavier mode than that of its arrival.
pub(super) fn warm_up(
    posterior: &mut Posterior,
    options: &AutoOptions,
    rules: &Rules,
    (arrival, may_move): (Arrival, bool),
    iterations: usize,
    rng: Rng,
    report: &mut Report,
) -> Result<Chain> {
    let mut schedule = Schedule::new(iterations);
    let mut current = Warmup::new(posterior, options, rules, arrival, iterations > 0, rng)?;
    let may_learn = options.learn_coordinates && !posterior.traits.funnel_free;
    let mut search = CoordinateSearch::new(posterior, may_learn, may_move);
    let last_window = learn(posterior, &mut current, &mut search, &mut schedule)?;
    report.modes.extend(search.modes());
    let (chain, frequencies) = current.finish(posterior, last_window, &mut schedule)?;
    report.figures =
        vec![("omega_max", frequencies.fastest), ("slowest_scale", frequencies.slowest)];
    report.stages = schedule.stages;
    Ok(chain)
}

/// Runs windows until the metric has settled or their time is over. On the way, `current` may be
/// replaced by a warm-up in better coordinates. Returns the length of the last window.
fn learn<'a>(
    posterior: &mut Posterior,
    current: &mut Warmup<'a>,
    search: &mut CoordinateSearch<'a>,
    schedule: &mut Schedule,
) -> Result<usize> {
    let rules = current.rules;
    let mut settled = false;
    while let Some(length) = schedule.next_window(current.windows()) {
        settled = current.learn(posterior, length, schedule)?;
        if search.move_if_cheaper(posterior, current, schedule)? {
            continue;
        }

        // Tails are sought before an early end, and while a curved one can still be straightened.
        let early_end = if settled && !current.is_wary() {
            schedule.early_end(current.rotated(), rules)
        } else {
            None
        };
        let is_last_chance = search.may_straighten() && schedule.is_last_chance_to_straighten();
        if early_end.is_none() && !is_last_chance {
            continue;
        }
        let curving = current.search_tails(posterior)?;
        if let Some(last_window) = early_end.filter(|_| !current.is_wary()) {
            return Ok(last_window);
        }
        if search.straighten(posterior, current, &curving, schedule)? {
            settled = false;
        }
    }

    current.search_tails(posterior)?;
    // A search shows little about a posterior that a whole warm-up could not learn.
    let is_unlearned = !settled && schedule.total() >= POLICY.settling.within;
    let may_hide_tails = !posterior.traits.light_tailed && !current.is_wary();
    if is_unlearned && may_hide_tails && rules.uses(Rule::WaryIfUnsettled) {
        current.be_wary();
    }
    Ok(schedule.left())
}
