# What a record's formulas use beyond base R, as it works on plain numbers. The compiler has a rule
# for each, so one formula serves both.

# `otherwise` where `test` holds, and else `value`. Unlike `ifelse()`, it recycles all three.
unless <- function(test, otherwise, value) {
  ifelse(rep_len(test, max(length(test), length(otherwise), length(value))), otherwise, value)
}

# The same for a `doubt` that holds only at rare edges. A program runs as if it did not, and starts
# again with care where it does. So the optimiser sees a plain formula.
rarely <- function(doubt, careful, plain) unless(doubt, careful, plain)

# R's own log density. In a program it is the core's operation of that name, which is slow, and
# right at every edge.
careful_density <- function(name, x, ...) {
  switch(name,
    dgamma = stats::dgamma(x, ..1, scale = ..2, log = TRUE),
    dnbinom_mu = stats::dnbinom(x, ..1, mu = ..2, log = TRUE),
    getExportedValue("stats", name)(x, ..., log = TRUE)
  )
}

# The data of a discrete distribution. A user's density must not compute them from parameters.
known_count <- function(x, what = "value") x

# Past these, the terms of a plain formula cancel to fewer than eight decimals.
largest_plain_shape <- 1e5
largest_plain_count <- 1e7

not_whole <- function(x) abs(x - round(x)) > 1e-7 * pmax(1, abs(x))

odd_count <- function(x) is.na(x) | x < 0 | x > largest_plain_count | not_whole(x)

# Each of these is one operation of the core.
softplus <- function(x) pmax(x, 0) + log1p(exp(-abs(x)))
log1p_square <- function(x) ifelse(abs(x) > 1e150, 2 * log(abs(x)), log1p(x^2))
log1mexp <- function(x) stats::pexp(ifelse(x > 0, NaN, -x), log.p = TRUE)
logistic <- function(x) stats::plogis(x)
phi <- function(x) stats::pnorm(x)
log_phi <- function(x) stats::pnorm(x, log.p = TRUE)
probit <- function(x) stats::qnorm(x)
probit_of_log <- function(x) stats::qnorm(x, log.p = TRUE)
xlogy <- function(x, y) ifelse(x == 0 & y >= 0, 0, x * log(y))
log_rising <- function(x, y) ifelse(y == 0 & x > 0, 0, lgamma(y) - lbeta(x, y))
gamma_below <- function(x, y) stats::pgamma(x, y, log.p = TRUE)
gamma_above <- function(x, y) stats::pgamma(x, y, lower.tail = FALSE, log.p = TRUE)
beta_below <- function(x, y, z) stats::pbeta(x, y, z, log.p = TRUE)
beta_above <- function(x, y, z) stats::pbeta(x, y, z, lower.tail = FALSE, log.p = TRUE)
beta_below_logit <- function(x, y, z) {
  unless(x > 0, beta_above(logistic(-x), z, y), beta_below(logistic(x), y, z))
}
gamma_quantile_below <- function(x, y) stats::qgamma(x, y, log.p = TRUE)
gamma_quantile_above <- function(x, y) stats::qgamma(x, y, lower.tail = FALSE, log.p = TRUE)
beta_quantile_logit <- function(x, y, z) {
  log(stats::qbeta(x, y, z, log.p = TRUE) / stats::qbeta(x, z, y, lower.tail = FALSE, log.p = TRUE))
}
noncentral_gamma <- function(x, y, z) log(2) + stats::dchisq(2 * x, 2 * y, 2 * z, log = TRUE)
noncentral_gamma_below <- function(x, y, z) stats::pchisq(2 * x, 2 * y, 2 * z, log.p = TRUE)
noncentral_gamma_above <- function(x, y, z) stats::pchisq(2 * x, 2 * y, 2 * z, FALSE, TRUE)
# R warns of these two where a chance rounds to one.
noncentral_student <- function(x, y, z) suppressWarnings(stats::dt(x, y, z, log = TRUE))
noncentral_student_below <- function(x, y, z) suppressWarnings(stats::pt(x, y, z, log.p = TRUE))
outside <- function(x, y) is.na(x) | x <= 0 | x >= y
not_finite <- function(x) !is.finite(x)
