plots <- withr::with_seed(2, {
  data <- data.frame(g = gl(16, 6), x = rnorm(96), f = gl(3, 1, 96))
  eta <- rnorm(16, 0, 0.6)[data$g] + data$x * rnorm(16, 0.5, 0.3)[data$g]
  data <- cbind(data, y = eta + rnorm(96), n = rpois(96, exp(eta)))
  cbind(data, rank = findInterval(eta + rlogis(96), -1:1))
})
unseen <- data.frame(g = c("new", NA, "3"), x = c(1, -1, 0))

test_that("a new level's mean is the limit of its draws' means, whatever the seed", {
  cases <- list(
    list(y ~ x + (x | g), gaussian()), list(n ~ x + (x | g), poisson()),
    list(n > 0 ~ x + (x | g), binomial("cloglog")), list(rank ~ x + (1 | g), ordered_logistic())
  )
  for (case in cases) {
    fit <- quick(model_glm(case[[1]], plots, case[[2]]), draws = 100, warmup = 150)
    got <- predict(fit, unseen, "response", seed = 1)
    expect_identical(predict(fit, unseen, "response", seed = 2), got)
    many <- data.frame(g = paste("new", 1:200), x = 1)
    means <- colMeans(withr::with_seed(1, posterior_epred.atune_fit(fit, many)))
    expect_lt(abs(got[1] - mean(means)), 4.5 * sd(means) / sqrt(200))
    expect_equal(predict(fit, unseen)[1:2], predict(fit, unseen, re.form = NA)[1:2])
  }
  expect_equal(c(predict(fit, unseen, "probs") %*% 0:3), got)
  strict <- predict(fit, unseen[2:3, ], "response", allow.new.levels = FALSE)
  expect_identical(strict, c(NA, got[3]))
  expect_error(predict(fit, unseen["x"]), "re.form = NA")
})

test_that("a mean that does not exist gives way to the median", {
  few <- data.frame(g = gl(3, 4), n = c(1, 0, 2, 1, 9, 12, 8, 10, 60, 55, 70, 64))
  fit <- quick(model_glm(n ~ (1 | g), few, poisson()), draws = 500, warmup = 200)
  expect_warning(got <- predict(fit, unseen[1, ], "response"), "median")
  draws <- withr::with_seed(1, posterior_epred.atune_fit(fit, data.frame(g = 4:40)))
  expect_equal(got, median(draws), tolerance = 0.1)
})

test_that("lme4's spellings choose the same effects", {
  model <- model_glm(y ~ x + (x | g), plots)
  for (formula in c(y ~ (x + (x | g)), y ~ x + ((x | g)), y ~ (x | g) + (1 + x))) {
    expect_identical(model_glm(formula, plots)$anchor, model$anchor)
  }
  expect_identical(model_glm(y ~ 1 | g, plots)$anchor, model_glm(y ~ (1 | g), plots)$anchor)
  fit <- quick(model)
  draws <- as.matrix(fit)
  part <- function(form) {
    new <- data.frame(x = 2, g = 3)
    at <- function(form) posterior_linpred.atune_fit(fit, FALSE, new, re.form = form)
    c(at(form) - at(NA))
  }
  expect_equal(part(~ (1 | g)), draws[, "r_g[3,(Intercept)]"])
  expect_equal(part(~ 0 + x | g), 2 * draws[, "r_g[3,x]"])
  expect_equal(part(~ (x || g)), part(NULL))
  spread <- function(...) mean(apply(simulate(fit, 100, 1, ...), 1, var))
  expect_gt(spread(re.form = NA), 1.1 * spread())
  split <- quick(model_glm(y ~ (f || g), plots))
  expect_identical(
    grep("^(sd|cor)_", coda::varnames(split), value = TRUE),
    sprintf("sd_g[%s]", c("(Intercept)", "f2", "f3"))
  )
  expect_equal(predict(split, plots[2:3, ]), predict(split)[2:3])
})

test_that("the rest of a term is drawn given the part that is kept", {
  term <- list(
    names = letters[1:3], sds = 1:3, correlations = 4:6, effects = matrix(7:12, 2), retained = 2:3,
    design = structure(diag(3), assign = 0:2)
  )
  values <- c(2, 0.5, 3, -0.8, 0.3, 0.1, 9, 9, 1, -0.5, 2, 4)
  covariance <- correlation_matrix(values[4:6], 3) * tcrossprod(values[1:3])
  draws <- withr::with_seed(1, with_redrawn_effects(term, matrix(values, 5000, 12, byrow = TRUE)))
  slopes <- solve(covariance[2:3, 2:3], covariance[2:3, 1])
  expect_identical(draws[1, -(7:8)], values[-(7:8)])
  expect_equal(colMeans(draws[, 7:8]), c(matrix(values[9:12], 2) %*% slopes), tolerance = 0.03)
  expect_equal(cov(draws[, 7:8]), diag(4 - sum(slopes * covariance[2:3, 1]), 2), tolerance = 0.05)
  fit <- quick(model_glm(y ~ year + (year | g), transform(plots, year = x + 2000)))
  for (form in c(~ (1 | g), ~ (0 + year | g))) {
    expect_equal(sd(unlist(simulate(fit, 20, 1, re.form = form))), sd(plots$y), tolerance = 0.2)
  }
})

test_that("an ordered response is predicted in its own numbers", {
  own <- c(-2, 0, 1, 10)
  fit_of <- function(y) quick(model_glm(y ~ x, list(y = y, x = plots$x), ordered_logistic()))
  ranks <- fit_of(plots$rank + 1)
  replicated <- posterior_predict.atune_fit(ranks, seed = 1)
  values <- own[plots$rank + 1]
  for (y in list(values, ordered(values))) {
    fit <- fit_of(y)
    expect_equal(c(posterior_predict.atune_fit(fit, seed = 1)), own[replicated])
    expect_equal(fitted(fit), c(predict(ranks, type = "probs") %*% own))
    expect_equal(fitted(fit) + residuals(fit), values)
    expect_true(all(predict(fit, interval = "prediction", seed = 1)[, -1] %in% own))
    expect_equal(log_lik.atune_fit(fit, data.frame(y, x = plots$x)), log_lik.atune_fit(ranks))
  }
  words <- factor(c("a", "b", "d", "e")[plots$rank + 1], letters[1:5])
  expect_setequal(levels(words)[unlist(simulate(fit_of(words), 5, 1))], c("a", "b", "d", "e"))
})
