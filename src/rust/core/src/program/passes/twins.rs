//! Finds the node that is equal to a new one, without a table of all nodes.
//!
//! Equal nodes have the same arguments. So each node is listed under one of its arguments, which
//! mostly lies close by in memory. A hash table of millions of nodes misses the cache at each step.

use crate::program::graph::Id;

/// A list is searched from end to end, so it stays this short.
const LONGEST: usize = 3;
const END: Id = Id::MAX;

#[derive(Default)]
pub struct Twins {
    /// For each node, the head of the list under it, and its own successor in a list.
    links: Vec<[Id; 2]>,
}

impl Twins {
    /// The listed node that `is_twin`, or else `new`, which is then listed. Twins must give the same
    /// `arguments`. `None` if all their lists are full.
    pub fn find_or_add(
        &mut self,
        arguments: &[Id],
        new: Id,
        is_twin: impl Fn(Id) -> bool,
    ) -> Option<Id> {
        self.links.resize(new as usize + 1, [END; 2]);
        for &argument in arguments {
            let head = self.links[argument as usize][0];
            let (mut id, mut length) = (head, 0);
            while id != END {
                if is_twin(id) {
                    return Some(id);
                }
                (id, length) = (self.links[id as usize][1], length + 1);
            }
            // Lists only grow, so a twin would have been put in this one.
            if length < LONGEST {
                (self.links[argument as usize][0], self.links[new as usize][1]) = (new, head);
                return Some(new);
            }
        }
        None
    }
}
