//! Fits a straightener to the profile of a log density along one coordinate.

use crate::coordinates::straightener::Straightener;
use crate::Result;

/// A profile runs this far down on both sides.
const FALL: f64 = 9.0;
/// A step that loses more is shortened, so that a spline can follow the profile.
const MOST_LOSS: f64 = 3.0;
const TRIES: usize = 60;

pub struct Profile {
    /// The coordinate at the mode, and the log density there.
    pub centre: f64,
    pub top: f64,
    pub first_step: f64,
    /// A side ends at a cliff that would need a shorter one.
    pub shortest_step: f64,
    pub longest_step: f64,
}

impl Profile {
    /// `height_at` gives the log density. `None` if that is finite at too few places.
    pub fn straightener(
        &self,
        mut height_at: impl FnMut(f64) -> Result<f64>,
    ) -> Result<Option<Straightener>> {
        let mut points = vec![(self.centre, self.top)];
        for side in [1.0, -1.0] {
            let mut step = self.first_step;
            for _ in 0..TRIES {
                let (last, height) = points[points.len() - 1];
                if step < self.shortest_step {
                    break;
                }
                let at = last + side * step;
                let next = height_at(at)?;
                if !next.is_finite() || next < height - MOST_LOSS {
                    step *= 0.4;
                    continue;
                }
                points.push((at, next));
                if next < self.top - FALL {
                    break;
                }
                step =
                    (step * (1.0 / (height - next).abs()).clamp(0.7, 2.5)).min(self.longest_step);
            }
            points.sort_by(|a, b| b.0.total_cmp(&a.0));
        }
        points.reverse();
        let (places, heights): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
        Ok((places.len() > 3).then(|| Straightener::through(places, &heights)))
    }
}
