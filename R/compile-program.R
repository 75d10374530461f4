# From an R function to a program of the core.

# `model` gives the parameters and their bounds. `outputs` turns the function's result into the
# program's outputs. `witnesses` takes the specification to what compile-witnesses.R describes.
# Returns the program's specification, or the reason why there is none.
compile_function <- function(f, model, outputs, off = passes_off(),
                             witnesses = function(spec) highest_points(\(x) length(f(x)), spec)) {
  # Rates and integrands become programs during the trace, and take the same passes.
  before <- options(atune.passes_off = off)
  on.exit(options(before))
  spec <- program_inputs(model)
  plan <- new_plan(function() witnesses(spec))
  finish <- function(x, outcome) {
    values <- outputs(outcome$value[[1]])
    # Whatever the function has made of a failure's NaNs, none of its outputs stands.
    if (!isFALSE(outcome$rejects)) {
      values[] <- record("+", values, record("select", outcome$rejects, NaN, 0))
    }
    all <- with_deferrals(values, outcome$stops, function(x) outputs(f(x)), x)
    check_stand_ins(all)
    # The optimiser needs the memory of the long vectors that tracing has left behind.
    if (max(Im(all), 0, na.rm = TRUE) > 3e6) gc()
    built <- recorded(call_rust(rust_build, tape$pointer, all, spec, as.character(off)))
    facts <- list(
      kind = "program", names = names(values), solves = tape$solves, witnesses = plan$witnesses
    )
    c(spec, facts, built, kept_calls(built$called, length(x)))
  }
  trace_function(f, model$parameters, finish, plan)
}

program_inputs <- function(model) {
  unclass(model)[intersect(
    c("parameters", "lower", "upper", "remote", "start_centre", "start_radius"), names(model)
  )]
}

# The graph of one of our own formulas of so many numbers, counts included. It is not optimised.
formula_graph <- function(f, count) {
  finish <- function(x, outcome) recorded(rust_take_graph(tape$pointer, outcome$value[[1]]))
  trace_once(f, character(count), finish, new_plan(NULL, frees_counts = TRUE))
}

calls_r <- function(program) !is.null(program[["calls_of_r"]])

# For tests, and for finding a fault of the optimiser.
passes_off <- function() getOption("atune.passes_off")

# `points` has a row for each point that is known to be of interest.
compile_density <- function(f, model, off = passes_off(), points = NULL) {
  one_number <- function(value) {
    if (is_selection(value) || !is_number(value) || length(value) != 1) {
      give_up("its result is not one number")
    }
    as.vector(value)
  }
  # A model that has run keeps its witnesses, so that workers and later runs get the same program.
  witnesses <- function(spec) attr(model, "witnesses") %||% highest_points(f, spec, points)
  compile_function(f, model, one_number, off, witnesses)
}

# A row per point. Its last column says whether the function would fail there.
program_outputs <- function(spec, points) {
  matrix(call_rust(rust_outputs, spec, as.double(t(points))), nrow(points), byrow = TRUE)
}

program_densities <- function(spec, points) {
  # R gives any warnings when it is compared with these.
  outputs <- suppressWarnings(program_outputs(spec, points))
  ifelse(outputs[, 2] %in% 1, NaN, outputs[, 1])
}
