test_that("a Stan model is sampled on its own scales, and fails clearly once saved", {
  skip_on_cran()
  skip_if_not_installed("rstan")
  skip_if_not_installed("rstantools")
  program <- stan_program()
  run_stan <- function(...) {
    capture.output(peer <- suppressWarnings(rstan::sampling(program, seed = 1, refresh = 0, ...)))
    peer
  }
  peer <- run_stan()
  model <- model_stan(peer)
  expect_warning(fit <- atune(model, seed = 1, cores = 2), class = "atune_derived_warning")
  draws <- as.matrix(fit)
  expect_identical(colnames(draws), setdiff(names(peer), "lp__"))
  expect_identical(is.na(draws[, "z"]), draws[, "rate"] > 4.5)
  expect_lt(abs(sd(draws[, "z"], na.rm = TRUE) - 1), 0.05)
  expected <- outer(replace(draws[, "rate"], is.na(draws[, "z"]), NA), -(1:2))
  expect_equal(rstantools::log_lik(fit), expected, ignore_attr = TRUE)
  expect_equal(rowSums(draws[, 2:4]), rep(1, 4000))
  expect_margin(fit, "rate", 1.5, 0.75, function(p) qgamma(p, 3, 2))
  expect_mean(fit, function(x) x[, "p[3]"], 0.5)
  expect_normal(fit, "m[2,1]", 2)
  slopes <- attr(log_density(model, numeric(13)), "gradient")
  expect_equal(unname(slopes[c("a[2,1]", "a[1,3]", "m[2,1]")]), c(12, 31, 2))
  expect_gt(relative_efficiency(fit, peer)[["worst_case"]], 1)
  expect_gt(efficiency(run_stan(algorithm = "HMC", iter = 200))["worst_case", "cost"], 800)
  quick <- function(...) suppressWarnings(atune(..., chains = 2, seed = 1))
  start <- list(p = c(0.2, 0.3, 0.5), rate = 2, m = matrix(1:4, 2), a = matrix(1:6, 2), twice = 0)
  for (init in list(start, list(start, start), c(2, start$p, 1:4, 1:6))) {
    still <- quick(model, 1, 0, init = init, sampler = sampler_hmc(1e-9))
    expect_equal(unname(as.matrix(still)[1, 1:15]), c(2, start$p, 1:4, 1:6, 4), tolerance = 1e-6)
  }
  expect_same_draws(quick(model, 50, 50), quick(model, 50, 50))
  saved <- unserialize(serialize(quick(model, 50, 50), NULL))
  expect_error(sample_more(saved, 10), class = "atune_pointer_error")
  longer <- suppressWarnings(sample_more(saved, 10, model = model))
  expect_identical(as.matrix(longer)[, 1:14], as.matrix(quick(model, 60, 50))[, 1:14])
})

test_that("a TMB model is sampled with its random effects", {
  skip_on_cran()
  skip_if_not_installed("TMB")
  dyn.load(tmb_library())
  TMB::openmp(2, DLL = "levels")
  capture.output(mapped <- TMB::MakeADFun(
    list(), list(mu = 0, u = c(9, 0, 0)), map = list(u = factor(c(NA, 1, 2))), DLL = "levels"
  ))
  model <- model_tmb(mapped, lower = mapped$par - 50)
  expect_identical(model$parameters, c("mu", "u[2]", "u[3]"))
  alone <- expect_silent(quick(model, init = mapped$par))
  expect_same_draws(quick(model, init = list(mu = 0, u = c(9, 0, 0)), cores = 2), alone)
  TMB::openmp(1, DLL = "levels")
  for (random in list(NULL, "u")) {
    object <- TMB::MakeADFun(
      list(), list(mu = 0, u = c(0, 0)), random = random, DLL = "levels", silent = TRUE
    )
    fit <- atune(model_tmb(object), seed = 1)
    expect_identical(coda::varnames(fit), c("mu", "u[1]", "u[2]"))
    expect_normal(fit, "u[2]", 3, sqrt(2))
  }
  skip_if_not_installed("callr")
  resume <- function(fit) tryCatch(atune::sample_more(fit, 10), error = function(e) class(e)[1])
  expect_identical(callr::r(resume, list(fit)), "atune_pointer_error")
})
