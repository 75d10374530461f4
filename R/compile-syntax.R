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

rewrite_for <- function(x, inner, body) {
  call("for", x[[2]], call(".atune_loop", inner(x[[3]]), as.character(x[[2]])), body)
}

rewrite_loop <- function(x, inner, idle, context, locals) {
  if (isTRUE(context$is_unrolled)) {
    return(rewrite_unrolled(x, inner))
  }
  body <- inner(x[[length(x)]], TRUE)
  switch(as.character(x[[1]]),
    `for` = rewrite_for(x, inner, body),
    `while` = counted_loop(call(".atune_known", inner(x[[2]]), "the end of a `while` loop"), body),
    counted_loop(TRUE, body)
  )
}

# In a loop that is not unrolled, R's own jump serves.
rewrite_jump <- function(x, inner, idle, context, locals) {
  if (isTRUE(context$is_unrolled)) call(".atune_jump", as.character(x[[1]])) else x
}

# Only a careful trace looks whether an index is traced.
rewrite_index <- function(x, inner, idle, context, locals) {
  x <- rewrite_arguments(x, inner)
  is_one <- length(x) == 3 && nzchar(deparse(x[[3]])[1])
  is_pair <- length(x) == 4 && identical(x[[1]], quote(`[`))
  if (is.null(context$book) || !is.null(names(x)) || !(is_one || is_pair)) {
    return(x)
  }
  name <- if (is_pair) "cell" else if (identical(x[[1]], quote(`[`))) "index" else "element"
  with_head(x, as.symbol(paste0(".atune_", name)))
}

# A model frame evaluates a formula's terms in this frame, where it must find the rules.
rewrite_formula <- function(x, inner, idle, context, locals) {
  for (name in intersect(all.names(x), elementwise_functions())) shadow(name, context, locals)
  x
}

# Each takes a call `x` of base R's function of that name. `inner(part, idle)` rewrites a part of
# it. The other arguments are those of `rewrite()`.
rewriters <- list(
  `function` = function(x, inner, idle, context, locals) {
    rewrite_literal(x[[2]], x[[3]], context, locals)
  },
  quote = unchanged, bquote = unchanged, expression = unchanged, substitute = unchanged,
  `~` = rewrite_formula, missing = unchanged, `::` = unchanged, `:::` = unchanged,
  `$` = rewrite_object, `@` = rewrite_object, `[` = rewrite_index, `[[` = rewrite_index,
  `break` = rewrite_jump, `next` = rewrite_jump,
  `<-` = rewrite_assignment, `=` = rewrite_assignment, `<<-` = rewrite_assignment,
  `{` = function(x, inner, idle, ...) {
    for (i in seq_along(x)[-1]) x[i] <- list(inner(x[[i]], idle || i < length(x)))
    x
  },
  `if` = function(x, inner, idle, context, locals) {
    code <- as.list(x)[-(1:2)]
    arms <- lapply(code, inner, idle)
    site <- list2env(list(code = code, idle = idle, may_jump = isTRUE(context$is_unrolled)))
    as.call(c(quote(.atune_if), site, list(inner(x[[2]])), arms))
  },
  `for` = rewrite_loop, `while` = rewrite_loop, `repeat` = rewrite_loop,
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
  .atune_body = function(value, written) leave_frame(value, parent.frame()),
  .atune_return = traced_return,
  .atune_if = traced_if,
  .atune_lazy = function(what) enter_lazy(parent.frame()),
  # Assignments
  .atune_store = store_element,
  .atune_mask = store_masked,
  .atune_outer = store_outside,
  .atune_guard = guard_environments,
  .atune_choose = `if`,
  .atune_is_mask = is_traced_index,
  .atune_untraced = function(x) if (is.complex(x)) untraced(x) else x,
  # Indices
  .atune_index = traced_index,
  .atune_cell = traced_cell,
  .atune_element = traced_element,
  # Loops
  .atune_block = traced_block,
  .atune_jump = traced_jump,
  .atune_unroll = count_unrolled,
  .atune_loop = function(values, name) enter_loop(values, name, parent.frame()),
  .atune_rounds = enter_rounds,
  .atune_round = count_round,
  # Calls
  .atune_site = at_site,
  .atune_long_sum = long_sum,
  .atune_lift = function(f) lift(f),
  .atune_find = function(name) {
    name <- as.character(substitute(name))
    f <- get0(name, parent.frame(), mode = "function")
    if (is.null(f)) give_up("there is no function `", name, "()`")
    lift(f, name)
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
  if (head == ".atune_site") {
    return(x[[2]]$written)
  }
  if (head %in% c(".atune_index", ".atune_cell")) x[[1]] <- quote(`[`)
  if (head == ".atune_element") x[[1]] <- quote(`[[`)
  if (head == ".atune_if") x <- as.call(c(quote(`if`), as.list(x)[-(1:2)]))
  for (i in seq_along(x)) if (is.call(x[[i]]) || is.function(x[[i]])) x[[i]] <- as_written(x[[i]])
  x
}

shortened <- function(call) strtrim(deparse1(as_written(call)), 80)
