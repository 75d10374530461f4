# What the models that have data say about each observation. A prediction is a list with the
# `likelihood`, the data's `rows`, the linear predictor `eta` (a row per draw and a column per
# observation) and the likelihood's own parameter `aux`.

observed_rows <- function(model) {
  if (model$kind == "glm") {
    return(model$rows)
  }
  y <- switch(model$kind, sir = model$cases, cell_adhesion = model$density, banana = model$y)
  if (is.null(y)) {
    abort(
      "This model (", model$label, ") has no observations that atune knows of. ",
      "Compute what you need from the draws, or with `derived` in `model_custom()`."
    )
  }
  data.frame(y = y, trials = 1, weights = 1)
}

prediction <- function(fit, newdata = NULL, count = NULL, response = FALSE) {
  model <- fit_record(fit)$model
  rows <- observed_rows(model)
  draws <- pooled_draws(fit)
  if (!is.null(count)) {
    count <- check_count(count, "draws", most = nrow(draws))
    draws <- draws[round(seq(1, nrow(draws), length.out = count)), , drop = FALSE]
  }
  if (model$kind == "glm") {
    data <- glm_data(model, newdata, response)
    eta <- glm_predictor(draws, data$design, data$rows$offset)
    return(
      list(likelihood = model$likelihood, rows = data$rows, eta = eta, aux = draws[, ncol(draws)])
    )
  }
  if (!is.null(newdata)) abort("`newdata` works only for regressions. Leave it out.")
  c(list(rows = rows), switch(model$kind,
    sir = list(
      likelihood = "negative_binomial", eta = log(sir_curves(model, draws)),
      aux = 1 / draws[, "phi_inv"]
    ),
    cell_adhesion = list(
      likelihood = "gaussian", eta = adhesion_curves(model, draws), aux = draws[, "sigma"]
    ),
    banana = list(
      likelihood = "gaussian", eta = matrix(draws[, 1] + draws[, 2]^2, nrow(draws), nrow(rows)),
      aux = model$sd
    )
  ))
}

glm_predictor <- function(draws, design, offset) {
  tcrossprod(cbind(draws[, seq_len(ncol(design)), drop = FALSE], 1), cbind(design, offset))
}

sir_curves <- function(model, draws) {
  infected <- call_rust(rust_solve_sir, core_spec(model), draws[, "beta"], draws[, "gamma"])
  matrix(infected, nrow(draws), byrow = TRUE)
}

adhesion_curves <- function(model, draws) {
  map_draws(draws, function(x) {
    call_rust(
      rust_solve_adhesion, core_spec(model), x[["nu"]], x[["m"]], model[["r_w"]] %||% x[["r_w"]]
    )
  }, "model")
}

# The design and rows of new data. The response is read if it is needed, or gives the trials.
glm_data <- function(model, newdata, response) {
  if (is.null(newdata)) {
    return(unclass(model)[c("design", "rows")])
  }
  if (!is.data.frame(check_data(newdata, "newdata"))) refuse("newdata", "a data frame", newdata)
  has_trials <- attr(model$terms, "dataClasses")[[1]] == "nmatrix.2" &&
    all(all.vars(model$terms[[2]]) %in% names(newdata))
  terms <- if (response || has_trials) model$terms else stats::delete.response(model$terms)
  tryCatch(
    {
      frame <- stats::model.frame(terms, newdata, na.action = stats::na.pass, xlev = model$levels)
      stats::.checkMFClasses(attr(terms, "dataClasses"), frame)
      design <- stats::model.matrix(terms, frame, attr(model$design, "contrasts"))
      given <- eval(model$offset_call[[1]], newdata, environment(terms))
    },
    error = function(e) abort("`newdata` does not fit the model: ", conditionMessage(e), ".")
  )
  rows <- data.frame(trials = rep(1, nrow(design)), weights = 1)
  if (response || has_trials) {
    if (!is.null(model$outcomes)) frame[[1]] <- factor(frame[[1]], model$outcomes)
    rows <- glm_response(frame, model$likelihood)
  }
  rows$offset <- (stats::model.offset(frame) %||% 0) + (given %||% 0)
  list(design = unname(design), rows = rows)
}

inverse_link <- function(likelihood) {
  switch(likelihood,
    gaussian = identity,
    logit = stats::plogis,
    probit = stats::pnorm,
    cloglog = function(eta) -expm1(-exp(eta)),
    exp
  )
}

# A column of the rows, laid out as `eta` is.
spread_rows <- function(prediction, name) rep(prediction$rows[[name]], each = nrow(prediction$eta))

pointwise_log_likelihood <- function(prediction) {
  eta <- prediction$eta
  y <- spread_rows(prediction, "y")
  weights <- spread_rows(prediction, "weights")
  binomial <- function(success, failure) {
    trials <- spread_rows(prediction, "trials")
    lchoose(trials, y) + ifelse(y > 0, y * success, 0) +
      ifelse(y < trials, (trials - y) * failure, 0)
  }
  symmetric <- function(cdf) binomial(cdf(eta, log.p = TRUE), cdf(-eta, log.p = TRUE))
  values <- switch(prediction$likelihood,
    gaussian = stats::dnorm(y, eta, prediction$aux / sqrt(weights), log = TRUE),
    logit = weights * symmetric(stats::plogis),
    probit = weights * symmetric(stats::pnorm),
    cloglog = weights * binomial(log(-expm1(-exp(eta))), -exp(eta)),
    poisson = weights * stats::dpois(y, exp(eta), log = TRUE),
    negative_binomial = weights * stats::dnbinom(y, prediction$aux, mu = exp(eta), log = TRUE)
  )
  matrix(replace(values, weights == 0, 0), nrow(eta))
}

replicate_observations <- function(prediction) {
  means <- inverse_link(prediction$likelihood)(prediction$eta)
  count <- length(means)
  weights <- spread_rows(prediction, "weights")
  values <- switch(prediction$likelihood,
    gaussian = stats::rnorm(count, means, prediction$aux / sqrt(replace(weights, weights == 0, 1))),
    poisson = stats::rpois(count, means),
    negative_binomial = stats::rnbinom(count, prediction$aux, mu = means),
    stats::rbinom(count, spread_rows(prediction, "trials"), means)
  )
  matrix(values, nrow(means))
}
