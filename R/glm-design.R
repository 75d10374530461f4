glm_design <- function(terms, frame, contrasts) {
  design <- tryCatch(
    stats::model.matrix(terms, frame, contrasts),
    error = function(e) abort("The design matrix cannot be built: ", conditionMessage(e), ".")
  )
  if (ncol(design) == 0) abort("`formula` has no coefficients. Add an intercept or a predictor.")
  dimnames(design) <- list(NULL, make.unique(colnames(design)))
  design
}

# R would keep the discarded copies of a large design until its heap had grown by as much again.
release_copies <- function(design) {
  if (length(design) > 2e6) gc(verbose = FALSE)
}

# The triangular factor of the weighted design, with a Gaussian response as a last column. It is a
# sufficient statistic of linear regression. Working by chunks of rows spares a copy of the design.
reduce_design <- function(design, rows, likelihood) {
  root <- NULL
  for (chunk in chunks(nrow(design), max(2048, 4 * ncol(design)))) {
    block <- design[chunk, , drop = FALSE]
    if (likelihood == "gaussian") block <- cbind(block, rows$y[chunk] - rows$offset[chunk])
    block <- rbind(root, block * sqrt(rows$weights[chunk]))
    huge <- !is.finite(colSums(block^2))
    if (any(huge)) {
      abort(quoted(c(colnames(design), "the response")[which(huge)]), " overflows. Rescale it.")
    }
    root <- qr.R(qr(block, tol = 0))
  }
  unname(root)
}

warn_aliased <- function(reduced, design) {
  decomposition <- qr(reduced[, seq_len(ncol(design)), drop = FALSE], tol = 1e-10)
  aliased <- decomposition$pivot[seq_len(ncol(design)) > decomposition$rank]
  if (!length(aliased)) {
    return(invisible())
  }
  constant <- vapply(aliased, function(j) all(design[, j] == design[1, j]), NA)
  names <- colnames(design)[aliased]
  warn(
    if (any(constant)) paste0("The column ", quoted(names[constant]), " is constant. "),
    if (!all(constant)) {
      paste0("The column ", quoted(names[!constant]), " is aliased: it is a linear combination ",
             "of others. ")
    },
    "Only the prior tells such coefficients apart. Leave them out, unless that is intended.",
    class = "atune_data_warning"
  )
}
