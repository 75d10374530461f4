trend <- withr::with_seed(1, data.frame(
  year = 1971:2030, y = rnorm(60), n = rpois(60, 3), f = gl(2, 1, 60), g = gl(6, 1, 60), s = 1:60
))

test_that("a prior that pins a slope through the intercept is named", {
  run <- function(formula, ...) quick(model_glm(formula, trend, ...), draws = 200, warmup = 200)
  unit <- prior_normal(0, 1)
  pins <- function(...) expect_warning(run(...), "pins `year`", class = "atune_prior_warning")
  pins(y ~ year, prior = unit)
  pins(n ~ year, poisson(), prior_intercept = prior_student_t(7, 0, 1))
  pins(y ~ year + (1 | g), prior = unit)
  pins(y ~ 0 + f + year, prior = unit)
  expect_silent(run(y ~ year, prior = unit, prior_intercept = NULL))
  expect_silent(run(y ~ I(year - 2000), prior = prior_normal(0, 0.1)))
  expect_silent(run(y ~ year, prior = prior_normal(0, 100)))
})

test_that("advice does not lead to another model", {
  said <- function(formula, ...) tryCatch(model_glm(formula, trend, ...), error = conditionMessage)
  for (formula in c(y | weights(s) + mi(f) ~ 1, n | trials(s) + thres(1) ~ 1, y ~ toep(f | g))) {
    expect_match(said(formula), "model_custom")
    expect_no_match(said(formula), "argument `weights`|cbind|as a predictor|as lme4 does")
  }
  expect_match(said(y | weights(s) + cens(f) ~ 1), "argument `weights`.*Surv")
  expect_match(said(y | weights(s) ~ 1), "unless the family is Gaussian")
  expect_match(said(y ~ 1, list(dist = "t", df = 1)), "family = \"student_t\"", fixed = TRUE)
})
