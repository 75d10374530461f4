//! Constrained vectors and matrices, from free coordinates. A Jacobian is that of the map to the
//! block's free elements: all but the last of a sum, and a symmetric matrix's lower triangle.

use super::correlation;
use crate::linalg::{dot, largest_size, Matrix};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Constraint {
    Simplex,
    Ordered,
    SumToZero,
    Correlation,
    Covariance,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Block {
    pub kind: Constraint,
    /// A vector's length, or a matrix's number of rows.
    pub side: usize,
}

pub fn helmert_weight(k: usize) -> f64 {
    (((k + 1) * (k + 2)) as f64).sqrt().recip()
}

/// An isometry onto the vectors that sum to zero, so that no element is special.
fn spread(u: &[f64], x: &mut [f64]) {
    let mut later = 0.0;
    for (k, u) in u.iter().enumerate().rev() {
        let part = u * helmert_weight(k);
        x[k + 1] = later - (k + 1) as f64 * part;
        later += part;
    }
    x[0] = later;
}

/// Its transpose, which is also its inverse.
fn gather(x: impl Fn(usize) -> f64, u: &mut [f64]) {
    let mut earlier = 0.0;
    for (k, u) in u.iter_mut().enumerate() {
        earlier += x(k);
        *u = (earlier - (k + 1) as f64 * x(k + 1)) * helmert_weight(k);
    }
}

impl Block {
    /// `None` if no constraint has this name.
    pub fn named(name: &str, side: usize) -> Option<Self> {
        let kind = match name {
            "simplex" => Constraint::Simplex,
            "ordered" => Constraint::Ordered,
            "sum_to_zero" => Constraint::SumToZero,
            "correlation" => Constraint::Correlation,
            "covariance" => Constraint::Covariance,
            _ => return None,
        };
        Some(Self { kind, side })
    }

    pub fn free(self) -> usize {
        match self.kind {
            Constraint::Simplex | Constraint::SumToZero => self.side - 1,
            Constraint::Ordered => self.side,
            Constraint::Correlation => self.side * (self.side - 1) / 2,
            Constraint::Covariance => self.side * (self.side + 1) / 2,
        }
    }

    pub fn elements(self) -> usize {
        let is_matrix = matches!(self.kind, Constraint::Correlation | Constraint::Covariance);
        self.side * if is_matrix { self.side } else { 1 }
    }

    /// Room for what [`Self::apply`] leaves to [`Self::pull`].
    pub fn workspace(self) -> Vec<f64> {
        vec![0.0; 2 * self.elements()]
    }

    /// A matrix's log standard deviations, if it has any, and its correlations' coordinates.
    fn parts(self, u: &[f64]) -> (&[f64], &[f64]) {
        u.split_at(if self.kind == Constraint::Covariance { self.side } else { 0 })
    }

    /// Fills the elements. Returns the log Jacobian.
    pub fn apply(self, u: &[f64], x: &mut [f64], work: &mut [f64]) -> f64 {
        let n = self.side;
        match self.kind {
            Constraint::SumToZero => {
                spread(u, x);
                -0.5 * (n as f64).ln()
            }
            Constraint::Simplex => {
                spread(u, x);
                let top = x.iter().copied().fold(f64::NEG_INFINITY, f64::max);
                let total = top + x.iter().map(|x| (x - top).exp()).sum::<f64>().ln();
                x.iter_mut().for_each(|x| *x = (*x - total).exp().max(f64::MIN_POSITIVE));
                0.5 * (n as f64).ln() - n as f64 * total
            }
            Constraint::Ordered => {
                x[0] = u[0];
                (1..n).for_each(|k| x[k] = x[k - 1] + u[k].exp());
                u[1..].iter().sum()
            }
            Constraint::Correlation | Constraint::Covariance => {
                let ((logs, y), root) = (self.parts(u), &mut work[..n * n]);
                let volume = correlation::factor(y, 1.0, n, root);
                for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                    let r = if i == j { 1.0 } else { dot(&root[j * n..][..=j], &root[i * n..]) };
                    x[i * n + j] = if logs.is_empty() { r } else { r * (logs[i] + logs[j]).exp() };
                    x[j * n + i] = x[i * n + j];
                }
                volume + logs.iter().map(|log| 2f64.ln() + (n + 1) as f64 * log).sum::<f64>()
            }
        }
    }

    /// Fills the gradient in `u`. `of` has that in the elements, and then that in the log Jacobian.
    pub fn pull(self, u: &[f64], x: &[f64], of: &[f64], gradient: &mut [f64], work: &mut [f64]) {
        let (n, weight) = (self.side, of[self.elements()]);
        match self.kind {
            Constraint::SumToZero => gather(|k| of[k], gradient),
            Constraint::Simplex => {
                let mean = dot(&x[..n], of) + weight * n as f64;
                gather(|k| x[k] * (of[k] - mean), gradient);
            }
            Constraint::Ordered => {
                let mut later = 0.0;
                for k in (0..n).rev() {
                    later += of[k];
                    gradient[k] = if k == 0 { later } else { later * u[k].exp() + weight };
                }
            }
            Constraint::Correlation | Constraint::Covariance => {
                let ((logs, y), (root, of_root)) = (self.parts(u), work.split_at_mut(n * n));
                let (of_logs, of_y) = gradient.split_at_mut(logs.len());
                let both = |i: usize, j: usize| of[i * n + j] + of[j * n + i];
                for (i, of_log) in of_logs.iter_mut().enumerate() {
                    *of_log = weight * (n + 1) as f64
                        + (0..n).map(|j| both(i, j) * x[i * n + j]).sum::<f64>();
                }
                of_root.fill(0.0);
                for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
                    let scale = if logs.is_empty() { 1.0 } else { (logs[i] + logs[j]).exp() };
                    for k in 0..=j {
                        of_root[i * n + k] += scale * both(i, j) * root[j * n + k];
                        of_root[j * n + k] += scale * both(i, j) * root[i * n + k];
                    }
                }
                correlation::pull(y, (1.0, weight), n, root, of_root, of_y);
            }
        }
    }

    /// `None` unless the elements meet the constraint strictly, up to rounding.
    pub fn invert(self, x: &[f64]) -> Option<Vec<f64>> {
        let (n, mut u) = (self.side, vec![0.0; self.free()]);
        match self.kind {
            Constraint::SumToZero => gather(|k| x[k], &mut u),
            Constraint::Simplex => gather(|k| x[k].ln(), &mut u),
            Constraint::Ordered => {
                u[0] = x[0];
                (1..n).for_each(|k| u[k] = (x[k] - x[k - 1]).ln());
            }
            Constraint::Correlation | Constraint::Covariance => {
                let root = Matrix::from_column_slice(n, n, x).cholesky()?.l().transpose();
                u.clear();
                if self.kind == Constraint::Covariance {
                    u.extend(x.iter().step_by(n + 1).map(|variance| 0.5 * variance.ln()));
                }
                correlation::unconstrain(n, root.as_slice(), &mut u);
            }
        }
        let mut back = vec![0.0; x.len()];
        self.apply(&u, &mut back, &mut self.workspace());
        let slack = 1e-6 * largest_size(x);
        let agrees = x.iter().zip(&back).all(|(x, back)| (x - back).abs() <= slack);
        (agrees && u.iter().all(|u| u.is_finite())).then_some(u)
    }
}

#[cfg(test)]
mod tests {
    use super::{Block, Constraint, Constraint::*};
    use crate::linalg::{dot, Matrix};
    use crate::random::{normals, stream};

    const KINDS: [Constraint; 5] = [Simplex, Ordered, SumToZero, Correlation, Covariance];

    /// The elements, and then the log Jacobian.
    fn image(block: Block, u: &[f64], work: &mut [f64]) -> Vec<f64> {
        let mut x = vec![0.0; block.elements()];
        let volume = block.apply(u, &mut x, work);
        x.push(volume);
        x
    }

    fn free_places(Block { kind, side: n }: Block) -> Vec<usize> {
        match kind {
            Simplex | SumToZero => (0..n - 1).collect(),
            Ordered => (0..n).collect(),
            Correlation => (0..n * n).filter(|e| e % n > e / n).collect(),
            Covariance => (0..n * n).filter(|e| e % n >= e / n).collect(),
        }
    }

    #[test]
    fn inverse_jacobian_and_gradient_hold_at_random_points() {
        let rng = &mut stream(1, 1);
        for (kind, round) in KINDS.into_iter().flat_map(|kind| (0..40).map(move |k| (kind, k))) {
            let block = Block { kind, side: 2 + round % 4 };
            let (free, work) = (block.free(), &mut block.workspace());
            let (u, of) = (normals(rng, free), normals(rng, block.elements() + 1));
            let slope = |k: usize| -> Vec<f64> {
                let [above, below] = [1e-5, -1e-5].map(|step| {
                    let mut u = u.clone();
                    u[k] += step;
                    image(block, &u, work)
                });
                above.iter().zip(below).map(|(a, b)| (a - b) / 2e-5).collect()
            };
            let slopes: Vec<Vec<f64>> = (0..free).map(slope).collect();
            let (x, places) = (image(block, &u, work), free_places(block));
            let jacobian = Matrix::from_fn(free, free, |i, k| slopes[k][places[i]]);
            assert!((jacobian.determinant().abs().ln() - x[x.len() - 1]).abs() < 1e-5, "{block:?}");
            let mut gradient = vec![0.0; free];
            block.pull(&u, &x, &of, &mut gradient, work);
            let back = block.invert(&x[..block.elements()]).unwrap();
            for k in 0..free {
                let error = gradient[k] - dot(&slopes[k], &of);
                assert!(error.abs() < 1e-6 * (1.0 + gradient[k].abs()), "{block:?}");
                assert!((back[k] - u[k]).abs() < 1e-7, "{block:?}");
            }
        }
    }

    #[test]
    fn all_is_finite_far_out() {
        let rng = &mut stream(2, 1);
        for kind in KINDS.into_iter().cycle().take(200) {
            let block = Block { kind, side: 4 };
            let (mut u, work) = (normals(rng, block.free()), &mut block.workspace());
            u.iter_mut().for_each(|u| *u *= 80.0);
            let (x, mut gradient) = (image(block, &u, work), u.clone());
            block.pull(&u, &x, &vec![1.0; x.len()], &mut gradient, work);
            assert!(x.iter().chain(&gradient).all(|value| value.is_finite()), "{block:?}");
        }
    }
}
