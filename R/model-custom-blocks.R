# R functions of named blocks. Their free coordinates are sampled, and a fit has all elements.

# `fields` are those of any model of R functions.
new_blocks_model <- function(blocks, lower, upper, fields) {
  if (!identical(c(lower, upper), c(-Inf, Inf))) {
    abort("`lower` and `upper` do not apply to blocks. Give them to `par_real()`.")
  }
  if (!is.null(fields$hessian)) abort("`hessian` does not apply to blocks. Leave it out.")
  blocks <- check_blocks(blocks)
  all_of <- function(f) unlist(Map(f, blocks, names(blocks)), use.names = FALSE)
  coordinates <- function(block, name) {
    if (block$kind == "real") block$columns else element_names(paste0(name, ".free"), block$free)
  }
  # Wide starts would make a large matrix nearly singular.
  radius <- function(block, name) {
    rep(if (block$kind != "real" && length(block$dim) == 2) block$dim[1]^-0.5 else 2, block$free)
  }
  do.call(new_model, quote = TRUE, c(fields, list(
    kind = c("blocks", "custom"), label = "R functions",
    parameters = make.unique(all_of(coordinates)),
    lower = all_of(function(block, name) block$lower),
    upper = all_of(function(block, name) block$upper), start_radius = all_of(radius),
    blocks = blocks
  )))
}

block_columns <- function(model) unlist(lapply(model$blocks, `[[`, "columns"), use.names = FALSE)

# Splits a value for each element by block.
by_block <- function(model, x, name) {
  sizes <- lengths(lapply(model$blocks, `[[`, "columns"))
  # A gradient comes this way at every step, and to match its names would take longer than all else.
  is_plain <- function(value, block) {
    shape <- attributes(shaped_as(block, numeric(length(value))))
    is.numeric(value) && identical(attributes(value), shape)
  }
  if (is.list(x) && identical(lengths(x), sizes) && all(mapply(is_plain, x, model$blocks))) {
    return(lapply(unname(x), as.double))
  }
  values <- check_values(labelled_start(model, x), name, block_columns(model))
  split(unname(values), rep(seq_along(sizes), sizes))
}

#' @export
labelled_start.atune_blocks <- function(model, x) {
  for (name in if (is.list(x)) intersect(names(x), names(model$blocks))) {
    block <- model$blocks[[name]]
    is_known <- names(x[[name]]) %in% unlist(block[["labels"]])
    if (any(is_known) && !all(is_known)) {
      abort("`", name, "` has no element ", quoted(names(x[[name]])[!is_known]),
            ". Its labels are ", quoted(unlist(block$labels)), ".")
    }
    is_bare <- is.null(names(x[[name]])) && is.null(dimnames(x[[name]]))
    fits <- is.atomic(x[[name]]) && length(x[[name]]) == length(block$columns) &&
      (length(dim(x[[name]])) < 2 || identical(as.double(dim(x[[name]])), block$dim))
    if (!is.null(block[["labels"]]) && is_bare && fits) x[[name]] <- shaped_as(block, c(x[[name]]))
  }
  x
}

#' @export
user_function.atune_blocks <- function(model, name) {
  f <- NextMethod()
  if (!is.function(f)) {
    return(f)
  }
  blocks <- model$blocks
  is_own <- isTRUE(attr(model, "own_scale"))
  map <- if (is_own) complete else constrain
  pull <- function(x, slopes) {
    one <- function(block, slopes) {
      if (block$kind == "real") {
        slopes
      } else if (is_own) {
        free_slopes(block, slopes)
      } else {
        call_rust(rust_pull_block, block, unname(x[block$places]), slopes)
      }
    }
    unlist(Map(one, blocks, by_block(model, slopes, "gradient")), use.names = FALSE)
  }
  has_attribute <- isTRUE(model$gradient)
  switch(name,
    log_density = function(x) {
      made <- unpack(blocks, x, map)
      value <- f(made$values)
      if (is.numeric(value)) value <- value + made$volume
      if (has_attribute && !is.null(attr(value, "gradient"))) {
        attr(value, "gradient") <- pull(x, attr(value, "gradient"))
      }
      value
    },
    gradient = function(x) pull(x, f(unpack(blocks, x, map)$values)),
    derived = function(x) flatten_arrays(f(unpack(blocks, x, map)$values))
  )
}

#' @export
model_traits.atune_blocks <- function(model) traits_but(NextMethod(), reports_parameters = FALSE)

#' @export
as_start.atune_blocks <- function(model, x) free_coordinates(model, x, "init")

free_coordinates <- function(model, x, name) {
  rules <- c(
    simplex = "positive and sum to one", ordered = "finite and strictly ascending",
    sum_to_zero = "finite and sum to zero", covariance = "symmetric and positive definite",
    correlation = "symmetric and positive definite, with ones on its diagonal"
  )
  one <- function(block, label, values) {
    free <- if (block$kind == "real") values else call_rust(rust_unconstrain, block, values)
    free %||% abort("In `", name, "`, `", label, "` must be ", rules[[block$kind]], ".")
  }
  free <- Map(one, model$blocks, names(model$blocks), by_block(model, x, name))
  check_point(unlist(free, use.names = FALSE), name, model)
}

#' @export
own_point.atune_blocks <- function(model, x) {
  free_coordinates(model, x, "x")
  free <- function(block, values) {
    stats::setNames(values, block$columns)[free_elements(block)$own]
  }
  x <- unlist(unname(Map(free, model$blocks, by_block(model, x, "x"))))
  model$parameters <- names(x)
  list(model = `attr<-`(model, "own_scale", TRUE), x = x)
}

#' @export
reported_values.atune_blocks <- function(model, values, ...) {
  elements <- function(block) {
    own <- values[, block$places, drop = FALSE]
    if (block$kind == "real") {
      return(own)
    }
    made <- matrix(constrain(block, t(own)), nrow(own), byrow = TRUE)
    made[, seq_along(block$columns), drop = FALSE]
  }
  own <- `colnames<-`(do.call(cbind, lapply(model$blocks, elements)), block_columns(model))
  with_derived(model, values, own)
}
