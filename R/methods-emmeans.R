# emmeans works on the coefficients' draws. Group effects are at their mean of zero.

# The predictor that glmmTMB's `component` or brms's `dpar` names. Or else a scale of fit-scales.R,
# which pscl's `mode` can name too.
emmeans_part <- function(fit, component, dpar, mode) {
  modes <- c(response = "response", count = "conditional", zero = "zprob", prob0 = "zprob")
  if (family_of(fit_likelihood(fit))$is_inflated && isTRUE(mode %in% names(modes))) {
    return(modes[[mode]])
  }
  if (!is.null(component)) check_choice(component, "component", c("cond", "zi", "disp", "response"))
  if (identical(component, "response")) {
    return(component)
  }
  scale <- scale_of_dpar(fit, component %||% dpar, on_link = TRUE)
  part <- c(link = "eta", zlink = "zi", log_disp = "disp")[[scale]]
  if (!part %in% names(regression_part(fit, "predictors"))) {
    abort("This model has no `", part_arguments[[part]], "`. Leave out `component` and `dpar`.")
  }
  part
}

# emmeans takes text as the reason for a refusal.
#' @exportS3Method emmeans::recover_data
recover_data.atune_fit <- function(object, data = NULL, ..., component = NULL, dpar = NULL,
                                   mode = NULL) {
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
  part <- tryCatch(emmeans_part(object, component, dpar, mode), atune_error = identity)
  if (inherits(part, "error")) {
    return(conditionMessage(part))
  }
  terms <- parts$population(if (!part %in% predictor_names) names(parts$predictors) else part)
  formula <- stats::formula(terms)
  variables <- attr(terms, "predvars")
  # As for glm(), an offset that was an argument is held at its mean.
  if (!is.null(origin$arguments$offset) && !part %in% c("zi", "disp")) {
    data$mean.offset. <- origin$mean_offset(data)
    offset <- quote(offset(mean.offset.))
    formula[[3]] <- call("+", formula[[3]], offset)
    variables[[length(variables) + 1]] <- offset
  }
  environment(formula) <- environment(parts$formula)
  terms <- stats::delete.response(structure(stats::terms(formula), predvars = variables))
  # With draws, emmeans undoes a link twice if the response is transformed too.
  is_transformable <- parts$family$link == "identity" && !family_of(origin$likelihood)$is_censored
  if (!is_transformable || part != "eta") formula[[2]] <- quote(outcome)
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
emm_basis.atune_fit <- function(object, trms, xlev, grid, mode = NULL, rescale = c(0, 1), ...,
                                component = NULL, dpar = NULL) {
  check_emmeans_options(...)
  model <- fit_record(object)$model
  parts <- regression_parts(model)
  likelihood <- regression_origin(model)$likelihood
  grid <- with_times(grid, parts$data())
  part <- emmeans_part(object, component, dpar, mode)
  basis <- if (!part %in% predictor_names) {
    response_basis(object, grid, part)
  } else {
    parts$linear(grid, pooled_draws(object), part)
  }
  if (part != "eta") {
    labels <- list(zi = list(tran = "logit", inv.lbl = "prob"), disp = list(tran = "log"))
    basis$misc <- basis[["misc"]] %||% labels[[part]]
  } else if (is_ordered(likelihood)) {
    basis <- ordered_basis(object, basis, mode %||% "latent", rescale)
  } else {
    check_choice(mode %||% "link", "mode", c("link", "latent", "linear.predictor"))
    # emmeans calls the mean of any family with "binomial" in its name a probability.
    family <- family_of(likelihood)
    if (family$support == "counts") parts$family$family <- sub("binomial", "", parts$family$family)
    basis$misc <- emmeans::.std.link.labels(parts$family, list())
    response <- parts$formula[[2]]
    is_plain <- family$is_linear || family$is_censored || family$support == "binomial"
    if (is.call(response) && !is_plain) {
      basis$misc$initMesg <- paste0("The response is `", deparse1(response), "`, as it stands")
    }
  }
  list(
    X = basis$design, bhat = colMeans(basis$draws), nbasis = matrix(NA),
    V = stats::cov(basis$draws), dffun = function(k, dfargs) Inf, dfargs = list(),
    post.beta = basis$draws, misc = basis$misc
  )
}

# The means themselves stand for coefficients. They hold the offsets already.
response_basis <- function(fit, grid, type) {
  # emmeans does not pass this argument on, and would add it to the means.
  is_caller <- function(k) identical(sys.function(k), emmeans::emmeans)
  caller <- Find(is_caller, seq_len(sys.nframe()))
  if (length(caller) && !is.null(eval(quote(if (!missing(offset)) offset), sys.frame(caller)))) {
    abort("emmeans cannot take `offset` for these means. Set the offset's variables with `at`.")
  }
  offset <- NULL
  model <- fit_record(fit)$model
  if (!is.null(grid[["mean.offset."]])) {
    terms <- stats::delete.response(regression_parts(model)$terms)
    environment(terms) <- environment(regression_parts(model)$formula)
    frame <- stats::model.frame(terms, grid)
    offset <- glm_offset(terms, frame, grid$mean.offset.)
  }
  draws <- draws_on_scale(fit, type, grid, NULL, re.form = NA, offset = offset)
  list(design = diag(ncol(draws)), draws = draws, misc = list(offset.mult = 0))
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
  for (name in intersect(...names(), c("epred", "re.form", "re_formula", "vcov."))) {
    value <- ...elt(match(name, ...names()))
    if (!identical(value, if (name == "epred") FALSE else NA)) {
      abort(
        "emmeans cannot take `", name, "` for this fit: it uses the coefficients' draws, with ",
        "group effects at zero. For means on the response's scale use ",
        "`component = \"response\"`, and for groups `predict()`."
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
  before <- ncol(coefficient_draws(fit))
  draws <- cbind(latent$draws[, -1, drop = FALSE], pooled_draws(fit, before + seq_len(cuts)))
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
