//! The optimiser: the passes from a graph to the steps of a machine, in their order.

pub mod builder;
pub mod choice;
mod doubts;
mod likelihood;
mod linear;
mod lower;
mod regression;
pub mod room;
mod schedule;
mod stable;
mod twins;

use crate::program::graph::facts::Facts;
use crate::program::graph::Graph;
use crate::program::machine::evaluator::Codes;
use crate::program::machine::steps::Code;
use builder::rebuild;
use choice::Passes;
use doubts::Doubts;
use room::{make_room, Built};

pub fn optimise(graph: &Graph, inputs: &[Facts], passes: Passes) -> Built<Code> {
    run_passes(graph, inputs, passes, None)
}

/// The plain code sets any [`Doubts`] aside, and then has one more output than the graph.
pub fn optimise_both(graph: &Graph, inputs: &[Facts], passes: Passes) -> Built<Codes> {
    let plain = run_passes(graph, inputs, passes, passes.fold.then(Doubts::default))?;
    let has_doubts = plain.outputs.len() > graph.outputs.len();
    let careful = has_doubts.then(|| optimise(graph, inputs, passes)).transpose()?;
    Ok(Codes { plain, careful })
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
    facts.fill(graph.nodes().len());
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
