//! How long warm-up learns.

values! {
    /// The windows, and the times at which warm-up may decide something.
    SchedulePolicy {
        /// The shares of the windows that each end with a new metric. They about double, since a
        /// poor metric shows in few draws and a good one needs many.
        shares: [f64; 7] = [0.015, 0.025, 0.04, 0.07, 0.15, 0.25, 0.30],
        /// The share that is kept to measure the last metric.
        last_share: f64 = 0.15,
        /// Fewer draws fit nothing.
        shortest_window: usize = 10,
        /// The windows after which a warm-up's cost says something. A trial runs as many.
        pilot_windows: usize = 3,
        /// A search needs the time of so many pilots: for its trial, and to learn after it.
        pilots_for_search: usize = 3,
        /// Whitened effects are tuned by their pilot alone, so a short warm-up can try them too.
        pilots_for_whitening: usize = 1,
        /// A curved tail takes two trials.
        pilots_for_straightening: usize = 5,
        /// Curved tails are sought after one in so many iterations, the last time that leaves room.
        straightens_after: usize = 4,
        /// Warm-up may end after one in so many of its iterations: the fourth window.
        ends_after: usize = 7,
        /// Its last window is then one in so many.
        early_last: usize = 5,
        /// A rotation that is accepted has proven the metric, so the third window may do.
        ends_after_rotation: usize = 13,
        /// And fewer draws can measure it.
        early_last_rotation: usize = 12,
    }
}

values! {
    /// What one window does and shows.
    WindowPolicy {
        /// A poor metric is replaced soon, so the first window's draws get at most so many
        /// transitions. Each further window doubles that.
        first_transitions: u32 = 8,
        /// By then the user's own limit holds.
        most_doublings: usize = 8,
        /// Longer windows are thinned to this, which bounds their memory.
        most_draws: usize = 2000,
        /// A window with fewer moves says nothing.
        least_moves: usize = 5,
        /// Its draws count as this correlated, so that its coordinates never look cheap.
        stuck_time: f64 = 3.0,
        /// So many windows may still be on their way to the bulk, and are fitted alone.
        unpooled: usize = 2,
        /// The largest of many correlations is partly chance. This share of that is taken off, so
        /// that draws err on the long side.
        chance_discount: f64 = 0.5,
        /// The steps in which its slowest and fastest directions are sought. Extremes converge first.
        krylov_steps: usize = 10,
    }
}

values! {
    /// When more windows would gain little.
    SettlingPolicy {
        /// Chance moves the log of a fitted variance by less than this.
        noise: f64 = 0.4,
        /// A refit has gained a smaller factor, which is about what chance gives.
        gain: f64 = 1.3,
        /// The autocorrelation time is shorter, so the window has seen the whole bulk.
        correlation_time: f64 = 4.0,
        /// A metric is good if it leaves a smaller range of frequencies.
        good_range: f64 = 1.5,
        /// So many draws that find a metric good settle it too, whatever the noise.
        draws: usize = 100,
        /// The metric of a regular posterior settles within so many iterations.
        within: usize = 500,
    }
}
