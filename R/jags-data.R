# The data of a JAGS model, as arrays of doubles.

# Those among the model's `names`. Names in `data` are looked up from `caller`, as R2jags does.
jags_data <- function(data, names, caller) {
  is_listing <- is.null(names(data)) && (is.character(data) || is_list_of_names(data))
  if (is_listing) {
    data <- looked_up(unlist(data), caller)
  } else if (is.environment(data)) {
    data <- Filter(Negate(is.function), mget(intersect(names, names(data)), data))
  } else if (is.numeric(data) && !is.null(names(data))) {
    data <- as.list(data)
  }
  if (!is.null(data) && !is.list(data)) {
    refuse("data", "a named list, a data frame or an environment", data)
  }
  given <- names(data) %||% character(length(data))
  if (anyNA(given) || !all(nzchar(given)) || anyDuplicated(given[given %in% names])) {
    abort("Each element of `data` needs a name of its own, as in `list(y = y, N = 10)`. Name them.")
  }
  unused <- setdiff(given, names)
  if (length(unused) && !is.data.frame(data)) {
    warn(
      "The model does not use ", quoted(unused), " of `data`. Check the spelling, or leave it out.",
      class = "atune_data_warning"
    )
  }
  used <- as.list(data)[sort(intersect(given, names), method = "radix")]
  empty <- names(Filter(is.null, used))
  if (length(empty)) {
    warn(
      quoted(empty), " in `data` is NULL, so nothing of it is observed. Check where it comes from.",
      class = "atune_data_warning"
    )
  }
  Map(data_array, used, names(used))
}

is_list_of_names <- function(x) is.list(x) && length(x) > 0 && all(vapply(x, is.character, NA))

looked_up <- function(names, caller) {
  is_found <- vapply(names, function(name) isTRUE(nzchar(name, TRUE)) && exists(name, caller), NA)
  if (!all(is_found)) {
    abort("`data` names ", quoted(names[!is_found]), ", which cannot be found. Give a named list.")
  }
  mget(names, caller, inherits = TRUE)
}

data_array <- function(x, name) {
  if (is.data.frame(x)) {
    columns <- lapply(x, data_array, name)
    return(if (length(columns)) unname(do.call(cbind, columns)) else numeric())
  }
  if (isS4(x) && methods::is(x, "Matrix")) x <- as.matrix(x)
  is_usable <- is.null(x) || is.numeric(x) || is.logical(x) || inherits(x, c("factor", "difftime"))
  if (!is_usable || is.list(x)) {
    abort(
      "`", name, "` in `data` must be numbers, but it is ", describe(x), ". Convert it with ",
      "`as.numeric()`, or give labels as a `factor()`."
    )
  }
  structure(as.double(if (inherits(x, "integer64")) x else unclass(x)), dim = as.vector(dim(x)))
}

# The most nodes that the core may make.
jags_limit <- function() floor(min(most_nodes, available_memory() / 400))

# Runs the model's `data` block, whose random draws are then data for good.
with_data_block <- function(text, data) {
  settings <- list(limit = jags_limit(), seed = as.double(random_seeds(1)))
  for (made in call_jags(rust_jags_data, text, data, new_jags_library(), settings, text = text)) {
    data[[made$name]] <- array(made$values, made$dim)
  }
  data
}
