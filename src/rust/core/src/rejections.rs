//! A sample of the proposals that a chain rejected. The draws show only where a density is finite,
//! so these show whether a compiled one has cut a region off.

/// So many are kept at which the density or its gradient is not finite, and so many others.
const MOST: [usize; 2] = [16, 2];

#[derive(Debug, Default)]
pub struct Rejections {
    /// On the bounded scale, one after another.
    pub points: Vec<f64>,
    counts: [usize; 2],
}

impl Rejections {
    pub fn wants(&self, is_finite: bool) -> bool {
        self.counts[usize::from(is_finite)] < MOST[usize::from(is_finite)]
    }

    /// It allocates, but only for the first few rejections of a run.
    pub fn push(&mut self, point: &[f64], is_finite: bool) {
        self.counts[usize::from(is_finite)] += 1;
        self.points.extend_from_slice(point);
    }
}
