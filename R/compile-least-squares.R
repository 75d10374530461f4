# `qr()` and what is built on it, in the compact form that R keeps. Each column holds a Householder
# reflection below the diagonal, whose first entry is in `qraux`. The formulas are traced.

# nolint start: object_name_linter.

householder <- function(x, tol = 1e-7, LAPACK = FALSE, ...) {
  if (LAPACK) give_up_on("qr", "has no rule with `LAPACK = TRUE`")
  x <- as.matrix(x)
  n <- nrow(x)
  if (ncol(x) > n || !length(x)) give_up_on("qr", "has no rule for more columns than rows")
  lengths <- sqrt(colSums(x^2))
  qraux <- numeric(ncol(x))
  for (l in seq_along(qraux)) {
    size <- sqrt(sum(x[l:n, l]^2))
    # R would move such a column to the end.
    defer_where(outside(size - tol * lengths[[l]], Inf), "`qr()` has a rule for full rank only")
    qraux[l] <- size
    if (l == n) break
    size <- unless(x[l, l] < 0, -size, size)
    v <- x[l:n, l] / size
    qraux[l] <- v[1] <- v[1] + 1
    later <- seq_along(qraux) > l
    if (any(later)) x[l:n, later] <- reflected(x[l:n, later, drop = FALSE], v)
    x[l:n, l] <- c(-size, v[-1])
  }
  structure(list(qr = x, rank = ncol(x), qraux = qraux, pivot = seq_along(qraux)), class = "qr")
}

reflected <- function(y, v) y - outer(v, colSums(v * y) / v[1])

# Q y, or if `transposed` Q'y, in the shape of y.
times_q <- function(qr, y, transposed) {
  n <- nrow(qr$qr)
  if (isTRUE(attr(qr, "useLAPACK"))) give_up_on("qr", "has no rule with `LAPACK = TRUE`")
  stopifnot(NROW(y) == n)
  columns <- matrix(y, n)
  steps <- seq_len(min(qr$rank, n - 1))
  for (l in if (transposed) steps else rev(steps)) {
    v <- c(qr$qraux[l], qr$qr[(l + 1):n, l])
    columns[l:n, ] <- reflected(columns[l:n, , drop = FALSE], v)
  }
  y[] <- columns
  y
}

# The part of y that the columns explain, or else the rest.
projected <- function(qr, y, explained, k = qr$rank) {
  effects <- times_q(qr, y, TRUE)
  effects[rep((seq_len(NROW(y)) <= k) != explained, NCOL(y))] <- 0
  times_q(qr, effects, FALSE)
}

# In the order of the factor's columns, with `rest` for those past its rank.
pivoted_coefficients <- function(qr, y, rest) {
  kept <- seq_len(qr$rank)
  effects <- as.matrix(times_q(qr, y, TRUE))[kept, , drop = FALSE]
  values <- matrix(rest, ncol(qr$qr), NCOL(y))
  values[kept, ] <- backsolve(qr$qr, effects, qr$rank)
  values
}

qr_coefficients <- function(qr, y) {
  values <- pivoted_coefficients(qr, y, NA_real_)
  values <- named_matrix(values, nrow(values), colnames(qr$qr), colnames(y))
  values <- values[order(qr$pivot), , drop = FALSE]
  if (is.matrix(y)) values else drop(values)
}

# What R's native code gives `lm.fit()` and its kin.
native_least_squares <- function(x, y, tol, check) {
  made <- qr(x, tol)
  coefficients <- pivoted_coefficients(made, y, 0)
  list(
    qr = `dimnames<-`(made$qr, dimnames(x)),
    coefficients = if (NCOL(y) > 1) coefficients else c(coefficients),
    residuals = projected(made, y, FALSE), effects = times_q(made, y, TRUE), rank = made$rank,
    pivot = made$pivot, qraux = made$qraux, tol = tol, pivoted = is.unsorted(made$pivot)
  )
}

# A column of a design is a product of its term's variables, so traced ones can be put in last.
traced_design <- function(object, data, ...) {
  if (is.null(attr(data, "terms"))) give_up_on("model.matrix")
  traced <- Filter(is.complex, as.list(data))
  if (any(vapply(traced, NCOL, 0) > 1)) give_up_on("model.matrix")
  data[names(traced)] <- 1
  design <- stats::model.matrix(object, data, ...)
  factors <- attr(stats::terms(object), "factors")
  for (name in intersect(names(traced), rownames(factors))) {
    has_it <- attr(design, "assign") %in% which(factors[name, ] > 0)
    if (any(has_it)) design[, has_it] <- record("*", design[, has_it], traced[[name]])
  }
  design
}

least_squares_rules <- function() {
  list(
    qr = defined_as(householder), qr.coef = defined_as(qr_coefficients),
    qr.qy = defined_as(function(qr, y) times_q(qr, y, FALSE)),
    qr.qty = defined_as(function(qr, y) times_q(qr, y, TRUE)),
    qr.resid = defined_as(function(qr, y) projected(qr, y, FALSE)),
    qr.fitted = defined_as(function(qr, y, k = qr$rank) projected(qr, y, TRUE, k)),
    `stats::model.matrix.default` = recorded_by(traced_design)
  )
}

# nolint end
