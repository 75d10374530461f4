//! Programs of single sums, products and quotients, such as the rates of mass action. A solver runs
//! them hundreds of times for each gradient, so they are inlined and choose no instruction set.

use super::steps::{Code, CodeStep, Scalar};
use crate::program::graph::op::Op;

#[derive(Clone, Copy)]
enum Instruction {
    Product(usize, usize),
    Quotient(usize, usize),
    /// A constant, and two weighted slots.
    Sum(f64, [(usize, f64); 2]),
}

/// Each instruction with the slot that it writes.
pub struct Arithmetic(Vec<(usize, Instruction)>);

impl Arithmetic {
    pub fn new(code: &Code) -> Option<Self> {
        let [CodeStep::Scalars { out, code: scalars }] = &code.steps[..] else { return None };
        let mut all = Vec::new();
        for (out, scalar) in (*out..).zip(scalars) {
            let (shift, terms) = match *scalar {
                Scalar::Product([x, y]) | Scalar::Map(Op::Square, [x, y, _]) => {
                    all.push((out, Instruction::Product(x as usize, y as usize)));
                    continue;
                }
                Scalar::Quotient([x, y]) => {
                    all.push((out, Instruction::Quotient(x as usize, y as usize)));
                    continue;
                }
                Scalar::Pair([x, y]) => (0.0, vec![(x, 1.0), (y, 1.0)]),
                Scalar::Map(Op::Sub, [x, y, _]) => (0.0, vec![(x, 1.0), (y, -1.0)]),
                Scalar::Map(Op::Neg, [x, ..]) => (0.0, vec![(x, -1.0)]),
                Scalar::Map(..) | Scalar::Products(_) => return None,
                Scalar::Sum(shift, first, end) => {
                    (shift, code.terms[first as usize..end as usize].to_vec())
                }
            };
            let terms: Vec<_> = terms.into_iter().map(|(slot, w)| (slot as usize, w)).collect();
            match terms[..] {
                [] => return None,
                // Two halves add up exactly.
                [(x, weight)] => all.push((out, Instruction::Sum(shift, [(x, 0.5 * weight); 2]))),
                [x, y, ref rest @ ..] => {
                    all.push((out, Instruction::Sum(shift, [x, y])));
                    all.extend(rest.iter().map(|&z| (out, Instruction::Sum(0.0, [(out, 1.0), z]))));
                }
            }
        }
        Some(Self(all))
    }

    #[inline(always)]
    pub fn forward(&self, values: &mut [f64]) {
        for &(out, instruction) in &self.0 {
            values[out] = match instruction {
                Instruction::Product(x, y) => values[x] * values[y],
                Instruction::Quotient(x, y) => values[x] / values[y],
                Instruction::Sum(shift, [(x, a), (y, b)]) => {
                    shift + (a * values[x] + b * values[y])
                }
            };
        }
    }

    #[inline(always)]
    pub fn reverse(&self, values: &[f64], adjoints: &mut [f64]) {
        for &(out, instruction) in self.0.iter().rev() {
            // A long sum reads its own slot, and so gives the adjoint back to it.
            let pull = std::mem::take(&mut adjoints[out]);
            let [(x, a), (y, b)] = match instruction {
                _ if pull == 0.0 => continue,
                Instruction::Product(x, y) => [(x, values[y]), (y, values[x])],
                Instruction::Quotient(x, y) => {
                    [(x, 1.0 / values[y]), (y, -values[out] / values[y])]
                }
                Instruction::Sum(_, terms) => terms,
            };
            adjoints[x] += pull * a;
            adjoints[y] += pull * b;
        }
    }
}
