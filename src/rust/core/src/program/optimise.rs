//! Runs the optimiser's passes in their order.

use super::builder::rebuild;
use super::doubts::Doubts;
use super::facts::Facts;
use super::graph::Graph;
use super::passes::Passes;
use super::room::{make_room, Built};
use super::steps::Code;
use super::{linear, lower, regression, stable};

pub fn optimise(graph: &Graph, inputs: &[Facts], passes: Passes) -> Built<Code> {
    run_passes(graph, inputs, passes, None)
}

/// The code has one more output than the graph if it has set any [`Doubts`] aside.
pub fn optimise_without_doubts(graph: &Graph, inputs: &[Facts], passes: Passes) -> Built<Code> {
    run_passes(graph, inputs, passes, passes.fold.then(Doubts::default))
}

fn run_passes(
    graph: &Graph,
    inputs: &[Facts],
    passes: Passes,
    mut doubts: Option<Doubts>,
) -> Built<Code> {
    let mut stabiliser = stable::Stabiliser::default();
    let (mut graph, mut facts) = rebuild(graph, inputs, passes, |builder, id| {
        let assumed = doubts.as_mut().and_then(|doubts| doubts.set_aside(builder, id));
        assumed.or_else(|| passes.stable.then(|| stabiliser.translate(builder, id)).flatten())
    })?;
    doubts.unwrap_or_default().report(&mut graph);
    facts.resize(graph.nodes().len(), Facts::UNKNOWN);
    if passes.linear {
        graph = rebuild(&graph, inputs, passes, linear::expose_factors)?.0;
        make_room(graph.size())?;
        let mut gatherer = linear::Gatherer::new(&graph);
        graph = rebuild(&graph, inputs, passes, |builder, id| gatherer.translate(builder, id))?.0;
        (graph, facts) = rebuild(&graph, inputs, passes, linear::take_out_factors)?;
    }
    if passes.regression {
        (graph, facts) = rebuild(&graph, inputs, passes, regression::find_regressions)?;
    }
    lower::lower(&graph, &facts, inputs.len(), passes)
}
