# The names, bounds and values of a model's parameters.

indexed_names <- function(count) paste0("theta[", seq_len(count), "]")

check_parameters <- function(parameters) {
  if (is.numeric(parameters)) {
    return(indexed_names(check_count(parameters, "parameters", most = 1e7)))
  }
  named <- is.character(parameters) && length(parameters) > 0 && !anyNA(parameters)
  if (!named || !all(nzchar(parameters)) || anyDuplicated(parameters)) {
    refuse("parameters", "a count, or names that are distinct and not empty", parameters)
  }
  as.vector(parameters)
}

check_bounds <- function(lower, upper, parameters) {
  expand <- function(bound, name, none) {
    wanted <- paste("one number, one for each of", quoted(parameters), "or named after some")
    if (!are_numbers(bound)) refuse(name, wanted, bound)
    if (is.null(names(bound))) {
      if (!length(bound) %in% c(1, length(parameters))) refuse(name, wanted, bound)
      return(rep_len(bound, length(parameters)))
    }
    if (!all(names(bound) %in% parameters)) refuse(name, wanted, names(bound))
    replace(rep(none, length(parameters)), match(names(bound), parameters), bound)
  }
  bounds <- list(lower = expand(lower, "lower", -Inf), upper = expand(upper, "upper", Inf))
  crossed <- bounds$lower >= bounds$upper
  if (any(crossed)) {
    abort(
      "`lower` is not below `upper` for ", quoted(parameters[crossed]),
      ". Widen the bounds, or take a fixed value out of `parameters`."
    )
  }
  bounds
}

# Names, if there are any, set the order.
in_parameter_order <- function(x, name, parameters) {
  if (is.null(names(x)) || identical(names(x), parameters)) {
    return(x)
  }
  if (!setequal(names(x), parameters) || length(x) != length(parameters)) {
    abort(
      "`", name, "` has the names ", quoted(names(x)), ", but the parameters are ",
      quoted(parameters), ". Use those names, or none."
    )
  }
  x[parameters]
}

check_point <- function(x, name, model) {
  if (!is.numeric(x) || length(x) != length(model$parameters)) {
    refuse(name, paste("a number for each of", quoted(model$parameters)), x)
  }
  x <- stats::setNames(as.double(in_parameter_order(x, name, model$parameters)), model$parameters)
  outside <- which(is.na(x) | x <= model$lower | x >= model$upper)
  if (length(outside)) {
    i <- outside[1]
    abort(
      "`", name, "` puts `", names(x)[i], "` at ", x[[i]], ", which is not strictly inside its ",
      "bounds (", model$lower[i], ", ", model$upper[i], "). Choose a value between them."
    )
  }
  x
}
