test_that("a simplex is Dirichlet, compiled or not, and keeps tiny elements", {
  alpha <- c(2, 0.7, 4)
  for (compile in c(TRUE, FALSE)) {
    density <- function(p) sum((alpha - 1) * log(p$w))
    fit <- blocks_fit(density, w = par_simplex(3), compile = compile, draws = 1000)
    for (k in 1:3) expect_beta(fit, sprintf("w[%d]", k), alpha[k], sum(alpha[-k]))
  }
  fit <- blocks_fit(function(p) -0.95 * sum(log(p$w)), w = par_simplex(3))
  expect_mean(fit, function(x) x[, 3] < 1e-20, pbeta(1e-20, 0.05, 0.1))
})

test_that("an ordered vector has order statistics, and a sum to zero its projection", {
  fit <- blocks_fit(
    function(p) sum(dnorm(c(p$o, p$z), log = TRUE)), o = par_ordered(4), z = par_sum_to_zero(5)
  )
  uniform <- lapply(fit, function(chain) pnorm(chain[, 1:4]))
  for (k in 1:4) expect_beta(uniform, k, k, 5 - k)
  for (k in c(1, 5)) expect_normal(fit, sprintf("z[%d]", k), 0, sqrt(0.8))
})

test_that("matrices are LKJ and Wishart, and constant columns raise no warning", {
  scale <- matrix(c(2, 0.5, 0, 0.5, 1, -0.3, 0, -0.3, 0.5), 3)
  density <- function(p) {
    2 * log(det(p$R)) + (7 - 4) / 2 * log(det(p$S)) - sum(diag(solve(scale, p$S))) / 2
  }
  fit <- blocks_fit(density, R = par_correlation(4), S = par_covariance(3))
  for (column in c("R[2,1]", "R[1,4]", "R[4,3]")) expect_beta(fit, column, 4, 4, -1, 2)
  expect_margin(fit, "S[3,3]", 3.5, 3.5, function(p) 0.5 * qchisq(p, 7))
  expect_mean(fit, function(x) x[, "S[1,2]"], 3.5)
  expect_mean(fit, function(x) (x[, "S[2,1]"] - 3.5)^2, 7 * 2.25)
  expect_identical(unique(as.matrix(fit)[, "R[3,3]"]), 1)
  expect_silent(summary(fit))
  expect_gt(expect_silent(efficiency(fit, measures = "worst_case"))$ess, 1000)
  withr::local_pdf(NULL)
  expect_silent(plot(fit, variables = "R"))
})

all_blocks <- list(
  mu = par_real(), B = par_real(c(2, 2), lower = 0), w = par_simplex(3), S = par_covariance(2)
)
point <- list(
  S = matrix(c(2, 1, 1, 3), 2), mu = 0.5, B = matrix(1:4, 2), w = c(0.2, 0.3, 0.5)
)
density <- function(p, k) -p$mu^2 - sum(p$B * 1:4) + k * p$w[3] - sum(p$S^2) + p$S[1, 2]
slopes <- function(p, k) {
  list(mu = -2 * p$mu, B = -matrix(1:4, 2), w = c(0, 0, k), S = -2 * p$S + c(0, 0, 1, 0))
}

test_that("densities, gradients and starts take lists", {
  both <- function(p, k) structure(density(p, k), gradient = slopes(p, k))
  forms <- list(
    list(density), list(density, compile = FALSE), list(density, slopes, compile = FALSE),
    list(both, TRUE, compile = FALSE), list(both, TRUE, compile = TRUE)
  )
  for (form in forms) {
    model <- do.call(model_custom, c(form, list(parameters = all_blocks, k = 2)))
    value <- log_density(model, point)
    expect_equal(c(value), density(point, 2))
    expect_equal(
      attr(value, "gradient")[-(2:5)],
      c(mu = -1, `w[1]` = -2, `w[2]` = -2, `S[1,1]` = -4, `S[2,1]` = -3, `S[2,2]` = -6),
      tolerance = 1e-6
    )
    expect_true(all(check_gradient(model, point)$agrees))
    expect_silent(quick(model, init = point, chains = 1, draws = 10, warmup = 10))
  }
  wrong <- model_custom(density, function(p) slopes(p, 0), all_blocks, k = 2)
  expect_warning(quick(wrong), class = "atune_gradient_warning")
})

test_that("derived arrays have indexed names, and a fit is saved and continued", {
  model <- model_custom(
    density, parameters = all_blocks, k = 1,
    derived = function(p) list(P = solve(p$S), twice = 2 * p$w, half = p$mu / 2)
  )
  fit <- quick(model, draws = 300)
  draws <- as.matrix(fit)
  expect_identical(tail(colnames(draws), 5), c("P[2,2]", sprintf("twice[%d]", 1:3), "half"))
  expect_equal(draws[, "twice[3]"], 2 * draws[, "w[3]"])
  expect_identical(dim(posterior::as_draws_rvars(fit)$P), c(2L, 2L))
  saved <- unserialize(serialize(quick(model, draws = 100), NULL))
  expect_equal(as.matrix(unchecked(sample_more(saved, 200))), draws)
  plain <- model_custom(function(x) -x^2, parameters = 1, derived = function(x) list(S = diag(2)))
  expect_identical(coda::varnames(quick(plain))[2], "S1")
})

test_that("bad blocks and values are refused by name", {
  model <- model_custom(density, parameters = all_blocks, k = 1)
  refused <- function(code, text) expect_error(code, text, class = "atune_input_error")
  refused(quick(model, init = replace(point, "w", list(c(0.5, 0.5, 0.5)))), "`w` must be positive")
  refused(log_density(model, replace(point, "S", list(matrix(1:4, 2)))), "`S` must be symmetric")
  refused(log_density(model, replace(point, "B", list(-point$B))), "`B\\[1,1\\]`")
  refused(log_density(model, point[-1]), "`x`")
  refused(model_custom(density, parameters = list(par_real())), "`parameters`")
  refused(model_custom(density, parameters = all_blocks, lower = 0), "`par_real\\(\\)`")
  refused(par_simplex(1), "`n`")
  refused(par_real(2, lower = 1:3), "`lower`")
  refused(par_covariance(1e4), "`n`")
})
