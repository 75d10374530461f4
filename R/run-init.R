# A list with a start, or NULL, for each chain.
check_init <- function(init, model, chains) {
  if (is.null(init)) {
    return(vector("list", chains))
  }
  if (is.function(init)) {
    start <- function(number) if (length(formals(args(init)))) init(number) else init()
    return(lapply(seq_len(chains), function(number) as_start(model, start(number))))
  }
  if (length(dim(init)) == 2 && nrow(init) > 1 &&
        (ncol(init) > 1 || length(model$parameters) == 1)) {
    whole <- is.null(colnames(init)) && length(init) == length(model$parameters)
    if (!whole) init <- lapply(seq_len(nrow(init)), function(i) init[i, , drop = FALSE])
  }
  if (!is_list_of_starts(init, model, chains)) {
    return(rep(list(as_start(model, init)), chains))
  }
  if (length(init) != chains) {
    abort("`init` lists ", counted(length(init), "start"), ". Give one for each of the ",
          counted(chains, "chain"), ", or one vector for all.")
  }
  lapply(unname(init), as_start, model = model)
}

# Starts may be named too, such as after their chains.
is_list_of_starts <- function(init, model, chains) {
  if (!is.list(init) || is.null(names(init))) {
    return(is.list(init))
  }
  length(init) == chains &&
    !any(names(init) %in% c(model$parameters, stems_of(model$parameters))) &&
    is.null(tryCatch(as_start(model, init), atune_error = function(e) NULL))
}
