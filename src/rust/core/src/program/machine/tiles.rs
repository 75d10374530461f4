//! Elementwise work on one tile of a vector, forwards and in reverse.

use super::steps::{Elementwise, Operand, Piece, VectorOp};
use crate::linalg::{add_scaled, dot, total};
use crate::program::graph::op::{Op, Specialised};
use crate::simd::Simd;
use crate::special::chained;
use std::marker::PhantomData;
use std::ops::Range;

pub const TILE: usize = 256;

/// Room for the arguments that do not lie side by side, and for their adjoints.
#[repr(align(64))]
pub struct Buffers(pub [[f64; TILE]; 6]);

impl Default for Buffers {
    fn default() -> Self {
        Self([[0.0; TILE]; 6])
    }
}

/// Each piece's part of a tile: its first slot, whether that repeats, and its places in the tile.
#[inline(always)]
fn parts<'a>(
    pieces: &'a [Piece],
    tile: &'a Range<usize>,
) -> impl Iterator<Item = (usize, bool, Range<usize>)> + 'a {
    let first = pieces.partition_point(|piece| piece.elements.end <= tile.start);
    pieces[first..].iter().take_while(|piece| piece.elements.start < tile.end).map(|piece| {
        let (start, end) = (piece.elements.start.max(tile.start), piece.elements.end.min(tile.end));
        (piece.slot(start), piece.repeats, start - tile.start..end - tile.start)
    })
}

impl Operand {
    #[inline(always)]
    pub fn load<'a>(
        &'a self,
        values: &'a [f64],
        tile: &Range<usize>,
        buffer: &'a mut [f64; TILE],
    ) -> &'a [f64] {
        let buffer = &mut buffer[..tile.len()];
        match self {
            Self::Data(data) => return &data[tile.clone()],
            Self::Run(first) => return &values[first + tile.start..first + tile.end],
            Self::Single(slot) => buffer.fill(values[*slot]),
            Self::Pieces(pieces) => {
                for (slot, repeats, places) in parts(pieces, tile) {
                    match (repeats, places.len()) {
                        (true, _) => buffer[places].fill(values[slot]),
                        (false, count) => buffer[places].copy_from_slice(&values[slot..][..count]),
                    }
                }
            }
            Self::Scattered(slots) => {
                for (value, &slot) in buffer.iter_mut().zip(&slots[tile.clone()]) {
                    *value = values[slot as usize];
                }
            }
        }
        buffer
    }

    #[inline(always)]
    pub fn accumulate(&self, adjoints: &mut [f64], tile: &Range<usize>, pull: &[f64]) {
        let pull = &pull[..tile.len()];
        match self {
            Self::Data(_) => {}
            Self::Run(first) => add_scaled(&mut adjoints[first + tile.start..], 1.0, pull),
            Self::Single(slot) => adjoints[*slot] += total(pull),
            Self::Pieces(pieces) => {
                for (slot, repeats, places) in parts(pieces, tile) {
                    match repeats {
                        true => adjoints[slot] += total(&pull[places]),
                        false => add_scaled(&mut adjoints[slot..], 1.0, &pull[places]),
                    }
                }
            }
            Self::Scattered(slots) => {
                for (pull, &slot) in pull.iter().zip(&slots[tile.clone()]) {
                    adjoints[slot as usize] += pull;
                }
            }
        }
    }
}

#[inline(always)]
fn load_all<'a>(
    operands: &'a [Operand],
    values: &'a [f64],
    tile: &Range<usize>,
    [a, b, c]: [&'a mut [f64; TILE]; 3],
) -> [&'a [f64]; 3] {
    let x = operands[0].load(values, tile, a);
    let y = if operands.len() > 1 { operands[1].load(values, tile, b) } else { x };
    [x, y, if operands.len() > 2 { operands[2].load(values, tile, c) } else { x }]
}

impl VectorOp {
    #[inline(always)]
    pub fn forward<S: Simd>(&self, arena: &mut [f64], tile: &Range<usize>, buffers: &mut Buffers) {
        let (values, out) = arena.split_at_mut(self.out);
        let out = &mut out[tile.clone()];
        let [a, b, c, ..] = &mut buffers.0;
        match &self.work {
            Elementwise::Map(op, operands) => {
                let arguments = load_all(operands, values, tile, [a, b, c]);
                op.specialise(TileValues::<S> { arguments, out, simd: PhantomData });
            }
            Elementwise::Sum(offsets, columns) => {
                out.copy_from_slice(&offsets[tile.clone()]);
                for (operand, weights) in columns {
                    if let Operand::Single(slot) = operand {
                        add_scaled(out, values[*slot], &weights[tile.clone()]);
                        continue;
                    }
                    let terms = operand.load(values, tile, a).iter().zip(&weights[tile.clone()]);
                    for (out, (value, weight)) in out.iter_mut().zip(terms) {
                        *out += weight * value;
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn reverse<S: Simd>(
        &self,
        values: &[f64],
        adjoints: &mut [f64],
        tile: &Range<usize>,
        buffers: &mut Buffers,
    ) {
        let (adjoints, pull) = adjoints.split_at_mut(self.out);
        let pull = &pull[tile.clone()];
        let [a, b, c, p, q, r] = &mut buffers.0;
        match &self.work {
            Elementwise::Map(op, _) if op.is_flat() => {}
            Elementwise::Map(op, operands) => {
                let arguments = load_all(operands, values, tile, [a, b, c]);
                let out = &values[self.out..][tile.clone()];
                op.specialise(TilePulls::<S> {
                    arguments,
                    out,
                    pull,
                    pulled: [p, q, r],
                    simd: PhantomData,
                });
                for (operand, pulled) in operands.iter().zip([p, q, r]) {
                    operand.accumulate(adjoints, tile, pulled);
                }
            }
            Elementwise::Sum(_, columns) => {
                for (operand, weights) in columns {
                    let weights = &weights[tile.clone()];
                    let products = pull.iter().zip(weights).map(
                        #[inline(always)]
                        |(pull, weight)| pull * weight,
                    );
                    match operand {
                        Operand::Single(slot) => adjoints[*slot] += dot(pull, weights),
                        Operand::Run(first) => {
                            let sums = &mut adjoints[first + tile.start..][..tile.len()];
                            for (sum, product) in sums.iter_mut().zip(products) {
                                *sum += product;
                            }
                        }
                        _ => {
                            for (pulled, product) in p.iter_mut().zip(products) {
                                *pulled = product;
                            }
                            operand.accumulate(adjoints, tile, p);
                        }
                    }
                }
            }
        }
    }
}

struct TileValues<'a, S> {
    arguments: [&'a [f64]; 3],
    out: &'a mut [f64],
    simd: PhantomData<S>,
}

impl<S: Simd> Specialised for TileValues<'_, S> {
    #[inline(always)]
    fn run(self, op: Op) {
        let [x, y, z] = self.arguments;
        for (out, ((&x, &y), &z)) in self.out.iter_mut().zip(x.iter().zip(y).zip(z)) {
            *out = op.value::<S>([x, y, z]);
        }
    }
}

struct TilePulls<'a, S> {
    arguments: [&'a [f64]; 3],
    out: &'a [f64],
    pull: &'a [f64],
    pulled: [&'a mut [f64; TILE]; 3],
    simd: PhantomData<S>,
}

impl<S: Simd> Specialised for TilePulls<'_, S> {
    #[inline(always)]
    fn run(self, op: Op) {
        let count = self.pull.len().min(TILE);
        let ([x, y, z], [p, q, r]) = (self.arguments, self.pulled);
        let (x, y, z, out) = (&x[..count], &y[..count], &z[..count], &self.out[..count]);
        for i in 0..count {
            let slopes = op.slopes::<S>([x[i], y[i], z[i]], out[i]);
            p[i] = chained(self.pull[i], slopes[0]);
            if op.arity() > 1 {
                q[i] = chained(self.pull[i], slopes[1]);
            }
            if op.arity() > 2 {
                r[i] = chained(self.pull[i], slopes[2]);
            }
        }
    }
}
