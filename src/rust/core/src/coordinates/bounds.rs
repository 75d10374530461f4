//! Maps between unconstrained coordinates u and bounded parameters x.

/// The map at one coordinate, with the derivatives that the chain rule needs.
#[derive(Debug, Clone, Copy, Default)]
pub struct Mapped {
    pub value: f64,
    /// dx/du.
    pub slope: f64,
    /// The first and second derivatives of log |dx/du|.
    pub jacobian_slope: f64,
    pub jacobian_curvature: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Bound {
    pub lower: f64,
    pub upper: f64,
    /// Set if the ends lie far out on both sides of zero. Measuring from an end would lose the
    /// digits near zero, so the map is the identity there and bends only towards the ends.
    pub remote: bool,
}

impl Bound {
    pub const FREE: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(lower: f64, upper: f64) -> Self {
        Self { lower, upper, remote: false }
    }

    pub fn contains(self, x: f64) -> bool {
        self.lower < x && x < self.upper
    }

    /// The identity, a shifted exponential or a scaled logistic, by which ends are finite.
    pub fn constrain(self, u: f64) -> Mapped {
        let exponential = |end: f64, slope: f64| Mapped {
            value: end + slope,
            slope,
            jacobian_slope: 1.0,
            jacobian_curvature: 0.0,
        };
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => Mapped { value: u, slope: 1.0, ..Mapped::default() },
            _ if self.remote => self.bend(u),
            (true, false) => exponential(self.lower, u.exp()),
            (false, true) => exponential(self.upper, -u.exp()),
            (true, true) => {
                // Measuring from the nearer end keeps precision at both.
                let near = 1.0 / (1.0 + u.abs().exp());
                let offset = 2.0 * near * (0.5 * self.upper - 0.5 * self.lower);
                Mapped {
                    value: if u < 0.0 { self.lower + offset } else { self.upper - offset },
                    slope: offset * (1.0 - near),
                    jacobian_slope: (2.0 * near - 1.0) * u.signum(),
                    jacobian_curvature: -2.0 * near * (1.0 - near),
                }
            }
        }
    }

    /// x = (exp(v) - 1) / (q exp(v) + p), where v = (p + q) u, p = -1 / lower and q = 1 / upper.
    fn bend(self, u: f64) -> Mapped {
        let (p, q) = (-self.lower.recip(), self.upper.recip());
        let (rate, grown) = (p + q, ((p + q) * u).exp());
        let denominator = q * grown + p;
        let share = q * grown / denominator;
        Mapped {
            value: (rate * u).exp_m1() / denominator,
            slope: (rate / denominator).powi(2) * grown,
            jacobian_slope: rate * (1.0 - 2.0 * share),
            jacobian_curvature: -2.0 * rate * rate * share * (1.0 - share),
        }
    }

    pub fn unconstrain(self, x: f64) -> f64 {
        match (self.lower.is_finite(), self.upper.is_finite()) {
            (false, false) => x,
            _ if self.remote => {
                let rate = self.upper.recip() - self.lower.recip();
                ((-x / self.lower).ln_1p() - (-x / self.upper).ln_1p()) / rate
            }
            (true, false) => (x - self.lower).ln(),
            (false, true) => (self.upper - x).ln(),
            (true, true) => (x - self.lower).ln() - (self.upper - x).ln(),
        }
    }
}

/// The bounds of all parameters.
#[derive(Debug, Clone)]
pub struct Bounds {
    each: Vec<Bound>,
    /// The coordinates that have a finite end, so that free ones cost nothing.
    bounded: Vec<usize>,
}

impl Bounds {
    pub fn new(each: Vec<Bound>) -> Self {
        let bounded = (0..each.len()).filter(|&i| each[i] != Bound::FREE).collect();
        Self { each, bounded }
    }

    pub fn free(dim: usize) -> Self {
        Self::new(vec![Bound::FREE; dim])
    }

    pub fn dim(&self) -> usize {
        self.each.len()
    }

    pub fn each(&self) -> &[Bound] {
        &self.each
    }

    pub fn bounded(&self) -> &[usize] {
        &self.bounded
    }

    /// Fills `x`, and `maps` for each bounded coordinate. Returns false if rounding or overflow
    /// put a parameter on a bound, where models must not be asked.
    pub fn constrain_into(&self, u: &[f64], x: &mut [f64], maps: &mut [Mapped]) -> bool {
        x.copy_from_slice(u);
        let mut inside = crate::linalg::all_finite(u);
        for (&i, map) in self.bounded.iter().zip(maps) {
            *map = self.each[i].constrain(u[i]);
            x[i] = map.value;
            inside &= self.each[i].contains(map.value);
        }
        inside
    }

    pub fn constrain(&self, u: &[f64]) -> Vec<f64> {
        self.each.iter().zip(u).map(|(bound, &u)| bound.constrain(u).value).collect()
    }

    pub fn unconstrain(&self, x: &[f64]) -> Vec<f64> {
        self.each.iter().zip(x).map(|(bound, &x)| bound.unconstrain(x)).collect()
    }
}

pub fn log_jacobian(maps: &[Mapped]) -> f64 {
    maps.iter().map(|map| map.slope.abs().ln()).sum()
}
