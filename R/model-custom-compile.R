# How a model of R functions is compiled for one run. No program is ever saved, so a script may
# change its data between fits.

# The attribute "prepared" holds the `program`, or the `reason` why there is none.
#' @export
prepare_model.atune_custom <- function(model, points = NULL) {
  if (isFALSE(model$compile)) {
    return(model)
  }
  f <- bare_density(model)
  program <- compile_density(f, model, points = points)
  if (is.list(program)) {
    attr(model, "witnesses") <- program$witnesses
    program <- checked_program(with_sound_slopes(program), f, model, points)
  }
  if (is.list(program) && length(program$labels) && is.na(model$compile) && !is.null(model$gradient)) {
    program <- paste("R would evaluate", enumerate(program$labels), "and your `gradient` is exact")
  }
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

#' @export
how_it_runs.atune_custom <- function(model) {
  compiled <- attr(model, "prepared")
  labels <- compiled$program$labels
  if (length(labels)) {
    paste("compiled, with R evaluating", enumerate(labels))
  } else if (calls_r(compiled$program)) {
    "compiled, with R evaluating any points that the program cannot"
  } else if (!is.null(compiled$program)) {
    "compiled"
  } else {
    paste0("not compiled", if (!is.null(compiled$reason)) paste0(", because ", compiled$reason))
  }
}
