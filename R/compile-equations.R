# deSolve's solvers, and the interpolation that forces them.

# The solver that `ode()` calls for each adaptive method. They differ in how they reach a tolerance,
# and not in what they solve.
adaptive_methods <- c(
  lsoda = "lsoda", lsode = "lsode", lsodes = "lsodes", lsodar = "lsodar", vode = "vode",
  daspk = "daspk", radau = "radau", ode23 = "rk", ode45 = "rk", bdf = "lsode", bdf_d = "lsode",
  adams = "lsode", impAdams = "lsode", impAdams_d = "lsode"
)

# The solvers' other options change the route to the solution, and not the solution.
unsupported_options <- c(
  "events", "rootfunc", "nroot", "lags", "dllname", "initfunc", "initpar", "rpar", "ipar", "nout",
  "outnames", "forcings", "initforc", "fcontrol", "mass", "res", "dy", "nind", "nalg"
)

equation_rules <- function() {
  by_arguments <- function(work) {
    list(lift = function(f, name) when_traced(f, with_arguments_of(f, work)))
  }
  solvers <- setdiff(adaptive_methods, "rk")
  c(
    in_package("deSolve", c(
      list(ode = by_arguments(traced_ode)), rules_for(solvers, by_arguments(traced_solver))
    )),
    in_package("stats", list(
      approxfun = recorded_by(traced_approxfun),
      approx = recorded_by(function(x, y = NULL, xout, ...) {
        list(x = xout, y = traced_approxfun(x, y, ...)(xout))
      })
    ))
  )
}

# A function whose arguments R matches as it does those of `f`. It hands its frame to `work`.
with_arguments_of <- function(f, work) {
  as.function(c(formals(f), as.call(list(work, quote(environment())))), topenv())
}

call_in <- function(frame, f, arguments) eval(as.call(c(f, arguments)), frame)

is_given <- function(name, frame) {
  name %in% names(frame) && !eval(call("missing", as.symbol(name)), frame) &&
    !is.null(frame[[name]])
}

traced_ode <- function(frame) {
  methods <- eval(formals(deSolve::ode)$method)
  method <- frame$method %||% methods
  method <- if (is.character(method)) match.arg(method, methods)
  if (!isTRUE(method %in% names(adaptive_methods))) {
    give_up("the solver's `method` is not an adaptive one that is given by name")
  }
  solver <- getExportedValue("deSolve", adaptive_methods[[method]])
  passed <- lapply(c("y", "times", "func", "parms", "..."), as.symbol)
  call_in(frame, with_arguments_of(solver, traced_solver), passed)
}

traced_solver <- function(frame) {
  refused <- Find(function(name) is_given(name, frame), unsupported_options)
  if (!is.null(refused)) give_up("the solver's `", refused, "` cannot be followed")
  if (!is.function(frame$func)) give_up("the equations are compiled code")
  y <- frame$y
  call_func <- function(time, state) {
    names(state) <- if (frame$ynames) names(y)
    call_in(frame, lift(frame$func), list(time, state, as.symbol("parms"), as.symbol("...")))
  }
  settings <- solver_settings(frame, length(y))
  unknowns <- record_unknowns(length(y) + 1)
  result <- traced_body(call_func(unknowns[1], unknowns[-1]), "error")
  if (!is.list(result) || length(result[[1]]) != length(y)) {
    give_up("the equations do not return a list that begins with a rate for each state")
  }
  states <- record_holder(unknowns, result[[1]], y, c(kind = "equations", settings))
  states <- matrix(states, ncol = length(y), byrow = TRUE)
  note_failure("solve", record("is.na", states[length(states)]))
  more <- if (length(result) > 1) {
    at <- function(k) unlist(call_func(settings$times[k], states[k, ])[-1])
    do.call(rbind, lapply(seq_along(settings$times), at))
  }
  table <- cbind(settings$times, states, more)
  numbers <- as.character(seq_len(ncol(table) - 1))
  colnames(table) <- c(
    "time", names(y) %||% numbers[seq_along(y)], colnames(more) %||% numbers[-seq_along(y)]
  )
  structure(table, istate = 2L)
}

solver_settings <- function(frame, size) {
  times <- as.double(known(frame$times, "the solver's `times`"))
  if (!size || length(times) < 2 || !all(is.finite(times)) || is.unsorted(times)) {
    give_up("the solver's `times` do not ascend")
  }
  if (isTRUE(known(frame$tcrit, "`tcrit`")[1] < max(times))) {
    give_up("the solver's `tcrit` lies before its last time")
  }
  each <- function(tolerance) rep_len(as.double(known(tolerance, "a tolerance")), size)
  # As in deSolve, no step may skip what happens between two times.
  hmax <- known(frame$hmax %||% max(diff(times)), "`hmax`")
  list(
    times = times, rtol = each(frame$rtol), atol = each(frame$atol),
    hmax = if (isTRUE(hmax > 0)) as.double(hmax) else Inf,
    maxsteps = as.double(known(frame$maxsteps, "`maxsteps`"))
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
  function(v) {
    untraced(record_routine(
      "interpolation", v, calls = length(v), shared = if (is.complex(all)) all,
      knots = made$x, values = if (!is.complex(all)) all, share = if (made$method == 2) made$f
    ))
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
