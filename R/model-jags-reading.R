# What the core makes of a JAGS model. None of it is saved, since it follows from the text and data.

# The latest reading is kept, so that making a model, fitting it and checking the fit read it once.
latest_jags <- new.env(parent = emptyenv())

# An environment with the core's model, what R must know of it, and the programs made so far.
read_jags <- function(model) {
  text <- model$text
  settings <- list(limit = jags_limit(), max_count = model$max_count, stretch = model$stretch)
  reading <- call_jags(rust_jags_read, text, model$data, new_jags_library(), settings, text = text)
  list2env(reading, parent = emptyenv())
}

reading_of <- function(model) {
  if (!is.null(attr(model, "prepared"))) {
    return(attr(model, "prepared"))
  }
  key <- c(unclass(model)[c("text", "data", "max_count", "stretch")], list(passes_off()))
  if (!identical(latest_jags$key, key)) {
    is_large <- isTRUE(latest_jags$reading$size > 1e6)
    latest_jags$key <- latest_jags$reading <- NULL
    # R does not know how much the last one holds.
    if (is_large) gc()
    latest_jags$reading <- read_jags(model)
    latest_jags$key <- key
  }
  latest_jags$reading
}

# Calls an entry of the core on the model as it was read.
ask_reading <- function(model, entry, ...) {
  call_jags(entry, reading_of(model)$pointer, ..., text = model$text)
}

# `make` is evaluated only the first time that a reading is asked for this.
kept_with <- function(reading, key, make) {
  reading$kept <- reading$kept %||% utils::hashtab()
  if (is.null(reading$kept[[key]])) reading$kept[[key]] <- make
  reading$kept[[key]]
}

# With `is_own`, it takes the continuous nodes themselves.
jags_program <- function(model, is_own) {
  kept_with(reading_of(model), list("program", is_own), {
    spec <- program_inputs(model)
    off <- as.character(c(passes_off(), if (is_own) "effects"))
    c(spec, kind = "program", ask_reading(model, rust_jags_program, is_own, spec, off))
  })
}

# A report of the core: its `names`, and `more` that depends on its `kind`.
jags_plan <- function(model, kind, names = character()) {
  kept_with(
    reading_of(model), list(kind, names), ask_reading(model, rust_jags_plan, kind, enc2utf8(names))
  )
}

monitor_plan <- function(model) {
  if (is.null(model$monitor)) {
    jags_plan(model, "defaults")
  } else {
    jags_plan(model, "monitors", model$monitor)
  }
}

# A row for each row of the sampled `values`. What is random in a row follows from its `origin`, so
# a run gives the same in parts as in one go.
run_plan <- function(model, plan, values, origin = NULL) {
  check_room_for_columns(nrow(values), length(plan$names))
  result <- call_jags(
    rust_jags_report, plan$pointer, as.double(values), as.double(nrow(values)), new_jags_library(),
    as.integer(origin %||% c(random_seeds(1), 0, 0)), text = model$text
  )
  attributes(result) <- list(
    dim = c(nrow(values), length(plan$names)), dimnames = list(NULL, plan$names)
  )
  result
}

#' @export
prepare_model.atune_jags <- function(model, points = NULL) {
  reading <- reading_of(unprepared(model))
  if (!identical(reading$free$parameters, model$parameters)) {
    abort_damaged("model", "its text and data no longer give its parameters")
  }
  `attr<-`(model, "prepared", reading)
}

#' @export
core_spec.atune_jags <- function(model) jags_program(model, isTRUE(attr(model, "own_scale")))

#' @export
spec_at_point.atune_jags <- function(model, x) core_spec(model)

#' @export
how_it_runs.atune_jags <- function(model) {
  states <- reading_of(model)$states
  if (states > 0) paste("with", counted(states, "discrete unknown"), "summed out")
}

#' @export
model_traits.atune_jags <- function(model) {
  traits <- traits_but(NextMethod(), reports_parameters = FALSE, reports_checks = TRUE)
  if (is.null(attr(model, "prepared"))) {
    return(traits)
  }
  traits_but(
    traits, thread_size = core_spec(model)$bytes / 8, columns = length(monitor_plan(model)$names)
  )
}

#' @export
reported_values.atune_jags <- function(model, values, ..., origin = NULL) {
  if (isTRUE(model[["is_bare"]])) {
    return(
      if (length(reading_of(model)$elements$parameters)) start_values(model, values) else values
    )
  }
  reported <- run_plan(model, monitor_plan(model), values, origin)
  if (anyNA(reported)) {
    warn(
      "Some draws of ", quoted(colnames(reported)[is.na(colSums(reported))]), " are NaN. No ",
      "observation depends on such a node, so nothing keeps its parameters or indices valid. ",
      "Check them, or narrow the priors that they come from.", class = "atune_monitor_warning"
    )
  }
  reported
}

# The continuous nodes that are sampled.
start_values <- function(model, values) {
  run_plan(model, jags_plan(model, "elements"), values, c(1, 0, 0))
}

#' @export
without_reports.atune_jags <- function(model) sealed(replace(model, "is_bare", TRUE))

#' @export
prior_table.atune_jags <- function(model) {
  abort("A JAGS model's priors are in its text. Read them there.")
}
