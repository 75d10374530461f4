#' Named blocks of parameters
#'
#' Give [model_custom()] a named list of these as its `parameters`. Your functions then get a named
#' list of values in their own shapes, and `init`, [log_density()] and [check_gradient()] take one.
#'
#' Write the density with respect to a block's free elements, as in Stan. Those are all but the last
#' of a simplex or of a sum to zero, and the lower triangle of a matrix. atune adds the Jacobian.
#'
#' A fit has a column for every element, such as `w[3]` and `S[1,2]`. So it has for the arrays in a
#' list that `derived` returns. Warnings name the coordinates that are sampled, such as `w.free[1]`,
#' and `sampler_stats()` gives the log density in those.
#'
#' A `gradient` returns a list like the one that it gets, with each element's slope as if all were
#' free. [log_density()] reports the slopes in the free elements.
#'
#' @param dim A vector's length, or an array's dimensions. `NULL` is one number.
#' @param lower,upper Bounds: one for all elements, or one each.
#' @param n A vector's length, or a matrix's number of rows, which is at most 1000.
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
par_real <- function(dim = NULL, lower = -Inf, upper = Inf) {
  if (!is.null(dim) && (!length(dim) || !are_counts(dim, 1, 1e7) || prod(dim) > 1e7)) {
    refuse("dim", "NULL, or whole numbers from 1 on whose product is at most ten million", dim)
  }
  block <- new_block("real", dim, prod(dim))
  names <- element_names("element", dim %||% 1)
  bounds <- check_bounds(unname(c(lower)), unname(c(upper)), names)
  replace(block, names(bounds), bounds)
}

#' @rdname blocks
#' @export
par_simplex <- function(n) new_block("simplex", check_count(n, "n", 2, 1e7), n - 1)

#' @rdname blocks
#' @export
par_ordered <- function(n) new_block("ordered", check_count(n, "n", 1, 1e7), n)

#' @rdname blocks
#' @export
par_sum_to_zero <- function(n) new_block("sum_to_zero", check_count(n, "n", 2, 1e7), n - 1)

#' @rdname blocks
#' @export
par_correlation <- function(n) {
  new_block("correlation", rep(check_count(n, "n", 2, 1000), 2), choose(n, 2))
}

#' @rdname blocks
#' @export
par_covariance <- function(n) {
  new_block("covariance", rep(check_count(n, "n", 1, 1000), 2), choose(n + 1, 2))
}

new_block <- function(kind, dim, free) {
  fields <- list(kind = kind, dim = as.double(dim), free = free)
  structure(c(fields, list(lower = rep(-Inf, free), upper = rep(Inf, free))), class = "atune_block")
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
    columns <- if (length(block$dim)) element_names(name, block$dim) else name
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
    if (length(block$dim) > 1) dim(value) <- block$dim
    values[[k]] <- value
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
