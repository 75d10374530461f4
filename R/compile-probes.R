# What a call of R does is found by trying it at the witnesses.

# Tries a sealed parcel at each column of `points`. Returns its first `value`, whether it
# `is_random`, the `points` at which it works, and how to `tidy` its shapes so that they are alike.
# Gives up unless it is a function of its arguments alone, whose results have one shape.
try_call <- function(site, packed, points) {
  seed <- globalenv()$.Random.seed
  results <- list()
  works <- logical(ncol(points))
  # Each remedy of a site gets a close look once.
  is_new <- !identical(site$tried, site$remedy)
  site$tried <- site$remedy
  for (k in seq_along(works)) {
    x <- points[, k]
    result <- if (is_new) watched_call(site, packed, x) else quietly(list(packed$run(x)))
    works[k] <- !is.null(result)
    results <- c(results, result)
    if (length(results) == if (is_new) most_witnesses else 2) break
  }
  is_random <- !identical(seed, globalenv()$.Random.seed)
  assign(".Random.seed", seed, globalenv())
  if (!length(results)) give_up(site$reason)
  parts <- lapply(results, result_parts)
  are_alike <- function(tidy) {
    all(vapply(parts, function(one) identical(tidy(one$shape), tidy(parts[[1]]$shape)), NA))
  }
  tidy <- Find(are_alike, c(identity, with_single_names))
  if (!is_random && (is.null(tidy) || parts[[1]]$has_complex)) give_up(site$reason)
  list(
    value = results[[1]], is_random = is_random, tidy = tidy, points = points[, works, drop = FALSE]
  )
}

# Its value at `x` in a list, or NULL if it fails.
watched_call <- function(site, packed, x) {
  refuse_call <- function(why) give_up(site$label, " ", why, is_final = TRUE)
  seed <- globalenv()$.Random.seed
  quietly(packed$set(x))
  before <- snapshot(list(packed$watched))
  has_spoken <- FALSE
  printed <- NULL
  result <- quietly({
    printed <- utils::capture.output(withCallingHandlers(
      result <- list(packed$evaluate()),
      message = function(m) has_spoken <<- TRUE
    ) |> invisible())
    result
  })
  if (is.null(result) || !identical(seed, globalenv()$.Random.seed)) {
    return(result)
  }
  if (has_spoken || length(printed) || !is_unchanged(before)) {
    refuse_call(effect_reason)
  }
  numbers <- function(result) as.double(unlist(result_parts(result)$numbers))
  first <- numbers(result)
  again <- numbers(quietly(list(packed$run(x))))
  if (length(first) != length(again) || !all(close_numbers(first, again, 1e-10, 0))) {
    refuse_call("gives different values for the same arguments")
  }
  result
}

# Which arguments can be moved at once. A column is a stretch of `rows` arguments from one of
# `firsts`, of which each output depends on one at most: that in its own row. So an elementwise
# function has one column for each vector. `sizes` are the lengths of the parts of the result.
find_columns <- function(f, pieces, sizes, varies, points) {
  places <- sequence(c(sizes, 1)) - 1
  ends <- cumsum(lengths(pieces))
  columns <- Map(function(piece, end) {
    own <- end - length(piece) + seq_along(piece)
    choices <- c(common_divisor(length(piece), max(sizes, 1)), NROW(piece))
    choices <- if (sum(varies[own]) > 1) unique(choices[choices > 1 & choices <= max(sizes, 1)])
    fits <- function(rows) has_rows(f, own[varies[own]], own[1], rows, places, points)
    rows <- Find(fits, choices)
    firsts <- own[seq(1, length(own), by = rows %||% 1)]
    firsts <- firsts[colSums(matrix(varies[own], rows %||% 1)) > 0]
    list(firsts = firsts, rows = rep(rows %||% 1, length(firsts)))
  }, pieces, ends)
  lapply(c(firsts = "firsts", rows = "rows"), function(name) unlist(lapply(columns, `[[`, name)))
}

common_divisor <- function(a, b) if (b == 0) a else common_divisor(b, a %% b)

# Whether the arguments `moving`, in a vector that begins at `first`, reach only the outputs in
# their own rows. Any two rows differ in some binary digit of their numbers, so it is enough to move
# the rows that have each digit, and those that lack it.
has_rows <- function(f, moving, first, rows, places, points) {
  x <- points[, 1]
  base <- f(x)
  # Another witness has values that are likely to be valid, and far enough to change any order.
  other <- points[, ncol(points)]
  other <- ifelse(is.finite(other) & other != x, other, x * (1 - 1e-4))
  for (digit in 2^(seq_len(ceiling(log2(rows))) - 1)) {
    for (side in 0:1) {
      is_moved <- function(place) (place %% rows %/% digit) %% 2 == side
      moved <- moving[is_moved(moving - first)]
      found <- f(replace(x, moved, other[moved]))
      kept <- !is_moved(places)
      has_failed <- found[length(found)] != 0
      if (has_failed || !all(close_numbers(base[kept], found[kept], 1e-12, 0))) {
        return(FALSE)
      }
    }
  }
  TRUE
}
