#' @rdname model_stan
#' @export
model_tmb <- function(object, lower = -Inf, upper = Inf) {
  if (!is.list(object) || !is.function(object$fn) || !is.function(object$gr)) {
    refuse("object", "the result of `TMB::MakeADFun()`", object)
  }
  start <- if (length(object$env$random)) object$env$par else object$par
  parameters <- check_parameters(tmb_names(start, object$env$parameters))
  bounds <- check_bounds(lower, upper, parameters)
  free <- bounds$lower <= -1e6 & bounds$upper >= 1e6
  new_model(
    "tmb", "TMB template", parameters,
    lower = bounds$lower, upper = bounds$upper, start_centre = ifelse(free, start, 0),
    object = object
  )
}

# Under a `map`, a free value is named after the first element that it sets.
tmb_names <- function(start, declared) {
  variables <- names(start) %||% rep("theta", length(start))
  index <- stats::ave(seq_along(variables), variables, FUN = seq_along)
  indexed <- variables %in% variables[index > 1]
  for (name in intersect(variables, names(declared))) {
    map <- attr(declared[[name]], "map")
    if (length(map) > 1) {
      index[variables == name] <- match(index[variables == name] - 1, map)
      indexed[variables == name] <- TRUE
    }
  }
  ifelse(indexed, paste0(variables, "[", index, "]"), variables)
}

#' @export
core_spec.atune_tmb <- function(model) {
  object <- model$object
  env <- object$env
  if (!is.null(env$DLL) && !env$DLL %in% names(getLoadedDLLs())) abort_not_loaded("model_tmb")
  if (length(env$random)) {
    return(callback_spec(model, function(x) -env$f(x, order = 0), function(x) -env$f(x, order = 1)))
  }
  gradient <- function(x) {
    if (isTRUE(env$tracemgc)) {
      env$tracemgc <- FALSE
      on.exit(env$tracemgc <- TRUE)
    }
    -object$gr(x)
  }
  callback_spec(model, function(x) -object$fn(x), gradient)
}

#' @export
model_traits.atune_tmb <- function(model) traits_but(NextMethod(), native = FALSE, portable = FALSE)

# OpenMP's threads do not survive a fork, and a template would wait for them for ever.
#' @export
enter_worker.atune_tmb <- function(model) {
  library <- model$object$env$DLL
  if (isTRUE(library %in% names(getLoadedDLLs()))) TMB::config(nthreads = 1, DLL = library)
}

#' @export
missing_constant.atune_tmb <- function(model) {
  warn(
    "A TMB model has a marginal likelihood only if its template gives every parameter a proper ",
    "prior, and most do not. Check that yours does.", class = "atune_marginal_warning"
  )
  0
}
