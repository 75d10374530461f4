//! A network as a posterior of its continuous nodes.

use super::expressions::{lower, Expr};
use super::fault::{flaw, Read};
use super::law::Law;
use super::library::Library;
use super::network::Network;
use super::parameters::{Named, Parameters};
use super::roles::{Role, Roles};
use super::states::{CutOff, Factor, Ranges, Sums};
use crate::program::{Graph, Op};

pub struct Model {
    pub network: Network,
    pub roles: Roles,
    pub parameters: Parameters,
    /// The terms of the joint log density of all that is not drawn afterwards.
    pub factors: Vec<Factor>,
    pub sums: Sums,
    pub cut_off: CutOff,
}

impl Model {
    pub fn new(mut network: Network, library: &dyn Library, cut_off: CutOff) -> Read<Self> {
        let roles = Roles::new(&mut network)?;
        let parameters = Parameters::new(&mut network, &roles)?;
        let mut factors = Vec::new();
        for (statement, &role) in roles.each.iter().enumerate() {
            let log = log_density(&mut network, library, statement, role);
            let log = log.map_err(|fault| network.blame(statement, fault))?;
            factors.extend(log.map(|log| Factor { statement, log }));
        }
        let has_state = |factor: &&Factor| network.store.has_state(factor.log);
        let stateful: Vec<Factor> = factors.iter().filter(has_state).copied().collect();
        let sums =
            Sums::new(&mut network, &stateful, &Ranges { roles: &roles, cut_off, cuts: None })?;
        Ok(Self { network, roles, parameters, factors, sums, cut_off })
    }

    /// The terms of the log density, once the states are summed out. Each has one of its
    /// statements.
    pub fn terms(&self) -> impl Iterator<Item = Factor> + '_ {
        let groups = self.sums.groups.iter().filter_map(|group| {
            let observed = group.statements.iter().find(|&&it| self.network.is_observed(it));
            Some(Factor { statement: *observed.or(group.statements.first())?, log: group.log })
        });
        self.factors
            .iter()
            .copied()
            .filter(|it| !self.network.store.has_state(it.log))
            .chain(groups)
    }

    /// The sums of some factors alone, among them those of their states. The other data no longer
    /// limit a count, but it keeps its cut-off.
    pub fn partial_sums(&mut self, factors: &[Factor]) -> Read<Sums> {
        let cuts = Some(self.sums.cuts.iter().copied().collect());
        Sums::new(
            &mut self.network,
            factors,
            &Ranges { roles: &self.roles, cut_off: self.cut_off, cuts },
        )
    }

    /// The log density of the sampler's parameters, as a program takes it.
    pub fn density(&mut self) -> Read<Graph> {
        let logs =
            self.terms().map(|term| term.log).chain(self.parameters.adjustments.iter().copied());
        let (logs, Parameters { free, bindings, .. }) =
            (logs.collect::<Vec<_>>(), &self.parameters);
        graph_of(&mut self.network, &logs, bindings, free)
    }

    /// The same for the continuous nodes themselves.
    pub fn own_density(&mut self) -> Read<Graph> {
        let logs: Vec<Expr> = self.terms().map(|term| term.log).collect();
        let Parameters { elements, own_bindings, free, .. } = &self.parameters;
        graph_of(
            &mut self.network,
            &logs,
            own_bindings,
            if elements.is_empty() { free } else { elements },
        )
    }
}

fn graph_of(
    network: &mut Network,
    logs: &[Expr],
    bindings: &[Option<Expr>],
    inputs: &[Named],
) -> Read<Graph> {
    let total = network.store.sum(logs);
    let mut exprs: Vec<Expr> = inputs.iter().map(|input| input.expr).collect();
    let graph = lower(&mut network.store, &[total], bindings, &mut exprs)?;
    assert_eq!(exprs.len(), inputs.len(), "the density reads only its parameters");
    Ok(graph)
}

/// `None` if it has no term.
fn log_density(
    network: &mut Network,
    library: &dyn Library,
    number: usize,
    role: Role,
) -> Read<Option<Expr>> {
    let (store, statement) = (&mut network.store, &network.statements[number]);
    let log = match (role, &statement.law) {
        (Role::Forward | Role::Absorbed, _) => return Ok(None),
        (Role::Censored(limits), Law::Library(distribution, truncation)) => {
            let truncation = distribution.half_open(store, *truncation);
            let part = distribution.log_mass(store, library, limits)?;
            let whole = distribution.log_mass(store, library, truncation)?;
            store.map(Op::Sub, &[part, whole])
        }
        (_, law) => law.log_density(store, library, &store.items(statement.values))?,
    };
    match store.value(log) {
        Some(value) if value.is_nan() => Err(flaw(
            "A parameter of its distribution is invalid, such as a precision below 0 or a chance \
             above 1. Check the data that it comes from.",
        )),
        Some(_) if log != Expr::ZERO && matches!(statement.law, Law::Between(..)) => Err(flaw(
            "It contradicts the value that it describes. A censored value must be NA in the data, \
             and one that equals its limit counts as not above it.",
        )),
        Some(value) if value.is_infinite() => Err(flaw(format!(
            "Its density is {} whatever the unknown nodes are. Check its value, and the data that \
             its parents come from.",
            if value < 0.0 { "zero" } else { "infinite" }
        ))),
        _ => Ok(Some(log)),
    }
}
