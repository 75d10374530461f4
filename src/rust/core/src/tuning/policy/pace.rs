//! How a chain moves in a given metric.

use crate::random::Interval;

values! {
    /// The straight step, in units of the fastest motion's time.
    StepPolicy {
        /// The first step in one dimension. It falls with the dimension's eighth root.
        first: f64 = 3.0,
        /// But it is at most this, since the first metric is unproven.
        longest_first: f64 = 1.5,
        /// Safely inside the integrator's stability limit of 4.7.
        longest: f64 = 3.5,
        /// The first updates' gain, over the rejection rate that is aimed at. The log of that rate
        /// grows several times as fast as the log of the step.
        gain: f64 = 0.3,
        /// With more gain, one rejection would undo the step when the target is near one.
        most_gain: f64 = 12.0,
        /// The updates are damped as if so many had been made already.
        damping: f64 = 12.0,
        /// A lost trajectory shows only that the step is too long, so it counts as less of an update.
        divergent_update: f64 = 0.2,
        /// A new metric keeps this share of the updates, since the step changes little with it.
        kept_updates: f64 = 0.25,
        /// But no more than so many, which prove a step.
        most_kept_updates: f64 = 100.0,
        /// A shorter step was held back by the old metric, so it begins at this under a new one.
        revived: f64 = 0.05,
    }
}

values! {
    /// The noise, and the transitions per draw.
    PacePolicy {
        /// About a quarter period of the slowest motion, in its standard deviations. It is the time
        /// between draws: a longer one flips signs and does nothing for variances.
        quarter: f64 = 1.6,
        /// Transitions are rounded up from just above a half, since one more costs more than it gains.
        rounding: f64 = 0.45,
        /// Two is critical damping of the slowest motion's variance.
        friction: f64 = 2.0,
        /// A longer step, in the slowest motion's standard deviations, gains nothing by old momentum.
        whole_step: f64 = 1.1,
        /// The accept step's uniform drifts by this much, so that rejections come in runs.
        uniform_drift: f64 = 0.05,
        /// Above this autocorrelation time, in draws, they are spaced further apart.
        correlation_time: f64 = 1.3,
        /// Where one transition is a whole draw, a second doubles the work, and needs more cause.
        single_correlation_time: f64 = 2.0,
        /// One transition is a whole draw if it covers this share of a quarter period.
        single_share: f64 = 0.8,
        /// One window cannot measure a longer autocorrelation time.
        most_correlation_time: f64 = 8.0,
        /// Momentum carries over so many transitions, so the first ones gain more than their share.
        carrying_transitions: u32 = 3,
        /// Such draws are lengthened by this power of their autocorrelation time.
        carrying_power: f64 = 0.7,
        /// A wary chain's momentum lasts so many times as long, and its draws take so many quarter
        /// periods. It then runs through a tail, where otherwise it would crawl.
        wary_length: f64 = 3.0,
    }
}

values! {
    /// Exact moves on the fitted normal.
    RotationPolicy {
        /// A shorter warm-up could not both try a rotation and tune what takes its place.
        least_warmup: usize = 200,
        /// Beyond this range of frequencies, a posterior is too far from normal to try one.
        most_range: f64 = 1.7,
        /// And beyond this spread, one rotation would not cross the widest direction.
        most_spread: f64 = 1.35,
        /// About a quarter turn, varied so that no direction is in step with it.
        angles: Interval = Interval::new(1.45, 1.78),
        /// Three stages would cost as much as a straight step.
        most_stages: usize = 2,
        /// A rotation fails once it has this many rejections more than it may.
        slack: f64 = 0.8,
        /// Rejections add over dimensions as variances do. From a dimension of this root on, a
        /// rotation may have as many as a straight step.
        full_allowance_from: f64 = 6.0,
        /// Among few dimensions they all fall on one tail, so the allowance falls to this share.
        least_allowance: f64 = 0.3,
        /// The transitions that prove a rotation, or tune the straight steps after it has failed.
        proof: usize = 60,
    }
}

values! {
    /// Shorter steps after a rejection.
    RetriesPolicy {
        /// A smaller energy error is ordinary bad luck, and not a step that is too long.
        threshold: f64 = 1.5,
        /// So many retries show whether they help.
        least_seen: u32 = 20,
        /// If fewer than one in so many succeeds, the cause is a hard wall, where no step helps.
        most_per_rescue: u32 = 20,
    }
}
