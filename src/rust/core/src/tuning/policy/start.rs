//! From a random point to the bulk. Heights and masses are logs.

values! {
    /// A chain's first point with a finite density.
    FirstPointPolicy {
        /// Half the side of the usual box of starts. It spans a factor of 55 in a positive parameter.
        radius: f64 = 2.0,
        /// The tries in that box, before smaller and larger ones.
        plain_tries: usize = 10,
        /// After so many more tries, the boxes are ten times smaller and larger.
        tries_per_decade: f64 = 15.0,
        /// The tries at boxes, which then span six decades each way.
        box_tries: usize = 100,
        /// The tries in all. A narrow support needs the rest.
        tries: usize = 3000,
        /// Those draw sizes within so many decades of one, in turn, since moderate sizes are likelier.
        decades: [f64; 3] = [1.3, 3.0, 7.0],
        /// A support that people write is mostly positive.
        positive_share: f64 = 0.8,
        /// Coordinates of one size differ by this share, so that an ordered support can be hit.
        jitter: f64 = 0.1,
    }
}

values! {
    /// Rough scales, from differences of the gradient.
    ScalesPolicy {
        /// Two probe opposite sides, and a third guards against a chance cancellation.
        probes: usize = 3,
        /// A scale changes by at most this factor in a round, since its probe saw only its own width.
        most_change: f64 = 10.0,
        /// Enough to cross the decades that double precision holds.
        rounds: usize = 16,
        /// Windows refine the scales, so they are done when no log changes by more.
        tolerance: f64 = 0.5,
    }
}

values! {
    /// A climb to a summit.
    ClimbPolicy {
        /// The scales change on the way, so they are measured again after so many steps.
        steps_per_round: usize = 10,
        /// A chain's own moves finish a climb that takes more.
        rounds: usize = 30,
        /// A step that gains less is calm. The bulk is far wider than that.
        calm_gain: f64 = 1e-3,
        /// One calm step may be a poor line search, so a climb ends after so many in a row.
        calm_steps: usize = 3,
        /// After so many rounds that gain no mass, the climb is going down a funnel's neck.
        fruitless_rounds: usize = 4,
        /// The volume is rough, so a mode wins against a point that is only this much heavier.
        mode_margin: f64 = 3.0,
        /// A path within this squared distance of a known summit, in its scales, has joined it.
        joining_distance: f64 = 4.0,
        /// But not if it is this much higher, which shows that the scales are too wide.
        joining_height: f64 = 10.0,
    }
}

values! {
    /// The search for other modes.
    ModesPolicy {
        /// Each chain always climbs from so many further starts, so four chains make twelve climbs.
        least_starts: usize = 2,
        /// And from up to so many, while they disagree.
        most_starts: usize = 7,
        /// And from so many more if two summits matter. That costs about as much as a warm-up.
        wide_starts: usize = 16,
        /// A mode is worth reporting if its mass is within this of the best: about a thousandth.
        comparable: f64 = 7.0,
        /// So is a lighter one that is not hopeless, if it adds this share to some variance. Masses
        /// are rough by a factor of ten, and a thousandth that lies 40 scales away doubles a variance.
        added_variance: f64 = 0.1,
        /// A chain leaves a mode that is this much lighter. The volume's error adds the root of the
        /// dimension.
        hopeless: f64 = 10.0,
        /// Two summits are separate if the density between them dips this far below both.
        valley_depth: f64 = 2.0,
        /// Where the dip is sought, the likeliest place first.
        valley_stops: [f64; 3] = [0.5, 0.25, 0.75],
        /// A scout goes so many of the summit's scales, which is far beyond any draw.
        arm_in_scales: f64 = 30.0,
        /// And at least this far, to leave the box of starts.
        least_arm: f64 = 6.0,
        /// But only this far in a bounded parameter, whose coordinate is a log.
        bounded_arm: f64 = 3.0,
        /// Each of a scout's stops is this many times as far as the one before. A mode a tenth as
        /// wide as the known one holds a stretch of a fifth of its distance from it.
        scout_stride: f64 = 1.14,
        /// The first stop then lies at a twentieth of the arm, in the bulk.
        scout_stops: i32 = 24,
    }
}

values! {
    /// A chain for each mode.
    JumpsPolicy {
        /// Each takes a warm-up of its own, and adds to the cost of every transition.
        most_modes: usize = 12,
        /// A mode's normal is fitted to three quarters of these, and weighed by the rest.
        pilot_draws: usize = 400,
        /// Unless the rest make its log mass this much larger, which shows that they have left it.
        strayed: f64 = 2.0,
        /// With fewer draws in it than this, a mode is none of its own, or its chain has left it.
        fewest_draws: usize = 60,
        /// A chain may leave a light mode within a whole warm-up, so one so much shorter follows.
        briefer: usize = 12,
        /// A point belongs to the modes so far unless the log of the posterior over their normals is
        /// above this. At a new mode it is usually above ten.
        excess: f64 = 1.5,
        /// And so many of that log's standard deviations, where the normals fit roughly.
        excess_in_spreads: f64 = 3.0,
        /// A lighter mode gets fewer than twenty draws of a usual run, so it may well get none.
        light: f64 = 0.005,
        /// A chain's search for further modes ends after so many starts in a row that find none.
        fruitless_starts: usize = 50,
        /// But not before each mode has been reached so often. One with as large a basin is then
        /// missed by one chain in fifty.
        least_arrivals: usize = 4,
        /// Enough to reach a basin of one part in a hundred that often.
        most_starts: usize = 1000,
        /// One start in so many lies in a box about the known modes, where a grid has its others.
        near_one_in: usize = 4,
        /// That box is wider than they by this share each way.
        margin: f64 = 0.5,
    }
}

values! {
    /// Penalties and rounding noise, which come from how a density was written.
    ArtefactsPolicy {
        /// A density is level if a move by this share leaves it the same. Any slope shows over that.
        level_nudge: f64 = 1e-4,
        /// People write penalties from about -999 down.
        highest_penalty: f64 = -990.0,
        /// They are this near to a round number, though a prior may have been added.
        roundness: f64 = 3e-3,
        /// Below this, no value is a true log density.
        certain_penalty: f64 = -1e15,
        /// Nor above this, where it has no decimal left. The inverse of a singular matrix gives such.
        certain_noise: f64 = 1e15,
        /// The starts that are tried to leave a penalty. Each costs only a value.
        penalty_tries: usize = 500,
        /// One has left it if it lies above this share of it, which a prior alone does not do.
        above_penalty: f64 = 0.99,
        /// No bounded plateau is wide enough to make up for lying this far below a summit.
        plateau_gap: f64 = 20.0,
        /// Each dimension can add to its width, and so adds this to the gap.
        plateau_gap_per_dimension: f64 = 5.0,
        /// Noise is measured over these shares of a position. A single jump or wall cannot lie on
        /// both sides, and a narrow peak is smooth over the least.
        noise_nudges: [f64; 3] = [1e-7, -1e-7, 1e-12],
        /// Noise below this share of the value is the ordinary rounding of a sum.
        ordinary_noise: f64 = 1e-6,
        /// Noise above this makes summits of its own.
        harmful_noise: f64 = 1.0,
        /// A climb finds peaks that are this many times the noise's typical size. Where that size is
        /// this large itself, the density has no digit left.
        noise_peaks: f64 = 100.0,
        /// Exponentials begin to cancel at this distance, so the way back from a summit ends there.
        noise_from: f64 = 15.0,
        /// The stops on that way. Noise may be smooth over a tiny cell.
        way_back: usize = 12,
        /// Only the first are visited from a true peak, which says little of what lies far from it.
        way_back_from_peak: usize = 3,
        /// At a true peak, no slope over its scale is larger.
        peak_slope: f64 = 1.0,
    }
}

values! {
    /// The pit that shows a density to be upside down. A false charge misleads, so all are strict.
    SignPolicy {
        /// At its bottom, no slope over its scale is larger.
        bottom_slope: f64 = 0.3,
        /// Against a bound the transform alone makes a pit, whose width is about one.
        widest_bounded: f64 = 0.5,
        /// Its walls are looked at so many scales away.
        wall_distance: f64 = 3.0,
        /// There they have risen by an amount in this range. Less is a plain, and more a pole.
        wall_height: std::ops::Range<f64> = 0.1..1e4,
        /// The density must rise through these multiples of the way to a draw. Past a valley between
        /// modes it would fall again.
        stops: [f64; 6] = [0.0, 0.25, 0.5, 1.0, 2.0, 8.0],
        /// And by this much in all.
        depth: f64 = 10.0,
    }
}
