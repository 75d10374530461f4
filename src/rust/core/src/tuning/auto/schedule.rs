//! How the iterations of a warm-up are spent.

use crate::tuning::policy::{Rule, Rules, POLICY};
use crate::tuning::{windows, Stage};

/// The iterations of a whole warm-up, which all the coordinates that it tries share.
pub struct Schedule {
    total: usize,
    done: usize,
    /// The windows that each end with a new metric. The rest of the iterations measure the last one.
    lengths: Vec<usize>,
    /// The windows that have been run.
    pub stages: Vec<Stage>,
}

impl Schedule {
    pub fn new(total: usize) -> Self {
        let policy = POLICY.schedule;
        let learning = (total as f64 * (1.0 - policy.last_share)) as usize;
        let lengths = windows(learning, &policy.shares, policy.shortest_window);
        Self { total, done: 0, lengths, stages: Vec::new() }
    }

    pub fn total(&self) -> usize {
        self.total
    }

    pub fn left(&self) -> usize {
        self.total - self.done
    }

    /// Counts an iteration, and returns the share of all that is done.
    pub fn advance(&mut self) -> f64 {
        self.done += 1;
        self.done as f64 / self.total as f64
    }

    fn left_to_learn(&self) -> usize {
        self.lengths.iter().sum::<usize>().saturating_sub(self.done)
    }

    /// The length of the next window for coordinates that have had so many. `None` once the time
    /// for learning is over.
    pub fn next_window(&self, had: usize) -> Option<usize> {
        let length = self.lengths.get(had).or(self.lengths.last())?;
        let left = self.left_to_learn();
        (left >= POLICY.schedule.shortest_window).then_some(left.min(*length))
    }

    /// The first windows, after which coordinates are judged.
    pub fn pilot(&self) -> Vec<usize> {
        self.lengths.iter().copied().take(POLICY.schedule.pilot_windows).collect()
    }

    fn has_room_for_pilots(&self, count: usize) -> bool {
        count * self.pilot().iter().sum::<usize>() <= self.left_to_learn()
    }

    pub fn has_room_to_search(&self) -> bool {
        self.has_room_for_pilots(POLICY.schedule.pilots_for_search)
    }

    pub fn has_room_to_whiten(&self) -> bool {
        self.has_room_for_pilots(POLICY.schedule.pilots_for_whitening)
    }

    pub fn has_room_to_straighten(&self) -> bool {
        self.has_room_for_pilots(POLICY.schedule.pilots_for_straightening)
    }

    /// Whether one more window would leave no room to straighten a tail.
    pub fn is_last_chance_to_straighten(&self) -> bool {
        self.has_room_to_straighten() && self.has_done_one_in(POLICY.schedule.straightens_after)
    }

    fn has_done_one_in(&self, parts: usize) -> bool {
        self.done * parts >= self.total
    }

    /// The length of the last window, if a settled warm-up may skip to it now.
    pub fn early_end(&self, rotated: bool, rules: &Rules) -> Option<usize> {
        let policy = POLICY.schedule;
        let (after, last) = if rotated && rules.uses(Rule::EndSoonerOnRotation) {
            (policy.ends_after_rotation, policy.early_last_rotation)
        } else {
            (policy.ends_after, policy.early_last)
        };
        let may_end = self.has_done_one_in(after) && rules.uses(Rule::EndEarly);
        may_end.then_some((self.total / last).min(self.left()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs up to `most` windows, and returns their lengths.
    fn run(schedule: &mut Schedule, most: usize) -> Vec<usize> {
        let mut lengths = Vec::new();
        while let Some(length) =
            schedule.next_window(lengths.len()).filter(|_| lengths.len() < most)
        {
            schedule.done += length;
            lengths.push(length);
        }
        lengths
    }

    #[test]
    fn windows_are_never_too_short_and_leave_room_for_the_last() {
        assert_eq!(run(&mut Schedule::new(1000), 99), [15, 25, 40, 70, 150, 250, 300]);
        for total in 0..400 {
            let mut schedule = Schedule::new(total);
            assert!(run(&mut schedule, 99).iter().all(|&length| length >= 10));
            assert!(schedule.left() as f64 >= 0.15 * total as f64);
        }
    }

    #[test]
    fn a_rotation_ends_warm_up_one_window_sooner() {
        let ends = |windows: usize| {
            let mut schedule = Schedule::new(1000);
            run(&mut schedule, windows);
            [true, false].map(|rotated| schedule.early_end(rotated, &Rules::default()))
        };
        assert_eq!(
            [ends(2), ends(3), ends(4)],
            [[None; 2], [Some(83), None], [Some(83), Some(200)]]
        );
    }

    #[test]
    fn the_last_chance_to_straighten_comes_once() {
        let chances = (0..=7).filter(|&windows| {
            let mut schedule = Schedule::new(1000);
            run(&mut schedule, windows);
            schedule.is_last_chance_to_straighten()
        });
        assert_eq!(chances.collect::<Vec<_>>(), [5]);
    }
}
