# `log_density()` is called at many points, so it keeps the programs of the latest models.
#
# A kept program serves while no variable that the function names has changed. Data can change in
# other ways too, as behind `get()` or in a file. So R's own value must also agree with the
# program's at the point, and be what it was at one other point, which has nothing special about it.

remembered <- list2env(list(entries = list()), parent = emptyenv())

most_remembered <- 3

#' @export
spec_at_point.atune_custom <- function(model, x) {
  if (isFALSE(model$compile)) {
    return(core_spec(model))
  }
  key <- list(model, passes_off())
  found <- Position(function(entry) identical(entry$key, key), remembered$entries)
  if (!is.na(found) && still_serves(remembered$entries[[found]], x)) {
    return(remembered$entries[[found]]$spec)
  }
  spec <- core_spec(with_program(model, rbind(x), is_for_run = FALSE))
  f <- bare_density(model)
  entry <- list(key = key, spec = spec, f = f, data = snapshot(list(f)))
  if (spec$kind == "program") {
    entry$other <- with_seed(1, highest_of(f, spec, around(rbind(x), spec)[-1, , drop = FALSE], 1))
    entry$other_value <- other_value(entry)
  }
  others <- remembered$entries[setdiff(seq_along(remembered$entries), found)]
  remembered$entries <- utils::head(c(list(entry), others), most_remembered)
  spec
}

still_serves <- function(entry, x) {
  if (!is_unchanged(entry$data)) {
    return(FALSE)
  }
  if (entry$spec$kind != "program") {
    return(TRUE)
  }
  if (!identical(other_value(entry), entry$other_value)) {
    return(FALSE)
  }
  expected <- value_in_r(entry, x)
  allowed <- allowed_error(entry$spec, "density")
  ours <- suppressWarnings(densities_at(entry$spec, list(x), TRUE))
  is.numeric(expected) && length(expected) == 1 &&
    close_densities(as.vector(expected), ours, allowed[["relative"]], allowed[["absolute"]])
}

other_value <- function(entry) if (nrow(entry$other)) value_in_r(entry, entry$other[1, ])

value_in_r <- function(entry, x) {
  # A solver prints its troubles.
  if (entry$spec$solves) quietly(entry$f(x)) else null_if_failed(entry$f(x))
}
