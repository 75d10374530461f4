//! Reads expressions from tokens.

use super::lexer::{tokens, Token};
use super::tree::{Call, Name, Operator, Operator::*, Subset, Term};
use crate::jags::fault::{flaw, Fault, Read};
use rustc_hash::FxHashMap;

/// Brackets and calls may nest so deep. Whatever walks the tree can then recurse.
const DEEPEST: usize = 100;

/// From the loosest to the tightest. A range comes after them.
const LEVELS: [&[(&str, Operator)]; 6] = [
    &[("||", Or)],
    &[("&&", And)],
    &[("<", Less), ("<=", AtMost), (">", Greater), (">=", AtLeast), ("==", Equal), ("!=", Unequal)],
    &[("+", Plus), ("-", Minus)],
    &[("*", Times), ("/", Over)],
    &[("%*%", Product)],
];
const COMPARISONS: usize = 2;

pub struct Cursor<'a> {
    tokens: Vec<(Token<'a>, u32)>,
    place: usize,
    depth: usize,
    /// The counters of the loops around, from the outermost.
    pub counters: Vec<&'a str>,
    /// A bit for each counter that the current term has read.
    counters_read: u32,
    pub names: Vec<String>,
    numbers: FxHashMap<&'a str, Name>,
    pub sites: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a [u8]) -> Read<Self> {
        Ok(Self {
            tokens: tokens(text)?,
            place: 0,
            depth: 0,
            counters: Vec::new(),
            counters_read: 0,
            names: Vec::new(),
            numbers: FxHashMap::default(),
            sites: 0,
        })
    }

    pub fn peek(&self, ahead: usize) -> Token<'a> {
        self.tokens.get(self.place + ahead).map_or(Token::End, |token| token.0)
    }

    pub fn line(&self) -> u32 {
        self.tokens[self.place.min(self.tokens.len() - 1)].1
    }

    pub fn skip(&mut self, count: usize) {
        self.place += count;
    }

    /// Passes the symbol, if it is next.
    pub fn takes(&mut self, symbol: &'static str) -> bool {
        let is_next = self.peek(0) == Token::Symbol(symbol);
        self.skip(usize::from(is_next));
        is_next
    }

    pub fn fault(&self, cause: impl Into<String>) -> Fault {
        flaw(cause).on_line(self.line())
    }

    pub fn unexpected(&self, wanted: &str) -> Fault {
        self.fault(format!("There is {} where {wanted} should be.", self.peek(0).described()))
    }

    pub fn expect(&mut self, symbol: &'static str) -> Read<()> {
        self.takes(symbol).then_some(()).ok_or_else(|| self.unexpected(&format!("`{symbol}`")))
    }

    pub fn word(&mut self, wanted: &str) -> Read<&'a str> {
        let Token::Name(word) = self.peek(0) else { return Err(self.unexpected(wanted)) };
        self.skip(1);
        Ok(word)
    }

    pub fn new_site(&mut self) -> usize {
        self.sites += 1;
        self.sites - 1
    }

    fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Read<T>) -> Read<T> {
        if self.depth == DEEPEST {
            let cause = format!("An expression nests over {DEEPEST} deep. Split it into nodes.");
            return Err(self.fault(cause));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub fn term(&mut self) -> Read<Term> {
        self.nested(|cursor| cursor.chain(0))
    }

    /// A term, or nothing before a comma or a closing bracket.
    pub fn optional_term(&mut self) -> Read<Option<Term>> {
        match self.peek(0) {
            Token::Symbol("," | "]" | ")") => Ok(None),
            _ => self.term().map(Some),
        }
    }

    fn chain(&mut self, level: usize) -> Read<Term> {
        let Some(operators) = LEVELS.get(level) else { return self.range() };
        let (first, mut rest) = (self.chain(level + 1)?, Vec::new());
        while let Some(&(_, operator)) = operators.iter().find(|entry| self.takes(entry.0)) {
            if level == COMPARISONS && !rest.is_empty() {
                return Err(self.fault("Comparisons cannot be chained. Join them with `&&`."));
            }
            rest.push((operator, self.chain(level + 1)?));
        }
        Ok(if rest.is_empty() { first } else { Term::Chain(Box::new(first), rest) })
    }

    fn range(&mut self) -> Read<Term> {
        let first = self.signed()?;
        Ok(if self.takes(":") { Term::Range(Box::new([first, self.signed()?])) } else { first })
    }

    fn signed(&mut self) -> Read<Term> {
        if self.takes("-") {
            return Ok(Term::Negated(Box::new(self.nested(Self::signed)?)));
        }
        if self.takes("+") {
            return self.nested(Self::signed);
        }
        let base = self.primary()?;
        if self.takes("^") || self.takes("**") {
            return Ok(Term::Chain(Box::new(base), vec![(Power, self.nested(Self::signed)?)]));
        }
        Ok(base)
    }

    fn primary(&mut self) -> Read<Term> {
        let term = match (self.peek(0), self.peek(1)) {
            (Token::Number(value), _) => {
                self.skip(1);
                Term::Number(value)
            }
            (Token::Symbol("("), _) => {
                self.skip(1);
                let inside = self.term()?;
                self.expect(")")?;
                inside
            }
            (Token::Name(_), Token::Symbol("(")) => {
                self.noting_repeats(|cursor| cursor.call().map(Term::Call))?
            }
            (Token::Name(word), _) => match self.counters.iter().rposition(|&it| it == word) {
                Some(depth) => {
                    self.skip(1);
                    self.counters_read |= 1 << depth;
                    Term::Counter(depth)
                }
                None => self.noting_repeats(|cursor| cursor.subset().map(Term::Subset))?,
            },
            _ => return Err(self.unexpected("a number, a name or `(`")),
        };
        if self.peek(0) == Token::Symbol("[") {
            return Err(self.fault(
                "Only a variable can take indices, and only once. Give this value a name first.",
            ));
        }
        Ok(term)
    }

    fn noting_repeats(&mut self, read: impl FnOnce(&mut Self) -> Read<Term>) -> Read<Term> {
        let outer = std::mem::take(&mut self.counters_read);
        let (term, counters) = (read(self)?, self.counters_read);
        self.counters_read |= outer;
        if counters.count_ones() as usize == self.counters.len() {
            return Ok(term);
        }
        Ok(Term::Repeated { site: self.new_site(), counters, term: Box::new(term) })
    }

    pub fn subset(&mut self) -> Read<Subset> {
        let (word, mut indices) = (self.word("a variable")?, Vec::new());
        let name = *self.numbers.entry(word).or_insert(self.names.len());
        if name == self.names.len() {
            self.names.push(word.into());
        }
        if self.takes("[") {
            indices.push(self.optional_term()?);
            while self.takes(",") {
                indices.push(self.optional_term()?);
            }
            self.expect("]")?;
        }
        if indices.len() > DEEPEST {
            return Err(self.fault(format!("`{word}` has over {DEEPEST} indices. Use fewer.")));
        }
        Ok(Subset { name, indices })
    }

    pub fn call(&mut self) -> Read<Call> {
        let (name, site) = (self.word("a distribution")?.into(), self.new_site());
        let mut call = Call { site, name, arguments: Vec::new(), labels: Vec::new() };
        self.expect("(")?;
        while !self.takes(")") {
            if !call.arguments.is_empty() && !self.takes(",") {
                return Err(self.unexpected("`,` or `)`"));
            }
            call.labels.push(self.label().into());
            call.arguments.push(self.term()?);
        }
        Ok(call)
    }

    /// The name of the argument that comes next, or nothing.
    fn label(&mut self) -> &'a str {
        let (Token::Name(label), Token::Symbol("=")) = (self.peek(0), self.peek(1)) else {
            return "";
        };
        self.skip(2);
        label
    }
}
