# Eigenvalues, singular values, norms and the exponential of a matrix.

# nolint start: object_name_linter.

# A column for each of the `signs`.
with_signs <- function(vectors, signs) {
  rows <- length(vectors) / length(signs)
  matrix(record("*", vectors, rep(signs, each = rows)), rows)
}

traced_eigen <- function(x, symmetric, only.values = FALSE, EISPACK = FALSE) {
  x <- unname(square(x, "eigen"))
  why <- "`eigen()` has a rule for symmetric matrices only"
  if (!missing(symmetric)) {
    defer_where(lift(`!`)(symmetric), why)
  } else if (!identical(x, t(x))) {
    defer_where(record("!", with_tape_set(within_rule, lift(isSymmetric)(x))), why)
  }
  x[upper.tri(x)] <- t(x)[upper.tri(x)]
  all <- record_routine("eigen", x, side = nrow(x))
  note_failure("error", record("is.na", all[1]))
  values <- all[seq_len(nrow(x))]
  if (only.values) {
    return(list(values = values, vectors = NULL))
  }
  vectors <- with_signs(all[-seq_along(values)], unknown_signs(nrow(x), "eigen"))
  structure(list(values = values, vectors = vectors), class = "eigen")
}

traced_svd <- function(x, nu = side, nv = side, LINPACK = FALSE) {
  x <- unname(as.matrix(plain_operand(x, "svd")))
  side <- min(dim(x))
  if (side == 0 || max(nu, nv) > side) give_up_on("svd", "has no rule for a whole basis")
  is_wide <- ncol(x) > nrow(x)
  all <- record_routine("singular", if (is_wide) t(x) else x, rows = max(dim(x)), columns = side)
  note_failure("error", record("is.na", all[1]))
  signs <- unknown_signs(side, "svd")
  long <- with_signs(all[side + seq_along(x)], signs)
  short <- with_signs(all[-seq_len(side + length(x))], signs)
  first <- function(vectors, count) if (count > 0) vectors[, seq_len(count), drop = FALSE]
  Filter(Negate(is.null), list(
    d = all[seq_len(side)], u = first(if (is_wide) short else long, nu),
    v = first(if (is_wide) long else short, nv)
  ))
}

traced_expm <- function(x, ...) {
  x <- square(x, "expm")
  with_shape(record_routine("exponential", x, side = nrow(x)), x)
}

decomposition_rules <- function() {
  list(
    eigen = recorded_by(traced_eigen), svd = recorded_by(traced_svd),
    norm = defined_as(function(x, type = "O") {
      stopifnot(type == "2" || is.matrix(x))
      switch(EXPR = toupper(substr(type, 1, 1)),
        O = , `1` = max(colSums(abs(x))), I = max(rowSums(abs(x))), M = max(abs(x)),
        F = , E = sqrt(sum(x^2)), `2` = svd(x, 0, 0)$d[1], stop("unknown type")
      )
    }),
    `Matrix::expm` = recorded_by(traced_expm), `expm::expm` = recorded_by(traced_expm),
    `Matrix::Matrix` = recorded_by(function(data, ..., sparse = NULL, doDiag = TRUE) {
      if (is.matrix(data) && !...length()) data else matrix(data, ...)
    })
  )
}

# nolint end
