//! What is known of a node's value before any is computed.

use super::op::Op;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Facts {
    /// The value lies between these, unless it is NaN.
    pub lowest: f64,
    pub highest: f64,
    /// Finite at every input, unless it overflows.
    pub finite: bool,
    /// Above zero, unless it is NaN or underflows.
    above_zero: bool,
    /// Exponentials can make it overflow at inputs that a sampler may try.
    overflows: bool,
    /// Such an overflow can make it NaN.
    fragile: bool,
    /// A product with a factor whose log is better computed directly.
    pub exponential: bool,
}

impl Facts {
    pub const UNKNOWN: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY, false);

    pub const fn between(lowest: f64, highest: f64, finite: bool) -> Self {
        let above_zero = lowest > 0.0;
        Self {
            lowest,
            highest,
            finite,
            above_zero,
            overflows: false,
            fragile: false,
            exponential: false,
        }
    }

    /// Strictly between two bounds.
    pub fn inside(lower: f64, upper: f64) -> Self {
        let inward = |end: f64, towards: f64| libm::nextafter(end, towards);
        Self::between(inward(lower, upper), inward(upper, lower), true)
    }

    pub fn of_constant(value: f64) -> Self {
        if value.is_nan() {
            Self::UNKNOWN
        } else {
            Self::between(value, value, value.is_finite())
        }
    }

    pub fn is_nonnegative(self) -> bool {
        self.lowest >= 0.0
    }

    /// Unless it overflows or underflows.
    pub fn is_positive(self) -> bool {
        self.finite && self.above_zero
    }

    /// Whether it is a number even where exponentials overflow.
    pub fn is_number(self) -> bool {
        self.finite && !self.fragile
    }

    pub fn of_map(op: Op, arguments @ [x, y, z]: [Self; 3]) -> Self {
        use Op::*;
        let finite = x.finite && y.finite;
        let from_zero = |highest: f64, finite| Self::between(0.0, highest, finite);
        let any = |finite| Self { finite, ..Self::UNKNOWN };
        let signed = |finite| match x.is_nonnegative() && y.is_nonnegative() {
            true => from_zero(f64::INFINITY, finite),
            false => any(finite),
        };
        let mut facts = match op {
            Add => Self::between(x.lowest + y.lowest, x.highest + y.highest, finite),
            Sub => Self::between(x.lowest - y.highest, x.highest - y.lowest, finite),
            Neg => Self::between(-x.highest, -x.lowest, finite),
            // A product of chances is a chance.
            Mul if [x, y].iter().all(|it| it.is_nonnegative() && it.highest <= 1.0) => {
                from_zero(1.0, finite)
            }
            Mul => signed(finite),
            Div | Recip => signed(finite && y.is_positive()),
            Square | Abs | Exp | Softplus | Log1pSquare => from_zero(f64::INFINITY, finite),
            Sqrt => from_zero(f64::INFINITY, finite && x.is_nonnegative()),
            Pow if x.is_positive() => from_zero(f64::INFINITY, finite),
            Logistic | Phi => from_zero(1.0, finite),
            Log => any(x.is_positive()),
            Log1p => any(finite && x.is_nonnegative()),
            Max => Self::between(x.lowest.max(y.lowest), x.highest.max(y.highest), finite),
            Min => Self::between(x.lowest.min(y.lowest), x.highest.min(y.highest), finite),
            LogPhi | Sin | Cos | Tanh | Atan | Expm1 => any(finite),
            Select => {
                Self::between(y.lowest.min(z.lowest), y.highest.max(z.highest), finite && z.finite)
            }
            _ if op.is_logical() => from_zero(1.0, finite || op.is_test()),
            _ => Self::UNKNOWN,
        };
        facts.above_zero |= match op {
            Exp | Softplus | Logistic | Phi => finite,
            Add => (x.above_zero || y.above_zero) && x.is_nonnegative() && y.is_nonnegative(),
            Mul | Min | Square | Sqrt | Abs => x.above_zero && y.above_zero,
            Div | Recip => x.above_zero && y.is_positive(),
            Pow => x.is_positive() && finite,
            Max => x.above_zero || y.above_zero,
            Select => y.above_zero && z.above_zero,
            _ => false,
        };
        facts.exponential = matches!(op, Exp | Logistic | Phi)
            || (matches!(op, Mul | Div) && (x.exponential || y.exponential));
        // A divisor, or the argument of a log, may have underflowed to zero.
        let vanishes = |facts: Self| facts.lowest <= 0.0 && facts.highest >= 0.0;
        facts.overflows = match op {
            Exp | Expm1 | Pow => true,
            Div | Recip | Log => x.overflows || vanishes(y),
            Logistic | Phi | Sin | Cos | Tanh | Atan => false,
            _ => !op.is_logical() && arguments.iter().any(|facts| facts.overflows),
        };
        let makes_nan = match op {
            Add => x.overflows && y.overflows && !(x.is_nonnegative() && y.is_nonnegative()),
            Sub => x.overflows && y.overflows,
            Mul => (x.overflows && vanishes(y)) || (y.overflows && vanishes(x)),
            Div => {
                (x.overflows && y.overflows) || (x.is_nonnegative() && vanishes(x) && vanishes(y))
            }
            Sin | Cos => x.overflows,
            _ => false,
        };
        facts.fragile = !op.is_test() && (makes_nan || arguments.iter().any(|facts| facts.fragile));
        facts
    }

    /// Those of a constant plus weighted terms.
    pub fn of_sum(offset: f64, terms: impl Iterator<Item = (Self, f64)>) -> Self {
        terms.fold(Self::of_constant(offset), |sum, (term, weight)| {
            let size = Self::of_constant(weight.abs());
            let term = Self::of_map(Op::Mul, [size, term, size]);
            Self::of_map(if weight < 0.0 { Op::Sub } else { Op::Add }, [sum, term, sum])
        })
    }

    /// The result of a comparison, if these ranges settle it.
    pub fn decide(op: Op, x: Self, y: Self) -> Option<bool> {
        match op {
            Op::Or if (x.finite && x.lowest > 0.0) || (y.finite && y.lowest > 0.0) => Some(true),
            // These two guard formulas which overflow as R's functions do.
            Op::NotFinite if x.finite => Some(false),
            Op::Outside
                if x.is_positive() && (x.highest < y.lowest || y.lowest == f64::INFINITY) =>
            {
                Some(false)
            }
            _ if !(x.is_number() && y.is_number()) => None,
            Op::IsNan | Op::IsNotNumber => Some(false),
            Op::Less | Op::AtMost if x.highest < y.lowest => Some(true),
            Op::Less if x.lowest >= y.highest => Some(false),
            Op::AtMost if x.highest <= y.lowest => Some(true),
            Op::AtMost | Op::Equal if x.lowest > y.highest => Some(false),
            _ => None,
        }
    }
}

/// The facts of each node of a graph. The nodes of a vector mostly have the same, and share them.
#[derive(Default)]
pub struct FactTable {
    places: Vec<u32>,
    distinct: Vec<Facts>,
}

impl FactTable {
    pub fn of(&self, node: u32) -> Facts {
        self.distinct[self.places[node as usize] as usize]
    }

    pub fn push(&mut self, facts: Facts) {
        // Constants may lie between them, so the node before the last is tried too.
        let mut recent = self.places.iter().rev().take(2).copied();
        let place = recent.find(|&place| self.distinct[place as usize] == facts);
        self.places.push(place.unwrap_or(self.distinct.len() as u32));
        if place.is_none() {
            self.distinct.push(facts);
        }
    }

    /// Nothing is known of the nodes that are added, up to this count.
    pub fn fill(&mut self, count: usize) {
        (self.places.len()..count).for_each(|_| self.push(Facts::UNKNOWN));
    }
}
