muffled <- function(code) suppressWarnings(code, classes = "atune_health_warning")

brief <- function(model) muffled(atune(model, draws = 5, warmup = 20, chains = 1, seed = 1))

expect_update <- function(updated, model) {
  testthat::expect_identical(as.matrix(muffled(updated)), as.matrix(brief(model)))
}

test_that("update() gives what the direct call gives", {
  unit <- prior_normal(0, 3)
  fit <- brief(model_glm(carb ~ wt + (wt || cyl), mtcars, prior = unit, weights = gear))
  direct <- function(formula = carb ~ wt + (wt || cyl), ...) {
    model_glm(formula, mtcars, prior = unit, weights = gear, ...)
  }
  expect_update(update(fit, . ~ .), direct())
  expect_update(update(fit, prior_intercept = NULL), direct(prior_intercept = NULL))
  expect_update(update(fit, family = student_t(4)), direct(family = student_t(4)))
  expect_update(update(fit, . ~ . - (wt || cyl)), direct(carb ~ wt))
  expect_update(
    update(fit, "log(.) ~ . + (1 | am)"), direct(log(carb) ~ wt + (wt || cyl) + (1 | am))
  )
  passing <- function(...) update(fit, ...)
  expect_update(
    passing(weights = NULL, subset = hp > 70, offset = log(hp), prior = NULL),
    model_glm(carb ~ wt + (wt || cyl), mtcars, subset = hp > 70, offset = log(hp))
  )
  dotted <- brief(model_glm(mpg ~ ., mtcars[1:2]))
  expect_update(update(dotted, data = mtcars[1:3]), model_glm(mpg ~ ., mtcars[1:3]))
})

test_that("update() sees changed variables, and no others of their names", {
  cars <- mtcars
  degree <- 1
  w <- rep(1:2, 16)
  fit <- muffled(update(brief(model_glm(mpg ~ poly(wt, degree), cars, weights = w))))
  degree <- 2
  w <- rev(w)
  cars$mpg <- rev(cars$mpg)
  expect_update(update(fit), model_glm(mpg ~ poly(wt, degree), cars, weights = w))
  inner <- function(own, degree) brief(model_glm(mpg ~ poly(wt, degree), own))
  cubic <- with(list(degree = 3), model_glm(mpg ~ poly(wt, degree), mtcars))
  fit <- inner(mtcars, 3)
  expect_message(expect_update(update(fit), cubic), "own columns")
  own <- cars
  expect_warning(muffled(update(fit)), "another object")
})

test_that("a model marks the homes of its variables without their addresses", {
  make <- function(degree, cars = mtcars) model_glm(mpg ~ poly(wt, degree), cars)
  expect_true(all.equal(make(2), make(2)))
  mark <- function(degree) homes_of("degree", environment())
  first <- mark(1)
  gc(full = FALSE)
  expect_false(any(vapply(lapply(1:2000, mark), identical, NA, first)))
})

test_that("update() says when `||` no longer gives the terms that were saved", {
  cars <- transform(mtcars, am = factor(am))
  saved <- model_glm(mpg ~ (0 + am | carb), cars)
  saved$groups[[1]]$picked <- NULL
  remake <- function(old, ...) remade_regression(saved, old, list(...), environment())
  expect_warning(remake(mpg ~ (0 + am || carb)), "(0 + am | carb)", fixed = TRUE)
  expect_silent(remake(mpg ~ (0 + am || carb), formula = . ~ (1 | carb)))
  expect_silent(remake(mpg ~ (0 + am | carb), formula = . ~ (0 + am || carb)))
})
