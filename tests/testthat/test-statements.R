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
  f <- function(x) joint_log_density(statements, t(x))
  expect_equal(joint_log_density(statements, points), apply(points, 1, f))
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
