# deSolve's solvers, and the interpolation that forces them.

# They differ in how they reach a tolerance, and not in what they solve.
adaptive_methods <- c(
  "lsoda", "lsode", "lsodes", "lsodar", "vode", "daspk", "radau", "ode23", "ode45", "bdf", "bdf_d",
  "adams", "impAdams", "impAdams_d"
)

# These change the route to the solution, and not the solution.
solver_hints <- c(
  "jacfunc", "jactype", "verbose", "tcrit", "hmin", "hini", "maxordn", "maxords", "maxord",
  "bandup", "banddown", "mf"
)

unsupported_options <- c(
  "events", "rootfunc", "nroot", "lags", "dllname", "initfunc", "initpar", "rpar", "ipar", "nout",
  "outnames", "forcings", "initforc", "fcontrol", "mass", "res", "dy", "nind", "ynames"
)

equation_rules <- function() {
  solvers <- c("ode", "lsoda", "lsode", "lsodes", "vode", "radau")
  c(
    in_package("deSolve", rules_for(solvers, recorded_by(traced_ode))),
    in_package("stats", list(
      approxfun = recorded_by(traced_approxfun),
      approx = recorded_by(function(x, y = NULL, xout, ...) {
        list(x = xout, y = traced_approxfun(x, y, ...)(xout))
      })
    ))
  )
}

traced_ode <- function(y, times, func, parms = NULL, ..., method = "lsoda", rtol = 1e-6,
                       atol = 1e-6, hmax = NULL, maxsteps = 5000) {
  further <- Filter(Negate(is.null), list(...))
  refused <- intersect(names(further), unsupported_options)
  if (length(refused)) give_up("the solver's `", refused[1], "` cannot be followed")
  if (!is.function(func)) give_up("the equations are compiled code")
  if (!is.character(method) || !method %in% adaptive_methods) {
    give_up("the solver's `method` is not an adaptive one that is given by name")
  }
  further <- list(...)[!(...names() %||% character(...length())) %in% solver_hints]
  call_func <- function(time, state) {
    do.call(
      lift(func), c(list(time, stats::setNames(state, names(y)), parms), further), quote = TRUE
    )
  }
  settings <- solver_settings(times, length(y), rtol, atol, hmax, maxsteps)
  unknowns <- recorded(rust_record_unknowns(tape$pointer, length(y) + 1L))
  outer <- tape$failures
  tape$failures <- list()
  result <- call_func(unknowns[1], unknowns[-1])
  if (!isFALSE(any_failure(tape$failures, "stop"))) give_up("the equations may call `stop()`")
  tape$failures <- outer
  if (!is.list(result) || length(result[[1]]) != length(y)) {
    give_up("the equations do not return a list that begins with a rate for each state")
  }
  states <- matrix(ncol = length(y), byrow = TRUE, recorded(call_rust(
    rust_record_equations, tape$pointer, unknowns[1], result[[1]], c(tape$path, y), settings,
    as.character(passes_off())
  )))
  tape$solves <- TRUE
  more <- if (length(result) > 1) {
    at <- function(k) unlist(call_func(settings$times[k], states[k, ])[-1])
    do.call(rbind, lapply(seq_along(times), at))
  }
  table <- cbind(settings$times, states, more)
  numbers <- as.character(seq_len(ncol(table) - 1))
  colnames(table) <- c(
    "time", names(y) %||% numbers[seq_along(y)], colnames(more) %||% numbers[-seq_along(y)]
  )
  structure(table, istate = 2L)
}

solver_settings <- function(times, size, rtol, atol, hmax, maxsteps) {
  times <- as.double(known(times, "the solver's `times`"))
  if (!size || length(times) < 2 || !all(is.finite(times)) || is.unsorted(times)) {
    give_up("the solver's `times` do not ascend")
  }
  each <- function(tolerance) rep_len(as.double(known(tolerance, "a tolerance")), size)
  # As in deSolve, no step may skip what happens between two times.
  hmax <- known(hmax %||% max(diff(times)), "`hmax`")
  list(
    times = times, rtol = each(rtol), atol = each(atol),
    hmax = if (isTRUE(hmax > 0)) as.double(hmax) else Inf, maxsteps = as.double(maxsteps)
  )
}

is_interpolation <- function(f) {
  !is.primitive(f) && identical(topenv(environment(f)), asNamespace("stats")) &&
    identical(body(f), body(stats::approxfun(0:1, 0:1)))
}

# `f` comes from `approxfun()`. Given `values`, its own are places among those.
traced_interpolation <- function(f, values = NULL) {
  made <- environment(f)
  all <- as.double(c(made$yleft, made$y, made$yright))
  if (!is.null(values)) all <- untraced(values[all])
  if (is.unsorted(made$x, strictly = TRUE)) give_up("an interpolation has tied places")
  share <- if (made$method == 2) as.double(made$f) else -1
  function(v) {
    untraced(recorded(rust_record_interpolation(tape$pointer, v, as.double(made$x), all, share)))
  }
}

traced_approxfun <- function(x, y = NULL, ..., yleft = NULL, yright = NULL) {
  if (is.null(y)) {
    y <- if (is.list(x)) x[[2]] else x[, 2]
    x <- if (is.list(x)) x[[1]] else x[, 1]
  }
  x <- known(x, "the place of an interpolated value")
  if (anyDuplicated(x)) give_up("an interpolation has tied places")
  places <- replace(seq_along(y), is.na(y), NA)
  ends <- c(
    yleft = if (length(yleft)) length(y) + 1,
    yright = if (length(yright)) length(c(y, yleft, yright))
  )
  f <- do.call(stats::approxfun, c(list(x, places, ...), ends))
  lifted <- traced_interpolation(f, c(y, yleft, yright))
  tape$lifted[[lifted]] <- lifted
}
