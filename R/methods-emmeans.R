# emmeans works on the coefficients' draws. Group effects are at their mean of zero.

#' @exportS3Method emmeans::recover_data
recover_data.atune_fit <- function(object, data = NULL, ...) {
  parts <- regression_parts(fit_record(object)$model)
  data <- data %||% parts$data()
  if (is.null(data)) {
    return("This fit was saved without its data. Pass them as `data`.")
  }
  terms <- stats::delete.response(parts$terms)
  # Other names in the formula are constants, such as a spline's knots.
  constants <- setdiff(all.vars(terms), names(data))
  environment(terms) <- environment(parts$formula)
  call <- call("model_glm", formula = `[[<-`(parts$formula, 3, terms[[2]]))
  emmeans::recover_data(call, terms, NULL, data = data, params = c("pi", constants))
}

#' @exportS3Method emmeans::emm_basis
emm_basis.atune_fit <- function(object, trms, xlev, grid, ...) {
  model <- fit_record(object)$model
  parts <- regression_parts(model)
  linear <- parts$linear(grid, pooled_draws(object, leading_variables(object)))
  # An ordered response has only a latent scale.
  is_latent <- parts$family$family == "ordered_logistic"
  list(
    X = linear$design, bhat = colMeans(linear$draws), nbasis = matrix(NA),
    V = stats::cov(linear$draws),
    dffun = function(k, dfargs) Inf, dfargs = list(), post.beta = linear$draws,
    misc = if (is_latent) list() else emmeans::.std.link.labels(parts$family, list())
  )
}
