//! Which of the optimiser's passes run. Each can be switched off, and is tested against that.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Passes {
    /// Computes constants, and decides what the bounds decide.
    pub fold: bool,
    /// Computes equal values once.
    pub share: bool,
    /// Rewrites forms that overflow or lose their digits.
    pub stable: bool,
    /// Gathers additions and constant factors into sums, and takes common factors and roots out of them.
    pub linear: bool,
    /// Then pools the squared errors of rows that have the same predictor.
    pub pool: bool,
    /// Hands linear predictors under known likelihoods to the regression kernel.
    pub regression: bool,
    /// Runs like operations together as vectors.
    pub roll: bool,
    /// Runs a linear recursion in one loop, and joins the products and sums of other scalar code.
    pub recur: bool,
    /// Runs chains of vector operations a tile at a time.
    pub fuse: bool,
    /// Skips the values that a gradient does not need.
    pub prune: bool,
    /// Multiplies out the rates of equations that are at most quadratic in the state.
    pub expand: bool,
    /// Finds the effects that warm-up may whiten.
    pub effects: bool,
}

impl Passes {
    pub fn without(off: &[&str]) -> Self {
        let on = |name| !off.contains(&name);
        Self {
            fold: on("fold"),
            share: on("share"),
            stable: on("stable"),
            linear: on("linear"),
            pool: on("pool"),
            regression: on("regression"),
            roll: on("roll"),
            recur: on("recur"),
            fuse: on("fuse"),
            prune: on("prune"),
            expand: on("expand"),
            effects: on("effects"),
        }
    }
}
