# The memory that a regression's steps need, in doubles, and steps short enough to be interrupted.

# Small needs are not worth the question.
check_doubles <- function(count, what, remedy) {
  if (count > 1e6) check_room(8 * count, what, remedy)
}

# The columns of each variable of `terms`: at most so many, for a factor.
variable_widths <- function(terms, frame) {
  width <- function(x) if (is.factor(x)) nlevels(x) else if (is.logical(x)) 2 else NCOL(x)
  vapply(frame[variable_names(terms)], width, 0)
}

# At least as many as `model.matrix()` gives.
design_width <- function(terms, frame) {
  widths <- variable_widths(terms, frame)
  factors <- attr(terms, "factors")
  one <- function(k) prod(pmax(widths - (factors[, k] == 1 & coded), 1)[factors[, k] > 0])
  coded <- !vapply(frame[variable_names(terms)], is.numeric, NA)
  1 + sum(vapply(seq_along(attr(terms, "term.labels")), one, 0))
}

# With its copies, its contrasts, and the square matrices that reduce it.
check_design_room <- function(rows, width) {
  check_doubles(
    3 * rows * width + 4 * width * (width + min(rows, 4 * width)),
    paste("A design of", counted(rows, "row"), "and", counted(width, "column")),
    "Use fewer rows or columns. A factor has a column for each level: check for labels among them."
  )
}

# A covariance matrix has a parameter for each pair of columns, and each is profiled in the set-up.
most_term_columns <- 100

# What the core builds for multilevel terms: the sparse factor's entries, the list of its updates,
# and what it holds for each row and effect.
factor_size <- function(terms, coefficients, used) {
  widths <- lengths(lapply(terms, `[[`, "names"))
  effects <- as.double(widths) * lengths(lapply(terms, `[[`, "known"))
  entries <- sum(effects * (widths / 2 + coefficients + 2)) + coefficients^2 / 2
  updates <- 0
  codes <- lapply(terms, function(term) match(term$keys[used], term$known))
  for (k in seq_along(terms)[-length(terms)]) {
    met <- 0
    for (later in seq_along(terms)[-seq_len(k)]) {
      firsts <- !duplicated(codes[[k]] + effects[k] * codes[[later]])
      met <- met + widths[later] * tabulate(codes[[k]][firsts], length(terms[[k]]$known))
    }
    entries <- entries + widths[k] * sum(met)
    updates <- updates + widths[k] * sum(met^2) / 2
  }
  # The budget of the core's structure.rs bounds what the terms fill in.
  filled <- min(updates + sum(effects[-1])^2, 1e6 + 50 * sum(used))
  14 * entries + 4 * filled + 30 * sum(effects) + sum(used) * (8 + 2 * sum(widths))
}

# Binds `fill()` of each piece of the columns of a matrix with a row per draw.
by_columns <- function(height, width, fill) {
  if (as.double(height) * width <= 1e6) {
    return(fill(seq_len(width)))
  }
  check_doubles(
    as.double(height) * width + 2e7,
    paste("A matrix of", counted(height, "draw"), "by", counted(width, "row")),
    "Ask for fewer `draws`, or pass the rows as `newdata` in pieces."
  )
  whole <- NULL
  for (columns in pieces_of(width, height)) {
    allow_interrupt()
    piece <- fill(columns)
    if (is.null(whole)) whole <- matrix(piece[NA_integer_], height, width)
    whole[, columns] <- piece
  }
  whole
}
