//! A whitened posterior, averaged over two opposite draws of its effects.
//!
//! Where the effects are not quite normal, the mode of the density itself lies beside the bulk of
//! the other parameters, and the further the more effects there are. That of the average does not.

use crate::coordinates::bounds::Bounds;
use crate::linalg::add_scaled;
use crate::posterior::{Point, Posterior};
use crate::target::{Target, Traits};
use crate::Result;

struct Smoothed<'a, 'b> {
    posterior: &'a mut Posterior<'b>,
    noise: Option<&'a [f64]>,
    point: Point,
}

/// Runs `work` on the average at a position plus and minus the `noise`, if there is any.
pub fn smoothed<T>(
    posterior: &mut Posterior,
    noise: Option<&[f64]>,
    work: impl FnOnce(&mut Posterior) -> T,
) -> T {
    let (bounds, watch) = (Bounds::free(posterior.dim()), posterior.watch);
    let mut target = Smoothed { point: Point::at(vec![0.0; posterior.dim()]), posterior, noise };
    work(&mut Posterior::new(&mut target, &bounds, watch))
}

impl Target for Smoothed<'_, '_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let mut mean = 0.0;
        gradient.fill(0.0);
        let sides: &[f64] = if self.noise.is_some() { &[1.0, -1.0] } else { &[0.0] };
        let share = 1.0 / sides.len() as f64;
        for &side in sides {
            self.point.position.copy_from_slice(x);
            self.noise.inspect(|noise| add_scaled(&mut self.point.position, side, noise));
            // Effects that are left as they are have a funnel's neck at zero, which would trap a climb.
            if !self.posterior.evaluate(&mut self.point)? || self.posterior.lacked_factor() {
                return Ok(f64::NEG_INFINITY);
            }
            mean += share * self.point.log_density;
            add_scaled(gradient, share, &self.point.gradient);
        }
        Ok(mean)
    }

    fn traits(&self) -> Traits {
        Traits::new(self.posterior.traits.operations)
    }
}
