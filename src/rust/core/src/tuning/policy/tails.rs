//! The search for thin tails. Distances are in the bulk's standard deviations, and falls are of the
//! log density.

values! {
    /// Where tails are sought, and how they are followed.
    PathsPolicy {
        /// Each coordinate of a remote point is about one of these sizes, with both signs. A tail may
        /// begin at any of them.
        remote: [f64; 4] = [6.0, 9.0, 14.0, 25.0],
        /// So many single parameters are tried too, which bounds the cost in many dimensions.
        parameters: usize = 12,
        /// They begin here, where a normal has no mass left.
        parameter_distance: f64 = 7.5,
        /// Each step home keeps at most this share of the distance, so that the way is short.
        shrink: f64 = 0.8,
        /// A straight line soon leaves a curved ridge, so one is first sought this near.
        lead_distance: f64 = 2.5,
        /// Every parameter gives two leads, so each gets only so many corrections.
        lead_corrections: usize = 2,
        /// A point whose slope is less than this share of a normal's may lie on a ridge.
        gentle: f64 = 0.85,
        /// Leads with a larger cosine lie on the same ridge.
        same_direction: f64 = 0.9,
        /// Each ridge costs some dozens of gradients.
        most_ridges: usize = 4,
        /// It is followed to these distances, whose steps are short enough not to lose a curve.
        ridge: [f64; 7] = [3.2, 4.0, 4.8, 5.7, 6.8, 8.2, 10.0],
        /// Once it has fallen this far, it holds too little at any of them.
        ridge_ends: f64 = 10.0,
        /// The steps that lead back onto a tail, each time that it is followed further.
        corrections: usize = 6,
        /// With a smaller squared slope across the tail, a correction would gain under a tenth.
        least_slope: f64 = 0.2,
        /// A correction's length changes by a factor between these, since its parabola is a guess.
        step_change: (f64, f64) = (0.1, 2.0),
        /// To see whether a tail curves, it is followed so many times further.
        curve_distance: f64 = 1.5,
        /// It does if a straight line has fallen this much more there, so that most leaps would fail.
        curve_fall: f64 = 2.0,
        /// Each costs a gradient per draw. Further tails are left to the long trajectories.
        most_tails: usize = 24,
    }
}

values! {
    /// What counts as a tail.
    EvidencePolicy {
        /// With more dimensions than this for each draw, their mean is too far from the centre.
        noisy_centre: f64 = 0.5,
        /// Within this distance lies the bulk, which the draws cover.
        bulk: f64 = 3.5,
        /// A log-concave density may still be its own skewed bulk up to this distance.
        skewed_bulk: f64 = 4.5,
        /// A tail matters if it holds this share of the variance. Missing a smaller one moves a
        /// standard deviation by less than its standard error.
        least_share: f64 = 0.01,
        /// One that grows steeper must hold more, since a chain passes through it in its usual stride.
        least_steep_share: f64 = 0.03,
        /// Where the density has fallen further than this, a line holds no mass however long it is.
        deepest: f64 = 22.0,
        /// A stretch is a shelf if its slope is below this share of the mean slope on the way there.
        shelf_slope: f64 = 0.4,
        /// Above this share, where a normal has two, a high density may be a funnel's neck.
        neck_slope: f64 = 1.5,
        /// Further out than this, a widening of the other directions is not looked for.
        widens_within: f64 = 16.0,
        /// The draws that stand for all. Each costs two gradients at every stop.
        typical_draws: usize = 3,
    }
}

values! {
    /// How far leaps go.
    ReachPolicy {
        /// No tail is followed beyond this distance, so that an improper one ends.
        far: f64 = 1e4,
        /// The factor between the distances at which a line is measured, and the margin beyond the last.
        stride: f64 = 1.4,
        /// A line ends where it holds this share of a tail that matters.
        faded: f64 = 0.1,
        /// A tail that the draws have visited has widened the metric, by up to this much.
        narrowest_bulk: f64 = 0.1,
        /// The factors by which the bulk is blown up, to find a near and a far part around it.
        blown_up: [f64; 2] = [4.0, 20.0],
        /// The steps from each towards that part's mass. On a normal, one would do.
        shell_steps: usize = 4,
    }
}
