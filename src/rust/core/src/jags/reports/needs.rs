//! Which random nodes some expressions need, and in what order they can be drawn.

use crate::jags::expressions::{Expr, List};
use crate::jags::network::Network;
use crate::jags::roles::{Role, Roles};

pub struct Needs {
    is_needed: Vec<bool>,
    /// The statements to draw. Those of one wave depend only on earlier waves.
    pub waves: Vec<Vec<usize>>,
}

/// The statement of a random element that is drawn from its own law.
fn drawn(network: &Network, roles: &Roles, expr: Expr) -> Option<usize> {
    let statement = network.owners[network.store.element(expr)?];
    matches!(roles.each[statement], Role::Forward | Role::Replicate | Role::Censored(_))
        .then_some(statement)
}

fn parts(network: &Network, roles: &Roles, expr: Expr) -> (Vec<Expr>, Option<List>) {
    let Some(statement) = drawn(network, roles, expr) else {
        let (singles, list) = network.store.parts(expr);
        return (singles.to_vec(), list);
    };
    let (singles, list) = network.statements[statement].law.parts();
    let limits =
        if let Role::Censored(limits) = roles.each[statement] { limits } else { [None; 2] };
    (singles.chain(limits.into_iter().flatten()).collect(), list)
}

impl Needs {
    pub fn new(network: &Network, roles: &Roles, outputs: &[Expr]) -> Self {
        let store = &network.store;
        let (mut is_needed, mut is_listed) =
            (vec![false; store.count()], vec![false; store.list_count()]);
        let mut waiting = outputs.to_vec();
        while let Some(expr) = waiting.pop() {
            if !std::mem::replace(&mut is_needed[expr.index()], true) {
                let (singles, list) = parts(network, roles, expr);
                waiting.extend(singles);
                if let Some(list) =
                    list.filter(|it| !std::mem::replace(&mut is_listed[it.index()], true))
                {
                    waiting.extend(store.items(list).iter());
                }
            }
        }
        // The count of waves before each is known. Only the limits of a censored node come after
        // it, and they need none.
        let (mut depths, mut list_depths) =
            (vec![0; store.count()], vec![None; store.list_count()]);
        let mut waves: Vec<Vec<usize>> = Vec::new();
        for expr in store.all().filter(|expr| is_needed[expr.index()]) {
            let deepest =
                |exprs: &[Expr]| exprs.iter().map(|it| depths[it.index()]).max().unwrap_or(0);
            let (singles, list) = parts(network, roles, expr);
            let listed = list.map(|it| {
                *list_depths[it.index()].get_or_insert_with(|| deepest(&store.items(it)))
            });
            let mut depth: usize = deepest(&singles).max(listed.unwrap_or(0));
            if let Some(statement) = drawn(network, roles, expr) {
                waves.resize_with(waves.len().max(depth + 1), Vec::new);
                if waves[depth].last() != Some(&statement) {
                    waves[depth].push(statement);
                }
                depth += 1;
            }
            depths[expr.index()] = depth;
        }
        Self { is_needed, waves }
    }

    pub fn has(&self, expr: Expr) -> bool {
        self.is_needed[expr.index()]
    }
}
