family_data <- withr::with_seed(1, {
  x <- rnorm(60)
  data.frame(
    x, g = rep(letters[1:6], 10), w = rep(1:3, 20), real = x + rt(60, 3),
    positive = rgamma(60, 3, 3 / exp(x)), share = rbeta(60, 5 * plogis(x), 5 * plogis(-x)),
    grade = cut(x + rlogis(60), c(-Inf, -1, 0, 1, Inf), c("d", "c", "b", "a"), ordered = TRUE)
  )
})

# Each has a response, a family, and the log density of `y` given eta and the own parameters.
family_cases <- list(
  list("positive", Gamma("log"), function(y, eta, a) dgamma(y, a, a / exp(eta), log = TRUE)),
  list("real", student_t(), function(y, eta, a) log(dt((y - eta) / a[1], a[2]) / a[1])),
  list("real", student_t(3), function(y, eta, a) log(dt((y - eta) / a, 3) / a)),
  list("share", beta_regression(), function(y, eta, a) {
    dbeta(y, a * plogis(eta), a * (1 - plogis(eta)), log = TRUE)
  }),
  list("grade", ordered_logistic(), function(y, eta, a) {
    cuts <- c(-Inf, cumsum(c(0, a)) - mean(cumsum(c(0, a))), Inf)
    log(plogis(cuts[as.integer(y) + 1] - eta) - plogis(cuts[as.integer(y)] - eta))
  })
)

test_that("each family has R's density, with weights, and its gradient", {
  for (case in family_cases) {
    model <- model_glm(reformulate("x", case[[1]]), family_data, case[[2]], weights = w)
    x <- c(0.2, 0.7, 1.5, 2.5)[seq_along(model$parameters)]
    at <- function(slope) {
      rows <- case[[3]](family_data[[case[[1]]]], x[1] + slope * family_data$x, x[-(1:2)])
      sum(family_data$w * rows)
    }
    flat <- model_glm(
      reformulate("x", case[[1]]), family_data, case[[2]], prior = prior_normal(0, 1e9), weights = w
    )
    expect_equal(
      c(log_density(flat, x) - log_density(flat, replace(x, 2, 0))), at(0.7) - at(0),
      tolerance = 1e-9
    )
    expect_lt(max(abs(check_gradient(model, x)$error)), 1e-5)
  }
})

test_that("each family predicts, flat and multilevel", {
  for (case in family_cases) {
    for (terms in list("x", c("x", "(1 | g)"))) {
      model <- model_glm(reformulate(terms, case[[1]]), family_data, case[[2]])
      fit <- expect_silent(atune(model, seed = 1))
      y <- as.numeric(family_data[[case[[1]]]])
      expect_gt(cor(fitted(fit), y), 0.3)
      expect_equal(log_lik.atune_fit(fit, family_data[2:1, ]), log_lik.atune_fit(fit)[, 2:1])
      ends <- predict(fit, interval = "prediction", level = 0.9, seed = 1)
      expect_gt(mean(y >= ends[, "lwr"] & y <= ends[, "upr"]), 0.8)
    }
  }
})

test_that("ordered and gamma regressions agree with the classical fits", {
  skip_if_not_installed("MASS")
  formula <- Sat ~ Infl + Type
  fit <- atune(model_glm(formula, MASS::housing, ordered_logistic(), weights = Freq), seed = 1)
  classical <- MASS::polr(formula, MASS::housing, weights = Freq, Hess = TRUE)
  expect_identical(coda::varnames(fit), rownames(vcov(classical)))
  errors <- sqrt(diag(vcov(classical)))
  expect_lt(max(abs(colMeans(as.matrix(fit)) - c(coef(classical), classical$zeta)) / errors), 0.2)
  expect_equal(apply(as.matrix(fit), 2, sd), errors, tolerance = 0.1)
  expect_equal(
    predict(fit, MASS::housing, "probs"), predict(classical, MASS::housing, "probs"),
    tolerance = 0.01, ignore_attr = TRUE
  )
  expect_classical(
    model_glm(positive ~ x, family_data, Gamma("log")), glm(positive ~ x, Gamma("log"), family_data)
  )
})

test_that("a response outside a family's support is refused", {
  refused <- function(formula, family, text) {
    expect_error(model_glm(formula, family_data, family), text, class = "atune_input_error")
  }
  refused(real ~ x, Gamma("log"), "positive|above 0")
  refused(round(share) ~ x, beta_regression(), "between 0 and 1")
  refused(real ~ x, ordered_logistic(), "whole|factor")
  refused(grade ~ 0 + x, ordered_logistic(), "intercept")
  expect_error(student_t(0), "`df`")
})
