# Starts of a JAGS model, as JAGS's users give them.

# The elements of the continuous nodes that are sampled, with NA for those that `x` leaves out.
# States, censored values and what is drawn afterwards need no start, so theirs are passed over.
#' @export
labelled_start.atune_jags <- function(model, x) {
  reading <- reading_of(model)
  elements <- reading$elements$parameters
  x <- as_named_vector(x)
  if (is.numeric(x) && is.null(names(x)) && length(x) == length(elements)) names(x) <- elements
  if (length(x) && (is.null(names(x)) || !(is.list(x) || is.numeric(x) || is.logical(x)))) {
    refuse("init", "a named list of the nodes' values, or such a list for each chain", x)
  }
  values <- stats::setNames(rep(NA_real_, length(elements)), elements)
  given <- grep("^[.]RNG[.]", names(x), value = TRUE, invert = TRUE)
  # A row of a fit names single elements.
  singles <- intersect(given, setdiff(elements, stems_of(elements)))
  one <- function(k) variable_values(x[[k]], names(x)[k], 1)
  values[singles] <- if (is.list(x)) vapply(match(singles, names(x)), one, 0) else x[singles]
  for (name in intersect(given, stems_of(elements))) {
    own <- variable_values(x[[name]], name, reading$unknowns[[name]])
    own <- own[names(own) %in% elements]
    values[names(own)] <- own
  }
  unknown <- given[!stems_of(given) %in% names(reading$unknowns)]
  if (length(unknown)) {
    warn("`init` has ", quoted(unknown), ", which is no unknown stochastic node. It is ignored.",
         class = "atune_init_warning")
  }
  # JAGS lets a start lie on a bound, where no sampler of ours can stand.
  replace(values, which(values == reading$elements$lower | values == reading$elements$upper), NA)
}

variable_values <- function(x, name, dim) {
  if (is.data.frame(x)) x <- as.matrix(x)
  extents <- function(dim) as.double(dim[dim != 1])
  fits <- length(x) == prod(dim) && (is.null(dim(x)) || identical(extents(dim(x)), extents(dim)))
  if (!(is.numeric(x) || is.logical(x)) || !fits) {
    abort(
      "`", name, "` in `init` must be numbers of size ", paste(dim, collapse = " x "),
      ", but it is ", describe(x),
      ". Give all its elements, with NA for any that need no start."
    )
  }
  stats::setNames(as.double(x), if (prod(dim) == 1) name else element_names(name, dim))
}

#' @export
as_start.atune_jags <- function(model, x) free_values(model, labelled_start(model, x), "init")

free_values <- function(model, values, name) {
  if (anyNA(values)) {
    abort(
      "`", name, "` has no value inside the support of ", quoted(names(values)[is.na(values)]),
      ". Add it."
    )
  }
  free <- call_rust(rust_jags_free, reading_of(model)$pointer, as.double(values))
  if (is.list(free)) abort_fault(free$fault, model$text, paste0("`", name, "` does not fit "))
  check_point(free, name, model)
}

#' @export
other_start_names.atune_jags <- function(model) c(names(reading_of(model)$unknowns), ".RNG.seed")

#' @export
start_template.atune_jags <- function(model, values) start_values(model, values)[1, ]

#' @export
own_point.atune_jags <- function(model, x) {
  values <- labelled_start(model, x)
  free <- free_values(model, values, "x")
  if (length(values)) {
    model[c("parameters", "lower", "upper")] <- reading_of(model)$elements
    model["remote"] <- list(NULL)
  }
  list(model = `attr<-`(model, "own_scale", TRUE), x = if (length(values)) values else free)
}

#' @export
check_startable.atune_jags <- function(model, starts, seed) {
  spec <- core_spec(model)
  blame <- function(points, lead, remedy) {
    fault <- ask_reading(model, rust_jags_worst, as.double(points))
    if (!is.null(fault)) abort_fault(fault, model$text, lead, "atune_start_error", remedy)
  }
  for (start in starts[!is.finite(quiet_densities(spec, starts))]) {
    blame(start, "At `init` there is a problem ", " Choose other starts, or leave `init` out.")
  }
  if (!length(starts)) {
    tryCatch(random_start(spec, seed, 1L), atune_start_error = function(condition) {
      blame(
        t(candidate_starts(spec, seed, 1, 20)), "No start can be found, because of a problem ",
        " Check its data and its parents' priors, or give an `init` at which it is possible."
      )
    })
  }
}
