//! A model with its loops written out: arrays of expressions, and a statement for each stochastic
//! node.

use super::expressions::{Expr, Expressions, List};
use super::fault::Fault;
use super::law::Law;
use super::variable::{Corners, Variable};

#[derive(Debug, Clone)]
pub struct Statement {
    pub line: u32,
    pub variable: usize,
    pub corners: Corners,
    /// Numbers if it is observed, and else its random elements.
    pub values: List,
    pub law: Law,
}

pub struct Network {
    pub store: Expressions,
    pub variables: Vec<Variable>,
    /// Each comes after all that it depends on.
    pub statements: Vec<Statement>,
    /// For each random element, its statement.
    pub owners: Vec<usize>,
}

impl Network {
    /// Adds an unobserved node of so many elements, and returns those.
    pub fn add_unknown(
        &mut self,
        (line, variable, corners): (u32, usize, Corners),
        law: Law,
        count: usize,
    ) -> Vec<Expr> {
        let (first, is_discrete) = (self.owners.len(), law.support().is_discrete());
        let elements: Vec<Expr> =
            (first..first + count).map(|it| self.store.random(it, is_discrete)).collect();
        self.owners.resize(first + count, self.statements.len());
        let values = self.store.list(&elements);
        self.statements.push(Statement { line, variable, corners, values, law });
        elements
    }

    pub fn is_observed(&self, statement: usize) -> bool {
        self.store.is_known(self.statements[statement].values)
    }

    /// The numbers of a statement's random elements.
    pub fn elements(&self, statement: usize) -> std::ops::Range<usize> {
        let values = self.store.items(self.statements[statement].values);
        self.store.element(values[0]).map_or(0..0, |first| first..first + values.len())
    }

    /// The statement of an expression that is a scalar node and no more.
    pub fn scalar_node(&self, expr: Expr) -> Option<usize> {
        let statement = self.owners[self.store.element(expr)?];
        (self.statements[statement].law.support().rank() == 0).then_some(statement)
    }

    pub fn label(&self, statement: usize) -> String {
        let Statement { variable, corners, .. } = self.statements[statement];
        self.variables[variable].label(corners)
    }

    /// That of the node to which a state belongs.
    pub fn state_label(&self, state: Expr) -> String {
        self.label(self.owners[self.store.element(state).expect("a state is random")])
    }

    /// The places of a statement's values in its variable.
    pub fn places(&self, statement: usize) -> Vec<usize> {
        let Statement { variable, corners, .. } = self.statements[statement];
        self.variables[variable].places(corners)
    }

    /// Statements in the order of JAGS's columns: by name, with capitals first, and then by place.
    pub fn sorted(&self, statements: impl Iterator<Item = usize>) -> Vec<usize> {
        let mut statements: Vec<usize> = statements.collect();
        statements.sort_by_key(|&it| {
            let Statement { variable, corners, .. } = self.statements[it];
            (self.variables[variable].name.as_str(), corners[0])
        });
        statements
    }

    pub fn blame(&self, statement: usize, fault: Fault) -> Fault {
        fault.on_line(self.statements[statement].line).at_node(self.label(statement))
    }
}
