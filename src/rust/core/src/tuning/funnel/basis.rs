//! One basis in which the curvature stays nearly diagonal all along a driver.

use super::drivers::{curvatures, gradient_at, signs, Outline};
use crate::coordinates::basis::Basis;
use crate::linalg::{
    above_rounding, dot, scale_columns, scale_each, scale_rows, symmetric_eigen, Matrix,
};
use crate::posterior::Posterior;
use crate::random::Rng;
use crate::simd::Panels;
use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::{Error, Result};

pub struct Frame {
    pub basis: Basis,
    /// A first guess at the width along each direction.
    pub widths: Vec<f64>,
}

pub fn choose(
    posterior: &mut Posterior,
    outline: &Outline,
    driver: usize,
    held: &[usize],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Frame>> {
    let sides = [-1.0, 1.0].map(|side| outline.beside(driver, side * POLICY.basis.reach));
    if posterior.dim() > POLICY.basis.most_dense {
        return arrow(posterior, outline, &sides, held, rng);
    }
    match dense(posterior, outline, &sides, held, rules, rng) {
        Err(Error::Degenerate(_)) => Ok(None),
        frame => frame,
    }
}

fn axes(outline: &Outline, coordinates: &[usize]) -> Vec<Vec<f64>> {
    let axis = |&i: &usize| {
        let mut line = vec![0.0; outline.scales.len()];
        line[i] = outline.scales[i];
        line
    };
    coordinates.iter().map(axis).collect()
}

/// The generalised eigenvectors of the curvatures on two sides diagonalise every W + f(h) P.
fn dense(
    posterior: &mut Posterior,
    outline: &Outline,
    sides: &[Vec<f64>; 2],
    held: &[usize],
    rules: &Rules,
    rng: &mut Rng,
) -> Result<Option<Frame>> {
    let dim = posterior.dim();
    let free: Vec<usize> = (0..dim).filter(|i| !held.contains(i)).collect();
    let (lines, scales): (_, Vec<f64>) =
        (axes(outline, &free), free.iter().map(|&i| outline.scales[i]).collect());
    let mut curvature = |position: &[f64]| -> Result<Option<Matrix>> {
        Ok(curvatures(posterior, position, &lines)?.map(|columns| {
            let scaled =
                Matrix::from_fn(free.len(), free.len(), |i, j| scales[i] * columns[j][free[i]]);
            (scaled.transpose() + scaled) * 0.5
        }))
    };
    let (Some(below), Some(above)) = (curvature(&sides[0])?, curvature(&sides[1])?) else {
        return Ok(None);
    };
    if free.is_empty() {
        return Ok(None);
    }
    let mean = symmetric_eigen((&below + &above) * 0.5, posterior.watch)?;
    let mut spreads = Vec::new();
    for (axis, value) in mean.vectors.column_iter().zip(above_rounding(mean.values)) {
        let mut line = vec![0.0; dim];
        free.iter().zip(axis.iter()).for_each(|(&i, entry)| line[i] = entry * outline.scales[i]);
        let mut spread = value.sqrt().recip();
        if spread > POLICY.basis.flat_spread && rules.uses(Rule::ShortenFlatBasis) {
            spread = checked_spread(posterior, &outline.centre, &line, spread)?;
        }
        spreads.push(spread);
    }
    let whitener = scale_columns(mean.vectors, &spreads);
    let eigen =
        symmetric_eigen(whitener.transpose() * (above - below) * 0.5 * &whitener, posterior.watch)?;
    let directions = scale_rows(whitener * eigen.vectors, &scales);
    let (mut matrix, mut widths) = (Matrix::identity(dim, dim), vec![1.0; dim]);
    for (j, value) in eigen.values.iter().enumerate() {
        widths[free[j]] = (1.0 - value * value).max(1e-6).powf(-0.25);
        free.iter().enumerate().for_each(|(i, &row)| matrix[(row, free[j])] = directions[(i, j)]);
    }
    let basis = Basis::Dense(Panels::new(dim, dim, matrix.as_slice()));
    if !rules.uses(Rule::RefineWidths) {
        return Ok(Some(Frame { basis, widths }));
    }
    // Where the curvature is diagonal, one probe gives all of it.
    let (mut probe, mut line) = (signs(dim, held, rng), vec![0.0; dim]);
    scale_each(&mut probe, &widths);
    basis.apply(&probe, &mut line);
    if let Some(products) = curvatures(posterior, &outline.centre, &[line.clone()])? {
        basis.pull(&products[0], &mut line);
        // It lies between the curvatures on the two sides.
        free.iter().for_each(|&i| {
            widths[i] = (line[i] / probe[i]).max(0.5 * widths[i].powi(-4)).min(2.0).sqrt().recip()
        });
    }
    Ok(Some(Frame { basis, widths }))
}

/// A direction that is flat at one point may not stay so. This shortens its spread until the
/// density falls over it about as a Gaussian's does.
fn checked_spread(
    posterior: &mut Posterior,
    centre: &[f64],
    line: &[f64],
    mut spread: f64,
) -> Result<f64> {
    let policy = POLICY.basis;
    for _ in 0..policy.shortenings {
        let ends = (
            gradient_at(posterior, centre, spread, line)?,
            gradient_at(posterior, centre, -spread, line)?,
        );
        let (Some(above), Some(below)) = ends else {
            spread *= policy.shortening;
            continue;
        };
        let excess = 0.5 * spread * (dot(&below, line) - dot(&above, line));
        if excess < policy.most_steepness {
            break;
        }
        spread *= excess.powf(-policy.shortening_power).max(policy.shortening);
    }
    Ok(spread)
}

/// Hubs are the coordinates whose rows of the Hessian lie most off the diagonal. Each carries the
/// others as it does in the neck, where a wrong share would cost most.
fn arrow(
    posterior: &mut Posterior,
    outline: &Outline,
    sides: &[Vec<f64>; 2],
    held: &[usize],
    rng: &mut Rng,
) -> Result<Option<Frame>> {
    let (policy, dim) = (POLICY.basis, posterior.dim());
    let probes = outline.probes(policy.hub_probes, held, rng);
    let Some(products) = curvatures(posterior, &outline.centre, &probes)? else { return Ok(None) };
    let spread = |i: usize| {
        let diagonal = diagonal_entry(&probes, &products, i);
        let off = probes
            .iter()
            .zip(&products)
            .map(|(v, p)| (p[i] - diagonal * v[i]).powi(2))
            .sum::<f64>();
        off * outline.scales[i].powi(2) / policy.hub_probes as f64
    };
    let mut ranked: Vec<(usize, f64)> =
        (0..dim).filter(|i| !held.contains(i)).map(|i| (i, spread(i))).collect();
    ranked.sort_by(|a, b| b.1.total_cmp(&a.1));
    let typical = ranked[ranked.len() / 2].1;
    let hubs: Vec<usize> = ranked
        .iter()
        .take(policy.most_hubs)
        .filter(|hub| hub.1 > (policy.hub_ratio * typical).min(policy.hub_size))
        .map(|hub| hub.0)
        .collect();
    let fixed = [held, &hubs].concat();
    let probes = outline.probes(policy.diagonal_probes, &fixed, rng);
    let lines = [probes.clone(), axes(outline, &hubs)].concat();
    let mut measure = |position: &[f64]| curvatures(posterior, position, &lines);
    let (Some(below), Some(above)) = (measure(&sides[0])?, measure(&sides[1])?) else {
        return Ok(None);
    };
    let column = |(k, &hub): (usize, &usize)| {
        let share = |i: usize| {
            let diagonals = [&below, &above].map(|products| diagonal_entry(&probes, products, i));
            let entries = [&below, &above]
                .map(|products| products[probes.len() + k][i] / outline.scales[hub]);
            // What changes with the driver is what is left in the neck.
            let changes = (diagonals[0] - diagonals[1]).abs()
                > policy.least_change * (diagonals[0] + diagonals[1]);
            let share = if changes {
                -(entries[0] - entries[1]) / (diagonals[0] - diagonals[1])
            } else {
                -(entries[0] + entries[1]) / (diagonals[0] + diagonals[1])
            };
            if share.is_finite() && !fixed.contains(&i) {
                share
            } else {
                0.0
            }
        };
        (hub, (0..dim).map(share).collect())
    };
    let basis = Basis::Arrow(hubs.iter().enumerate().map(column).collect());
    Ok(Some(Frame { basis, widths: outline.scales.clone() }))
}

fn diagonal_entry(probes: &[Vec<f64>], products: &[Vec<f64>], i: usize) -> f64 {
    probes.iter().zip(products).map(|(probe, product)| product[i] / probe[i]).sum::<f64>()
        / probes.len() as f64
}
