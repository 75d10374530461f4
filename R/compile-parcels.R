# A parcel is some code with all that R needs to evaluate it later, once the traced numbers in it
# have values. Those numbers are its `pieces`, one for each vector.
#
# Variables of the traced functions are copied to mirrors of their frames. Functions get back the
# form in which they were written, so nothing in a parcel needs the trace.

# `f` is a function that has the code which R will run. With `ignores_names`, that reads no names.
new_parcel <- function(f, ignores_names = FALSE) {
  list2env(list(
    pieces = list(), size = 0, mirrors = utils::hashtab("address"),
    # For each variable that holds traced numbers, a function that sets it from their values.
    setters = list(), may_catch = may_catch_warnings(f), ignores_names = ignores_names
  ))
}

# Whether `f` has a handler, or calls one of the user's functions that may have one.
may_catch_warnings <- function(f, seen = list()) {
  if (is.function(f)) f <- before_lift(f)
  if (typeof(f) != "closure" || any(vapply(seen, identical, NA, f))) {
    return(FALSE)
  }
  names <- unique(all.names(body(f)))
  outside <- environment(f)
  # To look into a traced frame could evaluate an argument.
  while (is_traced_frame(outside)) outside <- parent.env(outside)
  calls_catcher <- function(name) may_catch_warnings(get0(name, outside, "function"), c(seen, f))
  any(c("tryCatch", "withCallingHandlers") %in% names) ||
    (is_users(f) && length(seen) < 3 && !is.null(Find(calls_catcher, names)))
}

# The parcel's `pieces`, and functions that `set` their values, `evaluate` the code in a new frame
# within `home`, and `run` both. `watched` names all that the code does.
sealed_parcel <- function(parcel, code, home) {
  c(parcel_functions(parcel$setters, code, home), list(pieces = parcel$pieces))
}

# It is a function of its own, so that what it makes keeps no traced value.
parcel_functions <- function(setters, code, home) {
  list(setters, code, home)
  set <- function(x) for (setter in setters) setter(x)
  evaluate <- function() eval(code, list(), home)
  run <- function(x) {
    set(x)
    evaluate()
  }
  list(set = set, evaluate = evaluate, run = run, watched = as.function(list(code), home))
}

# Whether it is a traced function's frame, or an environment made within one.
is_traced_frame <- function(env) exists(".atune_scope", env) && is_local(env)

has_marks <- function(x) is.complex(x) && any(Re(x) == mark, na.rm = TRUE)

# Values -----------------------------------------------------------------------------------------

# Returns a list of the plain `value`, or else of a function `make` of the pieces' values.
pack <- function(value, parcel) {
  if (is_selection(value)) {
    pack_selection(value, parcel)
  } else if (is.complex(value)) {
    if (has_marks(value)) pack_numbers(value, parcel) else list(value = untraced(value))
  } else if (is.function(value)) {
    list(value = pack_function(value, parcel))
  } else if (is.environment(value)) {
    list(value = if (is_traced_frame(value)) mirror_of(value, names(value), parcel) else value)
  } else if (inherits(value, "formula")) {
    list(value = `environment<-`(value, mirror_of(environment(value), all.names(value), parcel)))
  } else if (typeof(value) == "list") {
    pack_list(value, parcel)
  } else {
    keep_unread(list(value))
    list(value = value)
  }
}

pack_numbers <- function(value, parcel) {
  if (!parcel$ignores_names) check_names(names(value))
  places <- parcel$size + seq_along(value)
  parcel$size <- parcel$size + length(value)
  parcel$pieces <- c(parcel$pieces, list(value))
  list(make = number_maker(places, attributes(value), is_truth(value)))
}

# It is a function of its own, so that what it makes keeps no traced value.
number_maker <- function(places, shape, is_logical) {
  list(places, shape, is_logical)
  function(x) {
    value <- if (is_logical) x[places] != 0 else x[places]
    if (!is.null(shape)) attributes(value) <- shape
    value
  }
}

pack_selection <- function(value, parcel) {
  both_parts <- maker(pack(list(value$values, value$is_present), parcel))
  list(make = function(x) {
    parts <- both_parts(x)
    parts[[1]][which(parts[[2]] != 0)]
  })
}

pack_list <- function(value, parcel) {
  shape <- attributes(value)
  parts <- lapply(unclass(value), pack, parcel)
  value <- lapply(parts, `[[`, "value")
  makers <- lapply(parts, `[[`, "make")
  traced <- which(lengths(makers) > 0)
  make <- function(x) {
    for (k in traced) value[k] <- list(makers[[k]](x))
    `attributes<-`(value, shape)
  }
  if (length(traced)) list(make = make) else list(value = make())
}

maker <- function(packed) packed$make %||% function(x) packed$value

pack_function <- function(f, parcel) {
  f <- as_it_was(f)
  if (is_vectorized(f)) {
    made <- as.list(environment(f))
    made$FUN <- pack_function(made$FUN, parcel)
    environment(f) <- list2env(made, parent = parent.env(environment(f)))
  } else if (typeof(f) == "closure" && exists(".atune_scope", environment(f))) {
    code <- with_dots_named(call("function", formals(f), body(f)), environment(f), parcel)
    check_outer_stores(code, environment(f))
    f <- eval(code, mirror_of(environment(f), read_names(code), parcel))
  }
  f
}

# Variables --------------------------------------------------------------------------------------

# The mirror of `env`, in which these variables can be found.
mirror_of <- function(env, names, parcel) {
  if (is.null(env) || !exists(".atune_scope", env)) {
    return(env)
  }
  outer <- mirror_of(parent.env(env), names, parcel)
  if (!is_local(env)) {
    return(outer)
  }
  mirror <- parcel$mirrors[[env]] <- parcel$mirrors[[env]] %||% blank_mirror(env, outer)
  for (name in intersect(names, mirror$.atune_blanks)) {
    # A function may name itself.
    if (!name %in% mirror$.atune_blanks) next
    mirror$.atune_blanks <- setdiff(mirror$.atune_blanks, name)
    code <- list(eval(call("substitute", as.symbol(name)), env))
    if (is.call(code[[1]]) && identical(code[[1]][[1]], read_recipe)) {
      bind(name, pack_recipe(code[[1]][[2]], name, parcel), mirror, parcel)
    } else if (is.call(code[[1]]) && ".atune_lazy" %in% all.names(code[[1]])) {
      # Its value depends on when it is first read, so that must not be now.
      bind(name, pack(looking_ahead(function() env[[name]]), parcel), mirror, parcel)
    } else if (!identical(code[[1]], quote(expr = ))) { # nolint: spaces_inside_linter.
      bind(name, pack(eagerly(env[[name]], parcel$may_catch), parcel), mirror, parcel)
    }
  }
  mirror
}

# Each variable fails until it is copied. So a computed name cannot find an outer one in its place.
blank_mirror <- function(env, outer) {
  mirror <- new.env(parent = outer)
  mirror$.atune_blanks <- setdiff(names(env), c("...", ".atune_state", ".atune_visit"))
  for (name in mirror$.atune_blanks) {
    makeActiveBinding(name, function() stop("the variable is not at hand"), mirror)
  }
  mirror
}

# A change to a mirror would be lost.
check_outer_stores <- function(code, env) {
  names <- outer_targets(code)
  while (length(names) && exists(".atune_scope", env)) {
    if (is_local(env) && any(names %in% names(env))) {
      give_up("`<<-` changes one of its variables from code that cannot be traced")
    }
    env <- parent.env(env)
  }
}

bind <- function(name, packed, mirror, parcel) {
  make <- packed$make
  if (exists(name, mirror, inherits = FALSE)) rm(list = name, envir = mirror)
  if (is.null(make)) {
    mirror[[name]] <- packed$value
  } else {
    parcel$setters <- c(parcel$setters, function(x) mirror[[name]] <- make(x))
  }
}

# Binds each of `values` in `mirror`, and returns their symbols under their names.
bind_each <- function(values, mirror, parcel) {
  keys <- sprintf(".argument%d", seq_along(values))
  for (k in seq_along(values)) bind(keys[k], pack(values[[k]], parcel), mirror, parcel)
  stats::setNames(lapply(keys, as.symbol), names(values))
}

# `code` with a variable for each element of the `...` that it finds in `env`.
with_dots_named <- function(code, env, parcel) {
  if (!"..." %in% read_names(code)) {
    return(code)
  }
  values <- eagerly(do.call(list, list(quote(...)), envir = env), parcel$may_catch)
  dots <- bind_each(values, mirror_of(env, NULL, parcel), parcel)
  expand <- function(x) {
    if (!is.call(x) || (identical(x[[1]], quote(`function`)) && "..." %in% names(x[[2]]))) {
      return(x)
    }
    parts <- as.list(x)
    each <- function(k) if (identical(parts[[k]], quote(...))) dots else lapply(parts[k], expand)
    as.call(do.call(c, lapply(seq_along(parts), each)))
  }
  expand(code)
}

# Code -------------------------------------------------------------------------------------------

# A site's code as a sealed parcel. Code that assigns gives a list of the variables, with any value
# under the name ".value".
packed_code <- function(site, frame) {
  code <- site$written
  assigned <- assigned_names(code)
  needs_frame <- any(c("return", "on.exit", "<<-") %in% own_calls(code))
  if (assigned$jumps || needs_frame) give_up(site$reason)
  check_outer_stores(code, frame)
  parcel <- new_parcel(as.function(list(code), frame))
  code <- with_dots_named(code, frame, parcel)
  # A variable that is not surely assigned may keep its value.
  is_simple <- deparse1(code[[1]]) %in% c("<-", "=") && length(assigned$all) == 1
  home <- mirror_of(frame, c(read_names(code), if (!is_simple) assigned$all), parcel)
  if (site$idle) code <- call("{", code, NULL)
  if (length(assigned$all)) {
    code <- as.call(list(with_variables, code, assigned$all, as.call(list(environment))))
  }
  sealed_parcel(parcel, code, home)
}

with_variables <- function(value, names, frame) {
  force(value)
  is_made <- names %in% c(names(frame), names(parent.env(frame)))
  c(list(.value = value), mget(names[is_made], frame, inherits = TRUE))
}
