# Functions that work on environments, on packages and on other functions.

# nolint start: object_name_linter.

effect_reason <- "has an effect beyond its value"

# An environment may be changed if the traced code has made it, and no arm could need that undone.
can_change <- function(env) {
  is.environment(env) && is_traced_frame(env) && isTRUE(tape$path) && !length(tape$arms) &&
    is.null(tape$catch) && tape$body_depth == 0
}

traced_assign <- function(x, value, pos = -1, envir = pos, inherits = FALSE, immediate = TRUE) {
  if (identical(envir, -1)) envir <- parent.frame()
  if (inherits || !can_change(envir)) give_up_on("assign", effect_reason, is_final = TRUE)
  assign(x, value, envir)
}

traced_list2env <- function(x, envir = NULL, parent = parent.frame(), ...) {
  if (!is.null(envir) && !can_change(envir)) give_up_on("list2env", effect_reason, is_final = TRUE)
  list2env(x, envir, parent, ...)
}

# A function as it was before it was lifted or rewritten.
as_it_was <- function(f) {
  original <- before_lift(f, NULL)
  if (!is.null(original)) {
    return(original)
  }
  if (is_rewritten(f) && length(body(f)) == 3) {
    return(eval(body(f)[[3]]$literal, environment(f)))
  }
  is_lifted <- typeof(f) == "closure" && identical(tape$lifted[[f]], f) &&
    identical(topenv(environment(f)), topenv())
  if (is_rewritten(f) || is_lifted) give_up("it looks into a function that it has made")
  f
}

is_vectorized <- function(f) {
  typeof(f) == "closure" && identical(topenv(environment(f)), .BaseNamespaceEnv) &&
    identical(body(f), body(Vectorize(function(x) x)))
}

# `f` comes from `Vectorize()`. Its own code would evaluate the arguments out of the trace's sight.
traced_vectorized <- function(f) {
  made <- environment(f)
  function(...) {
    arguments <- as.list(match.call(f, as.call(c(quote(f), list(...)))))[-1]
    is_mapped <- (names(arguments) %||% character(length(arguments))) %in% made$vectorize.args
    do.call(mapply, quote = TRUE, c(
      list(FUN = lift(made$FUN)), arguments[is_mapped],
      list(MoreArgs = arguments[!is_mapped], SIMPLIFY = made$SIMPLIFY, USE.NAMES = made$USE.NAMES)
    ))
  }
}

# A package is attached once, while tracing.
attaching <- list(lift = function(f, name) {
  force(f)
  function(...) {
    arguments <- as.list(substitute(list(...)))[-1]
    frame <- parent.frame()
    suppressMessages(do.call(f, arguments, envir = frame))
  }
})

frame_rules <- function() {
  own_frames <- c("parent.frame", "new.env", "sys.call", "match.call", "mget", "ls")
  c(
    rules_for(own_frames, as_it_is()), rules_for(c("library", "require"), attaching),
    list(
      assign = always(traced_assign), list2env = always(traced_list2env),
      environment = always(function(fun = NULL) {
        if (is.null(fun)) parent.frame() else environment(before_lift(fun))
      }),
      `environment<-` = always(function(fun, value) {
        `environment<-`(if (is.function(fun)) as_it_was(fun) else fun, value)
      }),
      Vectorize = always(function(FUN, ...) Vectorize(before_lift(FUN), ...))
    )
  )
}

# nolint end
