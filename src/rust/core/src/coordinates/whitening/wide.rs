//! The few rows of a precision that would fill its factor, such as a sum that is held near zero.
//!
//! In the coordinates t that whiten the rest, they are -|W't + e|^2 / 2. With U'U = I + W'W, the
//! coordinates z of t = z - W c are standard normal if U c = (U' + I)^-1 W'z + U^-T e. This is the
//! square root of a Kalman filter's update. The carried columns of the factor end as -W'W and -e.

use crate::linalg::lu::solve_upper;
use crate::linalg::sparse::Pattern;
use crate::linalg::{add_scaled, all_finite, cholesky, dot};

pub struct WideRows {
    count: usize,
    /// U, and U + I.
    root: Vec<f64>,
    raised: Vec<f64>,
    /// The two terms of U c, and c.
    from_z: Vec<f64>,
    from_mean: Vec<f64>,
    weights: Vec<f64>,
    /// Two matrices and three vectors.
    squares: [Vec<f64>; 2],
    lines: [Vec<f64>; 3],
}

/// The entries of a column in the carried rows. Those of the factor are W's, times the spread.
fn carried(pattern: &Pattern, k: usize) -> std::ops::Range<usize> {
    let end = pattern.column(k).end - 1;
    end + pattern.side() - pattern.vector()..end
}

impl WideRows {
    pub fn new(pattern: &Pattern) -> Self {
        let count = pattern.vector() - pattern.side();
        let (line, square) = (vec![0.0; count], vec![0.0; count * count]);
        Self {
            count,
            root: square.clone(),
            raised: square.clone(),
            from_z: line.clone(),
            from_mean: line.clone(),
            weights: line.clone(),
            squares: [square.clone(), square],
            lines: [line.clone(), line.clone(), line],
        }
    }

    /// Returns whether U exists.
    pub fn factorise(&mut self, pattern: &Pattern, factor: &[f64]) -> bool {
        let (count, square) = (self.count, &mut self.squares[0]);
        for i in 0..count {
            let column = &factor[pattern.column(pattern.side() + i)];
            (i..count).for_each(|j| square[j * count + i] = f64::from(i == j) - column[j - i]);
            self.from_mean[i] = -column[count - i];
        }
        cholesky::factorise(count, square, &mut self.root);
        self.raised.copy_from_slice(&self.root);
        self.raised.iter_mut().step_by(count + 1).for_each(|pivot| *pivot += 1.0);
        solve_upper(&self.root, &mut self.from_mean, true);
        all_finite(&self.root)
    }

    pub fn volume(&self) -> f64 {
        -self.root.iter().step_by(self.count + 1).map(|pivot| pivot.ln()).sum::<f64>()
    }

    /// Begins `out` with c.
    pub fn colour(
        &mut self,
        pattern: &Pattern,
        factor: &[f64],
        spreads: &[f64],
        z: &[f64],
        out: &mut [f64],
    ) {
        if self.count == 0 {
            return;
        }
        project(pattern, factor, spreads, z, &mut self.from_z);
        solve_upper(&self.raised, &mut self.from_z, true);
        self.weights.copy_from_slice(&self.from_z);
        add_scaled(&mut self.weights, 1.0, &self.from_mean);
        solve_upper(&self.root, &mut self.weights, false);
        out[..self.count].copy_from_slice(&self.weights);
    }

    /// Turns t into z. About the mean of t, the inverse is I + W (U + I)^-1 W'.
    pub fn whiten(&mut self, pattern: &Pattern, factor: &[f64], spreads: &[f64], t: &mut [f64]) {
        let weights = &mut self.lines[0];
        let add = |t: &mut [f64], weights: &[f64]| {
            for (k, (t, spread)) in t.iter_mut().zip(spreads).enumerate() {
                *t += dot(weights, &factor[carried(pattern, k)]) / spread;
            }
        };
        weights.copy_from_slice(&self.from_mean);
        solve_upper(&self.root, weights, false);
        add(t, weights);
        project(pattern, factor, spreads, t, weights);
        solve_upper(&self.raised, weights, false);
        add(t, weights);
    }

    /// `gradient` has that in z and then in c. Adds what runs through c and the volume.
    pub fn pull(
        &mut self,
        pattern: &Pattern,
        (factor, spreads, z): (&[f64], &[f64], &[f64]),
        gradient: &mut [f64],
        of_entries: &mut [f64],
    ) {
        let count = self.count;
        if count == 0 {
            return;
        }
        let ([of_root, of_square], [of_sum, of_projection, of_e]) =
            (&mut self.squares, &mut self.lines);
        of_sum.copy_from_slice(&gradient[pattern.side()..][..count]);
        solve_upper(&self.root, of_sum, true);
        of_projection.copy_from_slice(of_sum);
        solve_upper(&self.raised, of_projection, false);
        of_e.copy_from_slice(of_sum);
        solve_upper(&self.root, of_e, false);
        for (j, column) in of_root.chunks_exact_mut(count).enumerate() {
            column.fill(0.0);
            add_scaled(column, -self.weights[j], of_sum);
            add_scaled(column, -of_projection[j], &self.from_z);
            add_scaled(column, -of_e[j], &self.from_mean);
            column[j] -= self.root[j * count + j].recip();
        }
        cholesky::pull(count, &self.root, of_root, of_square);
        for i in 0..count {
            let column = &mut of_entries[pattern.column(pattern.side() + i)];
            (i..count).for_each(|j| column[j - i] = -of_square[j * count + i]);
            column[count - i] = -of_e[i];
        }
        for (k, (&spread, &z)) in spreads.iter().zip(z).enumerate() {
            let mut along = 0.0;
            for (place, pull) in carried(pattern, k).zip(&*of_projection) {
                along += pull * factor[place];
                of_entries[place] += pull * z * spread;
            }
            gradient[k] += along / spread;
            of_entries[pattern.column(k).start] -= 0.5 * along * z * spread;
        }
    }
}

/// out = W'z.
fn project(pattern: &Pattern, factor: &[f64], spreads: &[f64], z: &[f64], out: &mut [f64]) {
    out.fill(0.0);
    for (k, (z, spread)) in z.iter().zip(spreads).enumerate() {
        add_scaled(out, z / spread, &factor[carried(pattern, k)]);
    }
}
