# The variables of a formula: what they need, and how to make a row's value depend on that row
# alone.

# As a model frame names them.
call_names <- function(calls) {
  one <- function(x) paste(deparse(x, 500, backtick = !is.symbol(x)), collapse = " ")
  vapply(calls, one, "", USE.NAMES = FALSE)
}

variable_names <- function(terms) call_names(as.list(attr(terms, "variables"))[-1])

free_names <- function(expressions) {
  one <- function(x) {
    if (is.call(x)) {
      globals::findGlobals(
        x, baseenv(), dotdotdot = "ignore", substitute = FALSE, method = "liberal"
      )
    } else if (is.symbol(x)) {
      as.character(x)
    }
  }
  unique(as.character(unlist(lapply(expressions, one))))
}

# A copy of just the user's own objects that have these names. A saved model then holds what its
# formula needs and no more, and later changes to those objects do not reach it.
capture_names <- function(names, env, seen = list()) {
  kept <- new.env(parent = topenv(env))
  for (name in names) {
    home <- home_of(name, env)
    packaged <- isNamespace(home) || grepl("^(package:|imports:|base$|R_EmptyEnv$)",
                                           environmentName(home))
    if (packaged) next
    value <- tryCatch(get(name, home), error = function(e) NULL)
    local <- typeof(value) == "closure" && !isNamespace(topenv(environment(value)))
    if (local && !any(vapply(seen, identical, NA, value))) {
      needs <- globals::findGlobals(value, dotdotdot = "ignore", method = "liberal")
      environment(value) <- capture_names(needs, environment(value), c(seen, value))
    }
    kept[[name]] <- value
  }
  kept
}

# An attempt that leaves no trace: no warning, no error and no use of R's generator.
try_variable <- function(x, columns, env) {
  with_seed(1, tryCatch(suppressMessages(suppressWarnings(eval(x, columns, env))),
                        error = function(e) NULL))
}

# Puts what a variable learns from all rows, such as a mean or a basis, into its call.
freeze_variable <- function(x, columns, env, count) {
  if (!is.call(x) || !any(all.names(x) %in% names(columns))) {
    return(x)
  }
  value <- try_variable(x, columns, env)
  if (is.null(value) || is.function(value) || is.language(value)) {
    return(x)
  }
  if (NROW(value) != count) {
    return(if (is.atomic(value) && NROW(value) < count / 2) value else x)
  }
  frozen <- x
  for (i in seq_along(x)[-1]) {
    if (is.call(x[[i]])) frozen[[i]] <- freeze_variable(x[[i]], columns, env, count)
  }
  frozen <- tryCatch(stats::makepredictcall(value, frozen), error = function(e) frozen)
  if (identical(frozen, x) || same_values(try_variable(frozen, columns, env), value)) frozen else x
}

same_values <- function(a, b) {
  bare <- function(x) {
    if (is.factor(x) || is.character(x)) as.character(x) else as.double(unclass(x))
  }
  is.atomic(a) && is.atomic(b) && identical(attr(a, "units"), attr(b, "units")) &&
    isTRUE(all.equal(bare(a), bare(b), tolerance = 1e-7))
}

# Whether a row's value changes with the other rows, as that of `rank(x)` or `cumsum(x)` does.
uses_other_rows <- function(x, columns, env, count) {
  whole <- if (is.call(x) && count > 1) try_variable(x, columns, env)
  if (NROW(whole) != count) {
    return(FALSE)
  }
  columns <- columns[names(columns) %in% all.names(x)]
  spread <- unique(round(seq(count, 1, length.out = min(count, 200))))
  first <- if (is.atomic(whole)) unclass(whole)[seq_len(count)] else seq_len(count)
  sorted <- spread[order(first[spread])]
  half <- seq_len(length(sorted) %/% 2)
  differs <- function(rows) {
    part <- try_variable(x, lapply(columns, take_rows, rows), env)
    expected <- take_rows(whole, rows)
    if (inherits(part, "difftime") && inherits(expected, "difftime")) units(part) <- units(expected)
    !is.null(part) && !same_values(part, expected)
  }
  trials <- list(spread, sorted[half], sorted[-half], sorted[c(1, 1)], rev(sorted)[c(1, 1)])
  !is.null(Find(differs, trials))
}
