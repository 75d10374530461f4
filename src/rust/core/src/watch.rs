//! How long computations report progress and learn that they should stop.

use crate::Result;

pub trait Watch {
    /// Fails with [`crate::Error::Stopped`] once the work should end. Cheap enough for hot loops.
    fn check(&self) -> Result<()>;

    /// Reports the fraction of warm-up that is done.
    fn warmed(&self, _fraction: f64) {}
}

/// Never stops anything.
pub struct Unwatched;

impl Watch for Unwatched {
    fn check(&self) -> Result<()> {
        Ok(())
    }
}
