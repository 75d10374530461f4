//! The tuner's heuristics. The sampler stays valid without any of them, so tests and benchmarks can
//! switch each off to see what it gains.

use std::cell::Cell;

macro_rules! rules {
    ($($(#[$about:meta])* $rule:ident = $name:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        pub enum Rule {
            $($(#[$about])* $rule,)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$rule),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$rule => $name,)*
                }
            }
        }
    };
}

rules! {
    // The start.
    /// A climb ends where density times volume is highest, and so keeps out of a funnel's neck.
    StopAtMass = "stop_at_mass",
    /// A climb that ends on a mode prefers it to a slightly heavier point on the way.
    PreferMode = "prefer_mode",
    /// Climbs from further random starts look for other modes.
    MoreStarts = "more_starts",
    /// Scouts look for modes outside the box of starts.
    Scouts = "scouts",
    /// A chain leaves a mode that has next to no mass.
    LeaveHopelessMode = "leave_hopeless_mode",
    /// A climb that lands on a plateau is made again, with the plateau shut out.
    ClimbBesidePlateau = "climb_beside_plateau",
    /// A summit at the height of a penalty sets off a wider search for a start.
    LeavePenalty = "leave_penalty",
    /// A plateau far below another summit counts as having no mass.
    SinkPlateaus = "sink_plateaus",
    /// A summit loses the mass that it may owe to rounding noise.
    DiscountNoise = "discount_noise",
    /// A second summit is reported only if a valley lies before it.
    RequireValley = "require_valley",
    /// A second summit is not reported if it vanishes in learned coordinates.
    ConfirmModes = "confirm_modes",

    // The metric.
    /// The first metric comes from the Hessian.
    HessianMetric = "hessian_metric",
    /// The Hessian's flat directions are checked against the density, and shortened.
    ShortenFlatAxes = "shorten_flat_axes",
    /// The chain moves from the mode to a typical point before its first step.
    LeaveMode = "leave_mode",
    /// A refit uses the last two windows.
    PoolWindows = "pool_windows",
    /// A good dense metric is not refitted to fewer draws than dimensions.
    KeepGoodMetric = "keep_good_metric",
    /// A low-rank fit takes the leading motions out before it fits the diagonal.
    RemoveLeadingMotions = "remove_leading_motions",
    /// The choice of a metric discounts the stretches that chance can explain.
    DiscountStretches = "discount_stretches",

    // The schedule.
    /// Early windows take few transitions per draw.
    CapEarlyDraws = "cap_early_draws",
    /// Warm-up ends once the metric has settled.
    EndEarly = "end_early",
    /// It ends sooner still if a rotation has lasted.
    EndSoonerOnRotation = "end_sooner_on_rotation",
    /// Many draws that find a metric good settle it, however noisy its fit.
    SettleByDraws = "settle_by_draws",
    /// The last window is run again if the moves changed just before its end.
    ProveLastMoves = "prove_last_moves",

    // The pace.
    /// The first step is shorter in many dimensions.
    ShortFirstStep = "short_first_step",
    /// A divergence hardly damps the step's further updates.
    StayQuickOnDivergence = "stay_quick_on_divergence",
    /// A new metric lifts a step that has collapsed.
    ReviveStep = "revive_step",
    /// Correlated draws are spaced further apart.
    SpaceDraws = "space_draws",
    /// Draws of one whole transition must be more correlated for that.
    SpareSingleSteps = "spare_single_steps",
    /// Draws of few transitions are lengthened by less than their correlation time.
    CreditMomentum = "credit_momentum",
    /// A transition that is a whole draw takes fresh momentum.
    FreshMomentum = "fresh_momentum",
    /// The uniform of the accept step persists, which groups rejections.
    PersistentUniform = "persistent_uniform",
    /// Retries are dropped if they seldom succeed.
    DropRetries = "drop_retries",
    /// A nearly normal posterior is sampled by rotations.
    Rotations = "rotations",
    /// A rotation of two stages is tried when that of one has failed.
    SecondStage = "second_stage",
    /// No rotation is tried where the frequencies are far from a standard normal's.
    RotateOnlyNearNormal = "rotate_only_near_normal",
    /// A rotation may have fewer rejections in few dimensions.
    StrictInFewDimensions = "strict_in_few_dimensions",
    /// The gradients' mean corrects a rotation's centre.
    CorrectCentre = "correct_centre",

    // Whitened effects.
    /// A slow warm-up tries to whiten the effects that its program has.
    WhitenEffects = "whiten_effects",
    /// Effects that multiply one another are whitened only if learned coordinates have failed.
    ProductsLast = "products_last",
    /// A whitened chain with many scales looks for no further coordinates.
    NoLayersOnManyScales = "no_layers_on_many_scales",
    /// The anchor is sought on an average over draws of the effects, and not at their means.
    SmoothAnchor = "smooth_anchor",
    /// Other modes of the scales are sought with the effects whitened.
    MarginalModes = "marginal_modes",
    /// A whitened chain that is slow gets a new anchor from its draws.
    AnchorAtDraws = "anchor_at_draws",
    /// The other parameters are straightened by their profiles.
    StraightenScales = "straighten_scales",
    /// Along a profile, the rest of them follow their regression on it.
    FollowProfiles = "follow_profiles",
    /// Where no dense metric pays, the other parameters get one of their own.
    BlockMetric = "block_metric",
    /// If they are few, it also has the directions in which the effects follow them.
    CoupledMetric = "coupled_metric",
    /// The gradients' mean corrects the centre about which tails are sought.
    CorrectTailCentre = "correct_tail_centre",

    // Learned coordinates.
    /// A slow warm-up looks for coordinates that take its funnels out.
    LearnCoordinates = "learn_coordinates",
    /// A warm-up that is still slow looks again.
    SearchAgain = "search_again",
    /// A very slow one tries the same drivers again.
    RepeatDrivers = "repeat_drivers",
    /// A positive parameter needs less evidence to be a driver, and others then need more.
    FavourPositiveDrivers = "favour_positive_drivers",
    /// Beside several positive drivers, no other is kept.
    OnlyPositiveDrivers = "only_positive_drivers",
    /// A non-centred form is centred first.
    Recentre = "recentre",
    /// The basis's flat directions are checked against the density, and shortened.
    ShortenFlatBasis = "shorten_flat_basis",
    /// One more probe refines the first guess at the basis's widths.
    RefineWidths = "refine_widths",
    /// The walks are made again if they began far from the drivers' centres.
    WalkAgain = "walk_again",

    // Thin tails.
    /// Tails are sought along single parameters.
    TailsAlongParameters = "tails_along_parameters",
    /// Tails are sought from remote points in random directions.
    TailsAtRandom = "tails_at_random",
    /// Ridges are followed outwards.
    TailsAlongRidges = "tails_along_ridges",
    /// The bulk is blown up, to find a part that is wider in many directions.
    WiderParts = "wider_parts",
    /// A tail is credited with the widening of the other directions along it.
    CreditWidening = "credit_widening",
    /// Low but level stretches are followed too.
    Shelves = "shelves",
    /// A tail's direction is taken from its far end.
    AimAtFarEnd = "aim_at_far_end",
    /// Coordinates are learned along a tail that curves.
    StraightenTails = "straighten_tails",
    /// A metric that never settles makes the chain wary.
    WaryIfUnsettled = "wary_if_unsettled",
    /// A wary chain leaps between the bulk and its tails.
    Leaps = "leaps",
    /// A wary chain keeps its momentum for longer.
    LongMomentum = "long_momentum",
    /// A wary chain's draws are longer.
    LongDraws = "long_draws",
}

impl Rule {
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.name() == name)
    }
}

/// The rules of one warm-up: which are off, and which have come into play. By default all are on.
#[derive(Default)]
pub struct Rules {
    /// Both have a bit for each rule.
    off: u128,
    used: Cell<u128>,
}

impl Rules {
    pub fn without(off: &[Rule]) -> Self {
        Self { off: off.iter().fold(0, |bits, &rule| bits | bit(rule)), used: Cell::new(0) }
    }

    pub fn is_on(&self, rule: Rule) -> bool {
        self.off & bit(rule) == 0
    }

    /// The same, and it notes that it has come into play, so ask it last in a condition.
    pub fn uses(&self, rule: Rule) -> bool {
        let is_on = self.is_on(rule);
        if is_on {
            self.used.set(self.used.get() | bit(rule));
        }
        is_on
    }

    /// If not, switching the rule off would have changed nothing.
    pub fn has_used(&self, rule: Rule) -> bool {
        self.used.get() & bit(rule) != 0
    }
}

const _: () = assert!(Rule::ALL.len() <= u128::BITS as usize);

fn bit(rule: Rule) -> u128 {
    1 << rule as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_rule_has_a_name_of_its_own() {
        for &rule in Rule::ALL {
            assert_eq!(Rule::from_name(rule.name()), Some(rule));
        }
        assert_eq!(Rule::from_name("rotation"), None);
    }

    #[test]
    fn only_the_rules_that_are_on_and_were_asked_for_count_as_used() {
        let rules = Rules::without(&[Rule::Scouts]);
        assert!(!rules.uses(Rule::Scouts) && rules.uses(Rule::Leaps));
        assert!(Rule::ALL.iter().all(|&rule| rules.has_used(rule) == (rule == Rule::Leaps)));
    }
}
