years <- withr::with_seed(1, {
  data <- expand.grid(time = -3:3, g = factor(1:15))
  eta <- rnorm(15)[data$g] + data$time * rnorm(15, 0, 0.7)[data$g]
  cbind(data, year = 2015 + data$time, y = eta + rnorm(105), n = rpois(105, exp(1 + eta / 2)))
})

test_that("a slope on the year costs what a centred one does", {
  cost <- function(formula, family) {
    fit <- expect_silent(atune(model_glm(formula, years, family), chains = 2, seed = 1))
    sum(gradient_counts(fit)[c("warmup", "sampling")])
  }
  expect_lt(cost(y ~ year + (year | g), gaussian()), 3 * cost(y ~ time + (time | g), gaussian()))
  expect_lt(cost(y ~ year + (year || g), gaussian()), 3 * cost(y ~ time + (time || g), gaussian()))
  expect_lt(cost(n ~ year + (year | g), poisson()), 3 * cost(n ~ time + (time | g), poisson()))
})

test_that("the mode in which only one of two far slopes differs is found", {
  data <- transform(rbind(years, transform(years, y = y + cos(n))), f = gl(2, 105))
  model <- model_glm(y ~ year * f + (year * f | g), data)
  centre <- own_scales(model, t(numeric(length(model$parameters))))
  expect_gt(centre[model$parameters == "sd_g[year]"], 0.3)
})

test_that("priors at zero that flatten the groups' slopes are named", {
  model <- model_glm(y ~ year + (year | g), years, prior_sd = prior_exponential(1))
  expect_warning(
    quick(model, warmup = 200), "pins `sd_g[year]`", fixed = TRUE, class = "atune_prior_warning"
  )
})

test_that("no remote point has a higher density than the bulk", {
  withr::local_seed(1)
  for (formula in c(y ~ time + (time | g), y ~ year + (year | g))) {
    model <- model_glm(formula, years)
    centre <- numeric(length(model$parameters))
    remote <- function(k) replace(centre, sample(3:6, 2), rnorm(2, 0, 10 * (1 + k %% 10)))
    heights <- densities_at(core_spec(model), c(list(centre), lapply(1:1000, remote)))
    expect_lt(max(heights[-1], na.rm = TRUE), heights[1] + 2)
  }
})

test_that("a multilevel density has all its constants", {
  data <- transform(years[1:28, ], u = sin(1:28), w = rep(1:2, 14))
  sds <- c(0.5, 1, 2)
  correlations <- c(0.2, -0.3, 0.4)
  effects <- matrix(cos(1:12) / 3, 4, byrow = TRUE)
  shape <- diag(3)
  shape[upper.tri(shape)] <- shape[lower.tri(shape)] <- correlations
  covariance <- shape * outer(sds, sds)
  eta <- 0.3 + 0.1 * data$time + rowSums(cbind(1, data$time, data$u) * effects[data$g, ])
  # For three columns and the shape 2, the determinant integrates to 3 pi^2 / 16.
  shared <- log(det(shape) / (3 * pi^2 / 16)) -
    sum(mahalanobis(effects, numeric(3), covariance)) / 2 - 2 * log(det(2 * pi * covariance)) +
    sum(dnorm(sds, 1, 2, TRUE) - pnorm(0.5, log.p = TRUE)) +
    sum(dt(c(0.3, 0.1) / 4, 5, log = TRUE) - log(4))
  cases <- list(
    list("y", gaussian(), dnorm(data$y, eta, 1.5 / sqrt(data$w), TRUE)),
    list("y", student_t(3), data$w * (dt((data$y - eta) / 1.5, 3, log = TRUE) - log(1.5))),
    list("n", negative_binomial(), data$w * dnbinom(data$n, 1.5, mu = exp(eta), log = TRUE)),
    list("exp(y)", Gamma("log"), data$w * dgamma(exp(data$y), 1.5, 1.5 / exp(eta), log = TRUE)),
    list("plogis(y)", beta_regression(),
         data$w * dbeta(plogis(data$y), 1.5 * plogis(eta), 1.5 * plogis(-eta), log = TRUE)),
    list("findInterval(y, 0:1)", ordered_logistic(), data$w * log(
      plogis(c(-0.75, 0.75, Inf)[findInterval(data$y, 0:1) + 1] - eta) -
        plogis(c(-Inf, -0.75, 0.75)[findInterval(data$y, 0:1) + 1] - eta)
    ))
  )
  for (case in cases) {
    make <- function(terms, ...) {
      model_glm(
        reformulate(terms, str2lang(case[[1]])), data, case[[2]], prior_student_t(5, 0, 4),
        prior_aux = prior_cauchy(0, 3), weights = w, ...
      )
    }
    model <- make("time + (time + u | g)", prior_sd = prior_normal(1, 2), prior_cor = prior_lkj(2))
    own <- log(2 * dcauchy(1.5, 0, 3))
    expect_equal(
      densities_at(own_scale_spec(model), list(c(0.3, 0.1, 1.5, sds, correlations, t(effects)))),
      sum(case[[3]]) + shared + own
    )
    flat <- make("time + offset(eta - 0.3 - 0.1 * time)")
    expect_equal(
      c(log_density(flat, c(0.3, 0.1, 1.5))),
      sum(case[[3]], own, dt(c(0.3, 0.1) / 4, 5, log = TRUE) - log(4))
    )
  }
})
