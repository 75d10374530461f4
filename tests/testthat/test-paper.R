test_that("coefficients and error bounds reach R", {
  expect_equal(
    integrator_coefficients("saia3", 3), c(b = 0.11888011, a = 0.29619504), tolerance = 1e-6
  )
  expect_equal(energy_error_bound("bcss3", c(1.7, 5)), c(5.66145819e-5, Inf))
  expect_error(integrator_coefficients("euler", 1), "`integrator` must be one of")
})

test_that("ATune finds a Gaussian's frequencies and fitting factor", {
  model <- model_gaussian(seq(0.2, 1, length.out = 20)^2)
  settings <- tuned_settings(quick(model, warmup = 6000, sampler = sampler_hmc()))
  expect_equal(settings$omega_max, c(1, 1))
  expect_equal(settings$fitting_factor, rep(2^(1 / 3), 2), tolerance = 0.05)
  expect_equal(settings$step_upper, 3 / settings$cf)
  expect_equal(settings$burn_in_acceptance, c(0.92, 0.92), tolerance = 0.02)
  blind <- tuned_settings(quick(model, warmup = 1000, sampler = sampler_ghmc(frequencies = FALSE)))
  expect_equal(blind$omega_max, c(1, 1), tolerance = 0.02)
})

test_that("a Hessian, differences and a mass matrix give the right frequency", {
  gamma <- function(...) {
    model_custom(function(x) 49 * log(x) - x, function(x) 49 / x - 1, 1, 0, ...)
  }
  highest <- function(model, ...) {
    tuned_settings(quick(model, warmup = 1000, sampler = sampler_hmc(...)))$omega_max
  }
  expect_equal(highest(gamma()), rep(sqrt(50), 2), tolerance = 0.05)
  expect_equal(highest(gamma(hessian = function(x) -49 / x^2)), highest(gamma()), tolerance = 0.02)
  precision <- matrix(c(5, 2, 2, 1), 2)
  expect_equal(highest(model_gaussian(precision), mass_matrix = precision), c(1, 1))
})

test_that("what is given is used as given", {
  sampler <- sampler_ghmc(c(0.2, 0.3), steps = 4, noise = 0.5, integrator = "bcss2")
  fit <- quick(model_gaussian(c(1, 2)), sampler = sampler, thin = 2)
  expect_equal(unlist(tuned_settings(fit)[1, 2:5], use.names = FALSE), c(0.2, 0.3, 0.5, 0.5))
  expect_identical(gradient_counts(fit)$sampling, rep(50 * 2 * 4 * 2, 2))
  overridden <- tuned_settings(quick(model_gaussian(1), sampler = sampler_ghmc(h_lower = 1.5)))
  expect_equal(overridden$step_lower / overridden$step_upper, c(0.5, 0.5))
})

test_that("each of the paper's samplers is right", {
  samplers <- list(sampler_ghmc(), sampler_ghmc(noise = "step"), sampler_random_walk(),
                   sampler_hmc(integrator = "saia2", mass_matrix = c(1, 3)))
  for (sampler in samplers) {
    expect_normal(
      atune(model_gaussian(c(1, 4), 50), 10000, sampler = sampler, seed = 1), 2, 50, 0.5
    )
  }
})

test_that("noise may be drawn from zero on, and labels say what was tuned", {
  fit <- unchecked(atune(model_gaussian(1:2), sampler = sampler_ghmc(noise = c(0, 0.5)), seed = 1))
  expect_normal(fit, 2, 0, sqrt(0.5))
  expect_error(sampler_ghmc(noise = 0), "`noise`")
  expect_error(sampler_ghmc(step_size = 0:1), "`step_size`")
  expect_identical(sampler_hmc()$label, "AT-HMC")
  expect_identical(sampler_hmc(0.1, 5, "vv")$label, "HMC with VV")
})

test_that("an isotropic walk learns one size, which the narrowest direction sets", {
  walk <- sampler_random_walk(isotropic = TRUE)
  fit <- unchecked(atune(model_gaussian(c(1, 100)), 20000, sampler = walk, seed = 1))
  expect_normal(fit, 1)
  expect_normal(fit, 2, sd = 0.1)
  jumps <- apply(diff(unclass(fit[[1]])), 2, sd)
  expect_lt(jumps[1] / jumps[2], 7)
  expect_error(sampler_random_walk(isotropic = NA), "`isotropic`")
})
