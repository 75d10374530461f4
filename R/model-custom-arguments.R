# The further arguments of `model_custom()`, which go to the user's functions.

takes <- function(f, name) name %in% names(formals(args(f)))

# R has matched the call in `frame`, and may have taken `u = 3` for `upper`. This matches it again,
# without the names that the user's functions take. Returns the `own` arguments and the `further`.
split_arguments <- function(definition, call, frame, caller) {
  given <- as.list(match.call(function(...) NULL, call, envir = caller))[-1]
  numbered <- stats::setNames(as.list(seq_along(given)), names(given) %||% character(length(given)))
  match_numbers <- function(numbers) {
    as.list(match.call(definition, as.call(c(quote(f), numbers)), expand.dots = FALSE))[-1]
  }
  first <- match_numbers(numbered)
  own <- setdiff(names(first), "...")
  # An empty argument, as in `f(x, , 2)`, holds its place but has no value.
  empty <- vapply(given, identical, NA, quote(expr = )) # nolint: spaces_inside_linter.
  own <- own[!empty[unlist(first[own])]]
  values <- vector("list", length(given))
  values[unlist(first[own])] <- mget(own, frame)
  values[unlist(first[["..."]])] <- eval(quote(list(...)), frame)
  names(values) <- names(numbered)
  taken <- unlist(lapply(Filter(is.function, values), function(f) names(formals(args(f)))[-1]))
  theirs <- names(values) %in% setdiff(taken, c(names(formals(definition)), ""))
  second <- match_numbers(numbered[!theirs])
  own <- unlist(second[names(second) != "..."])
  list(
    own = lapply(own[!empty[own]], function(k) values[[k]]),
    further = values[sort(c(which(theirs), unlist(second[["..."]])))]
  )
}

check_further <- function(further, functions) {
  if (!all(nzchar(names(further))) || anyDuplicated(names(further))) {
    abort("Further arguments of `model_custom()` must each have a name of their own.")
  }
  functions <- Filter(is.function, functions)
  wanted <- function(name) any(vapply(functions, function(f) takes(f, name) || takes(f, "..."), NA))
  unknown <- Filter(Negate(wanted), names(further))
  if (length(unknown)) {
    abort("Neither `model_custom()` nor your functions take the argument ", quoted(unknown),
          ". Check its spelling.")
  }
  further
}

# A function of the parameters alone.
bind_arguments <- function(f, further) {
  if (is.function(f) && !takes(f, "...")) {
    further <- further[vapply(names(further), takes, NA, f = f)]
  }
  if (!is.function(f) || !length(further)) {
    return(f)
  }
  keys <- sprintf("argument%d", seq_along(further))
  env <- list2env(c(stats::setNames(further, keys), list(f = f)), parent = topenv())
  call <- as.call(c(quote(f), quote(x), stats::setNames(lapply(keys, as.symbol), names(further))))
  as.function(c(formals(function(x) NULL), call), env)
}

# The further arguments, and the variables that the density and the user's functions in it name.
data_of <- function(model) {
  found <- tryCatch(
    globals::globalsOf(
      model$log_density, environment(model$log_density), method = "liberal", mustExist = FALSE,
      dotdotdot = "ignore"
    ),
    error = function(e) list()
  )
  Filter(Negate(is.function), c(model[["further"]], unclass(found)))
}
