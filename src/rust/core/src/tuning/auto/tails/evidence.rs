//! Whether a point beyond the bulk shows a tail that matters.

use super::view::{length, with_length, Probe, View};
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::Result;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Evidence {
    None,
    /// The density is low but level. That matters only if it is so in several directions at once.
    Shelf,
    Tail,
}

/// The log of a line's variance for each factor of e in distance, where its density has fallen so far.
pub fn log_share(distance: f64, fall: f64) -> f64 {
    3.0 * distance.ln() - fall - 0.5 * std::f64::consts::TAU.ln()
}

pub fn weigh(view: &mut View, probe: &Probe, rules: &Rules) -> Result<Evidence> {
    let policy = POLICY.evidence;
    let (distance, fall, tangent) = (length(&probe.place), probe.fall, probe.tangent());
    if distance < policy.bulk {
        return Ok(Evidence::None);
    }
    let axis = with_length(probe.place.clone(), 1.0);
    // No log-concave density does.
    let flattens = tangent < fall;
    // The variance beyond the point, if the density goes on falling at its present rate.
    let least = if flattens { policy.least_share } else { policy.least_steep_share };
    let matters = |distance: f64, fall: f64| {
        log_share(distance, fall) - (tangent - 3.0).max(1.0).ln() > least.ln()
    };
    if flattens && view.traits().centre_misleads && matters(distance, fall) {
        let is_tail = matters(distance, view.typical_fall(&axis, distance)?);
        return Ok(if is_tail { Evidence::Tail } else { Evidence::None });
    }
    if flattens {
        // The other directions may widen here too.
        if matters(distance, fall)
            || (rules.uses(Rule::CreditWidening)
                && matters(distance, fall - view.log_widening(probe)?))
        {
            return Ok(Evidence::Tail);
        }
        let is_shelf = fall < policy.deepest
            && tangent < policy.shelf_slope * fall
            && rules.uses(Rule::Shelves);
        return Ok(if is_shelf { Evidence::Shelf } else { Evidence::None });
    }
    if view.traits().covers_steep_tails || !matters(distance, fall) {
        return Ok(Evidence::None);
    }
    // The metric may leave a direction wide, and that is no tail.
    let widths = distance / view.width_along(&axis).max(1.0);
    // A density that is high but as steep as a normal's may be a funnel's neck. That holds no mass,
    // so typical draws cannot go there.
    let is_tail = widths > policy.skewed_bulk
        && matters(widths, fall)
        && (tangent < policy.neck_slope * fall
            || matters(widths, view.typical_fall(&axis, distance)?));
    Ok(if is_tail { Evidence::Tail } else { Evidence::None })
}
