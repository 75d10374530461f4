# Leave-one-out and predictive checks of a user's own model, and labelled blocks.

set.seed(1)
y <- rnorm(25, 1)
each <- function(x) dnorm(y, x[["mu"]], log = TRUE)
reporting <- function(derived) {
  atune(model_custom(function(x) sum(each(x)), parameters = "mu", derived = derived), seed = 1)
}
fit <- reporting(function(x) list(twice = 2 * x[[1]], log_lik = each(x), y_rep = rnorm(25, x)))

test_that("loo() of derived log likelihoods is the exact one", {
  skip_if_not_installed("loo")
  skip_if_not_installed("rstantools")
  expected <- t(sapply(as.matrix(fit)[, "mu"], dnorm, x = y, log = TRUE))
  expect_equal(rstantools::log_lik(fit), expected)
  exact <- dnorm(y, (sum(y) - y) / 24, sqrt(1 + 1 / 24), log = TRUE)
  expect_equal(loo::loo(fit)$pointwise[, "elpd_loo"], exact, tolerance = 0.01)
  expect_equal(suppressWarnings(loo::waic(fit))$pointwise[, "elpd_waic"], exact, tolerance = 0.01)
  expect_error(loo::loo(reporting(function(x) c(log_lik = c(NA, each(x))))), "observation 1")
  expect_identical(dim(rstantools::log_lik(fit, draws = 10)), c(10L, 25L))
  expect_error(rstantools::log_lik(fit, newdata = data.frame(y = 1)), "only for regressions")
})

test_that("the columns are found however they are named", {
  skip_if_not_installed("rstantools")
  expected <- rstantools::log_lik(fit)
  for (derived in c(
    function(x) c(log_lik = stats::setNames(each(x), letters[1:25]), log_lik_total = 1),
    function(x) c(log_lik = stats::setNames(each(x), rep(c("a", "b"), 13)[-1])),
    function(x) stats::setNames(each(x), paste0("log_lik[", 1:25, "]"))
  )) {
    expect_equal(rstantools::log_lik(reporting(derived)), expected)
  }
  expect_error(rstantools::log_lik(reporting(NULL)), "no columns named `log_lik`")
  total <- reporting(function(x) c(log_lik = sum(each(x))))
  expect_error(rstantools::log_lik(total), "only one column")
  expect_identical(summary(total)$variable, c("mu", "log_lik"))
})

test_that("replicated data reach posterior_predict() and pp_check()", {
  skip_if_not_installed("bayesplot")
  skip_if_not_installed("rstantools")
  replicated <- rstantools::posterior_predict(fit)
  expect_equal(c(mean(replicated), var(c(replicated))), c(mean(y), 1 + 1 / 25), tolerance = 0.03)
  plot <- bayesplot::pp_check(fit, "intervals")
  expect_equal(plot$data$y_obs, y)
  expect_equal(bayesplot::pp_check(fit, "intervals", y = -y)$data$y_obs, -y)
  expect_s3_class(bayesplot::pp_check(fit, "stat_grouped", group = y > 1), "ggplot")
  expect_error(bayesplot::pp_check(fit, y = 1:3), "25 numbers")
  expect_error(bayesplot::pp_check(reporting(function(x) c(y_rep = rnorm(3)))), "no variable `y`")
})

test_that("printed summaries leave those columns out unless they are asked for", {
  table <- summary(fit)
  expect_identical(table$variable, colnames(fit[[1]]))
  for (printed in list(capture.output(fit), capture.output(table))) {
    expect_identical(grep("log_lik", printed, value = TRUE), "... and 50 columns of log_lik, y_rep")
  }
  expect_output(print(table[3:4, ]), "log_lik2")
  expect_output(print(summary(fit, variables = "log_lik")), "log_lik25")
  sampled <- model_custom(function(x) -sum(x^2), parameters = c("y_rep[1]", "y_rep[2]"))
  expect_output(print(quick(sampled)), "y_rep[2]", fixed = TRUE)
})

test_that("labels name a block's columns and values", {
  blocks <- list(
    b = par_real(c("age", "poly(x, 2)"), lower = c(age = 0)), w = par_simplex(2, c("2", "1")),
    S = par_covariance(c("p", "q")), m = par_real(labels = list(c("r", "s"), c("t", "u")))
  )
  density <- function(p) {
    -p$b[["age"]] - p$b[["poly(x, 2)"]]^2 + 3 * log(p$w[["2"]]) - sum(diag(p$S)) -
      sum(p$m^2) + 4 * p$m["s", "t"]
  }
  model <- model_custom(density, parameters = blocks, compile = TRUE)
  start <- list(b = c(1, 2), w = c(0.9, 0.1), S = diag(2), m = matrix(1:4, 2))
  expect_equal(c(log_density(model, start)), -5 + 3 * log(0.9) - 2 - 30 + 8)
  named <- replace(start, "b", list(c(`poly(x, 2)` = 2, age = 1)))
  expect_identical(log_density(model, named), log_density(model, start))
  expect_error(log_density(model, replace(start, "b", list(c(sex = 2, age = 1)))), "`sex`")
  fit <- quick(model, init = start[c("w", "m")], draws = 500, warmup = 500)
  expect_identical(
    colnames(fit[[1]])[c(1:4, 6, 10)],
    c("b[age]", "b[poly(x_ 2)]", "w[2]", "w[1]", "S[q,p]", "m[s,t]")
  )
  expect_beta(fit, "w[2]", 4, 1)
  expect_normal(fit, "m[s,t]", 2, sqrt(0.5))
  for (labels in list(c("a", "a"), c("a", NA), c("a", ""), "a", list(1, 2), sum)) {
    expect_error(par_real(2, labels = labels), "`labels`")
  }
})
