# Comparisons of a fit with that of an established package.

fit_of <- function(...) expect_silent(atune(eval.parent(substitute(model_glm(...))), seed = 1))

# Medians lie within some standard errors of the `estimates`, and the spreads are alike.
expect_agrees <- function(draws, estimates, errors, within = 0.5, ratio = 1.4) {
  expect_lt(max(abs(apply(cbind(draws), 2, median) - estimates) / errors), within)
  expect_lt(max(abs(log(apply(cbind(draws), 2, sd) / errors))), log(ratio))
}

expect_like_survreg <- function(formula, data, dist, ...) {
  theirs <- survival::survreg(formula, data, dist = dist)
  fit <- fit_of(formula, data, dist)
  draws <- as.matrix(fit)
  own <- ncol(draws)
  power <- if ("shape" %in% colnames(draws)) -1 else 1
  if (dist != "exponential") draws[, own] <- power * log(draws[, own])
  table <- summary(theirs)$table
  expect_agrees(draws, table[, 1], table[, 2], ...)
  list(ours = fit, theirs = theirs)
}

expect_like_glmmtmb <- function(formula, data, family, ..., within = 0.6) {
  fit <- fit_of(formula, data, family, ...)
  start <- if (family$family == "ordbeta") list(psi = c(-1, 1))
  theirs <- suppressWarnings(glmmTMB::glmmTMB(formula, data, family, ..., start = start))
  tables <- coef(summary(theirs))
  # Older versions predict the log of a Gaussian's variance.
  is_variance <- family$family == "gaussian" && utils::packageVersion("glmmTMB") < "1.1.10"
  table <- rbind(tables$cond, tables$zi, if (length(tables$disp)) tables$disp / (1 + is_variance))
  expect_agrees(coefficient_draws(fit), table[, 1], table[, 2], within)
  # glmmTMB leaves the ends out of an ordered beta's mean.
  type <- if (family$family == "ordbeta") "link" else "response"
  means <- predict(fit, type = type, se.fit = TRUE)
  gaps <- abs(means$fit - predict(theirs, type = type)) / means$se.fit
  expect_lt(mean(gaps), 0.4)
}

expect_like_gam <- function(fit, theirs, dpar = "mu", column = 1, within = 0.4) {
  draws <- posterior_linpred.atune_fit(fit, dpar = dpar)
  theirs <- lapply(predict(theirs, se.fit = TRUE), function(x) cbind(x)[, column])
  expect_lt(mean(abs(colMeans(draws) - theirs$fit) / theirs$se.fit), within)
  expect_equal(median(apply(draws, 2, sd) / theirs$se.fit), 1, tolerance = 0.25)
}
