//! The Dormand-Prince 5(4) pair, with its dense output.

use super::step::{SolverStep, StateVector, System};

/// The weights of the earlier slopes in each stage. The last stage is the step's end.
pub const STAGES: [&[f64]; 6] = [
    &[1.0 / 5.0],
    &[3.0 / 40.0, 9.0 / 40.0],
    &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
    &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
    &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
    &[35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
/// The fifth-order weights less the fourth-order ones.
#[rustfmt::skip]
const ERROR: [f64; 7] = [
    71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0,
    -1.0 / 40.0,
];
/// The weights of the quartic term that the dense output adds to cubic Hermite interpolation.
const QUARTIC: [f64; 7] = [
    -12715105075.0 / 11282082432.0,
    0.0,
    87487479700.0 / 32700410799.0,
    -10690763975.0 / 1880347072.0,
    701980252875.0 / 199316789632.0,
    -1453857185.0 / 822651844.0,
    69997945.0 / 29380423.0,
];

/// The fraction of the step at which each of those stages lies.
pub const MOMENTS: [f64; 6] = [0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];

/// The first slope must be in place. Returns the error.
#[inline(always)]
pub fn attempt<S: System>(system: &mut S, step: &mut SolverStep<S::State>) -> f64 {
    for (stage, weights) in STAGES.iter().enumerate() {
        step.reach(weights);
        system.rates(step.moment(MOMENTS[stage]), &step.end, &mut step.slopes[stage + 1]);
    }
    step.norm(system, |i| step.change(&ERROR, i))
}

/// The weights of the slopes in the solution at a fraction of the step.
#[inline(always)]
pub fn dense_weights(fraction: f64) -> [f64; 7] {
    let rest = 1.0 - fraction;
    std::array::from_fn(|j| {
        let chord = STAGES[5].get(j).copied().unwrap_or(0.0);
        let (first, last) = (f64::from(j == 0) - chord, chord - f64::from(j == 6));
        fraction * (chord + rest * (rest * first + fraction * (last + rest * QUARTIC[j])))
    })
}

/// The same solution in one component, by the powers of the fraction.
pub fn dense_polynomial(step: &SolverStep<impl StateVector>, i: usize) -> [f64; 5] {
    let (chord, quartic) = (step.end[i] - step.start[i], step.change(&QUARTIC, i));
    let first = step.length * step.slopes[0][i] - chord;
    let last = chord - step.length * step.slopes[6][i];
    [
        step.start[i],
        chord + first,
        last + quartic - 2.0 * first,
        first - last - 2.0 * quartic,
        quartic,
    ]
}
