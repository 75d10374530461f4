for (package in c("insight", "bayestestR", "performance", "rstantools", "loo")) {
  skip_if_not_installed(package)
}

linear <- plots_fit(y ~ arm + x + (x | site))
clumped <- plots_fit(clumped ~ arm + (1 | site), family = negative_binomial)
ordinal <- plots_fit(score ~ arm + x + offset(dose / 5), family = ordered_logistic)
rates <- plots_fit(count ~ arm + x, family = poisson, offset = log(hours))
bare <- quick(model_gaussian(1:2))

test_that("insight knows each kind of fit", {
  flags <- function(fit) {
    info <- insight::model_info(fit)
    kinds <- c("bayesian", "mixed", "linear", "binomial", "count", "negbin", "ordinal")
    kinds[unlist(info[paste0("is_", kinds)])]
  }
  expect_identical(flags(linear), c("bayesian", "mixed", "linear"))
  expect_identical(flags(clumped), c("bayesian", "mixed", "count", "negbin"))
  expect_identical(flags(ordinal), c("bayesian", "ordinal"))
  expect_identical(flags(bare), "bayesian")
  expect_identical(insight::find_random_slopes(linear)$random, "x")
  expect_identical(insight::find_offset(rates), "hours")
  expect_named(insight::get_parameters(linear), names(fixef(linear)))
  expect_named(insight::get_parameters(ordinal), coda::varnames(ordinal))
  expect_named(insight::get_parameters(linear, "all", "all"), coda::varnames(linear))
  expect_named(insight::get_parameters(bare, parameters = "theta[2]"), "theta[2]")
  expect_error(insight::get_deviance(linear), "loo")
  expect_identical(class(linear[seq_along(linear)]), "mcmc.list")
})

test_that("insight is told the terms that `||` stands for", {
  split <- plots_fit(y ~ x + (x + arm || site))
  expect_identical(
    vapply(insight::find_formula(split)$random, deparse1, ""),
    c("~1 | site", "~0 + x | site", "~0 + arm | site")
  )
  expect_setequal(insight::find_random_slopes(split)$random, c("x", "arm"))
})

test_that("insight's data, weights, residuals and predictions have the same rows", {
  data <- transform(plots, x = replace(x, 2, NA), dose = replace(dose, 5, 0))
  data$`the site` <- data$site
  fit <- quick(suppressMessages(
    model_glm(y ~ x + (1 | `the site`), data, weights = dose, na.action = na.exclude)
  ))
  expect_equal(insight::get_predicted(fit, data[3, ])[1], predict(fit, data[3, ]))
  expect_identical(insight::get_response(fit), plots$y[-c(2, 5)])
  expect_identical(insight::get_weights(fit), plots$dose[-c(2, 5)])
  expect_equal(c(insight::get_predicted(fit)) + insight::get_residuals(fit), plots$y[-c(2, 5)])
})

test_that("insight's predictions are the fit's own", {
  got <- as.data.frame(insight::get_predicted(linear, plots[1:3, ], ci = 0.8))
  expect_equal(
    as.matrix(got[c("Predicted", "CI_low", "CI_high")]),
    predict(linear, plots[1:3, ], interval = "confidence", level = 0.8), ignore_attr = TRUE
  )
  expect_equal(
    c(insight::get_predicted(linear, plots[1:3, c("arm", "x")])),
    predict(linear, plots[1:3, ], re.form = NA)
  )
  expect_equal(
    insight::get_predicted(ordinal, plots[1:3, ])$Predicted,
    c(predict(ordinal, plots[1:3, ], "probs"))
  )
})

test_that("bayestestR scales what is negligible to the response, and heeds a choice of columns", {
  for (fit in list(linear, window(linear, start = 101))) {
    table <- bayestestR::describe_posterior(fit)
    expect_equal(table$ROPE_high, rep(sd(plots$y) / 10, 3))
    expect_equal(table$Rhat[3], posterior::rhat(sapply(fit, function(chain) c(chain[, "x"]))))
    expect_identical(bayestestR::hdi(fit, component = "sigma")$Parameter, "sigma")
  }
  slope <- as.matrix(linear)[, "x"]
  expect_equal(bayestestR::p_significance(linear)$ps[3], mean(slope > sd(plots$y) / 10))
  expect_equal(bayestestR::p_rope(linear, c(0, 5))$p_ROPE[3], mean(slope > 0 & slope < 5))
  expect_equal(bayestestR::rope_range(plots_fit(I(y / 7) ~ x))[2], sd(plots$y) / 70)
  expect_equal(bayestestR::describe_prior(linear)$Prior_Scale[3], 2.5 * sd(plots$y) / sd(plots$x))
  expect_identical(bayestestR::describe_posterior(bare)$Parameter, coda::varnames(bare))
  expect_error(bayestestR::bayesfactor(bare), "Give draws")
  skip_if_not_installed("parameters")
  expect_equal(parameters::model_parameters(linear)$Median, unname(fixef(linear)))
})

test_that("performance splits the variance as it does for lme4", {
  skip_if_not_installed("lme4")
  shares <- function(fit) unlist(c(performance::icc(fit)[1], performance::r2_nakagawa(fit)))
  expect_near(shares(linear), shares(lme4::lmer(y ~ arm + x + (1 | site), plots)), 0.06)
  formula <- cbind(hits, tries - hits) ~ x + (1 | site)
  expect_near(
    shares(plots_fit(cbind(hits, tries - hits) ~ x + (1 | site), family = binomial)),
    shares(lme4::glmer(formula, plots, binomial)), 0.07
  )
  expect_near(shares(plots_fit(y ~ arm + I(x + 2000) + (I(x + 2000) | site))), shares(linear), 0.05)
  expect_named(insight::get_variance(linear)$var.slope, "site.x")
})

test_that("the noise on the link's scale is that of the family", {
  noise <- function(fit) unname(insight::get_variance_residual(fit))
  left <- function(y) sigma(lm(y ~ plots$x + plots$arm + plots$site))^2
  sizes <- plots_fit(size ~ x + arm + (1 | site), family = Gamma("log"))
  expect_near(noise(sizes), left(log(plots$size)), 0.05)
  shares <- plots_fit(share ~ x + arm + (1 | site), family = beta_regression)
  expect_near(noise(shares), left(qlogis(plots$share)), 0.05)
  expect_equal(noise(clumped), log1p(1 / mean(plots$clumped) + 1 / clumped$theta))
  expect_equal(clumped$theta, median(as.matrix(clumped)[, "reciprocal_dispersion"]))
})

test_that("performance gives Bayesian measures, or refuses", {
  expect_equal(performance::r2(linear)$R2_Bayes, median(rstantools::bayes_R2(linear)))
  table <- suppressWarnings(performance::model_performance(rates))
  expect_equal(table$RMSE, sqrt(mean(residuals(rates)^2)))
  expect_named(performance::model_performance(ordinal, "common"), c(
    "ELPD", "ELPD_SE", "LOOIC", "LOOIC_SE", "WAIC"
  ))
  expect_error(performance::r2(ordinal), "ordered response")
  expect_error(performance::r2(bare), "no observations")
  expect_error(performance::check_collinearity(ordinal), "ordered model")
  expect_error(performance::check_model(linear), "pp_check")
})

test_that("ggeffects predicts for the population, at the level that was asked", {
  skip_if_not_installed("ggeffects")
  table <- function(...) {
    as.matrix(as.data.frame(ggeffects::ggpredict(...))[c("predicted", "conf.low", "conf.high")])
  }
  quantiles <- function(fit, new, level = 0.95, ...) {
    draws <- rstantools::posterior_epred(fit, data.frame(new), ...)
    t(apply(draws, 2, quantile, 0.5 + c(0, -level, level) / 2))
  }
  expect_same <- function(a, b) expect_equal(a, b, ignore_attr = TRUE)
  new <- list(x = 0:1, arm = "a", site = "3")
  expect_same(table(linear, "x [0, 1]", 0.5), quantiles(linear, new, 0.5, re.form = NA))
  expect_same(
    table(linear, "x [0, 1]", type = "random", condition = c(site = "3")), quantiles(linear, new)
  )
  expect_gt(diff(table(linear, "x [0, 1]", interval = "prediction")[1, 2:3]), 15)
  expect_same(table(rates, "x [0, 1]"), quantiles(rates, c(new, hours = mean(plots$hours))))
  doses <- plots_fit(y ~ x + factor(dose))
  expect_same(table(doses, "x [0, 1]"), quantiles(doses, c(new, dose = 1)))
})

test_that("a table of parameters with their groups can be printed", {
  skip_if_not_installed("parameters")
  fit <- quick(model_glm(mpg ~ wt + (1 | cyl), mtcars))
  expect_output(print(parameters::model_parameters(fit, effects = "all")), "sd_cyl")
})
