#' Named blocks of parameters
#'
#' Give [model_custom()] a named list of these as its `parameters`. Your functions then get a named
#' list of values in their own shapes, and `init`, [log_density()] and [check_gradient()] take one.
#'
#' Write the density with respect to a block's free elements, as in Stan. Those are all but the last
#' of a simplex or of a sum to zero, and the lower triangle of a matrix. atune adds the Jacobian.
#'
#' A fit has a column for every element, such as `w[3]` and `S[1,2]`. The arrays in a list that
#' `derived` returns get such columns too. Warnings name the coordinates that are sampled, such as
#' `w.free[1]`, and `sampler_stats()` gives the log density in those.
#'
#' If you give a `gradient` function, it returns a list like the one that it gets, with each
#' element's slope as if all were free. [log_density()] reports the slopes in the free elements.
#'
#' With `labels`, the columns read `b[age]` or `S[age,sex]`, and your functions get values that have
#' those names. A bracket or comma in a label becomes `_` in the column's name.
#'
#' @param dim A vector's length, or an array's dimensions. `NULL` is one number. The `labels` may
#'   stand in its place, as in `par_real(colnames(X))`.
#' @param lower,upper Bounds: one for all elements, or one each. With `labels`, a vector's bounds
#'   may be named after some of them.
#' @param n A vector's length, or a matrix's number of rows, which is at most 1000. The `labels` may
#'   stand in its place.
#' @param labels Distinct names for a vector's elements, or for the rows and columns of a
#'   correlation or covariance matrix. For an array, a list like its `dimnames`.
#' @return A block. `par_simplex()` is positive and sums to one, and `par_ordered()` ascends.
#' @name blocks
#' @examples
#' waiting <- faithful$waiting
#' mixture <- function(p) {
#'   sum(log(p$w[1] * dnorm(waiting, p$mu[1], p$sd) + p$w[2] * dnorm(waiting, p$mu[2], p$sd))) +
#'     sum(dnorm(p$mu, 70, 20, log = TRUE)) + dexp(p$sd, 0.1, log = TRUE)
#' }
#' blocks <- list(w = par_simplex(2), mu = par_ordered(2), sd = par_real(lower = 0))
#' start <- list(w = c(0.5, 0.5), mu = c(50, 90), sd = 10)
#' atune(model_custom(mixture, parameters = blocks), init = start, seed = 1)
NULL

#' @rdname blocks
#' @export
par_real <- function(dim = NULL, lower = -Inf, upper = Inf, labels = NULL) {
  shape <- with_labels(dim, labels)
  dim <- shape$dim
  if (!is.null(dim) && (!length(dim) || !are_counts(dim, 1, 1e7) || prod(dim) > 1e7)) {
    refuse("dim", "NULL, or whole numbers from 1 on whose product is at most ten million", dim)
  }
  block <- new_block("real", dim, prod(dim), shape$labels)
  bounds <- if (length(block$labels) == 1) {
    check_bounds(c(lower), c(upper), block$labels[[1]])
  } else {
    check_bounds(unname(c(lower)), unname(c(upper)), element_names("element", dim %||% 1))
  }
  replace(block, names(bounds), bounds)
}

#' @rdname blocks
#' @export
par_simplex <- function(n = NULL, labels = NULL) vector_block("simplex", n, labels, fixed = 1)

#' @rdname blocks
#' @export
par_ordered <- function(n = NULL, labels = NULL) vector_block("ordered", n, labels, fixed = 0)

#' @rdname blocks
#' @export
par_sum_to_zero <- function(n = NULL, labels = NULL) {
  vector_block("sum_to_zero", n, labels, fixed = 1)
}

#' @rdname blocks
#' @export
par_correlation <- function(n = NULL, labels = NULL) {
  matrix_block("correlation", n, labels, fixed = 1)
}

#' @rdname blocks
#' @export
par_covariance <- function(n = NULL, labels = NULL) matrix_block("covariance", n, labels, fixed = 0)

# `fixed` elements follow from the others.
vector_block <- function(kind, n, labels, fixed) {
  shape <- with_labels(n, labels)
  n <- check_count(shape$dim, "n", 1 + fixed, 1e7)
  new_block(kind, n, n - fixed, shape$labels)
}

# `fixed` is one if the diagonal is.
matrix_block <- function(kind, n, labels, fixed) {
  shape <- with_labels(n, labels)
  n <- check_count(shape$dim, "n", 1 + fixed, 1000)
  new_block(kind, c(n, n), choose(n + 1 - fixed, 2), rep(shape$labels, 2))
}

# The `dim`, and a list of `labels`. Either may follow from the other.
with_labels <- function(dim, labels) {
  if (is.null(labels) && (is.character(dim) || is.list(dim))) {
    return(with_labels(NULL, dim))
  }
  if (!is.null(labels) && !is.list(labels)) labels <- list(labels)
  list(dim = dim %||% if (length(labels)) unname(lengths(labels)), labels = labels)
}

check_block_labels <- function(labels, dim) {
  text <- lapply(unname(labels), function(x) if (is.atomic(x) && length(x)) as.character(x) else x)
  fits <- function(x, size) {
    is.null(x) || (is.character(x) && length(x) == size && !anyNA(x) && all(nzchar(x)) &&
                     !anyDuplicated(plain_label(x)))
  }
  if (length(text) != length(dim) || !all(mapply(fits, text, dim))) {
    wanted <- paste(paste(dim %||% "no", collapse = " by "), "distinct names that are not empty")
    refuse("labels", wanted, if (length(labels) == 1) labels[[1]] else labels)
  }
  if (any(lengths(text) > 0)) text
}

new_block <- function(kind, dim, free, labels) {
  fields <- list(kind = kind, dim = as.double(dim), free = free)
  fields$labels <- if (!is.null(labels)) check_block_labels(labels, dim)
  structure(c(fields, list(lower = rep(-Inf, free), upper = rep(Inf, free))), class = "atune_block")
}

# A block's values in its shape, with its labels.
shaped_as <- function(block, value) {
  labels <- block[["labels"]]
  if (length(block$dim) > 1) array(value, block$dim, labels) else `names<-`(value, labels[[1]])
}

#' @export
print.atune_block <- function(x, ...) {
  shape <- if (length(x$dim)) paste(x$dim, collapse = " x ") else "one number"
  cat("atune block: ", chartr("_", " ", x$kind), ", ", shape, "\n", sep = "")
  invisible(x)
}

# Gives each block the names of its elements as `columns`, and the `places` of its free ones.
check_blocks <- function(blocks) {
  names <- names(blocks)
  fits <- length(blocks) && all(vapply(blocks, inherits, NA, "atune_block")) && !is.null(names)
  if (!fits || anyNA(names) || !all(grepl("^[^][]+$", names)) || anyDuplicated(names)) {
    wanted <- "a list of blocks under distinct names, such as `list(mu = par_real())`"
    refuse("parameters", wanted, blocks)
  }
  ends <- cumsum(vapply(blocks, `[[`, 0, "free"))
  one <- function(block, name, end) {
    columns <- if (length(block$dim)) element_names(name, block$dim, block$labels) else name
    c(unclass(block), list(columns = columns, places = end - block$free + seq_len(block$free)))
  }
  Map(one, blocks, names, ends)
}

# The elements, and then the log Jacobian, for one point after another.
constrain <- function(block, u) call_rust(rust_constrain, block, as.double(u))

# Which elements are free, and for a matrix where their mirror images are.
free_elements <- function(block) {
  if (!block$kind %in% c("correlation", "covariance")) {
    return(list(own = seq_len(block$free)))
  }
  places <- matrix(seq_along(block$columns), block$dim[1])
  lower <- lower.tri(places, diag = block$kind == "covariance")
  list(own = places[lower], mirror = t(places)[lower])
}

# The same as `constrain()` from the free elements, where there is no Jacobian.
complete <- function(block, x) {
  if (length(block$dim) == 2) {
    values <- c(diag(block$dim[1]), 0)
    values[unlist(free_elements(block))] <- x
    return(values)
  }
  c(x, switch(block$kind, simplex = 1 - sum(x), sum_to_zero = -sum(x)), 0)
}

free_slopes <- function(block, slopes) {
  free <- free_elements(block)
  if (!is.null(free$mirror)) {
    return(slopes[free$own] + slopes[free$mirror] * (free$own != free$mirror))
  }
  slopes[free$own] - sum(slopes[-free$own])
}

# The list that the user's functions get, and the log Jacobian.
unpack <- function(blocks, x, map) {
  values <- blocks
  volume <- 0
  for (k in seq_along(blocks)) {
    block <- blocks[[k]]
    value <- unname(x[block$places])
    if (block$kind != "real") {
      value <- map(block, value)
      volume <- volume + value[length(value)]
      value <- value[-length(value)]
    }
    values[[k]] <- shaped_as(block, value)
  }
  list(values = values, volume = volume)
}

# A list's arrays as one vector, with names such as `S[1,2]`.
flatten_arrays <- function(result) {
  if (!is.list(result) || is.null(names(result))) {
    return(result)
  }
  one <- function(value, name) {
    if (is.list(value) || !nzchar(name)) {
      return(unlist(stats::setNames(list(value), name)))
    }
    names <- if (length(value) == 1) name else element_names(name, dim(value) %||% length(value))
    stats::setNames(c(value), names)
  }
  unlist(unname(Map(one, result, names(result))))
}
