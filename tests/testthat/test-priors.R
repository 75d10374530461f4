test_that("default priors leave clear data alone", {
  set.seed(2)
  d <- data.frame(year = rep(1951:2010, 3), g = gl(3, 60), people = runif(180, 1e4, 1e6))
  d$kelvin <- 290 + as.integer(d$g) + rnorm(180)
  d$curve <- 1e-3 * (d$year - 1980)^3 + rnorm(180)
  d$mean <- d$year / 100 + rnorm(180, sd = 300 / sqrt(d$people))
  d$count <- rpois(180, 2e5 * as.integer(d$g))
  d$rare <- rpois(180, 2e-7 * d$people)
  for (formula in list(kelvin ~ 0 + g, kelvin ~ 0 + people, curve ~ poly(year, 3, raw = TRUE))) {
    expect_classical(model_glm(formula, d), lm(formula, d))
  }
  expect_classical(
    model_glm(mean ~ year, d, weights = people), lm(mean ~ year, d, weights = people)
  )
  for (formula in list(count ~ 0 + g, rare ~ offset(log(people)))) {
    expect_classical(model_glm(formula, d, poisson()), glm(formula, poisson(), d))
  }
  d$mild <- rnbinom(180, 500, mu = 5000)
  size <- as.matrix(
    expect_silent(atune(model_glm(mild ~ 1, d, negative_binomial()), seed = 1))
  )[, 2]
  moment <- mean(d$mild)^2 / (var(d$mild) - mean(d$mild))
  expect_lt(abs(median(size) - moment), sd(size) / 2)
})

test_that("a prior that overrules the data is named, with its argument", {
  conflict <- function(model, text) {
    expect_warning(fit <- unchecked(atune(model, seed = 1)), text, class = "atune_prior_warning")
    fit
  }
  fit <- conflict(
    model_glm(mpg ~ wt, mtcars, prior = prior_normal(0, 2.5)),
    "`\\(Intercept\\)` far above.*`prior_intercept`"
  )
  expect_output(print(fit), "prior conflicts")
  conflict(
    model_glm(mpg ~ wt, mtcars, prior = prior_normal(0, 0.01), prior_intercept = NULL),
    "`wt` far below"
  )
  conflict(model_glm(case ~ spontaneous, infert, binomial(), prior_normal(0, 0.1)), "`spontaneous`")
  conflict(
    model_glm(mpg ~ wt, mtcars, prior_aux = prior_exponential(20)), "`sigma` far above.*`prior_aux`"
  )
  conflict(model_sir(influenza$in_bed, 763, prior_gamma = prior_normal(0.1, 0.03)), "`prior_gamma`")
})

test_that("ordinary regressions raise no alarm", {
  set.seed(3)
  equal <- data.frame(x = rnorm(3000), y = rpois(3000, 4))
  models <- list(
    model_glm(mpg ~ ., mtcars), model_glm(Employed ~ ., longley), model_glm(weight ~ height, women),
    model_glm(am ~ wt + hp, mtcars, binomial()), model_glm(Fertility ~ ., swiss),
    model_glm(I(Species == "setosa") ~ Petal.Length, iris, binomial()),
    model_glm(count ~ spray, InsectSprays, poisson()), model_glm(y ~ x, equal, negative_binomial()),
    model_glm(dist ~ speed, cars, prior = prior_cauchy(0, 10)), model_glm(mpg ~ wt, mtcars[1:3, ])
  )
  for (model in models) expect_silent(unchecked(atune(model, seed = 1)))
})

test_that("a prior that a bound cuts is rescaled", {
  at <- function(prior) c(log_density(model_glm(dist ~ speed, cars, prior_aux = prior), c(1, 2, 9)))
  expect_equal(
    at(prior_cauchy(4, 3)) - at(prior_exponential(1)),
    log(dcauchy(9, 4, 3) / pcauchy(0, 4, 3, lower.tail = FALSE) / dexp(9))
  )
})

test_that("SIR takes dates, and doubts times that look like a calendar's", {
  by_day <- model_sir(influenza$in_bed, 763)
  expect_identical(model_sir(influenza$in_bed, 763, influenza$date)$times, by_day$times)
  expect_equal(
    model_sir(influenza$in_bed, 763, as.difftime(24 * 1:14, units = "hours"))$times, by_day$times
  )
  expect_warning(model_sir(influenza$in_bed, 763, 2000:2013), "`times` begins at 2000")
})

test_that("priors by name replace only their own defaults", {
  cars <- transform(mtcars, cyl = factor(cyl))
  model <- function(...) model_glm(mpg ~ wt + cyl, cars, ...)
  usual <- model()
  named <- model(prior = list(cyl8 = prior_cauchy(1, 2), cyl = prior_normal(0, 3)))
  x <- c(30, -3, -4, -6, 2.5)
  change <- function(changed) c(log_density(changed, x) - log_density(usual, x))
  default <- function(names) sum(mapply(prior_log_density, usual$priors[names], x[names]))
  expect_equal(
    change(named), dnorm(-4, 0, 3, log = TRUE) + dcauchy(-6, 1, 2, log = TRUE) - default(3:4)
  )
  expect_same_model(model(prior = list()), usual)
  expect_same_model(
    model(prior = list(`(Intercept)` = prior_normal(30, 9), sigma = prior_normal(0, 4))),
    model(prior_intercept = prior_normal(30, 9), prior_aux = prior_normal(0, 4))
  )
  expect_same_model(
    model(prior = list(wt = prior_laplace(), cyl = prior_laplace(0, 1:2))),
    model(prior = prior_laplace(0, c(2.5, 1, 2)), prior_intercept = NULL)
  )
  updated <- attr(unchecked(update(quick(named), . ~ . + hp)), "atune")$model
  expect_identical(updated$priors[c("cyl6", "cyl8")], named$priors[c("cyl6", "cyl8")])
  grouped <- model_glm(mpg ~ wt + (1 | cyl), cars, prior = list(wt = prior_normal(-4, 0.01)))
  expect_lt(abs(mean(as.matrix(quick(grouped, draws = 200, warmup = 300))[, "wt"]) + 4), 0.01)
  expect_warning(
    unchecked(atune(model(prior = list(sigma = prior_exponential(20))), seed = 1)),
    "`sigma` far above.*move `prior`", class = "atune_prior_warning"
  )
})

test_that("a list of priors is checked", {
  refused <- function(prior, text, ...) {
    expect_error(model_glm(mpg ~ wt, mtcars, prior = prior, ...), text, class = "atune_input_error")
  }
  normal <- prior_normal()
  refused(list(normal), "needs a name")
  refused(list(wt = normal, wt = normal), "needs a name")
  refused(list(weight = normal), "`weight`.*`wt`")
  refused(list(wt = normal, sigma = 2), "sigma.*must be made by")
  refused(list(wt = prior_gamma(2)), "positive values only")
  refused(list(wt = prior_normal(0, 1:2)), "has 2 values")
  refused(list(sigma = normal), "both `prior` and `prior_aux`", prior_aux = normal)
  refused(list(`(Intercept)` = normal), "`prior_intercept`", prior_intercept = normal)
  refused(list(dist = "normal", location = 0), "must be made by")
})
