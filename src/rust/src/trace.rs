//! Records what the R code traces, and makes programs of it.
//!
//! A traced vector is a complex one. An element that depends on a parameter has [`MARK`] as its
//! real part and its node, from one, as its imaginary part. Any other has its value as its real part. So R's
//! own indexing and binding work on it unchanged.

use crate::spec::Spec;
use atune_core::memory::has_room;
use atune_core::program::{
    make_room, routine_named, Call, Graph, Guarded, Halt, Id, Node, Op, Routine, Summand, Witness,
    NA,
};
use extendr_api::prelude::*;
use extendr_api::AsTypedSlice;
use std::collections::HashMap;
use std::sync::Arc;

/// Mirrored in R/compile-tape.R.
const MARK: f64 = -7_654_321_098.765_625;

/// The memory that a unit of the graph's size keeps busy while the optimiser runs.
const RESIDENT_BYTES: usize = 150;

#[derive(Clone, Copy, PartialEq)]
pub enum Value {
    Known(f64),
    Node(Id),
}

impl Value {
    /// The condition that always holds.
    pub const TRUE: Self = Self::Known(1.0);
}

/// Why a step cannot be recorded.
pub enum Refusal {
    TooLarge,
    Halted(Halt),
    /// The user's own complex numbers, or traced ones that native code has worked on.
    NotNumbers,
}

impl From<Halt> for Refusal {
    fn from(halt: Halt) -> Self {
        Self::Halted(halt)
    }
}

pub type Recorded<T> = std::result::Result<T, Refusal>;

pub struct Tape {
    pub graph: Graph,
    limit: usize,
    /// The bytes that were free at the start. A system may grant more than it has.
    free: usize,
    /// The size up to which the graph is known to fit.
    room: usize,
    /// The tables that routines hold, in units of the graph's size.
    held: usize,
    routines: HashMap<(String, Vec<u64>), Arc<dyn Routine>>,
    pub witnesses: Vec<Witness>,
}

impl Tape {
    pub fn new(inputs: usize, limit: usize, free: usize) -> Self {
        Self {
            graph: Graph::new(inputs),
            limit,
            free,
            room: 0,
            held: 0,
            routines: HashMap::new(),
            witnesses: Vec::new(),
        }
    }

    pub fn read(&self, x: &Robj) -> Recorded<Vec<Value>> {
        let whole = |value: i32| Value::Known(if value == i32::MIN { NA } else { value.into() });
        if x.len() > 2 * self.limit {
            Err(Refusal::TooLarge)
        } else if x.len() > 50_000 && !has_room(4 * size_of::<Value>() * x.len()) {
            Err(Halt::NoMemory.into())
        } else if x.len() == 0 {
            Ok(Vec::new())
        } else if let Some(numbers) = x.as_real_slice() {
            let plain = |&value: &f64| (value != MARK).then_some(Value::Known(value));
            numbers.iter().map(plain).collect::<Option<_>>().ok_or(Refusal::NotNumbers)
        } else if let Some(numbers) = x.as_integer_slice() {
            Ok(numbers.iter().copied().map(whole).collect())
        } else if let Some(flags) = x.as_logical_slice() {
            Ok(flags
                .iter()
                .map(|flag| whole(if flag.is_na() { i32::MIN } else { flag.is_true().into() }))
                .collect())
        } else {
            let numbers: &[Rcplx] = x.as_typed_slice().ok_or(Refusal::NotNumbers)?;
            numbers.iter().map(|z| self.decode(z.re().0, z.im().0)).collect()
        }
    }

    fn decode(&self, real: f64, imaginary: f64) -> Recorded<Value> {
        let is_node = imaginary.fract() == 0.0
            && (1.0..=self.graph.nodes().len() as f64).contains(&imaginary);
        if real == MARK && is_node {
            Ok(Value::Node(imaginary as Id - 1))
        } else if real != MARK && (imaginary == 0.0 || real.is_nan()) {
            Ok(Value::Known(real))
        } else {
            Err(Refusal::NotNumbers)
        }
    }

    /// What the optimiser could not take is refused here, before R has traced the rest.
    pub fn make_room(&mut self, more: usize) -> Recorded<()> {
        let size = (self.graph.size() + self.held).saturating_add(more);
        if size > self.limit {
            return Err(Refusal::TooLarge);
        }
        if size.saturating_mul(RESIDENT_BYTES) > self.free {
            return Err(Halt::NoMemory.into());
        }
        if size > self.room {
            self.room = make_room(size)?;
        }
        Ok(())
    }

    pub fn node(&mut self, value: Value) -> Id {
        match value {
            Value::Known(value) => self.graph.push(Node::Constant(value)),
            Value::Node(id) => id,
        }
    }

    pub fn nodes(&mut self, x: &Robj) -> Recorded<Vec<Id>> {
        self.make_room(x.len())?;
        Ok(self.read(x)?.into_iter().map(|value| self.node(value)).collect())
    }

    /// Element by element, with R's recycling.
    pub fn map(&mut self, op: Op, arguments: &[Vec<Value>]) -> Recorded<Vec<Value>> {
        let lengths = || arguments.iter().map(Vec::len);
        let count =
            if lengths().any(|length| length == 0) { 0 } else { lengths().max().unwrap_or(0) };
        self.make_room(count + lengths().sum::<usize>() / 2)?;
        // A recycled constant needs one node only.
        let mut nodes: Vec<Vec<Option<Id>>> = lengths().map(|length| vec![None; length]).collect();
        let mut element = |i: usize| {
            let value = |k: usize| arguments[k][i % arguments[k].len()];
            if let Some(decided) = decided(op, value) {
                return decided;
            }
            let mut ids = [0; 3];
            for (k, nodes) in nodes.iter_mut().enumerate() {
                ids[k] = *nodes[i % arguments[k].len()].get_or_insert_with(|| self.node(value(k)));
            }
            Value::Node(self.graph.push_map(op, &ids[..op.arity()]))
        };
        Ok((0..count).map(&mut element).collect())
    }

    /// One operation, which is computed here if all its arguments are known.
    pub fn folded(&mut self, op: Op, arguments: [Value; 3]) -> Value {
        if let [Value::Known(x), Value::Known(y), Value::Known(z)] = arguments {
            return Value::Known(op.of_known([x, y, z]));
        }
        decided(op, |k| arguments[k]).unwrap_or_else(|| {
            let mut ids = [0; 3];
            (0..op.arity()).for_each(|k| ids[k] = self.node(arguments[k]));
            Value::Node(self.graph.push_map(op, &ids[..op.arity()]))
        })
    }

    /// The sum of products.
    fn dot(
        &mut self,
        pairs: impl Iterator<Item = (Value, Value)>,
        terms: &mut Vec<Summand>,
    ) -> Value {
        let mut offset = 0.0;
        terms.clear();
        for pair in pairs {
            match pair {
                (Value::Known(a), Value::Known(b)) => offset += a * b,
                (Value::Known(weight), Value::Node(id))
                | (Value::Node(id), Value::Known(weight))
                    if weight.is_finite() =>
                {
                    terms.push((id, weight))
                }
                (a, b) => {
                    let factors = [self.node(a), self.node(b)];
                    terms.push((self.graph.push_map(Op::Mul, &factors), 1.0));
                }
            }
        }
        match terms[..] {
            [] => Value::Known(offset),
            [(id, 1.0)] if offset == 0.0 => Value::Node(id),
            _ => Value::Node(self.graph.push_sum(offset, terms)),
        }
    }

    /// The weighted sums of consecutive stretches, which have these `lengths`.
    pub fn sums(
        &mut self,
        x: &[Value],
        weights: &[Value],
        lengths: &[i32],
    ) -> Recorded<Vec<Value>> {
        self.make_room(x.len() / 2 + lengths.len())?;
        let (mut pairs, mut terms) =
            (x.iter().copied().zip(weights.iter().copied().cycle()), Vec::new());
        Ok(lengths
            .iter()
            .map(|&count| self.dot(pairs.by_ref().take(count as usize), &mut terms))
            .collect())
    }

    /// A product with a known factor is best taken as sums, and so is a small one. Else `None`.
    pub fn product_as_sums(
        &mut self,
        [rows, inner, columns]: [usize; 3],
        x: &[Value],
    ) -> Recorded<Option<Vec<Value>>> {
        let (a, b) = x.split_at(rows * inner);
        let is_known = |x: &[Value]| x.iter().all(|value| matches!(value, Value::Known(_)));
        let size = rows * inner * columns;
        let is_small = size <= 64 || rows * columns == 1;
        let is_linear = (is_known(a) || is_known(b)) && size <= 8 * x.len();
        if !is_small && !is_linear {
            return Ok(None);
        }
        self.make_room(size / 2 + rows * columns)?;
        let mut terms = Vec::new();
        let entry = |e: usize| {
            let pairs = (0..inner).map(|k| (a[k * rows + e % rows], b[e / rows * inner + k]));
            self.dot(pairs, &mut terms)
        };
        Ok(Some((0..rows * columns).map(entry).collect()))
    }

    /// A routine of the registry. Equal settings give the same one, so that equal calls are shared.
    pub fn routine(&mut self, name: &str, settings: &Spec) -> Recorded<Arc<dyn Routine>> {
        let key = (name.to_string(), settings.bits());
        if let Some(routine) = self.routines.get(&key) {
            return Ok(routine.clone());
        }
        // The routine copies its settings, and so does the key.
        self.held += 2 * size_of_val(&key.1[..]) / RESIDENT_BYTES;
        self.make_room(0)?;
        let routine = routine_named(name, settings).expect("a routine of the registry");
        // A routine cannot be interrupted, so its work is bounded too.
        if self.graph.size().saturating_add(routine.operations() / 1000) > self.limit {
            return Err(Refusal::TooLarge);
        }
        self.routines.insert(key, routine.clone());
        Ok(routine)
    }

    /// The routine's outputs. It runs only where `wanted` holds.
    pub fn call(
        &mut self,
        mut routine: Arc<dyn Routine>,
        x: &[Value],
        wanted: Value,
    ) -> Recorded<Vec<Value>> {
        assert_eq!(x.len(), routine.arguments(), "a routine's count of arguments");
        let outputs = routine.outputs();
        self.make_room(x.len() + outputs)?;
        let mut arguments = Vec::with_capacity(x.len() + 1);
        if wanted != Value::TRUE {
            routine = Arc::new(Guarded(routine));
            arguments.push(self.node(wanted));
        }
        arguments.extend(x.iter().map(|&value| self.node(value)));
        let id = self.graph.push_call(Call { routine, arguments });
        Ok((1..=outputs as Id).map(|k| Value::Node(id + k)).collect())
    }

    /// The values at each witness in turn.
    pub fn witnessed(&mut self, x: &[Value]) -> Recorded<Vec<f64>> {
        let (graph, count) = (&self.graph, self.witnesses.len());
        let bytes = count * (Witness::BYTES * graph.nodes().len() + size_of::<f64>() * x.len());
        if bytes > 1 << 20 && !has_room(2 * bytes) {
            return Err(Halt::NoMemory.into());
        }
        let mut values = Vec::with_capacity(count * x.len());
        for witness in &mut self.witnesses {
            values.extend(x.iter().map(|&value| match value {
                Value::Known(value) => value,
                Value::Node(id) => witness.value(graph, id),
            }));
        }
        Ok(values)
    }

    /// Whether it is neither known nor a step function.
    pub fn has_slopes(&self, value: Value) -> bool {
        matches!(value, Value::Node(id) if !matches!(self.graph.node(id), Node::Map(op, _) if op.is_flat()))
    }

    pub fn is_logical(&self, value: Value) -> bool {
        matches!(value, Value::Node(id) if matches!(self.graph.node(id), Node::Map(op, _) if op.is_logical()))
    }
}

/// The result of an operation, if a known argument settles it.
fn decided(op: Op, argument: impl Fn(usize) -> Value) -> Option<Value> {
    match (op, argument(0)) {
        (Op::Select, Value::Known(test)) if test.is_nan() => Some(argument(0)),
        (Op::Select, Value::Known(test)) => Some(argument(if test != 0.0 { 1 } else { 2 })),
        // Missing data stay visibly missing, for the functions that drop them.
        (Op::Add | Op::Sub | Op::Mul | Op::Div, _) => {
            let is_missing = |x: &Value| matches!(x, Value::Known(x) if x.is_nan());
            [argument(0), argument(1)].into_iter().find(is_missing)
        }
        _ => None,
    }
}

pub fn write(values: Vec<Value>) -> Robj {
    let encode = |value| match value {
        Value::Known(value) => Rcplx::new(value, 0.0),
        Value::Node(id) => Rcplx::new(MARK, f64::from(id) + 1.0),
    };
    values.into_iter().map(encode).collect::<Complexes>().into()
}
