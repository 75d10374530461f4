//! Remainders, rounding, and the functions of half turns, with R's results at ties and edges.

use std::f64::consts::PI;

/// It has the sign of `y`.
pub fn modulo(x: f64, y: f64) -> f64 {
    let rest = x % y;
    if rest != 0.0 && (rest < 0.0) != (y < 0.0) {
        rest + y
    } else {
        rest
    }
}

pub fn quotient(x: f64, y: f64) -> f64 {
    let ratio = x / y;
    if y.is_infinite() && x.is_finite() {
        -f64::from(x * y < 0.0)
    } else if ratio.abs() < 4e15 {
        ((x - modulo(x, y)) / y).round()
    } else {
        ratio
    }
}

/// `f` of x in units of 10^-digits. The power comes in two parts, since it may overflow.
fn in_units(x: f64, digits: f64, f: impl Fn(f64) -> f64) -> f64 {
    let first = digits.clamp(-300.0, 300.0);
    let (power, more) = (10f64.powf(first.abs()), 10f64.powf(digits - first));
    if digits < 0.0 {
        f(x / power * more) * power / more
    } else {
        f(x * power * more) / power / more
    }
}

/// The nearer of the two doubles that stand for its neighbours with so many decimals.
pub fn round(x: f64, digits: f64) -> f64 {
    let digits = (digits + 0.5).floor();
    if digits == 0.0 {
        return x.round_ties_even();
    }
    if !x.is_finite() || x == 0.0 || digits + x.abs().log10() > 15.0 {
        return x;
    }
    if digits < -308.0 {
        return 0.0;
    }
    let (down, up) = (in_units(x, digits, f64::floor), in_units(x, digits, f64::ceil));
    if down != up && x - down == up - x {
        in_units(x, digits, |units| (units.floor() + 0.5).round_ties_even())
    } else if x - down < up - x {
        down
    } else {
        up
    }
}

pub fn significant(x: f64, digits: f64) -> f64 {
    let digits = digits.round().max(1.0);
    if !x.is_finite() || x == 0.0 || digits > 22.0 {
        return x;
    }
    in_units(x, digits - 1.0 - x.abs().log10().floor(), f64::round_ties_even)
}

/// sin(pi x) and cos(pi x), which are exact at multiples of a half.
pub fn half_turns(x: f64) -> (f64, f64) {
    let quarters = (2.0 * (x % 2.0)).round();
    let (sin, cos) = (PI * (x % 2.0 - 0.5 * quarters)).sin_cos();
    match quarters.rem_euclid(4.0) {
        0.0 => (sin, cos),
        1.0 => (cos, 0.0 - sin),
        2.0 => (0.0 - sin, -cos),
        _ => (-cos, sin),
    }
}
