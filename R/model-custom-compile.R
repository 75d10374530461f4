# How a model of R functions is compiled for one run. No program is ever saved, so a script may
# change its data between fits.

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
