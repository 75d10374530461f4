# Functions that reduce many numbers to few.

# nolint start: object_name_linter.

# By halves, so that the work stays in vectors.
reduce_pairs <- function(op, x) {
  while (length(x) > 1) {
    half <- seq_len(length(x) %/% 2)
    x <- c(record(op, x[half], x[half + length(half)]), x[-seq_len(2 * length(half))])
  }
  as.vector(x)
}

without_missing <- function(x, instead) record("select", record("is.na", x), instead, x)

summary_of <- function(op, neutral) {
  recorded_by(function(..., na.rm = FALSE) {
    x <- if (...length() == 1) {
      ..1
    } else {
      unlist(lapply(list(...), plain_operand, op), use.names = FALSE)
    }
    if (is.object(x)) x <- plain_operand(x, op)
    if (na.rm) x <- without_missing(x, neutral)
    if (op == "+") {
      record_sums(x)
    } else {
      reduce_pairs(op, c(x, if (length(x) == 0 || op %in% c("&", "|")) neutral))
    }
  })
}

margin_sums <- function(by_row) {
  recorded_by(function(x, na.rm = FALSE, dims = 1) {
    x <- plain_operand(x, "sum")
    if (length(dim(x)) < 2) stop("'x' must be an array of at least two dimensions")
    kept <- if (by_row) seq_len(dims) else -seq_len(dims)
    like <- (if (by_row) rowSums else colSums)(array(0, dim(x), dimnames(x)), dims = dims)
    values <- matrix(if (na.rm) without_missing(x, 0) else x, prod(dim(x)[seq_len(dims)]))
    with_shape(
      record_sums(
        if (by_row) t(values) else values, rep(length(x) / prod(dim(x)[kept]), length(like))
      ),
      like
    )
  })
}

traced_rowsum <- function(x, group, reorder = TRUE, na.rm = FALSE, ...) {
  x <- as.matrix(x)
  if (na.rm) x[] <- without_missing(x, 0)
  like <- rowsum(Re(x) * 0, known(group, "`group`"), reorder, ...)
  index <- match(as.character(group), rownames(like))
  with_shape(record_sums(x[order(index), ], rep(tabulate(index), ncol(x))), like)
}

moment_rules <- function() {
  list(
    `stats::var` = defined_as(function(x, y = NULL, na.rm = FALSE) {
      if (!is.null(y) || (na.rm && is.matrix(x))) {
        give_up_on("var", "has no rule with `y`, nor for a matrix with `na.rm`")
      }
      if (!is.matrix(x)) {
        kept <- if (na.rm) !is.na(x) else rep(TRUE, length(x))
        squares <- ifelse(kept, (x - mean(x, na.rm = na.rm))^2, 0)
        return(sum(squares) / max(sum(kept) - 1, 0))
      }
      crossprod(t(t(x) - colMeans(x))) / (nrow(x) - 1)
    }),
    `stats::sd` = defined_as(function(x, na.rm = FALSE) {
      sqrt(stats::var(as.vector(x), na.rm = na.rm))
    }),
    `stats::weighted.mean` = defined_as(function(x, w = rep(1, length(x)), ..., na.rm = FALSE) {
      stopifnot(length(w) == length(x))
      if (na.rm) w <- ifelse(is.na(x), 0, w)
      # A value of no weight is left out, whatever it is.
      sum(ifelse(w == 0 & !is.finite(x), 0, x * w)) / sum(w)
    })
  )
}

summary_rules <- function() {
  mean_rule <- defined_as(function(x, trim = 0, na.rm = FALSE, ...) {
    if (trim != 0 || (is.object(x) && !stats::is.ts(x))) {
      give_up_on("mean", "has a rule for plain means only")
    }
    sum(x, na.rm = na.rm) / if (na.rm) sum(!is.na(x)) else length(x)
  })
  rules <- list(
    sum = summary_of("+", 0), prod = summary_of("*", 1), max = summary_of("max", -Inf),
    min = summary_of("min", Inf), all = summary_of("&", TRUE), any = summary_of("|", FALSE),
    range = defined_as(function(..., na.rm = FALSE, finite = FALSE) {
      x <- c(..., recursive = TRUE)
      if (finite) x <- ifelse(is.finite(x), x, NA)
      c(min(x, na.rm = na.rm || finite), max(x, na.rm = na.rm || finite))
    }),
    mean = mean_rule, mean.default = mean_rule,
    rowSums = margin_sums(TRUE), colSums = margin_sums(FALSE),
    rowMeans = defined_as(function(x, na.rm = FALSE, dims = 1) {
      rowSums(x, na.rm, dims) / rowSums(if (na.rm) !is.na(x) else array(1, dim(x)), dims = dims)
    }),
    colMeans = defined_as(function(x, na.rm = FALSE, dims = 1) {
      colSums(x, na.rm, dims) / colSums(if (na.rm) !is.na(x) else array(1, dim(x)), dims = dims)
    }),
    rowsum = recorded_by(traced_rowsum),
    diff = defined_as(function(x, lag = 1, differences = 1, ...) {
      for (round in seq_len(differences)) {
        x <- utils::tail(x, -lag, keepnums = FALSE) - as.vector(utils::head(x, -lag))
      }
      x
    }),
    `stats::filter` = defined_as(function(x, filter, method = "convolution", sides = 2,
                                          init = 0 * filter) {
      count <- length(filter)
      if (NCOL(x) > 1) give_up_on("filter", "has a rule for one series only")
      if (!startsWith("recursive", method)) {
        ahead <- if (sides == 2) count %/% 2 else 0
        lagged <- stats::embed(c(rep(NA, count - 1 - ahead), x, rep(NA, ahead)), count)
        return(as.vector(lagged %*% filter))
      }
      y <- c(rev(init), as.vector(x))
      for (t in seq_along(x) + count) y[t] <- y[t] + sum(filter * y[t - seq_len(count)])
      y[-seq_len(count)]
    }),
    `matrixStats::logSumExp` = defined_as(function(lx, idxs = NULL, na.rm = FALSE, ...) {
      if (!is.null(idxs)) lx <- lx[idxs]
      top <- min(max(lx, -.Machine$double.xmax, na.rm = na.rm), .Machine$double.xmax)
      top + log(sum(exp(lx - top), na.rm = na.rm))
    }),
    `matrixStats::rowLogSumExps` = defined_as(function(lx) log_sums_of_rows(lx)),
    `matrixStats::colLogSumExps` = defined_as(function(lx) log_sums_of_rows(t(lx)))
  )
  c(rules, moment_rules())
}

log_sums_of_rows <- function(x) {
  top <- rep(-.Machine$double.xmax, nrow(x))
  for (j in seq_len(ncol(x))) top <- pmax(top, x[, j])
  top <- pmin(top, .Machine$double.xmax)
  top + log(rowSums(exp(x - top)))
}

# nolint end
