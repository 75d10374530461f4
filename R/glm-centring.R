# The sampler's coordinates for group slopes whose predictor lies far from zero, such as a year.
# They change neither the model nor its priors. A saved model without them keeps its plain ones.

# A column is far from zero if the columns before it leave less than this share of its length.
far_share <- 0.3

# Gives a term with such columns a `basis`: its design times that is centred. `bends` are as in the
# core's bend.rs.
with_centring <- function(term, used) {
  width <- length(term$names)
  if (width == 1) {
    return(term)
  }
  root <- reduce_design(term$design, as.double(used))
  lengths <- sqrt(colSums(root^2))
  basis <- diag(width)
  shares <- rep(1, width)
  for (j in seq_len(width)[-1]) {
    before <- seq_len(j - 1)
    earlier <- qr(root %*% basis[, before, drop = FALSE])
    share <- sqrt(sum(qr.resid(earlier, root[, j])^2)) / lengths[j]
    if (!isTRUE(share < far_share && share > 1e-10)) next
    slopes <- qr.coef(earlier, root[, j])
    basis[, j] <- basis[, j] - basis[, before, drop = FALSE] %*% replace(slopes, is.na(slopes), 0)
    shares[j] <- share
  }
  if (all(shares == 1)) {
    return(term)
  }
  c(term, list(basis = basis, bends = angle_bends(term, basis, shares, root)))
}

# Each far column is paired with the one that it mostly repeats, the farthest first.
angle_bends <- function(term, basis, shares, root) {
  distances <- backsolve(basis, diag(nrow(basis)))
  lengths <- sqrt(colSums((root %*% basis)^2))
  bends <- list()
  for (j in order(shares)[seq_len(sum(shares < 1))]) {
    i <- which.max((abs(distances[, j]) * lengths)[seq_len(j - 1)])
    places <- c(term$sds[c(i, j)], term$correlations[choose(j - 1, 2) + i])
    if (!any(places %in% unlist(lapply(bends, `[[`, "places")))) {
      bends <- c(bends, list(list(places = as.double(places), distance = distances[i, j])))
    }
  }
  bends
}

sampled_design <- function(term, used) {
  design <- term$design[used, , drop = FALSE]
  if (is.null(term[["basis"]])) design else design %*% term$basis
}

# In `(year || g)` the intercept and the slope both shift a group's level, from terms of their own.
pool_bends <- function(terms, used) {
  level_column <- function(term) {
    design <- term$design[used, , drop = FALSE]
    sizes <- unname(sqrt(colMeans(design^2)))
    k <- which(apply(design, 2, stats::sd) < far_share * sizes)[1]
    if (!is.na(k)) c(term$sds[k], log(sizes[k]))
  }
  pool <- function(terms) {
    columns <- if (length(terms) > 1) do.call(rbind, lapply(terms, level_column))
    if (NROW(columns) > 1) list(places = columns[, 1], log_sizes = columns[, 2])
  }
  terms <- Filter(function(term) is.null(term[["basis"]]), terms)
  unname(Filter(Negate(is.null), lapply(split(terms, grouping_classes(terms, used)), pool)))
}
