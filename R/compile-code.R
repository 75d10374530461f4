# Makes a copy of a function that can run on traced values. R still evaluates it, with its own
# matching of arguments, laziness and scope. Each function that it names is shadowed, in a scope
# just outside it, by what `lift()` makes of that function. Only the syntax below is rewritten.

# `name` is that of a package's function, for messages.
rewrite_function <- function(f, name = "") {
  context <- new.env()
  context$home <- environment(f)
  context$scope <- list2env(syntax_rules, parent = context$home)
  context$scope$.atune_scope <- name
  literal <- rewrite_literal(formals(f), body(f), context, character())
  eval(literal, context$scope)
}

is_rewritten <- function(f) {
  typeof(f) == "closure" && is.call(body(f)) && identical(body(f)[[1]], quote(.atune_body))
}

rewrite_literal <- function(formals, body, context, outer) {
  assigned <- assigned_names(body)$all
  locals <- c(outer, names(formals), assigned)
  for (name in names(formals)) {
    if (any(all.names(formals[[name]]) %in% assigned)) {
      formals[[name]] <- marked_lazy(rewrite(formals[[name]], context, locals), name)
    } else {
      formals[name] <- list(rewrite(formals[[name]], context, locals))
    }
  }
  formals <- as.pairlist(formals)
  call("function", formals, call(".atune_body", rewrite(body, context, locals)))
}

# For code whose result depends on when it is evaluated. `what` names it in a message.
marked_lazy <- function(code, what) call("{", call(".atune_lazy", what), code)

# Whether a name is base R's, as seen from the function.
is_base <- function(name, context, locals) {
  !name %in% locals && identical(get0(name, context$home, "function"), get0(name, baseenv()))
}

# Returns whether the name now finds a lifted function.
shadow <- function(name, context, locals) {
  if (name %in% locals || !nzchar(name) || grepl("^[.][.]([.]|[0-9]+)$", name)) {
    return(FALSE)
  }
  if (exists(name, context$scope, inherits = FALSE)) {
    return(TRUE)
  }
  f <- tryCatch(get0(name, context$home), error = function(e) NULL)
  if (is.function(f)) delay_lift(name, f, context$scope)
  is.function(f)
}

delay_lift <- function(name, f, scope) {
  force(f)
  force(name)
  delayedAssign(name, lift(f, name), assign.env = scope)
}

# `idle` says that the value is not used.
rewrite <- function(x, context, locals, idle = FALSE) {
  if (missing(x)) {
    return(quote(expr = )) # nolint: spaces_inside_linter.
  }
  if (is.complex(x)) {
    return(quote(.atune_give_up("it uses complex numbers")))
  }
  if (is.symbol(x)) shadow(as.character(x), context, locals)
  if (!is.call(x)) {
    return(x)
  }
  name <- if (is.symbol(x[[1]])) as.character(x[[1]]) else ""
  inner <- function(part, idle = FALSE) rewrite(part, context, locals, idle)
  if (name %in% names(rewriters) && is_base(name, context, locals)) {
    return(rewriters[[name]](x, inner, idle, context, locals))
  }
  links <- chain_links(x)
  if (length(links) > 20) {
    return(rewrite_chain(links, inner))
  }
  rewrite_call(x, name, inner, context, locals)
}

# The calls of `a + b - c ...`, innermost first.
chain_links <- function(x) {
  links <- list()
  while (is.call(x) && length(x) == 3 && is.symbol(x[[1]]) &&
           as.character(x[[1]]) %in% c("+", "-", "*", "/")) {
    links[[length(links) + 1]] <- x
    x <- x[[2]]
  }
  rev(links)
}

# As nested calls, hundreds of terms would use up R's stack.
rewrite_chain <- function(links, inner) {
  operators <- lapply(links, function(link) call(".atune_lift", inner(link[[1]])))
  operands <- c(list(links[[1]][[2]]), lapply(links, `[[`, 3))
  as.call(c(quote(.atune_chain), as.call(c(list, operators)), lapply(operands, inner)))
}

with_arguments <- function(x, inner, from = 2) {
  for (i in seq_along(x)[-seq_len(from - 1)]) x[i] <- list(inner(x[[i]]))
  x
}

rewrite_call <- function(x, name, inner, context, locals) {
  new <- with_arguments(x, inner)
  for (i in seq_along(x)[-1]) {
    assigned <- if (is.call(x[[i]])) assigned_names(x[[i]])$all
    if (length(assigned)) new[[i]] <- marked_lazy(new[[i]], paste(assigned[1], "<-"))
  }
  qualified <- is.call(x[[1]]) && deparse1(x[[1]][[1]]) %in% c("::", ":::")
  if (qualified) {
    name <- deparse1(x[[1]])
    f <- tryCatch(eval(x[[1]], baseenv()), error = function(e) NULL)
    if (!is.function(f)) {
      return(x)
    }
    delay_lift(name, f, context$scope)
    new[[1]] <- as.symbol(name)
  } else if (!nzchar(name)) {
    return(`[[<-`(new, 1, call(".atune_lift", inner(x[[1]]))))
  } else if (shadow(name, context, locals)) {
    f <- get(name, context$home)
  } else {
    return(`[[<-`(new, 1, call(".atune_find", x[[1]])))
  }
  if (!reads_its_call(f, sub(".*::", "", name))) {
    return(new)
  }
  # Forcing such a function's arguments could fail, so their variables are asked instead.
  call(".atune_either", all.names(x), new, `[[<-`(x, 1, f))
}

unchanged <- function(x, ...) x

with_first_argument <- function(x, inner, ...) `[<-`(x, 2, list(inner(x[[2]])))

rewrite_assignment <- function(x, inner, idle, context, locals) {
  target <- x[[2]]
  value <- inner(x[[3]])
  name <- target_name(target)
  if (identical(x[[1]], quote(`<<-`))) {
    current <- if (is.call(target)) inner(target) else as.symbol(name)
    value <- call(".atune_outer", name, value, current)
  }
  if (!is.call(target)) {
    return(as.call(list(x[[1]], target, value)))
  }
  guard <- call(".atune_guard")
  rewrite_target <- function(part) {
    if (!is.call(part)) {
      return(part)
    }
    setter <- paste0(deparse1(part[[1]]), "<-")
    if (!is_structural(get0(setter, context$home, "function"), setter) || setter %in% locals) {
      guard <<- call("{", call(".atune_give_up", paste0("it calls `", setter, "`")), guard)
    }
    part[[2]] <- rewrite_target(part[[2]])
    if (setter %in% c("$<-", "[[<-")) guard <<- as.call(c(as.list(guard), part[[2]]))
    if (setter == "$<-") part else with_arguments(part, inner, 3)
  }
  target <- rewrite_target(target)
  if (length(guard) > 1) {
    return(call("{", guard, as.call(list(x[[1]], target, value))))
  }
  if (is_element(x)) rewrite_element(target, value, name) else as.call(list(x[[1]], target, value))
}

target_name <- function(target) {
  while (is.call(target)) target <- target[[2]]
  as.character(target)
}

# Whether an assignment has the form `v[...] <- value`.
is_element <- function(x) {
  !identical(x[[1]], quote(`<<-`)) && is.call(x[[2]]) && identical(x[[2]][[1]], quote(`[`)) &&
    is.symbol(x[[2]][[2]])
}

# A lone index may be a mask that depends on a parameter. In an arm, a value is merged as it is
# stored.
rewrite_element <- function(target, value, name) {
  store <- function(target) call("<-", target, call(".atune_store", value, name, target))
  if (length(target) != 3 || is.numeric(target[[3]]) || !nzchar(deparse(target[[3]])[1])) {
    return(store(target))
  }
  tape$sites <- (tape$sites %||% 0) + 1
  index <- as.symbol(paste0(".atune_index", tape$sites))
  masked <- call("<-", target[[2]], call(".atune_mask", target[[2]], index, value, name))
  test <- call(".atune_is_mask", call("<-", index, call(".atune_untraced", target[[3]])))
  call(".atune_choose", test, masked, store(`[[<-`(target, 3, index)))
}

counted_loop <- function(test, body) {
  site <- new.env()
  round <- call("{", call(".atune_round", site), body)
  call("{", call(".atune_rounds", site), call("while", test, round))
}

rewriters <- list(
  `function` = function(x, inner, idle, context, locals) {
    rewrite_literal(x[[2]], x[[3]], context, locals)
  },
  quote = unchanged, bquote = unchanged, expression = unchanged, substitute = unchanged,
  `~` = unchanged, missing = unchanged, `::` = unchanged, `:::` = unchanged,
  `$` = with_first_argument, `@` = with_first_argument,
  `<-` = rewrite_assignment, `=` = rewrite_assignment, `<<-` = rewrite_assignment,
  `{` = function(x, inner, idle, ...) {
    for (i in seq_along(x)[-1]) x[i] <- list(inner(x[[i]], idle || i < length(x)))
    x
  },
  `if` = function(x, inner, idle, ...) {
    arms <- lapply(as.list(x)[-(1:2)], inner, idle)
    # What the arms assign is worked out once, and only if the condition is ever traced.
    site <- list2env(list(arms = as.list(x)[-(1:2)], idle = idle))
    as.call(c(quote(.atune_if), site, list(inner(x[[2]])), arms))
  },
  `for` = function(x, inner, ...) {
    call(
      "for", x[[2]], call(".atune_loop", inner(x[[3]]), as.character(x[[2]])), inner(x[[4]], TRUE)
    )
  },
  `while` = function(x, inner, ...) {
    test <- call(".atune_known", inner(x[[2]]), "the end of a `while` loop")
    counted_loop(test, inner(x[[3]], TRUE))
  },
  `repeat` = function(x, inner, ...) counted_loop(TRUE, inner(x[[2]], TRUE)),
  switch = function(x, inner, ...) {
    x <- with_arguments(x, inner)
    `[[<-`(x, 2, call(".atune_known", x[[2]], "the choice of a `switch()`"))
  },
  return = function(x, inner, ...) `[[<-`(with_arguments(x, inner), 1, quote(.atune_return)),
  .Internal = function(x, inner, ...) {
    names <- all.names(x[[2]])[-1]
    call(".atune_either", names, call(".atune_no_rule", deparse1(x[[2]][[1]])), x)
  }
)

# The variables that code assigns in its own frame: `all`, and those that get a `whole` new value.
# `jumps` says whether it can leave a loop around it.
assigned_names <- function(code) {
  found <- list(all = character(), whole = character(), jumps = FALSE)
  visit <- function(x, in_loop) {
    head <- if (is.symbol(x[[1]])) as.character(x[[1]]) else ""
    if (head %in% c("<-", "=", "for")) {
      found$all <<- c(found$all, target_name(x[[2]]))
      if (!is_element(x)) found$whole <<- c(found$whole, target_name(x[[2]]))
    }
    found$jumps <<- found$jumps || (!in_loop && head %in% c("break", "next"))
    if (head != "function" && any(all.names(x) %in% c("<-", "=", "for", "break", "next"))) {
      for (part in Filter(is.call, as.list(x))) {
        visit(part, in_loop || head %in% c("for", "while", "repeat"))
      }
    }
  }
  if (is.call(code)) visit(code, FALSE)
  lapply(found, unique)
}

# A call of the rewritten code, for a message.
as_written <- function(x) {
  if (!is.call(x)) {
    return(if (is.function(x)) quote(f) else x)
  }
  head <- deparse1(x[[1]])
  if (head %in% paste0(".atune_", c("store", "lift", "find", "body", "known", "loop"))) {
    return(as_written(x[[2]]))
  }
  if (head == ".atune_if") x <- as.call(c(quote(`if`), as.list(x)[-(1:2)]))
  for (i in seq_along(x)) if (is.call(x[[i]]) || is.function(x[[i]])) x[[i]] <- as_written(x[[i]])
  x
}
