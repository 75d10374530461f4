# The noncentral distributions. dist-records.R says what a record holds.

# A quantile from a record's tails: by halving on the scale that `unfold` takes to its support, and
# then by one step of Newton's, which gives a program the slopes.
searched_quantile <- function(name, unfold, p, arguments, lower, on_log) {
  record <- noncentral_distributions[[name]]
  wanted <- log_chance(p, on_log)
  sign <- if (lower) 1 else -1
  place <- 0
  for (step in 2^(4:-24)) {
    is_short <- log_tail_of(record, unfold(place), arguments, lower) < wanted
    place <- place + sign * unless(is_short, step, -step)
  }
  near <- unfold(place)
  tail <- log_tail_of(record, near, arguments, lower)
  value <- near + sign * (wanted - tail) * exp(tail - log_density_of(record, near, arguments))
  unless(wanted == 0, unfold(sign * Inf), unless(wanted == -Inf, unfold(-sign * Inf), value))
}

noncentral_distributions <- list(
  noncentral_chi_squared = list(
    parameters = c(df = "positive", ncp = "positive"), support = "positive",
    mean = function(df, ncp) df + ncp,
    spread = function(df, ncp) sqrt(2 * df + 4 * ncp),
    log_density = function(x, df, ncp) noncentral_gamma(x / 2, df / 2, ncp / 2) - log(2),
    log_tail = function(q, df, ncp, lower) {
      (if (lower) noncentral_gamma_below else noncentral_gamma_above)(q / 2, df / 2, ncp / 2)
    },
    quantile = function(p, df, ncp, lower, on_log) {
      unfold <- function(place) exp(place)
      searched_quantile("noncentral_chi_squared", unfold, p, list(df, ncp), lower, on_log)
    },
    draw = function(n, df, ncp) stats::rchisq(n, df, ncp)
  ),
  # A normal with this location and scale, over the root of a chi-squared per degree of freedom.
  noncentral_t = list(
    parameters = c(df = "positive", location = "real", scale = "positive"), support = "real",
    mean = function(df, location, scale) location,
    spread = function(df, location, scale) scale + abs(location) / sqrt(df),
    log_density = function(x, df, location, scale) {
      noncentral_student(x / scale, df, location / scale) - log(scale)
    },
    log_tail = function(q, df, location, scale, lower) {
      signed <- if (lower) scale else -scale
      noncentral_student_below(q / signed, df, location / signed)
    },
    quantile = function(p, df, location, scale, lower, on_log) {
      unfold <- function(place) sinh(place)
      standard <- list(df, location / scale, 1)
      scale * searched_quantile("noncentral_t", unfold, p, standard, lower, on_log)
    },
    draw = function(n, df, location, scale) {
      stats::rnorm(n, location, scale) / sqrt(stats::rchisq(n, df) / df)
    }
  )
)
