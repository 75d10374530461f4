# What a function becomes in traced code. Functions are known by identity, never by name.

# Lifting what is already lifted changes nothing.
lift <- function(f, name = NULL) {
  if (!is.function(f) || is_rewritten(f)) {
    return(f)
  }
  lifted <- tape$lifted[[f]]
  if (!is.null(lifted)) {
    return(lifted)
  }
  name <- sub(".*::", "", name %||% "")
  is_lasting <- is_fixed(f, name)
  if (!is_lasting && !is.null(lasting_lifts()$originals[[f]])) {
    return(f)
  }
  stores <- if (is_lasting && !is_careful()) list(tape, lasting_lifts()) else list(tape)
  lifted <- stores[[length(stores)]]$lifted[[f]] %||% lift_anew(f, name)
  for (store in stores) {
    store$lifted[[f]] <- store$lifted[[lifted]] <- lifted
    store$originals[[lifted]] <- f
  }
  lifted
}

# R's own functions and ours never change, so plain traces share what these have become. One under
# another name is not shared, since messages give that name.
is_fixed <- function(f, name) {
  home <- environment(f) %||% .BaseNamespaceEnv
  is_ours <- isNamespace(home) && getNamespaceName(home) %in% c("base", "stats", "atune")
  is_ours && !isS4(f) && nzchar(name) && identical(get0(name, home, inherits = FALSE), f)
}

lasting_lifts <- function() {
  compiler_cache$lifts <- compiler_cache$lifts %||% list2env(lift_tables())
}

# What `f` was before it was lifted, or else `otherwise`.
before_lift <- function(f, otherwise = f) {
  tape$originals[[f]] %||% lasting_lifts()$originals[[f]] %||% otherwise
}

lift_anew <- function(f, name) {
  rule <- find_rule(f, name)
  if (!is.null(rule)) {
    return(lift_by_rule(f, rule))
  }
  if (is_interpolation(f)) {
    return(when_traced(f, traced_interpolation(f)))
  }
  if (is_vectorized(f)) {
    return(traced_vectorized(f))
  }
  if (!nzchar(name)) {
    name <- if (is.primitive(f)) sub(".*\"(.*)\".*", "\\1", deparse1(f)) else "a function"
  }
  if (is.primitive(f) || isS4(f)) {
    return(when_unknown(f, function(...) give_up_on(name)))
  }
  if ("UseMethod" %in% all.names(body(f))) {
    return(lift_generic(f, name))
  }
  if (is_users(f) || reads_its_call(f, name)) {
    return(rewrite_function(f, if (is_users(f)) "" else name))
  }
  rewritten <- NULL
  traced <- function(...) {
    rewritten <<- rewritten %||% rewrite_function(f, name)
    rewritten(...)
  }
  eager <- when_unknown(f, traced)
  # An argument such as that of `x %||% stop("none")` must stay lazy.
  lifted <- function(...) {
    if (may_jump(substitute(list(...)))) traced(...) else eager(...)
  }
  catches <- any(c("try", "tryCatch") %in% all.names(body(f)))
  if (catches) before_its_catch(lifted, name) else lifted
}

may_jump <- function(code) {
  jumps <- c("stop", ".atune_return")
  any(jumps %in% all.names(code)) && any(jumps %in% own_calls(code))
}

# A rule says what a function computes. This adds when it fails, and what it leaves unevaluated.
lift_by_rule <- function(f, rule) {
  lifted <- rule$lift(f, rule$name)
  if (identical(f, ifelse)) {
    return(lazy_ifelse(lifted))
  }
  if (rule$name %in% functions_that_warn()) lifted <- warning_of_nan(lifted, rule$is_one_step)
  lifted <- with_conditions(lifted, rule$name)
  if (!is_careful()) {
    return(if (isTRUE(rule$is_elementwise)) with_templates(lifted, rule$name) else lifted)
  }
  with_selections(if (rule$name %in% name_readers) reading_names(lifted) else lifted, rule$name)
}

# Arguments are evaluated to see whether they are traced, before the function could catch anything.
before_its_catch <- function(lifted, name) {
  force(lifted)
  function(...) {
    before <- length(tape$failures)
    list(...)
    if (any(failure_kinds(tape$failures[seq_along(tape$failures) > before]) != "solve")) {
      give_up_on(name, "may catch a failure of its argument")
    }
    lifted(...)
  }
}

# A closure that a package's function has made may hold the user's functions, so it is always read.
is_users <- function(f) !isNamespace(environment(f))

# Calls `traced` if an argument is traced, and else the function itself.
when_traced <- function(f, traced) {
  force(f)
  function(...) {
    for (value in list(...)) {
      if (is.complex(value) || (is.recursive(value) && is_traced(value))) {
        return(traced(...))
      }
    }
    f(...)
  }
}

# The same for a function with no rule. Known numbers that have stood beside traced ones, as a
# solution's times have, reach it as plain ones.
when_unknown <- function(f, traced) {
  lifted <- when_traced(f, function(...) {
    values <- lapply(list(...), untraced)
    if (is_traced(values)) traced(...) else do.call(f, values, quote = TRUE)
  })
  function(...) {
    keep_unread(list(...))
    lifted(...)
  }
}

lift_generic <- function(f, name) {
  generic <- names(utils::isS3stdGeneric(f)) %||% name
  function(...) {
    if (!is_users(f) && !is_traced(list(...))) {
      keep_unread(list(...))
      return(f(...))
    }
    first <- match(names(formals(f))[1], ...names(), 1)
    x <- if (...length()) ...elt(first)
    for (class in c(.class2(if (is.complex(x)) Re(x) else x), "default")) {
      method <- utils::getS3method(generic, class, optional = TRUE, envir = environment(f))
      if (!is.null(method)) {
        return(lift(method, paste0(generic, ".", class))(...))
      }
    }
    give_up_on(generic)
  }
}

# Whether a package's function may treat its arguments as code.
reads_its_call <- function(f, name) {
  if (typeof(f) != "closure" || is_users(f)) {
    return(FALSE)
  }
  readers <- c("match.call", "sys.call", "eval", "eval.parent", "parent.frame", "enquo", "enquos")
  any(readers %in% all.names(body(f))) && is.null(find_rule(f, name))
}

# The rule of a function, with its `name`, or NULL. The likely name is tried first.
find_rule <- function(f, name) {
  if (isS4(f) && methods::is(f, "standardGeneric")) {
    generic <- as.character(f@generic)
    if (f@package == "Matrix" && generic %in% names(compile_rules()$Matrix)) {
      return(c(compile_rules()$Matrix[[generic]], name = generic))
    }
    own <- get0(generic, baseenv()) %||% get0(generic, asNamespace("stats"))
    return(
      if (f@package %in% c("base", "stats", "Matrix") && !is.null(own)) find_rule(own, f@generic)
    )
  }
  home <- environment(f) %||% .BaseNamespaceEnv
  rules <- if (isNamespace(home)) compile_rules()[[getNamespaceName(home)]]
  is_it <- function(name) identical(get0(name, home, inherits = FALSE), f)
  found <- if (name %in% names(rules) && is_it(name)) name else Find(is_it, names(rules))
  if (!is.null(found)) c(rules[[found]], name = found)
}

is_structural <- function(f, name) is.function(f) && isTRUE(find_rule(f, name)$structural)
