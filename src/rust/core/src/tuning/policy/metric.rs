//! How a metric is fitted and chosen.

use std::ops::Range;

values! {
    /// The first metric, from the Hessian in units of the rough scales.
    LaplacePolicy {
        /// Its largest entry should be about one. Outside this range the summit is a plain or a kink.
        credible_curvature: Range<f64> = 1e-3..1e6,
        /// A wider direction is flat at the summit, and may not stay so.
        flat_spread: f64 = 3.0,
        /// It is shortened while the density falls by more over it. A normal's falls by a half.
        most_fall: f64 = 4.0,
        /// The factor of each shortening, which takes a normal's fall from there to about a half.
        shortening: f64 = 0.4,
        /// A typical point lies below the mode by half the dimension. A little more is allowed.
        typical_fall_per_dimension: f64 = 0.6,
        /// That fall varies by about this much in few dimensions.
        typical_fall_slack: f64 = 3.0,
        /// The move to such a point is halved up to so often, and then the chain stays.
        halvings: i32 = 8,
    }
}

values! {
    /// A refit to a window's draws and gradients.
    FitPolicy {
        /// The old metric counts as so many draws for each unit of roughness, so that it damps the
        /// noise of a posterior that is not normal, and leaves a normal's fit exact.
        prior_draws: f64 = 4.0,
        /// The same for a diagonal, whose entries share the roughness.
        diagonal_prior_draws: f64 = 10.0,
        /// One wild draw must not freeze the metric, so each dimension adds at most this roughness.
        most_roughness: f64 = 0.5,
        /// This much keeps the fit regular where there are fewer draws than dimensions.
        least_roughness: f64 = 1e-6,
        /// A smaller squared misfit per draw is not worth an eigenproblem.
        negligible_misfit: f64 = 1e-3,
        /// The most draws that a low-rank fit uses. Its cost grows with their square.
        span_draws: usize = 220,
        /// It needs so many draws for each direction that it fits.
        draws_per_direction: usize = 3,
        /// Of so many draws or dimensions, one may go to a leading motion. The diagonal needs the rest.
        draws_per_motion: usize = 5,
        /// More motions than this are no longer a few that lead.
        most_motions: usize = 20,
        /// The coupling of whitened effects is measured for no more other parameters than this.
        most_coupled: usize = 8,
        /// Each takes a gradient at so many draws, which leaves a quarter of its size as noise.
        coupling_draws: usize = 16,
        /// It is moved by this share of its scale.
        coupling_step: f64 = 0.5,
    }
}

values! {
    /// Which metric pays, in floating-point operations.
    WorkPolicy {
        /// Beyond this dimension, square matrices are formed only on request.
        most_dense: usize = 1500,
        /// About the gradients of a chain that needs one transition per draw.
        gradients: f64 = 2e4,
        /// The first metric takes so many times the dimension's cube.
        first_effort: f64 = 20.0,
        /// And all refits together take so many.
        refit_effort: f64 = 200.0,
        /// The integrator's own work at each gradient, for each dimension.
        integrator: f64 = 50.0,
        /// The work of a low-rank direction, for each dimension.
        direction: f64 = 16.0,
        /// The work of a dense metric, for each entry.
        dense_entry: f64 = 4.0,
        /// A direction must save this share of the work, so that ties go to the simpler metric.
        least_saving: f64 = 1e-3,
    }
}

values! {
    /// Where single precision serves.
    PrecisionPolicy {
        /// The length of a rough gradient's whitened error, which is about the share of rejections
        /// that it adds.
        rough_error: f64 = 0.02,
        /// A dense metric with such stretches keeps four digits in its narrowest direction.
        stretches: Range<f64> = 0.02..50.0,
        /// And with such scales, no product leaves the range of single precision.
        scales: Range<f64> = 1e-8..1e8,
    }
}
