# Arguments for each record. The tests below then check the record against itself and the compiler.
distribution_arguments <- list(
  normal = list(mean = 1, sd = 2),
  cauchy = list(location = 1, scale = 2),
  logistic = list(location = 1, scale = 2),
  laplace = list(location = 1, scale = 2),
  standard_t = list(df = 4),
  student_t = list(df = 4, location = 1, scale = 2),
  uniform = list(min = -1, max = 3),
  beta = list(shape1 = 2, shape2 = 3.5),
  lognormal = list(meanlog = 0.5, sdlog = 0.4),
  exponential = list(rate = 0.7),
  gamma = list(shape = 2.5, rate = 0.7),
  chi_squared = list(df = 3),
  weibull = list(shape = 1.5, scale = 2),
  fisher = list(df1 = 5, df2 = 12),
  hazard_weibull = list(shape = 1.5, rate = 0.7),
  generalized_gamma = list(shape = 2.5, rate = 0.7, power = 1.5),
  pareto = list(shape = 2.5, min = 0.7),
  half_t_precision = list(scale = 2, df = 4),
  noncentral_chi_squared = list(df = 3, ncp = 1.5),
  noncentral_t = list(df = 6, location = 1, scale = 2),
  beta_binomial = list(size = 7, shape1 = 0.7, shape2 = 2),
  time_weibull = list(location = 0.5, shape = 1.5),
  log_logistic = list(location = 0.5, shape = 6),
  exgaussian = list(mean = 1, sd = 0.7, beta = 2),
  inverse_exponential = list(scale = 2),
  beta_with_ends = list(shape1 = 2, shape2 = 3, zero = log(0.2), one = log(0.3), between = -log(2)),
  poisson = list(lambda = 3.5),
  binomial = list(size = 7, prob = 0.3),
  geometric = list(prob = 0.3),
  negative_binomial = list(size = 2.5, mu = 4),
  logit_binomial = list(size = 7, eta = -0.4),
  probit_binomial = list(size = 7, eta = -0.4),
  cloglog_binomial = list(size = 7, eta = -0.4),
  ordered_logistic = list(location = 0.3, cutpoints = t(c(-1, 0.2, 2))),
  multivariate_normal = list(mean = c(1, -2), root = rbind(c(2, -1), c(0, 0.5))),
  multivariate_t = list(location = c(1, -2), root = rbind(c(2, -1), c(0, 0.5)), df = 5),
  multinomial = list(size = 6, prob = c(1, 3, 2)),
  lkj = list(shape = 1.5, size = 3),
  precision_t = list(location = c(1, -2), root = rbind(c(2, -1), c(0, 0.5)), df = 5),
  normal_mixture = list(mean = c(1, -2), sd = c(2, 0.5), prob = c(1, 3)),
  dirichlet = list(alpha = c(2, 1.5, 3)),
  wishart = list(rate = rbind(c(2, -1), c(-1, 1.5)), df = 4.5),
  half_t_wishart = list(scale = c(1, 0.7), df = 3),
  centred_walk = list(sd = c(1, 2)),
  conditional_bernoulli = list(prob = c(1, 3, 2, 0.5), size = 2)
)

# Their `spread` is a scale.
heavy_tailed <- c("standard_t", "student_t", "fisher", "multivariate_t", "precision_t")
# And their `mean` is a centre.
without_moments <- c(
  "cauchy", "pareto", "half_t_precision", "noncentral_t", "half_t_wishart", "inverse_exponential"
)

# For each joint record but those of counts, a box inside its support: the columns that are free,
# and their centres and half widths.
box_of <- function(name, centre) {
  switch(name,
    lkj = list(1:3, centre, 0.45), dirichlet = list(1:2, 0.3, 0.15), centred_walk = list(1:2, 0, 1),
    wishart = , half_t_wishart = list(c(1, 2, 4), c(2.5, 0.5, 3), 1),
    list(TRUE, centre, 1)
  )
}

# The integral or sum of `f` times the density, up to `end`.
expectation <- function(name, f = function(x) 1, end = Inf) {
  distribution <- distributions[[name]]
  arguments <- distribution_arguments[[name]]
  weighted <- function(x) f(x) * exp(log_density_of(distribution, x, arguments))
  values <- switch(distribution$support,
    counts = 0:400, binomial = 0:arguments$size, categories = 0:ncol(arguments$cutpoints) + 1
  )
  if (!is.null(values)) {
    return(sum(weighted(values[values <= end])))
  }
  if (name == "beta_with_ends") {
    ends <- sum(weighted(0:1)[0:1 <= end])
    return(ends + if (end > 0) integrate(weighted, 0, min(end, 1), rel.tol = 1e-10)$value else 0)
  }
  cuts <- c(quantile_of(distribution, log(c(0, 0.5, 1)), arguments, TRUE), end)
  cuts <- unique(sort(cuts[cuts <= end]))
  piece <- function(from, to) integrate(weighted, from, to, rel.tol = 1e-10)$value
  sum(mapply(piece, utils::head(cuts, -1), cuts[-1]))
}

univariate <- names(Filter(function(entry) !isTRUE(entry$is_joint), distributions))

test_that("every record has arguments here", {
  expect_setequal(names(distributions), names(distribution_arguments))
  for (name in names(distributions)) {
    expect_named(distribution_arguments[[name]], names(distributions[[name]]$parameters))
  }
})

test_that("a record's density has mass one, and its tails, moments and draws", {
  withr::local_seed(1)
  for (name in univariate) {
    distribution <- distributions[[name]]
    arguments <- distribution_arguments[[name]]
    expect_equal(expectation(name), 1, label = name)
    if (!name %in% without_moments) {
      mean <- expectation(name, identity)
      expect_equal(c(mean_of(distribution, arguments)), mean, label = name)
    }
    if (!name %in% c(heavy_tailed, without_moments)) {
      variance <- expectation(name, function(x) (x - mean)^2)
      expect_equal(c(spread_of(distribution, arguments))^2, variance, label = name)
    }
    draws <- draws_of(distribution, 2e4, arguments)
    for (end in stats::quantile(draws, c(0.02, 0.4, 0.9), type = 1, names = FALSE)) {
      below <- expectation(name, end = end)
      expect_lt(abs(mean(draws <= end) - below), 4.5 * sqrt(below * (1 - below) / 2e4) + 1e-12)
      if (!has_tails(distribution)) next
      for (lower in c(TRUE, FALSE)) {
        tail <- log_tail_of(distribution, end, arguments, lower)
        expect_equal(exp(tail), if (lower) below else 1 - below, label = name)
        expect_equal(quantile_of(distribution, tail, arguments, lower), end, label = name)
      }
    }
  }
})

test_that("a joint record's draws follow its density", {
  withr::local_seed(1)
  for (name in setdiff(names(distributions), univariate)) {
    distribution <- distributions[[name]]
    arguments <- distribution_arguments[[name]]
    draws <- draws_of(distribution, 3000, arguments)
    deviations <- t(draws) - mean_of(distribution, arguments)
    expect_zero <- function(x) expect_lt(max(abs(rowMeans(x)) / apply(x, 1, sd)) * sqrt(3000), 4.5)
    if (!name %in% without_moments) expect_zero(deviations)
    if (!name %in% c(heavy_tailed, without_moments)) {
      expect_zero(deviations^2 - spread_of(distribution, arguments)^2)
    }
    # With the right constant, one over the density within a region averages to the region's size.
    inverse <- exp(-log_density_of(distribution, draws, arguments))
    if (distribution$support == "counts") {
      ways <- if (name == "multinomial") arguments$size else choose(3, arguments$size - 1)
      expect_zero(t(inverse * (draws[, 1] == 1) - ways))
    } else {
      box <- box_of(name, mean_of(distribution, arguments))
      free <- t(draws[, box[[1]], drop = FALSE])
      is_inside <- colSums(abs(free - box[[2]]) > box[[3]]) == 0
      expect_zero(t(inverse * is_inside - (2 * box[[3]])^nrow(free)))
    }
  }
})

test_that("a record's formulas give the same in R and in a program", {
  withr::local_seed(1)
  for (name in names(distributions)) {
    distribution <- distributions[[name]]
    arguments <- distribution_arguments[[name]]
    x <- draws_of(distribution, 5, arguments)
    expect_equal(
      do.call(distribution$log_density, c(list(x), arguments)),
      log_density_of(distribution, x, arguments)
    )
    free <- which(distribution$parameters != "counts")
    is_continuous <- !distribution$support %in% c("counts", "binomial", "categories") &&
      name != "beta_with_ends"
    f <- function(p) {
      for (k in free) arguments[[k]] <- arguments[[k]] * p[[k + 1]]
      sum(log_density_of(distribution, if (is_continuous) x * p[[1]] else x, arguments))
    }
    expect_compiles(f, list(1 - seq_len(length(arguments) + 1) / 1000), label = name)
  }
})

test_that("a truncated record is the whole one, given that it lies between the cuts", {
  withr::local_seed(1)
  arguments <- list(df = 4, location = 1, scale = 2)
  above <- function(x) pt((x - 1) / 2, 4, lower.tail = FALSE)
  # The far cuts leave one part in a hundred million.
  for (cuts in list(c(0, Inf), c(270, Inf), c(-Inf, 3), c(-2, 4), c(270, 300), c(-300, -270))) {
    once <- truncated(distributions$student_t, cuts[1], cuts[2])
    twice <- truncated(truncated(distributions$student_t, cuts[1]), most = cuts[2])
    share <- function(x) (above(cuts[1]) - above(x)) / (above(cuts[1]) - above(cuts[2]))
    for (part in list(once, twice)) {
      x <- draws_of(part, 500, arguments)
      expect_gt(ks.test(share(x), "punif")$p.value, 1e-3)
      expect_equal(
        exp(log_density_of(part, x, arguments)), dt((x - 1) / 2, 4) / 2 / -diff(above(cuts)),
        tolerance = 1e-6
      )
      expect_equal(exp(log_tail_of(part, x, arguments, TRUE)), share(x), tolerance = 1e-6)
      expect_equal(quantile_of(part, log_tail_of(part, x, arguments, FALSE), arguments, FALSE), x)
      expect_identical(log_density_of(part, cuts + c(-1, 1), arguments), c(-Inf, -Inf))
    }
  }
})

test_that("truncated counts include both cuts", {
  withr::local_seed(1)
  for (cuts in list(c(1, Inf), c(2, 5), c(20, 22))) {
    part <- truncated(distributions$poisson, cuts[1], cuts[2])
    chances <- dpois(0:60, 1.5) * (0:60 >= cuts[1] & 0:60 <= cuts[2])
    chances <- chances / sum(chances)
    expect_equal(exp(log_density_of(part, 0:60, list(lambda = 1.5))), chances)
    expect_equal(exp(log_tail_of(part, 0:60, list(lambda = 1.5), TRUE)), cumsum(chances))
    seen <- tabulate(draws_of(part, 1e4, list(lambda = 1.5)) + 1, 61) / 1e4
    expect_true(all(abs(seen - chances) <= 4.5 * sqrt(chances / 1e4) + 1e-4 * (chances > 0)))
  }
})

test_that("the ex-Gaussian keeps its digits as either of its parts vanishes", {
  at <- function(x, sd, beta) distributions$exgaussian$log_density(x, 1, sd, beta)
  x <- c(-3, 0.5, 1, 6)
  for (beta in 10^-c(4, 7, 12, 100)) expect_equal(at(x, 2, beta), dnorm(x, 1, 2, log = TRUE))
  for (sd in 10^-c(6, 12, 100)) expect_equal(at(x[-1], sd, 2), dexp(x[-1] + 1, 0.5, log = TRUE))
  # The two formulas meet here.
  expect_equal(at(1, 2, 2 / 300 + 1e-6), at(1, 2, 2 / 300 - 1e-6), tolerance = 1e-8)
})

test_that("wrapped records have the moments, tails and quantiles of their draws", {
  withr::local_seed(1)
  cases <- list(
    list(inflated(distributions$poisson, FALSE), list(lambda = 1.5, extra = -0.5)),
    list(inflated(distributions$normal, TRUE), list(mean = 0.5, sd = 2, extra = -0.5)),
    list(inflated(distributions$gamma, TRUE), list(shape = 2, rate = 1, extra = 0.3)),
    list(zero_truncated(distributions$negative_binomial), list(size = 0.7, mu = 0.4)),
    list(inflated(zero_truncated(distributions$poisson), TRUE), list(lambda = 0.01, extra = 0))
  )
  for (case in cases) {
    x <- draws_of(case[[1]], 2e4, case[[2]])
    expect_average <- function(values, expected) {
      expect_lte(abs(mean(values) - expected), 4.5 * sd(values) / sqrt(2e4) + 1e-12)
    }
    mean <- mean_of(case[[1]], case[[2]])
    expect_average(x, mean)
    expect_average((x - mean)^2, spread_of(case[[1]], case[[2]])^2)
    for (lower in c(TRUE, FALSE)) {
      for (q in c(-1, 0, 1)) {
        expect_average((x <= q) == lower, exp(log_tail_of(case[[1]], q, case[[2]], lower)))
      }
      for (p in c(0.1, 0.4, 0.75)) {
        q <- quantile_of(case[[1]], log(if (lower) p else 1 - p), case[[2]], lower)
        expect_true(mean(x < q) < p + 0.015 && mean(x <= q) > p - 0.015)
      }
    }
  }
})

test_that("negative binomial quantiles are R's, and also come where R's search does not end", {
  withr::local_seed(1)
  quantile <- function(p, size, mu, lower = TRUE) {
    quantile_of(distributions$negative_binomial, log(p), list(size = size, mu = mu), lower)
  }
  p <- c(0, 1, runif(500))
  size <- exp(rnorm(502))
  mu <- exp(rnorm(502, 2, 2))
  for (lower in c(TRUE, FALSE)) {
    expect_identical(quantile(p, size, mu, lower), qnbinom(p, size, mu = mu, lower.tail = lower))
  }
  expect_equal(quantile(0.1, 0.5, 10^c(12, 80)), qgamma(0.1, 0.5, 0.5) * 10^c(12, 80))
  expect_true(all(is.na(quantile(c(NA, 0.5), 1, c(1, NA)))))
})
