//! Learned coordinates. Costs are gradients per independent draw, and masses are logs.

values! {
    /// When other coordinates are tried, and when they are kept.
    TrialsPolicy {
        /// Each search takes a pilot's iterations, and more would leave too few to learn in.
        searches: usize = 3,
        /// A draw of an easy posterior costs three to five, so only a dearer one is worth a search.
        slow: f64 = 5.0,
        /// Once coordinates have been tried, other drivers are worth it only from this cost on.
        still_slow: f64 = 10.0,
        /// Products of effects whiten poorly in their tails, so they need this cost, in whitened
        /// gradients, after a search for drivers.
        slow_with_products: f64 = 150.0,
        /// Beside more other parameters than twice the most drivers, a whitened chain gets no layers,
        /// and no search for modes.
        many_scales: usize = 12,
        /// A whitened draw takes about two gradients, so a trial needs this cost in those dearer ones.
        worth_whitening: f64 = 2.0,
        /// Before the pilot's end it needs this one, since chance alone makes few draws look correlated.
        worth_whitening_early: f64 = 3.5,
        /// Modes are sought in whitened coordinates before any trial, unless those make a gradient so
        /// many times dearer.
        dear_whitening: f64 = 20.0,
        /// A whitened chain that costs more is anchored again, at its draws.
        badly_anchored: f64 = 20.0,
        /// Up to so often, since a better anchor gives better draws.
        anchors_again: usize = 2,
        /// Whitening leaves no funnel to the scales that it knows, so there a search needs this cost.
        slow_when_whitened: f64 = 40.0,
        /// And the same ones again, from a better outline, from this one.
        very_slow: f64 = 100.0,
        /// A pilot's cost is noisy, so the chain moves only to coordinates that are this much cheaper.
        margin: f64 = 1.15,
        /// Those that straighten a tail may cost so many times more, since the others miss that tail.
        tolerated: f64 = 2.0,
        /// A curve involves at least two parameters, and either may be the one that drives it.
        tail_drivers: usize = 2,
    }
}

values! {
    /// The parameters whose move changes the curvature among the others.
    DriversPolicy {
        /// Each costs a walk, and a layer's work at every gradient.
        most: usize = 6,
        /// So many of the likeliest are examined, beside the positive ones.
        candidates: usize = 8,
        /// The random lines that measure a row of the Hessian. Only large changes matter.
        probes: usize = 3,
        /// The share of a scale over which a curvature is a difference.
        difference: f64 = 0.01,
        /// The share over which its change is one, which is larger as it is a second difference.
        second_difference: f64 = 0.3,
        /// A smaller squared second difference is rounding: the coordinate is normal.
        least_bend: f64 = 1e-6,
        /// A candidate is moved by so many standard deviations, as far as draws often go.
        moved_by: f64 = 2.0,
        /// A driver's changes, squared and summed over the other coordinates, reach this.
        least_change: f64 = 0.25,
        /// Less will do for a further driver that is positive, and so is likely to be a scale.
        likely_change: f64 = 0.02,
        /// Where scales are positive, a coordinate that is not is likely to be an effect.
        unlikely_change: f64 = 1.5,
    }
}

values! {
    /// Finding the effects that a scale multiplies.
    RecentringPolicy {
        /// How far out along the driver they are looked at. There the likelihood has all but let go.
        depths: [f64; 2] = [6.0, 9.0],
        /// Their gradient fades at a multiple of a half, so a rate below this is none.
        least_rate: f64 = 0.25,
        /// A scale enters as a variance at most.
        most_rate: f64 = 2.0,
        /// The driver's move in the check that the effects absorb it.
        step: f64 = 0.2,
        /// The others may then feel this share of what they would without the effects.
        most_felt: f64 = 0.02,
    }
}

values! {
    /// The basis in which the curvature stays diagonal along a driver.
    BasisPolicy {
        /// It is exact so many standard deviations to either side, and its errors grow quickly beyond.
        reach: f64 = 3.0,
        /// Beyond this dimension, a dense basis takes too long to find and to apply.
        most_dense: usize = 250,
        /// A wider direction is flat at the centre, and may not stay so.
        flat_spread: f64 = 1.5,
        /// It is shortened while the density is this many times steeper over it than a normal.
        most_steepness: f64 = 1.5,
        /// Each time by this power of the excess: between a normal's half and a quartic's quarter.
        shortening_power: f64 = 0.35,
        /// But to no less than this share, since a wall says nothing of its distance.
        shortening: f64 = 0.3,
        /// So many shortenings cross the decades that double precision holds.
        shortenings: usize = 30,
        /// Without a dense basis, so many hubs may carry the others. Each costs a pass at every gradient.
        most_hubs: usize = 12,
        /// The random lines that tell hubs from the rest.
        hub_probes: usize = 16,
        /// Fewer measure the diagonal once the hubs are held, since little then lies off it.
        diagonal_probes: usize = 4,
        /// A hub's row lies so many times more off the diagonal than a typical one.
        hub_ratio: f64 = 10.0,
        /// Or by this much, in case most rows do.
        hub_size: f64 = 0.3,
        /// A smaller relative change of a curvature along the driver is none.
        least_change: f64 = 0.01,
    }
}

values! {
    /// The walk along a driver, which fits a Gaussian at every stop.
    WalkPolicy {
        /// It ends where the mass has fallen by this, as a normal's has at four standard deviations.
        fall: f64 = 8.0,
        /// Its tries on each side. An improper posterior would take any number.
        tries: usize = 30,
        /// If they run out, this fall will do.
        least_fall: f64 = 4.0,
        /// A spline through fewer stops shows no shape.
        least_stops: usize = 4,
        /// A funnel's spread is a poor guide, so the first step is at most so many of the driver's
        /// conditional widths, or one.
        first_step: f64 = 4.0,
        /// A step aims at no larger change of mass, so that a spline can follow it.
        mass_stride: f64 = 3.0,
        /// Nor of any log width.
        width_stride: f64 = 1.0,
        /// A fit that loses so many strides of mass has probably failed.
        most_strides: f64 = 2.5,
        /// The step is then shortened by this factor.
        shortening: f64 = 0.4,
        /// Otherwise it changes by a factor between these, which keeps the knots even.
        step_change: (f64, f64) = (0.6, 1.6),
        /// The steps of the first fit, which begins from a rough guess.
        first_fit_steps: usize = 60,
        /// Those of a later one, which begins from its neighbours.
        fit_steps: usize = 25,
        /// A fit ends when its slope, squared, is below this. It then lacks about a hundredth of mass.
        fit_tolerance: f64 = 0.02,
        /// Or after two steps in a row that gain less than this share of that.
        calm_share: f64 = 0.2,
        /// A driver's centre may lie so many of its standard deviations from where its walk puts it.
        off_centre: f64 = 1.2,
    }
}

values! {
    /// The search for the anchor at which effects are whitened.
    AnchorPolicy {
        /// Each fits the parabolas and climbs. They converge as Newton's steps do, in a few.
        rounds: usize = 12,
        /// The pairs of points that a round fits to. All rounds use the same, and so can converge.
        pairs: usize = 3,
        /// Those of the last fit, whose noise stays.
        last_pairs: usize = 24,
        /// The steps of a round's climb. Further off, its parabolas no longer hold.
        steps: usize = 20,
        /// It ends after so many steps in a row that gain less than `calm_gain`.
        calm_steps: usize = 2,
        /// That is a move of a fifth of a standard deviation.
        calm_gain: f64 = 0.02,
        /// The search ends after a round that gains less than a move of one standard deviation.
        settled_gain: f64 = 0.5,
        /// Other modes are sought from moves of each scale, both ways, by this log of a factor. A climb
        /// from so far out meets the outermost mode on that side.
        far_leap: f64 = 28.0,
        /// Once there are two, moves of this size look between them.
        near_leap: f64 = 7.0,
        /// Such a climb has so many steps, since it begins far out.
        mode_steps: usize = 60,
        /// Each moves no further than this, so that none passes over a mode.
        mode_stride: f64 = 3.0,
        /// The search goes on from so many of the modes that it finds.
        most_modes: usize = 4,
        /// Its steps are calm below this gain, which is small so that it crosses a long, gentle slope.
        mode_gain: f64 = 1e-3,
        /// It ends within so many widths of a known mode.
        joining_distance: f64 = 3.0,
        /// A chain moves to a mode that has twenty times the mass of its own.
        heavier: f64 = 3.0,
        /// A later anchor is fitted to so many draws of a chain, and a point beside each.
        draws: usize = 40,
        /// That point is this share of a standard deviation away, so that the pair measures a curvature.
        beside: f64 = 0.3,
        /// A profile takes some fifty gradients, so no more parameters than this get one.
        most_straightened: usize = 64,
        /// Nor do more follow it, since that needs their covariance.
        most_followers: usize = 300,
        /// Its first step, in standard deviations.
        first_step: f64 = 0.5,
        /// A shorter one would measure the noise of its ridge.
        shortest_step: f64 = 0.05,
        /// A straightener is dropped if it puts the mode so many standard deviations out.
        furthest_mode: f64 = 2.5,
        /// The longest step that a spline can still follow.
        longest_step: f64 = 3.0,
        /// At each stop, the others take up to so many steps back to their ridge.
        corrections: usize = 3,
        /// One that promises less would hardly change the straightener.
        least_correction: f64 = 0.1,
    }
}
