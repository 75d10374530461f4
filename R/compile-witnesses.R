# A witness is a point at which the function works. The values of traced numbers there are the
# arguments on which a call of R is tried, and show which arms are likely to be taken.

most_witnesses <- 5

# A row for each of the first random points that a chain would try, whatever the density is there.
candidate_starts <- function(spec, seed, chain, count) {
  points <- call_rust(rust_candidates, spec, as.integer(seed), as.integer(chain), as.integer(count))
  matrix(points, count, byrow = TRUE, dimnames = list(NULL, spec$parameters))
}

# R's value of `code`, or NULL if it fails. It says nothing.
quietly <- function(code) {
  value <- NULL
  utils::capture.output(value <- tryCatch(
    suppressMessages(suppressWarnings(code)), error = function(e) if (is_time_limit(e)) stop(e)
  ))
  value
}

# The highest of the `given` points and of some random starts, best first. Only those count at which
# `height()` is a finite number.
highest_points <- function(height, spec, given = NULL) {
  count <- max(most_witnesses, min(200, 1e7 %/% length(spec$parameters)))
  points <- rbind(given, candidate_starts(spec, 1, 1, count))
  dimnames(points) <- list(NULL, spec$parameters)
  heights <- rep(NA_real_, nrow(points))
  with_seed(1, for (row in seq_along(heights)) {
    value <- quietly(height(points[row, ]))
    if (is.numeric(value) && length(value) == 1 && is.finite(value)) heights[row] <- value
    if (row >= NROW(given) && sum(!is.na(heights)) >= 2 * most_witnesses) break
  })
  best <- utils::head(order(heights, decreasing = TRUE, na.last = NA), most_witnesses)
  points[best, , drop = FALSE]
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
