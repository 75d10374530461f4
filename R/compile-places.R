# Indices that depend on a parameter, and the functions that make them.

# nolint start: object_name_linter.

give_up_on_index <- function() give_up("an index depends on a parameter")

is_traced_index <- function(i) is.complex(i) || is_selection(i)

# What `x[i]` is in a careful trace.
traced_index <- function(x, i) {
  if (!is_traced_index(i) && !is_selection(x)) {
    if (is.character(i)) check_names(names(x))
    return(x[i])
  }
  i <- untraced(i)
  if (is_selection(x)) {
    if (!is_selection(i) || !is_truth(i$values)) give_up_on_length()
    is_present <- shared_presence(list(x$is_present, i$is_present))
    inner <- masked(x$values, i$values)
    return(new_selection(inner$values, record("&", is_present, inner$is_present)))
  }
  if (!is_traced_index(i)) {
    return(x[i])
  }
  if (!is_number(x) || is.factor(x) || (is.matrix(i) && !is_truth(i))) give_up_on_index()
  x <- c(unclass(x))
  if (is_selection(i)) {
    selected(x, i)
  } else if (is_truth(i)) {
    masked(x, i)
  } else {
    with_unknown_names(gathered(x, i), x)
  }
}

# The same for `x[[i]]`.
traced_element <- function(x, i) {
  i <- untraced(i)
  if (is.character(i) && is.atomic(x)) check_names(names(x))
  if (!is.complex(i)) {
    return(x[[i]])
  }
  if (length(i) != 1 || is_truth(i) || !is_number(x) || is.factor(x)) give_up_on_index()
  defer_outside(i, length(x))
  gathered(as.vector(x), i)
}

# R refuses such an index of a matrix, or of one element.
defer_outside <- function(places, size) {
  is_outside <- record("|", record("is.na", places), record("<=", size + 1, places))
  defer_where(is_outside, "an index that depends on a parameter is out of bounds")
}

# The same for `x[i, j]`, where one index may be traced.
traced_cell <- function(x, i, j) {
  is_row_traced <- !missing(i) && is_traced_index(i)
  if (!is_row_traced && (missing(j) || !is_traced_index(j))) {
    return(x[i, j])
  }
  if (!is.matrix(x)) give_up_on_index()
  lines <- if (is_row_traced) x[, j, drop = FALSE] else t(x[i, , drop = FALSE])
  index <- if (is_row_traced) i else j
  if (!is_selection(index) && !is_truth(index)) defer_outside(index, nrow(lines))
  if (ncol(lines) == 1) {
    return(traced_index(lines[, 1], index))
  }
  if (is_selection(index) || length(index) != 1 || is_truth(index)) give_up_on_index()
  stats::setNames(apply(lines, 2, gathered, index), colnames(lines))
}

# R keeps an element whose mask is NA, as an NA.
masked <- function(x, mask) {
  if (length(mask) > length(x) || !length(mask)) give_up_on_index()
  mask <- rep_len(as.vector(mask), length(x))
  is_missing <- record("is.na", mask)
  new_selection(unless_missing(x, is_missing), record("!", is_true(record("!", mask))))
}

# Data stay known, since a rule may need them so. The rare point with such a mask is deferred.
unless_missing <- function(x, is_missing) {
  if (is.complex(x)) {
    return(with_shape(record("select", is_missing, NA, x), x))
  }
  defer_where(is_missing, "a mask that depends on a parameter has missing values")
  x
}

selected <- function(x, i) {
  places <- untraced(i$values)
  if (is.complex(places) || !is.numeric(places) || anyNA(places)) give_up_on_index()
  if (all(places >= 1)) {
    return(new_selection(x[places], i$is_present))
  }
  if (any(places > -1 | places < -length(x)) || anyDuplicated(places)) give_up_on_index()
  is_dropped <- replace(complex(length(x)), -places, i$is_present)
  # In R, minus no places selects nothing.
  new_selection(x, record("&", reduce_pairs("|", i$is_present), record("!", is_dropped)))
}

gathered <- function(x, places) {
  defer_where(record("<", places, 1), "an index that depends on a parameter is not positive")
  values <- record_routine(
    "gather", as.vector(places), shared = x, places = length(places), count = length(x)
  )
  if (is_truth(x)) as_truth(values) else values
}

# For `x[i] <- value`: the known `places` that may be stored to, whether each `is_stored`, and the
# `values`.
stored_places <- function(x, i, value) {
  if (is_selection(i)) {
    places <- untraced(i$values)
    is_usable <- is.numeric(places) && all(places %in% seq_along(x)) && !anyDuplicated(places)
    if (!is_usable) give_up_on_index()
    is_stored <- is_present <- i$is_present
  } else if (is_truth(i) && length(i) %in% seq_along(x)) {
    places <- seq_along(x)
    i <- rep_len(i, length(x))
    # R skips an element whose mask is NA.
    is_stored <- is_true(as.vector(i))
    is_present <- if (is_selection(value)) masked(numeric(length(x)), i)$is_present
  } else if (length(i) == 1 && !is_truth(i) && !is_selection(value)) {
    places <- seq_along(x)
    i <- record("floor", as.vector(i))
    defer_where(record("outside", i, length(x) + 1), "an index depends on a parameter")
    is_stored <- is_true(record("==", i, places))
  } else {
    give_up_on_index()
  }
  if (is_selection(value)) {
    shared_presence(list(is_present, value$is_present))
    value <- value$values
  } else if (length(value) != 1) {
    give_up_on_index()
  }
  list(places = places, is_stored = is_stored, values = value)
}

# Rules ------------------------------------------------------------------------------------------

traced_which <- function(x, arr.ind = FALSE, useNames = TRUE) {
  if (is_selection(x) || arr.ind || !is_careful()) give_up_on("which")
  new_selection(stats::setNames(seq_along(x), if (useNames) names(x)), is_true(as.vector(x)))
}

# Neighbours meet in rounds, so that the first of equal numbers wins.
place_of_largest <- function(x, name) {
  if (is_selection(x) || !length(x)) give_up_on(name)
  like <- x
  x <- as.vector(plain_operand(x, name))
  places <- seq_along(x)
  while (length(x) > 1) {
    right <- seq(2, length(x), by = 2)
    left <- right - 1
    is_left_missing <- record("is.na", x[left])
    wins <- record("|", is_true(record("<", x[left], x[right])), is_left_missing)
    next_round <- function(v) c(record("select", wins, v[right], v[left]), v[-c(left, right)])
    places <- next_round(places)
    x <- next_round(x)
  }
  defer_where(record("is.na", x), paste0("`", name, "()` finds no number"))
  with_unknown_names(places, like)
}

# The sorted numbers, and then their places.
record_sort <- function(x, decreasing) {
  turn <- function(x) if (decreasing) record("negate", x) else x
  all <- record_routine("sort", turn(x), count = length(x))
  list(values = turn(all[seq_along(x)]), places = all[-seq_along(x)])
}

traced_sort <- function(x, decreasing = FALSE, na.last = NA, ..., index.return = FALSE) {
  if (is_selection(x) || is.list(x) || !is.na(na.last) || index.return) give_up_on("sort")
  with_unknown_names(sorted(as.vector(x[!is.na(x)]), decreasing), x)
}

sorted <- function(x, decreasing) {
  # R drops what is missing. Within equations, a NaN fails the solve.
  if (tape$body_depth == 0) defer_where(record("is.na", x), "`sort()` would drop a NaN")
  if (length(x) > 100) {
    return(record_sort(x, decreasing)$values)
  }
  # A network of minima and maxima, whose kinks a solver can find.
  for (round in seq_along(x)) {
    left <- which(seq_len(length(x) - 1) %% 2 == round %% 2)
    x[c(left, left + 1)] <- c(
      record("min", x[left], x[left + 1]), record("max", x[left], x[left + 1])
    )
  }
  if (decreasing) rev(x) else x
}

traced_order <- function(..., na.last = TRUE, decreasing = FALSE, method = NULL) {
  if (...length() != 1 || !is.complex(..1) || !isTRUE(na.last)) give_up_on("order")
  record_sort(as.vector(..1), decreasing)$places
}

place_rules <- function() {
  list(
    which = recorded_by(traced_which),
    which.max = recorded_by(function(x) place_of_largest(x, "which.max")),
    which.min = recorded_by(function(x) place_of_largest(lift(`-`)(x), "which.min")),
    sort = recorded_by(traced_sort), order = recorded_by(traced_order)
  )
}

# nolint end
