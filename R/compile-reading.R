# Which variables some code reads, and what they hold.

# The names that code may look up. Text counts too, since `get()` takes it for a name.
read_names <- function(code) {
  if (missing(code)) {
    return(NULL)
  }
  if (is.symbol(code) || (is.character(code) && length(code) == 1 && nchar(code) %in% 1:100)) {
    return(as.character(code))
  }
  if (!is.call(code) && !is.pairlist(code)) {
    return(NULL)
  }
  parts <- as.list(code)
  head <- if (is.call(code) && is.symbol(parts[[1]])) as.character(parts[[1]]) else ""
  if (head %in% c("$", "@")) parts <- parts[1:2]
  if (head %in% c("<-", "=") && is.symbol(parts[[2]])) parts <- parts[-2]
  if (head %in% c("::", ":::")) parts <- NULL
  names <- unique(unlist(lapply(parts, read_names), use.names = FALSE))
  if (head == "function") setdiff(names, names(parts[[2]])) else names
}

# The names of the functions that code calls in its own frame.
own_calls <- function(code) {
  if (missing(code) || !is.call(code) || identical(code[[1]], quote(`function`))) {
    return(NULL)
  }
  c(if (is.symbol(code[[1]])) as.character(code[[1]]), unlist(lapply(as.list(code), own_calls)))
}

# The variables that code, or a function in it, assigns by `<<-`.
outer_targets <- function(code) {
  if (missing(code) || !is.call(code) || !"<<-" %in% all.names(code)) {
    return(NULL)
  }
  own <- if (identical(code[[1]], quote(`<<-`))) target_name(code[[2]])
  c(own, unlist(lapply(as.list(code), outer_targets)))
}

# The values of the variables that these functions name, and those that the user's functions among
# them name, and so on. An environment among them counts with all that it holds.
snapshot <- function(functions) {
  seen <- utils::hashtab("address")
  entries <- list()
  visit <- function(x) {
    if (typeof(x) == "list") lapply(unclass(x), function(part) if (is.recursive(part)) visit(part))
    is_function <- typeof(x) == "closure" && is_users(x)
    is_store <- typeof(x) == "environment" && !identical(x, topenv(x))
    if ((is_function || is_store) && is.null(utils::gethash(seen, x))) {
      utils::sethash(seen, x, TRUE)
      entry <- if (is_store) list(env = x) else function_entry(x)
      entry$values <- current_values(entry)
      entries[[length(entries) + 1]] <<- entry
      visit(entry$values)
    }
  }
  visit(functions)
  entries
}

function_entry <- function(f) {
  names <- setdiff(read_names(call("function", formals(f), body(f))), "...")
  can_be_read <- function(name) {
    tryCatch(is.list(list(get0(name, environment(f)))), error = function(e) FALSE)
  }
  list(env = environment(f), names = Filter(can_be_read, as.character(names)))
}

current_values <- function(entry) {
  if (is.null(entry$names)) {
    return(quietly(as.list.environment(entry$env, all.names = TRUE, sorted = TRUE)))
  }
  mget(entry$names, entry$env, ifnotfound = list(NULL), inherits = TRUE)
}

is_unchanged <- function(snapshot) {
  for (entry in snapshot) if (!identical(current_values(entry), entry$values)) return(FALSE)
  TRUE
}
