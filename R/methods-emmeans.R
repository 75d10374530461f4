# emmeans works on the coefficients' draws. Group effects are at their mean of zero.

# emmeans takes text as the reason for a refusal.
#' @exportS3Method emmeans::recover_data
recover_data.atune_fit <- function(object, data = NULL, ...) {
  model <- fit_record(object)$model
  parts <- tryCatch(regression_parts(model), atune_error = conditionMessage)
  if (is.character(parts)) {
    return(parts)
  }
  is_own <- is.null(data)
  data <- data %||% parts$data()
  if (is.null(data)) {
    return("This fit was saved without its data. Pass them as `data`.")
  }
  origin <- regression_origin(model)
  formula <- stats::formula(parts$terms)
  variables <- attr(parts$terms, "predvars")
  # As for glm(), an offset that was an argument is held at its mean.
  if (!is.null(origin$arguments$offset)) {
    data$mean.offset. <- origin$mean_offset(data)
    offset <- quote(offset(mean.offset.))
    formula[[3]] <- call("+", formula[[3]], offset)
    variables[[length(variables) + 1]] <- offset
  }
  environment(formula) <- environment(parts$formula)
  terms <- stats::delete.response(structure(stats::terms(formula), predvars = variables))
  # With draws, emmeans undoes a link twice if the response is transformed too.
  if (parts$family$link != "identity") formula[[2]] <- quote(outcome)
  # Other names in the formula are constants, such as a spline's knots.
  constants <- setdiff(all.vars(terms), names(data))
  recovered <- emmeans::recover_data(
    call("model_glm", formula = formula), terms, NULL, data = data, params = c("pi", constants)
  )
  rows <- observed_rows(model)
  weights <- (rows$weights * rows$trials)[rows_used(rows)]
  if (is_own && nrow(recovered) == length(weights)) recovered[["(weights)"]] <- weights
  recovered
}

#' @exportS3Method emmeans::emm_basis
emm_basis.atune_fit <- function(object, trms, xlev, grid, mode = NULL, rescale = c(0, 1), ...) {
  check_emmeans_options(...)
  model <- fit_record(object)$model
  parts <- regression_parts(model)
  likelihood <- regression_origin(model)$likelihood
  grid <- with_times(grid, parts$data())
  basis <- parts$linear(grid, pooled_draws(object, leading_variables(object)))
  if (is_ordered(likelihood)) {
    basis <- ordered_basis(object, basis, mode %||% "latent", rescale)
  } else {
    check_choice(mode %||% "link", "mode", c("link", "latent", "linear.predictor"))
    # emmeans calls the mean of any family with "binomial" in its name a probability.
    family <- glm_families[[likelihood]]
    if (family$support == "counts") parts$family$family <- sub("binomial", "", parts$family$family)
    basis$misc <- emmeans::.std.link.labels(parts$family, list())
    response <- parts$formula[[2]]
    if (is.call(response) && !family$is_linear && family$support != "binomial") {
      basis$misc$initMesg <- paste0("The response is `", deparse1(response), "`, as it stands")
    }
  }
  list(
    X = basis$design, bhat = colMeans(basis$draws), nbasis = matrix(NA),
    V = stats::cov(basis$draws), dffun = function(k, dfargs) Inf, dfargs = list(),
    post.beta = basis$draws, misc = basis$misc
  )
}

# emmeans makes plain numbers of dates and durations.
with_times <- function(grid, data) {
  for (name in intersect(names(grid), names(data))) {
    if (inherits(data[[name]], c("Date", "POSIXct", "difftime")) && !is.object(grid[[name]])) {
      attributes(grid[[name]]) <- attributes(unname(data[[name]]))
    }
  }
  grid
}

# emmeans passes on all its arguments, so only those that ask for other numbers can be told.
check_emmeans_options <- function(...) {
  for (name in intersect(...names(), c("epred", "re.form", "re_formula", "dpar", "vcov."))) {
    value <- ...elt(match(name, ...names()))
    if (!identical(value, switch(name, epred = FALSE, dpar = "mu", NA))) {
      abort(
        "emmeans cannot take `", name, "` for this fit: it uses the coefficients' draws, with ",
        "group effects at zero. For means on the response's scale use `regrid = \"response\"`, ",
        "and for groups `predict()`."
      )
    }
  }
}

# The modes are those that emmeans has for MASS::polr().
ordered_basis <- function(fit, latent, mode, rescale) {
  modes <- c("latent", "linear.predictor", "cum.prob", "exc.prob", "prob", "mean.class")
  if (is.character(mode) && length(mode) == 1 && !is.na(pmatch(mode, modes))) {
    mode <- modes[pmatch(mode, modes)]
  }
  if (check_choice(mode, "mode", modes) == "latent") {
    rescale <- check_numbers(rescale, "rescale", 2)
    latent$draws <- rescale[2] * latent$draws
    latent$draws[, 1] <- latent$draws[, 1] + rescale[1]
    return(c(latent, list(misc = list(offset.mult = rescale[2]))))
  }
  slopes <- latent$design[, -1, drop = FALSE]
  cuts <- length(fit_predictor(fit, count = 1)$categories) - 1
  draws <- pooled_draws(fit, seq_len(ncol(slopes) + cuts))
  misc <- list(
    ylevs = list(cut = colnames(draws)[ncol(slopes) + seq_len(cuts)]), tran = "logit",
    inv.lbl = "cumprob", offset.mult = -1, respName = deparse1(formula.atune_fit(fit)[[2]])
  )
  if (mode != "linear.predictor") misc[c("mode", "postGridHook")] <- list(mode, ".clm.postGrid")
  cut <- rep(seq_len(cuts), each = nrow(slopes))
  row <- rep(seq_len(nrow(slopes)), cuts)
  list(
    design = cbind(-slopes[row, , drop = FALSE], diag(cuts)[cut, , drop = FALSE]), draws = draws,
    misc = misc
  )
}
