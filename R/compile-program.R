# From an R function to a program of the core.

# `model` gives the parameters and their bounds. `outputs` turns the function's traced result into
# the program's outputs. Returns the program's specification, or the reason why there is none.
compile_function <- function(f, model, outputs, off = passes_off()) {
  spec <- unclass(model)[intersect(
    c("parameters", "lower", "upper", "remote", "start_centre", "start_radius"), names(model)
  )]
  trace_function(f, model$parameters, function(value, rejects, fails) {
    values <- outputs(value)
    if (length(tape$unsortable) && !recorded(rust_is_never(tape$pointer, tape$unsortable, spec))) {
      give_up("`sort()` would drop a NaN, and the parameters' bounds do not rule one out")
    }
    # Whatever the function has made of a failure's NaNs, none of its outputs stands.
    if (!isFALSE(rejects)) values[] <- record("+", values, record("select", rejects, NaN, 0))
    built <- recorded(
      call_rust(rust_build, tape$pointer, c(values, fails), spec, as.character(off))
    )
    c(spec, list(kind = "program", names = names(values), solves = isTRUE(tape$solves)), built)
  })
}

# For tests, and for finding a fault of the optimiser.
passes_off <- function() getOption("atune.passes_off")

compile_density <- function(f, model, off = passes_off()) {
  compile_function(f, model, off = off, function(value) {
    if (!is_number(value) || length(value) != 1) give_up("its result is not one number")
    as.vector(value)
  })
}

# A row per point. Its last column says whether the function would fail there.
program_outputs <- function(spec, points) {
  matrix(call_rust(rust_outputs, spec, as.double(t(points))), nrow(points), byrow = TRUE)
}

program_densities <- function(spec, points) {
  outputs <- program_outputs(spec, points)
  ifelse(outputs[, 2] %in% 1, NaN, outputs[, 1])
}
