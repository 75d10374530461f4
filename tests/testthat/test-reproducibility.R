models <- list(
  model_glm(am ~ wt, mtcars, binomial()),
  normal_model(derived = function(x) c(total = sum(x))),
  model_custom(function(x) -sum(cosh(x)), parameters = 2, derived = function(x) c(total = sum(x)))
)

test_that("a seed fixes the draws, and each chain has its own stream", {
  set.seed(5)
  first <- quick(models[[1]], seed = NULL)
  set.seed(5)
  expect_same_draws(quick(models[[1]], seed = NULL), first)
  before <- .Random.seed
  fit <- quick(models[[2]], init = function(chain) rnorm(2))
  expect_identical(.Random.seed, before)
  expect_length(intersect(fit[[1]], c(fit[[2]], quick(models[[2]], seed = 2)[[1]])), 0)
})

test_that("cores, processes and the progress bar change no draw", {
  for (model in models) {
    alone <- quick(model, chains = 3)
    expect_same_draws(quick(model, chains = 3, cores = 2), alone)
    expect_identical(gradient_counts(quick(model, chains = 3, cores = 2)), gradient_counts(alone))
    expect_same_draws(suppressMessages(quick(model, chains = 3, progress = TRUE)), alone)
  }
})

test_that("workers that are not forks get the global variables and give the same draws", {
  skip_on_cran()
  skip_if_not_installed("future.batchtools")
  evalq({
    atune_test_centre <- 3
    atune_test_density <- function(x) -sum((x - atune_test_centre)^2) / 2
  }, globalenv())
  on.exit(rm("atune_test_centre", "atune_test_density", envir = globalenv()))
  global <- model_in_r(evalq(function(x) atune_test_density(x), globalenv()), parameters = 2)
  old <- options(atune.fork = FALSE, future.cache.path = tempfile())
  on.exit(options(old), add = TRUE)
  expect_same_draws(quick(global, cores = 2), quick(global))
  on.exit(future::plan(future::sequential), add = TRUE)
  expect_same_in_futures <- function(model, chains) {
    expect_same_draws(quick(model, chains = chains, future = TRUE), quick(model, chains = chains))
  }
  travellers <- list(models[[1]], models[[3]], global)
  future::plan(future::multisession, workers = 2)
  Map(expect_same_in_futures, travellers, 3)
  # Here each chain starts a process of its own.
  future::plan(future.batchtools::batchtools_local)
  Map(expect_same_in_futures, travellers, c(1, 1, 2))
})

test_that("a saved fit continues in a new process as if it had never stopped", {
  skip_if_not_installed("callr")
  for (model in models) {
    file <- tempfile()
    saveRDS(quick(model, draws = 400), file)
    longer <- callr::r(function(file) atune::sample_more(readRDS(file), 600), list(file))
    expect_same_draws(longer, quick(model, draws = 1000))
  }
  for (sampler in list(sampler_ghmc(), sampler_random_walk())) {
    run <- function(draws) quick(models[[1]], draws = draws, sampler = sampler, thin = 2)
    expect_same_draws(unchecked(sample_more(run(40), 60)), run(100))
  }
})

test_that("a fit is not continued on a posterior that has changed", {
  centre <- 0
  fit <- quick(model_custom(function(x) -(x - centre)^2, parameters = 1))
  centre <- 1
  expect_error(sample_more(fit, 10), "no longer gives the log density")
})

test_that("models and fits of every format open and continue", {
  files <- test_path("fixtures", sprintf("format-%d.rds", seq_len(saved_format)))
  for (saved in unlist(lapply(files, readRDS), recursive = FALSE)) {
    if (inherits(saved$model, "atune_glm")) {
      expect_equal(log_lik.atune_fit(saved$fit, mtcars[2:1, ]), log_lik.atune_fit(saved$fit)[, 2:1])
    }
    expect_identical(summary(saved$fit)$variable, leading_variables(saved$fit))
    expect_identical(nrow(tuned_settings(saved$fit)), 1L)
    longer <- unchecked(sample_more(saved$fit, 2))
    expect_equal(as.matrix(longer), saved$continued, tolerance = 1e-6)
    expect_identical(coda::varnames(quick(saved$model)), colnames(saved$continued))
  }
})

test_that("a damaged or newer fit is refused", {
  fit <- quick(models[[1]])
  altered <- function(change) `attr<-`(fit, "atune", change(attr(fit, "atune")))
  refused <- function(fit, text) {
    expect_error(sample_more(fit, 5), text, class = "atune_format_error")
  }
  refused(altered(function(record) replace(record, "format", saved_format + 1L)), "newer")
  refused(altered(function(record) NULL), "damaged")
  refused(altered(function(record) record[names(record) != "chains"]), "damaged")
  refused(
    altered(function(record) within(record, chains[[2]]$state[9] <- !chains[[2]]$state[9])),
    "checksum"
  )
  refused(altered(function(record) within(record, model$design <- model$design[-1, ])), "damaged")
  fit[[1]] <- fit[[1]][-1, ]
  refused(fit, "damaged")
})
