//! How large the data suggest that a group's counts are.

use crate::jags::law::Law;
use crate::jags::library::{End, Support};
use crate::jags::network::Network;

/// A measurement that an unknown factor links to the counts suggests none larger than this.
const MOST_GUESSED: f64 = 1000.0;
/// The sizes that are tried double so many times.
const DOUBLINGS: i32 = 30;

/// Whether it is an unknown count that can be above one.
pub fn is_large_count(network: &Network, statement: usize) -> bool {
    match &network.statements[statement].law {
        Law::Library(it, _) if it.form.support == Support::Counts => {
            !network.is_observed(statement) && it.form.ends[1] != End::Number(1.0)
        }
        _ => false,
    }
}

/// The largest count that the data among these statements are, or measure.
pub fn largest_count(network: &mut Network, statements: &[usize]) -> f64 {
    if !statements.iter().any(|&it| is_large_count(network, it)) {
        return 0.0;
    }
    statements.iter().filter_map(|&it| suggested(network, it)).fold(0.0, f64::max)
}

/// A model can take a measurement far above the cut-off for noise, and no draw would then come near
/// it. So this finds the count, within a factor of two, at which the location would reach it.
fn suggested(network: &mut Network, statement: usize) -> Option<f64> {
    let (store, statement) = (&mut network.store, &network.statements[statement]);
    let values = store.values(&store.items(statement.values))?;
    let distribution = match &statement.law {
        Law::Library(it, _) if it.form.support == Support::Numbers => it,
        law if law.support().is_discrete() => return Some(values.iter().sum()),
        Law::Total(_) => return Some(values[0]),
        Law::Between(_, limits) => return store.value(limits[0]?).map(|it| it.min(MOST_GUESSED)),
        _ => return None,
    };
    let location = store.item(distribution.parameters, 0).filter(|&it| store.has_state(it))?;
    // The location of a positive measurement is that of its log, or else is a shape.
    let is_positive = distribution.form.ends[0] == End::Number(0.0);
    let most = if store.is_smooth(location) { MOST_GUESSED } else { f64::INFINITY };
    let mut reaching = |target: f64| {
        let mut is_below = |power| Some(store.probe(location, 2f64.powi(power))? < target);
        let at_first = is_below(0)?;
        (1..=DOUBLINGS)
            .find(|&power| is_below(power) == Some(!at_first))
            .map(|it| 2f64.powi(it - 1))
    };
    let size =
        reaching(values[0]).or_else(|| is_positive.then(|| reaching(values[0].ln())).flatten());
    size.map(|size| size.min(most))
}
