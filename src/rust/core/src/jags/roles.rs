//! What becomes of each stochastic node: whether it is sampled, summed, integrated or drawn later.

use super::expressions::{Expr, Expressions, List, Node};
use super::fault::{flaw, Read};
use super::law::{narrowed, Law, Limits};
use super::network::Network;
use crate::program::Op::Sub;
use rustc_hash::{FxHashMap, FxHashSet};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    Observed,
    /// It is continuous, and the sampler moves it.
    Sampled,
    /// It is discrete, so it is summed out, and drawn again afterwards.
    Summed,
    /// It is known only to lie above one limit and at most at another. It is integrated out.
    Censored(Limits),
    /// It is what an observed total leaves.
    Solved(Expr),
    /// It is the observation that has made another node censored or solved.
    Absorbed,
    /// It has no observed descendant, so it is drawn afterwards.
    Forward,
    /// It is no node of the model, but a new draw of an observed one.
    Replicate,
}

pub struct Roles {
    /// For each statement.
    pub each: Vec<Role>,
    /// What other nodes say of a scalar node's range. A limit reads only earlier nodes.
    pub limits: FxHashMap<usize, Limits>,
    /// Sets of nodes that are alike, and that matter only once they are sorted. They are sampled in
    /// order, which leaves one of their many equal modes, and are shuffled afterwards.
    pub sorted: Vec<Vec<usize>>,
}

/// How often the observed nodes, and all that they depend on, read each expression and list.
struct Uses {
    exprs: Vec<u32>,
    lists: Vec<u32>,
}

impl Uses {
    fn new(network: &Network) -> Self {
        let store = &network.store;
        let mut uses = Self { exprs: vec![0; store.count()], lists: vec![0; store.list_count()] };
        let mut is_read: Vec<bool> =
            (0..network.statements.len()).map(|it| network.is_observed(it)).collect();
        for (statement, _) in network.statements.iter().zip(&is_read).filter(|pair| *pair.1) {
            uses.add(store, statement.law.parts());
        }
        for expr in store.all().rev() {
            match store.element(expr).map(|element| network.owners[element]) {
                _ if uses.of(expr) == 0 => {}
                Some(owner) if std::mem::replace(&mut is_read[owner], true) => {}
                Some(owner) => uses.add(store, network.statements[owner].law.parts()),
                None => {
                    let (singles, list) = store.parts(expr);
                    uses.add(store, (singles.iter().copied(), list));
                }
            }
        }
        uses
    }

    fn add(&mut self, store: &Expressions, parts: (impl Iterator<Item = Expr>, Option<List>)) {
        parts.0.for_each(|expr| self.exprs[expr.index()] += 1);
        if let Some(list) = parts.1 {
            self.lists[list.index()] += 1;
            if self.lists[list.index()] == 1 {
                store.items(list).iter().for_each(|expr| self.exprs[expr.index()] += 1);
            }
        }
    }

    fn of(&self, expr: Expr) -> u32 {
        self.exprs.get(expr.index()).copied().unwrap_or(0)
    }
}

impl Roles {
    pub fn new(network: &mut Network) -> Read<Self> {
        let uses = Uses::new(network);
        let role = |number: usize| {
            let statement = &network.statements[number];
            let values = network.store.items(statement.values);
            match statement.law.support().is_discrete() {
                _ if network.is_observed(number) => Role::Observed,
                _ if values.iter().all(|&value| uses.of(value) == 0) => Role::Forward,
                true => Role::Summed,
                false => Role::Sampled,
            }
        };
        let each = (0..network.statements.len()).map(role).collect();
        let mut roles = Self { each, limits: FxHashMap::default(), sorted: Vec::new() };
        roles.find_sorted(network, &uses);
        for number in 0..network.statements.len() {
            if roles.each[number] == Role::Observed {
                let learned = roles.learn_from(network, &uses, number);
                learned.map_err(|fault| network.blame(number, fault))?;
            }
        }
        Ok(roles)
    }

    pub fn with(&self, role: Role) -> impl Iterator<Item = usize> + '_ {
        (0..self.each.len()).filter(move |&statement| self.each[statement] == role)
    }

    /// Limits an expression that is a scalar node, by those of the limits that come before it.
    fn limit(&mut self, network: &mut Network, value: Expr, limits: Limits) {
        let is_earlier = |&limit: &Expr| limit < value || network.store.value(limit).is_some();
        self.narrow(network, value, limits.map(|limit| limit.filter(is_earlier)));
    }

    fn narrow(&mut self, network: &mut Network, value: Expr, limits: Limits) {
        let Some(statement) = network.scalar_node(value) else { return };
        let store = &mut network.store;
        // A state's limits are needed as numbers, and a parameter's before the states are known.
        let serves = |&limit: &Expr| match store.has_state(value) {
            true => !store.is_smooth(limit),
            false => !store.has_state(limit),
        };
        let limits = limits.map(|limit| limit.filter(serves));
        let known = self.limits.entry(statement).or_default();
        *known = narrowed(store, *known, limits);
    }

    fn learn_from(&mut self, network: &mut Network, uses: &Uses, observed: usize) -> Read<()> {
        let datum = network.store.items(network.statements[observed].values)[0];
        match network.statements[observed].law.clone() {
            Law::Library(distribution, truncation) if distribution.form.support.rank() == 0 => {
                for [least, most] in [distribution.ends(&mut network.store), truncation] {
                    least.inspect(|&end| self.limit(network, end, [None, Some(datum)]));
                    most.inspect(|&end| self.limit(network, end, [Some(datum), None]));
                }
            }
            Law::Between(value, limits) => {
                let node = network.scalar_node(value).filter(|_| uses.of(value) == 1);
                match node.map(|node| (node, &network.statements[node].law)) {
                    Some((node, Law::Library(distribution, truncation)))
                        if distribution.form.has_tails =>
                    {
                        let truncation = distribution.half_open(&mut network.store, *truncation);
                        let limits = narrowed(&mut network.store, truncation, limits);
                        (self.each[node], self.each[observed]) =
                            (Role::Censored(limits), Role::Absorbed);
                    }
                    _ => self.limit(network, value, limits),
                }
            }
            Law::Ascending(list) => {
                for pair in network.store.items(list).windows(2) {
                    self.limit(network, pair[1], [Some(pair[0]), None]);
                    self.limit(network, pair[0], [None, Some(pair[1])]);
                }
            }
            Law::Total(parts) => self.share_out(network, observed, parts, datum)?,
            _ => {}
        }
        Ok(())
    }

    /// The last unknown part of a total is what the others leave.
    fn share_out(
        &mut self,
        network: &mut Network,
        observed: usize,
        parts: List,
        total: Expr,
    ) -> Read<()> {
        let mut parts = network.store.items(parts).to_vec();
        parts.sort_by_key(|&part| (network.store.value(part).is_none(), part));
        let mut is_nonnegative = |&part: &Expr| {
            let Some(node) = network.scalar_node(part) else { return false };
            let [least, _] = network.statements[node].law.ends(&mut network.store);
            least.and_then(|least| network.store.value(least)).is_some_and(|least| least >= 0.0)
        };
        // No part can exceed what is left, if none after it can be negative.
        let capped = parts.iter().rposition(|part| !is_nonnegative(part)).unwrap_or(0);
        let (&last, earlier) = parts.split_last().expect("a total has a part");
        let mut left = total;
        for (k, &part) in earlier.iter().enumerate() {
            if k >= capped && !earlier[..k].ends_with(&[part]) {
                self.narrow(network, part, [None, Some(left)]);
            }
            left = network.store.map(Sub, &[left, part]);
        }
        let node = network.scalar_node(last).filter(|_| !earlier.contains(&last));
        let is_smooth = parts.iter().any(|&part| network.store.is_smooth(part));
        match node.map(|node| (node, self.each[node])) {
            Some((_, Role::Summed)) if !is_smooth => self.narrow(network, last, [Some(left); 2]),
            Some((node, Role::Sampled)) if !network.store.has_state(left) => {
                (self.each[node], self.each[observed]) = (Role::Solved(left), Role::Absorbed);
            }
            _ if is_smooth => {
                return Err(flaw(
                    "An observed total of continuous values needs each part to be a continuous \
                     node of its own. Define one part as the total less the others.",
                ))
            }
            _ => {}
        }
        Ok(())
    }

    fn find_sorted(&mut self, network: &mut Network, uses: &Uses) {
        let (mut sorts, mut ordered) = (Vec::new(), FxHashSet::default());
        for expr in network.store.all().filter(|&expr| uses.of(expr) > 0) {
            sorts.extend(network.store.arguments_of(expr, "sort").map(|list| (expr, list)));
            // The later outputs are those of `order()`.
            if let Node::Output(call, place) = network.store.node(expr) {
                let sorted = network.store.arguments_of(call, "sort");
                if sorted.is_some_and(|list| network.store.item(list, place as usize).is_none()) {
                    ordered.insert(call);
                }
            }
        }
        for (_, list) in sorts.into_iter().filter(|sort| !ordered.contains(&sort.0)) {
            let mut values = network.store.items(list).to_vec();
            values.sort_unstable();
            let member = |&value: &Expr| {
                let node = network.scalar_node(value).filter(|_| uses.of(value) == 1)?;
                let Law::Library(distribution, truncation) = &network.statements[node].law else {
                    return None;
                };
                let law = (distribution.key(), distribution.parameters, *truncation);
                (self.each[node] == Role::Sampled).then_some((node, law))
            };
            let Some(members) = values.iter().map(member).collect::<Option<Vec<_>>>() else {
                continue;
            };
            if uses.lists[list.index()] == 1 && members.iter().all(|it| it.1 == members[0].1) {
                values
                    .windows(2)
                    .for_each(|pair| self.limit(network, pair[1], [Some(pair[0]), None]));
                self.sorted.push(members.into_iter().map(|member| member.0).collect());
            }
        }
    }
}
