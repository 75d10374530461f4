# The sampler's coordinates for group slopes whose predictor lies far from zero, such as a year.
# They change neither the model nor its priors. A saved model without them keeps its plain ones.

# A column is far from zero if the columns before it leave less than this share of its length.
far_share <- 0.3

# With less than this, the priors at zero can give a second mode.
remote_share <- 0.05

# The places of a term's columns that are far from zero, or NULL.
far_columns <- function(term, used, least = far_share) {
  if (length(term$names) == 1) {
    return(NULL)
  }
  root <- reduce_design(term$design, as.double(used))
  part <- independent_part(root)
  shares <- abs(diag(part$root)) / sqrt(colSums(root^2))[part$kept]
  if (any(shares < least)) part$kept[shares < least]
}

# Gives a term a `basis`: in its design times that, the far `columns` are centred. `bends` are as in
# the core's bend.rs.
with_centring <- function(term, used, columns) {
  term[c("basis", "bends")] <- NULL
  if (!length(columns)) {
    return(term)
  }
  root <- reduce_design(term$design, as.double(used))
  basis <- diag(length(term$names))
  for (j in columns) {
    before <- basis[, seq_len(j - 1), drop = FALSE]
    slopes <- qr.coef(qr(root %*% before), root[, j])
    basis[, j] <- basis[, j] - before %*% replace(slopes, is.na(slopes), 0)
  }
  c(term, list(basis = basis, bends = angle_bends(term, basis, columns, root)))
}

# One bend, if a single far column repeats a single other, as a year does the intercept.
angle_bends <- function(term, basis, far, root) {
  distances <- backsolve(basis, diag(nrow(basis)))[, far[1]]
  parts <- abs(distances) * sqrt(colSums((root %*% basis)^2))
  repeated <- which(parts > parts[far[1]])
  if (length(far) == 1 && length(repeated) == 1) {
    places <- c(term$sds[c(repeated, far)], term$correlations[choose(far - 1, 2) + repeated])
    list(list(places = as.double(places), distance = distances[repeated]))
  }
}

# Centred, but with more far columns or repeats than a bend can follow.
is_tangled <- function(term) !is.null(term[["basis"]]) && is.null(term[["bends"]])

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
  terms <- Filter(function(term) is.null(term[["far"]]), terms)
  unname(Filter(Negate(is.null), lapply(split(terms, grouping_classes(terms, used)), pool)))
}
