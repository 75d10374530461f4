test_that("every family has a case", {
  expect_setequal(names(family_cases), names(kernel_families))
})

test_that("each family's statement has R's log likelihoods, with their constants", {
  for (case in family_cases) {
    model <- weighted_regression(case, "x")
    own <- c(1.5, 2.5)[seq_along(own_columns(model))]
    eta <- 0.2 + 0.7 * family_data$x
    state <- list(eta = t(eta), aux = family_values(model, t(c(0, 0, own))))
    expect_equal(
      c(pointwise_log_densities(response_statement(model$likelihood, model$rows), state)),
      case[[3]](eval(str2lang(case[[1]]), family_data), eta, own, model$rows$weights)
    )
  }
})

test_that("each family's kernel has its statements' density and gradient, with the constants", {
  withr::local_seed(1)
  for (case in family_cases) {
    model <- weighted_regression(case, "x")
    statements <- regression_statements(model)
    program <- compile_density(function(x) total_log_density(statements, t(x)), model)
    for (reach in c(0.5, 1, 3)) {
      x <- runif(length(model$parameters), -reach, reach)
      x <- ifelse(model$lower == 0, exp(x), x)
      ours <- call_rust(rust_evaluate, core_spec(model), x)
      expect_equal(ours[1], total_log_density(statements, t(x)), tolerance = 1e-10)
      expect_equal(ours, call_rust(rust_evaluate, program, x), tolerance = 1e-9)
    }
  }
})

test_that("each family's multilevel kernel has its statements' density, with the constants", {
  withr::local_seed(1)
  for (case in family_cases) {
    model <- weighted_regression(case, c("x", "(x | g)"), prior_cor = prior_lkj(2))
    # The core leaves out the normal constant of the twelve effects, and the volume of the LKJ.
    expect_equal(
      whitening_gap(model, rnorm(length(model$parameters), sd = 0.7)),
      6 * log(2 * pi) + log(4 / 3), tolerance = 1e-6
    )
  }
})

test_that("each further family predicts, flat and multilevel", {
  for (case in family_cases[7:11]) {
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
