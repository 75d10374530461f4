//! Whether a point beyond the bulk shows a tail that matters.

use super::view::{length, with_length, Probe, View};
use crate::Result;

/// Within this distance lies the bulk.
pub const BULK: f64 = 3.5;
/// A log-concave density may still be its own skewed bulk up to this distance.
pub const SKEWED_BULK: f64 = 4.5;
/// A tail matters if it holds this share of the variance. Missing a smaller one moves a standard
/// deviation by less than its standard error.
pub const LEAST_SHARE: f64 = 0.01;
/// One that grows steeper must hold more, since a chain passes through it in its usual stride.
const LEAST_STEEP_SHARE: f64 = 0.03;
/// Where the density has fallen further than this, a line holds no mass however long it is.
pub const DEEPEST: f64 = 22.0;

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

pub fn weigh(view: &mut View, probe: &Probe) -> Result<Evidence> {
    let (distance, fall, tangent) = (length(&probe.place), probe.fall, probe.tangent());
    if distance < BULK {
        return Ok(Evidence::None);
    }
    let axis = with_length(probe.place.clone(), 1.0);
    // No log-concave density does.
    let flattens = tangent < fall;
    // The variance beyond the point, if the density goes on falling at its present rate.
    let least = if flattens { LEAST_SHARE } else { LEAST_STEEP_SHARE };
    let matters = |distance: f64, fall: f64| {
        log_share(distance, fall) - (tangent - 3.0).max(1.0).ln() > least.ln()
    };
    if flattens {
        // The other directions may widen here too.
        if matters(distance, fall) || matters(distance, fall - view.log_widening(probe)?) {
            return Ok(Evidence::Tail);
        }
        let is_shelf = fall < DEEPEST && tangent < 0.4 * fall;
        return Ok(if is_shelf { Evidence::Shelf } else { Evidence::None });
    }
    // The steep tails of a whitened model are its scales', which its draws are known to cover.
    if view.traits().whitened || !matters(distance, fall) {
        return Ok(Evidence::None);
    }
    // The metric may leave a direction wide, and that is no tail.
    let widths = distance / view.width_along(&axis).max(1.0);
    // A density that is high but as steep as a normal's may be a funnel's neck. That holds no mass,
    // so typical draws cannot go there.
    let is_tail = widths > SKEWED_BULK
        && matters(widths, fall)
        && (tangent < 1.5 * fall || matters(widths, view.typical_fall(&axis, distance)?));
    Ok(if is_tail { Evidence::Tail } else { Evidence::None })
}
