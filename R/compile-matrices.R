# Matrix algebra.

# nolint start: object_name_linter.

is_sparse <- function(x) isS4(x) && methods::is(x, "sparseMatrix")

# R's rules for when a vector is a row and when a column.
product_shapes <- function(x, y) {
  left <- if (length(dim(x)) == 2) dim(x)
  right <- if (length(dim(y)) == 2) dim(y)
  inner <- left[2] %||% right[1] %||% length(y)
  if (is.null(left) && is.null(right) && length(x) != inner) inner <- 1
  left <- left %||% if (length(x) == inner) c(1, inner) else c(length(x), 1)
  right <- right %||% if (length(y) == left[2]) c(left[2], 1) else c(1, length(y))
  if (left[2] != right[1]) stop("non-conformable arguments")
  c(left, right[2])
}

traced_product <- function(x, y) {
  if (is_sparse(y)) {
    return(t(traced_product(Matrix::t(y), if (is.matrix(x)) t(x) else x)))
  }
  y <- plain_operand(y, "%*%")
  if (!is_sparse(x)) x <- plain_operand(x, "%*%")
  sizes <- product_shapes(x, y)
  values <- if (is_sparse(x)) {
    entries <- Matrix::mat2triplet(methods::as(x, "generalMatrix"))
    order <- order(entries$i)
    terms <- matrix(y, sizes[2])[entries$j[order], ]
    record_sums(terms, rep(tabulate(entries$i, sizes[1]), sizes[3]), entries$x[order] %||% 1)
  } else if (all(sizes > 0)) {
    record_product(x, y, sizes)
  } else {
    numeric(sizes[1] * sizes[3])
  }
  named_matrix(
    values, sizes[1], if (length(dim(x)) == 2) rownames(x), if (is.matrix(y)) colnames(y)
  )
}

named_matrix <- function(values, rows, row_names, column_names) {
  matrix(
    values, rows, dimnames = if (length(c(row_names, column_names))) list(row_names, column_names)
  )
}

transposed <- function(x) if (isS4(x)) Matrix::t(x) else t(if (is.null(dim(x))) unname(x) else x)

square <- function(x, name) {
  x <- as.matrix(plain_operand(x, name))
  if (nrow(x) != ncol(x) || !length(x)) stop("`", name, "()` needs a square matrix")
  x
}

traced_chol <- function(x, pivot = FALSE, ...) {
  if (pivot) give_up_on("chol", "has no rule with pivoting")
  x <- square(x, "chol")
  x[lower.tri(x)] <- 0
  root <- with_shape(record_routine("cholesky", x, side = nrow(x)), x)
  note_failure("error", record("is.na", root[length(root)]))
  root[lower.tri(root)] <- 0
  root
}

solve_triangle <- function(r, x, k, upper, transpose) {
  r <- as.matrix(plain_operand(r, "backsolve"))[seq_len(k), seq_len(k), drop = FALSE]
  right <- as.matrix(x)[seq_len(k), , drop = FALSE]
  if (!upper) r <- t(r)
  r[lower.tri(r)] <- 0
  if ("error" %in% tape$heeded) note_failure("error", reduce_pairs("|", record("==", diag(r), 0)))
  solution <- record_routine(
    "triangular", r, shared = right,
    side = k, columns = ncol(right), transposed = upper == transpose
  )
  if (is.matrix(x)) matrix(solution, k) else solution
}

# The solution of `a %*% x = right`, then the log of the determinant's size, and its sign.
record_solve <- function(a, right = matrix(0, nrow(a), 0)) {
  record_routine("solve", a, shared = right, side = nrow(a), columns = ncol(right))
}

# R refuses such a matrix. It estimates the norm of the inverse, and this computes it.
is_ill_conditioned <- function(a, tolerance) {
  side <- nrow(a)
  inverse <- record_solve(a, diag(side))[seq_along(a)]
  norm <- function(x) reduce_pairs("max", record_sums(record("abs", x), rep(side, side)))
  record("!", surely(record("<=", record("*", norm(a), norm(inverse)), 1 / tolerance)))
}

traced_solve <- function(a, b, tol = .Machine$double.eps, ...) {
  if (is.qr(a)) {
    return(lift(qr.solve, "qr.solve")(a, b))
  }
  a <- untraced(square(a, "solve"))
  right <- if (missing(b)) {
    `colnames<-`(diag(nrow(a)), rownames(a))
  } else {
    as.matrix(plain_operand(b, "solve"))
  }
  if (nrow(right) != nrow(a)) stop("'b' must be compatible with 'a'")
  solution <- if (is.complex(a)) {
    all <- record_solve(a, right)
    note_failure("error", record("==", all[length(right) + 1], -Inf))
    if ("error" %in% tape$heeded && tol > 0) note_failure("error", is_ill_conditioned(a, tol))
    all[seq_along(right)]
  } else {
    traced_product(solve(a), right)
  }
  solution <- named_matrix(solution, nrow(a), colnames(a), colnames(right))
  if (missing(b) || length(dim(b)) == 2) solution else solution[, 1]
}

traced_determinant <- function(x, logarithm = TRUE, ...) {
  x <- square(x, "determinant")
  parts <- record_solve(x)
  modulus <- if (logarithm) parts[1] else record("exp", parts[1])
  structure(
    list(modulus = structure(modulus, logarithm = logarithm), sign = parts[2]), class = "det"
  )
}

# R's own function would take its shortcut for "*", so every function goes in wrapped.
traced_outer <- function(f) {
  list(lift = function(original, name) {
    function(X, Y, FUN = "*", ...) {
      each <- eval.parent(as.call(list(lift_argument, FUN)))
      f(X, Y, FUN = function(x, y, ...) each(x, y, ...), ...)
    }
  })
}

matrix_rules <- function() {
  determinant_rule <- recorded_by(traced_determinant)
  list(
    `%*%` = recorded_by(traced_product),
    crossprod = recorded_by(function(x, y = NULL) {
      y <- y %||% x
      traced_product(if (is.null(dim(x)) && NROW(y) != length(x)) x else transposed(x), y)
    }),
    tcrossprod = recorded_by(function(x, y = NULL) {
      y <- y %||% x
      is_column <- is.null(dim(y)) && (is.null(dim(x)) || ncol(x) != length(y))
      traced_product(
        if (is_column && is.null(dim(x))) matrix(x) else x,
        if (is.null(dim(y)) && !is_column) y else transposed(y)
      )
    }),
    outer = traced_outer(outer), kronecker = traced_outer(kronecker),
    `%o%` = defined_as(function(X, Y) outer(X, Y)),
    `%x%` = defined_as(function(X, Y) kronecker(X, Y)),
    sweep = list(lift = function(f, name) {
      function(x, MARGIN, STATS, FUN = "-", ...) {
        f(x, MARGIN, STATS, eval.parent(as.call(list(lift_argument, FUN))), ...)
      }
    }),
    chol = recorded_by(traced_chol), chol.default = recorded_by(traced_chol),
    solve = recorded_by(traced_solve), solve.default = recorded_by(traced_solve),
    determinant = determinant_rule, determinant.matrix = determinant_rule,
    det = defined_as(function(x, ...) {
      parts <- determinant(x)
      as.vector(parts$sign * exp(parts$modulus))
    }),
    backsolve = recorded_by(function(r, x, k = ncol(r), upper.tri = TRUE, transpose = FALSE) {
      solve_triangle(r, x, k, upper.tri, transpose)
    }),
    forwardsolve = recorded_by(function(l, x, k = ncol(l), upper.tri = FALSE, transpose = FALSE) {
      solve_triangle(l, x, k, upper.tri, transpose)
    }),
    chol2inv = defined_as(
      function(x, size = NCOL(x), ...) tcrossprod(backsolve(x, diag(size), size))
    ),
    isSymmetric = defined_as(function(object, tol = 100 * .Machine$double.eps, tol1 = 8 * tol,
                                      ...) {
      is.matrix(object) && nrow(object) == ncol(object) && is_mirrored(object, tol, tol1)
    })
  )
}

# nolint end
