# The names, bounds and values of a model's parameters.

indexed_names <- function(count) paste0("theta[", seq_len(count), "]")

stems_of <- function(names) sub("\\[.*", "", names)

# Under these names, a model reports pointwise log likelihoods and replicated data.
check_stems <- c("log_lik", "y_rep")

# Which of `names` are the elements of a vector: `a[1]`, or else `a1` or `a.x` as `unlist()` has it.
columns_of_vector <- function(stem, names) {
  indexed <- which(startsWith(names, paste0(stem, "[")))
  if (length(indexed)) indexed else grep(paste0("^", stem, "([0-9]+|[.].+)?$"), names)
}

# "a[1,1]", "a[2,1]" and so on, in R's order. `labels` may have names for each dimension.
element_names <- function(stem, dim, labels = NULL) {
  if (prod(dim) == 0) {
    return(character())
  }
  indices <- asplit(arrayInd(seq_len(prod(dim)), dim), 2)
  for (k in which(lengths(labels) > 0)) indices[[k]] <- plain_label(labels[[k]])[indices[[k]]]
  paste0(stem, "[", do.call(paste, c(indices, sep = ",")), "]")
}

check_parameters <- function(parameters) {
  if (is.numeric(parameters)) {
    return(indexed_names(check_count(parameters, "parameters", most = 1e7)))
  }
  named <- is.character(parameters) && length(parameters) > 0 && !anyNA(parameters)
  if (!named || !all(nzchar(parameters)) || anyDuplicated(parameters)) {
    refuse("parameters", "a count, or names that are distinct and not empty", parameters)
  }
  as.vector(parameters)
}

check_bounds <- function(lower, upper, parameters) {
  expand <- function(bound, name, none) {
    wanted <- paste("one number, one for each of", quoted(parameters), "or named after some")
    values <- flatten_named(bound, parameters, spread = TRUE)
    if (!are_numbers(values)) refuse(name, wanted, bound)
    # No parameter gets this far out, and the transforms would overflow on the way.
    values[sign(none) * values > 1e100] <- none
    if (is.null(names(values))) {
      if (!length(values) %in% c(1, length(parameters))) refuse(name, wanted, bound)
      return(rep_len(values, length(parameters)))
    }
    if (!all(names(values) %in% parameters) || anyDuplicated(names(values))) {
      refuse(name, wanted, names(values))
    }
    replace(rep(none, length(parameters)), match(names(values), parameters), values)
  }
  bounds <- list(lower = expand(lower, "lower", -Inf), upper = expand(upper, "upper", Inf))
  crossed <- bounds$lower >= bounds$upper
  if (any(crossed)) {
    abort(
      "`lower` is not below `upper` for ", quoted(parameters[crossed]),
      ". Widen the bounds, or take a fixed value out of `parameters`."
    )
  }
  bounds
}

# A row or column of a matrix, or a table, as a vector with its names.
as_named_vector <- function(x) {
  if (!is.array(x) || sum(dim(x) > 1) > 1 || !is.null(names(x))) {
    return(x)
  }
  labels <- Filter(function(names) length(names) == length(x), dimnames(x))
  stats::setNames(as.vector(x), if (length(labels)) labels[[length(labels)]])
}

# A vector named after parameters, from any shape in which people name them: a list of vectors and
# arrays, a row, or a name repeated for each element. With `spread`, one value may stand for all
# elements. Names that fit nothing are kept, for the caller to refuse.
flatten_named <- function(x, parameters, spread = FALSE) {
  x <- as_named_vector(x)
  names <- names(x)
  if (is.null(names) || identical(names, parameters)) {
    return(if (is.list(x)) unlist(unname(x)) |> with_names(names) else x)
  }
  if (!is.list(x)) x <- split(unname(x), factor(names, unique(names), exclude = NULL))
  stems <- split(parameters, stems_of(parameters))
  known <- names(x) %in% parameters & lengths(x) == 1
  one <- function(value, stem) {
    if (is.list(value)) value <- unlist(value)
    name_elements(value, stem, parameters, if (isTRUE(nzchar(stem))) stems[[stem]], spread)
  }
  x <- as.list(x)
  c(with_names(unlist(x[known], use.names = FALSE), names(x)[known]),
    unlist(unname(Map(one, x[!known], names(x)[!known]))))
}

with_names <- function(x, names) {
  if (length(x) && length(x) == length(names)) `names<-`(x, names) else x
}

name_elements <- function(value, stem, parameters, elements, spread) {
  if (!length(value)) {
    return(NULL)
  }
  inner <- names(as_named_vector(value))
  plain <- as.vector(value)
  if (spread && length(plain) == 1 && length(elements) && is.null(inner)) {
    return(stats::setNames(rep(plain, length(elements)), elements))
  }
  flat <- element_names(stem, length(plain))
  numbered <- element_names(stem, dim(value) %||% length(plain))
  choices <- list(
    if (!is.null(inner)) paste0(stem, "[", inner, "]"),
    if (!is.null(inner)) element_names(stem, length(plain), list(inner)),
    if (!is.null(dimnames(value))) element_names(stem, dim(value), dimnames(value)),
    names(unlist(stats::setNames(list(stats::setNames(plain, inner)), stem))),
    numbered, flat, inner,
    if (sum(dim(value) > 1) < 2) elements
  )
  fits <- function(names) length(names) == length(plain) && all(names %in% parameters)
  names <- Find(fits, choices)
  if (is.null(names) && has_gaps(elements, flat)) {
    return(stats::setNames(plain, flat)[elements])
  }
  stats::setNames(plain, names %||% if (length(plain) == 1) stem else numbered)
}

# A whole vector may be given although some of its elements are fixed, and so are not parameters.
has_gaps <- function(elements, whole) {
  all(elements %in% whole) && any(whole[seq_along(elements)] != elements)
}

# Names, if there are any, set the order.
in_parameter_order <- function(x, name, parameters) {
  if (is.null(names(x)) || identical(names(x), parameters)) {
    return(x)
  }
  if (!setequal(names(x), parameters) || length(x) != length(parameters)) {
    abort(
      "`", name, "` has the names ", quoted(names(x)), ", but the parameters are ",
      quoted(parameters), ". Use those names, or none."
    )
  }
  x[parameters]
}

# The same for a matrix with a row and a column per parameter, or for its diagonal.
matrix_in_order <- function(x, names, name, parameters) {
  order <- in_parameter_order(stats::setNames(seq_len(NROW(x)), names), name, parameters)
  if (is.matrix(x)) x[order, order, drop = FALSE] else x[order]
}

check_values <- function(x, name, parameters) {
  values <- if (is.list(x) || is.numeric(x)) flatten_named(x, parameters)
  if (is.numeric(values)) values <- in_parameter_order(values, name, parameters)
  if (!is.numeric(values) || length(values) != length(parameters)) {
    refuse(name, paste("a number for each of", quoted(parameters)), x)
  }
  stats::setNames(as.double(values), parameters)
}

check_point <- function(x, name, model) {
  x <- check_values(x, name, model$parameters)
  outside <- which(is.na(x) | x <= model$lower | x >= model$upper)
  if (length(outside)) {
    i <- outside[1]
    abort(
      "`", name, "` puts `", names(x)[i], "` at ", x[[i]], ", which is not strictly inside its ",
      "bounds (", model$lower[i], ", ", model$upper[i], "). Choose a value between them."
    )
  }
  x
}

# A user's label, fit to stand between brackets.
plain_label <- function(text) gsub("[][,]", "_", text)
