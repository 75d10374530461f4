# Three normals with ordered means on MASS's galaxies, beside tempered sequential Monte Carlo in
# plain R. The reference samples free labels from the prior onwards, and sorts each draw's means.
# Usage: Rscript galaxies.R [SEEDS] [REFERENCE_RUNS]

source("common.R")
source("marginal-models.R")

y <- MASS::galaxies / 1000

# A particle is a row: three means, three log sds, and three logs of weights before they are scaled.
log_prior <- function(x) {
  rowSums(stats::dnorm(x[, 1:3], 20, 10, log = TRUE) + stats::dnorm(x[, 4:6], 0.5, 1, log = TRUE) +
            x[, 7:9] - exp(x[, 7:9]))
}

log_likelihood <- function(x) {
  weights <- exp(x[, 7:9]) / rowSums(exp(x[, 7:9]))
  rows <- rep(y, each = nrow(x))
  total <- 1e-300
  for (k in 1:3) {
    precision <- exp(-x[, 3 + k])
    total <- total + weights[, k] * precision * exp(-((rows - x[, k]) * precision)^2 / 2)
  }
  rowSums(matrix(log(total), nrow(x)))
}

# Random-walk moves of one column at a time, whose sizes span two decades.
moved <- function(x, heat, moves) {
  height <- function(x) heat * log_likelihood(x) + log_prior(x)
  now <- height(x)
  for (j in rep_len(1:9, moves)) {
    proposal <- x
    size <- exp(stats::runif(nrow(x), -2, if (j <= 3) 2.5 else 0.7))
    proposal[, j] <- x[, j] + size * stats::rnorm(nrow(x))
    there <- height(proposal)
    taken <- which(log(stats::runif(nrow(x))) < there - now)
    x[taken, ] <- proposal[taken, ]
    now[taken] <- there[taken]
  }
  x
}

tempered_means <- function(seed, n = 4000) {
  set.seed(seed)
  x <- matrix(c(stats::rnorm(3 * n, 20, 10), stats::rnorm(3 * n, 0.5), log(stats::rexp(3 * n))), n)
  heat <- 0
  while (heat < 1) {
    fit <- log_likelihood(x)
    weights <- function(rise) exp(rise * (fit - max(fit)))
    spare <- function(rise) sum(weights(rise))^2 / sum(weights(rise)^2) / n - 0.85
    is_last <- spare(1 - heat) > 0
    rise <- if (is_last) 1 - heat else stats::uniroot(spare, c(0, 1 - heat), tol = 1e-9)$root
    heat <- if (is_last) 1 else heat + rise
    x <- moved(x[sample(n, n, TRUE, weights(rise)), ], heat, if (is_last) 200 else 45)
  }
  t(apply(x[, 1:3], 1, sort))
}

runs <- sapply(seq_len(as.numeric(argument(2, 40))), function(seed) {
  colMeans(galaxies_statistics(tempered_means(seed)))
})
reference <- cbind(mean = rowMeans(runs), se = apply(runs, 1, stats::sd) / sqrt(ncol(runs)))
print(signif(reference, 4))

show_table(do.call(rbind, lapply(seq_len(as.numeric(argument(1, 20))), function(seed) {
  run <- observe_run(atune(galaxies_model(), seed = seed))
  z <- galaxies_errors(run$value, reference)
  data.frame(seed, seconds = run$seconds, largest_z = max(abs(z)), warned = run$problems)
})))
