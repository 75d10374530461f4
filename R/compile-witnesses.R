# A witness is a point at which the function works. The values of traced numbers there are the
# arguments on which a call of R is tried, and show which arms are likely to be taken.

most_witnesses <- 5

# A row for each of the first random points that a chain would try, whatever the density is there.
candidate_starts <- function(spec, seed, chain, count) {
  points <- call_rust(rust_candidates, spec, as.integer(seed), as.integer(chain), as.integer(count))
  matrix(points, count, byrow = TRUE, dimnames = list(NULL, spec$parameters))
}

# R's value of `code`, or NULL if it fails. It gives no warning.
null_if_failed <- function(code) {
  tryCatch(suppressWarnings(code), error = function(e) if (is_time_limit(e)) stop(e))
}

# The same, and it prints nothing.
quietly <- function(code) {
  value <- NULL
  utils::capture.output(value <- suppressMessages(null_if_failed(code)))
  value
}

# Witnesses, best first: the highest points at which `height()` is a finite number. A function need
# not work far from the points that its user has `given`, so random starts are the last resort.
highest_points <- function(height, spec, given = NULL) {
  with_seed(1, {
    found <- if (!is.null(given)) highest_of(height, spec, around(given, spec))
    count <- max(most_witnesses, min(200, 1e7 %/% length(spec$parameters)))
    if (NROW(found)) found else highest_of(height, spec, candidate_starts(spec, 1, 1, count))
  })
}

# The best among the first so many of `points` that have a height.
highest_of <- function(height, spec, points, count = 2 * most_witnesses) {
  dimnames(points) <- list(NULL, spec$parameters)
  heights <- rep(NA_real_, nrow(points))
  for (row in seq_along(heights)) {
    value <- quietly(height(points[row, ]))
    if (is.numeric(value) && length(value) == 1 && is.finite(value)) heights[row] <- value
    if (sum(!is.na(heights)) >= count) break
  }
  best <- utils::head(order(heights, decreasing = TRUE, na.last = NA), most_witnesses)
  points[best, , drop = FALSE]
}

# Some of the `given` points, and then ever nearer ones about them, with the same signs.
around <- function(given, spec) {
  given <- utils::head(given, most_witnesses)
  moved <- function(share) {
    x <- given[sample.int(nrow(given), 1), ]
    room <- pmin(ifelse(x == 0, 1, abs(x)), x - spec$lower, spec$upper - x)
    x + share * room * stats::runif(length(x), -1, 1)
  }
  rbind(given, do.call(rbind, lapply(rep(c(0.5, 0.05, 1e-3), each = 2 * most_witnesses), moved)))
}

# A column for each witness.
witnessed <- function(x) {
  values <- recorded(call_rust(rust_witnessed, tape$pointer, x, as.list(tape$calls$functions)))
  matrix(values, length(x))
}

holds_at_witnesses <- function(condition) {
  if (is.list(condition)) condition <- all_hold(condition)
  c(witnessed(condition)) %in% 1
}

# Whether a condition that `holds` at these witnesses can be taken for an exception.
is_rare <- function(holds) !isTRUE(holds[1]) && sum(holds) <= length(holds) / 2
