test_that("each family's density is the sum of R's own, and its gradient is right", {
  set.seed(1)
  for (case in glm_cases) {
    data <- cbind(case[[2]], w = rep_len(c(1, 2.5, 0), nrow(case[[2]])), o = 0.1)
    has_aux <- case[[3]]$family %in% c("gaussian", "negative_binomial")
    model <- model_glm(
      case[[1]], data, case[[3]], prior_student_t(4, 0.1, 2), prior_cauchy(0, 3), weights = w,
      offset = o, prior_aux = if (has_aux) prior_exponential(0.5)
    )
    fit <- quick(model, draws = 3, chains = 1)
    x <- as.matrix(fit)[1, ]
    slopes <- x[2:ncol(model$design)]
    prior <- sum(dt((slopes - 0.1) / 2, 4, log = TRUE) - log(2), dcauchy(x[1], 0, 3, log = TRUE))
    if (length(x) > ncol(model$design)) {
      prior <- prior + dexp(x[[length(x)]], 0.5, log = TRUE)
    }
    expect_equal(c(log_density(model, x)), sum(log_lik.atune_fit(fit)[1, ]) + prior)
    for (model in list(model, do.call(model_glm, case))) {
      check <- check_gradient(model, x * runif(length(x), 0.5, 1.5))
      expect_lt(max(abs(check$error / check$gradient)), 1e-4)
    }
  }
})

test_that("unscaled, weighted linear regression has its exact posterior", {
  wide <- prior_normal(0, 1e12)
  exact <- lm(Employed ~ ., longley, weights = Year - 1940, subset = Year > 1947)
  model <- model_glm(
    Employed ~ ., longley, prior = wide, weights = Year - 1940, subset = Year > 1947
  )
  fit <- unchecked(atune(model, seed = 1))
  expect_identical(coda::varnames(fit), c(names(coef(exact)), "sigma"))
  for (i in 1:7) expect_mean(fit, function(x) x[, i], coef(exact)[[i]])
  expect_identical(nobs(fit), 15L)
})

test_that("every form of a binary response gives the same model", {
  value <- function(y, ...) c(log_density(model_glm(y ~ wt, mtcars, binomial, ...), c(1, -1)))
  text <- c("no", "yes")[mtcars$am + 1]
  for (y in list(as.integer(mtcars$am), text == "yes", text, factor(text, c("no", "?", "yes")))) {
    expect_identical(value(y), value(mtcars$am))
  }
  totals <- esoph$ncases + esoph$ncontrols
  expect_identical(
    model_glm(ncases / totals ~ agegp, esoph, "binomial", weights = totals)$rows,
    model_glm(cbind(ncases, ncontrols) ~ agegp, esoph, "binomial")$rows
  )
})

test_that("tibbles, odd names, unused levels and NA work as in glm()", {
  skip_if_not_installed("tibble")
  data <- tibble::tibble(
    y = c(NA, mtcars$carb[-1]), `car weight` = mtcars$wt, g = factor(mtcars$cyl, 3:8)
  )
  names(data)[3] <- "gr\u00f6\u00dfe"
  expect_message(model <- model_glm(y ~ ., data, poisson(), na.action = na.exclude), "1 row .*`y`")
  expect_identical(model$parameters, names(coef(glm(y ~ ., poisson(), data))))
  expect_identical(which(is.na(predict(quick(model)))), 1L, ignore_attr = TRUE)
})

test_that("a prior may differ by coefficient", {
  model <- model_glm(am ~ wt + hp, mtcars, binomial(), prior_normal(c(5, -2, 0), 1e-3))
  expect_equal(unname(coef(atune(model, seed = 1))), c(5, -2, 0), tolerance = 1e-2)
  expect_error(model_glm(am ~ wt, mtcars, prior = prior_normal(1:5)), "`prior` has 5 values")
})

test_that("faulty data are named, with the cause", {
  make <- function(..., family = gaussian()) model_glm(mpg ~ wt + x, transform(mtcars, ...), family)
  expect_error(make(x = c(Inf, hp[-1])), "`x` has 1 infinite value")
  expect_warning(make(x = 3), "`x` is constant")
  expect_error(make(x = "a"), "`x` is constant")
  expect_warning(make(x = 2 * wt + 1), "`x` is aliased")
  expect_error(make(x = sub(".", ",", drat, fixed = TRUE)), "`x` holds numbers as text with commas")
  expect_warning(make(x = as.character(gear)), "`x` holds numbers as text")
  expect_warning(make(x = c("a", "a ", "b", "b")), "`x` has categories that differ only in spaces")
  expect_error(make(x = NA), "No rows are left.*`x`")
  expect_error(make(x = hp * 1e200), "`x` overflows")
  expect_error(make(x = hp, family = binomial()), "`mpg` must be 0 or 1")
  expect_error(make(x = hp, family = poisson()), "`mpg` must hold counts")
  expect_error(make(x = hp, mpg = letters[cyl]), "`mpg` must be one numeric column")
  expect_error(make(x = hp, family = Gamma()), "`family` is Gamma")
  expect_error(model_glm(mpg ~ wt, mtcars[0, ]), "`data` is empty")
  expect_error(model_glm(mpg ~ absent, mtcars), "absent")
})
