fit <- atune(model_glm(mpg ~ wt, mtcars), seed = 1)

test_that("further arguments reach the functions that take them", {
  density <- function(theta, y, d = 1, u = 0) -sum((y - theta - u)^2) / d
  model <- model_custom(
    density, function(theta, ...) 2 * sum(..1 - theta - ..3) / ..2, "a",
    y = c(1, 2), d = 4, u = 3, low = -5, derived = function(theta, y) c(gap = y[1] - theta[[1]])
  )
  expect_equal(log_density(model, 1), structure(-13 / 4, gradient = c(a = -2.5)))
  expect_identical(c(model$lower, model$upper), c(-5, Inf))
  expect_equal(rowSums(as.matrix(quick(model, cores = 2))), rep(1, 100))
  forward <- function(...) model_custom(...)
  expect_identical(c(log_density(forward(function(x, g) -g * x, g = 2, NULL, 1), 1)), -2)
  expect_identical(model_custom(function(par) 0, par = 2, u = 3)$upper, c(3, 3))
  expect_identical(model_custom(function(x) 0, , 2)$parameters, indexed_names(2))
  expect_error(model_custom(density, parameters = 1, why = 1), "take the argument `why`")
})

test_that("no method swallows an argument", {
  skip_if_not_installed("loo")
  skip_if_not_installed("bayesplot")
  pdf(NULL)
  on.exit(dev.off())
  methods <- list(
    predict, summary, plot, coef, vcov, confint, fitted, residuals, sigma, nobs, formula, window,
    as.data.frame, function(...) capture.output(print(...)), loo::loo, loo::waic, bayesplot::rhat,
    rstantools::posterior_predict, rstantools::log_lik, rstantools::posterior_interval
  )
  for (method in methods) {
    expect_match(capture_warnings(method(fit, unheard = 1)), "`unheard`", all = FALSE)
  }
  for (generic in list(logLik, AIC, deviance, df.residual, anova, mean, model.frame)) {
    expect_error(generic(fit), "does not apply", class = "atune_error")
  }
})

test_that("a fit answers what a user of glm() types", {
  classical <- lm(mpg ~ wt, mtcars)
  near <- function(a, b) expect_equal(a, b, tolerance = 0.04, ignore_attr = TRUE)
  near(fitted(fit), fitted(classical))
  near(residuals(fit), residuals(classical))
  near(sigma(fit), sigma(classical))
  near(confint(fit, level = 0.8), confint(classical, level = 0.8))
  expect_identical(dimnames(confint(fit, "wt")), dimnames(confint(classical, "wt")))
  for (interval in c("confidence", "prediction")) {
    near(
      predict(fit, mtcars[1:2, ], interval = interval, seed = 1),
      predict(classical, mtcars[1:2, ], interval = interval)
    )
  }
  counts <- atune(model_glm(cbind(ncases, ncontrols) ~ alcgp, esoph, binomial()), seed = 1)
  peer <- glm(cbind(ncases, ncontrols) ~ alcgp, binomial(), esoph)
  near(residuals(counts, "pearson"), residuals(peer, "pearson"))
  near(weights(counts), weights(peer))
  expect_identical(family(counts)$link, "logit")
  expect_identical(names(as.data.frame(fit)), c("(Intercept)", "wt", "sigma"))
  expect_identical(dim(simulate(fit, 3)), c(32L, 3L))
  expect_error(formula(quick(normal_model())), "no formula")
})

test_that("update() keeps the settings that it does not change", {
  heavy <- mtcars[mtcars$wt > 2, ]
  make <- function(formula, data, ...) {
    quick(model_glm(formula, data, poisson(), prior_normal(0, 3), weights = gear), ...)
  }
  first <- quick(model_glm(carb ~ wt, heavy, poisson(), prior_normal(0, 3), weights = gear))
  extra <- seq_len(nrow(heavy)) / 10
  expect_same_draws(unchecked(update(first, . ~ . + extra)), make(carb ~ wt + extra, heavy))
  expect_same_draws(
    unchecked(update(first, data = mtcars, draws = 20)), make(carb ~ wt, mtcars, draws = 20)
  )
  expect_error(update(first, wieghts = 1), "`wieghts`")
})

test_that("coda's idioms keep a fit usable", {
  late <- window(fit, start = 301, thin = 2)
  expect_s3_class(summary(late), "summary.mcmc")
  expect_equal(coef(late), apply(as.matrix(late)[, 1:2], 2, median))
  expect_identical(sampler_stats(late)$energy[1:2], sampler_stats(fit)$energy[c(301, 303)])
  expect_error(sample_more(late), "window")
  renamed <- fit
  coda::varnames(renamed) <- c("a", "b", "c")
  expect_identical(summary(renamed)$variable, c("a", "b", "c"))
  expect_identical(coda::varnames(sample_more(renamed, 5)), c("a", "b", "c"))
  expect_equal(predict(renamed), predict(fit))
  expect_equal(
    summary(fit, quantiles = 0.1, pars = "wt")$q10, quantile(as.matrix(fit)[, 2], 0.1)[[1]]
  )
})

test_that("loo and bayesplot get what they assume", {
  skip_if_not_installed("loo")
  skip_if_not_installed("bayesplot")
  criterion <- function(fit, ...) suppressWarnings(loo::loo(fit, ...))
  root <- atune(model_glm(sqrt(mpg) ~ wt, mtcars), seed = 1)
  expect_warning(loo::loo_compare(criterion(fit), criterion(root)), "same y")
  expect_silent(loo::loo_compare(criterion(fit), criterion(update(fit, . ~ hp), r_eff = 1)))
  expect_s3_class(suppressWarnings(bayesplot::pp_check(fit, "loo_intervals")), "ggplot")
  weighted <- quick(model_glm(am ~ wt, mtcars, binomial(), weights = carb))
  expect_match(capture_warnings(loo::waic(weighted)), "`weights`", all = FALSE)
  expect_identical(nrow(rstantools::posterior_epred(fit, ndraws = 7)), 7L)
  expect_equal(
    rstantools::posterior_linpred(fit, offset = 2), rstantools::posterior_linpred(fit) + 2
  )
})

test_that("summaries hold at any scale, and beside a column with gaps", {
  row <- function(scale) {
    model <- normal_model(1, derived = function(x) c(small = scale * x[[1]], root = x[[1]]^0.5))
    summary(atune(model, seed = 1))
  }
  # A power of two scales exactly, so that no tie among the ranks is broken another way.
  table <- row(2^-100)
  expect_equal(unlist(table[2, 8:12]) * c(2^100, 2^100, 1, 1, 1), unlist(table[1, 8:12]))
  gaps <- quick(normal_model(1, derived = function(x) x[[1]]^0.5))
  expect_identical(unname(is.na(confint(gaps)[, 1])), c(FALSE, TRUE))
})

test_that("a point is read by its names, in any shape", {
  names <- c("s", "b[1]", "b[2]", element_names("m", c(2, 2)))
  model <- model_custom(
    function(x) sum(x * 10^(0:6)), parameters = names, lower = list(b = 0, s = -1)
  )
  expect_identical(model$lower, c(-1, 0, 0, rep(-Inf, 4)))
  flat <- rev(setNames(1:7, names))
  shapes <- list(
    list(m = matrix(4:7, 2), b = 2:3, s = 1), t(flat), cbind(flat), as.data.frame(t(flat)),
    as.table(flat), c(b = 2, m = 4, m = 5, b = 3, m = 6, m = 7, s = 1), as.list(flat)
  )
  start <- function(init) {
    as.matrix(quick(model, draws = 1, warmup = 0, init = init, sampler = sampler_hmc(1e-12)))
  }
  for (x in shapes) {
    expect_identical(c(log_density(model, x)), 7654321)
    for (init in list(x, list(x, x), list(one = x, two = x), function() x)) {
      expect_equal(unname(start(init)), rbind(1:7, 1:7), tolerance = 1e-4)
    }
  }
  expect_equal(start(rbind(flat, flat + 1))[, "s"], 1:2, tolerance = 1e-4)
  expect_error(log_density(model, list(s = 1, b = 1:3, m = diag(2))), "`x` has the names")
  expect_identical(model_gaussian(c(a = 1, b = 1), c(b = 5, a = 3))$mean, c(3, 5))
})

test_that("derived values keep their names, in any shape and order", {
  shapes <- list(
    function(x) cbind(low = min(x), high = max(x)), function(x) rbind(low = min(x), high = max(x)),
    function(x) setNames(t(range(x)), c("low", "high")),
    function(x) data.frame(low = min(x), high = max(x)),
    function(x) c(low = min(x), high = max(x))[order(x)]
  )
  for (derived in shapes) {
    draws <- as.matrix(
      unchecked(sample_more(quick(normal_model(derived = derived), chains = 6), 5))
    )
    expect_identical(draws[, "low"], pmin(draws[, 1], draws[, 2]))
  }
  shifting <- normal_model(derived = function(x) c(top = x[which.max(x)]))
  expect_warning(quick(shifting), class = "atune_derived_warning")
})
