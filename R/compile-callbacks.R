# A call that cannot be traced stays a call of R within the program, and the rest is compiled. The
# core finds its slopes by differences in its own arguments.
#
# Where such a call fails, warns within a handler's reach, or gives a result of another shape, the
# point is deferred. So R itself raises or catches each condition, with its own class.

# These decide where, or whether, an argument is evaluated.
steering_functions <- c(
  "with", "local", "eval", "&&", "||", "ifelse", "stop", "stopifnot", "tryCatch", "try", "on.exit",
  "withCallingHandlers", "suppressWarnings", "suppressMessages", "subset", "transform", "within"
)

# The remedy "function". `code` is the site's rewritten call.
call_function_in_r <- function(site, code, frame) {
  # A function that reads its call must get it as it was written.
  if (identical(code[[1]], quote(.atune_either))) give_up(site$reason)
  head <- site$written[[1]]
  f <- if (is.symbol(head)) {
    get(as.character(head), frame, mode = "function")
  } else {
    do.call(list, list(head), envir = frame)[[1]]
  }
  arguments <- as.list(code)[-1]
  is_empty <- vapply(arguments, identical, NA, quote(expr = )) # nolint: spaces_inside_linter.
  is_steering <- isTRUE(find_rule(before_lift(f), "")$name %in% steering_functions)
  if (any(is_empty, is_steering, length(assigned_names(site$written)$all) > 0)) give_up(site$reason)
  parcel <- new_parcel(f, ignores_names = deparse1(head) %in% native_calls)
  values <- eagerly(do.call(list, arguments, envir = frame), parcel$may_catch)
  home <- new.env(parent = topenv(frame))
  # Its warnings name the function as the user did.
  name <- if (is.symbol(head) || deparse1(head[[1]]) %in% c("::", ":::")) all.names(head) else "f"
  bind(name[length(name)], pack(f, parcel), home, parcel)
  call <- as.call(c(as.symbol(name[length(name)]), bind_each(values, home, parcel)))
  call_in_r(site, sealed_parcel(parcel, call, home))
}

# The remedy "code".
call_code_in_r <- function(site, frame) {
  result <- call_in_r(site, packed_code(site, frame))
  if (!length(assigned_names(site$written)$all)) {
    return(result)
  }
  state <- frame_state(frame)
  for (name in names(result)[-1]) {
    value <- result[[name]]
    if (name %in% state$in_place) {
      value <- must_merge(path_within(state), value, frame[[name]], paste0("`", name, "`"))
    }
    frame[[name]] <- value
  }
  result$.value
}

# The traced result of some packed code.
call_in_r <- function(site, packed) {
  x <- unlist(packed$pieces, use.names = FALSE)
  if (!length(x)) {
    return(packed$run(numeric()))
  }
  if (tape$body_depth > 0 || length(used_by(x, tape$placeholders))) give_up(site$reason)
  wanted <- all_hold(reached())
  points <- witnessed(x)[, holds_at_witnesses(wanted), drop = FALSE]
  trial <- try_call(site, packed, points)
  if (trial$is_random) {
    return(random_result(trial$value))
  }
  parts <- result_parts(trial$value)
  sizes <- lengths(parts$numbers)
  varies <- recorded(rust_has_slopes(tape$pointer, x))
  is_watched <- !is.null(tape$catch) || "warning" %in% tape$heeded
  warnings <- if (tape$is_muffled) "muffled" else if (is_watched) "failed" else "passed"
  numbers <- number_reader(parts$shape, trial$tidy)
  functions <- functions_of_call(packed$run, numbers, sum(sizes), warnings)
  call <- c(
    list(functions = functions, label = site$label, lengths = sizes, varies = varies),
    find_columns(functions$nearby, packed$pieces, sizes, varies, trial$points)
  )
  outputs <- record_call(call, x, wanted)
  note_deferral(surely(both(wanted, record("<", 0, outputs[length(outputs)]))))
  keeps_names <- identical(trial$tidy, identity)
  unknown <- function(x) with_unknown_names(x, c(some = 1))
  filled_result(if (keeps_names) parts$shape else with_single_names(parts$shape, unknown), outputs)
}

# The outputs of a call that is made where `wanted` holds. The last says whether it has failed.
record_call <- function(call, x, wanted) {
  number <- length(tape$calls$functions) + 1
  tape$calls$functions[[number]] <- call$functions
  tape$calls$labels[number] <- call$label
  tape$calls$columns[number] <- length(call$rows)
  settings <- list(
    number = number, lengths = c(call$lengths, 1), firsts = call$firsts - 1, rows = call$rows,
    varies = call$varies, is_rare = is.na(call$label)
  )
  recorded(rust_record_call(tape$pointer, lapply(settings, as.double), x, wanted))
}

# What the core calls: for a `value`, for one at a `trial` point of a search, and `nearby` for a
# difference. Each gives the `size` numbers of the result and then a zero, or else NaNs and a one.
# `warnings` are "passed" on to the user, "muffled", or taken to have "failed" the call.
functions_of_call <- function(run, numbers, size, warnings) {
  list(run, numbers)
  failed <- c(rep(NaN, size), 1)
  # `fail` returns from the function that it is an argument of, which is quicker than `tryCatch()`.
  catching <- function(on_warning) {
    function(x, fail = return(failed)) {
      found <- withCallingHandlers(
        numbers(run(x)),
        error = function(e) if (!is_time_limit(e)) fail,
        warning = function(w) {
          switch(on_warning, failed = fail, muffled = tryInvokeRestart("muffleWarning"))
        }
      )
      if (is.null(found)) failed else c(found, 0, use.names = FALSE)
    }
  }
  value <- catching(warnings)
  # A search expects to leave the support, so only a warning that comes with numbers is news.
  trial <- function(x) {
    held <- hold_warnings(value(x))
    if (all(is.finite(held$value))) lapply(held$warnings, warning)
    held$value
  }
  list2env(list(value = value, trial = trial, nearby = catching("muffled")), parent = baseenv())
}

# What a program's calls of R cost and are called. `numbers` are those that the optimiser has kept.
kept_calls <- function(numbers, dim) {
  numbers <- unique(numbers)
  if (!length(numbers)) {
    return(NULL)
  }
  labels <- tape$calls$labels[numbers]
  columns <- tape$calls$columns[numbers][!is.na(labels)]
  list(
    calls_of_r = tape$calls$functions, calls = tape$calls,
    labels = unique(labels[!is.na(labels)]),
    columns = columns,
    # A call may take more numbers than there are parameters.
    gradient = if (sum(columns) > dim * length(columns)) "differences"
  )
}
