# Calls an entry of the Rust crate. If R code that Rust called has failed or been interrupted,
# R's jump is resumed here, after `keep` has seen the results so far.
call_rust <- function(entry, ..., keep = identity, parameters = NULL) {
  token <- .External(atune_token)
  response <- entry(token, ...)
  keep(response$value)
  if (response$jumped) .External(atune_resume, token)
  if (!is.null(response$failure)) raise_failure(response$failure, parameters)
  response$value
}

raise_failure <- function(failure, parameters) {
  switch(failure$kind,
    no_start = abort(
      "No starting point has a finite log density and gradient. The first one tried was ",
      assignments(stats::setNames(failure$x, parameters)), ". Check the model there. If its ",
      "support is narrow, state that in `lower` and `upper`, or give an `init` inside it.",
      class = "atune_start_error"
    ),
    unknown_rule = refuse("atune.tuner_off", "names of the tuner's rules", failure$name),
    plateau = abort(
      "The log density is ", failure$x, " at every start that was tried, which looks like a ",
      "penalty for leaving the support. State the support in `lower` and `upper`, or give an ",
      "`init` inside it.",
      class = "atune_start_error"
    ),
    target = abort(
      "The compiled log density calls `stop()` at ",
      assignments(stats::setNames(failure$x, parameters)),
      ", where your function does not. Run again with `compile = FALSE`.",
      class = "atune_stop_error", fields = list(x = failure$x)
    ),
    no_room = abort(
      "The draws do not fit in memory. Ask for fewer `draws` or `chains`, and use `thin` to run ",
      "as long.", class = "atune_memory_error"
    ),
    damaged = abort_damaged("fit", "a chain's state fails its checksum"),
    degenerate = abort(
      "Tuning failed because ", failure$message,
      ". Check that the posterior is proper, and rescale extreme parameters.",
      class = "atune_tuning_error"
    ),
    abort(
      "Internal error in atune: ", failure$message, ". Please report it.",
      class = "atune_internal_error"
    )
  )
}
