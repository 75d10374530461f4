#' A model in the language of JAGS
#'
#' TODO
#' @export
model_jags <- function(model, data = list(), monitor = NULL, max_count = NULL) {
  if (missing(model)) abort("`model` is missing. Give the path of a JAGS model, or its text.")
  text <- jags_text(model)
  if (!is.null(monitor) && (!is.character(monitor) || !length(monitor) || anyNA(monitor))) {
    refuse("monitor", "names of nodes, or NULL", monitor)
  }
  if (!is.null(max_count)) max_count <- check_count(max_count, "max_count")
  outline <- call_jags(rust_jags_names, text, text = text)
  data <- jags_data(data, outline$names, parent.frame())
  if (outline$has_data_block) data <- with_data_block(text, data)
  fields <- list(text = text, data = data, monitor = as.vector(monitor), max_count = max_count, stretch = 1)
  reading <- reading_of(fields)
  check_monitors(fields)
  do.call(new_model, c(
    list(kind = "jags", label = "JAGS"), reading$free,
    list(start_centre = reading$start_centre, start_radius = reading$start_radius), fields
  ))
}

check_monitors <- function(fields) {
  plan <- monitor_plan(fields)
  unknown <- fields$monitor[plan$more]
  if (!length(plan$names)) {
    abort(
      if (is.null(fields$monitor)) {
        "`model` has no unknown node, so there is nothing to sample. Give a node a distribution."
      } else {
        paste0("The model has no node ", quoted(fields$monitor), ". Check the names in `monitor`.")
      }
    )
  }
  if (length(unknown)) {
    warn("The model has no node ", quoted(unknown), ", so `monitor` is ignored there. Check the names.",
         class = "atune_monitor_warning")
  }
}
