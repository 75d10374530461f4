#' @rdname model_stan
#' @export
model_tmb <- function(object, lower = -Inf, upper = Inf) {
  if (!is.list(object) || !is.function(object$fn) || !is.function(object$gr)) {
    refuse("object", "the result of `TMB::MakeADFun()`", object)
  }
  start <- if (length(object$env$random)) object$env$par else object$par
  variables <- names(start) %||% rep("theta", length(start))
  index <- stats::ave(seq_along(variables), variables, FUN = seq_along)
  repeated <- variables %in% variables[index > 1]
  parameters <- check_parameters(ifelse(repeated, paste0(variables, "[", index, "]"), variables))
  bounds <- check_bounds(lower, upper, parameters)
  free <- is.infinite(bounds$lower) & is.infinite(bounds$upper)
  new_model(
    "tmb", "TMB template", parameters,
    lower = bounds$lower, upper = bounds$upper, start_centre = ifelse(free, start, 0),
    object = object
  )
}

tmb_spec <- function(model) {
  object <- model$object
  library <- object$env$DLL
  if (!is.null(library) && !library %in% names(getLoadedDLLs())) abort_not_loaded("model_tmb")
  if (!length(object$env$random)) {
    return(callback_spec(model, function(x) -object$fn(x), function(x) -object$gr(x)))
  }
  joint <- object$env$f
  callback_spec(model, function(x) -joint(x, order = 0), function(x) -joint(x, order = 1))
}
