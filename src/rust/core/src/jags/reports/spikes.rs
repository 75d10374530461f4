//! Finds the priors that a state can shrink to a spike. With the state summed out, that is a mode
//! which is too narrow for chains to enter or leave.

use super::priors::Priors;
use crate::jags::fault::Read;
use crate::jags::law::Law;
use crate::jags::library::Library;
use crate::jags::model::Model;
use crate::jags::parameters::Shape;

/// Chains cross a spike that is up to about 300 times as narrow as the rest, and warn by themselves
/// up to about 3000. Beyond that they may never meet it.
const NARROWING: f64 = 1000.0;
/// The values of an indicator, and of the first categories.
const STATES: [f64; 4] = [0.0, 1.0, 2.0, 3.0];

/// The place of each parameter that has a spike, and where that lies.
pub fn spikes(model: &mut Model, library: &dyn Library) -> Read<Vec<(usize, f64)>> {
    let store = &mut model.network.store;
    let mut priors = Priors::default();
    for node in model.parameters.nodes.iter().filter(|node| matches!(node.shape, Shape::Plain)) {
        let Law::Library(distribution, _) = &model.network.statements[node.statement].law else {
            continue;
        };
        let parameters = store.items(distribution.parameters);
        if distribution.form.support.rank() == 0 && parameters.iter().any(|&it| store.has_state(it))
        {
            let mut rows = Vec::new();
            for state in STATES {
                rows.extend(
                    parameters.iter().map(|&it| store.probe(it, state).unwrap_or(f64::NAN)),
                );
            }
            priors.add(node.free.start, distribution, rows);
        }
    }
    let mut spikes = Vec::new();
    priors.moments(library, STATES.len(), |place, moments| {
        let cases = moments.chunks_exact(2).filter(|case| case[1].is_finite());
        let widest = cases.clone().fold(0.0, |widest: f64, case| widest.max(case[1]));
        let spike = cases.clone().find(|case| NARROWING * case[1] < widest);
        spikes.extend(spike.map(|case| (place, case[0])));
    })?;
    Ok(spikes)
}
