test_that("funnels that no map removes, and separate modes, are warned about", {
  skip_on_cran()
  targets <- source_benchmark("hard-models.R")$hard_targets
  short <- sampler_auto(max_transitions = 8)
  withr::local_options(atune.tuner_off = "whiten_effects")
  funnels <- targets$twelve_funnels()$model
  expect_gt(length(problems_of(atune(funnels, chains = 1, sampler = short, seed = 1))), 0)
  still <- function(target, ...) {
    atune(target$model, sampler = sampler_auto(jump_modes = FALSE), seed = 1, ...)
  }
  expect_true("rhat" %in% problems_of(still(targets$two_modes(), chains = 8)))
  expect_identical(problems_of(still(targets$remote_mode())), "modes")
})

test_that("a narrow mode, and one among many dimensions, are not missed in silence", {
  narrow <- source_benchmark("hard-models.R")$hard_targets$narrow_mode()$model
  for (seed in 1:10) {
    expect_true("modes" %in% problems_of(atune(narrow, 10, 10, init = 4, seed = seed)))
  }
  hidden <- model_custom(
    function(x) log(cosh(5 * x[[1]])) - sum(x^2) / 2,
    function(x) c(5 * tanh(5 * x[[1]]), numeric(49)) - x, 50
  )
  # Chains may leap between the modes. R-hat then tells if they do not all weigh them alike.
  run <- source_benchmark("common.R")$observe_run(atune(hidden, init = rep(1, 50), seed = 1))
  shares <- vapply(run$value, function(chain) mean(chain[, 1] > 0), 0)
  expect_true(grepl("modes|rhat", run$problems) || all(abs(shares - 0.5) < 0.15))
})

test_that("one warning names the parameter and the remedy", {
  improper <- model_custom(function(x) -x[[1]]^2, function(x) c(-2 * x[[1]], 0), c("fine", "flat"))
  messages <- capture_warnings(
    atune(improper, sampler = sampler_auto(max_transitions = 8), seed = 1)
  )
  expect_length(messages, 1)
  expect_match(messages, "R-hat.*`flat`.*improper")
})

test_that("slow variances are noticed when means mix well", {
  swinging <- sampler_ghmc(step_size = 2.9, noise = 0.002)
  fit <- unchecked(atune(model_gaussian(1), sampler = swinging, seed = 1))
  expect_gt(coda::effectiveSize(fit), 4000)
  expect_output(print(fit), "effective sample size")
})

test_that("a stuck chain is reported, and its fit can be read", {
  sampler <- sampler_hmc(step_size = 1e3, integrator = "vv")
  run <- function() atune(model_gaussian(c(1, 1)), 100, 0, sampler = sampler, init = c(1, 2))
  expect_true(all(c("stuck", "divergences") %in% problems_of(run())))
  fit <- unchecked(run())
  expect_identical(unname(unique(as.matrix(fit))), rbind(c(1, 2)))
  expect_true(all(is.na(summary(fit)$rhat)))
  expect_true(all(is.na(efficiency(fit)$ess)))
})

test_that("the fast R-hat and ESS match posterior's", {
  set.seed(1)
  chains <- replicate(4, cbind(c(arima.sim(list(ar = 0.6), 2000))), simplify = FALSE)
  ours <- call_rust(rust_examine, chains, 2000)
  draws <- column_of(chains, 1)
  squares <- (draws - mean(draws))^2
  expect_equal(ours[c(1, 3)], sapply(list(draws, squares), posterior::rhat_basic), tolerance = 1e-8)
  expect_equal(ours[c(2, 4)], sapply(list(draws, squares), posterior::ess_basic), tolerance = 0.02)
})
