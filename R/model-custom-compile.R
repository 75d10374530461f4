# How a model of R functions is compiled for one run. No program is ever saved, so a script may
# change its data between fits.

#' What compiles
#'
#' [model_custom()] reads a plain R log density and turns it into a program that runs at native
#' speed, with exact gradients. Whatever does not depend on a parameter is run by R itself, once, so
#' any R code may work on the data. Your own functions and other packages' pure R functions are read
#' in their turn.
#'
#' `if`, `ifelse()`, `&&`, `||`, an early `return()` and `stop()` may depend on a parameter. They
#' are decided anew at each point.
#'
#' The program is compared with your function at the start, and at a sample of the draws. A mismatch
#' at the start means that R is called instead. One at the end gives a warning. Forms such as
#' `log(1 + exp(x))` and `log(dnorm(x))` are rewritten, so the program can be finite where R
#' overflows. A matrix that `chol()` or `solve()` refuses rejects the point.
#'
#' @section Differential equations:
#' `deSolve::ode()` compiles with its right-hand side, any further outputs, and forcing through
#' [approxfun()]. Gradients reach the rates and the initial state. `rtol`, `atol`, `hmax` and
#' `maxsteps` are honoured. The solver is explicit until the system shows itself stiff, and implicit
#' from there. A failed solve rejects the proposal, and the run's warning counts those after
#' warm-up.
#'
#' Two solvers agree only to their tolerance. So the program must match your function at one start,
#' and to 0.1 at a sample of the draws.
#'
#' @section What does not compile:
#' * An index, a length, a `switch()` or the end of a loop that depends on a parameter.
#' * Effects: printing, warnings, random numbers, and changes to variables outside the function.
#' * Compiled code, or a class's own operators, where they meet a parameter.
#' * A solver's events, roots, lags or fixed steps, and `times` that depend on a parameter.
#' * Complex numbers, and the non-central distributions.
#' * More than 25 million operations on single numbers, or four million calls on parameters.
#'
#' @eval rules_help()
#' @name compiling
#' @examples
#' y <- c(2.1, 3.4, 1.9, 2.8)
#' model_custom(function(x) sum(dt(y - x, df = 4, log = TRUE)), parameters = "mu")
#' model_custom(function(x) -besselI(abs(x), 0), parameters = "mu")
NULL

# The attribute "prepared" holds the `program`, or the `reason` why there is none.
#' @export
prepare_model.atune_custom <- function(model, points = NULL) {
  if (isFALSE(model$compile)) {
    return(model)
  }
  f <- bare_density(model)
  program <- compile_density(f, model)
  if (is.list(program)) program <- checked_program(program, f, model, points)
  if (is.character(program) && isTRUE(model$compile)) {
    abort(
      "`log_density` cannot be compiled, because ", program, ". See `?compiling`, or set ",
      "`compile = FALSE`.", class = c("atune_compile_error", "atune_input_error")
    )
  }
  `attr<-`(
    model, "prepared",
    if (is.character(program)) list(reason = program) else list(program = program)
  )
}

bare_density <- function(model) user_function(replace(model, "gradient", list(NULL)), "log_density")

program_of <- function(model) attr(model, "prepared")$program

# R's own values. A failure gives NaN, as it does in a program.
r_densities <- function(model, points) {
  # A solver prints its troubles.
  utils::capture.output(
    values <- once_each(densities_at(core_spec(unprepared(model)), list(t(points)), TRUE))
  )
  values
}

checked_program <- function(program, f, model, points) {
  start <- function(number) {
    tryCatch(call_rust(rust_start, program, 1L, number), atune_start_error = function(e) NULL)
  }
  if (is.null(points)) {
    first <- start(1L)
    if (is.null(first)) {
      return("its program is finite at no random start")
    }
    points <- rbind(first, start(2L), start(3L))
  }
  expected <- r_densities(model, points)
  wrong <- mismatches(program, f, model, points, expected)
  # Far out, a state can sink below the solvers' tolerance, and its log then differs freely. So one
  # point must do here, and the draws are compared later.
  agrees <- function(x) {
    expected <- if (!is.null(x)) r_densities(model, rbind(x))
    isTRUE(is.finite(expected)) && !length(mismatches(program, f, model, rbind(x), expected))
  }
  one_agrees <- function() {
    any(is.finite(expected[-wrong])) || !is.null(Find(function(k) agrees(start(k)), 4:30))
  }
  if (!length(wrong) || (program$solves && one_agrees())) {
    return(program)
  }
  paste0(
    "its program does not give R's value ",
    mismatch_place(model, program, points, expected, wrong[1])
  )
}

mismatch_place <- function(model, program, points, expected, row) {
  ours <- program_densities(program, points[row, , drop = FALSE])
  paste0(
    "at ", assignments(stats::setNames(points[row, ], model$parameters)), " (",
    format(ours, digits = 10), " against ", format(expected[row], digits = 10), ")"
  )
}

#' @export
model_problems.atune_custom <- function(model, draws) {
  program <- program_of(model)
  if (is.null(program)) {
    return(NULL)
  }
  # Extremes are the likeliest to take an arm that no start took.
  columns <- unique(round(seq(1, ncol(draws), length.out = min(ncol(draws), 10))))
  extremes <- apply(draws[, columns, drop = FALSE], 2, function(x) c(which.min(x), which.max(x)))
  rows <- unique(c(round(seq(1, nrow(draws), length.out = 10)), extremes))
  # A large density takes R long, so it gets fewer points.
  points <- draws[utils::head(rows, max(4, 3e6 / program$operations)), , drop = FALSE]
  expected <- r_densities(model, points)
  wrong <- mismatches(program, bare_density(model), model, points, expected, TRUE)
  if (length(wrong)) {
    c(compiled = paste0(
      "The compiled log density differs from your function ",
      mismatch_place(model, program, points, expected, wrong[1]),
      if (program$solves) ". Lower the solver's `rtol` and `atol`, or run" else ". Run",
      " again with `compile = FALSE`."
    ))
  }
}

#' @export
how_it_runs.atune_custom <- function(model) {
  compiled <- attr(model, "prepared")
  if (!is.null(compiled$program)) {
    "compiled"
  } else {
    paste0("not compiled", if (!is.null(compiled$reason)) paste0(", because ", compiled$reason))
  }
}

# NULL unless the program gives what R gives at a few rows.
compiled_derived <- function(model, f, values) {
  program <- compile_function(f, model, function(value) {
    value <- flatten_derived(value)
    if (!is_number(value) || !length(value)) give_up("its result is not numbers")
    stats::setNames(as.vector(value), names(value))
  })
  if (is.character(program)) {
    return(NULL)
  }
  outputs <- program_outputs(program, values)
  derived <- `colnames<-`(outputs[, -ncol(outputs), drop = FALSE], program$names)
  rows <- unique(round(seq(1, nrow(values), length.out = 5)))
  expected <- derived_in_r(f, values[rows, , drop = FALSE])
  agrees <- identical(colnames(expected), colnames(derived)) &&
    identical(ncol(expected), ncol(derived)) &&
    all(
      close_values(expected, derived[rows, ], 1e-9 + 1e-3 * program$solves, 1e-5 * program$solves)
    )
  # R would have something to say of a failure or a NaN.
  if (agrees && !anyNA(derived) && all(outputs[, ncol(outputs)] == 0)) derived
}
