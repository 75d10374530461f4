//! A density has a plain formula, which the optimiser can take apart, and a careful one for rare
//! edges such as an sd of zero. A choice between them for each observation would keep sums from
//! being gathered. So one program assumes that no [`Op::Doubt`] holds, and tells if one did.

use super::builder::Builder;
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node, Summand};

/// The doubts that the data and the bounds do not settle.
#[derive(Default)]
pub struct Doubts(Vec<Summand>);

impl Doubts {
    pub fn set_aside(&mut self, builder: &mut Builder, id: Id) -> Option<Id> {
        let Node::Map(Op::Doubt, [old, ..]) = builder.old.node(id) else { return None };
        let doubt = builder.new_id(old);
        builder.graph.constant(doubt).is_none().then(|| {
            self.0.push((doubt, 1.0));
            builder.constant(0.0)
        })
    }

    /// If there are any, adds an output that is zero where none holds.
    pub fn report(mut self, graph: &mut Graph) {
        self.0.sort_unstable_by_key(|term| term.0);
        self.0.dedup();
        if !self.0.is_empty() {
            let count = graph.push_sum(0.0, &self.0);
            graph.outputs.push(count);
        }
    }
}
