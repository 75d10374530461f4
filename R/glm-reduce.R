# Triangular factors of designs. R cannot interrupt one call of `qr()`, so large ones go in steps.

# The triangular factor of the weighted design, with any response as a last column. It is a
# sufficient statistic of linear regression. Working by chunks of rows spares a copy of the design.
reduce_design <- function(design, weights, response = NULL) {
  root <- NULL
  used <- which(weights > 0)
  for (chunk in chunks(length(used), max(2048, 4 * ncol(design)))) {
    if (!is.null(root)) allow_interrupt()
    rows <- used[chunk]
    block <- rbind(root, cbind(design[rows, , drop = FALSE], response[rows]) * sqrt(weights[rows]))
    huge <- !is.finite(colSums(block^2))
    if (any(huge)) {
      abort(quoted(c(colnames(design), "the response")[which(huge)]), " overflows. Rescale it.")
    }
    root <- triangular_factor(block)
  }
  unname(root)
}

# R of the QR decomposition without pivoting. A step takes about `work` multiplications.
triangular_factor <- function(x, work = 1e8) {
  side <- min(dim(x))
  if (as.double(length(x)) * side <= work) {
    return(qr.R(qr(x, tol = 0)))
  }
  for (panel in chunks(side, 48)) {
    rows <- panel[1]:nrow(x)
    reflections <- qr(x[rows, panel, drop = FALSE], tol = 0)
    # LINPACK applies a stale reflection for a column of zeros, unless told that there is none.
    reflections$qraux[diag(reflections$qr) == 0] <- 0
    for (piece in pieces_of(ncol(x) - panel[1] + 1, 48 * length(rows), work)) {
      allow_interrupt()
      columns <- panel[1] - 1 + piece
      x[rows, columns] <- qr.qty(reflections, x[rows, columns, drop = FALSE])
    }
  }
  root <- x[seq_len(side), , drop = FALSE]
  replace(root, lower.tri(root), 0)
}

triangular_inverse <- function(root) {
  inverse <- diag(ncol(root))
  for (columns in pieces_of(ncol(root), length(root), 5e8)) {
    if (columns[1] > 1) allow_interrupt()
    rows <- seq_len(max(columns))
    inverse[rows, columns] <- backsolve(root, inverse[rows, columns, drop = FALSE], length(rows))
  }
  inverse
}

# The columns of a triangular factor that are `kept` because those before them do not make them, and
# the `root` of those alone.
independent_part <- function(root) {
  lengths <- sqrt(colSums(root^2))
  kept <- integer()
  for (j in seq_len(ncol(root))) {
    rows <- length(kept) + seq_len(min(j, nrow(root)) - length(kept))
    if (sqrt(sum(root[rows, j]^2)) <= 1e-10 * lengths[j]) next
    if (length(rows) > 1) {
      later <- j:ncol(root)
      root[rows, later] <- qr.qty(qr(root[rows, j]), root[rows, later, drop = FALSE])
    }
    kept <- c(kept, j)
  }
  list(kept = kept, root = root[seq_along(kept), kept, drop = FALSE])
}
