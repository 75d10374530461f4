//! Puts a graph's nodes into batches of one operation, which is what rolls a loop back up.
//!
//! A node waits for as long as its users allow. When one is due, all of its kind that are ready
//! run with it. So work before a recurrence runs as vectors, and so does work after it.

use super::room::{carry_on, Built};
use crate::program::graph::op::Op;
use crate::program::graph::{Graph, Id, Node};

/// The kinds that batch: each operation, then sums. Every other node runs alone.
const KINDS: usize = Op::ALL.len() + 1;

fn kind(node: Node) -> Option<usize> {
    match node {
        Node::Map(op, _) => Some(op as usize),
        Node::Sum(_) => Some(KINDS - 1),
        _ => None,
    }
}

/// For each node, those that use it.
struct Users {
    starts: Vec<u32>,
    users: Vec<Id>,
}

impl Users {
    fn new(graph: &Graph, live: &[Id]) -> Self {
        let mut starts = vec![0; graph.nodes().len() + 1];
        for &id in live {
            graph.each_argument(id, |argument| starts[argument as usize] += 1);
        }
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut users = vec![0; starts[starts.len() - 1] as usize];
        for &id in live {
            graph.each_argument(id, |argument| {
                starts[argument as usize] -= 1;
                users[starts[argument as usize] as usize] = id;
            });
        }
        Self { starts, users }
    }

    fn of(&self, id: Id) -> &[Id] {
        &self.users[self.starts[id as usize] as usize..self.starts[id as usize + 1] as usize]
    }
}

/// Passes each batch to `run`, in an order in which they can be computed.
pub fn each_batch(graph: &Graph, mut run: impl FnMut(&mut [Id])) -> Built<()> {
    let uses = graph.uses();
    let mut live: Vec<Id> = (0..uses.len() as Id).filter(|&id| uses[id as usize] > 0).collect();
    let users = Users::new(graph, &live);
    // The longest way from each node to an output, and the count of its arguments yet to come.
    let (mut heights, mut missing) = (vec![0u32; uses.len()], vec![0u32; uses.len()]);
    for &id in live.iter().rev() {
        graph.each_argument(id, |argument| {
            heights[argument as usize] = heights[argument as usize].max(heights[id as usize] + 1);
            missing[id as usize] += 1;
        });
    }
    let is_given = |id: Id| matches!(graph.node(id), Node::Constant(_) | Node::Input(_));
    live.sort_by_key(|&id| (!is_given(id), std::cmp::Reverse(heights[id as usize])));
    let (mut ready, mut done) = (vec![Vec::new(); KINDS], vec![false; uses.len()]);
    let mut batch = Vec::new();
    for id in live {
        if done[id as usize] {
            continue;
        }
        batch.clear();
        match kind(graph.node(id)).filter(|_| graph.has_arguments(id)) {
            Some(kind) => batch.append(&mut ready[kind]),
            None => batch.push(id),
        }
        carry_on(batch.len())?;
        run(&mut batch);
        // A call's outputs are there as soon as it is.
        if matches!(graph.node(id), Node::Call(_)) {
            batch.extend(users.of(id));
        }
        for &finished in &batch {
            done[finished as usize] = true;
            for &user in users.of(finished) {
                missing[user as usize] -= 1;
                if let Some(kind) = kind(graph.node(user)).filter(|_| missing[user as usize] == 0) {
                    ready[kind].push(user);
                }
            }
        }
    }
    Ok(())
}
