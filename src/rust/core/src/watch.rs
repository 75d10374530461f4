//! How long computations report progress and learn that they should stop.

use crate::{alarm, background, Error, Result};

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

/// Stops when this thread's alarm rings.
pub struct Alarmed;

impl Watch for Alarmed {
    fn check(&self) -> Result<()> {
        // What lies between two checks may be long, so each counts as much work.
        if alarm::rings_after(200_000) {
            return Err(Error::Stopped);
        }
        Ok(())
    }
}

/// Runs matrix work of this dimension. Single products and factors of large matrices take seconds
/// and cannot be stopped, so those go to a thread that the caller can leave behind.
pub fn stoppable<T: Send + 'static>(
    dim: usize,
    watch: &dyn Watch,
    job: impl FnOnce(&dyn Watch) -> Result<T> + Send + 'static,
) -> Result<T> {
    if dim < 400 {
        return job(watch);
    }
    background::run(move || job(&Alarmed)).unwrap_or(Err(Error::Stopped))
}
