//! The s-AIA maps: for each h, the b that minimises the largest rho over steps up to h.

use super::splitting::{Splitting, ME2, ME3};
use std::sync::LazyLock;

pub static TWO_STAGE: LazyLock<Map> =
    LazyLock::new(|| Map::new(Splitting::TwoStage, ME2, 0.25, 8f64.sqrt()));
pub static THREE_STAGE: LazyLock<Map> =
    LazyLock::new(|| Map::new(Splitting::ThreeStage, ME3, 1.0 / 6.0, 27f64.sqrt()));

/// Linear interpolation over this many cells is good to about 1e-7 in b.
const CELLS: usize = 1024;

pub struct Map {
    scheme: fn(f64) -> Splitting,
    /// From this step on, only the Verlet coefficient is stable.
    end: f64,
    table: Vec<f64>,
}

impl Map {
    fn new(scheme: fn(f64) -> Splitting, lowest: f64, verlet: f64, end: f64) -> Self {
        let step = |cell: usize| end * cell as f64 / CELLS as f64;
        let mut table: Vec<f64> =
            (0..CELLS).map(|cell| minimax(scheme, lowest, verlet, step(cell))).collect();
        table.push(verlet);
        Self { scheme, end, table }
    }

    pub fn at(&self, h: f64) -> Splitting {
        let place = h / self.end * CELLS as f64;
        let cell = place as usize;
        (self.scheme)(match self.table.get(cell..cell.saturating_add(2)) {
            Some(&[left, right]) => left + (right - left) * (place - cell as f64),
            _ => self.table[CELLS],
        })
    }
}

/// rho rises to a hump, falls to zero and rises for good. A larger b raises the hump and delays
/// the final rise, so the minimax b is where the hump equals rho(h), which bisection finds.
fn minimax(scheme: fn(f64) -> Splitting, mut low: f64, mut high: f64, h: f64) -> f64 {
    for _ in 0..30 {
        let middle = 0.5 * (low + high);
        let splitting = scheme(middle);
        let rho = |h| splitting.energy_error_bound(h);
        let past_hump = splitting.first_zero() < h;
        if h >= splitting.stability_limit() || (past_hump && rho(h) > rho(hump(splitting, 16))) {
            low = middle;
        } else {
            high = middle;
        }
    }
    low
}

/// The step of rho's local maximum, by golden-section search. Each round gains 0.2 digits.
pub fn hump(splitting: Splitting, rounds: usize) -> f64 {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let rho = |h| splitting.energy_error_bound(h);
    let (mut near, mut far) = (0.5 * splitting.first_zero(), splitting.first_zero());
    let mut best = near + GOLDEN * (far - near);
    let mut height = rho(best);
    for _ in 0..rounds {
        let trial = far + GOLDEN * (near - far);
        let value = rho(trial);
        if value > height {
            (far, best, height) = (best, trial, value);
        } else {
            (near, far) = (far, trial);
        }
    }
    best
}
