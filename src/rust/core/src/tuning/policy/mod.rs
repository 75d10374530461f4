//! Every choice that the default sampler's tuner makes: its values, and its rules.
//!
//! [`POLICY`] has the values, each with its reason. None of them can make a chain sample the wrong
//! density, and none is saved with a chain. What is mathematics, or only guards against rounding,
//! stays beside its formula. [`Rule`] names the heuristics, so that each can be switched off.

/// Defines a struct and its one instance, so that each value stands beside its reason.
macro_rules! values {
    (
        $(#[$about:meta])*
        $name:ident { $($(#[$reason:meta])* $field:ident: $kind:ty = $value:expr,)* }
    ) => {
        $(#[$about])*
        pub struct $name {
            $($(#[$reason])* pub $field: $kind,)*
        }

        impl $name {
            pub const CHOSEN: Self = Self { $($field: $value,)* };
        }
    };
}

mod coordinates;
mod metric;
mod pace;
mod rules;
mod schedule;
mod start;
mod tails;

pub use rules::{Rule, Rules};

pub const POLICY: Policy = Policy::CHOSEN;

values! {
    /// The groups come in the order in which a warm-up meets them.
    Policy {
        first_point: start::FirstPointPolicy = start::FirstPointPolicy::CHOSEN,
        scales: start::ScalesPolicy = start::ScalesPolicy::CHOSEN,
        climb: start::ClimbPolicy = start::ClimbPolicy::CHOSEN,
        modes: start::ModesPolicy = start::ModesPolicy::CHOSEN,
        jumps: start::JumpsPolicy = start::JumpsPolicy::CHOSEN,
        artefacts: start::ArtefactsPolicy = start::ArtefactsPolicy::CHOSEN,
        sign: start::SignPolicy = start::SignPolicy::CHOSEN,

        schedule: schedule::SchedulePolicy = schedule::SchedulePolicy::CHOSEN,
        window: schedule::WindowPolicy = schedule::WindowPolicy::CHOSEN,
        settling: schedule::SettlingPolicy = schedule::SettlingPolicy::CHOSEN,

        laplace: metric::LaplacePolicy = metric::LaplacePolicy::CHOSEN,
        fit: metric::FitPolicy = metric::FitPolicy::CHOSEN,
        work: metric::WorkPolicy = metric::WorkPolicy::CHOSEN,
        precision: metric::PrecisionPolicy = metric::PrecisionPolicy::CHOSEN,

        step: pace::StepPolicy = pace::StepPolicy::CHOSEN,
        pace: pace::PacePolicy = pace::PacePolicy::CHOSEN,
        rotation: pace::RotationPolicy = pace::RotationPolicy::CHOSEN,
        retries: pace::RetriesPolicy = pace::RetriesPolicy::CHOSEN,

        trials: coordinates::TrialsPolicy = coordinates::TrialsPolicy::CHOSEN,
        anchor: coordinates::AnchorPolicy = coordinates::AnchorPolicy::CHOSEN,
        drivers: coordinates::DriversPolicy = coordinates::DriversPolicy::CHOSEN,
        recentring: coordinates::RecentringPolicy = coordinates::RecentringPolicy::CHOSEN,
        basis: coordinates::BasisPolicy = coordinates::BasisPolicy::CHOSEN,
        walk: coordinates::WalkPolicy = coordinates::WalkPolicy::CHOSEN,

        paths: tails::PathsPolicy = tails::PathsPolicy::CHOSEN,
        evidence: tails::EvidencePolicy = tails::EvidencePolicy::CHOSEN,
        reach: tails::ReachPolicy = tails::ReachPolicy::CHOSEN,
    }
}
