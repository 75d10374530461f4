# The syntax that is rewritten, and what the rewritten code calls.

unchanged <- function(x, ...) x

# The name after `$` or `@` is no variable.
rewrite_object <- function(x, inner, ...) {
  x[2] <- list(inner(x[[2]]))
  x
}

# A `while` loop whose rounds count against the budget.
counted_loop <- function(test, body) {
  site <- new.env()
  round <- call("{", call(".atune_round", site), body)
  call("{", call(".atune_rounds", site), call("while", test, round))
}

# Each takes a call `x` of base R's function of that name. `inner(part, idle)` rewrites a part of
# it. The other arguments are those of `rewrite()`.
rewriters <- list(
  `function` = function(x, inner, idle, context, locals) {
    rewrite_literal(x[[2]], x[[3]], context, locals)
  },
  quote = unchanged, bquote = unchanged, expression = unchanged, substitute = unchanged,
  `~` = unchanged, missing = unchanged, `::` = unchanged, `:::` = unchanged,
  `$` = rewrite_object, `@` = rewrite_object,
  `<-` = rewrite_assignment, `=` = rewrite_assignment, `<<-` = rewrite_assignment,
  `{` = function(x, inner, idle, ...) {
    for (i in seq_along(x)[-1]) x[i] <- list(inner(x[[i]], idle || i < length(x)))
    x
  },
  `if` = function(x, inner, idle, ...) {
    code <- as.list(x)[-(1:2)]
    arms <- lapply(code, inner, idle)
    site <- list2env(list(code = code, idle = idle))
    as.call(c(quote(.atune_if), site, list(inner(x[[2]])), arms))
  },
  `for` = function(x, inner, ...) {
    values <- call(".atune_loop", inner(x[[3]]), as.character(x[[2]]))
    call("for", x[[2]], values, inner(x[[4]], TRUE))
  },
  `while` = function(x, inner, ...) {
    test <- call(".atune_known", inner(x[[2]]), "the end of a `while` loop")
    counted_loop(test, inner(x[[3]], TRUE))
  },
  `repeat` = function(x, inner, ...) counted_loop(TRUE, inner(x[[2]], TRUE)),
  switch = function(x, inner, ...) {
    x <- rewrite_arguments(x, inner)
    x[[2]] <- call(".atune_known", x[[2]], "the choice of a `switch()`")
    x
  },
  return = function(x, inner, ...) with_head(rewrite_arguments(x, inner), quote(.atune_return)),
  .Internal = function(x, inner, ...) {
    names <- all.names(x[[2]])[-1]
    call(".atune_either", names, call(".atune_no_rule", deparse1(x[[2]][[1]])), x)
  }
)

# The functions that rewritten code calls. They lie in the scope just outside it, under names that
# no user's variable is likely to hide.
syntax_functions <- list(
  # Functions and `if`
  .atune_body = function(value) leave_frame(value, parent.frame()),
  .atune_return = traced_return,
  .atune_if = traced_if,
  .atune_lazy = function(what) enter_lazy(parent.frame()),
  # Assignments
  .atune_store = store_element,
  .atune_mask = store_masked,
  .atune_outer = store_outside,
  .atune_guard = guard_environments,
  .atune_choose = `if`,
  .atune_is_mask = is.complex,
  .atune_untraced = function(x) if (is.complex(x)) untraced(x) else x,
  # Loops
  .atune_loop = function(values, name) enter_loop(values, name, parent.frame()),
  .atune_rounds = enter_rounds,
  .atune_round = count_round,
  # Calls
  .atune_long_sum = long_sum,
  .atune_lift = function(f) lift(f),
  .atune_find = function(name) {
    name <- as.character(substitute(name))
    lift(get(name, parent.frame(), mode = "function"), name)
  },
  .atune_either = function(names, traced, plain) {
    if (are_traced(names, parent.frame())) traced else plain
  },
  # What may not depend on a parameter, and what does not compile
  .atune_known = function(x, what) known(x, what),
  .atune_give_up = function(why) give_up(why),
  .atune_no_rule = function(name) give_up_on(name)
)

# A call of the rewritten code as the user wrote it, for a message.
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

shortened <- function(call) strtrim(deparse1(as_written(call)), 80)
