# A result of R, split into the numbers that a program can carry and the shape that must stay.

# These attributes are structure, and other numeric ones are numbers.
structural_attributes <- c("dim", "dimnames", "names", "class", "tsp", "levels", "row.names")

is_carried <- function(x) (is.double(x) || is.integer(x) || is.logical(x)) && !is.factor(x)

# Calls `each()` on every vector of numbers in `x`, and returns `x` with its results in their place.
map_numbers <- function(x, each, other = identity) {
  if (isS4(x) && methods::is(x, "Matrix")) x <- as.matrix(x)
  shape <- attributes(x)
  if (typeof(x) == "list") {
    x <- lapply(unclass(x), map_numbers, each, other)
  } else if (is_carried(x)) {
    x <- each(x)
  } else {
    return(other(x))
  }
  for (name in setdiff(names(shape), structural_attributes)) {
    if (is.double(shape[[name]])) shape[[name]] <- map_numbers(shape[[name]], each, other)
  }
  `attributes<-`(x, shape)
}

# A list of the `numbers`, the `shape` with zeros in their place, and whether the result
# `has_others`, such as text, or `has_complex` numbers.
result_parts <- function(value) {
  parts <- list(numbers = list(), has_others = FALSE, has_complex = FALSE)
  take <- function(x) {
    parts$numbers[[length(parts$numbers) + 1]] <<- as.double(unclass(x))
    if (is.logical(x)) logical(length(x)) else numeric(length(x))
  }
  note <- function(x) {
    parts$has_others <<- parts$has_others || !is.null(x)
    parts$has_complex <<- parts$has_complex || is.complex(x)
    x
  }
  shape <- map_numbers(value, take, note)
  c(parts, list(shape = shape))
}

# A single number's name comes and goes by accident. `name()` takes each to its new form.
with_single_names <- function(shape, name = unname) {
  if (typeof(shape) == "list" && !is.object(shape)) {
    shape[] <- lapply(shape, with_single_names, name)
  }
  if (is_carried(shape) && length(shape) == 1) name(shape) else shape
}

# A function that gives the numbers of a result of this shape, and NULL for any other. `tidy()`
# takes a shape to what must be the same.
number_reader <- function(shape, tidy) {
  force(tidy)
  kept <- attributes(shape)
  size <- length(shape)
  is_vector <- is.double(shape) && all(names(kept) %in% structural_attributes)
  function(value) {
    if (is_vector && is.double(value) && length(value) == size &&
          identical(attributes(value), kept)) {
      return(value)
    }
    parts <- result_parts(value)
    if (identical(tidy(parts$shape), tidy(shape))) as.double(unlist(parts$numbers))
  }
}

# The shape, with traced `numbers` in it.
filled_result <- function(shape, numbers) {
  used <- 0
  map_numbers(shape, function(x) {
    own <- numbers[used + seq_along(x)]
    used <<- used + length(x)
    if (!length(x)) as.vector(x) else if (is.logical(x)) as_truth(own) else own
  })
}
