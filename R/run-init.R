# A list with a start, or NULL, for each chain.
check_init <- function(init, model, chains, seed) {
  if (is.null(init)) {
    return(vector("list", chains))
  }
  each_chain <- function(start) {
    lapply(seq_len(chains), function(number) whole_start(model, start(number), seed, number))
  }
  if (is.function(init)) {
    return(each_chain(function(number) if (length(formals(args(init)))) init(number) else init()))
  }
  if (length(dim(init)) == 2 && nrow(init) > 1 &&
        (ncol(init) > 1 || length(model$parameters) == 1)) {
    whole <- is.null(colnames(init)) && length(init) == length(model$parameters)
    if (!whole) init <- lapply(seq_len(nrow(init)), function(i) init[i, , drop = FALSE])
  }
  if (!is_list_of_starts(init, model, chains)) {
    whole <- tryCatch(as_start(model, init), atune_input_error = function(e) NULL)
    return(if (is.null(whole)) each_chain(function(number) init) else rep(list(whole), chains))
  }
  if (length(init) != chains) {
    abort("`init` lists ", counted(length(init), "start"), ". Give one for each of the ",
          counted(chains, "chain"), ", or one vector for all.")
  }
  each_chain(function(number) init[[number]])
}

# What a start leaves out is drawn at random, until the density is finite.
whole_start <- function(model, x, seed, number) {
  whole <- tryCatch(as_start(model, x), atune_input_error = identity)
  if (!inherits(whole, "error")) {
    return(whole)
  }
  spec <- core_spec(model)
  candidates <- candidate_starts(spec, seed, number, 200)
  template <- function(row) start_template(model, candidates[row, , drop = FALSE])
  given <- given_values(labelled_start(model, x), names(template(1))) %||% stop(whole)
  first <- NULL
  for (row in seq_len(nrow(candidates))) {
    start <- tryCatch(
      as_start(model, replace(template(row), names(given), given)), atune_input_error = identity
    )
    if (is.numeric(start) && is.finite(quiet_densities(spec, list(start)))) {
      return(start)
    }
    first <- first %||% start
    # The fault then lies in what was given.
    if (row == 10 && !is.numeric(first) && !is.numeric(start)) break
  }
  if (is.numeric(first)) {
    return(first)
  }
  abort(
    conditionMessage(first), " What `init` leaves out is random, so give a constrained block whole."
  )
}

# The values of a start that is partial, under the `names` of their elements. NULL if it is no such
# start.
given_values <- function(x, names) {
  if (!is.list(x) && !is.numeric(x) && !is.logical(x)) {
    return(NULL)
  }
  values <- flatten_named(x, names)
  if (is.null(names(values)) && length(values) == length(names)) names(values) <- names
  if (is.null(names(values)) || !(is.numeric(values) || all(is.na(values)))) {
    return(NULL)
  }
  unknown <- setdiff(names(values), names)
  if (length(unknown) || anyDuplicated(names(values))) {
    return(NULL)
  }
  # A vector under its bare name is whole. A shorter one is more likely a slip than a choice.
  bare <- setdiff(names(as_named_vector(x)), names)
  short <- setdiff(names[stems_of(names) %in% bare], names(values))
  is_missing <- is.na(values) & !is.nan(values)
  if (!length(short) && sum(!is_missing) < length(names)) values[!is_missing]
}

# Starts may be named too, such as after their chains.
is_list_of_starts <- function(init, model, chains) {
  if (!is.list(init) || is.null(names(init))) {
    return(is.list(init))
  }
  if (length(init) != chains || any(names(init) %in% stems_of(model$parameters))) {
    return(FALSE)
  }
  # A start's names are those of a fit's columns, which need not be those that are sampled.
  names <- names(start_template(model, candidate_starts(core_spec(model), 1, 1, 1)))
  !any(names(init) %in% c(names, stems_of(names), other_start_names(model))) &&
    is.null(tryCatch(as_start(model, init), atune_error = function(e) NULL))
}
