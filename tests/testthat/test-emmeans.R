skip_if_not_installed("emmeans")

means_of <- function(fit, specs = "arm", ...) {
  table <- suppressMessages(summary(emmeans::emmeans(fit, specs, ...)))
  Filter(is.double, as.list(table))[1]
}

test_that("an offset counts, as an argument and in the formula", {
  given <- plots_fit(count ~ arm + x, family = poisson, offset = log(hours))
  classical <- glm(count ~ arm + x, poisson, plots, offset = log(hours))
  expect_near(means_of(given)$emmean, means_of(classical)$emmean, 0.02)
  rates <- means_of(given, offset = 0)$emmean
  expect_equal(means_of(given)$emmean, rates + mean(log(plots$hours)))
  outside <- plots_fit(count ~ arm + x, family = poisson, offset = log(plots$hours))
  expect_equal(means_of(outside), means_of(given))
  both <- plots_fit(
    count ~ arm + offset(log(dose)) + (1 | site), family = poisson, offset = log(hours),
    subset = x > -1
  )
  expect_equal(
    means_of(both, at = list(dose = 3))$emmean,
    means_of(both, offset = 0)$emmean + log(3) + mean(log(plots$hours[plots$x > -1]))
  )
})

test_that("means are labelled, weighted and transformed back as for a classical fit", {
  expect_named(
    means_of(plots_fit(clumped ~ arm + (1 | site), family = negative_binomial), type = "response"),
    "response"
  )
  expect_named(
    means_of(plots_fit(factor(hit) ~ arm + x, family = binomial), type = "response"), "prob"
  )
  halved <- plots_fit(I(share / 2) ~ 1, family = beta_regression)
  expect_near(means_of(halved, "1", type = "response")$response, mean(plots$share) / 2, 0.01)
  logged <- plots_fit(log(y + 1) ~ arm, weights = dose^3)
  classical <- lm(log(y + 1) ~ arm, plots, weights = dose^3)
  expect_equal(
    means_of(logged, "1", type = "response", weights = "proportional"),
    means_of(classical, "1", type = "response", weights = "proportional"), tolerance = 0.003
  )
})

test_that("a date can be a covariate", {
  data <- transform(plots, day = as.Date("2020-01-01") + round(30 * x))
  fit <- quick(model_glm(y ~ arm + day, data))
  new <- data.frame(arm = c("a", "b"), day = mean(data$day))
  expect_equal(means_of(fit)$emmean, apply(posterior_epred.atune_fit(fit, new), 2, median))
})

test_that("an ordered response has the modes of polr()", {
  skip_if_not_installed("MASS")
  fit <- plots_fit(score ~ arm + x, family = ordered_logistic)
  classical <- MASS::polr(score ~ arm + x, transform(plots, score = factor(score)), Hess = TRUE)
  specs <- list(
    latent = ~arm, linear.predictor = ~ cut | arm, cum.prob = ~ cut | arm, exc.prob = ~ cut | arm,
    prob = ~ score | arm, mean.class = ~arm
  )
  for (mode in names(specs)) {
    ours <- means_of(fit, specs[[mode]], mode = mode)
    theirs <- means_of(classical, specs[[mode]], mode = mode)
    expect_named(ours, names(theirs))
    expect_near(ours[[1]], theirs[[1]], if (startsWith(mode, "l")) 0.08 else 0.03)
  }
  expect_equal(means_of(fit, rescale = c(1, 2))$emmean, 1 + 2 * means_of(fit)$emmean)
  shifted <- plots_fit(score ~ arm + x + offset(dose / 5), family = ordered_logistic)
  at <- list(arm = "b", x = 0, dose = 5)
  expect_near(
    means_of(shifted, "score", mode = "prob", at = at)$prob,
    c(predict(shifted, data.frame(at), "probs")), 0.01
  )
  expect_error(means_of(fit, mode = "median"), "`mode`")
})

test_that("emmeans refuses what it would ignore", {
  fit <- plots_fit(count ~ arm + x, family = poisson, offset = log(hours))
  expect_error(means_of(fit, mode = "prob"), "`mode`")
  expect_error(means_of(fit, epred = TRUE), "`epred`")
  expect_error(means_of(fit, re_formula = NULL), "`re_formula`")
  expect_error(means_of(quick(model_gaussian(1))), "no formula")
})
