//! A model as it is written.

/// The place of a variable's name in [`Script::names`].
pub type Name = usize;

#[derive(Debug, Default)]
pub struct Script {
    pub names: Vec<String>,
    pub declarations: Vec<Declaration>,
    pub data: Vec<Item>,
    pub model: Vec<Item>,
    /// The count of its calls, subsets and laws, each of which has its own number.
    pub sites: usize,
}

#[derive(Debug)]
pub struct Declaration {
    pub line: u32,
    pub name: Name,
    pub extents: Vec<Term>,
}

#[derive(Debug)]
pub enum Item {
    Loop { line: u32, values: Term, body: Vec<Item> },
    Relation(Relation),
}

/// Whether any relation of a block has this variable on its left.
pub fn defines(block: &[Item], name: Name) -> bool {
    block.iter().any(|item| match item {
        Item::Loop { body, .. } => defines(body, name),
        Item::Relation(relation) => relation.target.name == name,
    })
}

#[derive(Debug)]
pub struct Relation {
    pub line: u32,
    pub target: Subset,
    pub source: Source,
}

#[derive(Debug)]
pub enum Source {
    /// A link on the left has become its inverse here.
    Value(Term),
    Law {
        call: Call,
        truncation: Option<Truncation>,
    },
}

#[derive(Debug)]
pub struct Truncation {
    pub least: Option<Term>,
    pub most: Option<Term>,
    /// Whether it is written `I(,)`, which other dialects do not normalise.
    pub is_old_style: bool,
}

#[derive(Debug)]
pub struct Subset {
    pub name: Name,
    /// None if it has no brackets. An empty index is `None`.
    pub indices: Vec<Option<Term>>,
}

impl Subset {
    pub fn is_whole(&self) -> bool {
        self.indices.iter().all(Option::is_none)
    }
}

#[derive(Debug)]
pub struct Call {
    pub site: usize,
    pub name: String,
    pub arguments: Vec<Term>,
    /// For each argument its name, or nothing.
    pub labels: Vec<String>,
}

#[derive(Debug)]
pub enum Term {
    Number(f64),
    /// That of the loop at this depth.
    Counter(usize),
    Subset(Subset),
    Call(Call),
    Negated(Box<Term>),
    /// Operations of one precedence, from the left. A long sum is thus no deep tree.
    Chain(Box<Term>, Vec<(Operator, Term)>),
    Range(Box<[Term; 2]>),
    /// A term that some loop around it leaves the same. `counters` has a bit for each that it
    /// reads.
    Repeated {
        site: usize,
        counters: u32,
        term: Box<Term>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Equal,
    Unequal,
    Plus,
    Minus,
    Times,
    Over,
    Product,
    Power,
}
