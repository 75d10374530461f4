test_that("a regression's prior draws have the stated priors, in turn", {
  withr::local_seed(1)
  model <- model_glm(
    mpg ~ wt + (wt | cyl), mtcars, prior = prior_normal(-3, 2), prior_intercept = NULL,
    prior_aux = prior_cauchy(1, 2), prior_sd = prior_gamma(c(2, 3), 4), prior_cor = prior_lkj(3)
  )
  statements <- regression_statements(model)
  state <- prior_state(statements, 1500)
  draws <- `colnames<-`(state$unknowns, model$parameters)
  expect_uniform <- function(u) expect_gt(ks.test(u, "punif")$p.value, 1e-3)
  expect_uniform(pnorm(draws[, "wt"], -3, 2))
  centred <- draws[, 1] + mean(mtcars$wt) * draws[, "wt"]
  expect_uniform(pnorm(centred, mean(mtcars$mpg), 2.5 * sd(mtcars$mpg)))
  expect_uniform(pcauchy(draws[, "sigma"], 1, 2, FALSE) / pcauchy(0, 1, 2, FALSE))
  expect_uniform(pgamma(draws[, "sd_cyl[wt]"], 3, 4))
  rho <- draws[, "cor_cyl[(Intercept),wt]"]
  expect_uniform(pbeta((rho + 1) / 2, 3, 3))
  effects <- draws[, c("r_cyl[6,(Intercept)]", "r_cyl[6,wt]")]
  standard <- effects / draws[, c("sd_cyl[(Intercept)]", "sd_cyl[wt]")]
  expect_uniform(pnorm(standard[, 1]))
  expect_uniform(pnorm(standard[, 2], rho * standard[, 1], sqrt(1 - rho^2)))
  # The first car has six cylinders.
  first <- statement_draws(statements[[length(statements)]], state)[, 1]
  expect_uniform(pnorm(first, (draws[, 1:2] + effects) %*% c(1, mtcars$wt[1]), draws[, "sigma"]))
})

test_that("a multilevel model's statements compile, and serve many draws at once", {
  withr::local_seed(1)
  model <- weighted_regression(family_cases$negative_binomial, c("x", "(x | g)", "(1 | w)"))
  statements <- regression_statements(model)
  points <- prior_state(statements, 3)$unknowns
  f <- function(x) total_log_density(statements, t(x))
  expect_equal(total_log_density(statements, points), apply(points, 1, f))
  expect_equal(program_densities(compile_density(f, model), points), apply(points, 1, f))
  points[1, model$groups[[1]]$correlations] <- 1.5
  expect_identical(f(points[1, ]), -Inf)
})

test_that("the core's shortcuts for priors have their records' densities and slopes", {
  priors <- list(
    normal = prior_normal(1, 2), student_t = prior_student_t(4, 1, 2), cauchy = prior_cauchy(1, 2),
    exponential = prior_exponential(0.7), gamma = prior_gamma(2.5, 0.7)
  )
  expect_setequal(names(priors), prior_shortcuts())
  expect_same_without <- function(model, x) {
    at <- function() call_rust(rust_evaluate, core_spec(model), x)
    expect_equal(withr::with_options(list(atune.prior_shortcuts = character()), at()), at())
  }
  for (prior in priors) {
    slopes <- if (prior_distribution(prior)$support == "real") prior
    expect_same_without(
      model_glm(mpg ~ wt + hp, mtcars, prior = slopes, prior_intercept = NULL, prior_aux = prior),
      c(30, -3, 0.1, 4)
    )
    expect_same_without(model_sir(influenza$in_bed, 763, prior_gamma = prior), c(1.7, 0.5, 0.2))
  }
  density <- simulate_cell_adhesion(cells = 8, times = 0:1, seed = 1)
  expect_same_without(model_cell_adhesion(density, r_w = NULL), c(0.5, 3, 0.1, 0.5))
})

test_that("a Laplace prior gives the posterior that quadrature does, flat or multilevel", {
  data <- data.frame(y = c(0, 2, 1, 3, 1, 0), x = c(-1, 1, 0.5, 1, -0.5, 0.2), g = c("a", "b"))
  likelihood <- Vectorize(function(b) prod(dpois(data$y, exp(b * data$x))))
  mass <- function(f) {
    part <- function(from, to) {
      integrate(function(b) f(b) * likelihood(b) * exp(-abs(b - 0.1) / 0.3), from, to)$value
    }
    part(-8, -0.1) + part(-0.1, 0.1) + part(0.1, 8)
  }
  prior <- prior_laplace(0.1, 0.3)
  flat <- model_glm(y ~ 0 + x, data, poisson(), prior = prior)
  # Its effects are too small to matter.
  grouped <- model_glm(
    y ~ 0 + x + (1 | g), data, poisson(), prior = prior, prior_sd = prior_laplace(0, 0.01)
  )
  for (model in list(flat, grouped)) {
    fit <- expect_silent(atune(model, seed = 1))
    for (f in list(identity, function(b) b^2, function(b) b < -0.1)) {
      expect_mean(fit, function(x) f(x[, "x"]), mass(f) / mass(function(b) 1))
    }
  }
  expect_mean(fit, function(x) x[, "sd_g[(Intercept)]"], 0.01)
})

test_that("a Laplace observation gives a density, pointwise likelihoods and predictions", {
  withr::local_seed(1)
  y <- c(-1, 0.5, 4)
  statements <- list(
    unknown_statement(1, distributions$laplace, function(state) list(location = 0, scale = 3)),
    observed_statement(y, distributions$laplace, function(state) {
      list(location = state$unknowns[, 1], scale = 2)
    })
  )
  density <- function(x, location, scale) dexp(abs(x - location), 1 / scale, log = TRUE) - log(2)
  state <- prior_state(statements, 3000)
  centre <- state$unknowns[, 1]
  expect_equal(
    pointwise_log_densities(statements[[2]], state), outer(centre, y, density, scale = 2)
  )
  expect_gt(ks.test(abs(centre), "pexp", 1 / 3)$p.value, 1e-3)
  errors <- statement_draws(statements[[2]], state) - centre
  expect_gt(ks.test(abs(errors), "pexp", 1 / 2)$p.value, 1e-3)
  program <- program_for(function(x) total_log_density(statements, t(x)), 1)
  expect_equal(
    call_rust(rust_evaluate, program, 1),
    c(density(1, 0, 3) + sum(density(y, 1, 2)), -1 / 3 - 1 / 2)
  )
})
