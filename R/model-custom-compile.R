# How a model of R functions is compiled for one run. No program is ever saved, so a script may
# change its data between fits.

# The attribute "prepared" holds the `program`, or the `reason` why there is none.
#' @export
prepare_model.atune_custom <- function(model, points = NULL) {
  with_program(model, points, is_for_run = is.null(attr(model, "witnesses")))
}

# With `is_for_run`, the program is made to suit the posterior's bulk, and not only the `points`.
with_program <- function(model, points, is_for_run) {
  if (isFALSE(model$compile)) {
    return(model)
  }
  f <- bare_density(model)
  program <- compile_density(f, model, points = points)
  if (is.list(program) && is_for_run) program <- suited_to_bulk(program, f, model)
  if (is.list(program)) {
    attr(model, "witnesses") <- program$witnesses
    program <- checked_program(with_sound_slopes(program), f, model, points)
  }
  if (is.list(program) && is.na(model$compile)) {
    program <- why_r_is_better(program, model) %||% program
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

# NULL unless the user's own functions would be quicker than a program that calls R.
why_r_is_better <- function(program, model) {
  calls <- length(program[["columns"]])
  # From a program, a call on single numbers takes several times as long as within R.
  saves_little <- calls > 20 &&
    2 * (1 + 2 * mean(program$columns)) > 1 + 2 * length(model$parameters)
  if (calls && !is.null(model$gradient)) {
    paste("you gave a `gradient`, and R must evaluate", enumerate(program$labels))
  } else if (saves_little) {
    paste("R must evaluate", enumerate(program$labels), calls, "times, and not once on a vector")
  }
}

# Starts can lie far from the bulk, which may take another arm or a longer loop. If a short climb
# ends at a point that the program defers, that point becomes its first witness.
suited_to_bulk <- function(program, f, model) {
  top <- if (calls_r(program) && nrow(program$witnesses)) quietly(climbed(program))
  if (is.null(top) || !is_deferred(program, top)) {
    return(program)
  }
  attr(model, "witnesses") <- utils::head(rbind(top, program$witnesses), most_witnesses)
  better <- compile_density(f, model)
  if (is.list(better)) better else program
}

climbed <- function(program) {
  start <- program$witnesses[1, ]
  margin <- pmin(start - program$lower, program$upper - start, 1) / 100
  depth <- function(x) {
    value <- densities_at(program, list(x), TRUE)
    if (is.finite(value)) -value else 1e100
  }
  slope <- function(x) {
    gradient <- call_rust(rust_evaluate, program, x)[-1]
    -replace(gradient, !is.finite(gradient), 0)
  }
  stats::optim(
    start, depth, if (has_gradient(program)) slope, method = "L-BFGS-B",
    lower = program$lower + margin, upper = program$upper - margin, control = list(maxit = 20)
  )$par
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
