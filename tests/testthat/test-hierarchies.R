hard <- source_benchmark("hard-models.R")

test_that("funnels are right in both tails, in either kind of coordinates or with no program", {
  expect_equal(tuned_settings(expect_truths(hard$funnel_target(100)))$whitened, rep(99, 4))
  withr::local_options(atune.tuner_off = "whiten_effects")
  for (dim in c(10, 100, 300)) {
    fit <- expect_truths(hard$funnel_target(dim))
    expect_identical(unique(tuned_settings(fit)$drivers), "theta[1]")
    expect_lt(efficiency(fit, measures = "worst_case")$cost, 1e5)
  }
  expect_output(print(fit), "driven by theta[1]", fixed = TRUE)
  expect_truths(hard$funnel_target(4, compile = FALSE), draws = 500)
  schools <- hard$centred_schools_target()
  schools$model <- with(schools$model, model_in_r(log_density, TRUE, 10, lower))
  expect_truths(schools)
})

test_that("hierarchies match their references in both forms", {
  plain <- source_benchmark("plain-models.R")
  for (name in c("eight_schools", "seeds", "pilots", "radon-intercepts")) {
    files <- plain$posterior_files(reference_file(), name)
    for (centred in c(TRUE, FALSE)) {
      fit <- expect_silent(atune(plain$hierarchical_models[[name]](files$data, centred), seed = 1))
      common <- source_benchmark("common.R")
      expect_lt(common$accuracy(fit, files$reference)[["z"]], 4.5)
      expect_lt(common$scale_tails(fit, files$reference), 4.5)
    }
  }
})

test_that("a slope that skews hundreds of effects is mapped like the gentler ones", {
  plain <- source_benchmark("plain-models.R")
  model <- plain$plain_item_response(plain$synthetic_answers(400))
  tuned <- tuned_settings(quick(model, warmup = 1000, chains = 1))
  expect_setequal(strsplit(tuned$drivers, ", ")[[1]], sprintf("slope[%d]", 1:5))
  expect_lt(tuned$transitions, 4)
})

test_that("coordinates are learned only by the default, where it is slow and is allowed to", {
  funnel <- hard$funnel_target()$model
  drivers <- function(model, ...) unique(tuned_settings(quick(model, ..., warmup = 400))$drivers)
  expect_identical(drivers(model_custom(function(x) -sum(x^2), parameters = 9)), NA_character_)
  expect_identical(drivers(funnel, sampler = sampler_ghmc()), NA_character_)
  off <- sampler_auto(max_transitions = 8, learn_coordinates = FALSE)
  expect_identical(drivers(funnel, sampler = off), NA_character_)
  expect_gt(length(problems_of(atune(funnel, sampler = off, seed = 1))), 0)
})

test_that("a chain's coordinates are saved with it, and its log density is the model's", {
  withr::local_options(atune.tuner_off = "whiten_effects")
  model <- hard$funnel_target()$model
  run <- function(draws, ...) quick(model, draws = draws, warmup = 1000, chains = 3, ...)
  fit <- unserialize(serialize(run(20), NULL))
  expect_false(anyNA(tuned_settings(fit)$drivers))
  expect_same_draws(unchecked(sample_more(fit, 30)), run(50, cores = 2))
  expect_equal(sampler_stats(fit)$log_density[7], c(log_density(model, fit[[1]][7, ])))
  expect_lte(max(tuned_settings(fit)$warmup), 1000)
})
