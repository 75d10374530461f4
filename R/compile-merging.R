# One value in place of two: `yes` at the points where `test` holds, and `no` at the others.
#
# A program can pick between numbers, but not between types, lengths or names. So the two must have
# the same shape.

# The merged value in a list, since it may be NULL. NULL itself if the shapes differ.
merged <- function(test, yes, no) {
  if (identical(yes, no)) {
    return(list(yes))
  }
  if (is_selection(yes) || is_selection(no) || length(yes) != length(no)) {
    return(NULL)
  }
  if (is.list(yes) && is.list(no)) {
    merged_lists(test, yes, no)
  } else if (is_number(yes) && is_number(no)) {
    merged_numbers(test, yes, no)
  }
}

merged_lists <- function(test, yes, no) {
  if (identical(attributes(yes), attributes(no))) {
    parts <- Map(merged, list(test), unclass(yes), unclass(no))
    if (all(lengths(parts) > 0)) list(with_shape(unlist(parts, FALSE), yes))
  }
}

merged_numbers <- function(test, yes, no) {
  shape <- function(x) list(dim(x), names(x), oldClass(x))
  # A single number's names and dimensions come and go by accident.
  if (length(yes) > 1 && !identical(shape(yes), shape(no))) {
    return(NULL)
  }
  result <- if (is.complex(yes)) yes else no
  differs <- which(yes != no | is.na(yes) | is.na(no))
  result[differs] <- record("select", test, yes[differs], no[differs])
  list(result)
}

# The merged value itself, or the end of the trace. `what` names the value in the reason.
must_merge <- function(test, yes, no, what, merge = merged) {
  result <- merge(test, yes, no)
  if (is.null(result)) give_up(what, " has a type or length that depends on a parameter")
  result[[1]]
}
