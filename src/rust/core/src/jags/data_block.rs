//! Runs a model's `data` block.

use super::fault::{flaw, Read};
use super::library::Library;
use super::model::Model;
use super::reading::{unroll, Datum};
use super::reports::Report;
use super::states::CutOff;
use super::syntax::tree::{defines, Script};
use super::variable::Variable;
use crate::random::stream;

/// Each variable that the block defines, with its values. A hole is NaN.
pub fn run_data_block(
    script: &Script,
    data: &[Datum],
    library: &dyn Library,
    limit: usize,
    seed: u32,
) -> Read<Vec<(Variable, Vec<f64>)>> {
    let network = unroll(script, &script.data, data, library, limit)?;
    if let Some(observed) = (0..network.statements.len()).find(|&it| network.is_observed(it)) {
        let cause = "A `data` block draws it, but it is in the data too. Remove one of the two.";
        return Err(network.blame(observed, flaw(cause)));
    }
    let mut model = Model::new(network, library, CutOff::At(0.0))?;
    let defined =
        model.network.variables.iter().enumerate().filter(|it| defines(&script.data, it.0));
    let variables: Vec<Variable> = defined.map(|it| it.1.clone()).collect();
    let store = &model.network.store;
    let all = variables.iter().flat_map(|variable| variable.values.iter().flatten().copied());
    let random: Vec<_> = all.filter(|&expr| store.value(expr).is_none()).collect();
    let mut drawn = vec![f64::NAN; random.len()];
    Report::new(&mut model, &random)?.fill(&[0.0], library, |_| stream(seed, 0), &mut drawn)?;
    let (mut drawn, mut made) = (drawn.into_iter(), Vec::new());
    for variable in variables.into_iter().filter(|it| !it.values.is_empty()) {
        let mut values = vec![f64::NAN; variable.values.len()];
        for (place, expr) in variable.values.iter().enumerate() {
            let Some(expr) = *expr else { continue };
            let value = model.network.store.value(expr).or_else(|| drawn.next());
            // It would pass for a missing value.
            values[place] = value.filter(|value| !value.is_nan()).ok_or_else(|| {
                let cause = "The `data` block makes it NaN. Check the data that it comes from.";
                flaw(cause).at_node(variable.label_at(place))
            })?;
        }
        made.push((variable, values));
    }
    Ok(made)
}
