test_that("a fit is an mcmc.list with the promised shape", {
  fit <- expect_silent(atune(model_gaussian(c(a = 1, b = 4)), seed = 1))
  expect_identical(class(fit), c("atune_fit", "mcmc.list"))
  expect_identical(dim(fit[[4]]), c(1000L, 2L))
  expect_identical(coda::varnames(fit), c("a", "b"))
  expect_normal(fit, "b", sd = 0.5)
})

test_that("every kind of bound is right, with every way to give a gradient", {
  value <- function(x) 2 * log(x[[1]]) - x[[1]] + x[[2]] + log(x[[3]] - 2) + 3 * log(3 - x[[3]])
  slope <- function(x) c(2 / x[[1]] - 1, 1, 1 / (x[[3]] - 2) - 3 / (3 - x[[3]]))
  both <- function(x) structure(value(x), gradient = slope(x))
  ways <- list(
    list(value, slope, FALSE), list(both, TRUE, FALSE), list(value, NULL, FALSE),
    list(both, TRUE, TRUE)
  )
  for (way in ways) {
    model <- model_custom(way[[1]], way[[2]], 3, c(0, -Inf, 2), c(Inf, 0, 3), compile = way[[3]])
    fit <- atune(model, seed = 2)
    expect_margin(fit, 1, 3, 3, function(p) qgamma(p, 3))
    expect_margin(fit, 2, -1, 1, log)
    expect_margin(fit, 3, 7 / 3, 8 / 252, function(p) 2 + qbeta(p, 2, 4))
  }
})

test_that("it arrives from far away and on any scale", {
  sds <- c(1e-7, 1e-2, 1, 1e4)
  model <- model_custom(function(x) -sum(((x - 1e5) / sds)^2) / 2, function(x) (1e5 - x) / sds^2, 4)
  fit <- expect_silent(atune(model, seed = 1))
  for (i in 1:4) expect_mean(fit, function(x) ((x[, i] - 1e5) / sds[i])^2, 1)
  overflowing <- model_custom(function(x) 3000 * x - exp(1000 * x), parameters = 1)
  expect_mean(atune(overflowing, seed = 1), function(x) exp(1000 * x), 3)
})

test_that("every metric samples a correlated Gaussian", {
  covariance <- 0.8^abs(outer(1:6, 1:6, "-"))
  for (metric in c("diagonal", "low_rank", "dense")) {
    fit <- atune(model_gaussian(solve(covariance)), sampler = sampler_auto(metric), seed = 1)
    expect_identical(unique(tuned_settings(fit)$metric), metric)
    expect_normal(fit, 3)
    expect_mean(fit, function(x) x[, 1] * x[, 2], 0.8)
  }
})

test_that("a stiff direction is found in a dimension too large for square matrices", {
  skip_on_cran()
  model <- model_custom(function(x) -(sum(x^2) + sum(x)^2) / 2, function(x) -x - sum(x), 1600)
  fit <- unchecked(atune(model, chains = 1, seed = 1))
  expect_identical(tuned_settings(fit)$metric, "low_rank")
  expect_lte(tuned_settings(fit)$transitions, 4)
  expect_mean(fit, function(x) rowSums(x)^2, 1600 / 1601)
})

test_that("ten thousand dimensions take less memory than one square matrix", {
  skip_on_cran()
  skip_if_not_installed("callr")
  skip_if_not(file.exists("/proc/self/status"))
  peak <- callr::r(function() {
    model <- atune::model_custom(function(x) -sum(x^4), function(x) -4 * x^3, 1e4)
    suppressWarnings(atune::atune(model, 10, 100, chains = 1, seed = 1))
    grep("VmHWM", readLines("/proc/self/status"), value = TRUE)
  })
  expect_lt(1024 * as.numeric(gsub("\\D", "", peak)), 0.5 * 8 * 1e4^2)
})

test_that("any warm-up length works", {
  for (warmup in c(0, 1, 7, 30, 5000)) {
    expect_normal(atune(model_gaussian(c(1, 100), 3), warmup = warmup, seed = 1), 2, 3, 0.1)
  }
})

test_that("the banana and a Student t are right in their tails", {
  for (make in source_benchmark("hard-models.R")$hard_targets[c("banana", "student_t4")]) {
    target <- make()
    fit <- unchecked(atune(target$model, seed = 1))
    for (truth in target$truths) expect_mean(fit, truth$f, truth$expected)
  }
})

test_that("the real posteriors match their references", {
  models <- source_benchmark("posteriordb-models.R")$posteriordb_models
  for (name in c("earnings", "eight_schools", "kilpisjarvi")) {
    home <- list.files(reference_file("posteriors"), name, full.names = TRUE)
    data <- jsonlite::fromJSON(file.path(home, "data.json"))
    expect_reference(
      atune(models[[name]](data), seed = 1), read.csv(file.path(home, "reference.csv"))
    )
  }
})

test_that("plain R posteriors compile, and match their references", {
  plain <- source_benchmark("plain-models.R")
  for (name in names(plain$plain_models)) {
    files <- plain$posterior_files(reference_file(), name)
    expect_reference(atune(plain$plain_models[[name]](files$data), seed = 1), files$reference)
  }
})
