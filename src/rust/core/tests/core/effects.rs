//! The whitening of a program's effects: what is found, and that its map is what it claims to be.

use crate::common::{assert_near, evaluated};
use atune_core::coordinates::bounds::{Bound, Bounds};
use atune_core::coordinates::effects::AnchorFit;
use atune_core::coordinates::learned::Learned;
use atune_core::coordinates::straightener::Straightener;
use atune_core::linalg::{add_scaled, Matrix};
use atune_core::posterior::Posterior;
use atune_core::program::{Graph, Id, Node, Op, Passes, Program};
use atune_core::random::{normal, normals, stream, Rng};
use atune_core::target::Model;
use atune_core::watch::Unwatched;
use std::sync::Arc;

/// A log density that is being written. Its first two inputs are positive scales, and its data are
/// random.
struct Density {
    graph: Graph,
    terms: Vec<(Id, f64)>,
    free: Vec<Id>,
    rng: Rng,
}

impl Density {
    fn new(free: u32, seed: u32) -> Self {
        let graph = Graph::new(2 + free as usize);
        Self {
            graph,
            terms: vec![(0, -1.0), (1, -1.0)],
            free: (2..2 + free).collect(),
            rng: stream(seed, 0),
        }
    }

    fn map(&mut self, op: Op, arguments: &[Id]) -> Id {
        self.graph.push_map(op, arguments)
    }

    fn constant(&mut self, value: f64) -> Id {
        self.graph.push(Node::Constant(value))
    }

    /// The sum, plus a random number, is normal about zero.
    fn normal(&mut self, sum: &[(Id, f64)], sd: Id) {
        let sum = self.graph.push_sum(0.3 * normal(&mut self.rng), sum);
        let ratio = self.map(Op::Div, &[sum, sd]);
        let terms = [(self.map(Op::Square, &[ratio]), -0.5), (self.map(Op::Log, &[sd]), -1.0)];
        self.terms.extend(terms);
    }

    fn count(&mut self, log_mean: Id) {
        let terms = [
            (log_mean, normal(&mut self.rng).abs().round()),
            (self.map(Op::Exp, &[log_mean]), -1.0),
        ];
        self.terms.extend(terms);
    }

    /// Runs `work` on its whitened posterior, at a random position.
    fn whitened(mut self, work: impl FnOnce(&mut Posterior, Vec<f64>)) {
        let dim = 2 + self.free.len();
        let bound = |k: usize| if k < 2 { Bound::new(0.0, f64::INFINITY) } else { Bound::FREE };
        let bounds = Bounds::new((0..dim).map(bound).collect());
        self.graph.outputs = vec![self.graph.push_sum(0.0, &self.terms), self.constant(0.0)];
        let program = Program::new(self.graph, bounds.each(), Passes::without(&[])).unwrap();
        let mut target = program.target(1);
        let posterior = &mut Posterior::new(target.as_mut(), &bounds, &Unwatched);
        let effects = posterior.effects().expect("it has effects");
        let mut random = || Vec::from_iter(normals(&mut self.rng, dim).iter().map(|x| 0.4 * x));
        let mut fit = AnchorFit::new(&effects);
        for (set, places) in effects.sets().enumerate() {
            let (first, noise) = (bounds.constrain(&random()), random());
            let mut second = first.clone();
            places.iter().for_each(|&place| second[place] += noise[place]);
            fit.add(set, &first, &second);
        }
        let skewed = Straightener::through(vec![-3.0, -1.0, 0.0, 1.0], &[-6.0, -1.0, 0.0, -4.0]);
        let anchor = fit.finish().unwrap().straightened(vec![(1, skewed)]);
        posterior.set_learned(&Learned { anchor: Some(Arc::new(anchor)), ..Learned::default() });
        work(posterior, random());
    }
}

/// A random walk that is seen with normal noise, or through counts.
fn walk(seed: u32, has_counts: bool) -> Density {
    let mut density = Density::new(20, seed);
    for v in density.free.clone() {
        density.normal(&[(v, 1.0), (v - 1, -f64::from(v > 2))][..1 + usize::from(v > 2)], 0);
        if has_counts {
            density.count(v);
        } else {
            density.normal(&[(v, 1.0)], 1);
        }
    }
    density
}

/// An autoregression that is built from its innovations.
fn recursion(seed: u32) -> Density {
    let mut density = Density::new(30, seed);
    let (one, mut state) = (density.constant(1.0), density.constant(0.0));
    for z in density.free.clone() {
        let parts =
            [(density.map(Op::Mul, &[1, state]), 0.5), (density.map(Op::Mul, &[0, z]), 1.0)];
        state = density.graph.push_sum(0.0, &parts);
        density.normal(&[(z, 1.0)], one);
        density.normal(&[(state, 1.0)], one);
    }
    density
}

/// Counts on a grid, whose factor fills in, and whose sum is too wide a row to enter it.
fn grid(seed: u32) -> Density {
    const SIDE: Id = 11;
    let mut density = Density::new(SIDE * SIDE, seed);
    for v in density.free.clone() {
        if (v - 2) % SIDE > 0 {
            density.normal(&[(v, 1.0), (v - 1, -1.0)], 0);
        }
        if v - 2 >= SIDE {
            density.normal(&[(v, 1.0), (v - SIDE, -1.0)], 0);
        }
        density.count(v);
    }
    density.normal(&Vec::from_iter(density.free.iter().map(|&v| (v, 1.0))), 1);
    density
}

/// A regression in which the log of each coefficient's scale is an effect too.
fn shrinkage(seed: u32, rows: usize, predictors: u32) -> Density {
    let mut density = Density::new(2 * predictors, seed);
    let coefficients = density.free[..predictors as usize].to_vec();
    for &b in &coefficients {
        let sd = density.map(Op::Exp, &[b + predictors]);
        density.normal(&[(b, 1.0)], sd);
        density.normal(&[(b + predictors, 1.0)], 0);
    }
    for _ in 0..rows {
        let row = coefficients.iter().copied().zip(normals(&mut density.rng, coefficients.len()));
        density.normal(&Vec::from_iter(row), 1);
    }
    density
}

/// Each with the sizes of its sets, and whether it is quadratic in all of them and they are whole.
fn cases(seed: u32) -> [(Density, Vec<usize>, bool); 6] {
    [
        (walk(seed, false), vec![20], true),
        (walk(seed, true), vec![20], false),
        (recursion(seed), vec![30], true),
        (grid(seed), vec![121], false),
        (shrinkage(seed, 12, 40), vec![40, 40], false),
        (shrinkage(seed, 20, 150), vec![150, 150], false),
    ]
}

/// The change of `f` for each unit of a move along one coordinate.
fn slope(position: &[f64], place: usize, mut f: impl FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
    let mut beside = position.to_vec();
    beside[place] += 1e-5;
    let mut change = f(&beside);
    beside[place] -= 2e-5;
    add_scaled(&mut change, -1.0, &f(&beside));
    change.iter().map(|change| change / 2e-5).collect()
}

#[test]
fn the_map_inverts_and_has_its_jacobian_and_gradient() {
    for (density, sizes, is_exact) in (1..=3).flat_map(cases) {
        density.whitened(|posterior, position| {
            let (dim, effects) = (position.len(), posterior.effects().unwrap());
            assert_eq!(
                (effects.sets().map(<[_]>::len).collect(), effects.is_exact()),
                (sizes, is_exact)
            );
            let (parameters, log_jacobian) = posterior.parameters(&position);
            let parameters = parameters.to_vec();
            assert!(!posterior.lacked_factor());
            let back = posterior.position(&parameters).unwrap();
            back.iter().zip(&position).for_each(|(&a, &b)| assert_near(a, b, 1e-8));

            let (mut jacobian, gradient) =
                (Matrix::zeros(dim, dim), evaluated(posterior, position.clone()).gradient);
            for (place, &expected) in gradient.iter().enumerate() {
                let column = slope(&position, place, |at| posterior.parameters(at).0.to_vec());
                jacobian.column_mut(place).copy_from_slice(&column);
                let actual = slope(&position, place, |at| vec![posterior.value(at).unwrap()])[0];
                assert_near(actual, expected, 1e-4 * (1.0 + expected.abs()));
            }
            let pivots = jacobian.lu().u().diagonal();
            assert_near(pivots.iter().map(|pivot| pivot.abs().ln()).sum(), log_jacobian, 1e-4);
        });
    }
}

#[test]
fn effects_are_their_own_coordinates_where_their_precision_has_no_factor() {
    let mut density = walk(1, false);
    let square = density.map(Op::Square, &[2]);
    let bump = density.map(Op::Mul, &[0, square]);
    density.terms.push((bump, 1.0));
    density.whitened(|posterior, mut position| {
        position[0] = 8.0;
        let parameters = posterior.parameters(&position).0.to_vec();
        assert!(posterior.lacked_factor());
        assert_eq!(parameters[2..], position[2..]);
        assert_eq!(posterior.position(&parameters).unwrap()[2..], position[2..]);
        let actual = slope(&position, 2, |at| vec![posterior.value(at).unwrap()])[0];
        assert_near(actual / evaluated(posterior, position).gradient[2], 1.0, 1e-4);
    });
}

#[test]
fn normal_effects_become_standard_normal_whatever_their_scales() {
    for density in (1..=5).flat_map(|seed| [walk(seed, false), recursion(seed)]) {
        density.whitened(|posterior, position| {
            let point = evaluated(posterior, position);
            let effects = point.gradient.iter().zip(&point.position).skip(2);
            effects.for_each(|(&slope, z)| assert_near(slope, -z, 1e-9));
        });
    }
}
