//! The numbers of a sparse factor, panel by panel, forwards and in reverse.
//!
//! To eliminate a column a with the pivot d is to take a a' / d off the later ones. So if G is the
//! gradient in those, with its diagonal doubled, and l = a / d, then that in a falls by G l, and that
//! in d rises by l'G l / 2.

use super::pattern::{check_before, Panel, Pattern, WIDEST_PANEL};
use crate::linalg::{add_scaled, dot};
use crate::simd::{fma, Simd, LANES};
use crate::watch::Watch;
use crate::Result;

/// A lone column with a longer tail gains by vectors.
const LONGEST_PLAIN_TAIL: usize = 8;

type Lanes = [f64; LANES];

/// Dense copies of a panel's parts, in rows of whole vectors.
pub struct Scratch {
    /// The tails of its columns, or the gradient in the entries that it changes.
    block: Vec<Lanes>,
    sums: Vec<Lanes>,
    /// G l for one column.
    pulls: Vec<f64>,
}

impl Scratch {
    pub fn new(pattern: &Pattern) -> Self {
        let most = |size: fn(&Panel) -> usize| pattern.panels.iter().map(size).max().unwrap_or(0);
        let block = most(|panel| vectors(panel) * panel.columns.len().max(panel.tail as usize));
        Self {
            block: vec![[0.0; LANES]; block],
            sums: vec![[0.0; LANES]; most(vectors)],
            pulls: vec![0.0; most(|panel| panel.columns.len() + panel.tail as usize)],
        }
    }
}

/// Runs `work` with a small count as a constant, so that its loops unroll.
#[inline(always)]
pub fn unrolled(count: usize, mut work: impl FnMut(usize)) {
    match count {
        1 => work(1),
        2 => work(2),
        3 => work(3),
        4 => work(4),
        5 => work(5),
        _ => work(count),
    }
}

#[inline(always)]
fn vectors(panel: &Panel) -> usize {
    (panel.tail as usize).div_ceil(LANES)
}

#[inline(always)]
fn is_plain(panel: &Panel) -> bool {
    panel.columns.len() == 1
        && panel.tail as usize <= LONGEST_PLAIN_TAIL
        && panel.reached + 1 == panel.tail
}

/// The weighted sum of the `block`'s rows, which are as long as `sums`, from their vector `first` on.
#[inline(always)]
fn add_rows<S: Simd>(sums: &mut [Lanes], block: &[Lanes], weights: &[f64], first: usize) {
    let (stride, mut at) = (sums.len(), first);
    while at < stride {
        let rows = block.chunks_exact(stride).zip(weights);
        at += match stride - at {
            1 => add_vectors::<S, 1>(sums, rows, at),
            2 => add_vectors::<S, 2>(sums, rows, at),
            3 => add_vectors::<S, 3>(sums, rows, at),
            _ => add_vectors::<S, 4>(sums, rows, at),
        };
    }
}

/// Several sums at once do not wait for one another. Returns their count.
#[inline(always)]
fn add_vectors<'a, S: Simd, const COUNT: usize>(
    sums: &mut [Lanes],
    rows: impl Iterator<Item = (&'a [Lanes], &'a f64)>,
    at: usize,
) -> usize {
    let mut totals = [[0.0; LANES]; COUNT];
    for (row, &weight) in rows {
        for (total, vector) in totals.iter_mut().zip(&row[at..at + COUNT]) {
            for lane in 0..LANES {
                total[lane] = fma::<S>(weight, vector[lane], total[lane]);
            }
        }
    }
    sums[at..at + COUNT].copy_from_slice(&totals);
    COUNT
}

/// Turns the entries of Q and r into those of L and D^-1 L^-1 r, and fills `variances` with 1 / D.
#[inline(always)]
pub fn eliminate<S: Simd>(
    pattern: &Pattern,
    entries: &mut [f64],
    variances: &mut [f64],
    scratch: &mut Scratch,
    watch: &dyn Watch,
) -> Result<()> {
    let mut later = &pattern.targets[..];
    for panel in &pattern.panels {
        let targets;
        (targets, later) = later.split_at(panel.targets());
        if is_plain(panel) {
            let k = panel.columns.start as usize;
            let start = pattern.column(k).start;
            unrolled(
                panel.tail as usize,
                #[inline(always)]
                |tail| variances[k] = eliminate_plain(entries, start, tail, targets),
            );
        } else {
            check_before(panel.tail as usize, watch)?;
            eliminate_within(pattern, panel, entries, variances, scratch);
            let own = &variances[panel.columns.start as usize..panel.columns.end as usize];
            change_tail::<S>(panel, own, entries, targets, scratch);
        }
    }
    Ok(())
}

#[inline(always)]
fn eliminate_plain(entries: &mut [f64], start: usize, tail: usize, targets: &[u32]) -> f64 {
    let (done, later) = entries.split_at_mut(start + 1 + tail);
    let (column, offset) = (&mut done[start..], start + 1 + tail);
    let (variance, targets) = (column[0].recip(), &targets[..tail * (tail + 1) / 2 - 1]);
    let mut next = 0;
    for j in 1..tail {
        let scaled = column[j] * variance;
        for entry in &column[j..] {
            later[targets[next] as usize - offset] -= entry * scaled;
            next += 1;
        }
        column[j] = scaled;
    }
    column[tail] *= variance;
    variance
}

/// Leaves the tails, as they were before their scaling, in the block.
#[inline(always)]
fn eliminate_within(
    pattern: &Pattern,
    panel: &Panel,
    entries: &mut [f64],
    variances: &mut [f64],
    scratch: &mut Scratch,
) {
    let tail = panel.tail as usize;
    for (k, copy) in panel.columns.clone().zip(scratch.block.chunks_exact_mut(vectors(panel))) {
        let span = pattern.column(k as usize);
        let (done, mut later) = entries.split_at_mut(span.end);
        let (variance, below) = (done[span.start].recip(), &mut done[span.start + 1..]);
        let inner = below.len() - tail;
        for j in 0..inner {
            let next;
            (next, later) = later.split_at_mut(below.len() - j);
            add_scaled(next, -below[j] * variance, &below[j..]);
        }
        for (entry, copy) in below[inner..].iter_mut().zip(copy.as_flattened_mut()) {
            *copy = *entry;
            *entry *= variance;
        }
        below[..inner].iter_mut().for_each(|entry| *entry *= variance);
        variances[k as usize] = variance;
    }
}

#[inline(always)]
fn change_tail<S: Simd>(
    panel: &Panel,
    variances: &[f64],
    entries: &mut [f64],
    mut targets: &[u32],
    scratch: &mut Scratch,
) {
    let (tail, sums) = (panel.tail as usize, &mut scratch.sums[..vectors(panel)]);
    let weights = &mut [0.0; WIDEST_PANEL][..panel.columns.len()];
    for j in 0..panel.reached as usize {
        let rows = scratch.block.chunks_exact(sums.len()).zip(variances);
        for (weight, (row, variance)) in weights.iter_mut().zip(rows) {
            *weight = row.as_flattened()[j] * variance;
        }
        add_rows::<S>(sums, &scratch.block, weights, j / LANES);
        let own;
        (own, targets) = targets.split_at(tail - j);
        for (&target, sum) in own.iter().zip(&sums.as_flattened()[j..]) {
            entries[target as usize] -= sum;
        }
    }
}

/// `gradient` has what each column's entries, before their scaling, do apart from changing later
/// ones. This turns it into the gradient in the entries of Q and r.
#[inline(always)]
pub fn pull_eliminated<S: Simd>(
    pattern: &Pattern,
    factor: &[f64],
    gradient: &mut [f64],
    scratch: &mut Scratch,
    watch: &dyn Watch,
) -> Result<()> {
    let mut earlier = &pattern.targets[..];
    for panel in pattern.panels.iter().rev() {
        let targets;
        (earlier, targets) = earlier.split_at(earlier.len() - panel.targets());
        if is_plain(panel) {
            let start = pattern.column(panel.columns.start as usize).start;
            unrolled(
                panel.tail as usize,
                #[inline(always)]
                |tail| pull_plain(&factor[start + 1..][..tail], gradient, start, targets),
            );
        } else {
            check_before(panel.tail as usize, watch)?;
            gather_tail(panel, gradient, targets, scratch);
            for k in panel.columns.clone().rev() {
                pull_column::<S>(pattern, panel, k as usize, factor, gradient, scratch);
            }
        }
    }
    Ok(())
}

#[inline(always)]
fn pull_plain(below: &[f64], gradient: &mut [f64], start: usize, targets: &[u32]) {
    let tail = below.len();
    let (pulls, targets) =
        (&mut [0.0; LONGEST_PLAIN_TAIL][..tail], &targets[..tail * (tail + 1) / 2 - 1]);
    let mut next = 0;
    for j in 0..tail - 1 {
        for i in j..tail {
            let later = gradient[targets[next] as usize];
            pulls[i] += later * below[j];
            pulls[j] += later * below[i];
            next += 1;
        }
    }
    let (column, mut square) = (&mut gradient[start..][..=tail], 0.0);
    for i in 0..tail {
        column[i + 1] -= pulls[i];
        square += pulls[i] * below[i];
    }
    column[0] += 0.5 * square;
}

/// Fills the block with G.
#[inline(always)]
fn gather_tail(panel: &Panel, gradient: &[f64], mut targets: &[u32], scratch: &mut Scratch) {
    let (tail, reached, stride) =
        (panel.tail as usize, panel.reached as usize, vectors(panel) * LANES);
    let block = scratch.block.as_flattened_mut();
    for j in 0..reached {
        let own;
        (own, targets) = targets.split_at(tail - j);
        for (i, &target) in (j..).zip(own) {
            block[j * stride + i] = gradient[target as usize];
            block[i * stride + j] = gradient[target as usize];
        }
        block[j * stride + j] *= 2.0;
    }
    for j in reached..tail {
        block[j * stride..][reached..tail].fill(0.0);
    }
}

#[inline(always)]
fn pull_column<S: Simd>(
    pattern: &Pattern,
    panel: &Panel,
    k: usize,
    factor: &[f64],
    gradient: &mut [f64],
    scratch: &mut Scratch,
) {
    let span = pattern.column(k);
    let (below, sums) = (&factor[span.start + 1..span.end], &mut scratch.sums[..vectors(panel)]);
    let inner = below.len() - panel.tail as usize;
    add_rows::<S>(sums, &scratch.block, &below[inner..], 0);
    let (own, mut later) = gradient.split_at_mut(span.end);
    let mut pulls = &sums.as_flattened()[..panel.tail as usize];
    if inner > 0 {
        let all = &mut scratch.pulls[..below.len()];
        all[..inner].fill(0.0);
        all[inner..].copy_from_slice(pulls);
        for j in 0..inner {
            let next;
            (next, later) = later.split_at_mut(below.len() - j);
            add_scaled(&mut all[j..], below[j], next);
            all[j] += dot(next, &below[j..]);
        }
        pulls = all;
    }
    add_scaled(&mut own[span.start + 1..], -1.0, pulls);
    own[span.start] += 0.5 * dot(pulls, below);
}
