# What a run checks of its program and its memory, and that its draws outlive a failure.

test_that("a region that a program has cut off is seen at its rejected proposals", {
  # The problems of a run whose program was compiled from `other`.
  problems_with <- function(density, other) {
    model <- model_custom(density, parameters = 1)
    compiled <- prepare_model(model_custom(other, parameters = 1))
    attr(model, "prepared") <- attr(compiled, "prepared")
    settings <- list(sampler = sampler_auto(), warmup = 200, thin = 1, seed = 1)
    how <- check_execution(1, FALSE, FALSE)
    problems_of(run_to_fit(model, settings, list(new_run(1, NULL, 0)), 300, how))
  }
  whole <- function(x) -x^2 / 2
  cut <- function(x) if (x > 1) NaN else -x^2 / 2
  expect_true("compiled" %in% problems_with(whole, cut))
  expect_true("compiled" %in% problems_with(whole, function(x) whole(x) - if (x > 1) 50 else 0))
  expect_false("compiled" %in% problems_with(cut, cut))
})

test_that("a region that a program has cut off is seen at the random starts", {
  model <- model_custom(function(x) -(x - 1)^2, parameters = 1)
  cut <- function(x) if (x > 0.5) NaN else -(x - 1)^2
  reason <- checked_program(compile_density(cut, model), cut, model, NULL)
  expect_match(reason, "does not give R's value.*NaN against")
})

test_that("derived columns are counted before a run", {
  model <- model_custom(function(x) -x^2, parameters = 1, derived = function(x) rep(x[[1]], 1e5))
  expect_error(
    atune(model, 1e6, seed = 1), "100,000 derived values", class = "atune_memory_error"
  )
})

test_that("the draws outlive a failure of the checks", {
  model <- model_custom(function(x) -x^2, parameters = 1)
  runs <- list(new_run(1, NULL, 0))
  settings <- list(sampler = sampler_auto(), warmup = 20, thin = 1, seed = 1)
  how <- check_execution(1, FALSE, FALSE)
  broken <- list(spec = list(), suspects = 1L)
  expect_error(run_to_fit(model, settings, runs, 7, how, doubts = broken), "7 draws per chain")
  expect_identical(coda::niter(partial_fit()), 7L)
})

test_that("a worker loads the packages of the classes in a model's data", {
  skip_if_not_installed("Matrix")
  design <- Matrix::Diagonal(2)
  needs <- model_needs(model_custom(function(x) -sum((design %*% x)^2), parameters = 2))
  expect_true("Matrix" %in% needs$namespaces)
  skip_on_cran()
  withr::local_options(atune.fork = FALSE)
  model <- model_in_r(function(x) -sum((design %*% x)^2), parameters = 2)
  walk <- sampler_random_walk()
  expect_s3_class(quick(model, sampler = walk, draws = 5, warmup = 5, cores = 2), "atune_fit")
})
