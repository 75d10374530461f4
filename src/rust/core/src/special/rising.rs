//! The rising factorial, which is the part of the negative binomial that does not depend on its mean.

/// ln Gamma(size + count) - ln Gamma(size), and its slope in `size`. Subtracting two calls would
/// lose every digit near the Poisson limit, so Stirling's series is subtracted term by term.
#[inline(always)]
pub fn log_rising(size: f64, count: f64) -> (f64, f64) {
    let (mut low, mut high) = (size, size + count);
    let (mut ratio, mut logs, mut slope) = (1f64, 0.0, 0.0);
    while low < 10.0 {
        match ratio * (low / high) {
            // The product would underflow.
            ..1e-300 => logs += low.ln() - high.ln(),
            product => ratio = product,
        }
        slope += count / high / low;
        (low, high) = (low + 1.0, high + 1.0);
    }
    let growth = (count / low).ln_1p();
    let ((high_rest, high_slope), (low_rest, low_slope)) =
        (stirling_rest(high), stirling_rest(low));
    (
        logs + ratio.ln()
            + (low - 0.5) * growth
            + count * (high.ln() - 1.0)
            + (high_rest - low_rest),
        slope + growth + 0.5 * count / high / low + (high_slope - low_slope),
    )
}

/// What Stirling's formula leaves of ln Gamma(x), and its slope, from ten on.
pub fn stirling_rest(x: f64) -> (f64, f64) {
    let r = x.powi(-2);
    (
        (1.0 / 12.0 - r * (1.0 / 360.0 - r * (1.0 / 1260.0 - r / 1680.0))) / x,
        -r * (1.0 / 12.0 - r * (1.0 / 120.0 - r * (1.0 / 252.0 - r / 240.0))),
    )
}

#[cfg(test)]
mod tests {
    use super::log_rising;

    #[test]
    fn matches_the_product_from_tiny_sizes_to_the_poisson_limit() {
        for size in [1e-8, 0.3, 9.99, 40.0, 1e16] {
            for count in [0, 1, 7, 300] {
                let factors = (0..count).map(|k| size + f64::from(k));
                let value: f64 = factors.clone().map(f64::ln).sum();
                let slope: f64 = factors.map(f64::recip).sum();
                let ours = log_rising(size, f64::from(count));
                assert!((ours.0 - value).abs() <= 1e-10 * (1.0 + value.abs()));
                assert!((ours.1 - slope).abs() <= 1e-10 * slope);
            }
        }
    }
}
