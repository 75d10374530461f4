fit <- atune(model_glm(carb ~ wt + factor(am) + offset(log(cyl)), mtcars, poisson()), seed = 1)

test_that("coda works on a fit", {
  expect_identical(coda::varnames(fit[, 1:2]), c("(Intercept)", "wt"))
  expect_identical(class(fit[1:2]), "mcmc.list")
  expect_identical(coda::niter(window(fit, start = 501)), 500L)
  expect_s3_class(summary(fit[, "wt"]), "summary.mcmc")
  expect_lt(coda::gelman.diag(fit)$mpsrf, 1.02)
  expect_length(coda::geweke.diag(fit), 4)
  expect_identical(coda::thin(quick(model_gaussian(1), thin = 3)), 3)
})

test_that("summaries and posterior's formats hold the same draws", {
  expect_equal(summary(fit)$mean, unname(colMeans(as.matrix(fit))))
  expect_equal(vcov(fit), cov(as.matrix(fit)))
  expect_lt(length(capture.output(print(quick(model_gaussian(1:200), draws = 1000)))), 25)
  formats <- list(posterior::as_draws_df, posterior::as_draws_matrix, posterior::as_draws_list,
                  posterior::as_draws_rvars)
  for (convert in formats) {
    expect_equal(
      posterior::extract_variable_matrix(convert(fit), "wt")[, 2], c(fit[[2]][, "wt"]),
      ignore_attr = TRUE
    )
  }
})

test_that("predictions agree with glm(), also for new data", {
  classical <- glm(carb ~ wt + factor(am) + offset(log(cyl)), poisson(), mtcars)
  new <- data.frame(wt = 2:3, am = 1, cyl = 6)
  expect_equal(
    predict(fit, new, "response"), predict(classical, new, "response"), tolerance = 0.03,
    ignore_attr = TRUE
  )
  expect_equal(predict(fit, mtcars), predict(fit))
  expect_error(predict(fit, data.frame(wt = 2, am = 7, cyl = 4)), "`newdata`.*new level")
})

test_that("the rstantools and bayesplot generics work for each model with data", {
  skip_if_not_installed("rstantools")
  skip_if_not_installed("bayesplot")
  density <- simulate_cell_adhesion(cells = 10, times = 0:1, seed = 1)
  others <- list(model_sir(influenza$in_bed, 763), model_banana(1:3), model_cell_adhesion(density))
  for (each in c(list(fit), lapply(others, quick))) {
    expect_identical(ncol(rstantools::log_lik(each)), nobs(each))
    replicated <- rstantools::posterior_predict(each, seed = 1)
    error <- colMeans(replicated - rstantools::posterior_epred(each)) / apply(replicated, 2, sd)
    expect_lt(max(abs(error)) * sqrt(nrow(replicated)), 4.5)
    expect_identical(rstantools::prior_summary(each)$parameter, coda::varnames(each))
    expect_s3_class(bayesplot::pp_check(each), "ggplot")
  }
  expect_equal(rstantools::log_lik(fit, newdata = mtcars), rstantools::log_lik(fit))
  expect_identical(colnames(rstantools::posterior_interval(fit)), c("5%", "95%"))
  expect_s3_class(bayesplot::mcmc_nuts_energy(bayesplot::nuts_params(fit)), "ggplot")
  expect_identical(nrow(bayesplot::log_posterior(fit)), 4000L)
  expect_equal(unname(bayesplot::rhat(fit)), summary(fit)$rhat)
  expect_equal(unname(bayesplot::neff_ratio(fit)), summary(fit)$ess_bulk / 4000)
  expect_error(rstantools::log_lik(quick(normal_model())), "no columns named `log_lik`")
  expect_error(rstantools::log_lik(quick(model_gaussian(1))), "no observations")
})

test_that("plots draw, and leave the device as it was", {
  pdf(NULL)
  on.exit(dev.off())
  before <- par("mfrow", "mar")
  single <- quick(model_gaussian(1), draws = 1, warmup = 0)
  for (each in list(fit, quick(model_gaussian(1:200)), single)) {
    for (type in c("trace", "intervals", "tuning")) expect_silent(plot(each, type))
  }
  expect_identical(par("mfrow", "mar"), before)
})

test_that("derived values are further columns, and may be constant", {
  derived <- quick(normal_model(derived = function(x) c(total = sum(x), one = 1)))
  expect_equal(as.matrix(derived)[, "total"], rowSums(as.matrix(derived)[, 1:2]))
  expect_identical(summary(derived)$sd[4], 0)
  expect_gt(min(efficiency(derived)$ess), 0)
})

test_that("a summary fits the console, and keeps its diagnostics", {
  withr::local_options(width = 80)
  lines <- capture.output(summary(quick(model_glm(mpg ~ wt + hp, mtcars))))
  expect_length(lines, 6)
  expect_match(lines[1], "mean .* rhat ess_bulk ess_tail")
  expect_match(lines[6], "mad")
})
