# `integrate()` and `uniroot()`. The user's function is traced once, and becomes a program of its
# own. Where the core finds no result, the point is deferred, so R raises its own error.

# nolint start: object_name_linter.

# The result of a routine of this `kind`, which holds `f` as a function of so many unknowns.
record_search <- function(kind, f, count, own, settings, why) {
  # A handler would hear the warnings at every place that R tries.
  if ("warning" %in% tape$heeded) give_up(why)
  unknowns <- record_unknowns(count)
  values <- traced_body(list(f(unknowns)), c("stop", "error"))[[1]]
  if (!is_number(values) || length(values) != count) give_up(why)
  result <- record_holder(unknowns, values, own, c(kind = kind, lapply(settings, as.double)))
  # Within another such function, a NaN leads to the outer one's failure.
  if (tape$body_depth == 0) defer_where(record("is.na", result), why)
  result
}

# What R reports of its search, which the core does not.
unknown_report <- function(name, parts) {
  why <- paste0("it reads more of `", name, "()`'s result than its value")
  stats::setNames(as.list(placeholders(length(parts), why)), parts)
}

# The integrand on the interval from zero to one, under R's own changes of variable.
on_unit_interval <- function(f, lower, upper, t, is_endless) {
  if (all(is_endless)) {
    x <- (1 - t) / t
    (f(x) + f(-x)) / t / t
  } else if (is_endless[2]) {
    f(lower + (1 - t) / t) / t / t
  } else if (is_endless[1]) {
    f(upper - (1 - t) / t) / t / t
  } else {
    f(lower + (upper - lower) * t) * (upper - lower)
  }
}

traced_integrate <- function(f, lower, upper, ..., subdivisions = 100L,
                             rel.tol = .Machine$double.eps^0.25, abs.tol = rel.tol,
                             stop.on.error = TRUE, keep.xy = FALSE, aux = NULL) {
  why <- "`integrate()` has no rule for these arguments"
  ends <- lapply(list(lower, upper), function(end) untraced(as.vector(end)))
  settings <- list(relative = rel.tol, absolute = abs.tol, most_pieces = subdivisions)
  if (!is.function(f) || any(lengths(c(ends, settings)) != 1) || is_traced(settings) ||
        !isTRUE(subdivisions >= 1 && subdivisions <= 1e5)) {
    give_up(why)
  }
  is_endless <- c(identical(ends[[1]], -Inf), identical(ends[[2]], Inf))
  count <- if (any(is_endless)) 15L else 21L
  integrand <- function(x) {
    values <- lift(f)(x, ...)
    if (length(values) != count) give_up(why)
    as.vector(values)
  }
  tape$lifted[[integrand]] <- integrand
  on_unit <- function(t) lift(on_unit_interval)(integrand, ends[[1]], ends[[2]], t, is_endless)
  value <- record_search("integral", on_unit, count, NULL, settings, why)
  report <- unknown_report("integrate", c("abs.error", "subdivisions"))
  structure(c(list(value = value), report, message = "OK", list(call = NULL)), class = "integrate")
}

traced_uniroot <- function(f, interval, ..., lower = lift(min)(interval),
                           upper = lift(max)(interval), f.lower = NULL, f.upper = NULL,
                           extendInt = "no", check.conv = FALSE, tol = .Machine$double.eps^0.25,
                           maxiter = 1000, trace = 0) {
  why <- "`uniroot()` has no rule for these arguments"
  settings <- list(tolerance = tol, most_steps = maxiter)
  is_plain <- is.function(f) && is.null(c(f.lower, f.upper)) && trace == 0 &&
    !identical(extendInt, "upX") && !identical(extendInt, "downX")
  if (!is_plain || any(lengths(c(list(lower, upper), settings)) != 1) || is_traced(settings)) {
    give_up(why)
  }
  root <- record_search("root", function(x) lift(f)(x, ...), 1L, c(lower, upper), settings, why)
  c(list(root = root), unknown_report("uniroot", c("f.root", "iter", "init.it", "estim.prec")))
}

integral_rules <- function() {
  in_package("stats", list(
    integrate = recorded_by(traced_integrate), uniroot = recorded_by(traced_uniroot)
  ))
}

# nolint end
