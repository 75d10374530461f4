# A vector whose length depends on a parameter, as `x[x > 0]` and `which(x > 0)` do. A selection has
# all the `values` that it may hold, and for each whether it `is_present`.
#
# It is an environment, so that any function without a rule for it fails, and does not see the
# absent elements.

new_selection <- function(values, is_present) {
  fields <- list(values = c(values), is_present = as.vector(is_present))
  structure(list2env(fields, parent = emptyenv()), class = "traced_selection")
}

is_selection <- function(x) is.environment(x) && inherits(x, "traced_selection")

give_up_on_length <- function(x) give_up("the length of a vector depends on a parameter")

#' @export
length.traced_selection <- give_up_on_length

#' @export
names.traced_selection <- give_up_on_length

# TRUE where a truth is, and FALSE where it is FALSE or NA. The optimiser knows that it is not NA.
is_true <- function(x) record("!", record("outside", x, 2))

# The presence that some selections share. Equal masks are often written twice, and the optimiser
# sees that they never differ.
shared_presence <- function(masks) {
  for (mask in masks[-1]) {
    if (length(mask) != length(masks[[1]])) give_up_on_length()
    if (!identical(mask, masks[[1]])) {
      differs <- record("!", record("==", mask, masks[[1]]))
      defer_where(differs, "it combines vectors whose lengths depend on a parameter")
    }
  }
  masks[[1]]
}

present_or <- function(x, neutral) {
  if (is_selection(x)) record("select", x$is_present, x$values, neutral) else x
}

# Rules ------------------------------------------------------------------------------------------

# `lifted` is the rule of the function `name`. Returns one that takes selections too, if it can.
with_selections <- function(lifted, name) {
  force(lifted)
  rule <- selection_rules[[name]] %||% if (name %in% elementwise_functions()) each_selected
  if (is.null(rule)) {
    return(lifted)
  }
  function(...) {
    for (value in list(...)) if (is_selection(value)) return(rule(lifted, list(...)))
    lifted(...)
  }
}

each_selected <- function(lifted, arguments) {
  is_selected <- vapply(arguments, is_selection, NA)
  # A handler would hear the warnings of absent elements.
  if (any(lengths(arguments[!is_selected]) != 1) || "warning" %in% tape$heeded) give_up_on_length()
  is_present <- shared_presence(lapply(arguments[is_selected], `[[`, "is_present"))
  arguments[is_selected] <- lapply(arguments[is_selected], `[[`, "values")
  new_selection(do.call(lifted, arguments), is_present)
}

summary_with <- function(neutral) {
  function(lifted, arguments) do.call(lifted, lapply(arguments, present_or, neutral))
}

# R warns if there is no element.
extreme_with <- function(neutral) {
  function(lifted, arguments) {
    if ("warning" %in% tape$heeded) give_up_on_length()
    summary_with(neutral)(lifted, arguments)
  }
}

selected_count <- function(lifted, arguments) record_sums(arguments[[1]]$is_present)

selection_rules <- c(
  list(
    sum = summary_with(0), prod = summary_with(1), max = extreme_with(-Inf),
    min = extreme_with(Inf), all = summary_with(1), any = summary_with(0), anyNA = summary_with(0),
    length = selected_count, NROW = selected_count,
    mean = function(lifted, arguments) {
      x <- arguments[[1]]
      if (length(arguments) > 1) give_up_on_length()
      record("/", record_sums(present_or(x, 0)), record_sums(x$is_present))
    },
    cumsum = function(lifted, arguments) {
      x <- arguments[[1]]
      new_selection(lifted(with_shape(present_or(x, 0), x$values)), x$is_present)
    },
    c = function(lifted, arguments) {
      # R would number the elements under such a name.
      if (!is.null(names(arguments))) give_up_on_length()
      whole <- function(x) {
        if (is_selection(x)) {
          return(x)
        }
        if (!is_number(x) && !is.null(x)) give_up_on_length()
        new_selection(x, rep(TRUE, length(x)))
      }
      part <- function(name) unlist(lapply(lapply(arguments, whole), `[[`, name))
      new_selection(part("values"), part("is_present"))
    }
  ),
  # These would see the environment.
  sapply(
    c(
      "is.numeric", "is.double", "is.integer", "is.logical", "is.vector", "is.atomic", "is.object",
      "is.recursive", "is.environment", "class", "oldClass", "inherits", "mode", "typeof",
      "attributes"
    ),
    function(name) {
      function(lifted, arguments) do.call(lifted, c(list(arguments[[1]]$values), arguments[-1]))
    }
  )
)
