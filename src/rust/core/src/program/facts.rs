//! What is known of a node's value before any is computed.

use super::op::Op;

#[derive(Debug, Clone, Copy)]
pub struct Facts {
    /// The value lies between these, unless it is NaN.
    pub lowest: f64,
    pub highest: f64,
    /// Finite at every input, unless it overflows.
    pub finite: bool,
    /// A product with a factor whose log is better computed directly.
    pub exponential: bool,
}

impl Facts {
    pub const UNKNOWN: Self = Self::between(f64::NEG_INFINITY, f64::INFINITY, false);

    pub const fn between(lowest: f64, highest: f64, finite: bool) -> Self {
        Self { lowest, highest, finite, exponential: false }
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

    fn is_positive(self) -> bool {
        self.finite && self.lowest > 0.0
    }

    pub fn of_map(op: Op, [x, y, z]: [Self; 3]) -> Self {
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
            Mul => signed(finite),
            Div | Recip => signed(finite && y.is_positive()),
            Square | Abs | Exp | Softplus => from_zero(f64::INFINITY, finite),
            Sqrt => from_zero(f64::INFINITY, finite && x.is_nonnegative()),
            Logistic | Phi => from_zero(1.0, finite),
            Log => any(x.is_positive()),
            Log1p => any(finite && x.is_nonnegative()),
            LogPhi | Sin | Cos | Tanh | Atan | Expm1 | Max | Min => any(finite),
            Select => any(finite && z.finite),
            _ if op.is_logical() => from_zero(1.0, finite || op == IsNan),
            _ => Self::UNKNOWN,
        };
        facts.exponential = matches!(op, Exp | Logistic | Phi)
            || (matches!(op, Mul | Div) && (x.exponential || y.exponential));
        facts
    }

    /// The result of a comparison, if these ranges settle it.
    pub fn decide(op: Op, x: Self, y: Self) -> Option<bool> {
        match op {
            _ if !(x.finite && y.finite) => None,
            Op::IsNan => Some(false),
            Op::Less | Op::AtMost if x.highest < y.lowest => Some(true),
            Op::Less if x.lowest >= y.highest => Some(false),
            Op::AtMost if x.highest <= y.lowest => Some(true),
            Op::AtMost | Op::Equal if x.lowest > y.highest => Some(false),
            _ => None,
        }
    }
}
