//! The steps of a program. Each reads slots of one arena of values, and writes later ones.

use crate::program::graph::op::Op;
use crate::program::graph::routine::Routine;
use crate::simd::Panels;
use std::sync::Arc;

pub type Slot = u32;

/// Where the elements of a vector come from.
pub enum Operand {
    Data(Vec<f64>),
    /// Neighbouring slots, from this one on.
    Run(usize),
    /// One slot for all.
    Single(usize),
    /// Long pieces of those two kinds, as sorted groups and the columns of a matrix give.
    Pieces(Vec<Piece>),
    Scattered(Vec<Slot>),
}

pub struct Piece {
    pub elements: std::ops::Range<usize>,
    pub first: usize,
    /// Whether all its elements have that slot.
    pub repeats: bool,
}

impl Piece {
    /// `None` if they would be too short to gain by it.
    pub fn split(slots: &[Slot]) -> Option<Vec<Self>> {
        let (mut pieces, mut start) = (Vec::new(), 0);
        while start < slots.len() && pieces.len() <= slots.len() / 12 {
            let repeats = slots.get(start + 1) == Some(&slots[start]);
            let goes_on = |pair: &&[Slot]| pair[1] == pair[0] + Slot::from(!repeats);
            let end = start + 1 + slots[start..].windows(2).take_while(goes_on).count();
            pieces.push(Self { elements: start..end, first: slots[start] as usize, repeats });
            start = end;
        }
        (start == slots.len()).then_some(pieces)
    }

    /// The slot of one of its elements.
    #[inline(always)]
    pub fn slot(&self, element: usize) -> usize {
        self.first + if self.repeats { 0 } else { element - self.elements.start }
    }
}

/// An operation on one number. It writes the slot after that of the one before.
pub enum Scalar {
    Map(Op, [Slot; 3]),
    /// The commonest operations have a short way of their own.
    Product([Slot; 2]),
    Quotient([Slot; 2]),
    Pair([Slot; 2]),
    /// The product of the first two, plus that of the last two.
    Products([Slot; 4]),
    /// The constant part, and a range of [`Code::terms`].
    Sum(f64, u32, u32),
}

pub enum Elementwise {
    Map(Op, Vec<Operand>),
    /// Offsets plus each operand times its weights.
    Sum(Vec<f64>, Vec<(Operand, Vec<f64>)>),
}

pub struct VectorOp {
    pub out: usize,
    pub work: Elementwise,
    /// Whether a gradient needs its values.
    pub needed: bool,
}

/// Each slot from `out` on gains its weight times its factor times the slot before.
pub struct Recursion {
    pub out: usize,
    pub weights: Vec<f64>,
    pub factors: Operand,
}

pub enum CodeStep {
    Scalars {
        out: usize,
        code: Vec<Scalar>,
    },
    /// Vectors of one length, which take their turns on each tile while it is in cache.
    Vectors {
        length: usize,
        chain: Vec<VectorOp>,
    },
    Recursion(Recursion),
    /// A long sum: the weights of each stretch of slots.
    Total {
        out: usize,
        stretches: Vec<(usize, Vec<f64>)>,
        needed: bool,
    },
    /// Offsets plus a matrix times the arguments, which are first copied to the slots before `out`.
    Dense {
        out: usize,
        arguments: Vec<Slot>,
        matrix: Panels,
        offsets: Vec<f64>,
    },
    /// Its arguments are copied likewise.
    Call {
        out: usize,
        arguments: Vec<Slot>,
        routine: Arc<dyn Routine>,
        needed: bool,
    },
}

#[derive(Default)]
pub struct Census {
    /// Operations on single numbers, and on vectors.
    pub scalars: usize,
    pub vectors: usize,
    pub chains: usize,
    pub calls: usize,
    /// The vectors and long sums that a gradient leaves out.
    pub skipped: usize,
}

#[derive(Default)]
pub struct Code {
    pub steps: Vec<CodeStep>,
    pub terms: Vec<(Slot, f64)>,
    /// The arena before a run: the inputs' slots, then the constants, then zeros.
    pub arena: Vec<f64>,
    pub outputs: Vec<Slot>,
    /// Rough floating-point operations per gradient.
    pub operations: usize,
}

impl Code {
    pub fn routines(&self) -> impl Iterator<Item = &Arc<dyn Routine>> {
        self.steps.iter().filter_map(|step| match step {
            CodeStep::Call { routine, .. } => Some(routine),
            _ => None,
        })
    }

    /// How many systems of differential equations it solves.
    pub fn solves(&self) -> usize {
        self.routines().filter(|routine| routine.is_solve()).count()
    }

    /// What it is made of, by which a test can tell that a pass has done its work.
    pub fn census(&self) -> Census {
        let mut census = Census::default();
        for step in &self.steps {
            match step {
                CodeStep::Scalars { code, .. } => census.scalars += code.len(),
                CodeStep::Vectors { chain, .. } => {
                    census.chains += 1;
                    census.vectors += chain.len();
                    census.skipped += chain.iter().filter(|vector| !vector.needed).count();
                }
                CodeStep::Total { needed, .. } => census.skipped += usize::from(!needed),
                CodeStep::Dense { .. } | CodeStep::Recursion(_) => census.vectors += 1,
                CodeStep::Call { .. } => census.calls += 1,
            }
        }
        census
    }
}
